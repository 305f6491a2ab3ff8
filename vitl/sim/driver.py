"""A driver who knows the plan, for a car without a gear demand where no prompt can reach the simulator."""

from vitl.model.car import Gear
from vitl.model.plan import Track
from vitl.model.run import REST_TIME
from vitl.sim.physics import SimulatedCar

PAUSE = 1.0  # s that he lets pass, so that he never moves the lever before the prompt has come
NEAR_THE_END = 0.3  # m short of a stretch's end, within which a stop is the cusp; at most half the stretch
PATIENCE = 10.0  # s at rest anywhere else, after which he takes the run for aborted and selects Park


class PlanDriver:
    """Selects each stretch's gear once the car has stopped at its beginning, and Park at the end."""

    def __init__(self, path: Track) -> None:
        self._ahead = [
            (Gear.DRIVE if path.direction[first] > 0 else Gear.REVERSE, float(path.s[last] - path.s[first]))
            for first, last in path.stretches
        ]
        self._gear = Gear.PARK
        self._to_go = 0.0
        self._time = 0.0
        self._standing = -REST_TIME

    def gear(self, car: SimulatedCar) -> Gear:
        """The gear that he wants now. Call it as the car moves on."""
        dt, self._time = car.time - self._time, car.time
        if self._gear is Gear.PARK and not car.enabled:
            self._standing = -REST_TIME
            return self._gear
        self._to_go -= abs(car.truth.speed) * dt
        self._standing = 0.0 if car.truth.speed else self._standing + dt
        if self._standing > PATIENCE:
            self._gear, self._ahead = Gear.PARK, []
        elif self._standing > PAUSE and self._to_go <= 0:
            self._gear, length = self._ahead.pop(0) if self._ahead else (Gear.PARK, 0.0)
            self._to_go, self._standing = max(length - NEAR_THE_END, length / 2), 0.0
        return self._gear
