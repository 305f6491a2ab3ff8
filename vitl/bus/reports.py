"""The car's state as raw signal values, and back."""

import math

from vitl.bus.binder import Binder
from vitl.bus.ports import Measure, Raw
from vitl.model.car import CarState
from vitl.model.errors import BadInput
from vitl.model.profile import Profile
from vitl.model.signal_map import Reports
from vitl.model.signals import Motion

# In the order in which they are written: where two share a signal, the later one wins.
_CONDITIONS = ("forward", "backward", "simulated", "enabled", "fault", "override")


class ReportMap:
    """Usable only where the binder noted no mistake."""

    def __init__(self, binder: Binder, spec: Reports, profile: Profile) -> None:
        left = binder.measure("rear_left", spec.rear_left, "speed")
        right = binder.measure("rear_right", spec.rear_right, "speed")
        steer = binder.steering(spec.steer, profile.max_steer)
        gear = binder.gears(spec.gear)
        self._heading = binder.measure("heading", spec.heading, "angle")
        self._yaw_rate = binder.measure("yaw_rate", spec.yaw_rate, "turn rate")
        self.flags = {key: binder.conditions(key, getattr(spec, key)) for key in _CONDITIONS}
        self._resting = {
            flag.field.name: binder.neutral(flag.field) if flag.above is None else flag.false
            for flags in self.flags.values()
            for flag in flags
        }
        self._heading_from = self._heading.span[0] if self._heading else 0.0
        if left and right and steer and gear:
            self._left, self._right, self._steer, self._gear = left, right, steer, gear
            self._directed = _is_directed(spec.rear_left, left) and _is_directed(spec.rear_right, right)
            self._check(binder)

    def read(self, raw: Raw) -> CarState:
        left, right = self._left.read(raw), self._right.read(raw)
        rolling = (left + right > 0) - (left + right < 0) if self._directed else 0
        for key, direction in (("forward", 1), ("backward", -1)):
            if self.flags[key] and (left or right) and all(flag.read(raw) for flag in self.flags[key]):
                rolling = direction
        return CarState(
            abs(left),
            abs(right),
            self._steer.read(raw),
            self._gear.read(raw),
            self._heading.read(raw) if self._heading else None,
            self._yaw_rate.read(raw) if self._yaw_rate else None,
            rolling,
            any(flag.read(raw) for flag in self.flags["override"]),
            all(flag.read(raw) for flag in self.flags["enabled"]),
        )

    def write(self, state: CarState, direction: int) -> Raw:
        """The reports of a simulated car whose wheels roll in `direction`."""
        raw = self._resting.copy()
        sense = direction if self._directed else 1
        self._left.write(raw, state.rear_left * sense)
        self._right.write(raw, state.rear_right * sense)
        self._steer.write(raw, state.steer)
        self._gear.write(raw, state.gear)
        if self._heading:
            start = self._heading_from - self._heading.step / 2
            self._heading.write(raw, start + ((state.heading or 0.0) - start) % math.tau)
        if self._yaw_rate:
            self._yaw_rate.write(raw, state.yaw_rate or 0.0)
        truths = (direction > 0, direction < 0, True, state.enabled, False, state.override)
        for flags, holds in zip(self.flags.values(), truths, strict=True):
            for flag in flags if holds else ():
                flag.write(raw, True)
        return raw

    def _check(self, binder: Binder) -> None:
        with binder.at("report.steer"):
            low, high = self._steer.span
            if not low < 0 < high:
                raise BadInput(f"{self._steer.field.name} tells only one side. Give its sign or its offset")
        with binder.at("report.heading"):
            if self._heading and self._heading.span[1] - self._heading_from < 0.99 * math.tau:
                raise BadInput(f"{self._heading.field.name} does not span a full turn. Check its unit")


def _is_directed(spec: Motion, measure: Measure) -> bool:
    """A wheel speed that can be negative tells the direction, unless the profile says otherwise."""
    low, high = measure.span
    return low < -high / 2 if spec.directed is None else spec.directed
