"""How the planner spends its effort: a first path, rounds for a better one, then smoothing."""

from random import Random

from vitl.model.errors import NoPath
from vitl.model.plan import PlanOptions
from vitl.model.scene import Scene
from vitl.planner.best.pieces import driven
from vitl.planner.best.polish import polished
from vitl.planner.best.problem import Path, Problem
from vitl.planner.best.rounds import Round
from vitl.planner.best.smoothing import smoothed
from vitl.planner.route import Route, Stopwatch
from vitl.planner.world import World, in_scene

_FIRST_SIZE = 600
_ROUNDS = 3
_SIZE = 600
_TRIALS = 12
_SLACK = 0.2


def search(scene: Scene, options: PlanOptions, world: World, watch: Stopwatch) -> Route:
    """Plan from a free start to a free goal or into a slot. Raises NoPath."""
    problem, random = Problem(scene, options, world), Random(options.seed)
    best = polished(problem, _first_path(problem, random, watch), _TRIALS)
    for number in range(_ROUNDS):
        best = _improved(problem, random, best, _SIZE, guided=number % 2 == 1)
    while options.time_limit and watch.waited() < options.time_limit:
        best = _improved(problem, random, best, int(300 * 2 ** random.uniform(0, 5)), random.random() < 0.5)
        best = polished(problem, best, 30, split=len(best.arcs) < 20)
    arcs, jumps = smoothed(problem, best.arcs) if options.smooth else (best.arcs, [])
    entries = problem.entries(arcs)
    places = ", ".join(f"{s:.1f}" for s in jumps)
    notes = (
        (f"No room to smooth the path at {places} m along it: the car stops there to steer.",)
        if jumps
        else ()
    )
    return Route(arcs, in_scene(scene, entries[-1][0]) if entries else None, notes)


def _first_path(problem: Problem, random: Random, watch: Stopwatch) -> Path:
    size = _FIRST_SIZE
    while size < 200_000:
        search = Round(problem, random, size, min_stretch=None if size < 50_000 else 0.0)
        if first := search.grow(first_only=True):
            watch.found()
            return search.grow() or first
        size *= 3
    raise NoPath("No path was found.")


def _improved(problem: Problem, random: Random, best: Path, size: int, guided: bool) -> Path:
    slack = -0.01 if guided else _SLACK * driven(best.arcs)
    found = Round(problem, random, size, best.cost + slack, best if guided else None).grow()
    return min(best, polished(problem, found, _TRIALS)) if found else best
