"""Eight street scenes of ours, in the manner of the paper's real-world ones, which it gives only as figures.

As there, the third is the parallel one, the fifth and sixth add obstacles to it, and the last two add
obstacles to a yard that one Reeds-Shepp curve would solve.
"""

import math
from dataclasses import replace
from typing import Literal

from vitl.bench.shapes import ZOE, block, box
from vitl.model.pose import Pose, rectangle
from vitl.model.scene import Area, Obstacle, Scene, Slot

CAR = 4.4, 1.8  # m
BAY = 5.0, 2.5  # m
NORTH = math.pi / 2


def street_scenes() -> list[Scene]:
    kerbside, yard = _kerbside(), _yard()
    return [
        _bays(),
        _corner(),
        kerbside,
        _angled(),
        _with(kerbside, "5 kerbside, van", box("van", Pose(7.0, 3.75), 5.5, 2.0)),
        _with(kerbside, "6 kerbside, skip", box("skip", Pose(13.5, 3.9), 3.5, 1.7), _bin(5.5, 3.0)),
        _with(yard, "7 yard, fence", block("fence", (7.0, 7.3), (-6.0, 3.5)), _bin(11.0, 8.0)),
        _with(yard, "8 yard, bins", _bin(7.0, 0.0), _bin(10.0, 4.5), _bin(10.5, -4.0)),
    ]


def _with(scene: Scene, name: str, *obstacles: Obstacle) -> Scene:
    return replace(scene, name=name, obstacles=scene.obstacles + obstacles)


def _bin(x: float, y: float) -> Obstacle:
    return box(f"bin at {x:g}, {y:g}", Pose(x, y), 1.2, 1.0)


def _row(centre: Pose, step: tuple[float, float], places: range, name: str = "car") -> list[Obstacle]:
    """Cars in a row through `centre`, which itself stays empty."""
    poses = (Pose(centre.x + i * step[0], centre.y + i * step[1], centre.heading) for i in places if i)
    return [box(f"{name} {n}", pose, *CAR) for n, pose in enumerate(poses, 1)]


def _scene(name: str, start: Pose, slot: Slot, area: Area, *obstacles: Obstacle) -> Scene:
    """A scene with house fronts to the north and south of its area."""
    fronts = (
        block("south front", area.x, (area.y[0] - 1, area.y[0])),
        block("north front", area.x, (area.y[1], area.y[1] + 1)),
    )
    return Scene(name, ZOE, start, area, slot=slot, obstacles=obstacles + fronts)


def _bay(centre: Pose, enter: Literal["forward", "backward"]) -> Slot:
    return Slot(rectangle(centre, *BAY), enter=enter)


def _bays() -> Scene:
    bay = Pose(8.0, -2.5, NORTH)
    cars = *_row(bay, (2.5, 0), range(-5, 6)), *_row(Pose(-14.0, 6.9), (5.6, 0), range(1, 7), "kerbside car")
    return _scene("1 bays", Pose(0.0, 2.0, 0.0), _bay(bay, "backward"), Area((-8, 24), (-5.3, 8.0)), *cars)


def _corner() -> Scene:
    bay = Pose(11.0, 8.5, -NORTH)
    houses = block("west house", (-12.0, -3.0), (-12.0, 0.0)), block("east house", (3.0, 24.0), (-12.0, 0.0))
    area, cars = Area((-12, 24), (-12, 11.3)), _row(bay, (2.5, 0), range(-7, 5))
    return _scene("2 corner", Pose(1.0, -7.0, NORTH), _bay(bay, "forward"), area, *houses, *cars)


def _kerbside() -> Scene:
    gap = Pose(8.0, -1.1)
    slot = Slot(rectangle(gap._replace(heading=NORTH), 2.2, 5.4))
    cars = *_row(gap, (5.3, 0), range(-3, 4)), *_row(Pose(-13.0, 5.9), (5.4, 0), range(1, 8), "far car")
    return _scene("3 kerbside", Pose(0.0, 1.7, 0.0), slot, Area((-8, 25), (-2.4, 7.0)), *cars)


def _angled() -> Scene:
    angle = math.radians(60)
    bay = Pose(15.0, 7.5, angle - math.pi)
    cars = _row(bay, (BAY[1] / math.sin(angle), 0), range(-6, 4))
    return _scene("4 angled", Pose(22.0, 2.0, 0.0), _bay(bay, "forward"), Area((-8, 26), (-0.8, 10.6)), *cars)


def _yard() -> Scene:
    bay = Pose(21.0, 1.25, math.pi)
    cars = _row(bay, (0, 2.5), range(-2, 4))
    return _scene("yard", Pose(0.0, 0.0, 0.0), _bay(bay, "forward"), Area((-6, 24), (-6, 10.2)), *cars)
