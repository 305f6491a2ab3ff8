"""Reading a run for calibration: its record, its bus log and its GNSS log, and nothing else."""

import math
from collections.abc import Iterator
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np

from vitl.bus.driver import Driver
from vitl.bus.frames import Frame
from vitl.bus.kit import Kit
from vitl.bus.logs import read_log
from vitl.bus.wiring import Wiring
from vitl.gnss.geodesy import SiteFrame
from vitl.gnss.nmea import read_fixes
from vitl.gnss.ports import is_recording
from vitl.gnss.quality import FIXED
from vitl.model.car import CarState
from vitl.model.errors import BadInput
from vitl.model.run import CAN_LOG, FLEXRAY_LOG, GNSS_LOG, load_record
from vitl.tuning.clocks import on_bus_clock
from vitl.tuning.series import MIN_SAMPLES, Demands, Fixes, Recording, Series

MAX_SILENCE = 60.0  # s between two frames of a run; after more, the time stamp is damaged
STALE_DEMAND = 0.1  # s without a valid demand, after which a kit acts on its own
NO_FIXES = Fixes(*np.empty((4, 0)))


def read_recording(folder: Path) -> tuple[Recording, str | None]:
    """The run, and why its fixes cannot be used, if so. Raises BadInput if the bus log cannot."""
    record = load_record(folder)
    # As in an evaluation, the record's own `antenna` holds, which is where a tester corrects it.
    record = record.model_copy(
        update={"profile": record.profile.model_copy(update={"antenna": record.antenna})}
    )
    wiring = Wiring.of(record.profile)
    path = folder / (FLEXRAY_LOG if wiring.flexray else CAN_LOG)
    traffic = _Traffic(wiring)
    for now, frames in groupby(_in_order(path), key=lambda entry: entry[0]):
        traffic.take(now, [frame for _, frame in frames])
    if min(len(traffic.demands), len(traffic.reports["rear_left"])) < MIN_SAMPLES:
        raise BadInput(f"{path}: holds too few valid demands and reports.")
    speed, steer, heading = (Series(*np.reshape(rows, (-1, 2)).T) for rows in traffic.reports.values())
    try:
        if is_recording(record.options.gnss):
            raise BadInput(f"{folder}: its receiver was a recorded file.")
        fixes, problem = _fixes(folder / GNSS_LOG, speed), None
    except BadInput as error:
        fixes, problem = NO_FIXES, str(error)
    demands = Demands(*np.transpose(traffic.demands))
    heading = Series(heading.t, np.unwrap(heading.value))
    return Recording(folder, record, demands, speed, steer, heading, np.array(traffic.lapses), fixes), problem


def _in_order(path: Path) -> Iterator[tuple[float, Frame]]:
    """The frames whose times fit between their neighbours', counted from the first."""
    first, last = None, -math.inf
    for (time, frame), (following, _) in pairwise(read_log(path)):
        if last <= time <= following <= time + MAX_SILENCE:
            first, last = time if first is None else first, time
            yield time - first, frame


class _Traffic:
    """Listens to both ends of a logged conversation. A report is noted when its own frame comes."""

    def __init__(self, wiring: Wiring) -> None:
        self.demands: list[tuple[float, float, float, float]] = []
        self.reports: dict[str, list[tuple[float, float]]] = {"rear_left": [], "steer": [], "heading": []}
        self.lapses: list[float] = []
        self._kit, self._driver = Kit(wiring), Driver(wiring)
        self._last_valid = -math.inf
        watches = {watch.layout.name: watch for watch in self._driver.reports.watches}
        self._watches = {
            key: watches[port.field.message.name] for key, port in wiring.report_ports if key in self.reports
        }

    def take(self, now: float, frames: list[Frame]) -> None:
        for frame in frames:
            self._kit.feed(frame, now)
            self._driver.feed(frame, now)
        if state := self._driver.state():
            self._note_reports(now, state)
            self._note_demand(now, state)
            if state.override or not state.enabled or now - self._last_valid > STALE_DEMAND:
                self.lapses.append(now)

    def _note_reports(self, now: float, state: CarState) -> None:
        direction = state.rolling or (state.gear.direction if state.gear else 0)
        values = {"rear_left": direction * state.speed, "steer": state.steer, "heading": state.heading or 0.0}
        for key, watch in self._watches.items():
            if watch.valid_at == now:
                self.reports[key].append((now, values[key]))

    def _note_demand(self, now: float, state: CarState) -> None:
        if self._kit.last_valid <= self._last_valid:
            return
        if self._kit.wiring.mode == "speed":
            self._kit.encode(state, now)  # which limit holds depends on the speed that the kit last reported
        if (demand := self._kit.demand()) and demand.enable:
            self._last_valid = self._kit.last_valid
            self.demands.append((now, demand.accel, demand.speed, demand.steer))


def _fixes(path: Path, speed: Series) -> Fixes:
    """Raises BadInput."""
    fixed = [fix for fix in read_fixes(path) if fix.quality == FIXED]
    if not fixed:
        raise BadInput(f"{path}: holds no RTK fixed position.")
    frame = SiteFrame.at(fixed[len(fixed) // 2])
    times, bearings = np.array([(fix.time, fix.heading_deg) for fix in fixed], dtype=float).T
    fixes = on_bus_clock(Fixes(times, *frame.track(fixed), frame.heading(bearings)), speed)
    if fixes is None:
        raise BadInput(f"{path}: shows no motion that matches the wheel speeds.")
    return fixes
