"""Signs that a log is wrong although its receiver claims a fix: a car neither jumps nor slides sideways."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vitl.evaluation.fix_log import too_coarse
from vitl.evaluation.results import Offset
from vitl.evaluation.stops import MIN_FIXES, middle
from vitl.evaluation.truth import GroundTruth
from vitl.gnss.nmea import MIN_DECIMALS
from vitl.gnss.standstill import NoGroundTruth
from vitl.model.pose import Floats
from vitl.model.run import GNSS_LOG, RECORD

NEIGHBOURS = 3  # steps either side, that show how far the car should have moved
MIN_JUMP = 0.1  # m
JUMP_SIGMAS = 10.0  # of one fix: six of a step, less its neighbours' median
MAX_ACCEL = 3.0  # m/s², more than any parking manoeuvre has
STRIDE_TIME = 1.0  # s over which the direction of travel is taken
MIN_STRIDE = 0.3  # m; over less, noise sets that direction
MIN_STRIDES = 10
SUSPECT_SLIP_DEG = 2.0
ABSURD_SLIP_DEG = 20.0
SUSPECT_START, SUSPECT_START_DEG = 0.5, 5.0  # m and degrees: five times what a drive accepts by default


def refuse_jumps(truth: GroundTruth) -> None:
    """Raises NoGroundTruth where the position jumped and stayed, as when RTK fixes on wrong integers."""
    log, time = truth.log, truth.track.time
    if len(time) < 2 * NEIGHBOURS + 2:
        return
    spans = np.diff(time)
    velocity = np.diff(log.points[truth.track.rows]) / spans
    windows = sliding_window_view(np.pad(velocity, NEIGHBOURS, mode="reflect"), 2 * NEIGHBOURS + 1)
    usual = np.sort(windows.real)[:, NEIGHBOURS] + 1j * np.sort(windows.imag)[:, NEIGHBOURS]
    excess = (velocity - usual) * spans * (spans <= log.least_gap)
    least = max(MIN_JUMP, JUMP_SIGMAS * log.stops.noise)
    jumps = np.abs(excess) > least + MAX_ACCEL * spans**2 / 2
    # A lone wrong fix is a jump out and a jump back, of which only one may be large enough to be seen.
    net = abs(excess[np.convolve(jumps, np.ones(2 * NEIGHBOURS + 1), "same") > 0].sum())
    if net > least:
        when = time[int(jumps.argmax())] - log.time[0]
        raise NoGroundTruth(
            f"the position jumps by {net:.2f} m, {when:.0f} s into {GNSS_LOG}, and does not come back: "
            "the fix is wrong before or after that"
        )


def check_mounting(time: Floats, poses: Floats) -> list[str]:
    """A warning where the rear axle does not roll the way it points. Raises NoGroundTruth if far from it."""
    later = np.searchsorted(time, time + STRIDE_TIME).clip(0, len(time) - 1)
    step = (poses[later, :2] - poses[:, :2]) @ [1, 1j]
    usable = (np.abs(step) > MIN_STRIDE) & (time[later] - time < 2.5 * STRIDE_TIME)
    if usable.sum() < MIN_STRIDES:
        return []
    sideways = (step * np.exp(-0.5j * (poses[later, 2] + poses[:, 2])))[usable]
    slip = np.angle(sideways**2) / 2  # the same forward and in reverse
    advice = "Check x, y and heading_offset_deg under [antenna] in the profile"
    if (size := math.degrees(middle(np.abs(slip)))) > ABSURD_SLIP_DEG:
        raise NoGroundTruth(f"the heading is {size:.0f}° off the direction of travel. {advice}")
    size = abs(math.degrees(middle(slip)))
    return [f"the heading is {size:.1f}° off the direction of travel. {advice}"] * (size > SUSPECT_SLIP_DEG)


def check_start(offset: Offset) -> list[str]:
    """A drive does not begin so far off, so the site, the antenna or the base has changed since."""
    if offset.distance <= SUSPECT_START and abs(offset.heading_deg) <= SUSPECT_START_DEG:
        return []
    apart = f"{offset.distance:.2f} m and {abs(offset.heading_deg):.0f}°"
    return [f"the run begins {apart} from the planned start. Check site and antenna in {RECORD}"]


def check_decimals(truth: GroundTruth) -> list[str]:
    """Some receivers leave out trailing zeros, so the finest of a few fixes counts."""
    fix = max(truth.log.fixes[-MIN_FIXES:], key=lambda fix: fix.decimals)
    return [too_coarse(fix.resolution)] if fix.decimals < MIN_DECIMALS else []
