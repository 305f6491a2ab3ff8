"""Feedback on cross-track and heading error: a linear-quadratic regulator over the distance to the goal.

Its cost is how far the bumpers stray, and where the car ends. The gains come from one backward pass
over the whole path, through the cusps, so each segment prepares for those that follow it.
"""

import math
from typing import NamedTuple

from vitl.control.course import Course
from vitl.control.shaping import closing_rate
from vitl.model.profile import Profile

_BANDWIDTH = 1.6  # 1/s at which heading error fades at speed; the steering is a quarter of a second late
_SHARPEST = 12.0  # the same over a wheelbase of distance, when crawling
_GOAL_WEIGHT = 8.0  # wheelbases of path that count as much as the final pose
_GOAL_ARM = 0.7  # wheelbases: a final heading error counts as the offset that it makes this far away
_RATE_SHARE = 0.4  # of the steering rate that the feedback may count on to straighten up again


class Cost(NamedTuple):
    """A quadratic form in cross-track error y and heading error h."""

    yy: float
    yh: float
    hh: float


class Regulator:
    """The gains along one course. `cost` is what errors at its start will cost until the goal."""

    def __init__(self, course: Course, profile: Profile, after: Cost) -> None:
        self._course = course
        self._rate = _RATE_SHARE * profile.dynamics.steer_rate / profile.wheelbase
        self._sharpest = _SHARPEST / profile.wheelbase
        body = Cost(1.0, (profile.front - profile.rear) / 2, (profile.front**2 + profile.rear**2) / 2)
        step = course.segment.direction * course.spacing
        self.cost = after
        gains = []
        for curvature, energy in zip(course.curvatures[::-1], course.energies[::-1], strict=True):
            sharpness = min(self._sharpest, _BANDWIDTH / max(math.sqrt(2 * energy), 1e-3))
            self.cost, gain = _riccati(self.cost, body, body.hh / sharpness**2, step, curvature)
            gains.append(gain)
        self._by_offset, self._by_heading = (list(column[::-1]) for column in zip(*gains, strict=True))

    def curvature(self, along: float, offset: float, heading: float, speed: float) -> float:
        """The curvature to drive, for a car `offset` to the left of the path and turned by `heading`."""
        course = self._course
        by_heading = course.at(self._by_heading, along)
        error = heading - course.at(course.swings, along)
        error += offset * course.at(self._by_offset, along) / by_heading
        gain = min(abs(by_heading), self._sharpest)
        feedback = closing_rate(error, gain, self._rate / max(speed, 1e-3))
        return course.at(course.curvatures, along) - course.segment.direction * feedback


def regulators(courses: list[Course], profile: Profile) -> list[Regulator]:
    weight = _GOAL_WEIGHT * profile.wheelbase
    cost = Cost(weight, 0.0, weight * (_GOAL_ARM * profile.wheelbase) ** 2)
    result = []
    for course in reversed(courses):
        result.append(Regulator(course, profile, cost))
        cost = result[-1].cost
    return result[::-1]


def _riccati(
    after: Cost, body: Cost, effort: float, step: float, curvature: float
) -> tuple[Cost, tuple[float, float]]:
    """One signed step back, for y' = h and h' = u - curvature² y: the cost before it, and its gains."""
    length, pull = abs(step), -step * curvature**2
    by_y, by_h = after.yh + pull * after.hh, step * after.yh + after.hh
    scale = step / (effort * length + step**2 * after.hh)
    yy = after.yy + pull * (after.yh + by_y)
    yh = step * after.yy + after.yh + pull * by_h
    hh = step * (step * after.yy + after.yh) + by_h
    before = Cost(
        yy - scale * step * by_y**2 + body.yy * length,
        yh - scale * step * by_y * by_h + body.yh * length,
        hh - scale * step * by_h**2 + body.hh * length,
    )
    return before, (scale * by_y, scale * by_h)
