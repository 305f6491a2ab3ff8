"""The in-slot planner (section 3): from the slot and the car to entries, goals and the moves between."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vitl.model.plan import PlanOptions
from vitl.model.pose import Floats, Pose
from vitl.model.scene import Area, Scene, Slot
from vitl.planner.jit import kernel
from vitl.planner.paper.car import MIN_STRETCH, Car, fits, room
from vitl.planner.reeds_shepp import QUARTER, rolled
from vitl.planner.slot_frame import SlotFrame
from vitl.planner.world import World

ENTRY_HEADINGS = 900  # tried between parallel and perpendicular; one step moves the goal by about 1 cm
MAX_MOVES = 60  # in a parallel slot
SPARE = 0.002  # m beyond the margin at an entry, which no curve could reach if it grazed
_ANYWHERE = Area((-math.inf, math.inf), (-math.inf, math.inf))


class Manoeuvre(NamedTuple):
    """An entry configuration, in the `World`'s coordinates, and the arcs from it to its goal."""

    entry: Pose
    arcs: list[tuple[float, float]]


def in_slot(scene: Scene, options: PlanOptions, world: World) -> list[list[Manoeuvre]]:
    """The entry configuration candidates for each way into the scene's slot that is open.

    A perpendicular slot has one candidate forward and one backward. A parallel slot has, for each
    direction of the road, all those with the fewest direction changes, in the order of their headings.
    """
    slot = scene.slot
    assert slot
    car, frame = Car.of(scene.vehicle, options, world), SlotFrame.of(scene, slot)
    fenced = _between_the_sides(scene, slot, options)
    if slot.parallel:
        sides = () if slot.enter == "forward" else (1.0, -1.0)
        ways = [parallel_parking(car, fenced, frame, side, math.radians(slot.max_skew_deg)) for side in sides]
    else:
        directions = {"forward": [1.0], "backward": [-1.0], "any": [-1.0, 1.0]}[slot.enter]
        ways = [perpendicular_parking(car, fenced, frame, direction) for direction in directions]
    return [way for way in ways if way]


def _between_the_sides(scene: Scene, slot: Slot, options: PlanOptions) -> Car:
    """The car with nothing but the slot's sides. They are walls here, but painted ones need no margin."""
    world = World.of(replace(scene, obstacles=(), slot=replace(slot, walls=True), area=_ANYWHERE))
    return Car.of(scene.vehicle, options if slot.walls else options.model_copy(update={"margin": 0.0}), world)


def perpendicular_parking(car: Car, fenced: Car, frame: SlotFrame, direction: float) -> list[Manoeuvre]:
    """The goal has a bumper on the entry side. The entry lies straight out, where full lock clears it."""
    inside = car.body.rear if direction > 0 else car.body.front
    goal = frame.mouth.compose(Pose(-inside, 0.0, math.pi if direction > 0 else 0.0))
    if not fits(car, goal):
        return []
    distance = _drive_out(car, fenced, goal, -direction)
    return [Manoeuvre(goal.rolled(-direction * distance, 0.0), [(direction * distance, 0.0)])]


@kernel
def _drive_out(car: Car, fenced: Car, goal: Pose, direction: float) -> float:
    """How far the car must drive out to turn to either side; if that is blocked, half of what is free."""
    turn = QUARTER * car.radius
    near, far = 0.0, car.body.front + car.body.rear + car.radius
    while far - near > SPARE:
        middle = (near + far) / 2
        pose = rolled(goal, direction * middle, 0.0)
        left = room(fenced, pose, direction * turn, 1 / car.radius)
        right = room(fenced, pose, direction * turn, -1 / car.radius)
        near, far = (near, middle) if min(left, right) == turn else (middle, far)
    free = room(car, goal, direction * (far + SPARE), 0.0)
    distance = free if free == far + SPARE else free / 2
    return distance if distance >= MIN_STRETCH else 0.0


def parallel_parking(
    car: Car, fenced: Car, frame: SlotFrame, side: float, max_skew: float
) -> list[Manoeuvre]:
    """The candidates for a slot on the car's right (`side` 1) or left (-1)."""
    corner = frame.mouth.compose(Pose(0.0, -side * frame.width / 2, -side * QUARTER))
    entries, moves = np.empty((ENTRY_HEADINGS, 3)), np.empty((ENTRY_HEADINGS, MAX_MOVES))
    counts = np.empty(ENTRY_HEADINGS, np.int64)
    fewest = _try_entries(car, fenced, corner, side, max_skew, entries, moves, counts)
    lock = -side / car.radius  # going forward
    return [
        Manoeuvre(
            Pose(*entries[i].tolist()), [(s, lock if s > 0 else -lock) for s in moves[i, :fewest].tolist()]
        )
        for i in np.flatnonzero(counts == fewest)
    ]


@kernel
def _try_entries(
    car: Car,
    fenced: Car,
    corner: Pose,
    side: float,
    max_skew: float,
    entries: Floats,
    moves: Floats,
    counts: NDArray[np.int64],
) -> int:
    """Fill in each possible entry configuration, its moves and their count, and return the least count."""
    fewest = MAX_MOVES
    for i in range(len(entries)):
        entry = possible_entry(car, corner, side, QUARTER * (i + 1) / len(entries))
        entries[i, 0], entries[i, 1], entries[i, 2] = entry
        counts[i] = back_and_forth(car, fenced, entry, corner, side, max_skew, moves[i, :fewest])
        if counts[i]:
            fewest = counts[i]
    return fewest


@kernel
def possible_entry(car: Car, corner: Pose, side: float, angle: float) -> Pose:
    """The pose at `angle` to the road whose front corner is at the slot's, as near as the margin allows.

    The margin holds both while the car's side slides past that corner and while its nose swings in.
    """
    body, gap = car.body, car.body.margin + SPARE
    outer = car.radius + body.half_width
    swing = math.hypot(body.front, outer) + gap
    ahead, aside = math.sqrt(swing**2 - (outer + gap) ** 2), -side * (body.half_width + gap)
    heading = corner.heading + side * angle
    cos, sin = math.cos(heading), math.sin(heading)
    return Pose(corner.x - ahead * cos + aside * sin, corner.y - ahead * sin - aside * cos, heading)


@kernel
def back_and_forth(
    car: Car, fenced: Car, pose: Pose, corner: Pose, side: float, max_skew: float, moves: Floats
) -> int:
    """Move at full lock, backward first, each time until a side or until straight, and stop once parked.

    Writes the signed lengths to `moves` and returns their count, or 0 if that many do not park the car.
    """
    if not (fits(fenced, pose) and fits(car, pose)):
        return 0
    direction = -1.0
    for move in range(len(moves)):
        curvature = -direction * side / car.radius
        length = side * (pose.heading - corner.heading) * car.radius
        length = room(fenced, pose, direction * length, curvature)
        length = room(car, pose, direction * length, curvature)
        if length < MIN_STRETCH:
            break
        moves[move], pose = direction * length, rolled(pose, direction * length, curvature)
        skew = side * (pose.heading - corner.heading)
        outward = side * (
            (pose.y - corner.y) * math.cos(corner.heading) - (pose.x - corner.x) * math.sin(corner.heading)
        )
        sticks_out = outward + car.body.front * math.sin(skew) + car.body.half_width * math.cos(skew) > 0
        if skew <= max_skew + 1e-9 and not sticks_out:
            return move + 1
        direction = -direction
    return 0
