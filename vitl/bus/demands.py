"""A demand as raw signal values, and back."""

import math
from bisect import bisect
from collections.abc import Sequence

from vitl.bus.binder import Binder, exact
from vitl.bus.ports import Measure, Raw
from vitl.bus.units import Kind
from vitl.model.car import Demand, Gear
from vitl.model.errors import BadInput
from vitl.model.profile import Profile
from vitl.model.signal_map import Demands

NEEDED = {"accel": ("accel",), "speed": ("speed",), "pedal": ("throttle", "brake")}
_OPTIONAL = {"accel": ("decel",), "speed": ("accel_limit", "decel_limit"), "pedal": ()}
_KINDS: dict[str, Kind] = {"speed": "speed", "throttle": "pedal", "brake": "pedal"}


class DemandMap:
    """Usable only where the binder noted no mistake."""

    def __init__(self, binder: Binder, spec: Demands, profile: Profile) -> None:
        self.mode, self._limits = binder.bus.mode, profile.limits
        self._accels, self._pedals = zip(*binder.bus.pedals or [(0.0, 0.0)], strict=True)
        self._measures: dict[str, Measure] = {}
        if steer := binder.steering(spec.steer, profile.max_steer):
            self._measures["steer"] = steer
        for key in NEEDED[self.mode] + _OPTIONAL[self.mode]:
            if measure := binder.measure(key, getattr(spec, key), _KINDS.get(key, "acceleration")):
                self._measures[key] = measure
        motion = {"accel": spec.accel, "speed": spec.speed}.get(self.mode)
        self._directed = bool(motion and motion.directed)
        self.gear = binder.gears(spec.gear)
        self.enable = binder.switches("enable", spec.enable)
        self._braking = binder.switches("braking", spec.braking)
        self._parking_brake = binder.switches("parking_brake", spec.parking_brake)
        self.selection = self._select_mode(binder, spec)
        self.constants = self.selection | _constants(binder)
        self._check(binder, spec, profile.max_steer)

    def write(self, demand: Demand, enabled_for: float) -> Raw:
        """`enabled_for` is the time since the enable sequence began, and negative while disabled."""
        if not math.isfinite(demand.accel + demand.speed + demand.steer):
            raise ValueError(f"the demand is not finite: {demand}")
        raw = self.constants.copy()
        for key, value in self._values(demand).items():
            if measure := self._measures.get(key):
                # To some kits a limit of 0 means no limit.
                measure.write(raw, max(value, measure.step) if key.endswith("_limit") else value)
        if self.gear:
            self.gear.write(raw, demand.gear if demand.gear in self.gear.raws else Gear.PARK)
        for switch in self.enable:
            switch.write(raw, enabled_for >= switch.after)
        for switch in self._braking:
            switch.write(raw, demand.accel < 0)
        for switch in self._parking_brake:
            switch.write(raw, demand.gear is Gear.PARK)
        return raw

    def read(self, raw: Raw, gear: Gear, speed: float) -> Demand:
        """What a car in this gear and at this speed is asked to do."""
        values = {key: measure.read(raw) for key, measure in self._measures.items()}
        gear = (self.gear and self.gear.read(raw)) or gear
        target = abs(values.get("speed", 0.0))
        if self.mode == "pedal":
            accel = _interpolate(-values["brake"] or values["throttle"], self._pedals, self._accels)
        elif self.mode == "accel":
            accel = -values.get("decel", 0.0) or values["accel"] * self._sense(gear)
        elif target > speed:
            accel = values.get("accel_limit", self._limits.accel)
        else:
            accel = values.get("decel_limit", self._limits.emergency_decel)
        return Demand(accel, target, values["steer"], gear, all(flag.read(raw) for flag in self.enable))

    def _sense(self, gear: Gear) -> int:
        return -1 if self._directed and gear is Gear.REVERSE else 1

    def _values(self, demand: Demand) -> dict[str, float]:
        accel, steer, sense = demand.accel, demand.steer, self._sense(demand.gear)
        if self.mode == "pedal":
            pedal = _interpolate(accel, self._accels, self._pedals)
            return {"steer": steer, "throttle": max(pedal, 0), "brake": max(-pedal, 0)}
        if self.mode == "speed":
            return {
                "steer": steer,
                "speed": max(demand.speed, 0) * sense,
                "accel_limit": self._limits.accel,
                "decel_limit": max(self._limits.accel, -accel),
            }
        if "decel" in self._measures:
            return {"steer": steer, "accel": max(accel, 0) * sense, "decel": max(-accel, 0)}
        return {"steer": steer, "accel": accel}

    def _select_mode(self, binder: Binder, spec: Demands) -> Raw:
        if spec.mode:
            with binder.at("demand.mode"):
                field, value = binder.field(spec.mode.signal, "mode"), getattr(spec.mode, self.mode)
                if value is None:
                    raise BadInput(f'has no value for mode = "{self.mode}". Add {self.mode} = its value')
                return {field.name: exact(field, value)}
        return {}

    def _check(self, binder: Binder, spec: Demands, max_steer: float) -> None:
        limits = self._limits
        for key in NEEDED[self.mode]:
            with binder.at(f"demand.{key}"):
                if not getattr(spec, key):
                    raise BadInput(f'is missing, and mode = "{self.mode}" needs it. Name its signal')
        with binder.at("demand.accel"):
            if self.mode == "accel" and self._directed and not spec.decel:
                raise BadInput(
                    "a directed acceleration that brakes in one gear speeds up in the other, so it cannot "
                    "hold the car while the gear changes. Map the brake as decel, or choose another mode"
                )
        with binder.at("pedals"):
            covered = self._accels[0] <= -limits.emergency_decel and self._accels[-1] >= limits.accel
            if self.mode == "pedal" and not (covered and self._pedals[0] < 0):
                raise BadInput(
                    f"needs rows of [m/s², % of pedal] from {-limits.emergency_decel:g} (a negative "
                    f"pedal is the brake) to {limits.accel:g} m/s², as [limits] asks"
                )
        extremes = [
            self._values(Demand(accel, speed, steer, gear))
            for accel, speed, steer in ((limits.accel, limits.speed, max_steer), (0, 0, 0))
            for gear in (Gear.DRIVE, Gear.REVERSE)
        ] + [self._values(Demand(-limits.emergency_decel, 0, -max_steer, gear)) for gear in Gear]
        for key, measure in self._measures.items():
            with binder.at(f"demand.{key}"):
                _check_span(measure, [values[key] for values in extremes])


def _constants(binder: Binder) -> Raw:
    raw = {}
    for name, value in binder.bus.constants.items():
        with binder.at(f"constants.{name}"):
            field = binder.field(name, "constants")
            raw[field.name] = exact(field, value)
    return raw


def _check_span(measure: Measure, needed: list[float]) -> None:
    low, high = measure.span
    slack = measure.step / 2 + 1e-9
    if min(needed) < low - slack or max(needed) > high + slack:
        factor, unit = (
            (180 / math.pi, "deg at the road wheels") if measure.unit == "rad" else (1, measure.unit)
        )
        raise BadInput(
            f"{measure.field.name} carries {low * factor:.4g} to {high * factor:.4g} {unit}, and the profile "
            f"needs {min(needed) * factor:.4g} to {max(needed) * factor:.4g}. Check its unit, ratio and sign "
            "signal, or lower the profile's limits"
        )


def _interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    """Along a rising table, and level beyond its ends."""
    i = bisect(xs, x)
    if i in (0, len(xs)):
        return ys[-1 if i else 0]
    return ys[i - 1] + (ys[i] - ys[i - 1]) * (x - xs[i - 1]) / (xs[i] - xs[i - 1])
