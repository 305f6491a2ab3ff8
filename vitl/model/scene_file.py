"""Reading and writing scenes."""

import warnings
from dataclasses import replace
from pathlib import Path

from vitl.model.documents import read_toml, require_format
from vitl.model.errors import BadInput, VitlWarning
from vitl.model.profile_file import load_profile, profile_path, with_dbc_from
from vitl.model.scene import Scene
from vitl.model.scene_table import SCENE_FORMAT, SceneTable, destination_problem, scene_table, unit_doubt
from vitl.model.schema import suggestion
from vitl.model.storage import shipped, write_text
from vitl.model.text import printable
from vitl.model.tpcap import read_tpcap
from vitl.model.validation import describe, validate
from vitl.model.vehicle import BUILT_IN

__all__ = ["example_path", "examples", "load_scene", "save_scene", "scene_table"]


def examples() -> list[str]:
    """The names of the scenes that ship with vitl."""
    return sorted(path.stem for path in shipped("examples").glob("*.toml"))


def example_path(name: str) -> Path:
    """Raises BadInput."""
    if name.lower() not in examples():
        raise BadInput(f"{name}: no such example. {suggestion(name, examples())}")
    return shipped(f"examples/{name.lower()}.toml")


def load_scene(path: str | Path, vehicle: str | Path | None = None) -> Scene:
    """A scene from a TOML file or a TPCAP `.csv`, for its own vehicle unless another is named.

    Raises BadInput with all the file's mistakes.
    """
    path = Path(path)
    if path.suffix.lower() == ".json":
        raise BadInput(f"{path}: a scene is a .toml file or a TPCAP .csv. If this is a plan, use vitl drive.")
    document = read_tpcap(path) if path.suffix.lower() == ".csv" else read_toml(path)
    require_format(document, SCENE_FORMAT)
    table = dict(document.table)
    keys = {key.strip().lower(): key for key in table}
    mistakes, profile_file = [], None
    if problem := destination_problem(list(keys)):
        mistakes.append(describe(document, (), problem))
    key = keys.get("vehicle", "vehicle")
    name, folder = (str(vehicle), Path()) if vehicle else (table.get(key), path.parent)
    if isinstance(name, str):
        try:
            table[key] = load_profile(name, folder)
        except BadInput as error:
            first, *others = str(error).split("\n")
            mistakes += [first if vehicle else describe(document, ("vehicle",), first), *others]
            table[key] = load_profile("zoe")  # a stand-in, so that the rest is checked too
        if name.strip().lower() not in BUILT_IN:
            profile_file = str(profile_path(name, folder).absolute())
    scene = validate(SceneTable, replace(document, table=table), mistakes).scene(printable(path.stem))
    if doubt := unit_doubt(scene):
        warnings.warn(f"{path}: {doubt}", VitlWarning, stacklevel=2)
    return replace(scene, profile=with_dbc_from(scene.profile, path.parent), profile_file=profile_file)


def save_scene(scene: Scene, path: str | Path) -> None:
    """Write a scene that stands alone, with its vehicle as a table. Raises BadInput."""
    import tomlkit

    vehicle = scene.profile.model_dump(mode="json", exclude_defaults=True, exclude={"name"})
    write_text(Path(path), tomlkit.dumps({**scene_table(scene), "vehicle": vehicle}))
