"""A controller in closed loop with the simulated car, without frames or a supervisor."""

import math
import random
from typing import NamedTuple

import numpy as np

from vitl.control import make_controller
from vitl.model.car import PERIOD, Command, Sighting
from vitl.model.plan import Track
from vitl.model.pose import Pose
from vitl.model.profile import Profile
from vitl.model.signal_map import SignalMap
from vitl.model.vehicle import BUILT_IN
from vitl.sim.parameters import draw_car
from vitl.sim.physics import SimulatedCar

SUV = Profile.of(BUILT_IN["suv"])
ORIGIN = Pose(0, 0, 0)
LOCK = SUV.curvature(SUV.max_steer)
BEND = SUV.curvature(0.9 * SUV.max_steer)

PERPENDICULAR = [(4, 0), (2.5, BEND), (-5.5, -BEND), (-2.5, 0)]
PARALLEL = [(7, 0), (-3.2, -BEND), (-2.2, BEND), (0.5, -BEND), (-0.4, BEND), (0.1, -BEND)]


def in_mode(mode, profile=SUV):
    return profile.model_copy(update={"bus": SignalMap.model_construct(mode=mode)})


def changed(table, profile=SUV, **values):
    """The profile with other values in one of its tables."""
    return profile.model_copy(update={table: getattr(profile, table).model_copy(update=values)})


class Drive(NamedTuple):
    path: Track
    poses: list[Pose]  # true ones, a tick apart
    speeds: np.ndarray
    commands: list[Command]

    @property
    def done(self):
        return self.commands[-1].done

    @property
    def duration(self):
        return len(self.poses) * PERIOD

    @property
    def error(self):
        return self.poses[-1].seen_from(self.path.pose(-1))

    @property
    def miss(self):
        return math.hypot(*self.error[:2])

    def stray(self, vehicle=SUV):
        """The farthest that a corner of the body came from its own planned track."""
        poses, along = self.poses[::5], np.array([command.reference.s for command in self.commands[::5]])
        near = np.clip(along[:, None] + np.linspace(-0.3, 0.3, 61), 0, self.path.s[-1]).ravel()
        planned = np.column_stack([np.interp(near, self.path.s, column) for column in self.path.poses.T])
        gaps = vehicle.corners(planned).reshape(len(poses), -1, 4, 2) - vehicle.corners(poses)[:, None]
        return float(np.linalg.norm(gaps, axis=-1).min(axis=1).max())


class Receiver:
    """Sightings at 10 Hz, 80 ms late. `spoil(time, sighting)` may change one, or drop it with None."""

    def __init__(self, spoil=lambda time, sighting: sighting, seed=0):
        self._spoil, self._random = spoil, random.Random(seed)

    def __call__(self, poses):
        tick = len(poses) - 5
        if tick < 0 or tick % 5:
            return []
        x, y, heading = poses[tick].compose(Pose(1.2, 0))
        noise = self._random.gauss
        exact = Sighting(tick * PERIOD, noise(x, 0.01), noise(y, 0.01), noise(heading, 0.0035), 0.01)
        sighting = self._spoil(exact.time, exact)
        return [sighting] if sighting else []


def drive(
    path,
    controller="predictive",
    profile=SUV,
    *,
    car=1,
    start=None,
    receiver=lambda poses: [],
    sensed=lambda time, state: state,
    obeyed=lambda time, demand: demand,
    patience=120,
    **sim,
):
    """`sensed` and `obeyed` stand between controller and car. `sim` sets values of the simulated car."""
    path = path if isinstance(path, Track) else Track.from_arcs(ORIGIN, path)
    if isinstance(controller, str):
        controller = make_controller(controller, path, profile, start)
    parameters = draw_car(car, {key: str(value) for key, value in sim.items()})
    simulated = SimulatedCar(profile, parameters, start or path.pose(0), car)
    by_speed = profile.bus is not None and profile.bus.mode == "speed"
    poses, speeds, commands, state = [], [], [], simulated.report()
    for tick in range(round(patience / PERIOD)):
        now = tick * PERIOD
        poses.append(simulated.truth.pose)
        speeds.append(simulated.truth.speed)
        commands.append(controller.step(now, sensed(now, state), receiver(poses)))
        state = simulated.report()  # a tick old when it is read, as over a bus
        if commands[-1].done:
            break
        demand = commands[-1].demand
        if by_speed:
            demand = demand._replace(accel=max(profile.limits.accel, -demand.accel))  # the kit's limit
        simulated.step(obeyed(now, demand), PERIOD)
    return Drive(path, poses, np.array(speeds), commands)
