"""The poses at which the car may end in a slot, and where it enters."""

import math
from itertools import product, starmap

import numpy as np

from vitl.model.pose import Pose, wrap
from vitl.model.scene import Scene, Slot
from vitl.planner.best.pieces import Arcs
from vitl.planner.slot_frame import SlotFrame

# A point p is inside if p . (nx, ny) >= offset, and the parked body keeps `inset` from the side.
SIDE = np.dtype([(name, "f8") for name in ("nx", "ny", "offset", "inset")])
NO_SIDES = np.empty(0, SIDE)

_ENTRY_STEP = 0.1  # m between looks at whether the car has entered
_SKEW_SLACK = 1e-6  # rad
_SKEW_PRECISION = 1e-4  # rad


class Berth:
    """The rectangle in a slot that the parked body must stay in, in the coordinates of the `World`.

    It keeps `margin` from each side that has room for it. `centred` has a pose for each way round.
    """

    def __init__(self, scene: Scene, slot: Slot, margin: float) -> None:
        frame, car = SlotFrame.of(scene, slot), scene.vehicle
        self._car = car
        deep, wide = (car.width, car.length) if slot.parallel else (car.length, car.width)
        spare = max(frame.depth - deep, 0.0)
        beside = min(margin, max(frame.width - wide, 0.0) / 2)
        back = min(margin, spare if slot.walls else spare / 2)
        entry = min(margin, spare - back)

        rows = []
        mouth, half = frame.mouth, frame.width / 2
        for x, y, turn, inset in (
            (0, 0, math.pi, entry),
            (-frame.depth, 0, 0, back),
            (0, half, -math.pi / 2, beside),
            (0, -half, math.pi / 2, beside),
        ):
            x_on, y_on, inward = mouth.compose(Pose(x, y, turn))
            nx, ny = math.cos(inward), math.sin(inward)
            rows.append((nx, ny, x_on * nx + y_on * ny, inset))
        self.sides = np.array(rows, SIDE)

        size = (frame.depth - back - entry, frame.width - 2 * beside)
        self._length, self._width = size[::-1] if slot.parallel else size
        turns = {"any": (0, math.pi), "forward": (math.pi,), "backward": (0,)}[slot.enter]
        turns = (math.pi / 2, -math.pi / 2) if slot.parallel else turns
        self._centres = [mouth.compose(Pose((back - entry - frame.depth) / 2, 0, turn)) for turn in turns]
        self.centred = [self._pose(centre, 0, 0, 0) for centre in self._centres]
        self.max_skew = max(math.radians(slot.max_skew_deg) - _SKEW_SLACK, 0.0)

    def poses(self, across: int) -> list[Pose]:
        """A grid of the poses that fit, from side to side and from skew to skew."""
        places, widest = np.linspace(-1, 1, across).tolist(), self._widest_skew()
        skews = dict.fromkeys(widest * share for share in (0, 1, -1, 0.5, -0.5))
        return list(starmap(self._pose, product(self._centres, places, places, skews)))

    def at_the_entry(self) -> list[Pose]:
        """The poses in the two corners by the entry side, from which the way out takes the fewest moves."""
        skews = dict.fromkeys(self._widest_skew() * share for share in (0, 1, -1))
        nx, ny, *_ = self.sides[0].item()
        poses = []
        for centre, skew in product(self._centres, skews):
            corners = [self._pose(centre, along, across, skew) for along in (1, -1) for across in (1, -1)]
            depths = [pose.x * nx + pose.y * ny for pose in corners]
            poses += [corners[index] for index in np.argsort(depths)[:2]]
        return poses

    def nearest_centred(self, pose: Pose) -> Pose:
        return min(self.centred, key=lambda centred: abs(wrap(centred.heading - pose.heading)))

    def has_entered(self, pose: Pose, direction: float) -> bool:
        """Whether the car is the right way round, and the end that leads in this direction is inside."""
        x, y, _ = pose.compose(Pose(self._car.front if direction > 0 else -self._car.rear, 0))
        inside = (x * self.sides["nx"] + y * self.sides["ny"] > self.sides["offset"]).all()
        return bool(inside) and math.cos(self.nearest_centred(pose).heading - pose.heading) > 0

    def entry(self, start: Pose, arcs: Arcs) -> Pose | None:
        """The last pose on the arcs at which no corner or middle of a side is in the slot, if any."""
        poses = []
        for length, curvature in arcs:
            count = int(abs(length) / _ENTRY_STEP) + 1
            poses += [start.rolled(length * i / count, curvature) for i in range(count)]
            start = start.rolled(length, curvature)
        corners, sides = self._car.corners(poses), self.sides
        outline = np.concatenate([corners, (corners + np.roll(corners, 1, axis=1)) / 2], axis=1)
        inside = (outline @ np.array([sides["nx"], sides["ny"]]) > sides["offset"]).all(axis=2).any(axis=1)
        return None if inside.all() else poses[np.flatnonzero(~inside)[-1]]

    def _play(self, skew: float) -> tuple[float, float]:
        """How far the body can be moved from the centre, along the slot and across it."""
        cos, sin, car = math.cos(skew), abs(math.sin(skew)), self._car
        along, across = car.length * cos + car.width * sin, car.length * sin + car.width * cos
        return (self._length - along) / 2, (self._width - across) / 2

    def _pose(self, centre: Pose, along: float, across: float, skew: float) -> Pose:
        """`along` and `across` are shares of the play, from -1 to 1."""
        play = self._play(skew)
        middle = centre.compose(Pose(along * play[0], across * play[1], skew))
        return middle.compose(Pose((self._car.rear - self._car.front) / 2, 0))

    def _widest_skew(self) -> float:
        low, high, skew = 0.0, self.max_skew, self.max_skew
        while high - low > _SKEW_PRECISION:
            low, high = (skew, high) if min(self._play(skew)) >= 0 else (low, skew)
            skew = (low + high) / 2
        return low
