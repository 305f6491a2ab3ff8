"""Units as DBCs and people spell them."""

import math
import re
from functools import lru_cache
from typing import Literal, NamedTuple

Kind = Literal["angle", "turn rate", "speed", "acceleration", "pedal"]
STANDARD_GRAVITY = 9.80665  # m/s²


class Unit(NamedTuple):
    name: str
    kind: Kind
    factor: float  # to SI; pedals to percent
    spellings: str  # a pattern over the unit in lower case, without spaces, ^, _ and brackets


_SECOND = "(/|per|p)s(ec|econ|econd)?"
_DEGREE = "(deg|degrees?|°|grad|degreofarc)"
UNITS = (
    Unit("deg", "angle", math.pi / 180, _DEGREE),
    Unit("rad", "angle", 1.0, "rad(ians?)?"),
    Unit("deg/s", "turn rate", math.pi / 180, f"{_DEGREE}{_SECOND}|dps"),
    Unit("rad/s", "turn rate", 1.0, f"rad(ians?)?{_SECOND}"),
    Unit("rpm", "turn rate", math.pi / 30, "rpm|1/min"),
    Unit("m/s", "speed", 1.0, f"m(eter)?{_SECOND}"),
    Unit("km/h", "speed", 1 / 3.6, "km/hr?|km?ph|kmh|kilometerperhour"),
    Unit("mph", "speed", 0.44704, "mph"),
    Unit("m/s^2", "acceleration", 1.0, f"m(eter)?{_SECOND}(2|²|/s|s|squar)"),
    Unit("g", "acceleration", STANDARD_GRAVITY, "g"),
    Unit("%", "pedal", 1.0, "%(-pedal)?|percent|pct"),
    Unit("fraction", "pedal", 100.0, "fraction"),
)
SI: dict[Kind, str] = {
    "angle": "rad",
    "turn rate": "rad/s",
    "speed": "m/s",
    "acceleration": "m/s²",
    "pedal": "%",
}


@lru_cache(maxsize=1024)
def find_unit(text: str | None) -> Unit | None:
    # "Â" is what a code page makes of the first byte of UTF-8's ° and ².
    plain = re.sub(r"^unit_|[\s^_\[\]()â]", "", (text or "").lower())
    return next((unit for unit in UNITS if re.fullmatch(unit.spellings, plain)), None)


def is_torque(name: str, unit: str | None) -> bool:
    """Whether a signal's name or unit speaks of torque, and its unit of no angle."""
    found = find_unit(unit)
    spoken_of = re.search(r"(?i)torque|trq|moment|newtometer|\bn.?m\b", f"{name} {unit or ''}")
    return bool(spoken_of) and not (found and found.kind == "angle")
