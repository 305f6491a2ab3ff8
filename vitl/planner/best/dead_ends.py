"""Why the search found no path, and how far it got."""

from collections.abc import Sequence

import numpy as np
import shapely

from vitl.model.errors import NoPath
from vitl.model.pose import Pose
from vitl.model.scene import Obstacle
from vitl.planner.best.problem import Problem
from vitl.planner.best.tree import Tree

_POINTS = 1500  # of each tree, for the picture
_NAMED = 4  # obstacles in a message
_SAMPLED_ARCS = 200
_TOUCH = 0.01  # m
_CONFINED = 1.0  # car lengths; a tree that stays nearer to its root is shut in


def reach(tree: Tree) -> float:
    """How far the tree spreads, in metres."""
    return float(np.ptp(tree.reached(_POINTS), axis=0).max())


def walled_in(problem: Problem, trees: Sequence[Tree]) -> NoPath | None:
    """The error, if no gap between start and goal is as wide as the car: a proof that there is no path."""
    scene, body = problem.scene, problem.strict
    radius = min(body.half_width, (body.front + body.rear) / 2) + body.margin
    ahead = Pose((body.front - body.rear) / 2, 0)
    # The largest disc in the car can go wherever the car can. Shapely's buffers err on the small side.
    walls = [_outline(each, scene.start).buffer(radius + each.radius, quad_segs=4) for each in scene.barriers]
    area = shapely.box(*problem.world.area).buffer(abs(ahead.x) + _TOUCH, join_style="mitre")
    rooms = shapely.get_parts(area.difference(shapely.union_all(walls)))
    if len(rooms) < 2:
        return None
    ends = [problem.start, *problem.goals, *problem.other_goals]
    centres = shapely.points([end.compose(ahead)[:2] for end in ends])
    near = shapely.dwithin(rooms[:, None], centres, _TOUCH)
    if (near[:, 0] & near[:, 1:].any(axis=1)).any() or not near.any(axis=0).all():
        return None
    start_room, goal_room = rooms[near[:, :2].argmax(axis=0)]
    what, room = ("start", start_room) if start_room.area < goal_room.area else (_target(problem), goal_room)
    labels = [scene.barriers[index].label for index in np.flatnonzero(shapely.dwithin(walls, room, _TOUCH))]
    reason = (
        f"The {what} is walled in by {_listed(labels)}: within the area, no gap is as wide as the car "
        f"with its margin, {2 * radius:.2f} m."
    )
    return _refusal(problem, trees, reason, labels)


def gave_up(problem: Problem, trees: Sequence[Tree]) -> NoPath:
    """The error for a search that used up its effort."""
    shut_in = min(trees, key=reach)
    what = "start" if shut_in.outward > 0 else _target(problem)
    if reach(shut_in) > _CONFINED * problem.scene.vehicle.length:
        reason = f"No path was found: the ways from the start and from the {_target(problem)} never met."
        slot = problem.scene.slot
        other_way = f", or the slot to enter {slot.enter}" if slot and slot.enter != "any" else ""
        return _refusal(problem, trees, f"{reason} A passage may be too tight to turn in{other_way}.", [])
    labels = _in_the_way(problem, shut_in)
    reason = (
        f"No path was found: at the {what} the car is hemmed in by {_listed(labels)}, "
        f"with no move longer than {shut_in.grown['free'].max():.2f} m."
    )
    return _refusal(problem, trees, reason, labels)


def _in_the_way(problem: Problem, tree: Tree) -> list[str]:
    """What stops the tree's first arcs."""
    found = set()
    for arc in tree.grown[:_SAMPLED_ARCS]:
        end = Pose(*arc.item()[:3]).rolled(arc["direction"] * arc["free"], arc["curvature"])
        found.add(problem.clearance(Pose(*map(float, end)), problem.body.margin + _TOUCH)[1])
    return [problem.scene.barriers[index].label for index in sorted(found - {-1})]


def _outline(barrier: Obstacle, origin: Pose) -> shapely.Geometry:
    points = np.array(barrier.points) - origin[:2]
    if barrier.kind == "circle":
        return shapely.Point(points[0])
    return shapely.LineString(np.vstack([points, points[:1]]) if barrier.kind == "polygon" else points)


def _target(problem: Problem) -> str:
    return "slot" if problem.berth else "goal"


def _listed(labels: list[str]) -> str:
    labels = list(dict.fromkeys(labels))
    names = labels[:_NAMED] + [f"{len(labels) - _NAMED} more"] * (len(labels) > _NAMED)
    if len(names) < 2:
        return names[0] if names else "the edge of the area"
    return f"{', '.join(names[:-1])} and {names[-1]}"


def _refusal(problem: Problem, trees: Sequence[Tree], reason: str, culprits: list[str]) -> NoPath:
    from_start, from_goal = ((tree.reached(_POINTS) + problem.scene.start[:2]).tolist() for tree in trees)
    return NoPath(reason, culprits=culprits, from_start=from_start, from_goal=from_goal)
