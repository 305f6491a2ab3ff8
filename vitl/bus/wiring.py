"""A profile checked against its DBC: all that is needed to talk to its car."""

import os
from functools import cache, lru_cache
from itertools import combinations
from pathlib import Path

from vitl.bus.binder import Binder
from vitl.bus.dbc import Dbc
from vitl.bus.demands import DemandMap
from vitl.bus.layout import Layout
from vitl.bus.ports import Measure, Raw
from vitl.bus.reports import ReportMap
from vitl.model.car import PERIOD
from vitl.model.documents import Document, read_toml
from vitl.model.errors import BadInput
from vitl.model.profile import Profile
from vitl.model.signal_map import OWN_DBC, MessageOptions, SignalMap
from vitl.model.storage import shipped
from vitl.model.text import printable
from vitl.model.validation import validate

DEADLINE = 0.1  # s within which a fault should be answered
_BEARING_ON_THE_BUS = {*Profile.model_fields} - {"dynamics", "antenna", "gnss"}


class Wiring:
    """Holds no state of a drive, so that many drives can share it."""

    def __init__(self, profile: Profile, dbc: Dbc | None = None) -> None:
        """Give `dbc` where the profile's has been read already. Raises BadInput, with every mistake."""
        self.dbc_path = _dbc_path(profile)
        self._name = profile.name
        if not os.path.exists(self.dbc_path):
            raise self._refusal([f"bus.dbc: {self.dbc_path} does not exist. Put your copy of the DBC there."])
        dbc = dbc or Dbc(self.dbc_path)
        bus = self._complete(profile.bus or SignalMap(), dbc)
        assert bus.demand and bus.report
        self.mode, self.flexray, self.on_timeout = bus.mode, bus.flexray, (bus.on_timeout or "").strip()
        self.has_gear_demand = bus.demand.gear is not None

        mistakes: list[str] = []
        if not self.on_timeout:
            mistakes.append("bus.on_timeout: is missing. Say in words what the car does when demands stop.")
        sending, reading = Binder(dbc, bus, "demand", mistakes), Binder(dbc, bus, "report", mistakes)
        self.demand_map = DemandMap(sending, bus.demand, profile)
        self.report_map = ReportMap(reading, bus.report, profile)
        options = _message_options(sending)
        self.demands = _layouts(sending, options, self.demand_map.constants)
        self.reports = _layouts(reading, options, {})
        self.demand_ports, self.report_ports = sending.ports, reading.ports
        mistakes += _double_uses(sending) + _double_uses(reading) + _clashes(self.demands + self.reports)
        if mistakes:
            raise self._refusal(mistakes)
        self.needs_fd = any(layout.blank.fd for layout in self.demands + self.reports)
        self.warnings = _weaknesses(bus, self.reports) + self._oddities(set(options))

    @staticmethod
    def of(profile: Profile) -> "Wiring":
        """The profile's wiring, kept for as long as its DBC stays the same. Raises BadInput."""
        try:
            status = _dbc_path(profile).stat()
        except OSError:
            return Wiring(profile)
        return _kept(profile.model_dump_json(include=_BEARING_ON_THE_BUS), status.st_mtime_ns, status.st_size)

    def _complete(self, bus: SignalMap, dbc: Dbc) -> SignalMap:
        """The map, with that of vitl's own DBC where it names no signals."""
        if bus.demand and bus.report:
            return bus
        own = _own_map()
        if not {name.lower() for name in own.message} <= {name.lower() for name in dbc.names}:
            raise self._refusal(
                [f"bus: needs [bus.demand] and [bus.report]. Draft them: vitl init --dbc {self.dbc_path}"]
            )
        keys = ("on_timeout", "steering_ratio", "pedals", "demand", "report")
        message = {name.lower(): options for name, options in own.message.items()}
        for name, options in bus.message.items():
            given = {key: value for key, value in options if value}
            message[name.lower()] = message.get(name.lower(), options).model_copy(update=given)
        filled = {key: getattr(bus, key) or getattr(own, key) for key in keys}
        return bus.model_copy(update={**filled, "message": message})

    def _oddities(self, configured: set[str]) -> list[str]:
        warnings = []
        moving = {port.field.message.name for _, port in self.demand_ports if isinstance(port, Measure)}
        if slow := [d.name for d in self.demands if d.name in moving and d.period > PERIOD]:
            warnings.append(f"A stop may wait a whole period for these slow demands: {', '.join(slow)}.")
        if idle := sorted(configured - {layout.name for layout in self.demands + self.reports}):
            warnings.append(f"Neither sent nor read, as no signal is mapped or constant: {', '.join(idle)}.")
        return warnings

    def _refusal(self, mistakes: list[str]) -> BadInput:
        head = f"The profile {self._name or 'of this vehicle'} does not fit {self.dbc_path.name}:"
        return BadInput("\n  ".join([printable(head), *dict.fromkeys(mistakes)]))


@lru_cache(maxsize=32)
def _kept(profile_json: str, *dbc_version: int) -> Wiring:
    return Wiring(Profile.model_validate_json(profile_json))


@cache
def _own_map() -> SignalMap:
    document = read_toml(shipped("dbc/vitl.toml"))
    return validate(SignalMap, Document(document.path, document.table["bus"]))


def _dbc_path(profile: Profile) -> Path:
    return Path(profile.bus.dbc) if profile.bus and profile.bus.dbc != OWN_DBC else shipped(f"dbc/{OWN_DBC}")


def _message_options(binder: Binder) -> dict[str, MessageOptions]:
    found = {}
    for name, options in binder.bus.message.items():
        with binder.at(f"message.{name}"):
            spelling = binder.dbc.message(name).name
            if spelling in found:
                raise BadInput("is given twice, in different letter case. Keep one")
            found[spelling] = options
    for name in binder.bus.flexray.slots if binder.bus.flexray else ():
        with binder.at(f"flexray.slots.{name}"):
            binder.dbc.message(name)
    return found


def _layouts(binder: Binder, options: dict[str, MessageOptions], constants: Raw) -> list[Layout]:
    layouts = []
    for name, message in {field.message.name: field.message for field in binder.fields.values()}.items():
        with binder.at(f"message.{name}"):
            layouts.append(Layout(binder, message, options.get(name, MessageOptions()), constants))
    return layouts


def _double_uses(binder: Binder) -> list[str]:
    """A demand's signal has one meaning. A report's may have several, but not as counter or checksum."""
    return [
        f"bus.{binder.table}: {name} serves as both {uses[0]} and {uses[-1]}. Give each its own signal."
        for name, uses in binder.uses.items()
        if len(uses) > 1 and (binder.table == "demand" or {"counter", "checksum"} & set(uses))
    ]


def _clashes(layouts: list[Layout]) -> list[str]:
    mistakes = []
    for a, b in combinations(layouts, 2):
        if a.name == b.name:
            mistakes.append(f"bus: {a.name} holds both a demand and a report. Only one end can send it.")
        elif a.blank.id == b.blank.id and (a.carries(b.blank) or b.carries(a.blank)):
            place = "slot in the same cycle" if a.blank.channel else "id"
            mistakes.append(f"bus: {a.name} and {b.name} have the same {place}. Give each its own.")
    return mistakes


def _weaknesses(bus: SignalMap, reports: list[Layout]) -> list[str]:
    """What this map leaves vitl unable to notice."""
    warnings = []
    if bus.draft:
        warnings.append("The signal map is a draft. Check each line, then delete draft = true.")
    if bus.report and not bus.report.override:
        warnings.append("No override signal is mapped: vitl cannot tell when the driver takes over.")
    if bus.mode == "speed" and bus.demand and not bus.demand.decel_limit:
        warnings.append("No decel_limit is mapped: the car decides how hard an emergency stop brakes.")
    if slow := [f"{r.name} {r.timeout * 1000:.0f} ms" for r in reports if r.timeout > DEADLINE]:
        warnings.append(f"If one of these reports alone stops, it takes longer to notice: {', '.join(slow)}.")
    if blind := [r.name for r in reports if not (r.counter or r.options.must_change)]:
        warnings.append(
            f"Without a counter, vitl cannot tell if one of these alone freezes: {', '.join(blind)}."
        )
    return warnings
