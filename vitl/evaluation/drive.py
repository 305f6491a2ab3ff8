"""One run folder, read: its record, its plan, and the ground truth matched to the path."""

from dataclasses import dataclass
from pathlib import Path

from vitl.evaluation.cleaning import smoothed
from vitl.evaluation.control_log import OdometryLog, read_odometry
from vitl.evaluation.ends import NEAR
from vitl.evaluation.fix_log import FixLog
from vitl.evaluation.following import Following, follow
from vitl.evaluation.truth import GroundTruth
from vitl.gnss.nmea import read_fixes
from vitl.gnss.ports import is_recording
from vitl.gnss.standstill import NoGroundTruth
from vitl.model.errors import BadInput
from vitl.model.plan import Plan
from vitl.model.pose import Floats
from vitl.model.run import GNSS_LOG, RunRecord


@dataclass(frozen=True, eq=False)
class Drive:
    """`smooth` holds the poses of the measured track with less noise, and `following` their match."""

    record: RunRecord
    plan: Plan
    truth: GroundTruth
    odometry: OdometryLog | None
    smooth: Floats
    following: Following

    @property
    def simulated(self) -> bool:
        return self.record.simulated or self.truth.log.fixes[-1].simulated

    @property
    def begins_at_start(self) -> bool:
        """False where the log begins late, so that its first standstill is a cusp or the goal."""
        return bool(self.following.s[0] < NEAR and self.following.stretch[0] == 0)

    @property
    def follows_the_whole_path(self) -> bool:
        """Whether the track is seen at the start, at each cusp, and beyond the last place to stop."""
        path, following = self.plan.path, self.following
        return bool(
            self.begins_at_start
            and self.truth.log.moved
            and not self.truth.log.gaps
            and all(following.turning_point(cusp) is not None for cusp in range(len(path.cusps)))
            and following.s[-1] > path.s[-1] - NEAR
            and abs(following.cross_track[-1]) < NEAR
        )

    def rest_at_cusp(self, cusp: int) -> slice | None:
        """The log's fixes of the standstill at a cusp (from 0), if it shows one."""
        turn = self.following.turning_point(cusp)
        return None if turn is None else self.truth.log.stop_near(int(self.truth.track.rows[turn]))


def read_drive(folder: Path, record: RunRecord, plan: Plan, quality: str | None = None) -> Drive:
    """`quality` is the least fix quality to use, if not the profile's. Raises NoGroundTruth."""
    if is_recording(record.options.gnss):
        raise NoGroundTruth("its receiver was a recorded file, which says nothing of this run")
    if not (folder / GNSS_LOG).exists():
        raise NoGroundTruth(f"there is no {GNSS_LOG}{_why_no_log(record)}")
    try:
        epochs = read_fixes(folder / GNSS_LOG)
    except BadInput as error:
        raise NoGroundTruth(str(error)) from None
    if not epochs:
        raise NoGroundTruth(f"{GNSS_LOG} holds no position (GGA) with a right checksum{_why_no_log(record)}")
    log = FixLog(epochs, quality or record.profile.gnss.quality)
    odometry = read_odometry(folder, log.time[0], log.time[-1], record.profile.gnss.latency)
    truth = GroundTruth(log, record.site or plan.scene.site, plan.path.pose(0), record.antenna, odometry)
    smooth = smoothed(truth.track.time, truth.track.poses)
    return Drive(record, plan, truth, odometry, smooth, follow(plan.path, smooth))


def _why_no_log(record: RunRecord) -> str:
    return (
        ": the run was driven without --gnss" if record.options.interface and not record.options.gnss else ""
    )
