"""The `[bus]` table of a profile: which signals carry the demands and the reports."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from vitl.model.schema import Integer, Number, Positive, Table
from vitl.model.signals import (
    Angle,
    Condition,
    Enable,
    Gears,
    Modes,
    Motion,
    Named,
    Quantity,
    Several,
    Switch,
)

OWN_DBC = "vitl.dbc"
CYCLES = 64  # FlexRay's cycle counter wraps here
MAX_PERIOD = 1.0  # s: a slower message is of no use to a moving car

Mode = Literal["accel", "speed", "pedal"]


def _hexadecimal(value: Any) -> Any:
    return int(value, 16) if isinstance(value, str) and value.strip().lower().startswith("0x") else value


def _dotted(table: Any) -> Any:
    """TOML reads `Message.Signal = 1` as a table within the table."""
    if not isinstance(table, dict):
        return table
    flat = {name: value for name, value in table.items() if not isinstance(value, dict)}
    for message, signals in table.items():
        for signal, value in signals.items() if isinstance(signals, dict) else ():
            if (name := f"{message}.{signal}") in flat:
                raise ValueError(f"{name} is given twice. Keep one")
            flat[name] = value
    return flat


def _rising(table: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if len(table) < 2 or any(b[0] <= a[0] or b[1] <= a[1] for a, b in pairwise(table)):
        raise ValueError("needs two or more rows of [m/s², % of pedal], both rising; braking is negative")
    if any(abs(pedal) > 100 for _, pedal in table):
        raise ValueError("a pedal goes from -100 (full brake) to 100 (full throttle)")
    return table


Whole = Annotated[Integer, BeforeValidator(_hexadecimal)]
Byte = Annotated[Whole, Field(ge=0, le=0xFF)]
InterfaceId = Annotated[Whole, Field(ge=0, le=0xFFFFFFFF)]
Duration = Annotated[Number, Field(ge=0.001, le=MAX_PERIOD)]
Constants = Annotated[dict[str, Annotated[Number, BeforeValidator(_hexadecimal)]], BeforeValidator(_dotted)]
Pedals = Annotated[tuple[tuple[Number, Number], ...], AfterValidator(_rising)]


class Demands(Table):
    """What vitl sends. Signals of the other modes are left alone."""

    steer: Angle
    accel: Motion | None = None  # accel mode; with `decel`, only the part that speeds up
    decel: Quantity | None = None
    speed: Motion | None = None  # speed mode
    accel_limit: Quantity | None = None
    decel_limit: Quantity | None = None
    throttle: Quantity | None = None  # pedal mode
    brake: Quantity | None = None
    mode: Modes | None = None
    gear: Gears | None = None  # without it, the driver shifts
    enable: Several[Enable] = ()
    braking: Several[Switch] = ()  # on while the demand brakes
    parking_brake: Several[Switch] = ()  # on while Park is demanded


class Reports(Table):
    """What vitl reads."""

    rear_left: Motion
    rear_right: Motion
    steer: Angle
    gear: Gears
    heading: Quantity | None = None
    yaw_rate: Quantity | None = None
    forward: Several[Condition] = ()  # all hold while the wheels roll that way
    backward: Several[Condition] = ()
    enabled: Several[Condition] = ()  # all hold while the car obeys
    override: Several[Condition] = ()  # any holds once the driver has taken over
    fault: Several[Condition] = ()  # any holds while the car has a fault
    simulated: Several[Condition] = ()  # any holds where the car is a simulation


class Checksum(Named):
    """A byte that guards the others."""

    kind: Literal["j1850", "autosar", "crc8", "xor", "sum", "id_sum"]
    poly: Byte | None = None
    init: Byte | None = None  # the seed of xor and the sums
    final_xor: Byte | None = None
    data_ids: Several[Byte] = ()  # follows the data: one byte, or one for each value of the counter

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.kind == "crc8") != (self.poly is not None):
            raise ValueError('poly and kind = "crc8" go together')
        return self


class MessageOptions(Table):
    """What a DBC does not say about one message."""

    period: Duration | None = None  # s; default: the DBC's cycle time, else the loop's period
    timeout: Annotated[Number, Field(ge=0.05, le=5)] | None = None  # s after which a report is stale
    must_change: Duration | None = None  # s within which a report's bytes change while the car rolls
    counter: str | None = None
    counter_max: Annotated[Whole, Field(ge=1)] | None = None  # default: the top of the DBC's range
    checksum: Checksum | None = None
    drop: Several[str] = ()  # signals to leave out, where the DBC lets two overlap


class Slot(Table):
    """A message's place in the FlexRay schedule."""

    slot: Annotated[Whole, Field(ge=1, le=2047)]
    base_cycle: Annotated[Whole, Field(ge=0)] = 0
    repetition: Annotated[Whole, Field(ge=1)] = 1
    channel: Literal["A", "B"] = "A"

    @model_validator(mode="after")
    def _fits_the_cycles(self) -> Self:
        if CYCLES % self.repetition:
            raise ValueError("repetition must be 1, 2, 4, 8, 16, 32 or 64")
        if self.base_cycle >= self.repetition:
            raise ValueError("base_cycle must be less than repetition")
        return self


class FlexRay(Table):
    """The cluster, and the TECMP gateway that leads to it."""

    cycle: Annotated[Positive, Field(le=0.016)] = 0.005  # s
    payload: Annotated[Whole, Field(ge=2, le=254, multiple_of=2)] | None = None  # bytes in a static slot
    interface_a: InterfaceId = 1  # the gateway's interface id for each channel
    interface_b: InterfaceId = 2
    gateway: str = "01:00:5e:00:00:00"  # its MAC address; the default is TECMP's multicast address
    vlan: Annotated[Whole, Field(ge=1, le=4094)] | None = None
    null_flag: Literal["null", "data"] = "null"  # what the gateway means by receive flag 0001
    slots: dict[str, Slot]

    @model_validator(mode="after")
    def _addressable(self) -> Self:
        if self.interface_a == self.interface_b:
            raise ValueError("interface_a and interface_b must differ")
        if len(self.gateway_address) != 6:
            raise ValueError('gateway must be a MAC address, such as "02:00:00:00:00:01"')
        return self

    @property
    def gateway_address(self) -> bytes:
        try:
            return bytes.fromhex(self.gateway.replace(":", "").replace("-", ""))
        except ValueError:
            return b""


class SignalMap(Table):
    """Without `demand` and `report`, the signals are those of vitl's own DBC."""

    dbc: str = OWN_DBC
    draft: bool = False  # not yet checked by a person, so never sent to a car
    mode: Mode = "accel"
    on_timeout: str | None = None  # what the car does when demands stop; shown when arming
    steering_ratio: Positive | None = None  # the steering signals' angle over that of the road wheels
    wheel_radius: Annotated[Positive, Field(le=2)] | None = None  # m, for wheel speeds in rad/s or rpm
    pedals: Pedals | None = None
    demand: Demands | None = None
    report: Reports | None = None
    constants: Constants = Field(default_factory=dict)
    message: dict[str, MessageOptions] = Field(default_factory=dict)
    flexray: FlexRay | None = None
