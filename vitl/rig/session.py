"""One run from its new folder to its last `run.json`, on whatever rig."""

import platform
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path

from vitl import __version__
from vitl.model.plan import Plan
from vitl.model.pose import Floats
from vitl.model.run import RunRecord
from vitl.rig.job import Job, Rig
from vitl.rig.loop import Loop
from vitl.rig.process import punctual, signals_to
from vitl.rig.recorder import BackgroundRecorder, Recorder
from vitl.rig.stop import Cause

LIBRARIES = ("numpy", "cantools", "python-can")


@dataclass(frozen=True, eq=False)
class RunResult:
    """`plan` is the one that was driven. `truth` has a dry run's true pose (x, y, heading) at each tick."""

    record: RunRecord
    folder: Path | None
    plan: Plan
    cause: Cause | None = None  # of the stop, in an aborted run
    truth: Floats | None = None


class Session:
    """Makes the folder, unless `runs` is None. `epoch` is the Unix time of the clock's present reading.

    On the wall clock (`realtime`) the disk is written from a thread, and signals only ask for a stop.
    Raises BadInput.
    """

    def __init__(self, job: Job, rig: Rig, runs: Path | None, epoch: float, realtime: bool) -> None:
        self.origin = rig.clock.now()
        self._job, self._rig, self._realtime = job, rig, realtime
        self._loop = Loop(job, rig, self.origin)
        self._record = RunRecord(
            simulated=job.simulated,
            started=datetime.now().astimezone().isoformat(timespec="seconds"),
            epoch=epoch,
            site=job.plan.scene.site,
            antenna=job.profile.antenna,
            options=job.options,
            versions=_versions(),
            profile=job.profile,
            warnings=job.warnings,
        )
        kind = BackgroundRecorder if realtime else Recorder
        self.recorder = None if runs is None else kind(runs, job.plan, self._record, rig.wiring)

    def run(self) -> RunResult:
        operator, recorder = self._rig.operator, self.recorder
        operator.status, operator.released = None, False
        with ExitStack() as stack:
            if self._realtime:
                stack.enter_context(signals_to(operator))
                stack.enter_context(punctual())
            stack.enter_context(operator.attending())
            if recorder:
                stack.callback(recorder.close)
            self._loop.run(recorder, self._record.epoch, self._save)
            self._save()
        if recorder and recorder.fault and recorder.fault != self._record.reason:
            self._record = self._record.model_copy(
                update={"warnings": (*self._record.warnings, recorder.fault)}
            )
        cause = self._loop.stop.cause if self._loop.stop else None
        return RunResult(self._record, recorder.folder if recorder else None, self._job.plan, cause)

    def _save(self) -> None:
        loop, fix = self._loop, self._loop.fixes.newest
        self._record = self._record.model_copy(
            update={
                "simulated": self._job.simulated or loop.driver.simulated or bool(fix and fix.simulated),
                "outcome": "aborted" if loop.stop else "completed",
                "reason": str(loop.stop) if loop.stop else None,
                "timing": loop.tally.summary(),
                "warnings": (*self._job.warnings, *loop.warnings),
            }
        )
        if self.recorder:
            self.recorder.save(self._record)


@cache
def _versions() -> dict[str, str]:
    return {"vitl": __version__, "python": platform.python_version()} | {
        name: version(name) for name in LIBRARIES
    }
