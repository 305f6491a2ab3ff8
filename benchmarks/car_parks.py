"""Scenes and a measure for the default planner's benchmark and tests."""

import math
from dataclasses import replace

import numpy as np

from vitl.bench.shapes import block, box
from vitl.model.plan import Track
from vitl.model.pose import Floats, Point, Pose
from vitl.model.profile_file import load_profile
from vitl.model.scene import Area, Obstacle, Scene, Slot

BAY = 2.6, 5.2  # m
AISLE = 6.0  # m
PITCH = 2 * BAY[1] + AISLE


def car_park(rows: int, bays: int, seed: int, far: bool = False) -> Scene:
    """Double rows of carelessly parked cars, with one free bay to end in, nose first or tail first.

    The start is in the first aisle. The free bay is the sixth along it whatever the size, or if `far`, any.
    """
    car, random = load_profile("suv"), np.random.default_rng(seed)
    free = (random.integers(2 * rows), random.integers(bays)) if far else (0, 5)
    heading, cars = float(random.choice([-1, 1])) * math.pi / 2, []
    for row, bay in np.ndindex(2 * rows, bays):
        x, y = (bay + 0.5) * BAY[0], AISLE / 2 + row // 2 * PITCH + (row % 2 + 0.5) * BAY[1]
        dx, dy, skew = np.random.default_rng([seed, row, bay]).uniform(-1, 1, 3).tolist()
        if (row, bay) == free:
            goal = Pose(x, y, heading).compose(Pose((car.rear - car.front) / 2, 0))
        else:
            place = Pose(x + 0.15 * dx, y + 0.2 * dy, math.pi / 2 + 0.04 * skew)
            cars.append(box(f"car {row}/{bay}", place, 4.5, 1.8))
    area = Area((-AISLE, bays * BAY[0] + AISLE), (-AISLE / 2, rows * PITCH + AISLE / 2))
    wall = block("wall", area.x, (area.y[0] - 1, area.y[0]))
    return Scene(f"car-park-{seed}", car, Pose(0.0, 0.0, 0.0), area, goal=goal, obstacles=(*cars, wall))


def parallel_gap(vehicle: str, spare: float, beside: float = 0.5, max_skew_deg: float = 3.0) -> Scene:
    """A slot at the kerb, `spare` longer than the car's diagonal and `beside` deeper than it is wide."""
    car = load_profile(vehicle)
    length, depth = math.hypot(car.length, car.width) + spare, car.width + beside
    corners = (length, 0.0), (0.0, 0.0), (0.0, -depth), (length, -depth)
    parked = block("cars behind", (-20, 0), (-depth, 0)), block("cars ahead", (length, 30), (-depth, 0))
    start, area = Pose(length + 3, car.width / 2 + 0.8, 0.0), Area((-8, length + 12), (-depth, 7))
    return Scene("gap", car, start, area, slot=Slot(corners, max_skew_deg=max_skew_deg), obstacles=parked)


def sharpness(path: Track) -> Floats:
    """How fast the curvature changes, in 1/m², from the headings alone and between cusps."""
    step = np.diff(path.s)
    curvature = np.diff(path.heading) * path.direction[:-1] / step
    return (np.abs(np.diff(curvature)) / ((step[1:] + step[:-1]) / 2))[np.diff(path.direction[:-1]) == 0]


def moved(scene: Scene, mirrored: bool, quarters: int) -> Scene:
    """The same problem in a mirror and turned by right angles, which keep the area's sides along the axes."""

    def point(place: Point) -> Point:
        x, y = place[0], -place[1] if mirrored else place[1]
        for _ in range(quarters):
            x, y = -y, x
        return x, y

    def pose(old: Pose) -> Pose:
        return Pose(*point(old[:2]), (-old.heading if mirrored else old.heading) + quarters * math.pi / 2)

    def obstacle(old: Obstacle) -> Obstacle:
        return replace(old, points=tuple(map(point, old.points)))

    return replace(
        scene,
        start=pose(scene.start),
        goal=scene.goal and pose(scene.goal),
        slot=scene.slot and replace(scene.slot, corners=tuple(map(point, scene.slot.corners))),
        area=Area.around([point(corner) for corner in zip(*scene.area, strict=True)], 0),
        obstacles=tuple(map(obstacle, scene.obstacles)),
    )
