"""One round of the search: two fresh trees, grown until they are full."""

import math
from random import Random

import numpy as np

from vitl.model.pose import Pose
from vitl.planner.best.growth import SHOOT, grow
from vitl.planner.best.pieces import Arcs, end_of, tidied
from vitl.planner.best.problem import Path, Problem
from vitl.planner.best.tangents import JOIN, NO_LENGTH
from vitl.planner.best.tree import Rules, Tree
from vitl.planner.reeds_shepp import all_words, new_words

Shoot = tuple[float, float, float, float, float, float, int]
Sizes = tuple[int, int]  # arcs in the start's tree, and in the goal's

_STRAIGHT_RADII = 5.0  # how far a straight is swept at once, in turning radii
_WEIGHTS = (1.5, 0.3, 0.3)  # of changes, depth and detour; see `Rules`
_ROAMING_WEIGHTS = (1.0, 0.0, 0.0)  # for a way that winds, or first leads far from the goal
_JITTER = 0.5  # by this share the weights differ from round to round, so that rounds fail in different ways


class Round:
    """A search for a path that costs less than `bound`, with so many arcs in the two trees.

    The arcs of `guide`, a valid path, are planted in both trees, so that any part of it can be bypassed.
    """

    def __init__(
        self,
        problem: Problem,
        random: Random,
        sizes: Sizes,
        bound: float = math.inf,
        guide: Path | None = None,
        min_stretch: float | None = None,
        roams: bool = False,
    ) -> None:
        self._problem = problem
        start, span, radius = problem.start, problem.span, 1 / problem.max_curvature
        goals = problem.drawn_goals(random)
        ahead, behind = self._roots([start], priced=False), self._roots(goals, priced=True)
        if guide:
            end, back = end_of(start, guide.arcs), [(-length, k) for length, k in reversed(guide.arcs)]
            _plant(ahead, start, 0.0, guide.arcs)
            _plant(behind, end, problem.end_cost(end), back)
        self._shoots = np.array(ahead, SHOOT), np.array(behind, SHOOT)
        self.trees = (
            Tree.sized(sizes[0] + len(ahead), 1.0, goals[0], span),
            Tree.sized(sizes[1] + len(behind), -1.0, start, span),
        )
        weights = _ROAMING_WEIGHTS if roams else _WEIGHTS
        self._rules = Rules(
            random.getrandbits(32),
            problem.body,
            problem.max_curvature,
            problem.change_cost,
            problem.min_stretch if min_stretch is None else min_stretch,
            problem.enter,
            problem.entering_length,
            problem.sides[0].item()[:3] if problem.enter else (0.0, 0.0, 0.0),
            max(_STRAIGHT_RADII * radius, span),
            radius * random.uniform(1, 2),
            random.uniform(0, 100),
            *(weight * random.uniform(1 - _JITTER, 1 + _JITTER) for weight in weights),
        )
        self._bound = bound
        self._joins = np.empty(1, JOIN)

    def _roots(self, poses: list[Pose], priced: bool) -> list[Shoot]:
        lock = self._problem.max_curvature
        costs = [self._problem.end_cost(pose) if priced else 0.0 for pose in poses]
        return [
            (*pose, direction, curvature, cost, -1)
            for pose, cost in zip(poses, costs, strict=True)
            for direction in (1.0, -1.0)
            for curvature in (lock, -lock, 0.0)
        ]

    def _grow(self, good_enough: float) -> bool:
        return grow(
            self._problem.world, self._rules, self.trees, self._shoots, self._joins, self._bound, good_enough
        )

    def joins(self) -> bool:
        """Grow until the trees join, and say whether they did."""
        return self._grow(self._bound)

    def best(self) -> Path | None:
        """Grow until the trees are full, and return the cheapest path through them."""
        if not self._grow(-math.inf):
            return None
        _, straight, arcs, along = self._joins[0].item()
        outward, inward = (self.trees[i].way_to(arcs[i], float(along[i])) for i in range(2))
        whole = [*reversed(outward), (straight, 0.0), *((-length, k) for length, k in inward)]
        return self._problem.path(tidied(whole, NO_LENGTH))


def direct(problem: Problem) -> Path | None:
    """The cheapest free Reeds-Shepp curve. Where changes are cheap, it may have cusps that no tree has."""
    paths, words = [], new_words()
    for goal in problem.goals:
        for word in words[: all_words(problem.start, goal, 1 / problem.max_curvature, words)]:
            arcs = zip(word["lengths"].tolist(), word["curvatures"].tolist(), strict=True)
            paths.append(problem.path(tidied(arcs, NO_LENGTH)))
    valid = (
        path for path in sorted(paths) if problem.is_free(path.arcs) and problem.enters_as_asked(path.arcs)
    )
    return next(valid, None)


def _plant(shoots: list[Shoot], pose: Pose, cost: float, arcs: Arcs) -> None:
    """Add a chain of arcs from a new root."""
    parent, branch = -1, cost
    for length, curvature in arcs:
        shoots.append((*pose, math.copysign(1, length), curvature, branch, parent))
        parent, branch, pose = len(shoots) - 1, abs(length), pose.rolled(length, curvature)
