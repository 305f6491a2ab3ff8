"""The simulated car without its bus: a kinematic bicycle behind slow actuators."""

import math
from typing import NamedTuple

from vitl.model.car import PERIOD, CarState, Demand, Gear
from vitl.model.pose import Pose
from vitl.model.profile import Profile
from vitl.sim.actuators import INSTANT, DeadTime, Steering, lagged
from vitl.sim.noise import Source, generator, normals
from vitl.sim.parameters import CarParameters, FaultKind
from vitl.sim.sensors import Sensors

GRAVITY = 9.81  # m/s²
DISTURBANCE_TIME = 2.0  # s over which the random pull is correlated
TRACK_SHARE = 0.85  # of the body's width, between the rear wheels of a usual car
SPEED_LOOP_GAIN = 2.0  # 1/s: the kit's own speed loop, well damped behind a lag of 0.15 s
KIT_MAX_ACCEL = 3.0  # m/s² that the speed loop may use where it is given no limit
RUNAWAY_ACCEL = 1.0  # m/s² of a stuck throttle, which the brakes can still overcome


class Request(NamedTuple):
    """What the drive is told: an acceleration, or a speed and the most acceleration to reach it with."""

    accel: float
    speed: float | None = None


BRAKING = Request(-2.0)  # firmly, as a driver does, or a kit whose demands have stopped
CREEPING = Request(0.3, speed=1.5)  # an automatic gearbox at idle, with no foot on the brake

_OPPOSITE: dict[Gear | None, Gear] = {Gear.DRIVE: Gear.REVERSE, Gear.REVERSE: Gear.DRIVE}


class Truth(NamedTuple):
    pose: Pose
    speed: float  # m/s, negative in reverse


class SimulatedCar:
    """Stands in Park at `start`, or as far from it as the parameters say. Its clock starts at 0.

    The profile gives the dimensions and the mode of the signal map; its dynamics are never read.
    `fault` is the kind of fault once it has struck, and `fault_time` when it does, once that is known.
    """

    def __init__(self, profile: Profile, parameters: CarParameters, start: Pose, seed: int) -> None:
        self.parameters = parameters
        self.time = 0.0
        self.gear: Gear | None = Gear.PARK
        self.enabled = False
        self.fault: FaultKind | None = None
        self.fault_time = math.inf
        self._profile = profile
        self._by_speed = profile.bus is not None and profile.bus.mode == "speed"
        self._pose = start.compose(
            Pose(parameters.start_ahead, parameters.start_left, math.radians(parameters.start_turn_deg))
        )
        self._speed = 0.0
        self._accel = BRAKING.accel  # m/s² that drive (positive) or brakes deliver
        self._requests = DeadTime(parameters.accel_delay, BRAKING)
        self._steering = Steering(parameters)
        self._sensors = Sensors(parameters, seed)
        self._road = normals(generator(seed, Source.ROAD))
        self._pull = parameters.disturbance * next(self._road)
        self._uphill = start.heading + math.radians(parameters.slope_direction_deg)
        self._gravity = GRAVITY * math.sin(math.atan(parameters.slope))
        self._deadline = math.inf
        self._wanted_gear = Gear.PARK
        self._shift_left = 0.0

    @property
    def truth(self) -> Truth:
        return Truth(self._pose, self._speed)

    def step(self, demand: Demand | None, dt: float) -> None:
        """Take a demand that has just arrived, if one has, and then move on by `dt` seconds."""
        if demand is not None:
            self.take(demand)
        count = math.ceil(dt / PERIOD - INSTANT / PERIOD)
        for _ in range(count):
            self._advance(dt / count)

    def select(self, gear: Gear) -> None:
        """Move the gear lever. The gearbox follows at standstill."""
        if gear is not self._wanted_gear:
            self._wanted_gear, self._shift_left = gear, self.parameters.gear_time

    def report(self) -> CarState:
        """What the sensors read now. Only a car with a signal map of its own has yaw rate and direction."""
        sensors, mapped = self._sensors, self._profile.bus is not None
        yaw_rate = self._speed * self._profile.curvature(self._steering.road_angle)
        difference = yaw_rate * TRACK_SHARE * self._profile.width / 2
        left = sensors.wheel_speed(self._speed - difference)
        right = sensors.wheel_speed(self._speed + difference)
        override = self.fault is FaultKind.OVERRIDE
        return CarState(
            left,
            right,
            self._steering.angle,
            _OPPOSITE.get(self.gear, self.gear) if self.fault is FaultKind.WRONG_GEAR else self.gear,
            sensors.heading(self._pose.heading),
            sensors.yaw_rate(yaw_rate) if mapped else None,
            int(math.copysign(1, self._speed)) if mapped and left + right else 0,
            override,
            self.enabled and not override,
        )

    def take(self, demand: Demand) -> None:
        """A valid demand arrives now."""
        self.enabled = demand.enable and self.fault is not FaultKind.OVERRIDE
        if not self.enabled:
            self._deadline = math.inf
            self._requests.put(self.time, BRAKING)
            return
        self._deadline = self.time + self.parameters.command_timeout
        if self._by_speed:
            self._requests.put(self.time, Request(abs(demand.accel) or KIT_MAX_ACCEL, demand.speed))
        else:
            self._requests.put(self.time, Request(demand.accel))
        lock = self._profile.max_steer
        self._steering.demands.put(self.time, max(-lock, min(lock, demand.steer)))
        self.select(demand.gear)

    def _advance(self, dt: float) -> None:
        start, end = self.time, self.time + dt
        if self._deadline < end - INSTANT:
            self._requests.put(self._deadline, CREEPING if self.parameters.on_timeout == "creep" else BRAKING)
            self.enabled, self._deadline = False, math.inf
        steer = self._steering.road_angle
        self._steering.advance(start, end, self.fault in (FaultKind.STEERING_STUCK, FaultKind.OVERRIDE))
        distance = 0.0
        for duration, request in self._requests.spans(start, end):
            distance += self._roll(BRAKING if self.fault is FaultKind.OVERRIDE else request, duration)
        if distance:
            curvature = self._profile.curvature((steer + self._steering.road_angle) / 2)
            self._pose = self._pose.rolled(distance, curvature)
            kept = math.exp(-dt / DISTURBANCE_TIME)
            self._pull *= kept
            self._pull += self.parameters.disturbance * math.sqrt(1 - kept**2) * next(self._road)
        elif self.gear is not self._wanted_gear and self.fault is not FaultKind.GEAR_STUCK:
            self._shift_left -= dt
            self.gear = self._wanted_gear if self._shift_left < INSTANT else None
        if fault := self.parameters.fault:
            if distance:
                self.fault_time = min(self.fault_time, start + fault.after)
            if end >= self.fault_time - INSTANT:
                self.fault = fault.kind
        self.time = end

    def _target_accel(self, request: Request) -> float:
        car, accel = self.parameters, request.accel
        if request.speed == 0:
            accel = -accel
        elif request.speed is not None:
            along_gear = self._speed * (self.gear.direction if self.gear else 0) * car.wheel_scale
            accel = max(-accel, min(accel, SPEED_LOOP_GAIN * (request.speed - along_gear)))
        return car.accel_gain * math.copysign(max(0.0, abs(accel) - car.accel_deadband), accel)

    def _roll(self, request: Request, duration: float) -> float:
        """Move along the track, and return the signed distance. Brakes only ever oppose motion."""
        target = self._target_accel(request)
        self._accel, impulse = lagged(self._accel, target, self.parameters.accel_lag, duration)
        if self.gear is Gear.PARK:
            return 0.0
        drive, brake = max(0.0, impulse / duration), max(0.0, -impulse / duration)
        if self.fault is FaultKind.RUNAWAY:
            drive += RUNAWAY_ACCEL
        elif self.fault is FaultKind.WRONG_WAY:
            drive = -drive
        push = drive * (self.gear.direction if self.gear else 0)
        push -= self._gravity * math.cos(self._pose.heading - self._uphill)
        before = self._speed
        if before == 0 and abs(push) <= brake:
            return 0.0
        accel = push + (self._pull if before else 0.0) - math.copysign(brake, before or push)
        self._speed += accel * duration
        if before * self._speed < 0:
            self._speed = 0.0
            return -before * before / (2 * accel)
        return (before + self._speed) / 2 * duration
