"""How far the body is from the barriers at a pose."""

import math

import numpy as np

from vitl.model.pose import Floats
from vitl.planner.jit import kernel
from vitl.planner.world import Body, Box, World, edges_of, next_leaf


@kernel(inline=True)
def _gap(ax: float, ay: float, bx: float, by: float, half_length: float, half_width: float) -> float:
    """The distance from a segment to a rectangle about the origin; 0 where they meet."""
    dx, dy = bx - ax, by - ay
    apart = max(min(ax, bx), -max(ax, bx)) > half_length or max(min(ay, by), -max(ay, by)) > half_width
    if not apart and abs(ax * dy - ay * dx) <= half_length * abs(dy) + half_width * abs(dx):
        return 0.0
    least = min(
        max(abs(ax) - half_length, 0.0) ** 2 + max(abs(ay) - half_width, 0.0) ** 2,
        max(abs(bx) - half_length, 0.0) ** 2 + max(abs(by) - half_width, 0.0) ** 2,
    )
    squared = dx * dx + dy * dy
    for corner in range(4 if squared > 0 else 0):
        px = (half_length if corner & 1 else -half_length) - ax
        py = (half_width if corner & 2 else -half_width) - ay
        share = min(max((px * dx + py * dy) / squared, 0.0), 1.0)
        least = min(least, (px - share * dx) ** 2 + (py - share * dy) ** 2)
    return math.sqrt(least)


@kernel
def nearest_edge(
    world: World, body: Body, x: float, y: float, heading: float, reach: float
) -> tuple[float, int]:
    """The distance from the body to the nearest outline and its barrier, or `reach` and -1."""
    cos, sin = math.cos(heading), math.sin(heading)
    half_length, ahead = (body.front + body.rear) / 2, (body.front - body.rear) / 2
    x, y = x + ahead * cos, y + ahead * sin
    half_x = half_length * abs(cos) + body.half_width * abs(sin)
    half_y = half_length * abs(sin) + body.half_width * abs(cos)
    barrier, leaf = -1, 0
    while reach > 0:
        window = Box(x - half_x - reach, y - half_y - reach, x + half_x + reach, y + half_y + reach)
        leaf = next_leaf(world, leaf, window)
        if leaf == 0:
            break
        first, end = edges_of(world, leaf)
        for index in range(first, end):
            edge = world.edges[index]
            ax, ay = (edge.ax - x) * cos + (edge.ay - y) * sin, (edge.ay - y) * cos - (edge.ax - x) * sin
            bx, by = (edge.bx - x) * cos + (edge.by - y) * sin, (edge.by - y) * cos - (edge.bx - x) * sin
            along = max(min(ax, bx), -max(ax, bx)) - half_length
            across = max(min(ay, by), -max(ay, by)) - body.half_width
            if max(along, across) - edge.radius < reach:
                gap = _gap(ax, ay, bx, by, half_length, body.half_width) - edge.radius
                if gap < reach:
                    reach, barrier = max(gap, 0.0), edge.barrier
    return reach, barrier


@kernel
def _enclosing(world: World, x: float, y: float) -> int:
    """A polygon that holds the point, or -1: one whose outline a ray along +x crosses an odd number of times.

    The edges come in no order, so each pass counts for one polygon and finds the next one to count for.
    """
    ray, counted = Box(x, y, np.inf, y), -1
    while True:
        odd, following = False, len(world.edges)
        leaf = next_leaf(world, 0, ray)
        while leaf:
            first, end = edges_of(world, leaf)
            for index in range(first, end):
                edge = world.edges[index]
                straddles = edge.solid and (edge.ay > y) != (edge.by > y)
                if straddles and edge.ax + (y - edge.ay) * (edge.bx - edge.ax) / (edge.by - edge.ay) > x:
                    odd ^= edge.barrier == counted
                    if edge.barrier > counted:
                        following = min(following, edge.barrier)
            leaf = next_leaf(world, leaf, ray)
        if odd:
            return counted
        if following == len(world.edges):
            return -1
        counted = following


@kernel
def clearance(
    world: World, body: Body, x: float, y: float, heading: float, reach: float
) -> tuple[float, int]:
    """The distance from the body to the nearest barrier, and its index in `Scene.barriers`.

    The distance is 0 on overlap. With nothing within `reach`, which may be infinite, it is (reach, -1).
    """
    distance, barrier = nearest_edge(world, body, x, y, heading, reach)
    holder = _enclosing(world, x, y) if distance > 0 else -1
    return (distance, barrier) if holder < 0 else (0.0, holder)


@kernel(inline=True)
def in_area(world: World, x: float, y: float) -> bool:
    return world.area.x0 <= x <= world.area.x1 and world.area.y0 <= y <= world.area.y1


@kernel
def is_free(world: World, body: Body, x: float, y: float, heading: float) -> bool:
    """Whether the pose lies in the area and keeps the margin."""
    return in_area(world, x, y) and clearance(world, body, x, y, heading, body.margin)[1] < 0


@kernel
def least_clearance(world: World, body: Body, poses: Floats) -> tuple[float, int, int]:
    """The least clearance over the samples (x, y, heading) of a path, its barrier, and its sample."""
    least, barrier = clearance(world, body, poses[0, 0], poses[0, 1], poses[0, 2], np.inf)
    where = 0
    for sample in range(1, len(poses)):
        distance, nearest = nearest_edge(
            world, body, poses[sample, 0], poses[sample, 1], poses[sample, 2], least
        )
        if nearest >= 0:
            least, barrier, where = distance, nearest, sample
    return least, barrier, where
