"""Writing files so that nothing is lost, and finding the files that ship with vitl."""

import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from vitl.model.errors import BadInput


def shipped(name: str) -> Path:
    """A file under `dbc/` or `examples/`: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).parents[1]
    return (package / "_data" if (package / "_data").is_dir() else package.parent) / name


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of `path`, whole, if the block succeeds. Raises BadInput."""
    target = Path(os.path.realpath(path))
    if os.path.exists(target) and not os.path.isfile(target):
        raise BadInput(f"{path}: is a folder or a device. Name a file to write.")
    # Renaming a file over another asks only the folder's permission.
    if os.path.exists(target) and not target.stat().st_mode & stat.S_IWUSR:
        raise BadInput(f"{path}: is write-protected, and left untouched. Name another file.")
    scratch = target.with_name(f".{secrets.token_hex(6)}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise BadInput(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: Path, text: str) -> None:
    """Replace the file atomically, in UTF-8. Raises BadInput."""
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode(errors="backslashreplace"))


def new_folder(parent: Path, name: str) -> Path:
    """A folder that did not exist before, numbered if the name is taken. Raises BadInput."""
    try:
        parent.mkdir(parents=True, exist_ok=True)
        for number in count(1):
            folder = parent / (name if number == 1 else f"{name}-{number}")
            with suppress(FileExistsError):
                folder.mkdir()
                break
    except OSError as error:
        raise BadInput(f"{parent}: cannot hold a folder ({error.strerror}). Choose another place.") from None
    return folder
