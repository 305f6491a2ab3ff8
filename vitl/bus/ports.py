"""Signals bound to their meaning. Each port reads and writes raw values in a table keyed by signal."""

import math
import re
from dataclasses import dataclass

from cantools.database import Message, Signal

from vitl.model.car import Gear

Raw = dict[str, float]

_NO_VALUE = re.compile(
    r"(?i)(?<![a-z])(sna|invalid|error|fault|fehler|init|not.?avail\w*|unavail\w*)(?![a-z])"
)
_FLOAT32_MAX = 3.4e38
_ROUNDING = 1e-3  # of a step: DBCs round the ends of their ranges


class Field:
    """One signal, with the raw values that it may take."""

    def __init__(self, message: Message, signal: Signal) -> None:
        self.message, self.signal = message, signal
        self.name = f"{message.name}.{signal.name}"
        self.scale, self.offset, self.is_float = signal.scale, signal.offset, signal.is_float
        self.no_value = {raw for raw, text in (signal.choices or {}).items() if _NO_VALUE.search(str(text))}
        span = 2**signal.length
        self.bits = (-span // 2, span // 2 - 1) if signal.is_signed else (0, span - 1)
        self.low: float
        self.high: float
        self.low, self.high = (-_FLOAT32_MAX, _FLOAT32_MAX) if self.is_float else self.bits
        if signal.minimum is not None and signal.maximum is not None and signal.minimum < signal.maximum:
            low, high = sorted((end - self.offset) / self.scale for end in (signal.minimum, signal.maximum))
            low, high = max(self.low, min(low, self.high)), min(self.high, max(high, self.low))
            if not self.is_float:
                low, high = math.ceil(low - _ROUNDING), math.floor(high + _ROUNDING)
            self.low, self.high = max(self.low, low), min(self.high, high)

    def value(self, raw: float) -> float:
        return raw * self.scale + self.offset

    def raw(self, value: float) -> float:
        """The nearest raw value in the signal's range, so that nothing ever wraps."""
        raw = min(max((value - self.offset) / self.scale, self.low), self.high)
        return raw if self.is_float else round(raw)

    def measure(self, value: float) -> float:
        """As `raw`, but never a code such as "signal not available"."""
        raw = self.raw(value)
        if raw in self.no_value:
            step = -1 if 2 * raw > self.low + self.high else 1
            while raw in self.no_value and self.low <= raw + step <= self.high:
                raw += step
        return raw

    def is_measure(self, raw: float) -> bool:
        return self.low <= raw <= self.high and raw not in self.no_value

    @property
    def resting(self) -> float:
        """What is sent where the map says nothing: the DBC's start value, else the nearest to zero."""
        start = self.signal.raw_initial
        return self.raw(self.value(start) if start else 0)


@dataclass(frozen=True)
class Flag:
    """A condition on a signal, or a switch."""

    field: Field
    true: tuple[float, ...]  # raw values; the first is the one that is written
    false: float
    above: float | None = None
    after: float = 0.0  # s, in an enable sequence

    def read(self, raw: Raw) -> bool:
        value = raw[self.field.name]
        return value in self.true if self.above is None else abs(self.field.value(value)) > self.above

    def write(self, raw: Raw, holds: bool) -> None:
        raw[self.field.name] = self.true[0] if holds else self.false


@dataclass(frozen=True)
class Measure:
    """A signal in SI units."""

    field: Field
    factor: float  # from the DBC's physical value
    offset: float
    sign: Flag | None
    unit: str

    def read(self, raw: Raw) -> float:
        value = (self.field.value(raw[self.field.name]) - self.offset) * self.factor
        return -value if self.sign and self.sign.read(raw) else value

    def write(self, raw: Raw, value: float) -> None:
        value /= self.factor
        if self.sign:
            self.sign.write(raw, value < 0)
            value = abs(value)
        raw[self.field.name] = self.field.measure(value + self.offset)

    @property
    def step(self) -> float:
        return 0.0 if self.field.is_float else abs(self.field.scale * self.factor)

    @property
    def span(self) -> tuple[float, float]:
        """The least and the most that it can carry."""
        field = self.field
        ends = [field.value(field.measure(field.value(end))) - self.offset for end in (field.low, field.high)]
        if self.sign:
            ends = [max(ends), -max(ends)]
        low, high = sorted(end * self.factor for end in ends)
        return low, high


class GearTable:
    """A signal whose values stand for gears."""

    def __init__(self, field: Field, raws: dict[Gear, tuple[float, ...]], other: float) -> None:
        self.field, self.raws, self._other = field, raws, other
        self._gears = {raw: gear for gear, values in raws.items() for raw in values}

    def read(self, raw: Raw) -> Gear | None:
        return self._gears.get(raw[self.field.name])

    def write(self, raw: Raw, gear: Gear | None) -> None:
        raw[self.field.name] = self.raws[gear][0] if gear in self.raws else self._other


Port = Flag | Measure | GearTable
