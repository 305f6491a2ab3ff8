"""The receiver as the loop sees it. What goes wrong with it is a warning, and never stops a drive."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from statistics import median
from typing import NamedTuple

from vitl.gnss.geodesy import SiteFrame
from vitl.gnss.nmea import Fix
from vitl.gnss.quality import FIXED, MEASURED, meets, quality_name
from vitl.gnss.receiver import STALE
from vitl.gnss.sentences import DAY
from vitl.gnss.sightings import Sightings
from vitl.gnss.standstill import is_sharp
from vitl.model.car import Sighting
from vitl.model.profile import Antenna, Profile
from vitl.model.scene import Scene

Poll = Callable[[], list[tuple[float, Fix]]]

TRAVEL_STEPS = 7  # from fix to fix: their median passes over a jump
MIN_STEP = 0.09  # s; over less, the noise of two fixes drowns the motion
TRAVEL_SIGMAS = 20.0  # 1/s: a speed of so many sigmas of a fix is far beyond the noise of that median


class Seen(NamedTuple):
    """`sightings` come only with feedback. `travel` is 1 or -1 where the car is plainly seen to move."""

    sightings: Sequence[Sighting] = ()
    travel: int = 0


class Travel:
    """Which way the car moves along its own axis, from RTK fixes with a heading. It needs no site."""

    def __init__(self, antenna: Antenna) -> None:
        self._antenna = antenna
        self._frame: SiteFrame | None = None
        self._last: tuple[float, float, float] | None = None  # time, x, y
        self._speeds: deque[float] = deque(maxlen=TRAVEL_STEPS)

    def add(self, fix: Fix, wheel_speed: float) -> int:
        least = TRAVEL_SIGMAS * max(fix.sigma or 0.0, MEASURED[FIXED].sigma, fix.resolution)
        if wheel_speed < least or fix.quality != FIXED or fix.heading_deg is None or not is_sharp(fix):
            self._last = None
            self._speeds.clear()
            return 0
        if self._last and fix.time - self._last[0] < MIN_STEP:
            return 0
        self._frame = self._frame or SiteFrame.at(fix)
        x, y = self._frame.to_scene(fix.lat, fix.lon, fix.height)
        if self._last:
            then, x0, y0 = self._last
            heading = self._frame.car_heading(fix.heading_deg, self._antenna)
            ahead = (x - x0) * math.cos(heading) + (y - y0) * math.sin(heading)
            self._speeds.append(ahead / (fix.time - then))
        self._last = fix.time, x, y
        speed = median(self._speeds) if len(self._speeds) == TRAVEL_STEPS else 0.0
        return int(math.copysign(1, speed)) if abs(speed) > least else 0


class Fixes:
    """`poll` gives the new fixes with their arrival; None where there is no receiver."""

    def __init__(self, poll: Poll | None, scene: Scene, profile: Profile, feedback: bool) -> None:
        self.newest: Fix | None = None
        self.warnings: dict[str, str] = {}  # the first of each kind
        self._poll = poll
        self._quality = profile.gnss.quality
        self._sightings = Sightings(scene, profile.antenna, profile.gnss.latency) if feedback else None
        self._travel = Travel(profile.antenna)
        self._heard = 0.0
        self._silent = False

    def __str__(self) -> str:
        if self._poll is None:
            return "none"
        return quality_name(self.newest.quality) if self.newest and not self._silent else "silent"

    @property
    def time_of_day(self) -> float | None:
        return self.newest.time % DAY if self.newest else None

    def take(self, t: float, wheel_speed: float, at_start: bool) -> Seen:
        """What the receiver has seen since the last tick, `t` seconds into the run."""
        sightings, travel = [], 0
        for arrival, fix in self._poll() if self._poll else ():
            self.newest, self._heard = fix, t
            travel = self._travel.add(fix, wheel_speed)
            if not meets(fix.quality, self._quality):
                self._warn("quality", t, f"the receiver reports {quality_name(fix.quality)}")
            if self._sightings and (sighting := self._sightings.add(arrival, fix, at_start)):
                sightings.append(sighting)
        self._silent = self._poll is not None and t - self._heard > STALE
        if self._silent:
            self._warn("silence", t, "the receiver has fallen silent")
        if self._sightings and self._sightings.problem:
            self._warn("anchor", t, self._sightings.problem)
        return Seen(sightings, travel)

    def _warn(self, kind: str, t: float, what: str) -> None:
        self.warnings.setdefault(kind, f"GNSS at {t:.1f} s: {what}. The drive goes on by odometry.")
