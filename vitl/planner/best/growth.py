"""Growing the two trees toward each other, most novel bud first.

A bud is novel at the coarsest grid whose cell nothing as cheap has left yet. Open ground is thus covered
in strides, and a tight slot in centimetres, with no resolution to choose.
"""

import math
from typing import Any

import numpy as np

from vitl.model.pose import Pose
from vitl.planner.best.tangents import connect
from vitl.planner.best.tree import (
    SCALES,
    Bud,
    Rules,
    Tree,
    clear,
    mark_visit,
    novelty,
    pop,
    pose_on,
    push,
    uniform,
)
from vitl.planner.jit import kernel
from vitl.planner.sweep import free_length
from vitl.planner.world import Records, World

_LEAST_ARC = 0.005  # m; a shorter one is not worth its buds
_LONGEST_TURN = 3.1  # rad; under pi, so that a heading names one place on an arc
_LEAST_BEND = 0.05  # of full lock; the tangents of a flatter arc are lost to rounding
_CONTACT_BONUS = 1.0  # scales; the fewest changes come from reversing only when one must
_ARCS_PER_BUD = 3  # left, straight and right
_ROOMY = 0.35  # car lengths; a longer move is out of the tight place
_SHUFFLE_NOVELTY = 3  # the finest scale at which a way out counts as new

# An arc to begin a tree with. With a `parent` of -1 it is a root that costs `branch` metres. Otherwise it
# begins `branch` metres along the arc of an earlier shoot.
SHOOT = np.dtype(
    [(name, "f8") for name in ("x", "y", "heading", "direction", "curvature", "branch")] + [("parent", "i8")]
)


@kernel(inline=True)
def _cost(rules: Rules, arc: Any, at: float, reverses: int) -> float:
    return float((arc.changes + reverses) * rules.change_cost + arc.driven + at)


@kernel
def _offer(
    tree: Tree, rules: Rules, index: int, low: float, high: float, reverses: int, bound: float
) -> None:
    """Queue a bud somewhere between two places on an arc, unless it can lead to nothing new or better."""
    arc = tree.arcs[index]
    at = low + (high - low) * (0.25 + uniform(tree.state[0]) / 2)
    pose, cost = pose_on(arc, at), _cost(rules, arc, at, reverses)
    to_go = math.sqrt((tree.aim.x - pose.x) ** 2 + (tree.aim.y - pose.y) ** 2)
    if cost - (at - low) + max(to_go - (high - low), 0.0) >= bound:
        return
    scale = novelty(tree, rules, pose, -arc.direction if reverses else arc.direction, cost, 0)
    if scale < SCALES:
        detour = max(arc.driven + at + to_go - tree.span, 0.0) * rules.max_curvature
        priority = scale - (_CONTACT_BONUS if reverses and low == high else 0.0)
        priority += rules.change_weight * math.log2(1 + arc.changes + reverses)
        priority += rules.depth_weight * math.log2(1 + arc.depth)
        priority += rules.detour_weight * math.log2(1 + detour)
        push(tree, Bud(at, low, high, priority, index, scale, reverses))


@kernel(inline=True)
def _add_circle(tree: Tree, rules: Rules, index: int) -> None:
    arc, circle = tree.arcs[index], tree.circles[tree.state[0].circles]
    tree.state[0].circles += 1
    half = arc.direction * arc.curvature * arc.free / 2
    circle.cos, circle.sin, circle.radius = math.cos(arc.heading), math.sin(arc.heading), 1 / arc.curvature
    circle.x, circle.y = arc.x - circle.radius * circle.sin, arc.y + circle.radius * circle.cos
    circle.mid_cos, circle.mid_sin = math.cos(arc.heading + half), math.sin(arc.heading + half)
    circle.half_cos, circle.half_sin = math.cos(half), abs(math.sin(half))
    circle.direction, circle.arc = arc.direction, index
    circle.cost = _cost(rules, arc, 0.0, 0)


@kernel(inline=True)
def _begin_arc(
    tree: Tree, rules: Rules, pose: Pose, direction: float, curvature: float, parent: int, branch: float
) -> None:
    """Write all but the free length of the next arc."""
    arc = tree.arcs[tree.state[0].arcs]
    arc.x, arc.y, arc.heading = pose
    arc.direction, arc.curvature, arc.parent, arc.branch = direction, curvature, parent, branch
    arc.driven, arc.stretch, arc.changes, arc.depth = branch, 0.0, 0.0, 0.0
    arc.entered = tree.outward > 0 or rules.enter == 0
    if parent >= 0:
        before = tree.arcs[parent]
        reverses = direction != before.direction
        arc.driven, arc.changes = before.driven + branch, before.changes + reverses
        arc.stretch = 0.0 if reverses else before.stretch + branch
        arc.depth = before.depth + (branch < before.free)
        arc.entered = before.entered > 0 or (reverses and before.stretch + branch >= rules.entering_length)


@kernel(inline=True)
def _free_length(world: World, rules: Rules, arc: Any, longest: float) -> float:
    """Once in the slot, the car makes short corrections only, and the end that led it in stays in."""
    if not arc.entered:
        nx, ny, offset = rules.entry_side
        lead = rules.body.front if rules.enter > 0 else -rules.body.rear
        if (arc.x + lead * math.cos(arc.heading)) * nx + (arc.y + lead * math.sin(arc.heading)) * ny < offset:
            longest = longest if arc.stretch > 0 else 0.0
        if arc.direction == rules.enter:  # which the car drives the other way
            longest = max(min(longest, rules.entering_length - arc.stretch - _LEAST_ARC), 0.0)
    return free_length(world, rules.body, arc.x, arc.y, arc.heading, arc.direction * longest, arc.curvature)


@kernel
def _sweep_arc(world: World, rules: Rules, tree: Tree, other: Tree, join: Any, always: bool) -> None:
    """Finish the arc that was begun, with its buds and its tangents, if it gets anywhere or `always`."""
    index = tree.state[0].arcs
    arc = tree.arcs[index]
    k = arc.curvature
    longest = min(_LONGEST_TURN / abs(k), rules.longest_straight)
    arc.free = _free_length(world, rules, arc, longest)
    if arc.free < _LEAST_ARC and not always:
        return
    tree.state[0].arcs += 1
    if abs(k) >= _LEAST_BEND * rules.max_curvature:
        _add_circle(tree, rules, index)
        connect(world, rules, tree, other, join)
    for reverses in range(2):
        low = max(rules.min_stretch - arc.stretch, 0.0) if reverses else 0.0
        if arc.free >= low + _LEAST_ARC:
            _offer(tree, rules, index, low, arc.free, reverses, join.cost)
            _offer(tree, rules, index, arc.free, arc.free, reverses, join.cost)


@kernel
def _shuffle(world: World, rules: Rules, tree: Tree, index: int, bound: float) -> bool:
    """Go back and forth at full lock from the end of an arc, as out of a tight parallel slot.

    Only if that gets the car out, and somewhere new, are the moves kept: the last as an arc just begun.
    """
    state, first = tree.state[0], tree.state[0].arcs
    roomy = _ROOMY * (rules.body.front + rules.body.rear)
    while state.arcs + _ARCS_PER_BUD < len(tree.arcs):
        before, arc = tree.arcs[index], tree.arcs[state.arcs]
        cost = _cost(rules, before, before.free, 1)
        stuck = before.free < _LEAST_ARC or before.stretch + before.free < rules.min_stretch
        if stuck or before.free >= roomy or before.curvature == 0 or cost >= bound:
            break
        pose = pose_on(before, before.free)
        _begin_arc(tree, rules, pose, -before.direction, -before.curvature, index, before.free)
        arc.free = _free_length(world, rules, arc, roomy)
        if arc.free == roomy:
            scale = novelty(tree, rules, pose, arc.direction, cost, 0)
            if scale <= _SHUFFLE_NOVELTY:
                mark_visit(tree, rules, pose, arc.direction, cost, scale)
                return True
        index, state.arcs = state.arcs, state.arcs + 1
    state.arcs = first
    return False


@kernel(inline=True)
def _branch(world: World, rules: Rules, tree: Tree, other: Tree, join: Any) -> None:
    """Use the best bud, or put it back if others have been to its cell since it was queued."""
    bud = pop(tree)
    arc = tree.arcs[bud.arc]
    pose, cost = pose_on(arc, bud.at), _cost(rules, arc, bud.at, bud.reverses)
    direction = -arc.direction if bud.reverses else arc.direction
    scale = novelty(tree, rules, pose, direction, cost, bud.novelty)
    if scale > bud.novelty:
        if scale < SCALES:
            priority = bud.priority + scale - bud.novelty
            push(tree, Bud(bud.at, bud.low, bud.high, priority, bud.arc, scale, bud.reverses))
        return
    mark_visit(tree, rules, pose, direction, cost, scale)
    for lock in range(-1, 2):
        curvature = lock * rules.max_curvature
        goes_on = bud.low == bud.high and not bud.reverses
        if cost < join.cost and (goes_on or curvature != arc.curvature):
            index = tree.state[0].arcs
            _begin_arc(tree, rules, pose, direction, curvature, bud.arc, bud.at)
            _sweep_arc(world, rules, tree, other, join, False)
            if index < tree.state[0].arcs and _shuffle(world, rules, tree, index, join.cost):
                _sweep_arc(world, rules, tree, other, join, False)
    if bud.high - bud.low > _LEAST_ARC:
        _offer(tree, rules, bud.arc, bud.low, bud.at, bud.reverses, join.cost)
        _offer(tree, rules, bud.arc, bud.at, bud.high, bud.reverses, join.cost)


@kernel
def grow(
    world: World,
    rules: Rules,
    trees: tuple[Tree, Tree],
    shoots: tuple[Records, Records],
    joins: Records,
    bound: float,
    good_enough: float,
) -> bool:
    """Plant the shoots, then branch until the trees are full or `joins[0]` costs less than `good_enough`.

    Says whether it costs less than `bound`. A second call goes on where the first stopped.
    """
    join = joins[0]
    if trees[0].state[0].arcs == 0:
        join.cost = bound
    for side in range(2):
        tree = trees[side]
        planted = tree.state[0].arcs
        if planted == 0:
            clear(tree, rules.seed >> side)
        for index in range(planted, len(shoots[side])):
            shoot = shoots[side][index]
            pose = Pose(shoot.x, shoot.y, shoot.heading)
            _begin_arc(tree, rules, pose, shoot.direction, shoot.curvature, shoot.parent, shoot.branch)
            _sweep_arc(world, rules, tree, trees[1 - side], join, True)
        for index in range(planted, len(shoots[side])):
            if _shuffle(world, rules, tree, index, join.cost):
                _sweep_arc(world, rules, tree, trees[1 - side], join, False)
    growing = True
    while growing and join.cost >= good_enough:
        growing = False
        for side in range(2):
            tree = trees[side]
            if tree.state[0].buds > 0 and tree.state[0].arcs + _ARCS_PER_BUD <= len(tree.arcs):
                _branch(world, rules, tree, trees[1 - side], join)
                growing = True
    return bool(join.cost < bound)
