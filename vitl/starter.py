"""The files that a new test starts from."""

import re
import tomllib
from pathlib import Path

from vitl.model.errors import BadInput
from vitl.model.scene_file import example_path
from vitl.model.storage import shipped, write_text
from vitl.model.text import read_text
from vitl.model.vehicle import BUILT_IN

SCENE = "scene.toml"
PROFILE = "vehicle.toml"


def write_starter(
    folder: Path, *, example: str | None = None, dbc: Path | None = None, force: bool = False
) -> tuple[list[Path], list[Path]]:
    """Write a scene and its profile. Returns the files written, and those kept as they were.

    Raises BadInput, having written nothing, where a file that was asked for is there already.
    `force` replaces the scene for an `example`, the profile for a `dbc`, and both if neither is given.
    """
    scene = read_text(example_path(example) if example else shipped(f"examples/init/{SCENE}"))
    vehicle = BUILT_IN[tomllib.loads(scene)["vehicle"] if example else "suv"]
    profile = read_text(shipped(f"examples/init/{PROFILE}"))
    for key, value in vehicle:
        profile = re.sub(rf"(?m)^{key} = \S+", f"{key} = {value:g}", profile)
    if dbc:
        from vitl.bus.draft import draft_profile

        tables = [part for part in profile.split("\n\n") if re.search(r"(?m)^\[", part)]
        profile = "\n".join([draft_profile(dbc, vehicle, folder), "\n\n".join(tables), ""])
    texts = {
        folder / SCENE: re.sub(r'(?m)^vehicle = "\w+"', f'vehicle = "{PROFILE}"', scene),
        folder / PROFILE: profile,
    }
    asked = [folder / name for name, wanted in ((SCENE, example), (PROFILE, dbc)) if wanted]
    replaceable = (asked or list(texts)) if force else []
    kept = [path for path in texts if path.exists() and path not in replaceable]
    if clashes := kept if len(kept) == len(texts) and not asked else [path for path in kept if path in asked]:
        raise BadInput(
            f"{' and '.join(map(str, clashes))}: there already, and left untouched. "
            "Name another folder, as in: vitl init new. "
            f"Or add --force to replace {'both' if len(asked) != 1 else 'it'}."
        )
    written = [path for path in texts if path not in kept]
    for path in written:
        write_text(path, texts[path])
    return written, kept
