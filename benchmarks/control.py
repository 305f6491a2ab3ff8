"""The true final error of both controllers, through real frames and under the supervisor.

python -m benchmarks.control [TABLE ...] [--cars N] [--first CAR] [--only WORD]

No gain was tuned on cars 101 to 999.
"""

import argparse
import math
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests.bus.helpers import KITS, example, own
from tests.control.helpers import ORIGIN, PARALLEL, PERPENDICULAR, SUV, Receiver, changed, drive
from tests.support import ROOT, plan_of_arcs
from vitl import planner
from vitl.cli import terminal
from vitl.control import make_controller
from vitl.control.paper import TUNED, PaperController
from vitl.model.car import PERIOD
from vitl.model.clearance import Clearance
from vitl.model.plan import Plan, Track
from vitl.model.pose import Pose
from vitl.model.profile import Profile
from vitl.model.run import REST_TIME, RunOptions
from vitl.model.scene import Area
from vitl.model.scene_file import load_scene
from vitl.rig import dry_run
from vitl.tuning import calibrate

EXAMPLES = ("perpendicular", "parallel")
APPROACH = "30 m approach"
CALIBRATION_ARCS = [(5, 0), (3, 0.15), (-4, -0.15), (-2, 0)]  # an ordinary 14 m, unlike either example
# What is set on the simulated car, and in the profile's limits.
EFFECTS = {
    "delays doubled": ({"accel_delay": "0.5", "steer_delay": "0.2"}, {}),
    "delays halved": ({"accel_delay": "0.125", "steer_delay": "0.05"}, {}),
    "5% slope": ({"slope": "0.05"}, {}),
    "5% slope, accel limit 1": ({"slope": "0.05"}, {"accel": 1.0}),
    "5% downhill, accel limit 1": ({"slope": "-0.05"}, {"accel": 1.0}),
    "1 deg of backlash": ({"steer_backlash_deg": "1"}, {}),
    "0.1 m/s2 of dead band": ({"accel_deadband": "0.1"}, {}),
    "2% of frames lost": ({"frame_loss": "0.02"}, {}),
}
RETUNINGS = {
    "speed_gain": (-1.0, -3.0),
    "heading_gain": (-1.5, -5.0),
    "speed_share": (0.7, 0.95),
    "accel_share": (0.3, 0.5, 0.7),
}
HEADINGS = ["long. (cm)", "lat. (cm)", "heading (deg)", "worst (cm)", "stopped", "clearance (cm)", "time (s)"]


class Outcome(NamedTuple):
    error: Pose
    stopped: bool
    clearance: float
    duration: float  # s from the first demand after the rest to the last motion


@cache
def planned(name: str) -> Plan:
    scene = load_scene(ROOT / "examples" / f"{'perpendicular' if name == APPROACH else name}.toml")
    if name == APPROACH:
        start = scene.start._replace(x=scene.start.x - 25)
        scene = replace(scene, start=start, area=Area((start.x - 1, scene.area.x[1]), scene.area.y))
    return planner.plan(scene)


def run(plan: Plan, profile: Profile, car: int, **options: object) -> Outcome:
    result = dry_run(plan, None, profile=profile, options=RunOptions(car=car, seed=car, **options))
    moved = np.flatnonzero(np.diff(result.truth, axis=0).any(axis=1))
    return Outcome(
        Pose(*result.truth[-1]).seen_from(plan.goal),
        result.cause is not None,
        float(Clearance(plan.scene).along(result.truth[moved[::2]]).min(initial=math.inf)),
        moved.max(initial=0) * PERIOD - REST_TIME,
    )


def run_paper(plan: Plan, car: int) -> Outcome:
    """With nothing to hit and a wide tolerance, so that it is not stopped."""
    scene = replace(plan.scene, obstacles=(), slot=None, goal=plan.goal)
    profile = changed("limits", scene.profile, path_tolerance=3.0)
    return run(replace(plan, scene=scene), profile, car, controller="paper")


def calibrated(profile: Profile, car: int, sim: dict[str, str]) -> Profile:
    plan = plan_of_arcs(CALIBRATION_ARCS, profile)
    with tempfile.TemporaryDirectory() as runs:
        options = [RunOptions(car=car, seed=10_000 * number + car, sim=sim) for number in (1, 2, 3)]
        return calibrate([dry_run(plan, Path(runs), options=each).folder for each in options]).profile


def figures(outcomes: list[Outcome]) -> list[object]:
    """95th percentiles and the worst distance over the completed drives; the least clearance over all."""
    done = [outcome for outcome in outcomes if not outcome.stopped]
    clearance = min(outcome.clearance for outcome in outcomes)
    rest = [f"{len(outcomes) - len(done)}/{len(outcomes)}", f"{clearance * 100:.1f}".replace("inf", "-")]
    if not done:
        return [*"----", *rest, "-"]
    errors = np.abs([outcome.error for outcome in done]) * [100, 100, math.degrees(1)]
    ahead, aside, turned = np.percentile(errors, 95, axis=0)
    worst, duration = np.hypot(*errors.T[:2]).max(), np.mean([outcome.duration for outcome in done])
    return [f"{ahead:.1f}", f"{aside:.1f}", f"{turned:.2f}", f"{worst:.1f}", *rest, f"{duration:.1f}"]


def each(cars: range, description: str) -> Iterator[int]:
    with terminal.progress(description, len(cars)) as advance:
        for car in cars:
            yield car
            advance()


def accuracy(cars: range, only: str) -> None:
    nominal = planned(EXAMPLES[0]).scene.profile
    fitted = {car: calibrated(nominal, car, {}) for car in each(cars, "calibrating")}
    for name in (name for name in (*EXAMPLES, APPROACH) if only in name):
        plan = planned(name)
        by_car = [
            {
                "paper": run_paper(plan, car),
                "odometry": run(plan, nominal, car),
                "calibrated": run(plan, fitted[car], car),
                "calibrated, gnss": run(plan, fitted[car], car, feedback="gnss"),
            }
            for car in each(cars, name)
        ]
        rows = [
            [
                key,
                *figures([runs[key] for runs in by_car]),
                f"{max(runs[key].duration / runs['paper'].duration for runs in by_car):.2f}",
            ]
            for key in by_car[0]
        ]
        distance = math.dist(plan.goal[:2], plan.scene.start[:2])
        title = f"{name}: goal {distance:.1f} m away, {plan.length:.1f} m, cusps: {plan.direction_changes}"
        terminal.table(["", *HEADINGS, "time / paper, worst"], rows, title)


def robustness(cars: range, only: str) -> None:
    rows = []
    for effect, (sim, limits) in EFFECTS.items():
        if only in effect:
            told_nothing = changed("limits", planned(EXAMPLES[0]).scene.profile, **limits)
            before, after = [], []
            for car in each(cars, effect):
                fitted = calibrated(told_nothing, car, sim)
                before += [run(planned(name), told_nothing, car, sim=sim) for name in EXAMPLES]
                after += [run(planned(name), fitted, car, sim=sim) for name in EXAMPLES]
            rows += [[effect, "no", *figures(before)], [effect, "yes", *figures(after)]]
    terminal.table(["effect", "calibrated", *HEADINGS], rows, "Both examples, by odometry", left=2)


def signal_maps() -> dict[str, Profile]:
    found = {
        "speed mode": own(mode="speed"),
        "pedal mode": own(mode="pedal"),
        "no heading signal": own(report={"heading": None}),
        "gears by hand": own(demand={"gear": None}),
        "flexray": example("flexray"),
    }
    if not (ROOT.parent / "shared/data/dbc").exists():
        terminal.note("The kits are skipped: their DBC files are in ../shared/data/dbc.")
        return found
    return found | {f"{kit}, {mode}": example(kit, mode=mode) for kit in KITS for mode in ("speed", "pedal")}


def maps(cars: range, only: str) -> None:
    rows = [
        [kind, *figures([run(planned(name), profile, car) for car in each(cars, kind) for name in EXAMPLES])]
        for kind, profile in signal_maps().items()
        if only in kind
    ]
    terminal.table(["signal map", *HEADINGS], rows, "Both examples, by odometry, uncalibrated")


class Timed:
    """A controller, and the CPU time of each of its ticks."""

    def __init__(self, name: str, plan: Plan) -> None:
        self.controller, self.times = make_controller(name, plan.path, plan.scene.profile), []

    def step(self, *arguments: object) -> object:
        began = time.thread_time()
        command = self.controller.step(*arguments)
        self.times.append(time.thread_time() - began)
        return command


def tick(cars: range, only: str) -> None:
    plan, rows = planned(EXAMPLES[1]), []
    for name, feedback in (("paper", "odometry"), ("predictive", "odometry"), ("predictive", "gnss")):
        times, whole = [], []
        for car in cars[:5]:
            timed = Timed(name, plan)
            drive(plan.path, timed, car=car, **({"receiver": Receiver()} if feedback == "gnss" else {}))
            times += timed.times
            began = time.thread_time()
            empty = replace(plan, scene=replace(plan.scene, obstacles=(), slot=None, goal=plan.goal))
            options = RunOptions(car=car, controller=name, feedback=feedback)
            ticks = len(dry_run(empty if name == "paper" else plan, None, options=options).truth)
            whole.append((time.thread_time() - began) / ticks)
        shares = (np.mean(times), np.percentile(times, 99), np.mean(whole))
        rows.append([name, feedback, *(f"{100 * share / PERIOD:.2f}" for share in shares)])
    headings = ["controller", "feedback", "mean (%)", "99th percentile (%)", "with loop and simulator (%)"]
    terminal.table(headings, rows, "CPU time of a tick, as a share of its period", left=2)


def paper(cars: range, only: str) -> None:
    """Each of the paper's four values moved from where it was tuned. No frames, for speed."""
    paths = [planned(name).path for name in EXAMPLES]
    paths += [Track.from_arcs(ORIGIN, arcs) for arcs in (PERPENDICULAR, PARALLEL)]
    tunings = {"as tuned": TUNED} | {
        f"{key} {value}": TUNED._replace(**{key: value})
        for key, values in RETUNINGS.items()
        for value in values
    }
    rows = []
    for name, tuning in tunings.items():
        if only in name:
            drives = [
                drive(p, PaperController(p, SUV, p.pose(0), tuning), car=car) for p in paths for car in cars
            ]
            means = np.mean(
                [(100 * d.miss, abs(math.degrees(d.error.heading)), d.duration) for d in drives], axis=0
            )
            rows.append(
                [name, *(f"{mean:.1f}" for mean in means), f"{max(abs(d.speeds).max() for d in drives):.2f}"]
            )
    headings = ["tuning", "miss (cm)", "heading (deg)", "time (s)", "top speed (m/s)"]
    terminal.table(
        headings, rows, "The paper's controllers: means over two smooth paths and two of plain arcs"
    )


def main() -> None:
    tables = {table.__name__: table for table in (accuracy, robustness, maps, tick, paper)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"of {', '.join(tables)}; default: all")
    parser.add_argument("--cars", type=int, default=10)
    parser.add_argument("--first", type=int, default=101, help="the number of the first car")
    parser.add_argument("--only", default="", help="scenes, effects or maps whose name holds this")
    arguments = parser.parse_args()
    if arguments.cars < 1 or set(arguments.tables) - set(tables):
        parser.error(f"give 1 car or more, and tables of {', '.join(tables)}")
    for name in arguments.tables or tables:
        tables[name](range(arguments.first, arguments.first + arguments.cars), arguments.only)


if __name__ == "__main__":
    main()
