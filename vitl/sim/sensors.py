"""The car's own sensors, as poor as a production car's."""

import math

from vitl.model.pose import wrap
from vitl.sim.noise import Source, generator, normals
from vitl.sim.parameters import CarParameters

WHEEL_STEP = 0.01 / 3.6  # m/s: 0.01 km/h


class Sensors:
    """Each reading draws fresh noise."""

    def __init__(self, parameters: CarParameters, seed: int) -> None:
        random = generator(seed, Source.SENSORS)
        self._parameters = parameters
        self._heading_zero = random.uniform(-math.pi, math.pi)
        self._noise = normals(random)

    def wheel_speed(self, speed: float) -> float:
        """Unsigned and in steps. A wheel that turns too slowly, or seems to, reads zero."""
        car = self._parameters
        reading = abs(speed) * car.wheel_scale + car.wheel_noise * next(self._noise)
        if speed == 0 or min(abs(speed), reading) < car.min_wheel_speed:
            return 0.0
        return round(reading / WHEEL_STEP) * WHEEL_STEP

    def heading(self, heading: float) -> float:
        """In steps, from an arbitrary zero."""
        reading = wrap(heading - self._heading_zero)
        step = math.radians(self._parameters.heading_step_deg)
        return round(reading / step) * step if step else reading

    def yaw_rate(self, yaw_rate: float) -> float:
        return yaw_rate + math.radians(self._parameters.yaw_rate_noise_deg) * next(self._noise)
