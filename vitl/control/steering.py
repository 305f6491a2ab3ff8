"""The steering: where it is going, and how late it really is."""

from vitl.control.actuator import Actuator
from vitl.model.car import PERIOD
from vitl.model.profile import Dynamics

_DELAY_SIGMA = 0.05  # s
_ANGLE_SIGMA = 0.02  # rad; generous, because the model's errors last for many ticks
_DELAY_DRIFT = 0.005  # s in a second


class Steering:
    """Angles are as the car reports them."""

    def __init__(self, dynamics: Dynamics, angle: float) -> None:
        self._actuator = Actuator(dynamics.steer_delay, dynamics.steer_lag, angle)
        self._angle = angle
        self._variance = _DELAY_SIGMA**2

    def update(self, sent: float, reported: float) -> None:
        """Pass one tick after `sent` went out, and learn the delay by a Kalman filter of that one value."""
        actuator = self._actuator
        actuator.send(sent)
        actuator.follow(actuator.arriving(), actuator.arriving(1))
        slope = actuator.by_delay
        gain = self._variance * slope / (self._variance * slope**2 + _ANGLE_SIGMA**2)
        self._variance += _DELAY_DRIFT**2 * PERIOD - gain * slope * self._variance
        actuator.learn(actuator.delay + gain * (reported - actuator.output), actuator.lag)
        self._angle = reported

    def outlook(self) -> tuple[float, float]:
        """For how long the car's turning is already decided, and the mean angle over that time.

        A lag turns the car as much as if the present angle held for that long.
        """
        actuator = self._actuator
        held = actuator.lag + PERIOD / 2
        area = held * self._angle + PERIOD * sum(angle * part for angle, part in actuator.pending())
        return held + actuator.delay, area / (held + actuator.delay)
