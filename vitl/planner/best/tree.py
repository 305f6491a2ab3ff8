"""A tree of arcs, each swept as far as it is free, and the buds at which it can branch."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vitl.model.pose import Floats, Pose
from vitl.planner.jit import kernel
from vitl.planner.reeds_shepp import rolled
from vitl.planner.world import Body, Records

SCALES = 9  # of the grids that tell how novel a pose is, each twice as fine as the one before
_MARKED_SCALES = 3
_SHORTER = 1.0  # cells; so much cheaper must a second visit be to count as novel
_CELLS_PER_ARC = 8
_BUDS_PER_ARC = 4
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread evenly between 0 and 1
_MODULUS, _MULTIPLIER = 2**31 - 1, 48271  # Park and Miller's random numbers

# `branch` is how far along its parent an arc begins. `driven`, `stretch` (since the last cusp), `changes`
# and `depth` (branchings that were chosen freely) count from the root to there. `entered` is 1 once the
# move that enters the slot lies between the arc and its root, or where that move does not matter.
ARC = np.dtype(
    [(name, "f8") for name in ("x", "y", "heading", "curvature", "direction", "free")]
    + [(name, "f8") for name in ("branch", "driven", "stretch", "changes", "depth", "entered")]
    + [("parent", "i8")]
)
# An arc that turns, as seen by the tangents: its centre and signed radius, the heading at its start and
# at its middle as unit vectors, and half its turn as another.
CIRCLE = np.dtype(
    [
        (name, "f8")
        for name in ("x", "y", "radius", "cos", "sin", "mid_cos", "mid_sin", "half_cos", "half_sin")
    ]
    + [("direction", "f8"), ("cost", "f8"), ("arc", "i8")]
)
# A place `at` metres along an arc. It stands for all from `low` to `high`, and is split when it is used.
BUD = np.dtype(
    [(name, "f8") for name in ("at", "low", "high", "priority")]
    + [(name, "i8") for name in ("arc", "novelty", "reverses")]
)
STATE = np.dtype([("arcs", "i8"), ("circles", "i8"), ("buds", "i8"), ("random", "i8")])


class Rules(NamedTuple):
    """What both trees of one round obey."""

    seed: int
    body: Body
    max_curvature: float
    change_cost: float  # m
    min_stretch: float  # m
    enter: float  # the direction of the last stretch that is `entering_length` long, or 0 for any
    entering_length: float  # m
    entry_side: tuple[float, float, float]  # its inward normal and its offset
    longest_straight: float  # m
    cell: float  # m, of the coarsest grid
    shift: float  # m, of the grids
    # How much later a bud is used for each doubling of its changes, depth and detour, in scales.
    change_weight: float
    depth_weight: float
    detour_weight: float


class Tree(NamedTuple):
    """`outward` is 1 from the start, and -1 from the goal, where the car drives each arc the other way.

    `buds` is a binary heap, and `visits` holds the least cost so far in each hashed cell. `aim` is where
    the other tree has its root, and `span` how far that is.
    """

    arcs: Records
    circles: Records
    buds: Records
    visits: NDArray[np.float32]
    state: Records
    outward: float
    aim: Pose
    span: float

    @classmethod
    def sized(cls, arcs: int, outward: float, aim: Pose, span: float) -> "Tree":
        """Room for a tree, which `clear` makes ready."""
        buds, visits = (
            np.empty(_BUDS_PER_ARC * arcs, BUD),
            np.empty(1 << (_CELLS_PER_ARC * arcs).bit_length(), np.float32),
        )
        return cls(
            np.empty(arcs, ARC), np.empty(arcs, CIRCLE), buds, visits, np.zeros(1, STATE), outward, aim, span
        )

    @property
    def grown(self) -> Records:
        return self.arcs[: self.state["arcs"][0]]

    def reached(self, most: int) -> Floats:
        """Up to so many points (x, y), spread over the arcs."""
        picked = self.grown[np.arange(most) * len(self.grown) // most]
        rolled = picked["direction"] * picked["free"] * (np.arange(most) * _GOLDEN % 1)
        half = rolled * picked["curvature"] / 2
        chord, bearing = rolled * np.sinc(half / math.pi), picked["heading"] + half
        return np.column_stack([picked["x"] + chord * np.cos(bearing), picked["y"] + chord * np.sin(bearing)])

    def way_to(self, index: int, distance: float) -> list[tuple[float, float]]:
        """The arcs from so far along one of them back to its root, each as it was grown."""
        arcs = []
        while index >= 0:
            _, _, _, curvature, direction, _, branch, *_, index = self.arcs[index].item()
            arcs.append((direction * distance, curvature))
            distance = branch
        return arcs


@kernel(inline=True)
def clear(tree: Tree, seed: int) -> None:
    tree.state[0].random = seed % (_MODULUS - 1) + 1
    for cell in range(len(tree.visits)):
        tree.visits[cell] = np.inf


@kernel(inline=True)
def uniform(state: Any) -> float:
    state.random = state.random * _MULTIPLIER % _MODULUS
    return float(state.random / _MODULUS)


@kernel
def pose_on(arc: Any, distance: float) -> Pose:
    return rolled(Pose(arc.x, arc.y, arc.heading), arc.direction * distance, arc.curvature)


@kernel(inline=True)
def _cell(tree: Tree, rules: Rules, pose: Pose, direction: float, scale: int) -> int:
    per_metre = (1 << scale) / rules.cell
    turns = (pose.heading + rules.shift) / math.tau
    key = math.floor((pose.x + rules.shift) * per_metre) * 73_856_093
    key += math.floor((pose.y + rules.shift) * per_metre) * 19_349_663
    key += int((turns - math.floor(turns)) * (6 << scale)) * 83_492_791 + 2 * scale + (direction > 0)
    return (key * 0x5851F42D4C957F2D >> 32) & (len(tree.visits) - 1)


@kernel
def novelty(tree: Tree, rules: Rules, pose: Pose, direction: float, cost: float, least: int) -> int:
    """The coarsest scale, from `least` on, at which nothing as cheap has set off from the pose's cell."""
    scale = least
    while scale < SCALES:
        if (
            cost + _SHORTER * rules.cell / (1 << scale)
            < tree.visits[_cell(tree, rules, pose, direction, scale)]
        ):
            break
        scale += 1
    return scale


@kernel(inline=True)
def mark_visit(tree: Tree, rules: Rules, pose: Pose, direction: float, cost: float, coarsest: int) -> None:
    for scale in range(coarsest, min(coarsest + _MARKED_SCALES, SCALES)):
        cell = _cell(tree, rules, pose, direction, scale)
        tree.visits[cell] = min(tree.visits[cell], cost)


class Bud(NamedTuple):
    at: float
    low: float
    high: float
    priority: float
    arc: int
    novelty: int
    reverses: int


@kernel(inline=True)
def _read(bud: Any) -> Bud:
    return Bud(bud.at, bud.low, bud.high, bud.priority, bud.arc, bud.novelty, bud.reverses)


@kernel(inline=True)
def _write(place: Any, bud: Bud) -> None:
    place.at, place.low, place.high, place.priority, place.arc, place.novelty, place.reverses = bud


@kernel
def push(tree: Tree, bud: Bud) -> None:
    """Queue a bud. A full heap gives up one of its leaves."""
    state, buds = tree.state[0], tree.buds
    state.buds = min(state.buds + 1, len(buds))
    place = state.buds - 1
    while place > 0 and buds[(place - 1) >> 1].priority > bud.priority:
        _write(buds[place], _read(buds[(place - 1) >> 1]))
        place = (place - 1) >> 1
    _write(buds[place], bud)


@kernel(inline=True)
def pop(tree: Tree) -> Bud:
    state, buds = tree.state[0], tree.buds
    state.buds -= 1
    first, last, place = _read(buds[0]), _read(buds[state.buds]), 0
    while 2 * place + 1 < state.buds:
        child = 2 * place + 1 + int(buds[2 * place + 2].priority < buds[2 * place + 1].priority)
        if buds[child].priority >= last.priority:
            break
        _write(buds[place], _read(buds[child]))
        place = child
    _write(buds[place], last)
    return first
