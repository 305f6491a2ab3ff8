"""A path as the optimiser sees it: pieces whose lengths and curvatures are its variables."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from vitl.model.pose import Pose
from vitl.planner.jit import kernel
from vitl.planner.world import Records

Arc = tuple[float, float]  # signed length, curvature
Arcs = list[Arc]

_SAME_CURVATURE = 1e-7  # 1/m
_FLAT = 1e-4  # 1/m; a ramp that changes the curvature by less is one arc
_STEP_LENGTH = 4.0  # m; keeps the window round a step small
_STEP_TURN = 0.4  # rad; up to here, the time of a closest approach can be interpolated

# An arc of `curvature`, or a ramp (a clothoid) to it from the curvature of the piece before.
# `weight` is the cost of a metre, and `least` the length that its whole stretch must keep. `pinned` fixes
# the curvature, and `tame` marks a ramp that is under the ceiling.
PIECE = np.dtype(
    [(name, "f8") for name in ("length", "curvature", "direction", "weight", "least")]
    + [(name, "?") for name in ("ramp", "pinned", "tame")],
    align=True,
)


class Step(NamedTuple):
    """A short arc of a piece, seen along the way that the car moves: `turn` is the yaw per metre driven.

    `share` of its curvature is that of its own piece, and the rest that of the piece before.
    """

    x: float
    y: float
    cos: float
    sin: float
    length: float
    turn: float
    next_turn: float
    direction: float
    piece: int
    count_in_piece: int
    share: float


def pieces_of(arcs: Iterable[Arc]) -> Records:
    rows = [(abs(length), k, math.copysign(1, length), 1.0, 0.0, False, False, False) for length, k in arcs]
    return np.array(rows, PIECE)


def arcs_of(pieces: Records) -> Arcs:
    """The inverse of `pieces_of`, for pieces with no ramp."""
    return [(length * direction, k) for length, k, direction, *_ in pieces.tolist()]


def tidied(arcs: Iterable[Arc], least: float) -> Arcs:
    """Without the arcs shorter than `least`, and with neighbours that steer alike joined."""
    kept: Arcs = []
    for length, curvature in arcs:
        if abs(length) < least:
            continue
        if kept and kept[-1][0] * length > 0 and abs(kept[-1][1] - curvature) < _SAME_CURVATURE:
            kept[-1] = (kept[-1][0] + length, curvature)
        else:
            kept.append((length, curvature))
    return kept


def stretches(arcs: Iterable[Arc]) -> list[Arcs]:
    """The arcs from cusp to cusp."""
    return [list(stretch) for _, stretch in groupby(arcs, lambda arc: arc[0] > 0)]


def driven(arcs: Iterable[Arc]) -> float:
    return sum(abs(length) for length, _ in arcs)


def end_of(start: Pose, arcs: Sequence[Arc]) -> Pose:
    for length, curvature in arcs:
        start = start.rolled(length, curvature)
    return start


@kernel(inline=True)
def rise(pieces: Records, index: int) -> float:
    """By how much the curvature changes along a piece."""
    change: float = pieces[index].curvature - pieces[index - 1].curvature if pieces[index].ramp else 0.0
    return change


@kernel
def step_count(pieces: Records, index: int, ramp_step: float) -> int:
    """Into how many arcs of equal length a piece is cut."""
    piece, change = pieces[index], rise(pieces, index)
    if abs(change) > _FLAT:
        return int(piece.length / ramp_step) + 1
    return int(piece.length * max(1 / _STEP_LENGTH, abs(piece.curvature) / _STEP_TURN)) + 1


@kernel
def step_curvature(pieces: Records, index: int, step: int, count: int) -> float:
    curvature: float = pieces[index].curvature - rise(pieces, index) * (1 - (step + 0.5) / count)
    return curvature


@kernel(inline=True)
def advanced(step: Step, distance: float) -> tuple[float, float, float, float]:
    """The position, and the cosine and sine of the way of travel, some distance into a step."""
    half = step.turn * distance / 2
    cos, sin = math.cos(half), math.sin(half)
    chord = distance * sin / half if half else distance
    cos_mid, sin_mid = step.cos * cos - step.sin * sin, step.sin * cos + step.cos * sin
    x, y = step.x + chord * cos_mid, step.y + chord * sin_mid
    return x, y, cos_mid * cos - sin_mid * sin, sin_mid * cos + cos_mid * sin
