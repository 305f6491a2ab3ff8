"""Shortening a path, centring its end in the slot, and squeezing out stretches that it can do without."""

from vitl.planner.best.optimise import optimised
from vitl.planner.best.pieces import Arcs, arcs_of, pieces_of, stretches, tidied
from vitl.planner.best.problem import Path, Problem

_LEAST_ARC = 1e-3  # m; a shorter one is dropped, and the others make up for it
_LEAST_GAIN = 0.01  # m
_SQUEEZE_WEIGHT = 30.0  # of a metre in the stretch to be removed


def polished(problem: Problem, path: Path, trials: int, split: bool = False) -> Path:
    """The path after so many trials of the optimiser. Splitting its arcs gives each more freedom."""
    arcs = [(length / 2, k) for length, k in path.arcs for _ in range(2)] if split else path.arcs
    better = _optimised(problem, arcs, trials)
    return min(path, better) if better else path


def squeezed(problem: Problem, path: Path, stretch: int, trials: int) -> Path:
    """The path without one of its stretches, if the others can take over its work."""
    weights = [
        _SQUEEZE_WEIGHT if index == stretch else 1.0
        for index, arcs in enumerate(stretches(path.arcs))
        for _ in arcs
    ]
    better = _optimised(problem, path.arcs, trials, weights)
    return min(path, better) if better else path


def _optimised(problem: Problem, arcs: Arcs, trials: int, weights: list[float] | None = None) -> Path | None:
    pieces, task = pieces_of(arcs), problem.task(arcs)
    if weights:
        pieces["weight"] = weights
    result = optimised(problem.world, task, pieces, trials, _LEAST_GAIN)
    if result is None:
        return None
    arcs = tidied(arcs_of(result), 1e-8)
    tidy = tidied(arcs, _LEAST_ARC)
    if (
        tidy != arcs
        and tidy
        and (result := optimised(problem.world, task, pieces_of(tidy), 0, 0.0)) is not None
    ):
        arcs = arcs_of(result)
    return problem.path(arcs) if problem.enters_as_asked(arcs) else None
