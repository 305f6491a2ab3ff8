"""The nearest neighbour search (section 4.2.2): the cost heuristic over a k-d tree in x, y and heading."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vitl.model.pose import Pose
from vitl.planner.jit import kernel
from vitl.planner.paper.nodes import Nodes, pose_of
from vitl.planner.reeds_shepp import shortest, wrapped
from vitl.planner.world import Box, Records

CUSP_COST = 0.1  # m, in the paper's heuristic
BUCKET = 24  # nodes in a cell before it is split
MAX_DEPTH = 48  # halvings, by which a cell of the largest area is down to centimetres

# A cell is halved in the middle, since nodes come along curves and splitting at them would make chains.
# It covers `low` to `high`, and its nodes lie between `least` and `most`. Headings are times the radius.
CELL = np.dtype(
    [
        *((name, "f8", 3) for name in ("low", "high", "least", "most")),
        *((name, "i4") for name in ("axis", "halves", "first", "size", "depth")),
    ],
    align=True,
)


class KdTree(NamedTuple):
    """An index of the first `counts[1]` nodes, in `counts[0]` cells. `stack` is room for a search."""

    cells: Records
    counts: NDArray[np.int64]
    stack: NDArray[np.int64]

    @classmethod
    def empty(cls, nodes: int) -> "KdTree":
        return cls(np.empty(nodes // 8 + 1, CELL), np.zeros(2, np.int64), np.empty(MAX_DEPTH + 2, np.int64))


@kernel(inline=True)
def search_cost(a: Pose, b: Pose, cusps: int, radius: float, heuristic: bool) -> float:
    """The paper's equation 2, or without the heuristic the length of the Reeds-Shepp curve."""
    if not heuristic:
        return shortest(a, b, radius).length
    distance = math.sqrt((b.x - a.x) ** 2 + (b.y - a.y) ** 2)
    return max(distance, abs(wrapped(b.heading - a.heading)) * radius) + CUSP_COST * cusps


@kernel
def clear(index: KdTree, area: Box, radius: float) -> None:
    root = index.cells[0]
    root.low[0], root.low[1], root.low[2] = area.x0, area.y0, -math.pi * radius
    root.high[0], root.high[1], root.high[2] = area.x1, area.y1, math.pi * radius
    _empty(root, 0)
    index.counts[0], index.counts[1] = 1, 0


@kernel
def nearest_neighbor(index: KdTree, tree: Nodes, pose: Pose, radius: float, heuristic: bool) -> int:
    """The node with the least search cost to a pose. Nodes added since the last search are indexed first."""
    for new in range(index.counts[1], tree.size[0]):
        _insert(index, tree, new, radius)
    index.counts[1] = tree.size[0]
    point, nearest, least = _point(pose, radius), 0, math.inf
    index.stack[0], waiting = 0, 1
    while waiting:
        waiting -= 1
        cell = index.cells[index.stack[waiting]]
        if _lower_bound(cell, point, radius) >= least:
            continue
        if cell.halves:
            side = _side(cell, point)
            index.stack[waiting], index.stack[waiting + 1] = cell.halves + 1 - side, cell.halves + side
            waiting += 2
        member = cell.first
        while member >= 0:
            node = tree.items[member]
            cost = search_cost(pose_of(node), pose, node.cusps, radius, heuristic)
            if cost < least:
                nearest, least = member, cost
            member = node.next
    return nearest


@kernel(inline=True)
def _point(pose: Pose, radius: float) -> tuple[float, float, float]:
    return pose.x, pose.y, wrapped(pose.heading) * radius


@kernel(inline=True)
def _side(cell: Any, point: tuple[float, float, float]) -> int:
    return int(2 * point[cell.axis] > cell.low[cell.axis] + cell.high[cell.axis])


@kernel(inline=True)
def _lower_bound(cell: Any, point: tuple[float, float, float], radius: float) -> float:
    """No node of the cell is nearer, by either cost: a car covers the distance, and turns no faster."""
    dx = max(cell.least[0] - point[0], point[0] - cell.most[0], 0.0)
    dy = max(cell.least[1] - point[1], point[1] - cell.most[1], 0.0)
    below, above = cell.least[2] - point[2], point[2] - cell.most[2]
    turn = min(max(below, above), min(below, above) + math.tau * radius)
    return float(max(math.sqrt(dx * dx + dy * dy), turn))


@kernel
def _empty(cell: Any, depth: int) -> None:
    cell.halves, cell.first, cell.size, cell.depth = 0, -1, 0, depth
    for axis in range(3):
        cell.least[axis], cell.most[axis] = math.inf, -math.inf


@kernel(inline=True)
def _widen(cell: Any, point: tuple[float, float, float]) -> None:
    for axis in range(3):
        cell.least[axis], cell.most[axis] = (
            min(cell.least[axis], point[axis]),
            max(cell.most[axis], point[axis]),
        )


@kernel
def _put(index: KdTree, cell: Any, tree: Nodes, new: int, radius: float) -> Any:
    """Put a node into the leaf below `cell` that covers it, and return that leaf."""
    point = _point(pose_of(tree.items[new]), radius)
    _widen(cell, point)
    while cell.halves:
        cell = index.cells[cell.halves + _side(cell, point)]
        _widen(cell, point)
    tree.items[new].next, cell.first, cell.size = cell.first, new, cell.size + 1
    return cell


@kernel
def _insert(index: KdTree, tree: Nodes, new: int, radius: float) -> None:
    leaf = _put(index, index.cells[0], tree, new, radius)
    if leaf.size <= BUCKET or leaf.depth == MAX_DEPTH or index.counts[0] + 2 > len(index.cells):
        return
    leaf.axis, leaf.halves = 0, index.counts[0]
    index.counts[0] += 2
    for axis in (1, 2):
        if leaf.high[axis] - leaf.low[axis] > leaf.high[leaf.axis] - leaf.low[leaf.axis]:
            leaf.axis = axis
    lower, upper = index.cells[leaf.halves], index.cells[leaf.halves + 1]
    for half in (lower, upper):
        _empty(half, leaf.depth + 1)
        for axis in range(3):
            half.low[axis], half.high[axis] = leaf.low[axis], leaf.high[axis]
    lower.high[leaf.axis] = upper.low[leaf.axis] = (leaf.low[leaf.axis] + leaf.high[leaf.axis]) / 2
    while leaf.first >= 0:
        member, leaf.first = leaf.first, tree.items[leaf.first].next
        _put(index, leaf, tree, member, radius)
