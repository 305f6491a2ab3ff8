"""Shortening a path, centring its end in the slot, and squeezing out stretches that it can do without."""

from functools import partial

import numpy as np

from vitl.planner.best.optimise import Task, optimised
from vitl.planner.best.parts import centred, reworked
from vitl.planner.best.pieces import Arcs, arcs_of, end_of, stretches, tidied
from vitl.planner.best.problem import Path, Problem
from vitl.planner.best.tangents import NO_LENGTH
from vitl.planner.world import Records

_LEAST_ARC = 1e-3  # m; a shorter one is dropped, and the others make up for it
_LEAST_GAIN = 0.01  # m
_SQUEEZE_WEIGHT = 100.0  # of a metre in the stretch to be removed
_CARELESS = 1e3  # m; the softness of the slot's centre meanwhile
_SQUEEZE_ARCS = 120  # at most, in a path that is squeezed


def polished(problem: Problem, path: Path, trials: int, split: bool = False) -> Path:
    """The path after so many trials of the optimiser. Splitting its arcs gives each more freedom."""
    arcs = [(length / 2, k) for length, k in path.arcs for _ in range(2)] if split else path.arcs
    arcs = tidied(reworked(problem, arcs, partial(_shortened, problem, trials)), NO_LENGTH)
    better = problem.path(arcs)
    enters_alike = better.changes == path.changes or problem.enters_as_asked(arcs)
    # The tree's own paths may hold slivers of arcs, so a tie goes to the optimiser's.
    return better if better.cost <= path.cost + _LEAST_ARC and enters_alike else path


def squeezed(problem: Problem, path: Path, stretch: int, trials: int) -> Path:
    """The path without one of its stretches, if the others can take over its work."""
    if len(path.arcs) > _SQUEEZE_ARCS:
        return path
    pieces, sizes = problem.pieces(path.arcs), [len(arcs) for arcs in stretches(path.arcs)]
    chosen = np.arange(len(sizes)).repeat(sizes) == stretch
    pieces["weight"][chosen], pieces["least"][chosen] = _SQUEEZE_WEIGHT, 0.0
    task = problem.task(problem.start, end_of(problem.start, path.arcs), True)._replace(centring=_CARELESS)
    arcs = _shortened(problem, trials, task, pieces)
    if len(stretches(arcs)) < len(sizes) and problem.enters_as_asked(arcs):
        return min(path, polished(problem, problem.path(arcs), trials))
    return path


def _shortened(problem: Problem, trials: int, task: Task, pieces: Records) -> Arcs:
    result = optimised(problem.world, task, pieces, trials, _LEAST_GAIN)
    arcs = tidied(arcs_of(pieces if result is None else result), NO_LENGTH)
    tidy = tidied(arcs, _LEAST_ARC)
    for final in centred(task, tidy):
        if tidy and (tidy != arcs or final is not task):
            result = optimised(problem.world, final, problem.pieces(tidy), 0, 0.0)
            if result is not None:
                return arcs_of(result)
    return arcs
