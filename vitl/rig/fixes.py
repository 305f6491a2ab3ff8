"""The receiver as the loop sees it. What goes wrong with it is a warning, and never stops a drive."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple, Protocol

from vitl.gnss.geodesy import SiteFrame
from vitl.gnss.nmea import Fix
from vitl.gnss.quality import FIXED, MEASURED, meets, quality_name
from vitl.gnss.receiver import ReceiverStatus
from vitl.gnss.sentences import DAY
from vitl.gnss.sightings import Sightings
from vitl.gnss.standstill import is_sharp
from vitl.model.car import Sighting
from vitl.model.profile import Antenna, Profile
from vitl.model.scene import Scene

LOOK_PERIOD = 0.5  # s between looks at the state of the receiver and its caster
TRAVEL_STEPS = 7  # from fix to fix: their median passes over a jump
MIN_STEP = 0.09  # s; over less, the noise of two fixes drowns the motion
TRAVEL_SIGMAS = 20.0  # 1/s: a speed of so many sigmas of a fix is far beyond the noise of that median


class Source(Protocol):
    """A receiver. Neither call may block."""

    def poll(self) -> list[tuple[float, Fix]]:
        """The new fixes, each with its arrival on the loop's clock."""

    def status(self) -> ReceiverStatus: ...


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
    """`source` is None where there is no receiver."""

    def __init__(self, source: Source | None, scene: Scene, profile: Profile, feedback: bool) -> None:
        self.newest: Fix | None = None
        self.warnings: dict[str, str] = {}  # the first of each kind
        self._source = source
        self._quality = profile.gnss.quality
        self._sightings = Sightings(scene, profile.antenna, profile.gnss.latency) if feedback else None
        self._travel = Travel(profile.antenna)
        self._next_look = LOOK_PERIOD

    def __str__(self) -> str:
        return str(self._source.status()) if self._source else "none"

    @property
    def time_of_day(self) -> float | None:
        return self.newest.time % DAY if self.newest else None

    def take(self, t: float, wheel_speed: float, at_start: bool) -> Seen:
        """What the receiver has seen since the last tick, `t` seconds into the run."""
        if self._source is None:
            return Seen()
        sightings, travel = [], 0
        for arrival, fix in self._source.poll():
            self.newest = fix
            travel = self._travel.add(fix, wheel_speed)
            if not meets(fix.quality, self._quality):
                self._warn("quality", t, f"the receiver reports {quality_name(fix.quality)}")
            if self._sightings and (sighting := self._sightings.add(arrival, fix, at_start)):
                sightings.append(sighting)
        if t >= self._next_look:
            self._next_look = t + LOOK_PERIOD
            self._look(t, self._source.status())
        return Seen(sightings, travel)

    def _look(self, t: float, status: ReceiverStatus) -> None:
        self._warn("receiver", t, None if status.connected and status.fix else status.problem)
        self._warn("caster", t, status.ntrip.problem if status.ntrip else None)
        self._warn("anchor", t, self._sightings.problem if self._sightings else None)

    def _warn(self, kind: str, t: float, what: str | None) -> None:
        if what:
            self.warnings.setdefault(kind, f"GNSS at {t:.1f} s: {what.rstrip('.')}. The drive goes on.")
