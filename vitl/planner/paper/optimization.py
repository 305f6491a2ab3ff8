"""Path optimization (section 4.3): Dijkstra's algorithm over the interesting configurations."""

import math
from typing import NamedTuple

import numpy as np

from vitl.planner.jit import kernel
from vitl.planner.paper.car import MIN_STRETCH, Car
from vitl.planner.paper.goal_zone import in_goal_zone
from vitl.planner.paper.nodes import (
    Nodes,
    append,
    connect,
    cost,
    last,
    plant,
    pose_of,
    remove_colliding,
    reverse,
    trace,
)
from vitl.planner.paper.rrt import can_go_on
from vitl.planner.reeds_shepp import shortest
from vitl.planner.world import Records

IMPROVEMENT = 1e-3  # m; a smaller gain is none

# An interesting configuration: its place in the path, and its neighbours on the best way through it.
# That way arrives along the path, or else by a Reeds-Shepp curve.
VERTEX = np.dtype(
    [
        ("cost", "f8"),
        *((name, "i8") for name in ("node", "before", "after")),
        *((name, "?") for name in ("along_path", "done")),
    ],
    align=True,
)


class Scratch(NamedTuple):
    """Room for `optimize`."""

    vertices: Records
    backward: Nodes
    shortened: Nodes

    @classmethod
    def empty(cls, capacity: int) -> "Scratch":
        return cls(np.empty(capacity, VERTEX), Nodes.empty(capacity), Nodes.empty(capacity))


@kernel
def optimize(car: Car, path: Nodes, onward: float, scratch: Scratch) -> None:
    """Algorithm 7, in place: shorten the path from each end in turn, for as long as that improves it."""
    backward, shortened = scratch.backward, scratch.shortened
    before = math.inf
    while cost(path) < before - IMPROVEMENT:
        before = cost(path)
        _shorten(car, path, scratch.vertices, shortened)
        _keep_if_drivable(shortened, onward, path)
        reverse(path, backward)
        _shorten(car, backward, scratch.vertices, shortened)
        if shortened.size[0]:
            reverse(shortened, backward)
            _keep_if_drivable(backward, onward, path)


@kernel
def interesting_configurations(path: Nodes, radius: float, vertices: Records) -> int:
    """Write the ends, the cusps, and each last one in the goal zone of the one before. Returns how many."""
    vertices[0].node, count, anchor = 0, 1, pose_of(path.items[0])
    for j in range(1, path.size[0]):
        following = path.items[min(j + 1, last(path))]
        leaves_zone = j == last(path) or not in_goal_zone(pose_of(following), anchor, radius)
        if leaves_zone or following.cusps > path.items[j].cusps:
            vertices[count].node, count = j, count + 1
        if leaves_zone:
            anchor = pose_of(path.items[j])
    return count


@kernel
def dijkstra(car: Car, path: Nodes, vertices: Records) -> None:
    """Link the shortest way from the first vertex to the last. The path itself always joins neighbours."""
    for i in range(len(vertices)):
        vertices[i].cost, vertices[i].done = math.inf if i else 0.0, False
    i = 0
    while i < len(vertices) - 1:
        here, node = vertices[i], path.items[vertices[i].node]
        here.done = True
        for j in range(i + 1, len(vertices)):
            there, target = vertices[j], path.items[vertices[j].node]
            if j == i + 1 and here.cost + target.cost - node.cost < there.cost:
                there.cost, there.before, there.along_path = here.cost + target.cost - node.cost, i, True
            if not there.done and in_goal_zone(pose_of(target), pose_of(node), car.radius):
                curve = shortest(pose_of(node), pose_of(target), car.radius)
                shorter = here.cost + curve.length < there.cost - IMPROVEMENT
                if shorter and remove_colliding(car, node, curve) == math.inf:
                    there.cost, there.before, there.along_path = here.cost + curve.length, i, False
        i = _cheapest_open(vertices)
    while i > 0:
        vertices[vertices[i].before].after = i
        i = vertices[i].before


@kernel
def _cheapest_open(vertices: Records) -> int:
    cheapest = len(vertices) - 1
    for i in range(len(vertices)):
        if not vertices[i].done and vertices[i].cost < vertices[cheapest].cost:
            cheapest = i
    return cheapest


@kernel
def _shorten(car: Car, path: Nodes, vertices: Records, result: Nodes) -> None:
    """One run of Dijkstra's algorithm from the path's first configuration."""
    count = interesting_configurations(path, car.radius, vertices)
    dijkstra(car, path, vertices[:count])
    plant(result, pose_of(path.items[0]))
    i = end = 0
    while i < count - 1:
        here, there = vertices[i], vertices[vertices[i].after]
        if there.along_path:
            for k in range(here.node + 1, there.node + 1):
                end = append(result, end, path.items[k].length, path.items[k].curvature)
        else:
            # The same poses in the same order, so this is the very curve that was checked.
            curve = shortest(pose_of(path.items[here.node]), pose_of(path.items[there.node]), car.radius)
            end = connect(result, end, curve, math.inf)
        i = here.after
    result.size[0] = end + 1


@kernel
def _keep_if_drivable(new: Nodes, onward: float, path: Nodes) -> None:
    """Replace the path by a shorter one, unless two of its pieces have met in a stretch that is too short."""
    if cost(new) > cost(path) - IMPROVEMENT or not can_go_on(new.items[last(new)], onward):
        return
    for i in range(1, last(new)):
        if new.items[i + 1].cusps > new.items[i].cusps and new.items[i].stretch < MIN_STRETCH:
            return
    trace(new, last(new), path)
