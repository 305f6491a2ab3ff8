"""A dry run that a test can watch and disturb, judged by what the simulated car itself saw."""

import csv
import math
import re
import tomllib
from contextlib import ExitStack, closing
from dataclasses import replace
from unittest.mock import patch

import shapely

from tests.support import plan_of_arcs
from vitl.bus.link import virtual_pair
from vitl.control import make_controller
from vitl.model.car import Demand
from vitl.model.clearance import Clearance
from vitl.model.profile_file import load_profile
from vitl.model.run import CONTROL_LOG, RunOptions
from vitl.model.scene import Obstacle, Site
from vitl.model.signal_map import SignalMap
from vitl.model.storage import shipped
from vitl.rig import Operator, dry_run
from vitl.rig.dry import World
from vitl.sim.bench import Bench

SUV = load_profile("suv")
SITE = Site(lat=50.1, lon=14.39, height=300, x_axis_bearing_deg=30)
NUDGE = [(0.5, 0.0)]
STRAIGHT = [(4.0, 0.0)]
SHUNT = [(2.0, 0.1), (-2.0, -0.15), (1.5, 0.1)]


def with_limits(profile=SUV, **limits):
    return profile.model_copy(update={"limits": profile.limits.model_copy(update=limits)})


def with_map(**keys):
    return SUV.model_copy(update={"bus": SignalMap(**keys)})


def by_hand():
    """vitl's own DBC, less the gear demand."""
    demand = tomllib.loads(shipped("dbc/vitl.toml").read_text())["bus"]["demand"]
    return with_map(demand={key: value for key, value in demand.items() if key != "gear"})


def signed_wheels(folder):
    """A user's DBC: vitl's own, with wheel speeds that are negative in reverse."""
    text = shipped("dbc/vitl.dbc").read_text()
    text, count = re.subn(r"(SG_ WheelSpeed\w+ : \S+@1)\+( \S+) \[\S+\]", r"\1-\2 [-80|80]", text)
    assert count == 2
    (folder / "signed.dbc").write_text(text)
    return with_map(dbc=str(folder / "signed.dbc"))


def walled(plan, gap=0.1):
    """The plan with a wall all round the ground that its body sweeps."""
    swept = shapely.union_all(shapely.polygons(plan.scene.vehicle.corners(plan.path.poses)))
    outline = swept.buffer(gap + 0.002, quad_segs=4).simplify(0.001).exterior.coords
    wall = Obstacle("line", tuple(outline), label="the wall")
    return replace(plan, scene=replace(plan.scene, obstacles=(wall,)))


def least_clearance(result):
    return float(Clearance(result.plan.scene).along(result.truth[::2]).min())


def most_off_path(result):
    path = shapely.LineString(result.plan.path.poses[:, :2])
    return float(shapely.distance(shapely.points(result.truth[::2, :2]), path).max())


def rows_of(folder):
    with (folder / CONTROL_LOG).open() as file:
        return list(csv.DictReader(file))


class Trial:
    """`each_tick(trial)` runs before every tick. It may set `rogue`, `stall`, or anything on `link`.

    `rogue(last_command)` stands in for the controller, and `stall` holds the loop up for so many
    seconds. `taken` has each (time, demand) that reached the car.
    """

    def __init__(self, plan=None, each_tick=None, runs=None, profile=None, operator=None, **options):
        self.plan = plan or plan_of_arcs(STRAIGHT)
        self.operator = operator or Operator()
        self.rogue, self.stall, self.moved_at = None, 0.0, math.inf
        self.taken: list[tuple[float, Demand]] = []
        self._each_tick = each_tick
        self._run = {"runs": runs, "profile": profile, "options": RunOptions(**options)}

    def run(self, **keys):
        with ExitStack() as stack:
            pair = virtual_pair(self._run["profile"] or self.plan.scene.profile)
            self.link, cars = (stack.enter_context(closing(link)) for link in pair)
            stack.enter_context(patch("vitl.rig.dry.Bench", self._bench))
            stack.enter_context(patch("vitl.rig.dry.World", self._world))
            stack.enter_context(patch("vitl.rig.loop.make_controller", self._controller))
            self.result = dry_run(
                self.plan, operator=self.operator, links=(self.link, cars), **self._run, **keys
            )
        return self.result

    @property
    def driven(self):
        """Seconds since the car first moved."""
        return self.car.time - self.moved_at

    def first(self, wanted, since=0.0):
        """When a demand of some kind first reached the car."""
        return next(
            (time for time, demand in self.taken if time >= since - 1e-9 and wanted(demand)), math.inf
        )

    def _bench(self, *arguments):
        self.bench = Bench(*arguments)
        self.car, take = self.bench.car, self.bench.car.take
        self.car.take = lambda demand: (self.taken.append((self.car.time, demand)), take(demand))
        return self.bench

    def _world(self, *arguments):
        self.world = World(*arguments)
        sleep_until = self.world.sleep_until

        def sleep(moment):
            stall, self.stall = self.stall, 0.0
            sleep_until(moment + stall)
            if self.car.truth.speed:
                self.moved_at = min(self.moved_at, self.car.time)
            if self._each_tick:
                self._each_tick(self)

        self.world.sleep_until = sleep
        return self.world

    def _controller(self, *arguments):
        controller = make_controller(*arguments)
        honest = controller.step

        def step(*given):
            self.command = self.rogue(self.command) if self.rogue else honest(*given)
            return self.command

        controller.step = step
        return controller


def at(seconds, action):
    """An `each_tick` that acts once, so long after the car first moved."""
    done = []

    def each_tick(trial):
        if trial.driven >= seconds and not done:
            done.append(True)
            action(trial)

    return each_tick


def insisting(trial, **values):
    """From now on the controller demands these values, in the gear that it last asked for."""
    demand = trial.taken[-1][1]._replace(**values)
    trial.rogue = lambda command: command._replace(demand=demand, done=False)


def is_emergency(demand):
    return demand.enable and math.isclose(abs(demand.accel), 2.4, abs_tol=0.02) and demand.speed == 0
