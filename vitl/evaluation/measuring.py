"""From a run folder to its figures."""

import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from vitl.evaluation.doubts import check_decimals, check_mounting, check_start, refuse_jumps
from vitl.evaluation.drive import Drive, read_drive
from vitl.evaluation.ends import check_length, confirm_ends, driving_time, final_rest, start_rest
from vitl.evaluation.nearness import least_clearance
from vitl.evaluation.plans import KnownPlan, Plans
from vitl.evaluation.results import Anchor, Offset, RunResult
from vitl.gnss.quality import quality_name, rank
from vitl.gnss.standstill import NoGroundTruth, Standstill
from vitl.model.clearance import Clearance
from vitl.model.errors import BadInput
from vitl.model.pose import Pose
from vitl.model.run import RECORD, load_record

RMS_STEP = 0.1  # m along the path between the poses that count for the mean cross-track error


def measure_run(folder: Path, plans: Plans, quality: str | None = None) -> RunResult:
    """All that the folder can tell. Whatever is wrong with it becomes the result's `reason`."""
    result = RunResult(folder)
    try:
        if not folder.exists():
            raise BadInput(f"{folder}: no such run. Check the name; vitl drive writes its runs into runs/.")
        if not (folder / RECORD).exists():
            raise BadInput(f"{folder}: its {RECORD} is missing. Copy the whole run folder.")
        record = load_record(folder)
        result = replace(
            result,
            simulated=record.simulated,
            outcome=record.outcome,
            abort_reason=record.reason,
            controller=record.options.controller,
            feedback=record.options.feedback,
            duration=driving_time(record),
        )
        known = plans.of_run(folder)
        result = replace(result, scene=known.plan.scene.name, plan=known.fingerprint)
        drive = read_drive(folder, record, known.plan, quality)
        result = replace(result, simulated=drive.simulated)
        return _with_figures(result, drive, known)
    except (BadInput, NoGroundTruth) as error:
        return replace(result, reason=str(error))
    except (OSError, ArithmeticError, LookupError, ValueError) as error:
        # Damage of a kind that nobody foresaw must not hide the other runs either.
        return replace(result, reason=f"{folder}: cannot be evaluated ({type(error).__name__}: {error}).")


def _with_figures(result: RunResult, drive: Drive, known: KnownPlan) -> RunResult:
    """Raises NoGroundTruth where not even the track can be trusted."""
    truth, path = drive.truth, drive.plan.path
    refuse_jumps(truth)
    warnings = (*check_mounting(truth.track.time, drive.smooth), *check_decimals(truth))
    start = truth.anchor
    if not start:
        with suppress(NoGroundTruth):
            start = truth.standstill(start_rest(truth.log))
    result = replace(_along_the_track(result, drive, known.clearance), warnings=warnings)
    try:
        end = truth.standstill(final_rest(truth.log, drive.record))
        whole = drive.follows_the_whole_path or confirm_ends(
            truth.log, drive.record, path, start and start.pose, end.pose, bool(truth.anchor)
        )
    except NoGroundTruth as reason:
        result, whole = replace(result, reason=str(reason)), False
    else:
        result = _at_the_end(result, drive, end)
        if whole:
            result = replace(result, warnings=(*warnings, *check_length(truth.log, drive.record)))
    if start and not truth.anchor and (whole or drive.begins_at_start):
        offset = Offset.between(start.pose, path.pose(0))
        result = replace(result, start_offset=offset, warnings=(*result.warnings, *check_start(offset)))
    return replace(result, track_complete=whole and not truth.has_gaps)


def _along_the_track(result: RunResult, drive: Drive, clearance: Clearance) -> RunResult:
    s, off = drive.following.s, drive.following.cross_track
    # By distance and not by time, or the rests would outweigh the drive.
    marks = np.flatnonzero(np.diff(np.maximum.accumulate(s) // RMS_STEP, prepend=-1))
    least, obstacle = least_clearance(clearance, drive.plan.scene.vehicle, drive.smooth)
    return replace(
        result,
        max_cross_track=float(np.abs(off).max()),
        rms_cross_track=math.sqrt(np.mean(off[marks] ** 2)),
        min_clearance=least if obstacle else None,
        nearest_obstacle=obstacle.label if obstacle else None,
        cusp_errors=tuple(_cusp_error(drive, *cusp) for cusp in enumerate(drive.plan.path.cusps)),
    )


def _cusp_error(drive: Drive, cusp: int, sample: int) -> Offset | None:
    rest = drive.rest_at_cusp(cusp)
    pose = rest and drive.truth.mean_pose(rest)
    return Offset.between(pose, drive.plan.path.pose(sample)) if pose else None


def _at_the_end(result: RunResult, drive: Drive, end: Standstill) -> RunResult:
    scene, anchor = drive.plan.scene, drive.truth.anchor
    variance = np.square([end.sigma_longitudinal, end.sigma_lateral, end.sigma_heading])
    if anchor:
        # The scene hangs on the antenna's first position, and turns about it with the first heading.
        arm = Pose(anchor.antenna.x, anchor.antenna.y).seen_from(end.pose)
        variance += np.square([arm.y, arm.x, 1]) * anchor.sigma_heading**2
        variance[:2] += anchor.antenna.sigma**2
        reach = math.hypot(arm.x, arm.y)
        result = replace(
            result, anchor=Anchor(math.degrees(anchor.sigma_heading), reach, reach * anchor.sigma_heading)
        )
    quality = min((each.quality for each in (end, anchor) if each), key=rank)
    along, across, turned = np.sqrt(variance).tolist()
    return replace(
        result,
        final_error=Offset.between(end.pose, drive.plan.goal),
        uncertainty=Offset(along, across, math.degrees(turned)),
        fix_quality=quality_name(quality),
        fixes_averaged=end.antenna.fixes,
        heading_source="estimate" if any(s and s.heading_estimated for s in (end, anchor)) else "receiver",
        inside_slot=scene.slot.holds(scene.vehicle, end.pose) if scene.slot else None,
        odometry_error=_odometry_error(drive, end.pose),
    )


def _odometry_error(drive: Drive, end: Pose) -> Offset | None:
    """With the receiver in the loop, the controller's estimate is no longer odometry's."""
    log, odometry = drive.truth.log, drive.odometry
    if not (odometry and odometry.timed and log.last_rest) or drive.record.options.feedback == "gnss":
        return None
    believed = odometry.at(log.time[log.core(log.last_rest)])
    believed = believed[~np.isnan(believed[:, 0])]
    return Offset.between(Pose(*believed[-1].tolist()), end) if len(believed) else None
