"""Continuous optimisation of a path's lengths and curvatures, by sequential quadratic programming.

Each trial steps downhill, is pulled back onto the hard conditions by Newton's method, and is kept only if
it is cheaper and its exact sweep is free. So the path is valid whenever the optimiser stops.
"""

import math
from typing import NamedTuple

import numpy as np

from vitl.model.pose import Floats, Pose
from vitl.planner.best.contacts import keep_clear
from vitl.planner.best.linear import Linear, add_twists, ask_of_lengths, ask_of_piece, ask_of_pose
from vitl.planner.best.pieces import Step, advanced, rise, step_count, step_curvature
from vitl.planner.best.quadratic import HARD, solve
from vitl.planner.jit import kernel
from vitl.planner.reeds_shepp import rolled, wrapped
from vitl.planner.sweep import free_length
from vitl.planner.world import Body, Records, World

MAX_SHARPNESS = 1.0  # 1/m²: the ceiling on the change of curvature
_AIMED_SHARPNESS = 0.9 * MAX_SHARPNESS  # until a ramp is under the ceiling
_KEPT_SHARPNESS = 0.99 * MAX_SHARPNESS
_WIDE_ARC = 0.7  # of full lock: what smoothing wishes arcs to stay under
_LEVER = 3.0  # m; an error of heading counts as its effect this far ahead

# The softness s of a wish, in metres: missing it by d costs as much as d² / 2s metres of path.
_CEILING_SOFTNESS = 1e-4
_GENTLE_SOFTNESS = 0.5
_WIDE_SOFTNESS = 2.0
_CALM_SOFTNESS = 10.0  # of any steering at all, which irons out what the search left

_ROUGH = 5e-5  # m by which a trial may miss a hard condition; less than the planner adds to the margin
_EXACT = 2e-6  # m, for the result
_HOPELESS = 0.7  # m
_CORRECTIONS = 6
_LEAST_TRUST = 1e-5
_LONGEST_STEP = 1.5  # in a variable's scale


class Task(NamedTuple):
    """What a path must do, and what it is wished to.

    With `sides`, the body must end behind each of them, within `max_skew` of the goal's heading, and the
    goal is only a wish. The optimiser aims for `body`, and `strict` is what the exact sweep must keep.
    """

    body: Body
    strict: Body
    start: Pose
    goal: Pose
    sides: Records
    max_skew: float
    max_curvature: float
    max_length: float = math.inf
    centring: float = 3e-3  # the softness of the goal in a slot
    comfort: float = 0.0  # m wished for beyond the margin
    gentle_sharpness: float = 0.0  # 1/m² that ramps are wished to stay under, if not 0
    ramp_step: float = 1.0  # m


def optimised(world: World, task: Task, pieces: Records, trials: int, least_gain: float) -> Records | None:
    """A valid path near the pieces, improved for up to so many trials. None if none lies near."""
    best, linear = pieces.copy(), Linear.sized(len(pieces), len(world.edges))
    done = _optimise(world, task, best, pieces.copy(), linear, np.empty(2 * len(pieces)), trials, least_gain)
    return best if done else None


@kernel(inline=True)
def _ask_for_ramp(linear: Linear, pieces: Records, index: int, sharpness: float, softness: float) -> None:
    for sign in (1.0, -1.0):
        need = sign * rise(pieces, index) / sharpness - pieces[index].length
        ask_of_piece(linear, index, sign / sharpness, 1.0, -sign / sharpness, need, softness)


@kernel(inline=True)
def _ask_for_shape(linear: Linear, task: Task, pieces: Records) -> None:
    """The rows that need no walk: the limits on lengths, curvatures and their change."""
    first, stretch, total = 0, 0.0, 0.0
    for index in range(len(pieces)):
        piece, lever = pieces[index], _LEVER / task.max_curvature
        ask_of_piece(linear, index, 0.0, 1.0, 0.0, -piece.length, HARD)
        for sign in (1.0, -1.0):
            need = sign * piece.curvature - task.max_curvature
            ask_of_piece(linear, index, 0.0, 0.0, -sign * lever, need * lever, HARD)
            if task.gentle_sharpness:
                need = sign * piece.curvature - _WIDE_ARC * task.max_curvature
                ask_of_piece(linear, index, 0.0, 0.0, -sign * lever, need * lever, _WIDE_SOFTNESS)
        if piece.ramp:
            sharpness = _KEPT_SHARPNESS if piece.tame else _AIMED_SHARPNESS
            _ask_for_ramp(linear, pieces, index, sharpness, HARD if piece.tame else _CEILING_SOFTNESS)
            if task.gentle_sharpness:
                _ask_for_ramp(linear, pieces, index, task.gentle_sharpness, _GENTLE_SOFTNESS)
                turn = math.copysign(lever, rise(pieces, index))
                ask_of_piece(linear, index, turn, 0.0, -turn, turn * rise(pieces, index), _CALM_SOFTNESS)
        stretch, total = stretch + piece.length, total + piece.length
        linear.tally[0].cost += piece.weight * piece.length
        if index + 1 == len(pieces) or pieces[index + 1].direction != piece.direction:
            ask_of_lengths(linear, first, index + 1, 1.0, piece.least - stretch)
            first, stretch = index + 1, 0.0
    if task.max_length < math.inf:
        ask_of_lengths(linear, 0, len(pieces), -1.0, total - task.max_length)


@kernel(inline=True)
def _ask_for_end(linear: Linear, task: Task, last: int, end: Pose) -> None:
    softness, skew = task.centring if len(task.sides) else HARD, wrapped(end.heading - task.goal.heading)
    ask_of_pose(linear, last, -end.y, 1.0, 0.0, task.goal.x - end.x, softness, True)
    ask_of_pose(linear, last, end.x, 0.0, 1.0, task.goal.y - end.y, softness, True)
    ask_of_pose(linear, last, _LEVER, 0.0, 0.0, -skew * _LEVER, softness, True)
    for sign in (1.0, -1.0):
        if len(task.sides):
            ask_of_pose(linear, last, -sign, 0.0, 0.0, sign * skew - task.max_skew, HARD, False)
    cos, sin = math.cos(end.heading), math.sin(end.heading)
    for index in range(4 * len(task.sides)):
        side = task.sides[index // 4]
        along = task.body.front if index & 1 else -task.body.rear
        across = task.body.half_width if index & 2 else -task.body.half_width
        x, y = end.x + along * cos - across * sin, end.y + along * sin + across * cos
        need = side.offset + side.inset - x * side.nx - y * side.ny
        ask_of_pose(linear, last, x * side.ny - y * side.nx, side.nx, side.ny, need, HARD, False)


@kernel
def _linearise(world: World, task: Task, pieces: Records, linear: Linear) -> None:
    """Walk along the path, and write all its rows and its cost."""
    tally = linear.tally[0]
    tally.count, tally.cost, tally.shortfall = 0, 0.0, 0.0
    for index in range(2 * len(pieces)):
        variable, piece = linear.variables[index], pieces[index // 2]
        variable.spin, variable.x, variable.y, variable.scale = 0.0, 0.0, 0.0, 1.0
        if index & 1:
            ramps_on = index // 2 + 1 < len(pieces) and pieces[index // 2 + 1].ramp
            span = piece.length + (pieces[index // 2 + 1].length if ramps_on else 0.0)
            variable.scale = 0.0 if piece.pinned else task.max_curvature / max(span, 1.0)
    _ask_for_shape(linear, task, pieces)

    x, y, heading = task.start
    for index in range(len(pieces)):
        piece, count = pieces[index], step_count(pieces, index, task.ramp_step)
        length, way = piece.length / count, piece.direction
        cos, sin = way * math.cos(heading), way * math.sin(heading)
        for i in range(count):
            turn = way * step_curvature(pieces, index, i, count)
            next_turn = way * step_curvature(pieces, index, min(i + 1, count - 1), count)
            share = (i + 0.5) / count if piece.ramp else 1.0
            step = Step(x, y, cos, sin, length, turn, next_turn, way, index, count, share)
            keep_clear(linear, world, task.body, step, i + 1 == count or turn * next_turn < 0, task.comfort)
            add_twists(linear, step, length, 1.0)
            x, y, cos, sin = advanced(step, length)
            heading += turn * length
    _ask_for_end(linear, task, len(pieces) - 1, Pose(x, y, heading))


@kernel(inline=True)
def _is_free(world: World, task: Task, pieces: Records) -> bool:
    pose = task.start
    for index in range(len(pieces)):
        count = step_count(pieces, index, task.ramp_step)
        length = pieces[index].direction * pieces[index].length / count
        for i in range(count):
            k = step_curvature(pieces, index, i, count)
            if free_length(world, task.strict, pose.x, pose.y, pose.heading, length, k) < abs(length):
                return False
            pose = rolled(pose, length, k)
    return True


@kernel
def _move(task: Task, pieces: Records, linear: Linear, step: Floats, trust: float) -> None:
    """Solve the rows and take the step: downhill, or with no trust only back onto the hard rows."""
    for index in range(len(pieces)):
        step[2 * index], step[2 * index + 1] = -trust * pieces[index].weight, 0.0
    solve(linear.program, linear.tally[0].count, trust, step)
    longest = _LONGEST_STEP
    for j in range(len(step)):
        longest = max(longest, abs(step[j]))
    share = _LONGEST_STEP / longest
    for index in range(len(pieces)):
        piece = pieces[index]
        piece.length = max(piece.length + share * step[2 * index], 0.0)
        curvature = piece.curvature + share * step[2 * index + 1] * linear.variables[2 * index + 1].scale
        piece.curvature = min(max(curvature, -task.max_curvature), task.max_curvature)


@kernel
def _settle(world: World, task: Task, pieces: Records, linear: Linear, step: Floats, within: float) -> bool:
    """Correct the pieces until they are valid, and leave their rows in `linear`."""
    before = math.inf
    for _ in range(_CORRECTIONS):
        _linearise(world, task, pieces, linear)
        shortfall = linear.tally[0].shortfall
        if shortfall < within and _is_free(world, task, pieces):
            return True
        if not shortfall < min(2 * before, _HOPELESS):
            return False
        before = shortfall
        _move(task, pieces, linear, step, 0.0)
    return False


@kernel
def _copy(source: Records, target: Records) -> None:
    for index in range(len(source)):
        one, other = source[index], target[index]
        one.tame |= abs(rise(source, index)) <= _KEPT_SHARPNESS * one.length
        other.length, other.curvature, other.tame = one.length, one.curvature, one.tame


@kernel
def _optimise(
    world: World,
    task: Task,
    best: Records,
    trial: Records,
    linear: Linear,
    step: Floats,
    trials: int,
    least_gain: float,
) -> bool:
    if not _settle(world, task, trial, linear, step, _ROUGH):
        return False
    _copy(trial, best)
    cost, trust, idle = linear.tally[0].cost, 1.0, 0
    for _ in range(trials):
        _move(task, trial, linear, step, trust)
        gain = cost - linear.tally[0].cost if _settle(world, task, trial, linear, step, _ROUGH) else -math.inf
        if gain > 0:
            _copy(trial, best)
            cost, trust = cost - gain, trust * 2.5
        else:
            _copy(best, trial)
            _linearise(world, task, trial, linear)
            trust /= 5
        idle = idle + 1 if abs(gain) < least_gain else 0
        if idle == 2 or trust < _LEAST_TRUST:
            break
    return _settle(world, task, best, linear, step, _EXACT)
