"""Continuous curvature: a ramp between every two arcs of a stretch, as gentle as there is room for.

Each ramp begins with no length, which is the path as it was. The optimiser then draws the ramps out while
it keeps the margin, the goal and the cusps, so a ramp that has no room simply stays short.
"""

from collections.abc import Iterator
from functools import partial
from itertools import accumulate, pairwise

import numpy as np

from vitl.model.plan import MAX_STEP
from vitl.planner.best.optimise import MAX_SHARPNESS, Task, optimised
from vitl.planner.best.parts import centred, reworked
from vitl.planner.best.pieces import Arcs, arcs_of, step_count, step_curvature
from vitl.planner.best.problem import Problem
from vitl.planner.best.tangents import NO_LENGTH
from vitl.planner.world import Records, World

_MAX_GROWTH = 1.049  # of the length
_COMFORT = 0.25  # m beyond the margin that are wished for, as a car follows no path exactly
_RATE_SHARE = 0.7  # of the steering rate that a ramp is wished to take, leaving the rest to the controller
_DRAFT_STEP = 0.3  # m; ramps are shaped in coarse steps first
_NO_JUMP = 1e-4  # 1/m
_SAME_JUMP = 0.5  # m; nearer ones are reported as one
_TRIALS = 60
_LEAST_GAIN = 0.002  # m


def smoothed(problem: Problem, arcs: Arcs) -> Arcs:
    """The path with its ramps, each as a run of short arcs."""
    profile = problem.scene.profile
    gentle = _RATE_SHARE * profile.dynamics.steer_rate / (profile.wheelbase * profile.limits.speed)
    return reworked(problem, arcs, partial(_smoothed_part, problem.world, min(gentle, MAX_SHARPNESS)))


def jumps(arcs: Arcs) -> list[float]:
    """The distances along a path at which its curvature changes faster than the ceiling."""
    places: list[float] = []
    ends = accumulate(abs(length) for length, _ in arcs)
    for place, ((before, k_before), (after, k_after)) in zip(ends, pairwise(arcs), strict=False):
        reach = (min(abs(before), MAX_STEP) + min(abs(after), MAX_STEP)) / 2
        sharp = before * after > 0 and abs(k_after - k_before) > MAX_SHARPNESS * reach + _NO_JUMP
        if sharp and not (places and place - places[-1] < _SAME_JUMP):
            places.append(place)
    return places


def _smoothed_part(world: World, gentle: float, task: Task, arcs: Records) -> Arcs:
    longest = float(arcs["length"].sum()) * _MAX_GROWTH
    task = task._replace(max_length=longest, comfort=_COMFORT, gentle_sharpness=gentle, ramp_step=MAX_STEP)
    best = arcs_of(arcs)
    for pieces in _attempts(world, centred(task, best), _with_ramps(arcs)):
        if pieces is not None:
            best = min(_short_arcs(pieces), best, key=lambda each: len(jumps(each)))
            if not jumps(best):
                break
    return best


def _attempts(world: World, tasks: list[Task], pieces: Records) -> Iterator[Records | None]:
    """Results in the order of preference. The last drops all wishes, for a place with no room for them."""
    for task in tasks:
        draft = optimised(world, task._replace(ramp_step=_DRAFT_STEP), pieces, _TRIALS, _LEAST_GAIN)
        yield None if draft is None else optimised(world, task, draft, 0, _LEAST_GAIN)
    bare = optimised(
        world, tasks[-1]._replace(comfort=0.0, gentle_sharpness=0.0), pieces, _TRIALS, _LEAST_GAIN
    )
    if bare is not None:
        yield optimised(world, tasks[-1], bare, _TRIALS, _LEAST_GAIN)
        yield bare


def _with_ramps(arcs: Records) -> Records:
    """Before each arc that follows another comes a ramp of no length, and the arc may then slope too."""
    follows = np.diff(arcs["direction"], prepend=0) == 0
    pieces = arcs.repeat(1 + follows)
    pieces["ramp"] = follows.repeat(1 + follows)
    pieces["length"][np.flatnonzero(pieces["ramp"])[::2]] = 0
    return pieces


def _short_arcs(pieces: Records) -> Arcs:
    arcs: Arcs = []
    for index, (length, _, direction, *_) in enumerate(pieces.tolist()):
        count = step_count(pieces, index, MAX_STEP) if length > NO_LENGTH else 0
        arcs += [(direction * length / count, step_curvature(pieces, index, i, count)) for i in range(count)]
    return arcs
