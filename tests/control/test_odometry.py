import math

import pytest

from tests.control.helpers import ORIGIN, SUV, changed
from vitl.control import Odometry
from vitl.model.car import PERIOD, CarState, Gear
from vitl.model.pose import Pose, wrap

RADIUS = 10.0
STEER = math.atan(2.895 / RADIUS)


def reckon(state_at, seconds, profile=SUV, start=ORIGIN):
    odometry = Odometry(profile, start)
    for tick in range(round(seconds / PERIOD) + 1):
        odometry.update(state_at(tick * PERIOD), PERIOD if tick else 0.0)
    return odometry


def test_unsigned_wheel_speeds_move_the_car_backwards_in_reverse():
    odometry = reckon(lambda t: CarState(0.5, 0.5, 0, Gear.REVERSE), 4, start=Pose(1, 2, math.pi / 2))
    assert odometry.pose == pytest.approx((1, 0, math.pi / 2))
    assert (odometry.speed, odometry.distance) == pytest.approx((-0.5, 2))


def test_the_wheels_own_direction_counts_before_the_gear():
    assert reckon(lambda t: CarState(1, 1, 0, Gear.DRIVE, rolling=-1), 1).pose.x == pytest.approx(-1)


@pytest.mark.parametrize("gear", [None, Gear.NEUTRAL])
def test_out_of_gear_the_car_rolls_on_the_way_it_went(gear):
    odometry = reckon(lambda t: CarState(1, 1, 0, Gear.REVERSE if t < 0.5 else gear), 1)
    assert odometry.pose.x == pytest.approx(-1)


@pytest.mark.parametrize("gear", [Gear.DRIVE, Gear.REVERSE])
@pytest.mark.parametrize("source", ["heading", "yaw rate", "steering"])
def test_each_heading_source_gives_the_same_circle(source, gear):
    rate = gear.direction / RADIUS

    def state(t):
        return {
            "heading": CarState(1, 1, 0, gear, heading=wrap(3 + rate * t), yaw_rate=0.0),
            "yaw rate": CarState(1, 1, 0, gear, yaw_rate=rate),
            "steering": CarState(1, 1, STEER, gear),
        }[source]

    turn = rate * 10
    expected = (RADIUS * math.sin(turn), RADIUS * (1 - math.cos(turn)), turn)
    assert reckon(state, 10).pose == pytest.approx(expected, abs=1e-4)


def test_a_gyro_with_a_bias_does_not_turn_a_car_at_rest():
    assert reckon(lambda t: CarState(0, 0, 0, Gear.DRIVE, yaw_rate=0.01), 10).pose == ORIGIN


def test_calibrated_wheel_scale_and_steering_offset_are_taken_out():
    profile = changed("dynamics", wheel_scale=1.02, steer_offset_deg=1.0)
    odometry = reckon(lambda t: CarState(1.02, 1.02, math.radians(-1), Gear.DRIVE), 5, profile)
    assert odometry.pose == pytest.approx((5, 0, 0))
