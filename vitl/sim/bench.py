"""The simulated car on a link, with its receiver: demands in, reports and NMEA out."""

import math

from vitl.bus.frames import Frame
from vitl.bus.kit import Kit
from vitl.bus.link import Link
from vitl.bus.wiring import Wiring
from vitl.model.car import PERIOD, Gear
from vitl.model.profile import Profile
from vitl.model.scene import Scene
from vitl.sim.actuators import INSTANT
from vitl.sim.noise import Source, generator
from vitl.sim.parameters import CarParameters, FaultKind
from vitl.sim.physics import SimulatedCar, Truth
from vitl.sim.receiver import SimulatedReceiver

REACTION = 0.7  # s from a prompt until the driver has moved the gear lever


class Bench:
    """Its clock starts at 0, which is the Unix time `epoch`. It reads no clock of its own.

    `announce` adds a frame that marks the car as simulated, where its DBC has no signal for that.
    """

    def __init__(
        self,
        profile: Profile,
        scene: Scene,
        parameters: CarParameters,
        seed: int,
        link: Link,
        epoch: float,
        announce: bool = False,
    ) -> None:
        """Raises BadInput."""
        self.car = SimulatedCar(profile, parameters, scene.start, seed)
        self._receiver = SimulatedReceiver(scene, profile.antenna, parameters, seed, epoch)
        self.site = self._receiver.site
        self._wiring = Wiring.of(profile)
        self._kit = Kit(self._wiring, announce=announce)
        self._link = link
        self._chance = generator(seed, Source.BUS)
        self._ticks = 0
        self._last_valid = -math.inf
        self._last_reports: dict[str | None, bytes] = {}
        self._lever = self._prompted = Gear.PARK
        self._prompt_time = 0.0

    @property
    def truth(self) -> Truth:
        return self.car.truth

    def advance(self, now: float) -> bytes:
        """One tick of a stepped clock: what is on the link was sent at the last tick. Returns the NMEA."""
        self.listen()
        return self.move(now)

    def prompt(self, gear: Gear) -> None:
        """Ask the driver for a gear. It counts only where the signal map has no gear demand."""
        if gear is not self._prompted:
            self._prompted, self._prompt_time = gear, self.car.time

    def listen(self) -> None:
        """Take the demands that are on the link, as of the car's present time. Raises LinkError."""
        for frame in self._surviving(self._link.receive()):
            self._kit.feed(frame, self.car.time)
        if self._kit.last_valid > self._last_valid and (demand := self._kit.demand()):
            self._last_valid = self._kit.last_valid
            self.car.take(demand if self._wiring.has_gear_demand else demand._replace(gear=self._lever))

    def move(self, now: float) -> bytes:
        """Move the car to `now`, send the reports on the way, and return the NMEA. Raises LinkError."""
        while (tick := self._ticks * PERIOD) <= now + INSTANT:
            self._ticks += 1
            self.car.step(None, tick - self.car.time)
            self._receiver.observe(tick, self.car.truth.pose, self.car.fault)
            if not self._wiring.has_gear_demand and tick >= self._prompt_time + REACTION:
                self._lever = self._prompted
                self.car.select(self._lever)
            if frames := self._surviving(self._reports(tick)):
                self._link.send(frames)
        self.car.step(None, now - self.car.time)
        return self._receiver.read(now)

    def _reports(self, now: float) -> list[Frame]:
        car = self.car
        if car.fault is FaultKind.SILENCE:
            return []
        frames = self._kit.encode(car.report(), now, corrupt=car.fault is FaultKind.CORRUPT)
        if car.parameters.fault and car.parameters.fault.kind is FaultKind.FROZEN:
            return [self._frozen_if_struck(frame) for frame in frames]
        return frames

    def _frozen_if_struck(self, frame: Frame) -> Frame:
        name = report_name(self._wiring, frame)
        if self.car.fault is None:
            self._last_reports[name] = frame.data
        return frame._replace(data=self._last_reports.setdefault(name, frame.data))

    def _surviving(self, frames: list[Frame]) -> list[Frame]:
        loss = self.car.parameters.frame_loss
        return [frame for frame in frames if self._chance.random() >= loss] if loss else frames


def report_name(wiring: Wiring, frame: Frame) -> str | None:
    """Which of the car's reports a frame is, if any."""
    return next(
        (each.name for each in wiring.reports if each.blank.id == frame.id and each.carries(frame)), None
    )
