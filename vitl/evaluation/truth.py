"""Ground truth: a run's fixes as poses of the rear axle in the scene. The plan's path plays no part."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vitl.evaluation.cleaning import spikes
from vitl.evaluation.control_log import OdometryLog
from vitl.evaluation.ends import start_rest
from vitl.evaluation.fix_log import MIN_GAP, FixLog
from vitl.evaluation.stops import MIN_FIXES
from vitl.gnss.geodesy import SiteFrame, great_circle, rear_axle
from vitl.gnss.nmea import Fix
from vitl.gnss.single_antenna import HeadingEstimate, estimate_heading
from vitl.gnss.standstill import NoGroundTruth, NoHeading, Standstill, anchor, average_pose, is_sharp
from vitl.model.limits import MAX_EXTENT
from vitl.model.pose import Floats, Pose, wrap
from vitl.model.profile import Antenna
from vitl.model.run import CONTROL_LOG, RECORD
from vitl.model.scene import Site

HEADING_SPIKE = math.radians(3)  # off its neighbours; fifteen times the usual noise
SPIKE_RADII = 2.0  # of a standstill, by which a position must be off its neighbours to be dropped


@dataclass(frozen=True, eq=False)
class MeasuredTrack:
    """The rear axle's poses (x, y, heading), less the outliers. `rows` are their fixes in the log."""

    rows: np.ndarray
    time: Floats
    poses: Floats


class GroundTruth:
    """A log in the scene's frame: by the site, or else with its first standstill at `start`.

    Raises NoGroundTruth where neither can be done.
    """

    def __init__(
        self, log: FixLog, site: Site | None, start: Pose, antenna: Antenna, odometry: OdometryLog | None
    ) -> None:
        self.log, self._antenna = log, antenna
        self._compass = np.array([fix.heading_deg if is_sharp(fix) else np.nan for fix in log.fixes])
        self._estimate = self._estimate_if_needed(odometry)
        self.anchor: Standstill | None = None
        if site:
            _require_near(site, log.plane.site)
            self.frame = SiteFrame(site)
        else:
            try:
                core = log.core(start_rest(log))
                self.frame, self.anchor = anchor(
                    log.fixes[core], start, antenna, self._guess(core, log.plane)
                )
            except NoGroundTruth as reason:
                raise NoGroundTruth(
                    f"the scene has no site, and the start cannot anchor it: {reason}"
                ) from None
        self.track = self._track()

    @property
    def fixes(self) -> Sequence[Fix]:
        """The fix behind each pose of the track."""
        return [self.log.fixes[row] for row in self.track.rows]

    @property
    def has_gaps(self) -> bool:
        """Whether a part of the log has no pose."""
        time = np.concatenate([self.log.time[:1], self.track.time, self.log.time[-1:]])
        return bool(np.diff(time).max() > self.log.least_gap)

    def mean_pose(self, rest: slice) -> Pose | None:
        """The track's mean over a short standstill: cheaper than `standstill`, and with no uncertainty."""
        core = self.log.core(rest)
        poses = self.track.poses[slice(*np.searchsorted(self.track.rows, (core.start, core.stop)))]
        return Pose(*poses.mean(axis=0).tolist()) if len(poses) else None

    def standstill(self, rest: slice) -> Standstill:
        """The mean pose over a standstill of the log. Raises NoGroundTruth."""
        core = self.log.core(rest)
        return average_pose(self.log.fixes[core], self.frame, self._antenna, self._guess(core, self.frame))

    def _estimate_if_needed(self, odometry: OdometryLog | None) -> HeadingEstimate | None:
        """The heading in the log's plane, unless the receiver's serves the track and both ends."""
        log, known = self.log, ~np.isnan(self._compass)
        rests = [log.core(rest) for rest in (log.first_rest, log.last_rest) if rest]
        if known.mean() > 0.5 and all(known[rest].sum() >= MIN_FIXES for rest in rests):
            return None
        try:
            if odometry is None:
                raise NoHeading(
                    f"the receiver gives no heading, and an estimate needs the run's {CONTROL_LOG}"
                )
            track = np.column_stack([log.points.real, log.points.imag])
            return estimate_heading(log.time, track, odometry.at(log.time), self._antenna)
        except NoHeading:
            if sum(fix.heading_deg is not None for fix in log.fixes) < MIN_FIXES:
                raise
        self._compass = np.array([fix.heading_deg for fix in log.fixes], dtype=float)
        return None

    def _guess(self, rest: slice, frame: SiteFrame) -> tuple[float, float] | None:
        """The estimated heading at a standstill and its sigma, where the receiver has none."""
        if self._estimate is None or np.sum(~np.isnan(self._compass[rest])) >= MIN_FIXES:
            return None
        heading, sigma = (column[rest][~np.isnan(column[rest])] for column in self._estimate)
        if len(heading) < MIN_FIXES:
            raise NoHeading(f"the receiver gives no heading at rest, and {CONTROL_LOG} does not reach so far")
        mean = float(np.angle(np.exp(1j * heading).sum()))
        return frame.heading(self.log.plane.bearing(mean)), float(sigma.mean())

    def _track(self) -> MeasuredTrack:
        log = self.log
        heading = self._headings()
        x, y = self.frame.track(log.fixes)
        wrong = spikes(np.column_stack([x, y]), SPIKE_RADII * log.stops.radius)
        rows = np.flatnonzero(~(wrong | np.isnan(heading)))
        if len(rows) < MIN_FIXES:
            raise NoHeading(f"fewer than {MIN_FIXES} fixes have a heading")
        heading = np.unwrap(heading[rows])
        poses = np.column_stack([*rear_axle(x[rows], y[rows], heading, self._antenna), heading])
        return MeasuredTrack(rows, log.time[rows], poses)

    def _headings(self) -> Floats:
        """At each fix: the receiver's, also between two that lie close; else the estimate; else NaN."""
        time, heading = self.log.time, np.full(len(self.log.time), np.nan)
        if self._estimate:
            heading = self.frame.heading(self.log.plane.bearing(self._estimate.heading))
        rows = np.flatnonzero(~np.isnan(self._compass))
        if len(rows) < MIN_FIXES:
            return heading
        measured = self.frame.car_heading(self._compass[rows], self._antenna)
        sound = ~spikes(np.column_stack([np.cos(measured), np.sin(measured)]), HEADING_SPIKE)
        when, measured = time[rows[sound]], np.unwrap(measured[sound])
        after = np.searchsorted(when, time).clip(0, len(when) - 1)
        close = np.minimum(abs(when[after] - time), abs(when[after - 1] - time)) <= MIN_GAP
        return np.where(close, wrap(np.interp(time, when, measured)), heading)


def _require_near(site: Site, seen: Site) -> None:
    """A drive begins within MAX_EXTENT of its site, in an area no larger than that."""
    if (distance := great_circle((site.lat, site.lon), (seen.lat, seen.lon))) > 2 * MAX_EXTENT:
        raise NoGroundTruth(f"the fixes lie {distance / 1000:.0f} km from the site. Check site in {RECORD}")
