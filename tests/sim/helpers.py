import tomllib
import weakref

from tests.support import plan_of_arcs
from vitl.bus.driver import Driver
from vitl.bus.link import virtual_pair
from vitl.bus.wiring import Wiring
from vitl.model.car import PERIOD, Demand, Gear
from vitl.model.pose import Pose
from vitl.model.profile_file import load_profile
from vitl.model.signal_map import SignalMap
from vitl.model.storage import shipped
from vitl.sim.bench import Bench
from vitl.sim.parameters import CarParameters
from vitl.sim.physics import SimulatedCar

SUV = load_profile("suv")


def demand(accel=0.0, steer=0.0, gear=Gear.DRIVE, speed=0.0, enable=True):
    return Demand(accel, speed, steer, gear, enable)


def hold(car, wanted, seconds):
    """Send one demand, or none, at 50 Hz for a time."""
    for _ in range(round(seconds / PERIOD)):
        car.step(wanted, PERIOD)
    return car.truth


def car_in(gear=Gear.DRIVE, profile=SUV, seed=1, **values):
    """The nominal car with no random pull, at rest at the origin and in gear, with the brakes released."""
    car = SimulatedCar(profile, CarParameters(**{"disturbance": 0, **values}), Pose(0, 0, 0), seed)
    hold(car, demand(gear=Gear.PARK), 4)
    car.gear = gear
    return car


def rolling(gear=Gear.DRIVE, **values):
    """The same car, coasting at 0.5 m/s."""
    car = car_in(gear, **values)
    hold(car, demand(0.5, gear=gear), 1)
    hold(car, demand(gear=gear), 2)
    return car


def own_map(**keys):
    """The SUV on vitl's own DBC, with some keys of its signal map changed."""
    return SUV.model_copy(update={"bus": SignalMap(**keys)})


OWN = tomllib.loads(shipped("dbc/vitl.toml").read_text())["bus"]
BY_HAND = own_map(demand={key: value for key, value in OWN["demand"].items() if key != "gear"})


class Rig:
    """Our end of a bench with the nominal car and no random pull."""

    def __init__(self, profile=SUV, announce=False, **values):
        self.link, cars = virtual_pair(profile)
        scene = plan_of_arcs([(1, 0)], profile).scene
        self.bench = Bench(profile, scene, CarParameters(disturbance=0, **values), 1, cars, 0, announce)
        for link in (self.link, cars):
            weakref.finalize(self.bench, link.close)
        self.driver, self.ticks = Driver(Wiring.of(profile)), 0
        self._exchange()

    @property
    def now(self):
        return self.ticks * PERIOD

    def hold(self, wanted, seconds):
        for _ in range(round(seconds / PERIOD)):
            self.link.send(self.driver.encode(wanted, self.now) if wanted else [])
            self.ticks += 1
            self._exchange()
        return self.driver.state()

    def _exchange(self):
        self.bench.advance(self.now)
        self.heard = self.link.receive()
        for frame in self.heard:
            self.driver.feed(frame, self.now)
