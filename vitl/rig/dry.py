"""The dry run: the same loop against the simulated car, through real frames. It opens no real interface."""

from array import array
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np

from vitl.bus.link import Link, virtual_pair
from vitl.bus.wiring import Wiring
from vitl.gnss.nmea import Fix, NmeaReader
from vitl.gnss.receiver import ReceiverStatus
from vitl.model.car import PERIOD
from vitl.model.plan import Plan
from vitl.model.profile import Dynamics, Profile
from vitl.model.run import GNSS_LOG, REST_TIME, SIM_TRUTH, RunOptions
from vitl.rig.clock import WallClock
from vitl.rig.job import Job, Rig
from vitl.rig.operator import Operator
from vitl.rig.preflight import profile_for
from vitl.rig.recorder import Recorder
from vitl.rig.session import RunResult, Session
from vitl.rig.start import Planner, located, require_site
from vitl.rig.watches import ticks
from vitl.sim.bench import Bench
from vitl.sim.parameters import draw_car

EPOCH = 1_750_075_200.0  # Unix time at which every simulated clock starts: noon UTC, 16 June 2025
DEFAULT_CAR = DEFAULT_SEED = 1


class World:
    """The loop's clock and receiver. Sleeping moves the simulated car on, and its driver does as asked."""

    def __init__(self, bench: Bench, operator: Operator) -> None:
        self.poses = array("d")
        self._bench, self._operator = bench, operator
        self._time = self._origin = 0.0
        self._reader = NmeaReader()
        self._fixes: list[tuple[float, Fix]] = []
        self._newest: Fix | None = None
        self._recorder: Recorder | None = None
        self._wall: WallClock | None = None
        self._wall_offset = 0.0

    def begin(self, recorder: Recorder | None, realtime: bool) -> None:
        """The run starts here: what came before it is not kept."""
        self._recorder, self._origin = recorder, self._time
        del self.poses[:]
        if recorder:
            recorder.append(SIM_TRUTH, b"t,x,y,heading,speed\n")
        if realtime:
            self._wall = WallClock()
            self._wall_offset = self._wall.now() - self._time

    def now(self) -> float:
        return self._wall.now() - self._wall_offset if self._wall else self._time

    def sleep_until(self, moment: float) -> None:
        self._act_as_driver()
        self._time = moment
        sentences = self._bench.advance(moment)
        pose, speed = self._bench.truth
        self.poses.extend(pose)
        if sentences:
            self._fixes += [(moment, fix) for fix in self._reader.feed(sentences)]
        if self._recorder:
            row = f"{moment - self._origin:.3f},{pose.x:.5f},{pose.y:.5f},{pose.heading:.6f},{speed:.5f}\n"
            self._recorder.append(SIM_TRUTH, row.encode())
            if sentences:
                self._recorder.append(GNSS_LOG, sentences)
        if self._wall:
            self._wall.sleep_until(moment + self._wall_offset)

    def deadline(self, seconds: float) -> AbstractContextManager[None]:
        return self._wall.deadline(seconds) if self._wall else nullcontext()

    def poll(self) -> list[tuple[float, Fix]]:
        fixes, self._fixes = self._fixes, []
        self._newest = fixes[-1][1] if fixes else self._newest
        return fixes

    def status(self) -> ReceiverStatus:
        return ReceiverStatus(True, self._newest, None, 0, 0, None)

    def _act_as_driver(self) -> None:
        if status := self._operator.status:
            if status.select:
                self._bench.prompt(status.select)
            if status.take_over:
                self._operator.release()


def dry_run(
    plan: Plan,
    runs: Path | None,
    *,
    profile: Profile | None = None,
    options: RunOptions | None = None,
    realtime: bool = False,
    around: Dynamics | None = None,
    replan: Planner | None = None,
    operator: Operator | None = None,
    links: tuple[Link, Link] | None = None,
) -> RunResult:
    """Drive the simulated car, into a new folder under `runs`, or with no files at all where that is None.

    `profile` takes the place of the plan's, as for other limits. The car is drawn `around` these dynamics
    instead of the nominal ones. `replan` plans again from where the car stands. `links` are our end and
    the car's, in place of a virtual bus. Raises BadInput, and VitlError where the start check says no.
    """
    profile, warnings = profile_for(plan, profile)
    options, operator = options or RunOptions(), operator or Operator()
    car = DEFAULT_CAR if options.car is None else options.car
    seed = DEFAULT_SEED if options.seed is None else options.seed
    job = Job(plan, profile, options.model_copy(update={"car": car, "seed": seed}), None, True, warnings)
    wiring, parameters = Wiring.of(profile), draw_car(car, options.sim, around)
    if replan:
        require_site(plan)
    with ExitStack() as stack:
        ours, cars = links or [stack.enter_context(closing(link)) for link in virtual_pair(profile)]
        world = World(Bench(profile, plan.scene, parameters, seed, cars, EPOCH), operator)
        if plan.scene.site:
            job = located(job, _rest(world, ours), replan)
        rig = Rig(wiring, ours, world, world, operator)
        session = Session(job, rig, runs, EPOCH + world.now(), realtime)
        world.begin(session.recorder, realtime)
        return replace(session.run(), truth=np.array(world.poses).reshape(-1, 3))


def _rest(world: World, link: Link) -> list[Fix]:
    """The fixes from which a real drive, too, finds the car before it begins."""
    for tick in range(ticks(REST_TIME) + 1):
        world.sleep_until(tick * PERIOD)
        link.receive()
    return [fix for _, fix in world.poll()]
