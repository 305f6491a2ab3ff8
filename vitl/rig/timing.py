"""How well the loop kept to its clock, and when things happened: `timing` in `run.json`."""

from collections import Counter
from typing import Any

RESOLUTION = 1e-5  # s
MAX_BIN = 20_000  # longer times are counted together, so that memory stays flat


class Durations:
    """A histogram of times."""

    def __init__(self) -> None:
        self._counts: Counter[int] = Counter()
        self._longest = 0.0

    def add(self, seconds: float) -> None:
        self._counts[min(round(seconds / RESOLUTION), MAX_BIN)] += 1
        self._longest = max(self._longest, seconds)

    def summary(self) -> dict[str, float]:
        """The median, the 99th percentile and the longest, in milliseconds."""
        times = {"p50": self._percentile(0.5), "p99": self._percentile(0.99), "max": self._longest}
        return {key: round(seconds * 1e3, 2) for key, seconds in times.items()}

    def _percentile(self, share: float) -> float:
        left = share * self._counts.total()
        for step, count in sorted(self._counts.items()):
            left -= count
            if left <= 0:
                return step * RESOLUTION
        return 0.0


class Tally:
    """Times are in seconds from the start of the run, as in `control.csv`."""

    def __init__(self) -> None:
        self.ticks = 0
        self.first_motion: float | None = None
        self.last_motion: float | None = None
        self.stop: float | None = None  # the first tick that answered a fault
        self._first = self._last = 0.0
        self._jitter, self._work = Durations(), Durations()

    def moving(self, t: float) -> None:
        self.first_motion = self.first_motion or round(t, 3)
        self.last_motion = round(t, 3)

    def tick(self, t: float, lateness: float, work: float) -> None:
        self._first, self._last = self._first if self.ticks else t, t
        self.ticks += 1
        self._jitter.add(lateness)
        self._work.add(work)

    def summary(self) -> dict[str, Any]:
        elapsed = self._last - self._first
        return {
            "duration": round(self._last, 3),
            "first_motion": self.first_motion,
            "last_motion": self.last_motion,
            "stop": self.stop,
            "ticks": self.ticks,
            "rate_hz": round((self.ticks - 1) / elapsed, 3) if elapsed else None,
            "jitter_ms": self._jitter.summary(),
            "tick_ms": self._work.summary(),
        }
