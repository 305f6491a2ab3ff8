"""The values of one simulated car: the nominal ones, their spreads, and what `--sim` may set."""

import math
import random
from collections.abc import Iterable, Mapping
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field

from vitl.model.documents import Document
from vitl.model.errors import BadInput
from vitl.model.profile import Dynamics, Offset, Seconds
from vitl.model.schema import Integer, NonNegative, Number, Positive, suggestion
from vitl.model.validation import validate

# The half-width of each uniform draw, as a share of the value that it is drawn round.
RELATIVE_SPREADS = {
    "accel_delay": 0.2,
    "accel_lag": 0.2,
    "accel_gain": 0.05,
    "steer_delay": 0.2,
    "steer_lag": 0.2,
    "wheel_scale": 0.005,
}
STEER_OFFSET_SPREAD_DEG = 0.3


class FaultKind(StrEnum):
    SILENCE = "silence"
    FROZEN = "frozen"
    CORRUPT = "corrupt"
    OVERRIDE = "override"
    STEERING_STUCK = "steering_stuck"
    WRONG_GEAR = "wrong_gear"
    GEAR_STUCK = "gear_stuck"
    WRONG_WAY = "wrong_way"
    RUNAWAY = "runaway"
    GNSS_LOSS = "gnss_loss"
    GNSS_JUMP = "gnss_jump"


class Fault(NamedTuple):
    kind: FaultKind
    after: float  # s from when the car first moves


def _fault(text: Any) -> Any:
    if not isinstance(text, str):
        return text
    kind, _, seconds = (part.strip() for part in text.lower().partition("@"))
    if kind == "none":
        return None
    if kind not in list(FaultKind):
        raise ValueError(f"{kind} is no fault. {suggestion(kind, list(FaultKind)).removesuffix('.')}")
    try:
        after = float(seconds)
    except ValueError:
        after = math.nan
    if not 0 <= after < math.inf:
        raise ValueError(f"give the seconds from when the car first moves, as in {kind}@2.5")
    return Fault(FaultKind(kind), after)


def _share(most: float) -> AfterValidator:
    def check(share: float) -> float:
        if abs(share) > most:
            raise ValueError(f"must be a share of at most {most:g}. For {share:g}%, write {share / 100:g}")
        return share

    return AfterValidator(check)


Small = Annotated[NonNegative, Field(le=10)]


class CarParameters(Dynamics):
    """The defaults are the nominal car. All that follows `fault` leaves the reference car as it is."""

    disturbance: Small = 0.02  # m/s², sigma of a random pull while rolling
    wheel_noise: Small = 0.005  # m/s, sigma
    heading_step_deg: Small = 0.1
    yaw_rate_noise_deg: Small = 0.1  # deg/s, sigma, where the signal map reads a yaw rate
    gnss_noise: Small = 0.01  # m, sigma along each axis
    gnss_heading_noise_deg: Small = 0.2
    gnss_latency: Seconds = 0.08
    command_timeout: Annotated[Positive, Field(le=60)] = 0.1  # s
    fault: Annotated[Fault | None, BeforeValidator(_fault)] = None

    slope: Annotated[Number, _share(0.3)] = 0.0  # rise over run: 0.05 is 5%
    slope_direction_deg: Number = 0.0  # which way is uphill, counter-clockwise from the start heading
    steer_backlash_deg: Small = 0.0  # the whole play between the angle sensor and the road wheels
    accel_deadband: Small = 0.0  # m/s² of each demand, either way, that have no effect
    frame_loss: Annotated[NonNegative, _share(1)] = 0.0  # share of frames lost, in each direction
    on_timeout: Literal["brake", "creep"] = "brake"
    start_ahead: Offset = 0.0  # m from the planned start
    start_left: Offset = 0.0
    start_turn_deg: Number = 0.0
    gnss_antennas: Annotated[Integer, Field(ge=1, le=2)] = 2  # one antenna gives no heading
    gnss_jump_size: Offset = 1.0  # m along +y, once the fault `gnss_jump` has struck
    gnss_clock_offset: Annotated[Number, Field(ge=-86_400, le=86_400)] = 0.0  # s ahead of the laptop


def parse_overrides(settings: Iterable[str]) -> dict[str, str]:
    """The `KEY=VALUE` texts of `--sim` as a checked table. Raises BadInput."""
    overrides: dict[str, str] = {}
    for setting in settings:
        key, _, value = (part.strip() for part in setting.partition("="))
        if not (key and value):
            raise BadInput(f"--sim {setting}: write KEY=VALUE, as in --sim accel_delay=0.3.")
        if key.lower() in overrides:
            raise BadInput(f"--sim {key} is given twice. Keep one.")
        overrides[key.lower()] = value
    _checked(overrides)
    return overrides


def draw_car(car: int, overrides: Mapping[str, str], around: Dynamics | None = None) -> CarParameters:
    """Car number `car`, drawn round the nominal values or `around`, with `overrides` set. Raises BadInput."""
    if car < 0:
        raise BadInput(f"--car {car}: cars are numbered from 0.")
    values = (around or Dynamics()).model_dump()
    draw = random.Random(car)  # Python keeps this sequence from release to release; numpy need not
    for key, spread in RELATIVE_SPREADS.items():
        values[key] *= 1 + draw.uniform(-spread, spread)
    values["steer_offset_deg"] += draw.uniform(-STEER_OFFSET_SPREAD_DEG, STEER_OFFSET_SPREAD_DEG)
    chosen = _checked(overrides)
    drawn = {key: value for key, value in values.items() if key not in chosen.model_fields_set}
    return chosen.model_copy(update=drawn)


def _checked(overrides: Mapping[str, str]) -> CarParameters:
    return validate(CarParameters, Document(Path("--sim"), dict(overrides)))
