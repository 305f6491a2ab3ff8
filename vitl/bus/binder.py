"""Binding the entries of a signal map to a DBC, with every mistake noted on the way."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count

from vitl.bus.dbc import Dbc
from vitl.bus.ports import Field, Flag, GearTable, Measure, Port
from vitl.bus.units import SI, UNITS, Kind, find_unit, is_torque
from vitl.model.car import Gear
from vitl.model.errors import BadInput
from vitl.model.signal_map import SignalMap
from vitl.model.signals import Angle, Condition, Enable, Gears, Quantity, Switch
from vitl.model.text import printable

TORQUE_ONLY = (
    "a torque cannot follow a steering angle, and vitl closes no loop round the steering. "
    "It needs a car that takes an angle"
)


class Binder:
    """Binds one direction: the demands or the reports. Where an entry is wrong, its port is None."""

    def __init__(self, dbc: Dbc, bus: SignalMap, table: str, mistakes: list[str]) -> None:
        self.dbc, self.bus, self.table, self.mistakes = dbc, bus, table, mistakes
        self.ports: list[tuple[str, Port]] = []
        self.fields: dict[str, Field] = {}
        self.uses: dict[str, list[str]] = defaultdict(list)
        self._taken: dict[str, set[float]] = defaultdict(set)

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        """Note a BadInput as a mistake of this key, and go on after the block."""
        try:
            yield
        except BadInput as error:
            text = printable(error) + ("" if str(error).endswith((".", "?")) else ".")
            about_the_file = text.startswith(f"{self.dbc.path}, line")  # named once, whoever meets it
            self.mistakes.append(text if about_the_file else f"bus.{printable(place)}: {text}")

    def field(self, name: str, use: str) -> Field:
        """Raises BadInput."""
        message, spelling = self.dbc.find(name)
        signal = message.get_signal_by_name(spelling)
        if not (signal.scale and math.isfinite(signal.scale + signal.offset) and 0 < signal.length <= 64):
            raise BadInput(f"{name} has an impossible factor or length in {self.dbc.path.name}. Mend it")
        field = Field(message, signal)
        self.uses[field.name].append(use)
        return self.fields.setdefault(field.name, field)

    def measure(self, key: str, spec: Quantity | None, kind: Kind) -> Measure | None:
        if spec:
            with self.at(f"{self.table}.{key}"):
                field = self.field(spec.signal, key)
                return self._measure(key, spec, field, kind, self._to_si(spec, field, kind))
        return None

    def steering(self, spec: Angle, max_steer: float) -> Measure | None:
        with self.at(f"{self.table}.steer"):
            field = self.field(spec.signal, "steer")
            if is_torque(field.signal.name, field.signal.unit) or is_torque("", spec.unit):
                raise BadInput(f"{field.signal.name} is a torque: {TORQUE_ONLY}")
            if spec.full_lock:
                return self._measure("steer", spec, field, "angle", max_steer / spec.full_lock)
            factor, ratio = self._to_si(spec, field, "angle"), spec.ratio or self.bus.steering_ratio
            if not ratio:
                raise BadInput(
                    "needs steering_ratio under [bus]: the signal's angle over that of the road wheels "
                    "(about 16 for a steering wheel, 1 for the road wheels)"
                )
            return self._measure("steer", spec, field, "angle", factor / ratio)
        return None

    def conditions(self, key: str, specs: Sequence[Condition]) -> list[Flag]:
        flags = []
        for spec in specs:
            with self.at(f"{self.table}.{key}"):
                flags.append(self._condition(key, spec))
                self.ports.append((key, flags[-1]))
        return flags

    def switches(self, key: str, specs: Sequence[Switch]) -> list[Flag]:
        flags = []
        for spec in specs:
            with self.at(f"{self.table}.{key}"):
                field = self.field(spec.signal, key)
                after = spec.after if isinstance(spec, Enable) else 0.0
                flags.append(Flag(field, (exact(field, spec.on),), exact(field, spec.off), after=after))
                self.ports.append((key, flags[-1]))
        return flags

    def gears(self, spec: Gears | None) -> GearTable | None:
        if spec:
            with self.at(f"{self.table}.gear"):
                field = self.field(spec.signal, "gear")
                given = {gear: getattr(spec, gear.name.lower()) for gear in Gear}
                raws = {gear: tuple(exact(field, v) for v in given[gear]) for gear in Gear if given[gear]}
                self._taken[field.name].update(*raws.values())
                table = GearTable(field, raws, self.neutral(field))
                self.ports.append(("gear", table))
                return table
        return None

    def neutral(self, field: Field) -> float:
        """A raw value for which none of the conditions so far holds, if there is one."""
        free = next(raw for raw in count(field.raw(0)) if raw not in self._taken[field.name])
        return free if free <= field.bits[1] else field.bits[0]

    def _condition(self, key: str, spec: Condition) -> Flag:
        field = self.field(spec.signal, key)
        if spec.above is None:
            true = tuple(exact(field, value) for value in spec.equals or (1,))
            self._taken[field.name].update(true)
            return Flag(field, true, self.neutral(field))
        most = max(field.low, field.high, key=lambda raw: abs(field.value(raw)))
        if abs(field.value(most)) <= spec.above:
            raise BadInput(f"{field.name} is never above {spec.above:g}. Give a lower limit")
        return Flag(field, (most,), field.raw(0), spec.above)

    def _measure(self, key: str, spec: Quantity, field: Field, kind: Kind, factor: float) -> Measure:
        sign = self._condition(f"{key}.sign", spec.sign) if spec.sign else None
        if sign and self.table == "demand" and sign.field.message is not field.message:
            raise BadInput("the sign must be in the same message, or a lost frame could turn it")
        measure = Measure(field, factor * spec.scale, spec.offset, sign, SI[kind])
        self.ports.append((key, measure))
        return measure

    def _to_si(self, spec: Quantity, field: Field, kind: Kind) -> float:
        spelled = spec.unit or field.signal.unit
        unit = find_unit(spelled)
        if unit and unit.kind == kind:
            return unit.factor
        if unit and (unit.kind, kind, self.table) == ("turn rate", "speed", "report"):
            if not self.bus.wheel_radius:
                raise BadInput(f"{field.name} is in {unit.name}. Give wheel_radius under [bus], in metres")
            return unit.factor * self.bus.wheel_radius
        choices = " or ".join(f'"{unit.name}"' for unit in UNITS if unit.kind == kind)
        found = f'is in "{spelled}", which is no {kind}' if spelled else "has no unit in the DBC"
        raise BadInput(f"{field.name} {found}. Choose another signal, or give unit = {choices}")


def exact(field: Field, value: float) -> float:
    """The raw value of a constant or a code. Raises BadInput where the signal cannot hold it."""
    raw = field.raw(value)
    if abs(field.value(raw) - value) > abs(field.scale) * 0.499:
        low, high = sorted((field.value(field.low), field.value(field.high)))
        raise BadInput(
            f"{field.name} cannot hold {value:g}. It takes {low:g} to {high:g} in steps of {field.scale:g}"
        )
    return raw
