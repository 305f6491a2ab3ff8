"""Joining the two trees: a straight that touches a turning arc of each.

The arcs are known to be free, so most pairs are ruled out by a few products, and only a straight is swept.
"""

import math
from typing import Any

import numpy as np

from vitl.planner.best.tree import Rules, Tree, pose_on, uniform
from vitl.planner.jit import kernel
from vitl.planner.sweep import free_length
from vitl.planner.world import World

NO_LENGTH = 1e-7  # m
_ON_ARC = 1e-9  # of a cosine
_OLDEST = 48  # circles of the other tree that each new one is tried with, for they are the cheapest
_OTHERS = 208  # and so many more

# The cheapest path so far leaves each tree so far `along` an `arc`: 0 is the start's tree, 1 the goal's.
JOIN = np.dtype([("cost", "f8"), ("straight", "f8"), ("arc", "i8", 2), ("along", "f8", 2)])


@kernel(inline=True)
def _tangent(one: Any, other: Any, way: float) -> tuple[float, float, float]:
    """The length of the straight from one circle to the other, driven this way, and the heading on it."""
    dx, dy, across = other.x - one.x, other.y - one.y, other.radius - one.radius
    squared = dx * dx + dy * dy
    if squared + across * across < NO_LENGTH**2:
        return 0.0, one.cos, one.sin
    length = math.sqrt(max(squared - across * across, 0.0))
    return length, (way * length * dx + across * dy) / squared, (way * length * dy - across * dx) / squared


@kernel(inline=True)
def _may_touch(one: Any, other: Any, bound: float) -> bool:
    """Whether two arcs share a heading, their circles have a tangent, and it may cost less than `bound`."""
    alike = one.mid_cos * other.mid_cos + one.mid_sin * other.mid_sin + _ON_ARC
    overlap = alike >= one.half_cos * other.half_cos - one.half_sin * other.half_sin
    squared = (other.x - one.x) ** 2 + (other.y - one.y) ** 2 - (other.radius - one.radius) ** 2
    budget = bound - one.cost - other.cost
    return bool(overlap & (squared >= -NO_LENGTH) & (squared < budget * abs(budget)))


@kernel(inline=True)
def _holds(circle: Any, cos: float, sin: float) -> bool:
    return bool(cos * circle.mid_cos + sin * circle.mid_sin >= circle.half_cos - _ON_ARC)


@kernel(inline=True)
def _chord(circle: Any, cos: float, sin: float) -> float:
    return float(abs(circle.radius) * math.sqrt((cos - circle.cos) ** 2 + (sin - circle.sin) ** 2))


@kernel(inline=True)
def _along(circle: Any, cos: float, sin: float) -> float:
    """How far along its arc the car has this heading. No arc turns by more than pi."""
    turn = math.atan2(abs(sin * circle.cos - cos * circle.sin), cos * circle.cos + sin * circle.sin)
    return float(turn * abs(circle.radius))


@kernel(inline=True)
def _enters(rules: Rules, direction: float, middle: float, after: float) -> bool:
    """Whether the stretch with the straight, or else the one after it, enters the slot as asked.

    `after` is 0 if no cusp lies between the straight and the arc of the goal's tree.
    """
    if after > 0:
        return after >= rules.entering_length and direction != rules.enter
    return middle >= rules.entering_length and direction == rules.enter


@kernel
def _try(world: World, rules: Rules, tree: Tree, other: Tree, pair: int, join: Any) -> None:
    """Sweep the straight from the tree's newest circle, and keep the path if it is the cheapest yet."""
    one, two, way = tree.circles[tree.state[0].circles - 1], other.circles[pair >> 1], (pair & 1) * 2.0 - 1
    length, cos, sin = _tangent(one, two, way)
    first, second = tree.arcs[one.arc], other.arcs[two.arc]
    along_first, along_second = _along(one, cos, sin), _along(two, cos, sin)
    cusp_before, cusp_after = way != one.direction, way == two.direction
    cost = one.cost + two.cost + along_first + length + along_second
    cost += rules.change_cost * (int(cusp_before) + int(cusp_after))

    before, after = first.stretch + along_first, second.stretch + along_second
    middle = length + (0.0 if cusp_before else before) + (0.0 if cusp_after else after)
    shortest = min(middle, before if cusp_before else np.inf, after if cusp_after else np.inf)
    has_cusp = cusp_before or cusp_after or first.changes + second.changes > 0
    overshoot = max(along_first - first.free, along_second - second.free)
    if cost >= join.cost or (has_cusp and shortest < rules.min_stretch) or overshoot > NO_LENGTH:
        return
    toward_goal = cusp_after * after if tree.outward > 0 else cusp_before * before
    if not (first.entered * second.entered or _enters(rules, way * tree.outward, middle, toward_goal)):
        return
    pose = pose_on(first, along_first)
    if free_length(world, rules.body, pose.x, pose.y, pose.heading, way * length, 0.0) < length:
        return
    ours = 0 if tree.outward > 0 else 1
    join.cost, join.straight = cost, way * tree.outward * length
    join.arc[ours], join.along[ours] = one.arc, along_first
    join.arc[1 - ours], join.along[1 - ours] = two.arc, along_second


@kernel
def connect(world: World, rules: Rules, tree: Tree, other: Tree, join: Any) -> None:
    """Try the newest circle's tangents to the other tree: the cheapest, the shortest and one at random."""
    one, count = tree.circles[tree.state[0].circles - 1], other.state[0].circles
    skipped = int(uniform(tree.state[0]) * max(count - _OLDEST - _OTHERS, 0))
    cheapest = shortest = drawn = -1
    least_cost, least_length, seen = np.inf, np.inf, 0
    for place in range(min(count, _OLDEST + _OTHERS)):
        index = place if place < _OLDEST else place + skipped
        two = other.circles[index]
        if not _may_touch(one, two, join.cost):
            continue
        for forward in range(2):
            way = 2.0 * forward - 1
            cusps = int(way != one.direction) + int(way == two.direction)
            cost = one.cost + two.cost + rules.change_cost * cusps
            if cost >= join.cost:
                continue
            length, cos, sin = _tangent(one, two, way)
            if not (_holds(one, cos, sin) & _holds(two, cos, sin)):
                continue
            cost += length + _chord(one, cos, sin) + _chord(two, cos, sin)
            if cost >= join.cost:
                continue
            pair, seen = 2 * index + forward, seen + 1
            if cost < least_cost:
                cheapest, least_cost = pair, cost
            if length < least_length:
                shortest, least_length = pair, length
            if uniform(tree.state[0]) * seen < 1:
                drawn = pair
    for pair in (
        cheapest,
        shortest if shortest != cheapest else -1,
        drawn if cheapest != drawn != shortest else -1,
    ):
        if pair >= 0:
            _try(world, rules, tree, other, pair, join)
