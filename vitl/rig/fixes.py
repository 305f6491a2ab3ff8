"""The receiver as the loop sees it. It never stops a drive: what goes wrong with it is a warning."""

from collections.abc import Callable

from vitl.gnss.nmea import Fix
from vitl.gnss.quality import meets, quality_name
from vitl.gnss.receiver import STALE
from vitl.gnss.sentences import DAY
from vitl.gnss.sightings import Sightings
from vitl.model.car import Sighting
from vitl.model.profile import Profile
from vitl.model.scene import Scene

Poll = Callable[[], list[tuple[float, Fix]]]


class Fixes:
    """`poll` gives the new fixes with their arrival; None where there is no receiver."""

    def __init__(self, poll: Poll | None, scene: Scene, profile: Profile, feedback: bool) -> None:
        self.newest: Fix | None = None
        self.warnings: dict[str, str] = {}  # the first of each kind
        self._poll = poll
        self._quality = profile.gnss.quality
        self._sightings = Sightings(scene, profile.antenna, profile.gnss.latency) if feedback else None
        self._heard = 0.0
        self._silent = False

    def __str__(self) -> str:
        if self._poll is None:
            return "none"
        return quality_name(self.newest.quality) if self.newest and not self._silent else "silent"

    @property
    def time_of_day(self) -> float | None:
        return self.newest.time % DAY if self.newest else None

    def take(self, t: float, at_start: bool) -> list[Sighting]:
        """What the controller is to see at `t` seconds into the run: nothing, without feedback."""
        sightings = []
        for arrival, fix in self._poll() if self._poll else ():
            self.newest, self._heard = fix, t
            if not meets(fix.quality, self._quality):
                self._warn("quality", t, f"the receiver reports {quality_name(fix.quality)}")
            if self._sightings and (sighting := self._sightings.add(arrival, fix, at_start)):
                sightings.append(sighting)
        self._silent = self._poll is not None and t - self._heard > STALE
        if self._silent:
            self._warn("silence", t, "the receiver has fallen silent")
        if self._sightings and self._sightings.problem:
            self._warn("anchor", t, self._sightings.problem)
        return sightings

    def _warn(self, kind: str, t: float, what: str) -> None:
        self.warnings.setdefault(kind, f"GNSS at {t:.1f} s: {what}. The drive goes on by odometry.")
