"""Whether the standstills at the ends of a log are those at the ends of the run.

A log that lost its fix, or was cut short, may well end at rest: at a cusp, or still at the start. Its
length tells, beside the time for which the wheels turned. The distance from the goal is what we measure,
so it decides only where the times cannot. A track that is seen along the whole path needs neither.
"""

import math
from typing import TypeGuard

from vitl.evaluation.fix_log import MIN_REST, FixLog
from vitl.gnss.standstill import NoGroundTruth
from vitl.model.plan import Track
from vitl.model.pose import Pose
from vitl.model.run import GNSS_LOG, REST_TIME, RunRecord

MAX_BLIND_END = 1.0  # s at the end of the last rest that may pass without a fix
NEAR = 0.5  # m: half the least distance from the goal at which a controller stops between two cusps


def driving_time(record: RunRecord) -> float | None:
    """Seconds from the first turn of the wheels to the last, where the record says."""
    first, last, whole = (record.timing.get(key) for key in ("first_motion", "last_motion", "duration"))
    if not (_is_time(first) and _is_time(last)):
        return None
    # Frozen reports show motion to the very end.
    end = min(last, whole - REST_TIME) if _is_time(whole) and record.outcome == "aborted" else last
    return max(0.0, float(end - first))


def start_rest(log: FixLog) -> slice:
    """The standstill before the drive. Raises NoGroundTruth."""
    if log.blind_at_start > REST_TIME:
        raise NoGroundTruth(f"the first usable fix came {log.blind_at_start:.0f} s into the run")
    if log.first_rest is None:
        raise NoGroundTruth(f"{GNSS_LOG} does not begin with a standstill")
    return log.first_rest


def final_rest(log: FixLog, record: RunRecord) -> slice:
    """The standstill with which the log ends, if the run has an end. Raises NoGroundTruth."""
    if record.outcome == "incomplete":
        raise NoGroundTruth("the run was cut off before its end, so no log shows where the car came to rest")
    if record.timing.get("first_motion", 0) is None:
        raise NoGroundTruth("the car never moved")
    if log.blind_at_end > MAX_BLIND_END:
        raise NoGroundTruth(
            f"the fix was lost: for the last {log.blind_at_end:.1f} s the receiver reports {log.state_at_end}"
        )
    if log.last_rest is None:
        if log.gaps and (since := log.time[-1] - log.time[max(log.gaps) + 1]) < MIN_REST:
            raise NoGroundTruth(f"the fix was lost, and came back for only the last {since:.1f} s")
        raise NoGroundTruth(
            f"no standstill of 2 s at the end of {GNSS_LOG}: it stops before the car is at rest"
        )
    return log.last_rest


def confirm_ends(
    log: FixLog, record: RunRecord, path: Track, start: Pose | None, end: Pose, anchored: bool
) -> bool:
    """Whether the log is shown to hold the whole drive.

    Raises NoGroundTruth unless `end` is where the run ended, and an anchor is where it began.
    """
    drive, span = driving_time(record), float(log.time[-1] - log.time[0])
    if not log.moved:
        if anchored or (drive is not None and span >= drive) or not _only_the_goal(end, path):
            raise NoGroundTruth(f"{GNSS_LOG} shows one standstill of {span:.0f} s, and none of the drive")
        return False
    if _lasts_as_long_as_the_run(log, record):
        return True
    first, last = log.first_rest, log.last_rest
    # No fix after the first rest is older than the first motion, and none before the last rest is newer
    # than the last motion.
    since_leaving = log.time[-1] - log.time[min(first.stop, len(log.time) - 1) if first else 0]
    until_arriving = log.time[max(last.start - 1, 0) if last else -1] - log.time[0]
    if drive is not None and since_leaving >= drive and (until_arriving >= drive or not anchored):
        return bool(until_arriving >= drive)
    from_start = start is not None and math.dist(start[:2], path.pose(0)[:2]) < NEAR
    if drive is not None and from_start and (not log.gaps or span < drive):
        raise NoGroundTruth(
            f"{GNSS_LOG} is cut short: its fixes span {span:.0f} s of a run that needs "
            f"{drive + 2 * REST_TIME:.0f} s or more, so it may {'begin or ' if anchored else ''}end at a cusp"
        )
    if not _only_the_goal(end, path):
        raise NoGroundTruth(f"{GNSS_LOG} may lack a part of the run, and its last standstill may be a cusp")
    return False


def check_length(log: FixLog, record: RunRecord) -> list[str]:
    """A warning where a log that holds a whole drive is too short to hold this one."""
    drive, span = driving_time(record), log.time[-1] - log.time[0]
    if drive is None or span >= drive:
        return []
    return [f"{GNSS_LOG} spans {span:.0f} s, and the car drove for {drive:.0f} s. Is it this run's log?"]


def _lasts_as_long_as_the_run(log: FixLog, record: RunRecord) -> bool:
    """This also holds where a first or last move is too small to be seen, and hides in its standstill."""
    whole = record.timing.get("duration")
    heard = log.blind_at_start + float(log.time[-1] - log.time[0]) + log.blind_at_end
    return _is_time(whole) and log.blind_at_start <= REST_TIME and abs(heard - whole) <= MAX_BLIND_END


def _only_the_goal(end: Pose, path: Track) -> bool:
    """Whether a standstill is so near the goal that it can be no other planned stop."""
    goal = path.pose(-1)[:2]
    apart = min(math.dist(path.pose(stop)[:2], goal) for stop in (0, *path.cusps))
    return math.dist(end[:2], goal) < min(NEAR, apart / 3)


def _is_time(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and math.isfinite(value)
