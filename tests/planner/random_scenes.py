"""Seeded scenes of every kind, and check-plan's verdict on a plan."""

import json
import math
import runpy
import sys
from functools import cache
from unittest.mock import patch

import numpy as np

from vitl.bench.shapes import box
from vitl.model.clearance import Clearance
from vitl.model.plan_file import save_plan
from vitl.model.pose import Pose, rectangle
from vitl.model.profile_file import load_profile
from vitl.model.scene import Area, Obstacle, Scene, Slot
from vitl.model.scene_file import save_scene

KINDS = ("goal pose", "bay", "parallel slot")


def random_scene(seed):
    """Start and destination are clear of the obstacles, but nothing says that a path joins them."""
    random = np.random.default_rng(seed)
    car = load_profile(str(random.choice(["zoe", "suv", "tpcap"])))
    origin = Pose(*(random.uniform(-1, 1, 2) * random.choice([10, 1e4, 1e9])).tolist(), random.uniform(-9, 9))

    def anywhere(reach):
        return origin.compose(Pose(*(random.uniform(-1, 1, 3) * [reach, reach, math.pi]).tolist()))

    end, kind, slot = anywhere(4), KINDS[seed % len(KINDS)], None
    if kind != "goal pose":
        slot = _slot(random, car, end.compose(Pose((car.front - car.rear) / 2, 0)), kind == "parallel slot")
    keys = {"name": f"random {seed}", "profile": car, "area": Area.around([origin[:2]], 18)}

    def clear(pose, room, **things):
        return Clearance(Scene(**keys, start=origin, **things)).nearest(pose)[0] > room

    while not clear(start := anywhere(13), 0.11, slot=slot):
        pass
    drawn = [_obstacle(random, anywhere(15)) for _ in range(random.integers(0, 25))]
    kept = [
        one for one in drawn if clear(start, 0.11, obstacles=(one,)) and clear(end, 0.3, obstacles=(one,))
    ]
    return Scene(**keys, start=start, goal=None if slot else end, slot=slot, obstacles=tuple(kept))


def _slot(random, car, centre, parallel):
    if parallel:
        sideways = centre.compose(Pose(0, 0, random.choice([-1, 1]) * math.pi / 2))
        corners = rectangle(
            sideways, car.width + random.uniform(0.3, 0.9), car.length + random.uniform(0.9, 3)
        )
    else:
        facing = centre.compose(Pose(0, 0, random.choice([0, math.pi])))
        corners = rectangle(
            facing, car.length + random.uniform(0.15, 1), car.width + random.uniform(0.3, 1.2)
        )
    a, b, c, d = corners
    enter = str(random.choice(["any", "backward"] if parallel else ["any", "forward", "backward"]))
    corners = (b, a, d, c) if random.random() < 0.5 else corners
    return Slot(corners, bool(random.random() < 0.7), enter, float(random.choice([0.5, 3, 8])))


def _obstacle(random, centre):
    kind = random.choice(["box", "circle", "line", "star"])
    if kind == "box":
        return box("obstacle", centre, random.uniform(0.1, 5), random.uniform(0.1, 2))
    if kind == "circle":
        return Obstacle("circle", (centre[:2],), float(random.choice([0.01, 0.1, 1])))
    count = random.integers(2, 5) if kind == "line" else random.integers(5, 12)
    bearings = (np.arange(count) + random.uniform(0, 0.9, count)) * math.tau / count
    spokes = random.uniform(0.2, 3, count)[:, None] * np.c_[np.cos(bearings), np.sin(bearings)]
    points = tuple(centre.compose(Pose(x, y))[:2] for x, y in spokes.tolist())
    return Obstacle("line" if kind == "line" else "polygon", points)


@cache
def _loaded(tool):
    with (
        patch.object(sys, "path", [str(tool.parent), *sys.path]),
        patch.object(sys, "dont_write_bytecode", True),
    ):
        return runpy.run_path(str(tool))


def faults(tool, plan, folder):
    """What check-plan finds wrong with the plan's files. It runs in this process, to save its start-up."""
    save_scene(plan.scene, folder / "scene.toml")
    save_plan(plan, folder / "plan.json")
    names = _loaded(tool)
    scene = names["scenes"].read(folder / "scene.toml")
    return names["check"](scene, json.loads((folder / "plan.json").read_text()), plan.options.margin)[
        "faults"
    ]
