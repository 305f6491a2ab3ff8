"""The acceleration that keeps a car under its speed envelope, and stops it on the mark."""

from vitl.control.course import Course
from vitl.control.drive import Outlook
from vitl.control.shaping import closing_rate, toward
from vitl.control.speed_profile import last_decel
from vitl.model.car import PERIOD
from vitl.model.profile import Profile

_SPEED_GAIN = 3.0  # 1/s; the outlook has no delay left, so only the model's errors bound it
_ACCEL_SHARE = 0.88  # of the limit, so that a drive with a little more gain than thought keeps within it
_JERK_SHARE = 0.4  # that closing in on the envelope counts on
_SLOW = 0.1  # m/s, from which braking to rest needs no feedback
_OVERRUN = 0.015  # m past the mark that are accepted before braking beyond the limit
_LAST_BIT = 0.006  # m that are not worth creeping up on, unseen by the wheels


class SpeedControl:
    """For one move from rest to rest."""

    def __init__(self, course: Course, profile: Profile) -> None:
        self._course = course
        self._limits = profile.limits
        # Braking on through the lag stops the car this much short of where its outlook stopped.
        self._shortfall = last_decel(profile.limits) * profile.dynamics.accel_lag**2 / 2
        self._unseen = profile.dynamics.min_wheel_speed
        self._accel = 0.0

    def accel(self, along: float, outlook: Outlook, reach: tuple[float, float]) -> float | None:
        """The acceleration to ask for, or None once it is time to brake to rest.

        `reach` is the deceleration and the acceleration that the car has at its disposal.
        """
        limits, speed, (braking, climbing) = self._limits, outlook.speed, reach
        ahead = along + outlook.distance - self._shortfall
        left = self._course.segment.length - ahead
        overrun = 2 * braking * left <= max(speed, 0.0) ** 2
        if (overrun and speed < _SLOW) or (left < _LAST_BIT and speed < self._unseen):
            return None
        if overrun:
            # The model was wrong. Keeping off what lies beyond the mark matters more than the limits.
            self._accel = -max(braking, speed**2 / (2 * (max(left, 0.0) + _OVERRUN)))
            return self._accel
        allowed, slope = self._course.speed(ahead)
        # Scaled so, the envelope's deceleration stops a slower or faster car at the same place.
        wanted = min(slope, 0.0) * (speed / max(allowed, 1e-6)) ** 2
        wanted += closing_rate(allowed - speed, _SPEED_GAIN, _JERK_SHARE * limits.jerk)
        wanted = min(wanted, _ACCEL_SHARE * limits.accel, max(climbing, 0.0))
        self._accel = max(toward(self._accel, wanted, limits.jerk * PERIOD), -braking, -limits.accel)
        return self._accel
