"""A scene as plain arrays near the origin, with a tree of boxes that keeps far obstacles out of queries."""

import struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vitl.model.pose import Floats, Pose
from vitl.model.scene import Scene
from vitl.model.vehicle import Vehicle
from vitl.planner.jit import kernel

Records = NDArray[Any]

ROUNDING = 1e-5  # m; a pose that misses the margin or the area by less is taken to meet it
LEAST_MARGIN = 1e-6  # m; keeps a corner on one side of an edge, whatever the rounding
LEAF_EDGES = 4
_FEW_EDGES = 64  # are left in the order of their barriers
_HEAD = 3  # numbers before a barrier's points: their count, its radius, and whether it is solid
_MORTON_BITS = 15

# All within `radius` of the segment from a to b. Each vertex of a barrier is the `a` of one edge.
EDGE = np.dtype(
    [(name, "f8") for name in ("ax", "ay", "bx", "by", "radius")]
    + [("barrier", "i4"), ("solid", "i4"), ("rank", "i8")]
)
BOX = np.dtype([(name, "f8") for name in ("x0", "y0", "x1", "y1")])


class Box(NamedTuple):
    x0: float
    y0: float
    x1: float
    y1: float


class Body(NamedTuple):
    """The car's rectangle about its rear axle, and the distance that it keeps."""

    front: float
    rear: float
    half_width: float
    margin: float

    @classmethod
    def of(cls, vehicle: Vehicle, margin: float) -> "Body":
        kept = max(margin - ROUNDING, LEAST_MARGIN)
        return cls(float(vehicle.front), float(vehicle.rear), vehicle.width / 2, kept)


class World(NamedTuple):
    """The barriers and the area, shifted so that the scene's start lies at (0, 0).

    `boxes` is a complete binary tree: the root is 1, and node n holds 2n and 2n + 1. The second half
    are its leaves, each round `LEAF_EDGES` consecutive edges.
    """

    edges: Records
    boxes: Records
    area: Box

    @classmethod
    def of(cls, scene: Scene) -> "World":
        barriers, (x, y, _) = scene.barriers, scene.start
        numbers: list[float] = []
        for barrier in barriers:
            numbers += len(barrier.points), barrier.radius, barrier.kind == "polygon"
            for point in barrier.points:
                numbers += point
        # A first path takes under a millisecond, so each call to numpy counts, and np.array is slower.
        packed = np.frombuffer(struct.pack(f"{len(numbers)}d", *numbers))

        edges = np.empty((len(numbers) - _HEAD * len(barriers)) // 2, EDGE)
        count = _fill_edges(edges, packed, float(x), float(y))
        edges = edges[:count]
        if count > _FEW_EDGES:
            edges = edges.take(edges["rank"].argsort(kind="stable"))
        boxes = np.empty(2 << (max(count - 1, 0) // LEAF_EDGES).bit_length(), BOX)
        _fill_boxes(boxes, edges)

        (x0, x1), (y0, y1) = scene.area
        area = Box(x0 - x - ROUNDING, y0 - y - ROUNDING, x1 - x + ROUNDING, y1 - y + ROUNDING)
        return cls(edges, boxes, area)


def near_origin(scene: Scene, pose: Pose) -> Pose:
    """A pose of the scene in the coordinates of its `World`."""
    return Pose(float(pose.x - scene.start.x), float(pose.y - scene.start.y), float(pose.heading))


def in_scene(scene: Scene, pose: Pose) -> Pose:
    """A pose of the `World` in the coordinates of its scene."""
    return Pose(pose.x + scene.start.x, pose.y + scene.start.y, pose.heading)


@kernel(inline=True)
def _morton(x: float, y: float) -> int:
    """A rank in which near points are mostly neighbours: the bits of their whole metres, interleaved."""
    middle = 1 << (_MORTON_BITS - 1)
    column = int(min(max(x + middle, 0.0), 2.0 * middle - 1))
    row = int(min(max(y + middle, 0.0), 2.0 * middle - 1))
    key = 0
    for bit in range(_MORTON_BITS):
        key |= (column & 1 << bit) << bit | (row & 1 << bit) << bit + 1
    return key


@kernel
def _fill_edges(edges: Records, packed: Floats, x: float, y: float) -> int:
    """Write the edges as seen from (x, y), without repeated vertices, and return how many there are."""
    count = barrier = head = 0
    while head < len(packed):
        first, radius, solid = head + _HEAD, packed[head + 1], packed[head + 2] > 0
        last = first + 2 * int(packed[head]) - 2
        for a in range(first, last + 1, 2):
            b = a + 2 if a < last else first if solid else last
            if a == last or packed[a] != packed[b] or packed[a + 1] != packed[b + 1]:
                edge = edges[count]
                edge.ax, edge.ay, edge.bx, edge.by = (
                    packed[a] - x,
                    packed[a + 1] - y,
                    packed[b] - x,
                    packed[b + 1] - y,
                )
                edge.radius, edge.barrier, edge.solid = radius, barrier, solid
                edge.rank = _morton((edge.ax + edge.bx) / 2, (edge.ay + edge.by) / 2)
                count += 1
        barrier, head = barrier + 1, last + 2
    return count


@kernel(inline=True)
def _widen(box: Any, x0: float, y0: float, x1: float, y1: float) -> None:
    box.x0, box.y0, box.x1, box.y1 = min(box.x0, x0), min(box.y0, y0), max(box.x1, x1), max(box.y1, y1)


@kernel
def _fill_boxes(boxes: Records, edges: Records) -> None:
    for node in range(len(boxes)):
        box = boxes[node]
        box.x0, box.y0, box.x1, box.y1 = np.inf, np.inf, -np.inf, -np.inf
    for index in range(len(edges)):
        edge, leaf = edges[index], boxes[len(boxes) // 2 + index // LEAF_EDGES]
        _widen(
            leaf, edge.ax - edge.radius, edge.ay - edge.radius, edge.ax + edge.radius, edge.ay + edge.radius
        )
        _widen(leaf, edge.bx, edge.by, edge.bx, edge.by)
    for node in range(len(boxes) - 1, 1, -1):
        box = boxes[node]
        _widen(boxes[node // 2], box.x0, box.y0, box.x1, box.y1)


@kernel(inline=True)
def overlaps(box: Any, x0: float, y0: float, x1: float, y1: float) -> bool:
    return bool((box.x0 <= x1) & (box.x1 >= x0) & (box.y0 <= y1) & (box.y1 >= y0))


@kernel(inline=True)
def next_leaf(world: World, leaf: int, window: Box) -> int:
    """The leaf after this one whose box meets the window. Begin with 0; it ends with 0."""
    node, leaves = leaf, len(world.boxes) // 2
    descend = False
    while True:
        if descend:
            node *= 2
        else:
            while node & 1:
                node >>= 1
            if node == 0 and leaf != 0:
                return 0
            node += 1
            leaf = node
        descend = overlaps(world.boxes[node], window.x0, window.y0, window.x1, window.y1)
        if descend and node >= leaves:
            return node


@kernel(inline=True)
def edges_of(world: World, leaf: int) -> tuple[int, int]:
    """The range of a leaf's edges."""
    first = (leaf - len(world.boxes) // 2) * LEAF_EDGES
    return first, min(first + LEAF_EDGES, len(world.edges))
