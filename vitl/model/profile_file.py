"""Reading and writing vehicle profiles."""

import os
from pathlib import Path
from typing import Any

from vitl.model.documents import read_toml
from vitl.model.errors import BadInput
from vitl.model.profile import Profile
from vitl.model.schema import suggestion
from vitl.model.storage import write_text
from vitl.model.text import printable
from vitl.model.validation import validate
from vitl.model.vehicle import BUILT_IN


def load_profile(source: str | Path, folder: Path = Path()) -> Profile:
    """A built-in vehicle by name, or a profile by its path from `folder`. Raises BadInput."""
    name = str(source).strip()
    if name.lower() in BUILT_IN:
        return Profile.of(BUILT_IN[name.lower()], name.lower())
    path = profile_path(name, folder)
    if not path.suffix and not os.path.exists(path):
        raise BadInput(
            f"{name}: neither a built-in vehicle nor a profile. {suggestion(name, list(BUILT_IN))}"
        )
    profile = validate(Profile, read_toml(path))
    return with_dbc_from(
        profile.model_copy(update={"name": profile.name or printable(path.stem)}), path.parent
    )


def profile_path(name: str, folder: Path) -> Path:
    """Where a path that was typed in a file of `folder` leads, also one typed on Windows."""
    path = folder / os.path.expanduser(name.strip().replace("\\", "/").replace("\0", ""))
    if os.path.exists(path) or not os.path.isdir(path.parent):
        return path
    alike = [other for other in path.parent.glob("*") if other.name.lower() == path.name.lower()]
    return alike[0] if len(alike) == 1 else path


def with_dbc_from(profile: Profile, folder: Path) -> Profile:
    """The profile with the path of its DBC made absolute. vitl's own DBC keeps its bare name."""
    if profile.bus is None:
        return profile
    dbc = profile_path(profile.bus.dbc, folder)
    if profile.bus.dbc == "vitl.dbc" and not os.path.exists(dbc):
        return profile
    return profile.model_copy(update={"bus": profile.bus.model_copy(update={"dbc": str(dbc.absolute())})})


def path_from(folder: Path, path: str) -> str:
    """How a file in `folder` names `path`: relatively if it lies below, so that both can move together."""
    target, folder = Path(path), folder.absolute()
    return (target.relative_to(folder) if target.is_relative_to(folder) else target).as_posix()


def profile_table(profile: Profile, folder: Path) -> dict[str, Any]:
    """The whole profile in the keys of a file that lies in `folder`."""
    table = profile.model_dump(mode="json", exclude_none=True)
    if profile.bus:
        table["bus"] = profile.bus.model_dump(mode="json", exclude_none=True, exclude_unset=True)
        table["bus"]["dbc"] = path_from(folder, profile.bus.dbc)
    return table


def save_profile(profile: Profile, path: Path, comment: str = "") -> None:
    """Write a complete profile. Raises BadInput."""
    import tomlkit

    header = "".join(f"# {printable(line)}\n" for line in comment.splitlines())
    write_text(path, header + tomlkit.dumps(profile_table(profile, path.parent)))
