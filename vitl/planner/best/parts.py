"""Working on a long path part by part, which keeps the optimiser's matrices small and well conditioned."""

from collections.abc import Callable

from vitl.planner.best.optimise import Task
from vitl.planner.best.pieces import Arcs, driven, end_of
from vitl.planner.best.problem import Problem
from vitl.planner.best.slot import NO_SIDES
from vitl.planner.world import Records

_PART_ARCS = 48
_PART_LENGTH = 100.0  # m
_LEAST_FILL = 0.4  # of the last part, which needs room to work in
_NEAR_CENTRE = 0.03  # m and rad
_LEAST_CUT = 2.0  # m; a part ends in the middle of an arc this long, if one comes soon enough


def reworked(problem: Problem, arcs: Arcs, rework: Callable[[Task, Records], Arcs]) -> Arcs:
    """Replace each part by what `rework` makes of it. The curvature is pinned where two parts meet."""
    parts, result = _cut(arcs), []
    start = end = problem.start
    for index, part in enumerate(parts):
        last, end, pieces = index + 1 == len(parts), end_of(end, part), problem.pieces(part)
        pieces["pinned"][0] = index > 0
        pieces["pinned"][-1] |= not last
        new = rework(problem.task(start, end, last), pieces)
        result += new
        start = start if last else end_of(start, new)
    # A part that stays as it was is moved by the rounding in those before it.
    return result if len(parts) == 1 or problem.is_free(result) else arcs


def centred(task: Task, arcs: Arcs) -> list[Task]:
    """The tasks to try in turn: if the arcs end near the slot's centre, first one that ends exactly there."""
    near = len(task.sides) and max(map(abs, end_of(task.start, arcs).seen_from(task.goal))) < _NEAR_CENTRE
    return [task._replace(sides=NO_SIDES), task] if near else [task]


def _fill(arcs: Arcs) -> float:
    return max(len(arcs) / _PART_ARCS, driven(arcs) / _PART_LENGTH)


def _cut(arcs: Arcs) -> list[Arcs]:
    parts: list[Arcs] = [[]]
    for index, (length, curvature) in enumerate(arcs[:-1]):
        is_due = _fill(parts[-1]) >= (1 if abs(length) >= _LEAST_CUT else 2)
        if is_due and _fill(arcs[index + 1 :]) >= _LEAST_FILL:
            length /= 2
            parts[-1].append((length, curvature))
            parts.append([])
        parts[-1].append((length, curvature))
    parts[-1] += arcs[-1:]
    return parts
