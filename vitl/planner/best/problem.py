"""A scene and its options, put in the planner's terms, and the cost by which paths are compared."""

import math
from functools import cached_property
from random import Random
from typing import NamedTuple

from vitl.model.errors import NoPath
from vitl.model.plan import PlanOptions
from vitl.model.pose import Pose, wrap
from vitl.model.scene import Scene
from vitl.planner.best.optimise import Task
from vitl.planner.best.pieces import Arcs, driven, end_of, pieces_of, stretches
from vitl.planner.best.slot import NO_SIDES, Berth
from vitl.planner.collision import clearance, is_free
from vitl.planner.sweep import free_length
from vitl.planner.world import Body, Records, World, near_origin

MIN_STRETCH = 0.1  # m between cusps; a real car stops and changes gear for each
LAST_RESORT_STRETCH = 0.005  # m
CHANGES_FIRST = 1e4  # m for a direction change: more than any path is long
_SHORT_STRETCH_COST = 1e7  # m; more than any number of changes
_BUFFER = 1e-4  # m added to the margin, so that the optimiser's last corrections stay outside it
_HAIR = 1e-6  # m
_OFF_CENTRE_COST = 30.0  # m of path that are worth driving to end 1 m nearer the slot's centre
_SKEW_COST = 100.0  # m/rad
_ENTERING = (0.75, 1.5)  # car lengths; a shorter move is always a correction, and a longer one never
_STICKING_OUT = 0.25  # car lengths, before a move that enters
_DRAWN_GOALS = 4  # end poses that a round tries besides those at the centre and at the entry
_GRIDS = (3, 12)  # end poses across a slot; the finer grid finds gaps between things that stand in it


class Path(NamedTuple):
    """Valid arcs from the start. Paths compare by their cost."""

    cost: float
    changes: int
    arcs: Arcs


def _entering_length(scene: Scene) -> float:
    """How long a move must be to count as entering the slot: longer than any move within it."""
    car = scene.vehicle.length
    play = max(scene.slot.entry_width, scene.slot.depth) / car - 1 if scene.slot else 0.0
    return car * min(max(play + _STICKING_OUT, _ENTERING[0]), _ENTERING[1])


class Problem:
    """Poses are in the coordinates of the `World`. `goals` are the best poses to end at."""

    def __init__(self, scene: Scene, options: PlanOptions, world: World) -> None:
        vehicle, cost = scene.vehicle, options.change_cost
        self.scene, self.world = scene, world
        self.start = near_origin(scene, scene.start)
        self.max_curvature = vehicle.curvature(vehicle.max_steer * (1 - options.steer_reserve))
        self.change_cost = CHANGES_FIRST if cost is None else min(float(cost), CHANGES_FIRST)
        self.min_stretch = 0.0 if cost == 0 else MIN_STRETCH + _BUFFER
        self.entering_length = _entering_length(scene)
        self.strict = Body.of(vehicle, options.margin)
        self.berth, self.sides, self.enter = None, NO_SIDES, 0.0
        if scene.slot:
            self.berth, self.goals = self._berth(options.margin + 2 * _BUFFER)
            self.sides = self.berth.sides
            way = {"any": 0.0, "forward": 1.0, "backward": -1.0}[scene.slot.enter]
            # Between the walls of a bay, the heading at the end settles the way in.
            is_open = scene.slot.parallel or not scene.slot.walls
            self.enter = way if way and is_open and not self.berth.has_entered(self.start, way) else 0.0
        elif scene.goal:
            self.goals = [near_origin(scene, scene.goal)]
        self.span = math.dist(self.start[:2], self.goals[0][:2])
        wanted = options.margin + _BUFFER
        room = min(self.clearance(pose, wanted + _HAIR)[0] for pose in (self.start, *self.goals))
        self.body = self.strict._replace(margin=max(room - _HAIR, self.strict.margin))

    def _berth(self, margin: float) -> tuple[Berth, list[Pose]]:
        assert self.scene.slot
        for inset in (margin, _HAIR):
            berth = Berth(self.scene, self.scene.slot, inset)
            if centred := self._free(berth.centred, self.strict):
                return berth, centred
            for grid in _GRIDS:
                if free := self._free(berth.poses(grid), self.strict):
                    return berth, [max(free, key=lambda pose: self.clearance(pose, 1.0)[0])]
        raise NoPath("The slot has no place where the car keeps the margin.")

    def clearance(self, pose: Pose, reach: float) -> tuple[float, int]:
        return clearance(self.world, self.strict, pose.x, pose.y, pose.heading, reach)

    def _free(self, poses: list[Pose], body: Body) -> list[Pose]:
        return [pose for pose in poses if is_free(self.world, body, *pose)]

    @cached_property
    def other_goals(self) -> list[Pose]:
        """Poses in the slot that are off its centre or skewed."""
        for grid in _GRIDS:
            if self.berth and (free := self._free(self.berth.poses(grid), self.body)):
                return free
        return []

    @cached_property
    def _entry_goals(self) -> list[Pose]:
        return self._free(self.berth.at_the_entry(), self.body) if self.berth else []

    def drawn_goals(self, random: Random) -> list[Pose]:
        """The end poses for one round."""
        if not self.berth:
            return self.goals
        others = random.sample(self.other_goals, min(_DRAWN_GOALS, len(self.other_goals)))
        return list(dict.fromkeys(self.goals + self._entry_goals + others))

    def ideal(self, end: Pose) -> Pose:
        """Where a path that ends here had best end."""
        return self.berth.nearest_centred(end) if self.berth else self.goals[0]

    def end_cost(self, end: Pose) -> float:
        if not self.berth:
            return 0.0
        ideal = self.ideal(end)
        return _OFF_CENTRE_COST * math.dist(end[:2], ideal[:2]) + _SKEW_COST * abs(
            wrap(end.heading - ideal.heading)
        )

    def allow_short_stretches(self) -> None:
        self.min_stretch = min(self.min_stretch, LAST_RESORT_STRETCH)

    def has_short_stretch(self, arcs: Arcs) -> bool:
        lengths = [driven(stretch) for stretch in stretches(arcs)]
        return len(lengths) > 1 and min(lengths) < self.min_stretch - _BUFFER

    def path(self, arcs: Arcs) -> Path:
        changes = max(len(stretches(arcs)) - 1, 0)
        cost = driven(arcs) + self.change_cost * changes + _SHORT_STRETCH_COST * self.has_short_stretch(arcs)
        return Path(cost + (self.end_cost(end_of(self.start, arcs)) if self.berth else 0.0), changes, arcs)

    def task(self, start: Pose, end: Pose, last: bool) -> Task:
        """The optimiser's task for a part of a path. The `last` part goes to the goal or into the slot."""
        sides, skew = (self.sides, self.berth.max_skew) if last and self.berth else (NO_SIDES, 0.0)
        goal = self.ideal(end) if last else end
        return Task(self.body, self.strict, start, goal, sides, skew, self.max_curvature)

    def pieces(self, arcs: Arcs) -> Records:
        """The arcs for the optimiser, with the least length of each stretch."""
        pieces, parts = pieces_of(arcs), stretches(arcs)
        least = [self.min_stretch if len(parts) > 1 else 0.0] * len(parts)
        if self.enter and (entering := self._entering(parts)) is not None:
            least[entering] = self.entering_length + _BUFFER
        pieces["least"] = [length for length, part in zip(least, parts, strict=True) for _ in part]
        return pieces

    def _entering(self, parts: list[Arcs]) -> int | None:
        """The stretch that enters the slot: the last one that is no mere correction."""
        return max((i for i, part in enumerate(parts) if driven(part) >= self.entering_length), default=None)

    def is_free(self, arcs: Arcs) -> bool:
        pose = self.start
        for length, k in arcs:
            if free_length(self.world, self.strict, pose.x, pose.y, pose.heading, length, k) < abs(length):
                return False
            pose = pose.rolled(length, k)
        return True

    def enters_as_asked(self, arcs: Arcs) -> bool:
        if not self.enter:
            return True
        entering = self._entering(parts := stretches(arcs))
        return entering is None or parts[entering][0][0] * self.enter > 0
