"""Drives with no fault, each on another simulated car: how often does the supervisor stop one for nothing?

python -m benchmarks.false_stops [--drives N] [--only WORD] [PLAN...]

A stopped drive is driven again with no obstacles and no path tolerance. The stop was false if the car then
touches nothing and keeps within the tolerance. Without PLAN, the examples are planned first.
"""

import argparse
import sys
from dataclasses import replace
from itertools import cycle
from pathlib import Path

from tests.rig.helpers import least_clearance, most_off_path, walled, with_limits
from vitl.cli import terminal
from vitl.model.plan import Plan
from vitl.model.plan_file import load_plan
from vitl.model.run import RunOptions
from vitl.model.scene_file import load_scene
from vitl.model.signal_map import SignalMap
from vitl.model.storage import shipped
from vitl.rig import dry_run

FIRST_CAR = 1000


def bare(plan: Plan) -> Plan:
    slot = plan.scene.slot and replace(plan.scene.slot, walls=False)
    return replace(plan, scene=replace(plan.scene, obstacles=(), slot=slot))


def in_mode(mode: str):
    def change(plan: Plan) -> Plan:
        profile = plan.scene.profile.model_copy(update={"bus": SignalMap(mode=mode)})
        return replace(plan, scene=replace(plan.scene, profile=profile))

    return change


# Each has its share of the drives, what is done to the plan, and the options.
SETUPS = {
    "predictive": (1.0, replace, {}),
    "predictive, GNSS feedback": (0.2, replace, {"feedback": "gnss"}),
    "predictive, speed mode": (0.1, in_mode("speed"), {}),
    "predictive, pedal mode": (0.1, in_mode("pedal"), {}),
    "predictive, walls 10 cm from the swept body": (0.2, walled, {}),
    "paper, no obstacles": (0.2, bare, {"controller": "paper"}),
}


def is_false(plan: Plan, options: RunOptions) -> bool:
    profile = plan.scene.profile
    free = dry_run(bare(plan), None, profile=with_limits(profile, path_tolerance=1000), options=options)
    judged = replace(free, plan=plan)
    return least_clearance(judged) > 0 and most_off_path(judged) <= profile.limits.path_tolerance


def example_plans() -> list[Plan]:
    from vitl.planner import plan

    scenes = sorted(shipped("examples").glob("*.toml"))
    return [plan(load_scene(scene), on_compile=terminal.compiling) for scene in scenes]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plans", nargs="*", type=Path, metavar="PLAN")
    parser.add_argument("--drives", type=int, default=200, help="of the first setup; the others get fewer")
    parser.add_argument("--only", default="", help="setups whose name holds this")
    arguments = parser.parse_args()
    plans = [load_plan(path) for path in arguments.plans] or example_plans()
    rows, car = [], FIRST_CAR
    for name, (share, change, keys) in SETUPS.items():
        cars = range(car, car := car + max(1, round(share * arguments.drives)))
        if arguments.only not in name:
            continue
        stopped = false = touched = 0
        for number, plan in zip(cars, cycle([change(plan) for plan in plans])):
            options = RunOptions(car=number, seed=number, **keys)
            result = dry_run(plan, None, options=options)
            touched += least_clearance(result) == 0
            if result.cause:
                stopped, false = stopped + 1, false + (verdict := is_false(plan, options))
                kind = "FALSE" if verdict else "right"
                terminal.note(f"{kind}: {name}, {plan.scene.name}, car {number}: {result.record.reason}")
        rows.append((name, len(cars), stopped, false, touched))
    terminal.table(("Setup", "Drives", "Stopped", "False stops", "Touched"), rows)
    sys.exit(any(row[3] for row in rows))


if __name__ == "__main__":
    main()
