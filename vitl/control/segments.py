"""A path cut into segments, at the end of each of which the car stops."""

from bisect import bisect_right
from itertools import groupby, pairwise

import numpy as np

from vitl.model.car import Gear
from vitl.model.plan import Track
from vitl.model.pose import Pose

LONG_ARC = 1.0  # m; the paper stops at an inflection only between arcs longer than this
_STRAIGHT = 1e-6  # 1/m; less is rounding, not a bend


class Segment:
    """Part of a path in one direction. `along` is the distance from its own start."""

    def __init__(self, path: Track, first: int, last: int) -> None:
        part = slice(first, last + 1)
        self.start = float(path.s[first])  # m along the whole path
        self.length = float(path.s[last]) - self.start
        self.direction = 1 if path.direction[first] > 0 else -1
        self.gear = Gear.DRIVE if self.direction > 0 else Gear.REVERSE
        self.stations: list[float] = (path.s[part] - self.start).tolist()
        self.poses = [Pose(*row) for row in np.c_[path.x[part], path.y[part], path.heading[part]].tolist()]
        # The last sample's curvature belongs to the next segment.
        self._curvatures: list[float] = path.curvature[first : max(last, first + 1)].tolist()

    def curvature(self, along: float) -> float:
        return self._curvatures[self._index(along)]

    def pose(self, along: float) -> Pose:
        """Beyond either end, the first or last arc goes on."""
        i = self._index(along)
        return self.poses[i].rolled(self.direction * (along - self.stations[i]), self._curvatures[i])

    def _index(self, along: float) -> int:
        return bisect_right(self.stations, along, 1, len(self._curvatures)) - 1


def between_cusps(path: Track) -> list[Segment]:
    return [Segment(path, first, last) for first, last in path.stretches]


def between_cusps_and_inflections(path: Track) -> list[Segment]:
    """The paper's segments."""
    return [
        Segment(path, *ends)
        for first, last in path.stretches
        for ends in pairwise([first, *_inflections(path, first, last), last])
    ]


def _inflections(path: Track, first: int, last: int) -> list[int]:
    """The samples at which a long arc to one side gives way to a long arc to the other."""
    bends = path.curvature[first:last]
    sides = np.where(np.abs(bends) > _STRAIGHT, np.sign(bends), 0).tolist()
    arcs, begin = [], first
    for side, samples in groupby(sides):
        end = begin + len(list(samples))
        # A smoothed inflection may pass through one straight sample, which is no straight line.
        if side or end - begin > 1:
            arcs.append((begin, side if path.s[end] - path.s[begin] > LONG_ARC + 1e-9 else 0))
        begin = end
    return [begin for (_, before), (begin, after) in pairwise(arcs) if before * after < 0]
