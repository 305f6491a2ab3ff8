"""The RRT with the paper's enhancements (section 4.2, Algorithms 3 to 6)."""

import math
from typing import Any, NamedTuple

from vitl.model.pose import Floats, Pose
from vitl.planner.jit import kernel
from vitl.planner.paper.car import MIN_STRETCH, Car
from vitl.planner.paper.goal_zone import line_arc_line
from vitl.planner.paper.nearest import KdTree, clear, nearest_neighbor, search_cost
from vitl.planner.paper.nodes import (
    STEP,
    Nodes,
    append,
    connect,
    cost,
    last,
    plant,
    pose_of,
    remove_colliding,
    trace,
)
from vitl.planner.reeds_shepp import ARCS, Curve, shortest

MIN_DISC = 2.0  # turning radii; the sampled disc leaves room to turn, even with the start beside the entry


class Problem(NamedTuple):
    """From `start` to one of `entries` (x, y, heading).

    There the car drives on in the direction of `onward`, or stops if that is 0.
    `draws` holds four random numbers in [0, 1) for each iteration, so its length is the paper's I_max.
    """

    car: Car
    start: Pose
    entries: Floats
    onward: float
    draws: Floats
    heuristic: bool
    goal_zone: bool
    optimize: bool


@kernel(inline=True)
def entry_of(problem: Problem, index: int) -> Pose:
    return Pose(problem.entries[index, 0], problem.entries[index, 1], problem.entries[index, 2])


@kernel(inline=True)
def average_entry(problem: Problem) -> Pose:
    """The middle candidate: unlike the mean of their coordinates, it is one from which the car can park."""
    return entry_of(problem, len(problem.entries) // 2)


@kernel
def find_path_rrt(problem: Problem, tree: Nodes, index: KdTree, i: int, previous: Nodes, path: Nodes) -> int:
    """Algorithm 3. Grows a new tree from iteration i on, fills `path` if it can, and returns the new i."""
    car = problem.car
    plant(tree, problem.start)
    clear(index, car.world.area, car.radius)
    while i < len(problem.draws) and tree.size[0] < len(tree.items):
        i += 1
        sample = average_entry(problem) if i == 1 else random_configuration(problem, i - 1, previous)
        nearest = nearest_neighbor(index, tree, sample, car.radius, problem.heuristic)
        curve = shortest(pose_of(tree.items[nearest]), sample, car.radius)
        free, first = remove_colliding(car, tree.items[nearest], curve), tree.size[0]
        if connect(tree, nearest, curve, free) == nearest:
            _edge_forward(tree, nearest, curve, free)
        # The first curve aims at the entry already, so each of its nodes would only repeat the rest of it.
        end = steer_toward_entry(problem, tree, last(tree) if i == 1 else first)
        if end >= 0:
            trace(tree, end, path)
            break
    return i


@kernel
def random_configuration(problem: Problem, iteration: int, previous: Nodes) -> Pose:
    """Algorithm 4: uniform in a disc round start and entry, or from the previous path if that is better."""
    start, entry, radius, draws = problem.start, average_entry(problem), problem.car.radius, problem.draws
    disc = max(math.hypot(entry.x - start.x, entry.y - start.y), MIN_DISC * radius)
    distance, bearing = disc * math.sqrt(draws[iteration, 0]), math.tau * draws[iteration, 1]
    x, y = (start.x + entry.x) / 2, (start.y + entry.y) / 2
    sample = Pose(
        x + distance * math.cos(bearing), y + distance * math.sin(bearing), math.tau * draws[iteration, 2]
    )
    there = search_cost(start, sample, 0, radius, problem.heuristic)
    if there + search_cost(sample, entry, 0, radius, problem.heuristic) > cost(previous):
        return pose_of(previous.items[int(draws[iteration, 3] * previous.size[0])])
    return sample


@kernel
def steer_toward_entry(problem: Problem, tree: Nodes, first: int) -> int:
    """Algorithm 6, from each node from `first` on. Returns the cheapest entry that it added, or -1."""
    car, entry, cheapest = problem.car, average_entry(problem), -1
    for k in range(first, tree.size[0]):
        curve = shortest(pose_of(tree.items[k]), entry, car.radius)
        free = remove_colliding(car, tree.items[k], curve)
        if free < curve.length - STEP and 2 * tree.size[0] > len(tree.items):
            continue  # A crowded tree keeps its room for curves that arrive.
        end = connect(tree, k, curve, free)
        if end >= 0 and free < math.inf:
            end = _arrive_by_goal_zone(problem, tree, end) if problem.goal_zone else -1
        arrived = end >= 0 and can_go_on(tree.items[end], problem.onward)
        if arrived and (cheapest < 0 or tree.items[end].cost < tree.items[cheapest].cost):
            cheapest = end
    return cheapest


@kernel(inline=True)
def can_go_on(node: Any, direction: float) -> bool:
    """Whether driving on from a node, or stopping there (direction 0), leaves no stretch too short."""
    alone = direction == 0 and node.cusps == 0
    return bool(node.stretch >= MIN_STRETCH or node.cost == 0 or node.length * direction > 0 or alone)


@kernel
def _arrive_by_goal_zone(problem: Problem, tree: Nodes, end: int) -> int:
    """Add the candidate that lies within a step of a node and has it in its goal zone. Returns it, or -1."""
    pose = pose_of(tree.items[end])
    for candidate in range(len(problem.entries)):
        entry = entry_of(problem, candidate)
        if (entry.x - pose.x) ** 2 + (entry.y - pose.y) ** 2 <= STEP**2:
            curve = line_arc_line(pose, entry, problem.car.radius)
            if curve.length < math.inf and remove_colliding(problem.car, tree.items[end], curve) == math.inf:
                return connect(tree, end, curve, math.inf)
    return -1


@kernel
def _edge_forward(tree: Nodes, node: int, curve: Curve, free: float) -> None:
    """Where not even one step is free, add half of what is. So the car can leave a tight place."""
    for i in range(ARCS):
        if curve.lengths[i] != 0:
            if free / 2 >= MIN_STRETCH:
                append(tree, node, math.copysign(free / 2, curve.lengths[i]), curve.curvatures[i])
            return
