"""The fixes of a run that are good enough to use, and the standstills that they begin and end with."""

from collections.abc import Sequence

import numpy as np

from vitl.evaluation.stops import MIN_FIXES, Stops, middle
from vitl.gnss.geodesy import SiteFrame
from vitl.gnss.nmea import Fix
from vitl.gnss.quality import DEMANDS, meets, quality_name, rank
from vitl.gnss.standstill import NoGroundTruth
from vitl.model.run import GNSS_LOG, REST_TIME

MIN_REST = 1.9  # s, of the 3 s that a run rests: what three fixes of a 1 Hz receiver span
MIN_STOP = 0.7  # s; a car that only slows down and turns back is near its cusp for about as long
MAX_RESOLUTION = 0.05  # m in a position's last digit; in coarser steps, a creeping car seems to stand
MAX_STEP_BACK = 2.0  # s: a leap second, or a sentence sent twice
MIN_GAP = 0.5  # s without a fix, in which a car may do something unseen


class FixLog:
    """The fixes of at least the `demand`ed quality, in order of time. Raises NoGroundTruth.

    `first_rest` and `last_rest` are the standstills at its very ends. Whether they are the start and
    the goal is not known here.
    """

    def __init__(self, epochs: Sequence[Fix], demand: str) -> None:
        self._epochs, self.demand = epochs, demand
        accepted = {quality for quality in {fix.quality for fix in epochs} if meets(quality, demand)}
        good = [i for i, fix in enumerate(epochs) if fix.quality in accepted]
        if len(good) < MIN_FIXES:
            raise NoGroundTruth(self._why_none())
        self._before, self._after = epochs[: good[0]], epochs[good[-1] + 1 :]
        self.fixes = _in_order([epochs[i] for i in good])
        if (step := min(fix.resolution for fix in self.fixes[:MIN_FIXES])) > MAX_RESOLUTION:
            raise NoGroundTruth(too_coarse(step))
        self.time = np.array([fix.time for fix in self.fixes])
        self.period = middle(np.diff(self.time))
        self.least_gap = max(MIN_GAP, 1.5 * self.period)
        self.gaps = {int(i) for i in np.flatnonzero(np.diff(self.time) > self.least_gap)}  # after these fixes
        # The plane touches the Earth at a fix that is no outlier.
        self.plane = SiteFrame.at(sorted(self.fixes, key=lambda fix: fix.lat)[len(self.fixes) // 2])
        x, y = self.plane.track(self.fixes)
        self.points = x + 1j * y
        self.stops = Stops(self.time, self.points)
        self.first_rest, self.last_rest = self._rest_at(0), self._rest_at(len(self.fixes) - 1)

    @property
    def blind_at_start(self) -> float:
        """Seconds for which the receiver spoke before it had a usable fix."""
        return len(self._before) * self.period

    @property
    def blind_at_end(self) -> float:
        return len(self._after) * self.period

    @property
    def state_at_end(self) -> str:
        """What the receiver reported after its last usable fix."""
        return self._shortfall(self._after[-1].quality)

    @property
    def moved(self) -> bool:
        first, last = self.first_rest, self.last_rest
        return not (first and last and last.start < first.stop - MIN_FIXES and last.start < MIN_FIXES)

    def core(self, rest: slice) -> slice:
        """The fixes to average. A move too small to be seen may lie just beyond a run's certain rests."""
        start, stop, _ = self.stops.core(rest).indices(len(self.time))
        certain = max(MIN_FIXES, round(REST_TIME / self.period))
        if rest == self.last_rest:
            return slice(max(start, stop - certain), stop)
        return slice(start, min(stop, start + certain) if rest == self.first_rest else stop)

    def stop_near(self, index: int) -> slice | None:
        """The standstill in mid-run that a fix belongs to, unless it lies at a gap, which may hide more."""
        rest = self.stops.around(index)
        if rest is None or self.stops.seconds(rest) < MIN_STOP:
            return None
        return None if {rest.start - 1, rest.stop - 1} & self.gaps else rest

    def _rest_at(self, index: int) -> slice | None:
        rest = self.stops.around(index)
        if rest is None or self.stops.seconds(rest) < MIN_REST:
            return None
        # One or two fixes beyond it are outliers; more are a car that moves.
        beyond = len(self.fixes) - rest.stop if index else rest.start
        return rest if beyond < MIN_FIXES else None

    def _why_none(self) -> str:
        best = max((fix.quality for fix in self._epochs), key=rank)
        if meets(best, self.demand):
            return f"{GNSS_LOG} holds fewer than {MIN_FIXES} usable fixes"
        return f"all through the run, the receiver reports {self._shortfall(best)}"

    def _shortfall(self, quality: int) -> str:
        if not rank(quality):
            return quality_name(quality)
        wanted = quality_name(DEMANDS[self.demand])
        return f"only {quality_name(quality)}, where {wanted} is asked for (see --quality)"


def too_coarse(resolution: float) -> str:
    return f"positions come in steps of {100 * resolution:.1f} cm. Switch the receiver to high-precision NMEA"


def _in_order(fixes: list[Fix]) -> list[Fix]:
    """Without repeated fixes, and those with a stray time. Raises NoGroundTruth."""
    time = np.array([fix.time for fix in fixes])
    if (np.diff(time) > 0).all():
        return fixes
    stray = np.zeros(len(time), dtype=bool)
    stray[1:-1] = (time[:-2] < time[2:]) & (np.abs(time[1:-1] - time[:-2]) > time[2:] - time[:-2] + 1)
    kept = np.flatnonzero(~stray)
    newest = np.maximum.accumulate(time[kept])
    if (jump := float((newest - time[kept]).max())) > MAX_STEP_BACK:
        raise NoGroundTruth(f"the time in {GNSS_LOG} jumps back by {jump:.0f} s, as if it held two runs")
    kept = kept[np.diff(newest, prepend=-np.inf) > 0]
    if len(kept) < MIN_FIXES:
        raise NoGroundTruth(f"the time in {GNSS_LOG} stands still")
    return [fixes[i] for i in kept]
