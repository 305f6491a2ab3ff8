"""Actuators: a dead time, then a first-order lag. Neither is rounded to the step of the simulation."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Generic, TypeVar

from vitl.sim.parameters import CarParameters

Value = TypeVar("Value")
INSTANT = 1e-9  # s: times closer than this are the same, whatever rounding did to them


class DeadTime(Generic[Value]):
    """Values come out exactly `delay` after they went in, and each holds until the next."""

    def __init__(self, delay: float, value: Value) -> None:
        self._delay = delay
        self._value = value
        self._waiting: deque[tuple[float, Value]] = deque()

    def put(self, time: float, value: Value) -> None:
        self._waiting.append((time + self._delay, value))

    def spans(self, start: float, end: float) -> Iterator[tuple[float, Value]]:
        """What comes out between two times, as (duration, value)."""
        while self._waiting and self._waiting[0][0] < end - INSTANT:
            due, value = self._waiting.popleft()
            if due > start + INSTANT:
                yield due - start, self._value
                start = due
            self._value = value
        yield end - start, self._value


def lagged(value: float, target: float, lag: float, duration: float) -> tuple[float, float]:
    """Where a first-order lag has got to after `duration`, and its integral over that time."""
    if lag == 0:
        return target, target * duration
    change = (value - target) * math.expm1(-duration / lag)
    return value + change, target * duration - lag * change


def slewed(value: float, target: float, lag: float, rate: float, duration: float) -> float:
    """Where a first-order lag that cannot move faster than `rate` has got to after `duration`."""
    error = target - value
    at_full_rate = max(0.0, abs(error) / rate - lag)
    if at_full_rate >= duration:
        return value + math.copysign(rate * duration, error)
    return lagged(value + math.copysign(rate * at_full_rate, error), target, lag, duration - at_full_rate)[0]


class Steering:
    """`angle` is what the sensor reads. Play and an offset lie between it and the road wheels."""

    def __init__(self, parameters: CarParameters) -> None:
        self.angle = 0.0
        self.demands = DeadTime(parameters.steer_delay, 0.0)
        self._lag = parameters.steer_lag
        self._rate = parameters.steer_rate
        self._offset = math.radians(parameters.steer_offset_deg)
        self._half_play = math.radians(parameters.steer_backlash_deg) / 2
        self._slack = 0.0  # rad by which the road wheels trail the sensor

    @property
    def road_angle(self) -> float:
        return self.angle - self._slack + self._offset

    def advance(self, start: float, end: float, held: bool) -> None:
        """Follow the demands from one time to the next, unless something holds the wheel."""
        for duration, target in self.demands.spans(start, end):
            turn = 0.0 if held else slewed(self.angle, target, self._lag, self._rate, duration) - self.angle
            self.angle += turn
            self._slack = max(-self._half_play, min(self._half_play, self._slack + turn))
