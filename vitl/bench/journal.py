"""The record that a benchmark resumes from: its settings in the first line, then one finished job a line."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from vitl.bench.trial import Trial
from vitl.model.errors import BadInput
from vitl.model.storage import write_text

JOURNAL = "journal.jsonl"

_JOB = TypeAdapter(list[Trial])


class Journal:
    """Raises BadInput if the file cannot be used, or belongs to other settings and `fresh` is not set.

    With `fresh`, what the file holds is given up only when the first new job is done.
    """

    def __init__(self, folder: Path, settings: dict[str, Any], fresh: bool = False) -> None:
        self._path = folder / JOURNAL
        self.done: dict[tuple[str, int], list[Trial]] = {}
        self._new_header = json.dumps(settings) if fresh else None
        with self._worded():
            if self._path.exists():
                if not fresh:
                    self._read(settings)
                return
            if folder.is_dir() and any(not file.name.startswith(".") for file in folder.iterdir()):
                raise BadInput(f"{folder}: holds files, but no benchmark. Name a new folder with -o.")
        write_text(self._path, json.dumps(settings))

    def add(self, jobs: list[list[Trial]]) -> None:
        if self._new_header:
            write_text(self._path, self._new_header)
            self._new_header = None
        # The line break comes first, so that a line cut short by a kill spoils only itself.
        lines = b"".join(b"\n" + _JOB.dump_json(trials, exclude_defaults=True) for trials in jobs)
        with self._worded(), self._path.open("ab") as file:
            file.write(lines)
        self.done |= {(trials[0].group, trials[0].number): trials for trials in jobs}

    def _read(self, settings: dict[str, Any]) -> None:
        with self._path.open("rb") as file:
            self._compare(file.readline(), settings)
            for line in file:
                with suppress(ValidationError):
                    trials = _JOB.validate_json(line)
                    if trials and all(trial.status != "error" for trial in trials):
                        self.done[trials[0].group, trials[0].number] = trials

    def _compare(self, header: bytes, settings: dict[str, Any]) -> None:
        try:
            earlier = dict(json.loads(header))
        except (ValueError, TypeError, RecursionError):
            earlier = {}
        if differing := [key for key in settings if earlier.get(key, ...) != settings[key]]:
            raise BadInput(
                f"{self._path}: is of another benchmark, which differs in {', '.join(differing[:4])}. "
                "Name another folder with -o, or replace it with --fresh."
            )

    @contextmanager
    def _worded(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise BadInput(
                f"{self._path}: cannot be used ({error.strerror}). Choose another place."
            ) from None
