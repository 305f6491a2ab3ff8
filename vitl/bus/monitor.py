"""Listening to a bus, or to its log, and judging what is heard against a profile. Nothing is sent."""

import math
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from vitl.bus.driver import Driver
from vitl.bus.frames import Frame
from vitl.bus.inbox import Inbox, MessageHealth
from vitl.bus.link import LinkOptions, open_link
from vitl.bus.logs import read_log
from vitl.bus.ports import Flag, Measure, Port, Raw
from vitl.bus.wiring import Wiring
from vitl.model.errors import BadInput, LinkError
from vitl.model.profile import Profile

POLL_TIME = 0.005  # s between reads of a live bus
SETTLE_TIME = 0.1  # s: what an adapter has buffered before would spoil the rates
UPDATE_TIME = 0.2  # s between live updates
SLOW = 0.8  # of the expected rate, under which a report earns a warning


class Reading(NamedTuple):
    """One mapped signal. Values are in SI units, and None where no valid frame came."""

    role: str  # its key in the profile, such as report.steer
    signal: str
    unit: str
    value: float | bool | str | None
    least: float | None
    most: float | None
    message: MessageHealth


@dataclass(frozen=True)
class BusCheck:
    source: str | None  # None where only the profile was checked
    dbc: Path
    mode: str
    on_timeout: str
    simulated: bool
    frames: int
    foreign: int  # frames of messages that are not mapped
    garbled: int
    readings: list[Reading]
    problems: list[str]  # each would refuse or stop a drive
    warnings: list[str]

    @property
    def ok(self) -> bool:
        return not self.problems

    def as_json(self) -> dict[str, Any]:
        signals = [{**reading._asdict(), "message": reading.message._asdict()} for reading in self.readings]
        table = {key: value for key, value in vars(self).items() if key != "readings"}
        return {"ok": self.ok, **table, "dbc": str(self.dbc), "signals": signals}


class Monitor:
    def __init__(self, wiring: Wiring, source: str | None, live: bool = False) -> None:
        self._wiring, self._source, self._live = wiring, source, live
        self.driver = Driver(wiring)
        self._inboxes = {"report": self.driver.reports, "demand": Inbox(wiring.demands)}
        self._ports = {"report": wiring.report_ports, "demand": wiring.demand_ports}
        self._spans: dict[tuple[str, str], tuple[float, float]] = {}
        self.frames = self._foreign = 0

    def feed(self, frame: Frame, now: float) -> None:
        self.frames += 1
        for side, inbox in self._inboxes.items():
            if any(watch.layout.carries(frame) for watch in inbox.by_id.get(frame.id, ())):
                (self.driver if side == "report" else inbox).feed(frame, now)
                self._widen_spans(side)
                return
        self.driver.feed(frame, now)  # it may be the simulated car's beacon
        self._foreign += 1

    def result(self, now: float, garbled: int = 0, failure: str | None = None) -> BusCheck:
        wiring, driver = self._wiring, self.driver
        driver.inspect(now)
        readings = [reading for side in self._inboxes for reading in self._readings(side, now)]
        problems = [failure] if failure else []
        warnings = list(wiring.warnings)
        if self._source:
            problems += self._problems(now)
            warnings += self._warnings(now, garbled)
        counts = self.frames, self._foreign, garbled
        facts = wiring.dbc_path, wiring.mode, wiring.on_timeout, driver.simulated
        return BusCheck(self._source, *facts, *counts, readings, problems, warnings)

    def _span(self, side: str, key: str) -> tuple[float | None, float | None]:
        return self._spans.get((side, key), (None, None))

    def _widen_spans(self, side: str) -> None:
        for key, port in self._ports[side]:
            if isinstance(value := _value(port, self._inboxes[side].raw), float):
                least, most = self._spans.get((side, key), (math.inf, -math.inf))
                self._spans[side, key] = min(least, value), max(most, value)

    def _readings(self, side: str, now: float) -> list[Reading]:
        inbox = self._inboxes[side]
        health = {watch.layout.name: watch.health(now) for watch in inbox.watches}
        return [
            Reading(
                f"{side}.{key}",
                port.field.name,
                port.unit if isinstance(port, Measure) else "",
                _value(port, inbox.raw),
                *self._span(side, key),
                health[port.field.message.name],
            )
            for key, port in self._ports[side]
        ]

    def _problems(self, now: float) -> list[str]:
        if not self.frames:
            return [f"{self._source}: no frame came. Check the channel, the bitrate and that the car is on."]
        problems = []
        for health in self.driver.health(now):
            if health.problem:
                problems.append(f"The report {health.problem}.")
            elif health.age is None:
                fix = (
                    "Check its options" if health.frames else "Is this the right bus, and the right profile?"
                )
                problems.append(f"The report {health.name} (0x{health.id:X}) never came valid. {fix}")
        return problems

    def _warnings(self, now: float, garbled: int) -> list[str]:
        warnings = [
            f"{h.name} comes at {h.rate:.1f} Hz, not {1 / h.period:.1f}. If that is right, give its period."
            for h in self.driver.health(now)
            if h.rate and h.rate * h.period < SLOW and not h.problem
        ]
        for key, meaning in (
            ("fault", "reports a fault"),
            ("override", "says that the driver has taken over"),
        ):
            if signals := self.driver.holding(key):
                warnings.append(f"The car {meaning}: {', '.join(signals)}.")
        for watch in self._inboxes["demand"].watches:
            if watch.problem:
                warnings.append(f"The demand {watch.problem}.")
        heard = [watch.layout.name for watch in self._inboxes["demand"].watches if watch.health(now).frames]
        if heard and self._live:
            warnings.append(f"Another node sends {', '.join(heard)}. No drive can start while it does.")
        if (state := self.driver.state()) and state.gear is None:
            warnings.append(
                "The gear's code is not in the gear table. Unless it is changing, mend the table."
            )
        if garbled:
            warnings.append(
                f"{garbled} lines or frames were garbled. Check the bitrate, wiring and termination."
            )
        return warnings


def _value(port: Port, raw: Raw) -> float | bool | str | None:
    if port.field.name not in raw:
        return None
    if isinstance(port, Measure):
        return None if port.sign and port.sign.field.name not in raw else float(port.read(raw))
    if isinstance(port, Flag):
        return port.read(raw)
    gear = port.read(raw)
    return gear.value if gear else f"code {port.field.value(raw[port.field.name]):g}"


def check_profile(profile: Profile) -> BusCheck:
    """The profile against its DBC, with no bus. Raises BadInput."""
    return Monitor(Wiring.of(profile), None).result(0.0)


def check_log(path: Path, profile: Profile) -> BusCheck:
    """Raises BadInput."""
    monitor, now = Monitor(Wiring.of(profile), str(path)), -math.inf
    for stamp, frame in read_log(path):
        if stamp > now:
            monitor.driver.inspect(stamp - POLL_TIME)  # as a live check would have, just before this frame
            now = stamp
        monitor.feed(frame, now)
    if not monitor.frames:
        raise BadInput(f"{path}: holds no frames. Name a candump -L log, an .asc, .blf or .trc, or a pcap.")
    return monitor.result(now)


def check_link(
    options: LinkOptions, profile: Profile, seconds: float, show: Callable[[BusCheck], None] | None = None
) -> BusCheck:
    """Listen for so long, or until Ctrl-C, and call `show` with the result so far. Raises BadInput."""
    monitor = Monitor(Wiring.of(profile), str(options), live=True)
    with closing(open_link(options, profile, listen_only=True)) as link:
        failure, now, next_update = None, 0.0, 0.0
        try:
            time.sleep(SETTLE_TIME)
            link.receive()
            start = time.monotonic()
            while now < seconds:
                time.sleep(POLL_TIME)
                now = time.monotonic() - start
                for frame in link.receive():
                    monitor.feed(frame, now)
                monitor.driver.inspect(now)
                if show and now >= next_update:
                    show(monitor.result(now))
                    next_update = now + UPDATE_TIME
        except KeyboardInterrupt:
            pass
        except LinkError as error:
            failure = str(error)
        return monitor.result(now, link.garbled, failure)
