"""Driving one plan on many simulated cars: how far off, and how near to what, will the real one come?"""

import math
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from vitl.model.clearance import Clearance
from vitl.model.errors import BadInput, VitlError
from vitl.model.plan import Plan
from vitl.model.pose import Floats, Pose
from vitl.model.profile import Profile
from vitl.model.run import RunOptions
from vitl.rig import Cause, dry_run
from vitl.rig.corridor import GUARD_SHARE
from vitl.rig.preflight import profile_for

DEFAULT_CARS = 50
MAX_CARS = 10_000
MARGIN_RESERVE = 0.02  # m on top of what these cars needed, for the car that was not drawn
MARGIN_STEP = 0.05  # m by which the margin of a plan that is too tight must at least grow
TRACK_STEP = 0.1  # m between the poses of a drive that are kept
SEARCH = np.linspace(-1.5, 1.5, 601)  # m along the plan, round the distance driven, where a pose is sought


class Drive(NamedTuple):
    """One car's drive, by the simulator's truth."""

    car: int
    seed: int
    cause: Cause | None  # of the supervisor's stop
    reason: str | None
    error: Pose  # where the car ended, seen from the goal
    inside_slot: bool | None  # None without a slot
    clearance: float  # m, the least: 0 on contact, infinite with nothing to hit
    nearest: str | None  # the obstacle that set it
    nearest_at: Pose
    straying: float  # m by which a corner left the plan at most, if no obstacle had stopped the car
    track: Floats  # poses

    @property
    def touched(self) -> bool:
        return self.clearance <= 0

    @property
    def too_tight(self) -> bool:
        """A stop for an obstacle counts: the supervisor is the last resort, not the plan."""
        return self.touched or self.cause is Cause.OBSTACLE


@dataclass(frozen=True, eq=False)
class Rehearsal:
    plan: Plan
    drives: tuple[Drive, ...]
    warnings: tuple[str, ...] = ()

    @property
    def too_tight(self) -> bool:
        return any(drive.too_tight for drive in self.drives)

    @property
    def passed(self) -> bool:
        """Whether every car got there, and touched nothing."""
        return not any(drive.cause or drive.touched for drive in self.drives)

    @property
    def final_errors(self) -> Floats:
        """Longitudinal, lateral and heading error of each drive that was completed."""
        return np.array([drive.error for drive in self.drives if not drive.cause]).reshape(-1, 3)

    @property
    def closest(self) -> Drive:
        return min(self.drives, key=lambda drive: drive.clearance)

    @property
    def straying(self) -> float:
        return max(drive.straying for drive in self.drives)

    @property
    def advised_margin(self) -> float | None:
        """Room for the worst straying and the supervisor's guard. None where no margin is the cure."""
        if not (self.passed or self.too_tight):
            return None
        needed = self.straying / (1 - GUARD_SHARE) + MARGIN_RESERVE
        if self.too_tight:
            needed = max(needed, self.plan.options.margin + MARGIN_STEP)
        return math.ceil(round(needed * 100, 6)) / 100


def rehearse(
    plan: Plan,
    cars: int = DEFAULT_CARS,
    *,
    profile: Profile | None = None,
    options: RunOptions | None = None,
    jobs: int | None = None,
    on_drive: Callable[[], None] = lambda: None,
) -> Rehearsal:
    """Drive cars that are drawn round the profile's dynamics. Raises VitlError.

    Car numbers and seeds count up from those of `options`, or from 1, so `jobs` never changes the result.
    More than one job starts processes, so a script needs its `if __name__ == "__main__":`.
    """
    if not 1 <= cars <= MAX_CARS:
        raise BadInput(f"--cars {cars}: give 1 to {MAX_CARS}.")
    if jobs is not None and jobs < 1:
        raise BadInput(f"--jobs {jobs}: give 1 or more.")
    (profile, warnings), options = profile_for(plan, profile), options or RunOptions()
    car, seed = (1 if first is None else first for first in (options.car, options.seed))
    each = [options.model_copy(update={"car": car + i, "seed": seed + i}) for i in range(cars)]
    drives = []
    with _workers(min(jobs or _cores(), cars)) as mapped:
        for drive in mapped(partial(_drive, plan, profile), each):
            drives.append(drive)
            on_drive()
    return Rehearsal(plan, tuple(drives), warnings)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _workers(jobs: int) -> Iterator[Callable[..., Iterator[Drive]]]:
    """A `map` over so many processes. Leaving early drops the drives that have not begun."""
    if jobs == 1:
        yield map
        return
    # A fork would copy the progress bar's thread half-way through whatever it does. Ctrl-C is ours alone.
    context, deaf = (
        multiprocessing.get_context("spawn"),
        partial(signal.signal, signal.SIGINT, signal.SIG_IGN),
    )
    pool = ProcessPoolExecutor(jobs, context, deaf)
    try:
        yield pool.map
    except BrokenProcessPool:
        raise VitlError("A worker process died, perhaps for lack of memory. Try fewer --jobs.") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _drive(plan: Plan, profile: Profile, options: RunOptions) -> Drive:
    run = partial(dry_run, runs=None, profile=profile, options=options, around=profile.dynamics)
    result, scene = run(plan), replace(plan.scene, profile=profile)
    poses = unhindered = _while_moving(result.truth)
    if result.cause is Cause.OBSTACLE:
        open_ground = replace(plan.scene, obstacles=(), slot=None, goal=plan.goal)
        unhindered = _while_moving(run(replace(plan, scene=open_ground)).truth)
    clearance = Clearance(scene)
    nearest_at = Pose(*poses[clearance.along(poses).argmin()].tolist())
    distance, obstacle = clearance.nearest(nearest_at)
    end = Pose(*poses[-1].tolist())
    assert options.car is not None and options.seed is not None
    return Drive(
        options.car,
        options.seed,
        result.cause,
        result.record.reason,
        end.seen_from(plan.goal),
        scene.slot.holds(profile, end) if scene.slot else None,
        distance,
        obstacle.label if obstacle else None,
        nearest_at,
        straying(plan, unhindered),
        _thinned(poses)[0],
    )


def _while_moving(poses: Floats | None) -> Floats:
    assert poses is not None
    return np.asarray(poses[np.append(np.diff(poses, axis=0).any(axis=1), True)])


def _thinned(poses: Floats) -> tuple[Floats, Floats]:
    """Poses about TRACK_STEP apart, with each cusp and the last, and the distance driven to each."""
    steps = np.diff(poses[:, :2], axis=0, prepend=poses[:1, :2])
    driven = np.cumsum(np.hypot(*steps.T))
    kept = np.diff(driven // TRACK_STEP, prepend=-1) > 0
    kept |= np.append((steps[1:] * steps[:-1]).sum(axis=1) < 0, True)
    return poses[kept], driven[kept]


def straying(plan: Plan, poses: Floats) -> float:
    """The most by which a corner of the body lay off where it does in the best matching planned pose.

    With at least that margin, the body stays clear of whatever the plan keeps its margin from.
    """
    path, vehicle, worst = plan.path, plan.scene.vehicle, 0.0
    for pose, driven in zip(*_thinned(poses), strict=True):
        s = path.s[0] + driven + SEARCH
        planned = np.column_stack([np.interp(s, path.s, column) for column in (path.x, path.y, path.heading)])
        gaps = np.linalg.norm(vehicle.corners(planned) - vehicle.corners(pose), axis=2).max(axis=1)
        worst = max(worst, float(gaps.min()))
    return worst
