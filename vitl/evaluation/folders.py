"""Finding the run folders among the paths that a user names."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from vitl.model import run

# Any of these marks a run, so that one which lost its record is reported and not skipped.
_MARKS = (run.RECORD, run.GNSS_LOG, run.CONTROL_LOG)


def is_run(path: Path) -> bool:
    return any(os.path.exists(path / name) for name in _MARKS)


def find_runs(paths: Iterable[str | Path]) -> list[Path]:
    """The runs that the paths name or hold, each once, with wildcards expanded and all else skipped.

    A path that does not exist is kept, so that a mistyped run is reported and cannot pass unseen.
    """
    found: dict[str, Path] = {}
    for path in paths:
        for match in _expand(Path(path)):
            for folder in _runs_at(match):
                found.setdefault(os.path.realpath(folder), folder)
    return list(found.values())


def _expand(path: Path) -> list[Path]:
    if os.path.lexists(path):
        return [path]
    return sorted(map(Path, glob.glob(str(path))), key=_counting_order) or [path]


def _runs_at(path: Path) -> Iterator[Path]:
    if is_run(path) or not os.path.exists(path):
        yield path
    elif path.name in _MARKS:
        yield path.parent
    elif path.is_dir():
        try:
            yield from sorted(filter(is_run, path.iterdir()), key=_counting_order)
        except OSError:
            yield path


def _counting_order(path: Path) -> list[str]:
    """A key that puts run-2 before run-10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"([0-9]+)", str(path))]
