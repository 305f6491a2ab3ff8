"""Configurations joined by arcs: the tree of the RRT, and a path, which is a tree without branches."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vitl.model.pose import Pose
from vitl.planner.jit import kernel
from vitl.planner.paper.car import MIN_STRETCH, Car, room
from vitl.planner.reeds_shepp import ARCS, Curve, rolled
from vitl.planner.world import Records

STEP = 0.5  # m between configurations, at most: the paper's step distance

# `length` and `curvature` lead here from the parent. `cost` and `cusps` count from the root, and
# `stretch` from the last cusp. `next` links the nodes of one cell of the k-d tree.
NODE = np.dtype(
    [
        *((name, "f8") for name in ("x", "y", "heading", "length", "curvature", "cost")),
        ("stretch", "f4"),
        *((name, "i4") for name in ("cusps", "parent", "next")),
    ]
)


class Nodes(NamedTuple):
    """The first `size[0]` items are in use. A path with none is no path."""

    items: Records
    size: NDArray[np.int64]

    @classmethod
    def empty(cls, capacity: int) -> "Nodes":
        return cls(np.empty(capacity, NODE), np.zeros(1, np.int64))

    @property
    def arcs(self) -> list[tuple[float, float]]:
        """A path's arcs, each whole again."""
        arcs: list[tuple[float, float]] = []
        for length, curvature in self.items[["length", "curvature"]][1 : self.size[0]].tolist():
            goes_on = arcs and arcs[-1][1] == curvature and arcs[-1][0] * length > 0
            arcs.append((length + (arcs.pop()[0] if goes_on else 0), curvature))
        return arcs


@kernel(inline=True)
def pose_of(node: Any) -> Pose:
    return Pose(node.x, node.y, node.heading)


@kernel(inline=True)
def last(nodes: Nodes) -> int:
    return int(nodes.size[0] - 1)


@kernel(inline=True)
def cost(path: Nodes) -> float:
    return float(path.items[last(path)].cost) if path.size[0] else math.inf


@kernel
def plant(nodes: Nodes, pose: Pose) -> None:
    """Begin anew, with only a root."""
    root = nodes.items[0]
    root.x, root.y, root.heading = pose
    root.length, root.curvature, root.cost, root.stretch, root.cusps, root.parent = 0.0, 0.0, 0.0, 0.0, 0, -1
    nodes.size[0] = 1


@kernel
def append(nodes: Nodes, parent: int, length: float, curvature: float) -> int:
    """Add the configuration that one arc leads to, and return its index; -1 if there is no room or parent."""
    index = int(nodes.size[0])
    if index == len(nodes.items) or parent < 0:
        return -1
    nodes.size[0] += 1
    before, node = nodes.items[parent], nodes.items[index]
    cusp = before.length * length < 0
    node.x, node.y, node.heading = rolled(pose_of(before), length, curvature)
    node.length, node.curvature, node.parent = length, curvature, parent
    node.cost, node.cusps = before.cost + abs(length), before.cusps + cusp
    node.stretch = abs(length) + (0.0 if cusp else before.stretch)
    return index


@kernel
def remove_colliding(car: Car, node: Any, curve: Curve) -> float:
    """Algorithm 5, for the whole swept body: the metres of a curve before it collides, or infinity.

    A cusp that follows too soon on another counts as a collision.
    """
    pose, driven, stretch, before = pose_of(node), 0.0, float(node.stretch), node.length
    for i in range(ARCS):
        length = curve.lengths[i]
        if length == 0:
            continue
        if length * before < 0:
            if stretch < MIN_STRETCH:
                return driven
            stretch = 0.0
        free = room(car, pose, length, curve.curvatures[i])
        if free < abs(length):
            return driven + free
        pose, before = rolled(pose, length, curve.curvatures[i]), length
        driven, stretch = driven + free, stretch + free
    return math.inf


@kernel
def connect(nodes: Nodes, parent: int, curve: Curve, free: float) -> int:
    """Add the configurations on the first `free` metres of a curve. Returns the last, or -1 if full."""
    for i in range(ARCS):
        steps = math.ceil(abs(curve.lengths[i]) / STEP)
        for _ in range(steps):
            free -= abs(curve.lengths[i]) / steps
            if free < 0:
                return parent
            parent = append(nodes, parent, curve.lengths[i] / steps, curve.curvatures[i])
    return parent


@kernel
def trace(tree: Nodes, end: int, path: Nodes) -> None:
    """Copy the branch from the root to `end`. One that does not fit gives no path."""
    count, index = 0, end
    while index >= 0:
        count, index = count + 1, tree.items[index].parent
    path.size[0] = count if count <= len(path.items) else 0
    for place in range(last(path), -1, -1):
        path.items[place] = tree.items[end]
        path.items[place].parent, end = place - 1, tree.items[end].parent


@kernel
def reverse(path: Nodes, result: Nodes) -> None:
    """The same arcs, driven from the other end."""
    plant(result, pose_of(path.items[last(path)]))
    for i in range(last(path), 0, -1):
        append(result, last(result), -path.items[i].length, path.items[i].curvature)
