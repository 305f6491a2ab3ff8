"""What a controller assumes of an actuator: a dead time, then a first-order lag."""

import math
from collections import deque
from collections.abc import Iterator

from vitl.control.shaping import clamp
from vitl.model.car import PERIOD

_DELAY_HEADROOM = 0.3  # s that a learnt delay may exceed twice the profile's


class Actuator:
    """Remembers one demand a tick. `output` is what the actuator delivers now."""

    def __init__(self, delay: float, lag: float, demand: float, output: float) -> None:
        self.delay = delay
        self.lag = lag
        self.output = output
        self.by_delay = 0.0  # the derivative of `output` by `delay`
        self.share = -math.expm1(-PERIOD / lag) if lag else 1.0  # of the gap that a tick closes
        self._longest = 2 * delay + _DELAY_HEADROOM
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
        return (before + self.output) / 2

    def learn_delay(self, delay: float) -> None:
        delay = clamp(delay, 0.0, self._longest)
        self.output += self.by_delay * (delay - self.delay)
        self.delay = delay

    def pending(self) -> Iterator[tuple[float, float]]:
        """The demands still in the dead time, oldest first, each with its share of a tick."""
        whole, part = divmod(self.delay / PERIOD, 1)
        yield self._sent[int(whole)], part
        for age in reversed(range(int(whole))):
            yield self._sent[age], 1.0

    def _between(self, age: float) -> float:
        whole, part = divmod(age, 1)
        return self._sent[int(whole)] * (1 - part) + self._sent[int(whole) + 1] * part
