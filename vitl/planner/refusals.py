"""Why there is no path: which obstacle, by how much, and what margin would fit."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from vitl.model.clearance import Clearance
from vitl.model.errors import NoPath
from vitl.model.plan import PlanOptions, Track
from vitl.model.pose import Pose
from vitl.model.scene import SLOT_WALLS, Obstacle, Scene, Slot
from vitl.planner.collision import clearance, in_area
from vitl.planner.slot_frame import SlotFrame
from vitl.planner.world import ROUNDING, Body, World, in_scene, near_origin

MARGIN_TRIALS = 3  # halvings in the search for the largest margin that leaves a path
SLOT_GRID = 15  # poses along and across a slot, in the search for the roomiest
PUSH_DIRECTIONS = 72

Retry = Callable[[PlanOptions], Track | None]  # the same search with other options


class Obstruction(NamedTuple):
    """One reason. `fits` is the largest margin that it would allow, and negative if there is none."""

    sentence: str
    fits: float = -1.0
    culprit: str | None = None
    pose: Pose | None = None


def check_ends(scene: Scene, options: PlanOptions, world: World, retry: Retry | None) -> None:
    """Raises NoPath with all that is wrong with the start, the goal and the size and place of the slot.

    With `retry`, the margin that it advises is one with which a path was found.
    """
    found = list(_at_pose("The start", scene.start, scene, options.margin, world))
    if scene.goal:
        found += _at_pose("The goal", scene.goal, scene, options.margin, world)
    if scene.slot:
        found += _slot_size(scene, scene.slot, options.margin)
        found += _slot_place(scene, scene.slot)
    if not found:
        return
    if (fits := min(each.fits for each in found)) >= 0:
        margin = _rounded_down(fits)
        if not retry or retry(options.model_copy(update={"margin": margin})):
            found.append(Obstruction(f"--margin {margin:g} would fit."))
        else:
            found.append(Obstruction(f"With --margin {margin:g} the car has room, but no path is found."))
            found.append(_looser(scene, options, margin, retry))
    raise _refusal(found)


def explained(
    failure: NoPath,
    scene: Scene,
    options: PlanOptions,
    world: World,
    retry: Retry,
) -> NoPath:
    """A failed search's error, with what stands in the slot and the options under which `retry` succeeds."""
    found = list(_slot_taken(scene, scene.slot, options.margin, world)) if scene.slot else []
    if found and found[0].fits < 0:
        return _refusal(found, failure)
    found.append(Obstruction(str(failure)))
    if options.margin or options.steer_reserve:
        found.append(_looser(scene, options, options.margin, retry))
    return _refusal(found, failure)


def _refusal(found: list[Obstruction], failure: NoPath | None = None) -> NoPath:
    earlier = failure or NoPath("")
    return NoPath(
        "\n".join(each.sentence for each in found),
        culprits=list(dict.fromkeys([*earlier.culprits, *(each.culprit for each in found if each.culprit)])),
        blocked=[*earlier.blocked, *(each.pose for each in found if each.pose)],
        from_start=earlier.from_start,
        from_goal=earlier.from_goal,
    )


def _rounded_down(margin: float) -> float:
    """To the centimetre, or below that to the millimetre."""
    per_metre = 100 if margin >= 0.01 else 1000
    return math.floor((margin + ROUNDING / 2) * per_metre) / per_metre


def _at_pose(what: str, pose: Pose, scene: Scene, margin: float, world: World) -> Iterator[Obstruction]:
    body, local = Body.of(scene.vehicle, margin), near_origin(scene, pose)
    if not in_area(world, local.x, local.y):
        yield Obstruction(
            f"{what} lies {_outside(scene, pose):.3f} m outside the area. Widen [area].", pose=pose
        )
    distance, index = clearance(world, body, *local, body.margin)
    if index < 0:
        return
    culprit = scene.barriers[index]
    if distance > ROUNDING:
        how = _too_near(distance, culprit, margin)
        yield Obstruction(f"{what} is {how}.", distance, culprit.label, pose)
    else:
        depth = _overlap(scene, culprit, pose)
        how = f"overlaps {culprit.label} by {depth:.3f} m" if depth >= 0.001 else f"touches {culprit.label}"
        yield Obstruction(
            f"{what} {how}, so no --margin would fit. Move one of them.", -1, culprit.label, pose
        )


def _too_near(distance: float, culprit: Obstacle, margin: float) -> str:
    return (
        f"{distance:.3f} m from {culprit.label}, {margin - distance:.3f} m short of the {margin:g} m margin"
    )


def _outside(scene: Scene, pose: Pose) -> float:
    (x0, x1), (y0, y1) = scene.area
    return math.hypot(max(x0 - pose.x, pose.x - x1, 0), max(y0 - pose.y, pose.y - y1, 0))


def _overlap(scene: Scene, obstacle: Obstacle, pose: Pose) -> float:
    """How far the car would have to be pushed, in the best direction, to be clear of one obstacle."""
    distances = Clearance(replace(scene, obstacles=(obstacle,), slot=None))
    bearings = pose.heading + np.arange(PUSH_DIRECTIONS) * math.tau / PUSH_DIRECTIONS
    pushes = np.column_stack([np.cos(bearings), np.sin(bearings), np.zeros(PUSH_DIRECTIONS)])
    near, far = 0.0, math.inf
    while far - near > 1e-4:
        middle = (near + far) / 2 if far < math.inf else 2 * near + 0.01
        near, far = (near, middle) if distances.along(middle * pushes + pose).any() else (middle, far)
    return far


def _slot_size(scene: Scene, slot: Slot, margin: float) -> Iterator[Obstruction]:
    frame, car = SlotFrame.of(scene, slot), scene.vehicle
    # Two walls face each other along the entry side. Across it there is one, and the open road.
    sizes = (
        (frame.width, car.length if frame.parallel else car.width, 2),
        (frame.depth, car.width if frame.parallel else car.length, 1),
    )
    for (size, needed, walls), word in zip(
        sizes, ("long", "wide") if frame.parallel else ("wide", "long"), strict=True
    ):
        kept = margin * walls * slot.walls
        if size < needed + kept - ROUNDING:
            sentence = f"The slot is {size:.3f} m {word} and the car {needed:.3f} m: "
            sentence += f"{needed + kept - size:.3f} m too little"
            sentence += f" with the {margin:g} m margin." if kept else "."
            sentence += " No --margin would fit." if size <= needed else ""
            fits = (size - needed) / walls if size > needed else -1
            yield Obstruction(sentence, fits, SLOT_WALLS, _in_slot(scene, frame, 0.0, 0.0, 1.0))


def _slot_place(scene: Scene, slot: Slot) -> Iterator[Obstruction]:
    (x0, x1), (y0, y1), (xs, ys) = *scene.area, zip(*slot.corners, strict=True)
    if max(xs) < x0 or min(xs) > x1 or max(ys) < y0 or min(ys) > y1:
        distance = _outside(scene, Pose(sum(xs) / 4, sum(ys) / 4))
        yield Obstruction(f"The middle of the slot lies {distance:.3f} m outside the area. Widen [area].")


def _in_slot(scene: Scene, frame: SlotFrame, along: float, across: float, facing: float) -> Pose:
    """The car, straight in the slot. `along` and `across` are shares of the spare room, from -1 to 1."""
    car = scene.vehicle
    heading = (math.pi / 2 if frame.parallel else 0) + (0 if facing > 0 else math.pi)
    middle = frame.mouth.compose(Pose(-frame.depth / 2, 0.0, heading))
    length, width = (frame.width, frame.depth) if frame.parallel else (frame.depth, frame.width)
    shift = Pose((along * (length - car.length) + car.rear - car.front) / 2, across * (width - car.width) / 2)
    return in_scene(scene, middle.compose(shift))


def _slot_taken(scene: Scene, slot: Slot, margin: float, world: World) -> Iterator[Obstruction]:
    """What is wrong with the best of the straight poses in the slot."""
    frame, body = SlotFrame.of(scene, slot), Body.of(scene.vehicle, margin)
    either = slot.parallel or slot.enter == "any"
    facings = (1.0, -1.0) if either else (1.0,) if slot.enter == "backward" else (-1.0,)
    shares = sorted(np.linspace(-1, 1, SLOT_GRID).tolist(), key=abs)
    poses = [_in_slot(scene, frame, *place) for place in product(shares, shares, facings)]

    def merit(pose: Pose) -> tuple[float, float]:
        return -_outside(scene, pose), clearance(world, body, *near_origin(scene, pose), body.margin)[0]

    best = max(poses, key=merit)  # or the most central one, where all overlap
    what = "At its best in the slot" if merit(best)[1] else "No pose in the slot is clear. Near its middle"
    return _at_pose(f"{what}, the car", best, scene, margin, world)


def _looser(scene: Scene, options: PlanOptions, high: float, retry: Retry) -> Obstruction:
    """The largest margin under `high` with which a path was found, and where that path is tightest."""

    def with_options(**changes: float) -> Track | None:
        return retry(options.model_copy(update=changes))

    low, path = 0.0, with_options(margin=0.0) if high else None
    if not path:
        if options.steer_reserve and with_options(margin=0.0, steer_reserve=0.0):
            return Obstruction(
                "There is a path only at full steering: --margin 0 --steer-reserve 0 would fit."
            )
        return Obstruction("No smaller --margin helps.")
    for _ in range(MARGIN_TRIALS):
        middle = _rounded_down((low + high) / 2)
        if middle > low and (wider := with_options(margin=middle)):
            low, path = middle, wider
        else:
            high = middle
    distances = Clearance(scene)
    pose = path.pose(int(distances.along(path.poses).argmin()))
    distance, culprit = distances.nearest(pose)
    if culprit is None or distance >= options.margin:
        return Obstruction(f"--margin {low:g} would fit, and so may another --seed.")
    sentence = f"--margin {low:g} would fit. That path passes {_too_near(distance, culprit, options.margin)}."
    return Obstruction(sentence, culprit=culprit.label, pose=pose)
