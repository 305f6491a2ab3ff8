"""What a controller assumes of an actuator: a dead time, then a first-order lag."""

import math
from collections import deque
from collections.abc import Iterator

from vitl.control.forkable import Forkable
from vitl.control.shaping import clamp
from vitl.model.car import PERIOD

_HEADROOM = 0.3  # s that a learnt delay or lag may exceed twice the profile's


def _share(lag: float) -> float:
    """How much of its gap a lag closes in one tick."""
    return -math.expm1(-PERIOD / lag) if lag else 1.0


class Actuator(Forkable):
    """Remembers one demand a tick. `output` is what the actuator delivers now."""

    def __init__(self, delay: float, lag: float, demand: float) -> None:
        self.delay = delay
        self.lag = lag
        self.output = demand
        self.by_delay = self.by_lag = 0.0  # the derivatives of `output`
        self.share = _share(lag)
        self._lags = (lag / 3, 2 * lag + _HEADROOM)  # learnt down to none, it would pass for a delay
        self._longest = 2 * delay + _HEADROOM
        size = math.ceil(self._longest / PERIOD) + 3
        self._sent = deque([demand] * size, maxlen=size)  # newest first

    def send(self, demand: float) -> None:
        self._sent.appendleft(demand)

    def arriving(self, earlier: int = 0) -> float:
        """The demand that came out of the dead time during the last tick, or so many ticks before."""
        return self._between(self.delay / PERIOD + earlier)

    def follow(self, target: float, target_before: float) -> float:
        """Pass one tick, and return the mean output in it. The targets are this tick's and the last's."""
        before = self.output
        self.output += self.share * (target - self.output)
        self.by_delay += self.share * ((target_before - target) / PERIOD - self.by_delay)
        self.by_lag += self.share * ((before - self.output) / PERIOD - self.by_lag)
        return (before + self.output) / 2

    def learn(self, delay: float, lag: float) -> None:
        """Go on with better values, as if they had held all along."""
        delay, lag = clamp(delay, 0.0, self._longest), clamp(lag, *self._lags)
        self.output += self.by_delay * (delay - self.delay) + self.by_lag * (lag - self.lag)
        self.delay, self.lag, self.share = delay, lag, _share(lag)

    def pending(self) -> Iterator[tuple[float, float]]:
        """The demands still in the dead time, oldest first, each with its share of a tick."""
        whole, part = divmod(self.delay / PERIOD, 1)
        yield self._sent[int(whole)], part
        for age in reversed(range(int(whole))):
            yield self._sent[age], 1.0

    def _between(self, age: float) -> float:
        whole, part = divmod(age, 1)
        return self._sent[int(whole)] * (1 - part) + self._sent[int(whole) + 1] * part
