"""Fixes as a controller needs them: in the scene's frame, and on the loop's clock."""

import math
from collections import deque

from vitl.gnss.geodesy import SiteFrame
from vitl.gnss.nmea import Fix
from vitl.gnss.quality import BEST_SIGMA, FIXED, MEASURED
from vitl.gnss.standstill import NoGroundTruth, anchor, is_sharp
from vitl.model.car import Sighting
from vitl.model.profile import Antenna
from vitl.model.scene import Scene

MAX_ANCHOR_FIXES = 600  # the newest of the first rest: a minute at 10 Hz
CLOCK_WINDOW = 30  # fixes among which the quickest one ties the receiver's clock to the loop's
CLOCK_JUMP = 5.0  # s: a fix so much later than the others shows that the receiver's clock was set


class Sightings:
    """`latency` is the time from a fix's own time to its arrival, when nothing holds it up.

    In a scene with no site, the first rest anchors the scene: the car stands at the start. Sightings then
    begin when the car moves. Where that fails there are none, and `problem` says why.
    """

    def __init__(self, scene: Scene, antenna: Antenna, latency: float) -> None:
        self.frame = SiteFrame(scene.site) if scene.site else None
        self.problem: str | None = None
        self._start, self._antenna, self._latency = scene.start, antenna, latency
        self._rest: deque[Fix] = deque(maxlen=MAX_ANCHOR_FIXES)
        self._offsets: deque[float] = deque(maxlen=CLOCK_WINDOW)
        self._newest = -math.inf

    def add(self, arrival: float, fix: Fix, at_rest: bool) -> Sighting | None:
        """None for a lost or repeated fix, and while the scene is not anchored."""
        if self.frame is None and self.problem is None:
            self._anchor(fix, at_rest)
        if not fix.measured or fix.time == self._newest:
            return None
        time = self._on_loop_clock(arrival, fix)
        if self.frame is None:
            return None
        x, y = self.frame.to_scene(fix.lat, fix.lon, fix.height)
        heading = None
        if fix.heading_deg is not None and is_sharp(fix):
            heading = self.frame.car_heading(fix.heading_deg, self._antenna)
        return Sighting(time, float(x), float(y), heading, _sigma(fix))

    def _anchor(self, fix: Fix, at_rest: bool) -> None:
        if at_rest:
            self._rest.append(fix)
            return
        try:
            self.frame, _ = anchor(list(self._rest), self._start, self._antenna)
        except NoGroundTruth as reason:
            self.problem = f"the scene has no site and cannot be anchored at the start: {reason}"

    def _on_loop_clock(self, arrival: float, fix: Fix) -> float:
        """By the fix's own time, so that a fix that was held up on its way is not taken for a newer one."""
        offset = arrival - fix.time
        if self._offsets and offset - min(self._offsets) > CLOCK_JUMP:
            self._offsets.clear()
        self._offsets.append(offset)
        self._newest = fix.time
        return fix.time + min(self._offsets) - self._latency


def _sigma(fix: Fix) -> float:
    """A float fix often states centimetres while it is decimetres off."""
    typical = MEASURED[fix.quality].sigma
    stated = typical if fix.sigma is None else fix.sigma
    return max(stated, BEST_SIGMA if fix.quality == FIXED else typical, fix.resolution / math.sqrt(12))
