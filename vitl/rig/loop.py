"""The 50 Hz loop: listen, judge, decide, send, record. It never asks which link it has."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from vitl.bus.driver import Driver
from vitl.bus.frames import Frame
from vitl.control import make_controller
from vitl.model.car import PERIOD, CarState, Demand, Gear
from vitl.model.errors import VitlError
from vitl.model.run import ControlRow
from vitl.rig.fixes import Fixes, Seen
from vitl.rig.job import Job, Rig
from vitl.rig.operator import Status
from vitl.rig.pilot import Pilot
from vitl.rig.preflight import REPORTS_TIMEOUT, link_health, unfit
from vitl.rig.recorder import Recorder
from vitl.rig.stop import Cause, Stop
from vitl.rig.supervisor import Supervisor
from vitl.rig.timing import Tally
from vitl.rig.watches import STILL

MAX_GAP = 0.1  # s from one demand to the next: a kit's usual timeout
LINK_LOST = 10.0  # s in which every send failed: there is no brake demand left to hold
LONG_GAP = 2.0  # s without demands, in which a driver may have taken the car
WAKING = 0.3  # s after such a gap until the frames that waited in buffers are gone, and have gone stale
STATUS_TICKS = 10  # between two updates for the operator
_PREFIX = {Cause.LINK: "The link failed", Cause.ERROR: "An unexpected error"}


class Loop:
    """One run, whose time counts from `origin` on the rig's clock. Raises BadInput."""

    def __init__(self, job: Job, rig: Rig, origin: float) -> None:
        self.stop: Stop | None = None
        self.tally = Tally()
        self.driver = Driver(rig.wiring)
        self.fixes = Fixes(rig.receiver, job.plan.scene, job.profile, job.options.feedback == "gnss")
        self._job, self._rig, self._origin = job, rig, origin
        self._controller = make_controller(job.options.controller, job.plan.path, job.profile, job.start)
        self._supervisor = Supervisor(
            job.plan, job.profile, job.start or job.plan.path.pose(0), not rig.wiring.has_gear_demand
        )
        self._pilot: Pilot | None = None  # from the first sound reports on; nothing is sent before them
        self._state: CarState | None = None
        self._sound = self._overridden = self._driven_away = False
        self._woke: float | None = None  # after a long gap, until the car has been seen again
        self._last_tick = self._last_sent = origin
        self._warnings: list[str] = []

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.fixes.warnings.values(), *self._warnings)

    def run(self, recorder: Recorder | None, epoch: float, on_overdue: Callable[[], None]) -> None:
        """Tick until the car is safe. `on_overdue` is called once, if that takes the driver's word."""
        clock, slot, asked = self._rig.clock, 0, False
        shown: ControlRow | None = None
        began = self._last_tick = self._last_sent = clock.now()
        while not self._over():
            due = began + slot * PERIOD
            clock.sleep_until(due)
            now = clock.now()
            heard = self._listen(now)
            demand = self._decide(now, recorder.fault if recorder else None)
            sent = self._send(demand, now) if demand else []
            self._last_tick = now
            with self._latching(Cause.ERROR):
                row = self._row(now, demand)
                if recorder:
                    recorder.tick(epoch + now - self._origin, heard + sent, row)
                if self._overdue() and not asked:
                    asked = True
                    on_overdue()
                if (shown := row or shown) and self.tally.ticks % STATUS_TICKS == 0:
                    self._rig.operator.status = self._status(now, shown)
            done = clock.now()
            self.tally.tick(now - self._origin, now - due, done - now)
            # A tick that was missed is dropped, never made up for in a burst.
            slot = max(slot + 1, math.ceil((done - began) / PERIOD - 0.5))

    @contextmanager
    def _latching(self, cause: Cause) -> Iterator[None]:
        """Whatever goes wrong in the block stops the car, and the tick goes on."""
        try:
            yield
        except Stop as stop:
            self._latch(stop)
        except (Exception, SystemExit) as error:
            text = str(error) if isinstance(error, VitlError) else f"{type(error).__name__}: {error}"
            self._latch(Stop(cause, f"{_PREFIX[cause]}: {text.rstrip('.')}."))

    def _latch(self, stop: Stop) -> None:
        if not self.stop and not (self._pilot and self._pilot.let_go):
            self.stop = stop.with_traceback(None)
            self.tally.stop = round(self._rig.clock.now() - self._origin, 3)
            self._supervisor.latch(stop)

    def _check_time(self, now: float) -> None:
        if (gap := now - self._last_tick) > MAX_GAP:
            self._latch(Stop(Cause.LATE, f"The loop ran late: {gap * 1e3:.0f} ms passed between two ticks."))
        if gap > LONG_GAP and self._pilot:
            self._woke = self._last_sent = now

    def _listen(self, now: float) -> list[Frame]:
        self._check_time(now)
        frames: list[Frame] = []
        with self._latching(Cause.LINK):
            frames = self._rig.link.receive()
        self._sound = False
        with self._latching(Cause.ERROR):
            for frame in frames:
                self.driver.feed(frame, now)
            state = self._state = self.driver.state()
            self._sound = self.driver.trusted(now)
            self._overridden |= state is not None and state.override
            if state and self._sound and state.speed >= STILL:
                self.tally.moving(now - self._origin)
        return frames

    def _decide(self, now: float, disk_fault: str | None) -> Demand | None:
        seen = Seen()
        with self._latching(Cause.ERROR):
            speed = self._state.speed if self._state else 0.0
            seen = self.fixes.take(now - self._origin, speed, at_start=self.tally.first_motion is None)
        demand = None
        if not (self.stop or self._handing_over()):
            with self._latching(Cause.ERROR):
                self._check_surroundings(now, disk_fault)
                self._pilot = self._pilot or self._begin(now)
                if self._pilot and self._state:
                    demand = self._pilot.steer(now, self._state, seen)
        # A demand that was worked out before the process was suspended must not go out after it.
        self._check_time(self._rig.clock.now())
        if self._pilot and self._state and (self.stop or demand is None):
            return self._finish(now, self._pilot, self._state)
        return demand

    def _finish(self, now: float, pilot: Pilot, state: CarState) -> Demand | None:
        """After a long gap, the kit is not enabled again before fresh reports show whose the car is."""
        if self._woke is not None and self._sound and now - self._woke >= WAKING:
            self._woke = None
            self._supervisor.leave_steering(state)
            if self._supervisor.is_driven_by_hand(state) and not self._driven_away:
                self._driven_away = True
                self._warnings.append("The car was driven by hand while vitl stood still, so vitl let go.")
        awake, moved = self._woke is None, self.tally.first_motion is not None
        taken_over = self._overridden or self._driven_away or self._rig.operator.released
        demand = pilot.finish(now, state, self._sound and awake, moved, taken_over)
        return demand if awake or not demand.enable else None

    def _handing_over(self) -> bool:
        """A driver who takes the car at rest on its goal, as to select Park, spoils no run."""
        pilot, state = self._pilot, self._state
        if not (pilot and state):
            return False
        return pilot.let_go or (pilot.phase == "hold" and state.override and state.speed < STILL)

    def _check_surroundings(self, now: float, disk_fault: str | None) -> None:
        if request := self._rig.operator.stop_request:
            raise Stop(Cause.OPERATOR, request)
        if disk_fault:
            raise Stop(Cause.DISK, disk_fault)
        if (fault := self.driver.fault(now)) and not self._overridden:
            raise Stop(Cause.REPORTS, f"{fault[0].upper()}{fault[1:]}.")

    def _begin(self, now: float) -> Pilot | None:
        if self._state is None and now - self._origin < REPORTS_TIMEOUT:
            return None
        if problem := unfit(self.driver, now):
            raise Stop(Cause.REPORTS, problem)
        assert self._state
        self._supervisor.begin(self._state)
        job = self._job
        return Pilot(job.plan, job.profile, self._controller, self._supervisor, self._rig.clock)

    def _send(self, demand: Demand, now: float) -> list[Frame]:
        """The frames that were handed to the link. Where it fails, some of them may still have gone out."""
        frames: list[Frame] = []
        with self._latching(Cause.LINK):
            frames = self.driver.encode(demand, now)
            self._rig.link.send(frames)
            self._last_sent = now
        return frames

    def _unheld(self, now: float) -> bool:
        if not (self.stop and self._pilot and self._state) or self._pilot.let_go:
            return False
        return self._state.gear is not Gear.PARK and (self._last_sent < now or not self._state.enabled)

    def _overdue(self) -> bool:
        return bool(self.stop and self._pilot and self._pilot.ending and self._pilot.ending.overdue)

    def _over(self) -> bool:
        if self._pilot is None:
            return self.stop is not None
        if self._last_tick - self._last_sent > LINK_LOST:
            self._warnings.append(
                f"Nothing could be sent for {LINK_LOST:g} s, so nothing holds the car. Select Park."
            )
            return True
        if not (self._pilot.ending and self._pilot.ending.over):
            return False
        if self._rig.operator.released:
            self._warnings.append("Park was not confirmed: the brake was held until the driver had the car.")
        return True

    def _row(self, now: float, demand: Demand | None) -> ControlRow | None:
        if not (self._pilot and self._state and demand):
            return None
        return self._pilot.row(now - self._origin, self._state, demand, self.fixes.time_of_day)

    def _status(self, now: float, row: ControlRow) -> Status:
        gears = self._supervisor.gears
        waiting = not self._rig.wiring.has_gear_demand and not (
            self._state and self._state.gear is gears.wanted
        )
        return Status(
            row,
            self._controller.segment_count,
            self._supervisor.corridor.off_path(self._supervisor.corridor.pose),
            link_health(self.driver, self._rig.link, now),
            str(self.fixes),
            self.warnings,
            str(self.stop) if self.stop else None,
            gears.wanted if waiting else None,
            self._unheld(now),
            self._overdue(),
        )
