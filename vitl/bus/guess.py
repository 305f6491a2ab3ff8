"""Guessing from names and units which signals of a DBC do what. English and German names are known."""

import re
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from vitl.bus.dbc import Dbc
from vitl.bus.ports import Field
from vitl.bus.units import Kind, find_unit, is_torque
from vitl.model.errors import BadInput


class Clue(NamedTuple):
    """Patterns over words in lower case, with single spaces between them."""

    needs: tuple[str, ...]  # each in the name of the message or the signal
    kinds: tuple[Kind, ...] = ()  # of its unit, where it has a known one; empty for codes and flags
    never: str = ""  # in the signal's name
    better: str = ""


_STEER = r"steer|lenk|\b(lw|swa|sas|hca|lkas?)\b"
_ANGLE = r"angle|winkel|\b(deg|rad)$"
_WHEEL_SPEED = r"(wheel|whl) ?(speed|spd|vel)|radgeschw|\bwss?\b"
_GEAR = "gear|prnd|shift|fahrstufe|waehlhebel"
_RATE = "speed|rate|veloc|geschw|lim|offset"
_LIMIT = r"lim|regelabw|jerk|grad\b"
_NEVER = r"check ?sum|\b(crc|chk|chksm|counter|cntr?|bz|alive|flt|fault)\b|reserv"
_DEMAND = r"\b(req|request|cmd|command|target|demand|control|soll\w*)\b"
_REPORT = r"\b(report|rpt|status|feedback|fb)\b"

DEMANDS = {
    "steer": Clue((_STEER, _ANGLE), ("angle",), f"{_RATE}|torque|trq"),
    "accel": Clue((r"accel|beschl",), ("acceleration",), _LIMIT, "sollbeschleunigung|min"),
    "speed": Clue((r"speed|geschw|veloc",), ("speed",), "steer|lim"),
    "accel_limit": Clue((r"\bacc(el)?( lim\w*)? m/s",), ("acceleration",)),
    "decel_limit": Clue((r"\bdec(el)?( lim\w*)? m/s",), ("acceleration",)),
    "throttle": Clue((r"throttle|accel|gas",), ("pedal",), "brake|torque", "pedal|pdl"),
    "brake": Clue((r"brake|brems",), ("pedal",), "torque|park", "pedal|pdl"),
    "gear": Clue((_GEAR,), never=r"\ben(bl|able)?\b"),
}
REPORTS = {
    "rear_left": Clue((_WHEEL_SPEED, r"\b(rl|lr|hl|re l|rear left)\b"), ("speed", "turn rate")),
    "rear_right": Clue((_WHEEL_SPEED, r"\b(rr|hr|re r|rear right)\b"), ("speed", "turn rate")),
    "steer": Clue((_STEER, _ANGLE), ("angle",), rf"{_RATE}|\bdes", r"\bact|lenkradwinkel"),
    "gear": Clue((_GEAR,), better=r"\bact"),
    "heading": Clue((r"heading|yaw angle|gierwinkel",), ("angle",), f"{_RATE}|gps|gnss"),
    "yaw_rate": Clue((r"yaw|gier",), ("turn rate",)),
}
ENABLE = Clue((r"\b(en|enbl|enable)\b",), never="ignore|joystick|aeb|limit")
OVERRIDE = Clue((r"override|ovrd|take ?over|driver activity",), never="ignore")
_GEAR_NAMES = {"park": "p|park(ing)?", "reverse": "r|rev(erse)?", "neutral": "n|neutral", "drive": "d|drive"}


class Guesser:
    def __init__(self, dbc: Dbc) -> None:
        self.fields: list[Field] = []
        self.flaws: list[str] = []
        for name in dbc.names:
            try:
                message = dbc.message(name)
            except BadInput as error:
                self.flaws.append(str(error))
                continue
            for signal in message.signals:
                with suppress(ArithmeticError, ValueError):  # an impossible factor or length
                    self.fields.append(Field(message, signal))
        self._sides = {side: [f for f in self.fields if _is_demand(f) == side] for side in (True, False)}

    def candidates(self, clue: Clue, demand: bool) -> list[Field]:
        """The likeliest first."""
        found = [field for field in self._sides[demand] if _fits(field, clue)]

        def rank(field: Field) -> tuple[bool, ...]:
            own = words(field.signal.name)
            return (
                bool(find_unit(field.signal.unit) or gear_values(field)),
                all(re.search(pattern, own) for pattern in clue.needs),
                bool(clue.better and re.search(clue.better, own)),
                bool(field.message.cycle_time),
            )

        return sorted(found, key=rank, reverse=True)

    def steering_torques(self) -> list[Field]:
        """The signals by which a car could be asked for a steering torque."""
        return [
            field
            for field in self.fields
            if is_torque(field.signal.name, field.signal.unit)
            and re.search(_STEER, words(field.name))
            and (_is_demand(field) or "offset" in words(field.name).split())
        ]

    def beside(self, field: Field, pattern: str) -> list[Field]:
        """The signals of the same message whose names match."""
        siblings = (other for other in self.fields if other.message is field.message)
        return [other for other in siblings if re.search(pattern, words(other.signal.name))]

    def sign_of(self, field: Field) -> Field | None:
        """The bit whose name is that of the signal with a word for "sign" put in."""
        own = words(field.signal.name).split()
        for bit in self.beside(field, r"\b(vz|sign)\b"):
            if [word for word in words(bit.signal.name).split() if word not in ("vz", "sign")] == own:
                return bit
        return None


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    return " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name)).lower()


def gear_values(field: Field) -> dict[str, float]:
    """The value of each gear that the DBC's value table names."""
    values: dict[str, float] = {}
    for raw, text in sorted((field.signal.choices or {}).items()):
        for gear, pattern in _GEAR_NAMES.items():
            if re.search(rf"(^|gear )({pattern})$", words(str(text))):
                values.setdefault(gear, field.value(raw))
    return values if {"reverse", "drive"} <= values.keys() else {}


def _is_demand(field: Field) -> bool:
    return bool(re.search(_DEMAND, words(field.name))) and not re.search(_REPORT, words(field.message.name))


def _fits(field: Field, clue: Clue) -> bool:
    whole, own = words(field.name), words(field.signal.name)
    if re.search(_NEVER, own) or (clue.never and re.search(clue.never, own)):
        return False
    unit = find_unit(field.signal.unit)
    if not clue.kinds:
        is_code = not unit and (field.signal.length > 1 or clue.needs != (_GEAR,))
        return is_code and all(re.search(pattern, own) for pattern in clue.needs)
    is_measure = unit.kind in clue.kinds if unit else not field.signal.unit and field.signal.length >= 8
    return is_measure and all(
        re.search(pattern, f"{whole} {unit.name}" if unit else own) for pattern in clue.needs
    )
