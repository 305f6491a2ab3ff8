"""The paper's two planners joined: one sets the entries, and the other gets there."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator, default_rng

from vitl.model.errors import NoPath
from vitl.model.plan import PlanOptions
from vitl.model.pose import Floats, Pose
from vitl.model.scene import Scene
from vitl.planner.paper.car import Car
from vitl.planner.paper.in_slot import Manoeuvre, in_slot
from vitl.planner.paper.out_of_slot import MAX_ITERATIONS, out_of_slot
from vitl.planner.paper.rrt import Problem
from vitl.planner.route import Route, Stopwatch
from vitl.planner.world import World, in_scene, near_origin

POINTS_SHOWN = 4000  # of a tree that found no path


class Attempt(NamedTuple):
    """One run of the out-of-slot planner toward one way into the slot.

    `history` is the length of the best whole path after each iteration, and infinite before the first.
    `reached` holds points (x, y) of the last tree, if there is no route.
    """

    route: Route | None
    history: Floats
    reached: list[list[float]]


def search(scene: Scene, options: PlanOptions, world: World, watch: Stopwatch) -> Route:
    """The route with the fewest direction changes, then the shortest, over the ways in. Raises NoPath."""
    ways, random = ways_in(scene, options, world), default_rng(options.seed)
    routes: list[Route] = []
    while True:
        attempts = [attempt(scene, options, world, way, random, watch) for way in ways]
        routes = sorted(routes + [tried.route for tried in attempts if tried.route], key=_objective)[:1]
        if watch.waited() >= (options.time_limit or 0):
            break
    if not routes:
        raise NoPath(
            f"The paper's planner found no path in {MAX_ITERATIONS} iterations. "
            "Try another --seed, a --time-limit, or --planner best.",
            from_start=attempts[0].reached,
        )
    ignored = () if options.change_cost is None else ("The paper's planner takes no --change-cost.",)
    return routes[0]._replace(notes=ignored)


def ways_in(scene: Scene, options: PlanOptions, world: World) -> list[list[Manoeuvre]]:
    """The candidates of each way in, beginning with the one that needs the least turning. Raises NoPath."""
    if scene.goal:
        return [[Manoeuvre(near_origin(scene, scene.goal), [])]]
    if ways := in_slot(scene, options, world):
        return sorted(ways, key=lambda way: -math.cos(way[0].entry.heading - scene.start.heading))
    assert scene.slot
    if scene.slot.parallel and scene.slot.enter == "forward":
        raise NoPath("The paper's planner only backs into a parallel slot. Use --planner best.")
    raise NoPath("The paper's in-slot planner finds no way into the slot. Try --planner best.")


def attempt(
    scene: Scene,
    options: PlanOptions,
    world: World,
    candidates: list[Manoeuvre],
    random: Generator,
    watch: Stopwatch,
) -> Attempt:
    entries = np.array([candidate.entry for candidate in candidates])
    problem = Problem(
        car=Car.of(scene.vehicle, options, world),
        start=near_origin(scene, scene.start),
        entries=entries,
        onward=candidates[0].arcs[0][0] if candidates[0].arcs else 0.0,
        draws=random.random((MAX_ITERATIONS, 4)),
        heuristic=options.heuristic,
        goal_zone=options.goal_zone,
        optimize=options.optimize,
    )
    run = out_of_slot(problem, watch.found)
    if not run.best.size[0]:
        nodes = run.tree.items[: run.tree.size[0] : run.tree.size[0] // POINTS_SHOWN + 1]
        return Attempt(
            None, run.history, [[*in_scene(scene, Pose(x, y))[:2]] for x, y in nodes[["x", "y"]].tolist()]
        )
    end = run.best.items[run.best.size[0] - 1]
    entry, inside = candidates[np.hypot(entries[:, 0] - end["x"], entries[:, 1] - end["y"]).argmin()]
    route = Route(run.best.arcs + inside, in_scene(scene, entry) if scene.slot else None)
    return Attempt(route, run.history + sum(abs(length) for length, _ in inside), [])


def _objective(route: Route) -> tuple[int, float]:
    lengths = [length for length, _ in route.arcs if length]
    return sum(a * b < 0 for a, b in pairwise(lengths)), sum(map(abs, lengths))
