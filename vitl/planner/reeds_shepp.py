"""Reeds-Shepp curves: the ways from pose to pose by straights and arcs at full lock, in either direction.

At radius 1, every word is a first arc, a middle part and a last arc. The middle part has one free size,
which follows from the distance between the centres of the first and the last circle. The two end arcs
then only turn it into place, whichever way is shorter. So ten shapes, each mirrored and each driven in
reverse, hold all 48 words of Reeds and Shepp, and no test of a sign can lose one to rounding.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vitl.model.pose import Pose
from vitl.planner.jit import kernel

ARCS = 5  # in a word, at most
MAX_WORDS = 40
ROUNDING = 1e-14  # in radii: what is smaller is noise
NO_LENGTH = 1e-9  # m; a shorter arc is left out
QUARTER = math.pi / 2

Five = tuple[float, float, float, float, float]
Words = NDArray[Any]
WORD = np.dtype([("length", "f8"), ("cusps", "i8"), ("lengths", "f8", ARCS), ("curvatures", "f8", ARCS)])

# The shapes that begin to the left. The first four also end to the left, and the others to the right.
LSL, LRL, LRSL, LSRL, LSR, LRLR_CUSP_BETWEEN, LRLR_CUSPS_AROUND, LRSR, LSLR, LRSLR = range(10)
_MIDDLES = ("SSS", "RSS", "RSS", "SRS", "SSS", "RLS", "RLS", "RSS", "SLS", "RSL")  # filled up with straights
_MIDDLE_TURNS = np.array([["RSL".index(letter) - 1.0 for letter in middle] for middle in _MIDDLES])

rolled = kernel(inline=True)(Pose.rolled)


class Curve(NamedTuple):
    """Five arcs with signed lengths, any of which may be 0. `length` is the distance driven."""

    length: float
    lengths: Five
    curvatures: Five


def new_words() -> Words:
    """Room for `all_words`."""
    return np.zeros(MAX_WORDS, WORD)


@kernel
def shortest(start: Pose, goal: Pose, radius: float) -> Curve:
    """The shortest curve. Where two tie, the way back need not retrace it: keep what was checked."""
    return _solve(start, goal, radius, None)[0]


@kernel
def all_words(start: Pose, goal: Pose, radius: float, words: Words) -> int:
    """Write every word that joins the poses, in no order, and return how many there are.

    No arc turns by more than pi. Going the other way round its circle gives a further valid curve.
    """
    return _solve(start, goal, radius, words)[1]


@kernel(inline=True)
def wrapped(angle: float) -> float:
    """The same direction, in [-pi, pi]."""
    return float(angle - math.tau * np.rint(angle / math.tau))


@kernel
def _solve(start: Pose, goal: Pose, radius: float, words: Words | None) -> tuple[Curve, int]:
    cos, sin = math.cos(start.heading), math.sin(start.heading)
    dx, dy = (goal.x - start.x) / radius, (goal.y - start.y) / radius
    x, y, turn = dx * cos + dy * sin, dy * cos - dx * sin, wrapped(goal.heading - start.heading)
    half_sin, half_cos = math.sin(turn / 2), math.cos(turn / 2)
    sine, versine = 2 * half_sin * half_cos, 2 * half_sin * half_sin
    nothing = (0.0, 0.0, 0.0, 0.0, 0.0)
    best, count = Curve(math.inf, nothing, nothing), 0
    for circles in range(4):
        first = 1.0 if circles & 1 else -1.0  # mirrors the problem, so that the first arc turns left
        last = 1.0 if circles & 2 else -1.0
        # From centre to centre. `tangent` is its square less 4, without cancellation near 0.
        across, rise = x - last * first * sine, first * y - last * versine
        up = rise + (last - 1)
        squared = across * across + up * up
        tangent = squared - 4 if last > 0 else across * across + rise * (rise - 4)
        bearing = math.atan2(up, across) if squared > ROUNDING**2 else 0.0
        apart, straight = (
            math.sqrt(squared),
            math.sqrt(max(tangent, 0.0)) if tangent > -ROUNDING else math.nan,
        )
        slant = math.atan2(2, straight)
        for shape in range(LSL if last > 0 else LSR, LSR if last > 0 else LRSLR + 1):
            a, b, c, aim = _middle(shape, apart, straight, slant)
            middle = abs(a) + abs(b) + abs(c)
            if not middle * radius < (best.length if words is None else math.inf):
                continue
            turns = _MIDDLE_TURNS[shape]
            for way in (1.0, -1.0):
                enter = wrapped(bearing - (aim if way > 0 else math.pi - aim))
                leave = last * wrapped(
                    first * turn - enter - way * (a * turns[0] + b * turns[1] + c * turns[2])
                )
                length = (abs(enter) + middle + abs(leave)) * radius
                if words is None and length >= best.length:
                    continue
                scale, bend = way * radius, first / radius
                best = Curve(
                    length,
                    (
                        _arc(enter * radius),
                        _arc(a * scale),
                        _arc(b * scale),
                        _arc(c * scale),
                        _arc(leave * radius),
                    ),
                    (bend, bend * turns[0], bend * turns[1], bend * turns[2], bend * last),
                )
                if words is not None:
                    _store(best, words[count])
                    count += 1
    return best, count


@kernel(inline=True)
def _middle(shape: int, apart: float, straight: float, slant: float) -> tuple[float, float, float, float]:
    """The three lengths between the end arcs, and the bearing from centre to centre after the first arc.

    `straight` is the inner tangent of the two circles, at `slant` to the line between their centres.
    A length is NaN where the shape cannot span `apart`.
    """
    if shape == LSL:
        return apart, 0.0, 0.0, 0.0
    if shape == LSR:
        return straight, 0.0, 0.0, -slant
    if shape == LRL and apart <= 4:
        arc = 2 * math.asin(apart / 4)
        return arc, 0.0, 0.0, -arc / 2
    if shape == LRLR_CUSP_BETWEEN and apart <= 2:
        arc = math.acos((apart + 2) / 4)
        return arc, -arc, 0.0, -arc - QUARTER
    if shape == LRLR_CUSPS_AROUND and straight <= 4:
        arc = 2 * math.asin(straight / math.sqrt(32))
        return arc, arc, 0.0, math.atan2(math.cos(arc) - 2, math.sin(arc))
    if shape == LRSL and straight >= 2:
        return QUARTER, straight - 2, 0.0, slant - QUARTER
    if shape == LSRL and straight >= 2:
        return straight - 2, QUARTER, 0.0, -slant
    if shape == LRSR and apart >= 2:
        return QUARTER, apart - 2, 0.0, -QUARTER
    if shape == LSLR and apart >= 2:
        return apart - 2, QUARTER, 0.0, 0.0
    if shape == LRSLR and straight >= 4:
        return QUARTER, straight - 4, QUARTER, slant - QUARTER
    return math.nan, 0.0, 0.0, 0.0


@kernel(inline=True)
def _arc(length: float) -> float:
    return length if abs(length) > NO_LENGTH else 0.0


@kernel
def _store(curve: Curve, word: Any) -> None:
    word.length, word.cusps, before = curve.length, 0, 0.0
    for i in range(ARCS):
        word.lengths[i], word.curvatures[i] = curve.lengths[i], curve.curvatures[i]
        if curve.lengths[i] != 0:
            word.cusps += before * curve.lengths[i] < 0
            before = curve.lengths[i]
