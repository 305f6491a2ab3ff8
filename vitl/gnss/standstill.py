"""Where a car stands, from its fixes at rest: a number with its uncertainty, or the reason why not."""

import math
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from vitl.gnss.averaging import GATE, Mean, robust_mean
from vitl.gnss.geodesy import SiteFrame, antenna_at, rear_axle
from vitl.gnss.nmea import Fix
from vitl.gnss.quality import FIXED, MEASURED, quality_name, rank
from vitl.model.errors import VitlError
from vitl.model.pose import Floats, Pose, wrap
from vitl.model.profile import Antenna

MIN_FIXES = 2  # a 1 Hz receiver gives no more in a rest that is cut short
MIN_SHARE = 0.5  # of the epochs, that must have a fix
MAX_OUTLIER_SHARE = 1 / 3
LAST_FIXES = 3  # so many outliers at the end are no accident: the car has moved on
MAX_DRIFT = 4.0  # stated sigmas by which a receiver at rest may seem to move
MAX_WANDER = 6.0  # the same, where its noise is correlated
TYPICAL_HEADING_SIGMA_DEG = 0.2  # of two antennas a metre apart; assumed where the receiver states none
MAX_FIXED_HEADING_SIGMA_DEG = 1.0  # a poorer heading comes from a baseline that is not fixed
ESTIMATE = "estimate"  # the heading source where track and odometry stand in for a second antenna
COVERAGE_95 = 1.96  # sigmas either side


class NoGroundTruth(VitlError):
    """The fixes cannot tell where the car stands. The message says why."""


class NoHeading(NoGroundTruth):
    """The position is known, but not which way the car points."""


class Position(NamedTuple):
    """The antenna at rest."""

    x: float
    y: float
    sigma: float  # m, of the mean along one axis
    scatter: float  # m, of one fix along one axis
    quality: int  # the worst among the fixes used
    fixes: int  # used
    outliers: int


class Standstill(NamedTuple):
    """The car at rest. Each sigma is one standard deviation, and includes the lever arm's share."""

    pose: Pose
    sigma_longitudinal: float
    sigma_lateral: float
    sigma_heading: float  # rad
    heading_source: str
    antenna: Position

    @property
    def quality(self) -> int:
        return self.antenna.quality

    @property
    def heading_estimated(self) -> bool:
        return self.heading_source == ESTIMATE


def average_position(fixes: Sequence[Fix], frame: SiteFrame) -> Position:
    """The robust mean of the antenna's position. Raises NoGroundTruth."""
    used = _best(fixes)
    quality = min((fix.quality for fix in used), key=rank)
    rounding = max(fix.resolution for fix in used) / math.sqrt(12)
    claimed = median(MEASURED[fix.quality].sigma if fix.sigma is None else fix.sigma for fix in used)
    stated = math.hypot(claimed, rounding)
    points = np.column_stack(frame.track(used))
    mean = robust_mean(points, stated, max(MEASURED[FIXED].sigma, rounding))
    noise = max(stated, MEASURED[quality].sigma)
    _require_rest(np.array([fix.time for fix in used]), points, mean, noise)
    # Short of RTK fixed, the error is mostly a lasting bias, which the receiver often understates.
    sigma = mean.sigma if quality == FIXED else max(mean.sigma, noise)
    kept = int(mean.kept.sum())
    return Position(
        float(mean.value[0]), float(mean.value[1]), sigma, mean.scatter, quality, kept, len(used) - kept
    )


def average_pose(
    fixes: Sequence[Fix], frame: SiteFrame, antenna: Antenna, estimate: tuple[float, float] | None = None
) -> Standstill:
    """The robust mean pose of the rear axle. Pass every epoch of the standstill, those with no fix too.

    `estimate`, the car's heading in the frame and its sigma, stands in for the receiver's heading.
    Raises NoGroundTruth, which is a NoHeading where only the heading lacks.
    """
    position = average_position(fixes, frame)
    heading, sigma, source = (*estimate, ESTIMATE) if estimate else _average_heading(fixes, frame, antenna)
    x, y = rear_axle(position.x, position.y, heading, antenna)
    along, across = (math.hypot(position.sigma, arm * sigma) for arm in (antenna.y, antenna.x))
    return Standstill(Pose(float(x), float(y), heading), along, across, sigma, source, position)


def anchor(
    fixes: Sequence[Fix], start: Pose, antenna: Antenna, estimate: tuple[float, float] | None = None
) -> tuple[SiteFrame, Standstill]:
    """For a scene with no site: the frame in which the car of these fixes stands at `start`.

    The standstill tells how uncertain that frame is. An `estimate` counts anticlockwise from the east, as
    in SiteFrame.at. Raises NoGroundTruth.
    """
    local = SiteFrame.at(_best(fixes)[0])
    rest = average_pose(fixes, local, antenna, estimate)
    lat, lon, height = map(float, local.to_earth(rest.antenna.x, rest.antenna.y))
    bearing = local.bearing(rest.pose.heading - start.heading)
    site = local.site.model_copy(
        update={"lat": lat, "lon": lon, "height": height, "x_axis_bearing_deg": bearing}
    )
    x, y = antenna_at(start, antenna)
    return SiteFrame(site, (x, y)), rest._replace(pose=start, antenna=rest.antenna._replace(x=x, y=y))


def _best(fixes: Sequence[Fix]) -> list[Fix]:
    """The fixes of the best quality that at least half of the epochs reach."""
    if not fixes:
        raise NoGroundTruth("the receiver sent no fix during the standstill")
    needed = max(MIN_FIXES, math.ceil(MIN_SHARE * len(fixes)))
    ranks = [rank(fix.quality) for fix in fixes]
    if len(fixes) < needed and all(ranks):
        raise NoGroundTruth("the standstill holds one fix only, too few to average")
    least = sorted(ranks)[-min(needed, len(ranks))]
    if not least:
        state = quality_name(next(fix.quality for fix in reversed(fixes) if not fix.measured))
        raise NoGroundTruth(
            f"the fix was lost: {ranks.count(0)} of {len(fixes)} epochs of the standstill report {state}"
        )
    return [fix for fix, its in zip(fixes, ranks, strict=True) if its >= least]


def _require_rest(times: Floats, points: Floats, mean: Mean, noise: float) -> None:
    """A slow creep shows as a trend, a short move as outliers, and any other motion as scatter."""
    t = times[mean.kept] - times[mean.kept].mean()
    residuals = points[mean.kept] - mean.value
    leverage = max(float(t @ t), 1e-9)
    velocity = t @ residuals / leverage
    # A receiver that wanders about its trend can also make one up; a creeping car keeps to its line.
    about_trend = residuals - np.outer(t, velocity)
    wanders = np.sum(np.diff(about_trend, axis=0) ** 2) < np.sum(about_trend**2)
    by_chance = GATE * float(np.ptp(t)) / math.sqrt(leverage)
    drift_allowed = noise * max(MAX_WANDER if wanders else MAX_DRIFT, by_chance)
    if (
        np.linalg.norm(velocity) * np.ptp(t) > drift_allowed
        or mean.scatter > MAX_DRIFT * noise
        or np.sum(~mean.kept) > MAX_OUTLIER_SHARE * len(points)
        or not mean.kept[-LAST_FIXES:].any()
    ):
        moved = float(np.linalg.norm(np.ptp(points, axis=0)))
        raise NoGroundTruth(f"no standstill: the antenna moved {moved:.2f} m in {np.ptp(times):.1f} s")


def is_sharp(fix: Fix) -> bool:
    """Whether the fix has a heading that is good to a degree."""
    return fix.heading_deg is not None and (fix.heading_sigma_deg or 0) <= MAX_FIXED_HEADING_SIGMA_DEG


def _average_heading(fixes: Sequence[Fix], frame: SiteFrame, antenna: Antenna) -> tuple[float, float, str]:
    used = [fix for fix in fixes if is_sharp(fix)]
    sharp = len(used) >= MIN_FIXES
    if not sharp:
        used = [fix for fix in fixes if fix.heading_deg is not None]
    if len(used) < MIN_FIXES:
        raise NoHeading("the receiver gave no heading during the standstill")
    headings = frame.car_heading(np.array([fix.heading_deg for fix in used], dtype=float), antenna)
    centre = math.atan2(np.sin(headings).sum(), np.cos(headings).sum())
    stated = math.radians(median(fix.heading_sigma_deg or TYPICAL_HEADING_SIGMA_DEG for fix in used))
    mean = robust_mean(wrap(headings - centre)[:, None], stated, math.radians(TYPICAL_HEADING_SIGMA_DEG))
    sigma = mean.sigma if sharp else max(mean.sigma, stated)
    return wrap(centre + float(mean.value[0])), sigma, used[-1].heading_source or ""
