"""Continuous curvature: a ramp between every two arcs of a stretch, as gentle as there is room for."""

import numpy as np

from vitl.model.plan import MAX_STEP
from vitl.planner.best.optimise import MAX_SHARPNESS, optimised
from vitl.planner.best.pieces import PIECE, Arcs, driven, pieces_of, step_count, step_curvature, stretches
from vitl.planner.best.problem import Problem
from vitl.planner.world import Records

_MAX_GROWTH = 1.049  # of the length
_COMFORT = 0.25  # m beyond the margin that are wished for, as a car follows no path exactly
_RATE_SHARE = 0.7  # of the steering rate that a ramp is wished to take, leaving the rest to the controller
_DRAFT_STEP = 0.3  # m; ramps are shaped in coarse steps first
_NO_LENGTH = 1e-7  # m
_NO_JUMP = 1e-6  # 1/m
_TRIALS = 60
_LEAST_GAIN = 0.002


def smoothed(problem: Problem, arcs: Arcs) -> tuple[Arcs, list[float]]:
    """The smooth path as short arcs, and the distances along it at which the curvature still jumps."""
    profile = problem.scene.profile
    gentle = _RATE_SHARE * profile.dynamics.steer_rate / (profile.wheelbase * profile.limits.speed)
    task = problem.task(arcs)._replace(
        max_length=driven(arcs) * _MAX_GROWTH, comfort=_COMFORT, gentle_sharpness=gentle, ramp_step=MAX_STEP
    )
    pieces = _with_ramps(arcs)
    draft = optimised(problem.world, task._replace(ramp_step=_DRAFT_STEP), pieces, _TRIALS, _LEAST_GAIN)
    result = None if draft is None else optimised(problem.world, task, draft, 0, _LEAST_GAIN)
    if result is None:
        result = optimised(problem.world, task, pieces, _TRIALS, _LEAST_GAIN)
    if result is None:
        result = pieces
    return _short_arcs(result), _jumps(result)


def _with_ramps(arcs: Arcs) -> Records:
    parts = []
    for stretch in stretches(arcs):
        pieces = pieces_of(stretch).repeat(2)[1:]
        pieces["length"][1::2] = 0
        pieces["ramp"][1:] = True
        parts.append(pieces)
    return np.concatenate(parts, dtype=PIECE)


def _short_arcs(pieces: Records) -> Arcs:
    arcs: Arcs = []
    for index, (length, _, direction, *_) in enumerate(pieces.tolist()):
        count = step_count(pieces, index, MAX_STEP) if length > _NO_LENGTH else 0
        arcs += [(direction * length / count, step_curvature(pieces, index, i, count)) for i in range(count)]
    return arcs


def _jumps(pieces: Records) -> list[float]:
    rises = np.diff(pieces["curvature"], prepend=0) * pieces["ramp"]
    sharp = np.abs(rises) > MAX_SHARPNESS * pieces["length"] + _NO_JUMP
    return list((np.cumsum(pieces["length"]) - pieces["length"] / 2)[sharp].tolist())
