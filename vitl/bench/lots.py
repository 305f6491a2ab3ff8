"""The paper's simple scenarios: a walled lot of 45 x 30 m, with cars strewn between start and goal."""

import math

import numpy as np
import shapely

from vitl.bench.shapes import ZOE, block, box
from vitl.model.pose import Pose, rectangle
from vitl.model.scene import Area, Obstacle, Scene, Slot

LOT = Area((-5.0, 40.0), (-15.0, 15.0))
GOAL = Pose(34.0, 0.0, 0.0)
PARKED_CAR = 4.084, 1.771  # m
CENTRES = (10.0, -15.0, -math.pi), (30.0, 15.0, math.pi)  # the lowest and highest x, y and heading
# The paper gives no size for its slot, but a shortest path of 36.1 m, which this width leads to.
SLOT = 5.0, 3.1  # m
MAX_CARS = 10

_WALLS = (
    block("west wall", (LOT.x[0] - 1, LOT.x[0]), LOT.y),
    block("east wall", (LOT.x[1], LOT.x[1] + 1), LOT.y),
    block("south wall", LOT.x, (LOT.y[0] - 1, LOT.y[0])),
    block("north wall", LOT.x, (LOT.y[1], LOT.y[1] + 1)),
)


def simple_lot(cars: int, number: int, seed: int = 1, to_pose: bool = False) -> Scene:
    """Lot `number` of those with so many cars. A path need not exist.

    As in the paper, the slot is painted and opens away from the start, so the car crosses it and backs in.
    `to_pose` gives the same lot with the goal pose in place of the slot, which is what peers can read.
    """
    if not 0 <= cars <= MAX_CARS:
        raise ValueError(f"a lot holds 0 to {MAX_CARS} cars, not {cars}")
    random = np.random.default_rng([seed, cars, number])
    parked: list[Obstacle] = []
    while len(parked) < cars:
        car = box(f"car {len(parked) + 1}", Pose(*random.uniform(*CENTRES).tolist()), *PARKED_CAR)
        others = np.array([other.points for other in parked]).reshape(-1, 4, 2)
        if not shapely.intersects(shapely.Polygon(car.points), shapely.polygons(others)).any():
            parked.append(car)
    corners = rectangle(GOAL.compose(Pose(ZOE.front - SLOT[0] / 2, 0)), *SLOT)
    return Scene(
        name=f"lot-{cars}-{number}",
        profile=ZOE,
        start=Pose(0.0, 0.0, 0.0),
        area=LOT,
        goal=GOAL if to_pose else None,
        slot=None if to_pose else Slot(corners, walls=False, enter="backward"),
        obstacles=(*parked, *_WALLS),
    )
