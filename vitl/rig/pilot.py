"""What to demand on each tick: a rest, the controller's wish as the supervisor allows it, and the ending."""

import math

from vitl.control import Controller
from vitl.model.car import CarState, Command, Demand, Gear, Reference
from vitl.model.errors import VitlError
from vitl.model.plan import Plan
from vitl.model.pose import Pose
from vitl.model.profile import Profile
from vitl.model.run import REST_TIME, ControlRow
from vitl.rig.clock import Clock
from vitl.rig.ending import Ending
from vitl.rig.fixes import Seen
from vitl.rig.stop import Cause, Stop
from vitl.rig.supervisor import Supervisor
from vitl.rig.watches import STILL

CONTROLLER_TIME = 0.07  # s after which a controller counts as hung: the brake still beats a kit's timeout


class Pilot:
    """Made at the first reports. `steer` may raise anything; `finish` never depends on what it calls."""

    def __init__(
        self, plan: Plan, profile: Profile, controller: Controller, supervisor: Supervisor, clock: Clock
    ) -> None:
        self.supervisor = supervisor
        self.ending: Ending | None = None
        self._profile, self._controller, self._clock = profile, controller, clock
        self._last = clock.now()
        self._rest_until = self._last + REST_TIME
        reference = Reference(0, 0.0, plan.path.pose(0), 0.0, 0.0)
        self._command = Command(supervisor.hold(), reference, supervisor.corridor.pose, 0.0)

    @property
    def phase(self) -> str:
        if self.supervisor.stop:
            return "stop"
        return "hold" if self._command.done else "rest" if self._last < self._rest_until else "drive"

    @property
    def let_go(self) -> bool:
        """Whether the car is its driver's again. Nothing that happens then is a fault of the run."""
        return self.ending is not None and self.ending.let_go

    def steer(self, now: float, state: CarState, seen: Seen) -> Demand | None:
        """Judge the reports, and drive. None once the path is done. Raises Stop."""
        supervisor, dt, self._last = self.supervisor, now - self._last, now
        supervisor.watch(now, dt, state, seen)
        if self.phase == "rest":
            return supervisor.hold()
        if self.phase == "drive":
            shown = state if supervisor.gears.engaged else state._replace(gear=None)
            try:
                with self._clock.deadline(CONTROLLER_TIME):
                    self._command = self._controller.step(now, shown, seen.sightings)
            except VitlError as refusal:
                raise Stop(Cause.CONTROLLER, str(refusal)) from None
        return None if self._command.done else supervisor.limit(self._command.demand, state)

    def finish(self, now: float, state: CarState, sound: bool, moved: bool, taken_over: bool) -> Demand:
        """Brake, park and let go. `sound`: the reports of speed and gear can be believed right now."""
        stop = self.supervisor.stop
        doubted = stop is not None and stop.cause is Cause.REPORTS
        self.ending = self.ending or Ending(self._profile, now, state.speed, moved, doubted)
        if sound and not state.enabled:
            self.supervisor.leave_steering(state)
        self.ending.update(now, state if sound else None, taken_over)
        demand = self.supervisor.hold(self.ending.park)
        return demand._replace(enable=not self.ending.let_go)

    def row(self, t: float, state: CarState, demand: Demand, fix_time: float | None) -> ControlRow:
        reference, estimate = self._command.reference, self._command.estimate
        if self.supervisor.stop:
            estimate = Pose(math.nan, math.nan, math.nan)  # the controller is no longer asked
        backward = (state.rolling or (state.gear or demand.gear).direction) < 0 and state.speed >= STILL
        return ControlRow(
            t,
            self.phase,
            reference.segment,
            reference.s,
            *reference.pose,
            reference.speed,
            reference.steer,
            *estimate,
            -state.speed if backward else state.speed,
            state.steer,
            state.gear.value if state.gear else "",
            demand.accel,
            -demand.speed if demand.gear is Gear.REVERSE and demand.speed else demand.speed,
            demand.steer,
            demand.gear.value,
            fix_time,
        )
