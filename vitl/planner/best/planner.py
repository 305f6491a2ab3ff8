"""The default planner from end to end: search, improve, smooth, and say what fell short."""

from vitl.model.plan import PlanOptions
from vitl.model.scene import Scene
from vitl.planner.best.effort import Effort
from vitl.planner.best.pieces import Arcs, driven, stretches
from vitl.planner.best.problem import MIN_STRETCH, Problem
from vitl.planner.best.rounds import direct
from vitl.planner.best.smoothing import jumps, smoothed
from vitl.planner.route import Route, Stopwatch
from vitl.planner.world import World, in_scene


def search(scene: Scene, options: PlanOptions, world: World, watch: Stopwatch) -> Route:
    """Plan from a free start to a free goal or into a slot. Raises NoPath."""
    problem = Problem(scene, options, world)
    effort = Effort(problem, options.seed, watch, options.time_limit)
    best = effort.first_path()
    if options.change_cost is not None:
        best = min(best, direct(problem) or best)
    best = effort.improved(best)
    arcs = smoothed(problem, best.arcs) if options.smooth else best.arcs
    entry = problem.berth.entry(problem.start, arcs) if problem.berth else None
    return Route(arcs, entry and in_scene(scene, entry), _notes(arcs, options))


def _notes(arcs: Arcs, options: PlanOptions) -> tuple[str, ...]:
    notes = []
    lengths = [driven(stretch) for stretch in stretches(arcs)]
    if len(lengths) > 1 and min(lengths) < MIN_STRETCH and options.change_cost != 0:
        notes.append(
            f"No way was found without moves under {MIN_STRETCH:g} m; the shortest is {min(lengths):.3f} m."
        )
    if options.smooth and (places := jumps(arcs)):
        listed = ", ".join(f"{place:.1f}" for place in places)
        notes.append(f"No room to smooth the path at {listed} m along it: the curvature jumps there.")
    return tuple(notes)
