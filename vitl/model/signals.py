"""How a profile names a signal of its DBC, and says what the signal's values mean.

A signal is `Signal`, or `Message.Signal` where two messages share the name. Values are physical ones,
as the DBC scales them.
"""

from typing import Annotated, Any, Self, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from vitl.model.schema import NonNegative, Number, Positive, Table

Item = TypeVar("Item")
Several = Annotated[
    tuple[Item, ...], BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
]
Values = Annotated[Several[Number], Field(min_length=1)]


class Named(Table):
    """A table about one signal. The signal's bare name stands for the table with its defaults."""

    signal: str

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, table: Any) -> Any:
        return {"signal": table} if isinstance(table, str) else table


class Condition(Named):
    """Holds while the signal has one of the values `equals` (default 1), or a magnitude `above` a limit."""

    equals: Values | None = None
    above: NonNegative | None = None

    @model_validator(mode="after")
    def _one_test(self) -> Self:
        if self.equals is not None and self.above is not None:
            raise ValueError("give equals or above, not both")
        return self


class Quantity(Named):
    """A measure: (signal - offset) x scale, in `unit`."""

    unit: str | None = None  # default: the DBC's
    scale: Number = 1.0  # on top of the DBC's own factor; -1 turns the sign
    offset: Number = 0.0
    sign: Condition | None = None  # holds while the measure is negative

    @model_validator(mode="after")
    def _can_be_undone(self) -> Self:
        if not 1e-9 <= abs(self.scale) <= 1e9:
            raise ValueError("scale must not be 0, nor astronomical. Leave it out to use the DBC's factor")
        return self


class Motion(Quantity):
    """A speed or an acceleration."""

    directed: bool | None = None  # along the car's nose, so that its sign turns in reverse


class Angle(Quantity):
    """A steering angle. Either key takes the place of the map's `steering_ratio` for this signal."""

    ratio: Positive | None = None
    full_lock: Positive | None = None  # the signal's value at max_steer_deg

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if self.ratio and self.full_lock:
            raise ValueError("give ratio or full_lock, not both")
        return self


class Switch(Named):
    """A signal that vitl turns on and off."""

    on: Number = 1.0
    off: Number = 0.0

    @model_validator(mode="after")
    def _switches(self) -> Self:
        if self.on == self.off:
            raise ValueError("on and off must differ")
        return self


class Enable(Switch):
    """A step of the enable sequence."""

    after: Annotated[NonNegative, Field(le=2)] = 0.0  # s for which it is first sent as off


class Gears(Named):
    """The signal's values for each gear. Of several, the first is the one that is sent."""

    park: Values
    reverse: Values
    neutral: Values | None = None
    drive: Values

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        values = [*self.park, *self.reverse, *(self.neutral or ()), *self.drive]
        if len(set(values)) < len(values):
            raise ValueError("one value stands for two gears. Give each gear its own")
        return self


class Modes(Named):
    """The signal's value for each mode that the car has."""

    accel: Number | None = None
    speed: Number | None = None
    pedal: Number | None = None
