"""Writing a run folder as the run goes."""

import shutil
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import BinaryIO

from vitl.bus.frames import Frame
from vitl.bus.logs import open_log
from vitl.bus.wiring import Wiring
from vitl.model import run
from vitl.model.errors import BadInput
from vitl.model.plan import Plan
from vitl.model.plan_file import save_plan
from vitl.model.profile import Profile
from vitl.model.run import ControlRow, RunRecord, save_record
from vitl.model.storage import new_folder, shipped
from vitl.model.text import slug

MAX_BACKLOG = 1000  # writes that may wait for the disk: 10 to 20 s of a run
CLOSE_TIMEOUT = 30.0  # s to wait for a stalled disk once the car is safe
RESERVE = ".reserve"  # deleted to make room for the last run.json on a full disk
RESERVE_BYTES = 65_536

_ROW = "%.3f,%s,%d" + ",%.4f" * 3 + ",%.5f,%.4f,%.5f" + ",%.4f,%.4f,%.5f,%.4f,%.5f,%s,%.4f,%.4f,%.5f,%s,%s\n"


class Recorder:
    """A new folder under `runs`, with the plan and an `incomplete` record in it. Raises BadInput.

    Nothing raises after that: a write that fails sets `fault`, for the loop to stop on.
    """

    def __init__(self, runs: Path, plan: Plan, record: RunRecord, wiring: Wiring) -> None:
        started = datetime.fromisoformat(record.started)
        self.folder = new_folder(runs, f"{started:%Y%m%d-%H%M%S}-{slug(plan.scene.name)}")
        self.fault: str | None = None
        self._files: dict[str, BinaryIO] = {}
        try:
            (self.folder / RESERVE).write_bytes(bytes(RESERVE_BYTES))
            self._profile = self._with_own_dbc(record.profile, wiring)
            self._save_plan(plan, record.profile)
            self._save(record)
            self._log = open_log(self._file(run.FLEXRAY_LOG if wiring.flexray else run.CAN_LOG), wiring)
            self._append(run.CONTROL_LOG, ",".join(ControlRow._fields).encode() + b"\n")
            self._file(run.GNSS_LOG)
        except (OSError, BadInput) as error:
            self._close_files()
            shutil.rmtree(self.folder, ignore_errors=True)
            cause = error.strerror if isinstance(error, OSError) else error
            raise BadInput(f"{runs}: cannot hold a run ({cause}). Make room, or use --runs.") from None

    def tick(self, time: float, frames: Sequence[Frame], row: ControlRow | None) -> None:
        """`time` is Unix time."""
        self._submit(partial(self._write_tick, time, frames, row))

    def append(self, name: str, data: bytes) -> None:
        self._submit(partial(self._append, name, data))

    def save(self, record: RunRecord) -> None:
        """Write the record of a run that has its outcome, though it may not be over."""
        self._submit(partial(self._save_outcome, record), vital=True)

    def close(self) -> None:
        self._submit(self._close_files, vital=True)

    def _submit(self, write: Callable[[], None], vital: bool = False) -> None:
        if vital or not self.fault:
            self._attempt(write)

    def _attempt(self, write: Callable[[], None]) -> None:
        try:
            write()
        except Exception as error:
            self.fault = self.fault or f"The disk takes no more of the log: {error}".rstrip(".") + "."

    def _with_own_dbc(self, profile: Profile, wiring: Wiring) -> Profile:
        if profile.bus is None or wiring.dbc_path.parent == shipped("dbc"):
            return profile
        shutil.copyfile(wiring.dbc_path, self.folder / run.DBC_COPY)
        return _with_dbc(profile, run.DBC_COPY)

    def _save_plan(self, plan: Plan, driven: Profile) -> None:
        """Where the plan names the DBC that was copied, its copy names that copy."""
        own = plan.scene.profile
        if own.bus and driven.bus and own.bus.dbc == driven.bus.dbc and self._profile is not driven:
            own = _with_dbc(own, str((self.folder / run.DBC_COPY).absolute()))
        save_plan(replace(plan, scene=replace(plan.scene, profile=own)), self.folder / run.PLAN)

    def _save(self, record: RunRecord) -> None:
        save_record(record.model_copy(update={"profile": self._profile}), self.folder)

    def _save_outcome(self, record: RunRecord) -> None:
        (self.folder / RESERVE).unlink(missing_ok=True)
        self._save(record)

    def _file(self, name: str) -> BinaryIO:
        if name not in self._files:
            self._files[name] = (self.folder / name).open("ab")
        return self._files[name]

    def _append(self, name: str, data: bytes) -> None:
        self._file(name).write(data)

    def _write_tick(self, time: float, frames: Sequence[Frame], row: ControlRow | None) -> None:
        for frame in frames:
            self._log.write(frame, time)
        if row:
            fix_time = "" if row.fix_time is None else f"{row.fix_time:.3f}"
            self._append(run.CONTROL_LOG, (_ROW % (*row[:-1], fix_time)).replace("nan", "").encode())
        for file in self._files.values():
            file.flush()

    def _close_files(self) -> None:
        for file in self._files.values():
            with suppress(OSError):
                file.close()


class BackgroundRecorder(Recorder):
    """Writes on a thread of its own, so that a slow disk never delays a tick. A stalled one is a `fault`."""

    def __init__(self, runs: Path, plan: Plan, record: RunRecord, wiring: Wiring) -> None:
        super().__init__(runs, plan, record, wiring)
        self._queue: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    def close(self) -> None:
        super().close()
        self._queue.put(None)
        self._thread.join(CLOSE_TIMEOUT)
        if self._thread.is_alive():
            self.fault = f"The disk has stalled: the end of the log was not written in {CLOSE_TIMEOUT:g} s."

    def _submit(self, write: Callable[[], None], vital: bool = False) -> None:
        if self._queue.qsize() >= MAX_BACKLOG:
            self.fault = self.fault or "The disk has stalled: the log is too far behind."
        if vital or not self.fault:
            self._queue.put(write)

    def _work(self) -> None:
        while write := self._queue.get():
            self._attempt(write)


def _with_dbc(profile: Profile, dbc: str) -> Profile:
    return profile.model_copy(update={"bus": profile.bus and profile.bus.model_copy(update={"dbc": dbc})})
