"""Our end of the bus: demands out, reports in."""

import math

from vitl.bus.frames import CAN_BEACON, Frame
from vitl.bus.inbox import Inbox, MessageHealth
from vitl.bus.outbox import Outbox
from vitl.bus.wiring import Wiring
from vitl.model.car import HOLD_DECEL, PERIOD, CarState, Demand

HOLD_TIME = 1.5 * PERIOD  # s after the last step of the enable sequence: two frames


class Driver:
    """One drive's traffic. It has no clock and no thread: nothing is sent unless `encode` is called."""

    def __init__(self, wiring: Wiring) -> None:
        self.wiring = wiring
        self.reports = Inbox(wiring.reports)
        self._outbox = Outbox(wiring.demands)
        self._state: CarState | None = None
        self._fault: str | None = None
        self._enabled_at: float | None = None
        self._rolling_since = math.inf
        self._has_obeyed = self._announced = self._overridden = False
        self._unsent = {layout.blank.id for layout in wiring.demands}
        # These could go on steering or braking against the driver, since nothing in them says "off".
        self._without_enable = {port.field.message.name for _, port in wiring.demand_ports}
        self._without_enable -= {switch.field.message.name for switch in wiring.demand_map.enable}
        self._sequence_time = max((switch.after for switch in wiring.demand_map.enable), default=0.0)
        motion = ("rear_left", "rear_right", "gear")
        names = {port.field.message.name for key, port in wiring.report_ports if key in motion}
        self._motion = [watch for watch in self.reports.watches if watch.layout.name in names]
        # Chance never takes all the reports at once, so that case can be answered a tick sooner.
        shortest = min(layout.timeout for layout in wiring.reports)
        self._silence = shortest - PERIOD if len(wiring.reports) > 1 else shortest

    def encode(self, demand: Demand, now: float) -> list[Frame]:
        """The frames of this tick. Raises ValueError for a demand that is not finite."""
        self._unsent.clear()
        switching = demand.enable != (self._enabled_at is not None)
        if switching:
            self._enabled_at = now if demand.enable else None
        if self._enabled_at is None:
            if not self.wiring.demand_map.enable:
                return []  # silence is the only way to let go of such a car
            enabled_for = -1.0
            demand = demand._replace(accel=min(demand.accel, 0.0), speed=0.0)
        else:
            enabled_for = now - self._enabled_at + 1e-6  # so that rounding delays no step by a tick
            if enabled_for < self._sequence_time + HOLD_TIME:
                demand = self._holding(demand)
        raw = self.wiring.demand_map.write(demand, enabled_for)
        self._outbox.muted = () if switching or demand.enable else self._without_enable
        return self._outbox.frames(raw, now, up_to_period=math.inf if switching else PERIOD)

    def feed(self, frame: Frame, now: float) -> None:
        """Take any frame from the bus. A foreign one is never decoded."""
        if frame.id in self.reports.by_id and self.reports.feed(frame, now):
            self._state = None
            self._overridden = self._overridden or bool(self.holding("override"))
        elif frame.id in self._unsent:
            for layout in self.wiring.demands:
                if layout.blank.id == frame.id and layout.carries(frame):
                    self._fault = self._fault or f"another node already sends {layout.name}"
        elif frame.data == CAN_BEACON.data:
            self._announced = True

    def state(self) -> CarState | None:
        """The newest valid reports, also after a fault. None until each has come.

        An override shows even if a later frame since the last call has taken it back.
        """
        if self._state is None and self.reports.complete:
            state = self.wiring.report_map.read(self.reports.raw)
            self._state = state._replace(override=True) if self._overridden else state
            self._overridden = False
        return self._state

    def fault(self, now: float) -> str | None:
        """Why the reports cannot be trusted. Call it each tick, after `feed`. A fault stays for good."""
        self._fault = self._fault or self.inspect(now) or self._reported_fault()
        return self._fault

    def trusted(self, now: float) -> bool:
        """Whether the wheel speeds and the gear are fresh and valid now, whatever has happened before."""
        return all(now - watch.valid_at <= watch.layout.timeout for watch in self._motion)

    def health(self, now: float) -> list[MessageHealth]:
        return [watch.health(now) for watch in self.reports.watches]

    def missing(self) -> list[str]:
        """The reports that have never been valid."""
        return [watch.layout.name for watch in self.reports.watches if watch.valid_at == -math.inf]

    @property
    def simulated(self) -> bool:
        """Whether the car says that it is a simulation."""
        return self._announced or bool(self.holding("simulated"))

    def holding(self, condition: str) -> list[str]:
        """The signals for which a condition of `[bus.report]` holds."""
        raw, flags = self.reports.raw, self.wiring.report_map.flags[condition]
        return [flag.field.signal.name for flag in flags if flag.field.name in raw and flag.read(raw)]

    def inspect(self, now: float) -> str | None:
        """Mark each report that is stale or frozen by now, and give the first problem of any."""
        watches, state = self.reports.watches, self.state()
        self._rolling_since = min(self._rolling_since, now) if state and state.speed else math.inf
        silent = now - max(watch.valid_at for watch in watches) > self._silence
        for watch in watches:
            age, must_change = now - watch.valid_at, watch.layout.options.must_change
            if (silent or age > watch.layout.timeout) and age < math.inf:
                watch.latch("stale", f"no valid frame for {age * 1000:.0f} ms")
            if must_change and now - max(watch.changed_at, self._rolling_since) > must_change:
                watch.latch("frozen", "its bytes stay the same while the car rolls")
        return next((f"the report {watch.problem}" for watch in watches if watch.problem), None)

    def _reported_fault(self) -> str | None:
        """A kit may report a fault merely because no demands come, so it counts once it has obeyed."""
        state = self.state()
        self._has_obeyed |= self._enabled_at is not None and state is not None and state.enabled
        signals = self.holding("fault") if self._has_obeyed else []
        return f"the car reports a fault: {', '.join(signals)}" if signals else None

    def _holding(self, demand: Demand) -> Demand:
        """Brakes on, and the wheels and the gear as they are."""
        state = self.state()
        steer, gear = (state.steer, state.gear or demand.gear) if state else (demand.steer, demand.gear)
        return Demand(min(demand.accel, -HOLD_DECEL), 0.0, steer, gear)
