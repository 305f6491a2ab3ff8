"""A first profile for a DBC, to be gone through by someone who knows the car."""

import json
import textwrap
import tomllib
from collections import Counter
from pathlib import Path

from vitl.bus.binder import TORQUE_ONLY
from vitl.bus.dbc import Dbc
from vitl.bus.demands import NEEDED
from vitl.bus.guess import DEMANDS, ENABLE, OVERRIDE, REPORTS, Guesser, gear_values
from vitl.bus.ports import Field
from vitl.bus.units import find_unit
from vitl.bus.wiring import Wiring
from vitl.model.car import PERIOD
from vitl.model.errors import BadInput
from vitl.model.profile import Profile
from vitl.model.profile_file import path_from
from vitl.model.storage import shipped
from vitl.model.text import printable, read_text
from vitl.model.vehicle import Vehicle

KITS = ("new_eagle", "pix")
OTHERS_SHOWN = 3
MAX_TEXT = 4_000_000  # characters of messages to guess from: some 30,000 signals, and half a minute
_DRAFT = (
    "draft = true   # vitl sends nothing to a car while this line is here. Check every line, then delete it"
)
_OPTIONAL = ("heading", "yaw_rate")


def draft_profile(dbc: Path, vehicle: Vehicle, folder: Path) -> str:
    """The text of a profile that is to be saved in `folder`.

    Raises BadInput for a file that is no DBC, and for a car that steers by torque alone.
    """
    database = Dbc(dbc)
    sizes = "".join(f"{key} = {value:g}\n" for key, value in vehicle)
    head = (
        f"# Metres; front and rear run from the rear axle to the bumpers. Measure your car.\n{sizes}\n[bus]\n"
    )
    head += f"dbc = {json.dumps(path_from(folder, str(dbc.absolute())), ensure_ascii=False)}\n"
    if not _mistakes(head, database):
        return f"# This DBC has vitl's own messages, so it needs no signal map.\n\n{head}"
    for kit in KITS:
        text = read_text(shipped(f"examples/profiles/{kit}.toml"))
        draft = f"{head}{_DRAFT}\n{_after_dbc(text)}"
        if not _mistakes(draft, database):
            return text.partition("\n\n")[0] + f"\n\n{draft}"
    draft = f"{head}{_DRAFT}\n" + "\n".join(_Draft(database).lines()) + "\n"
    notes = ["Guessed from the names and units in the DBC. Any line may be wrong."]
    for mistake in _mistakes(draft, database):
        notes += textwrap.wrap(printable(mistake), 106, initial_indent="TO DO ", subsequent_indent="      ")
    return "".join(f"# {note}\n" for note in notes) + f"\n{draft}"


def _after_dbc(profile: str) -> str:
    return profile.partition("\ndbc = ")[2].partition("\n")[2]


def _mistakes(text: str, dbc: Dbc) -> list[str]:
    table = tomllib.loads(text)
    table["bus"]["dbc"] = str(dbc.path.absolute())
    try:
        Wiring(Profile.model_validate(table), dbc)
    except BadInput as error:
        return [line.strip() for line in str(error).split("\n")[1:]]
    return []


class _Draft:
    def __init__(self, dbc: Dbc) -> None:
        if dbc.text_size > MAX_TEXT:
            raise BadInput(
                f"{dbc.path}: too large to draft from, with over {MAX_TEXT / 1e6:g} MB of messages. "
                "Delete those that do not bear on driving, or write the signal map by hand."
            )
        self._guesser = guesser = Guesser(dbc)
        self._demands = {key: guesser.candidates(clue, demand=True) for key, clue in DEMANDS.items()}
        self._reports = {key: guesser.candidates(clue, demand=False) for key, clue in REPORTS.items()}
        self._homes = Counter(field.signal.name.lower() for field in guesser.fields)
        self._used: dict[str, Field] = {}  # one signal of each message that the draft names
        if guesser.flaws and not guesser.fields:
            raise BadInput(guesser.flaws[0])
        if not self._demands["steer"] and (torques := guesser.steering_torques()):
            raise BadInput(f"{dbc.path}: steers by torque only ({torques[0].name}): {TORQUE_ONLY}.")

    def lines(self) -> list[str]:
        mode = next((m for m, keys in NEEDED.items() if all(self._demands[key] for key in keys)), "accel")
        demands = [self._entry(key, self._demands[key]) for key in ("steer", *NEEDED[mode])]
        limits = [key for key in ("accel_limit", "decel_limit") if mode == "speed" and self._demands[key]]
        demands += [self._entry(key, self._demands[key]) for key in limits]
        if self._demands["gear"]:
            demands.append(self._entry("gear", self._demands["gear"]))
        else:
            demands.append("# No gear demand was found, so the driver is asked to shift at each cusp.")
        sent = set(self._used)
        enables = [f for f in self._guesser.candidates(ENABLE, demand=True) if f.message.name in sent]
        demands.append(self._flags("enable", enables, "without it, vitl lets go by falling silent"))
        reports = [
            self._entry(key, found) for key, found in self._reports.items() if found or key not in _OPTIONAL
        ]
        overrides = self._guesser.candidates(OVERRIDE, demand=False)[:OTHERS_SHOWN]
        reports.append(self._flags("override", overrides, "without it, vitl cannot tell that you took over"))
        return [
            *self._settings(mode),
            "\n[bus.demand]",
            *demands,
            "\n[bus.report]",
            *reports,
            "\n[bus.constants]   # Signal = value, for what else the car needs in the demand messages",
            *(line for name, field in self._used.items() for line in self._message(field, name in sent)),
        ]

    def _settings(self, mode: str) -> list[str]:
        lines = [
            f'mode = "{mode}"   # accel, speed or pedal',
            'on_timeout = "UNKNOWN: the car may creep on."   # what it does when demands stop; ask its maker',
            "steering_ratio = 16   # a guess: the steering signals' angle over that of the road wheels",
        ]
        units = [find_unit(field.signal.unit) for field in self._reports["rear_left"][:1]]
        if any(unit and unit.kind == "turn rate" for unit in units):
            lines.append("wheel_radius = 0.35   # a guess, in metres")
        if mode == "pedal":
            lines.append("pedals = [[-6, -60], [0, 0], [1.5, 25]]   # a guess: m/s² and %; negative brakes")
        return lines

    def _name(self, field: Field) -> str:
        return field.name if self._homes[field.signal.name.lower()] > 1 else field.signal.name

    def _entry(self, key: str, candidates: list[Field]) -> str:
        keys, remarks = "", []
        if key == "gear":
            values = gear_values(candidates[0]) if candidates else {}
            if "park" not in values or len(set(values.values())) < len(values):
                values = {"park": 1, "reverse": 2, "neutral": 3, "drive": 4}
                remarks.append("the values are a guess")
            keys = "".join(f", {gear} = {value:g}" for gear, value in values.items())
        if not candidates:
            return f'{key} = {{ signal = "UNKNOWN"{keys} }}   # nothing likely was found'
        field, *others = candidates
        self._used.setdefault(field.message.name, field)
        if sign := self._guesser.sign_of(field):
            keys += f', sign = "{self._name(sign)}"'
        if others:
            remarks.append("or " + ", ".join(map(self._name, others[:OTHERS_SHOWN])))
        value = f'{{ signal = "{self._name(field)}"{keys} }}' if keys else f'"{self._name(field)}"'
        return f"{key} = {value}" + (f"   # {'; '.join(remarks)}" if remarks else "")

    def _flags(self, key: str, fields: list[Field], cost: str) -> str:
        for field in fields:
            self._used.setdefault(field.message.name, field)
        names = json.dumps([self._name(field) for field in fields], ensure_ascii=False)
        return f"{key} = {names}" + ("" if fields else f"   # none was found: {cost}")

    def _message(self, field: Field, sent: bool) -> list[str]:
        lines = []
        if sent and 0 < (field.message.cycle_time or 0) < PERIOD * 1000:
            lines.append(f"period = {PERIOD}   # the DBC asks for {field.message.cycle_time} ms")
        for counter in self._guesser.beside(field, r"\b(counter|cntr?|bz|alive)$")[:1]:
            lines.append(f'counter = "{counter.signal.name}"')
        for checksum in self._guesser.beside(field, r"check ?sum|\b(crc|chk|chksm)\b")[:1]:
            lines.append(
                f'# checksum = {{ signal = "{checksum.signal.name}", kind = "j1850" }}'
                "   # a DBC does not state the rule"
            )
        name = field.message.name if field.name.isascii() else f'"{field.message.name}"'
        return [f"\n[bus.message.{name}]", *lines] if lines else []
