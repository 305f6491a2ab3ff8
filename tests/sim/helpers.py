from vitl.model.car import PERIOD, Demand, Gear
from vitl.model.pose import Pose
from vitl.model.profile_file import load_profile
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
