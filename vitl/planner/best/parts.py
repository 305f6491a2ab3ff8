"""Working on a long path part by part, which keeps the optimiser's matrices small and well conditioned."""

from collections.abc import Callable

from vitl.planner.best.optimise import Task
from vitl.planner.best.pieces import Arcs, driven, end_of, pieces_of
from vitl.planner.best.problem import Problem
from vitl.planner.world import Records

_PART_ARCS = 48
_PART_LENGTH = 100.0  # m
_LEAST_CUT = 2.0  # m; a part ends in the middle of an arc this long, if one comes soon enough


def reworked(problem: Problem, arcs: Arcs, rework: Callable[[Task, Records], Arcs]) -> Arcs:
    """Replace each part by what `rework` makes of it. The curvature is pinned where two parts meet."""
    parts, result = _cut(arcs), []
    start = end = problem.start
    for index, part in enumerate(parts):
        last, end, pieces = index + 1 == len(parts), end_of(end, part), pieces_of(part)
        pieces["pinned"][0] = index > 0
        pieces["pinned"][-1] |= not last
        new = rework(problem.task(start, end, last), pieces)
        result += new
        start = start if last else end_of(start, new)
    return result


def _cut(arcs: Arcs) -> list[Arcs]:
    parts: list[Arcs] = [[]]
    for length, curvature in arcs[:-1]:
        fill = max(len(parts[-1]) / _PART_ARCS, driven(parts[-1]) / _PART_LENGTH)
        if fill >= (1 if abs(length) >= _LEAST_CUT else 2):
            length /= 2
            parts[-1].append((length, curvature))
            parts.append([])
        parts[-1].append((length, curvature))
    parts[-1] += arcs[-1:]
    return parts
