"""The car's end of the bus, for the simulated car and for reading demands back from a log."""

import math

from vitl.bus.frames import CAN_BEACON, FLEXRAY_BEACON, Frame
from vitl.bus.inbox import Inbox
from vitl.bus.outbox import Outbox
from vitl.bus.wiring import Wiring
from vitl.model.car import PERIOD, CarState, Demand, Gear


class Kit:
    """It ignores a demand whose length, checksum, counter or mode is wrong."""

    def __init__(self, wiring: Wiring, announce: bool = False) -> None:
        """With `announce`, a frame of its own says that the car is simulated, unless a report does."""
        self.wiring = wiring
        self._inbox = Inbox(wiring.demands)
        self._outbox = Outbox(wiring.reports)
        beacon = FLEXRAY_BEACON if wiring.flexray else CAN_BEACON
        self._beacons = [beacon] if announce and not wiring.report_map.flags["simulated"] else []
        self._gear, self._speed, self._direction = Gear.PARK, 0.0, 1
        # A kit with an enable sequence obeys only after a rising edge, at first and after each drop-out.
        self._edges = [switch for switch in wiring.demand_map.enable if switch.after]
        self._awaiting_off, self._obeying = self._edges, False

    def feed(self, frame: Frame, now: float) -> None:
        if self._inbox.feed(frame, now) and self._awaiting_off:
            raw = self._inbox.raw
            self._awaiting_off = [s for s in self._awaiting_off if s.field.name not in raw or s.read(raw)]

    def demand(self) -> Demand | None:
        """The newest valid demand; None until each message has come.

        In speed mode, `accel` is the limit, a magnitude, toward that speed from the one last reported.
        Where the map has no gear demand, `gear` is the one last reported.
        """
        demands, raw = self.wiring.demand_map, self._inbox.raw
        if not (self._inbox.complete and demands.selection.items() <= raw.items()):
            return None
        demand = demands.read(raw, self._gear, self._speed)
        return demand._replace(enable=False) if self._awaiting_off else demand

    @property
    def last_valid(self) -> float:
        """When the whole demand was last valid; -inf before. A slow message is allowed its periods."""
        watches = self._inbox.watches
        allowed = min(w.valid_at + 4 * max(w.layout.period - PERIOD, 0) for w in watches)
        return min(allowed, max((w.valid_at for w in watches), default=-math.inf))

    def encode(self, state: CarState, now: float, corrupt: bool = False) -> list[Frame]:
        """The reports that are due. `corrupt` spoils each checksum, or the length where there is none."""
        self._gear, self._speed = state.gear or self._gear, state.speed
        if self._obeying and not state.enabled:
            self._awaiting_off = self._edges
        self._obeying = state.enabled
        self._direction = state.rolling or self._gear.direction or self._direction
        raw = self.wiring.report_map.write(state, self._direction)
        return self._beacons + self._outbox.frames(raw, now, corrupt=corrupt)
