import math

import numpy as np
import pytest
from pytest import approx

from tests.sim.helpers import SUV, car_in, demand, hold, own_map, rolling
from vitl.model.car import PERIOD, Gear
from vitl.model.pose import Pose, wrap
from vitl.sim.parameters import CarParameters
from vitl.sim.physics import SimulatedCar

BY_SPEED = own_map(mode="speed")


@pytest.mark.parametrize("delay", [0, 0.243, 0.25, 0.257])
def test_acceleration_follows_after_a_dead_time_that_is_not_rounded_to_ticks(delay):
    truth = hold(car_in(accel_delay=delay, accel_gain=1.05), demand(0.4), 1)
    t, lag = 1 - delay, 0.15
    rise = lag * (1 - math.exp(-t / lag))
    assert truth.speed == approx(0.42 * (t - rise), abs=1e-9)
    assert truth.pose.x == approx(0.42 * (t * t / 2 - lag * t + lag * rise), abs=2e-5)


def test_a_small_steering_step_shows_dead_time_and_lag():
    car = car_in(steer_delay=0.107)
    hold(car, demand(steer=0.05), 0.1)
    assert car.report().steer == 0
    hold(car, demand(steer=0.05), 0.2)
    assert car.report().steer == approx(0.05 * (1 - math.exp(-0.193 / 0.15)))


def test_a_large_steering_step_is_limited_in_rate_and_by_the_lock():
    car = car_in()
    hold(car, demand(steer=-2), 1)
    assert car.report().steer == approx(-0.44 * 0.9)
    hold(car, demand(steer=-2), 4)
    assert car.report().steer == approx(-math.radians(33))


@pytest.mark.parametrize("gear", [Gear.DRIVE, Gear.REVERSE])
def test_the_car_runs_on_the_circle_of_its_true_steering_angle(gear):
    car = car_in(gear, steer_offset_deg=0.3)
    hold(car, demand(steer=0.3, gear=gear), 4)
    pose, speed = hold(car, demand(0.2, steer=0.3, gear=gear), 5)
    radius = 2.895 / math.tan(0.3 + math.radians(0.3))
    assert math.hypot(pose.x, pose.y - radius) == approx(radius, abs=1e-6)
    assert np.sign(speed) == np.sign(pose.heading) == gear.direction
    assert car.report().steer == approx(0.3)
    assert car.report().rear_right > car.report().rear_left > 0


@pytest.mark.parametrize("gear", [Gear.DRIVE, Gear.REVERSE])
def test_braking_stops_the_car_and_never_reverses_it(gear):
    car = rolling(gear, disturbance=0.02)
    speeds = [hold(car, demand(-2.4, gear=gear), PERIOD).speed * gear.direction for _ in range(150)]
    assert speeds[0] > 0.3
    assert min(speeds) == max(speeds[50:]) == 0


def test_a_gear_change_waits_for_standstill_and_takes_its_time():
    car = rolling()
    assert hold(car, demand(gear=Gear.REVERSE), 3).speed == approx(0.5, abs=1e-3)
    assert car.report().gear is Gear.DRIVE
    while car.truth.speed:
        car.step(demand(-1, gear=Gear.REVERSE), PERIOD)
    assert hold(car, demand(1, gear=Gear.REVERSE), 0.98).speed == 0
    assert car.report().gear is None
    hold(car, demand(1, gear=Gear.REVERSE), PERIOD)
    assert car.report().gear is Gear.REVERSE


def test_the_random_pull_has_its_size_and_its_correlation_time():
    car = car_in(disturbance=0.02)
    hold(car, demand(3), 10)
    pull = np.diff([hold(car, demand(), PERIOD).speed for _ in range(40_000)])[200:] / PERIOD
    assert pull.std() == approx(0.02, rel=0.12)
    assert np.corrcoef(pull[:-100], pull[100:])[0, 1] == approx(math.exp(-1), abs=0.1)


def test_the_random_pull_does_not_move_a_standing_car():
    assert hold(car_in(disturbance=0.5), demand(), 5).pose == (0, 0, 0)


def test_wheel_speeds_are_unsigned_scaled_noisy_and_stepped():
    car = rolling(Gear.REVERSE, wheel_scale=1.02)
    readings = np.array([car.report().rear_left for _ in range(3000)])
    assert readings.mean() == approx(0.51, abs=4e-4)
    assert readings.std() == approx(0.005, rel=0.06)
    assert readings * 360 == approx(np.round(readings * 360))
    assert (car.report().rolling, car.report().yaw_rate) == (0, None)


def test_a_creeping_car_reads_as_standing():
    car = car_in()
    hold(car, demand(0.029), 1)
    assert hold(car, demand(), 2).speed == approx(0.029, abs=1e-5)
    assert {car.report().speed for _ in range(200)} == {0}


def test_the_heading_is_stepped_from_an_arbitrary_zero_and_does_not_drift():
    assert car_in(seed=1).report().heading != car_in(seed=2).report().heading
    car = rolling()
    zero = car.report().heading
    for _ in range(20):
        turned = hold(car, demand(steer=0.5), 2).pose.heading
        tenths = math.degrees(car.report().heading) * 10
        assert tenths == approx(round(tenths))
        assert abs(wrap(car.report().heading - zero - turned)) <= math.radians(0.1)


def test_without_demands_the_car_brakes_after_its_timeout_and_dead_time():
    car = rolling()
    assert hold(car, None, 0.06).speed == approx(0.5, abs=1e-3)
    assert car.report().enabled
    assert hold(car, None, 0.26).speed == approx(0.5, abs=1e-3)
    assert not car.report().enabled
    assert hold(car, None, 0.5).speed == 0


def test_a_kit_that_creeps_on_timeout_rolls_away_unless_in_park():
    assert hold(car_in(Gear.PARK, on_timeout="creep"), None, 5).speed == 0
    car = car_in(on_timeout="creep")
    hold(car, demand(-1), 1)
    assert hold(car, None, 5).speed > 1


def test_a_car_that_is_handed_back_is_braked_by_its_driver():
    car = rolling(on_timeout="creep")
    hold(car, demand(1, enable=False), 0.1)
    assert hold(car, None, 2).speed == 0
    assert not car.report().enabled


def test_the_speed_loop_keeps_the_dead_time_and_its_limit():
    car = car_in(profile=BY_SPEED, wheel_scale=1.02)
    assert hold(car, demand(0.4, speed=1), 0.24).speed == 0
    speeds = [hold(car, demand(0.4, speed=1), PERIOD).speed for _ in range(400)]
    assert np.diff(speeds).max() / PERIOD == approx(0.4, rel=0.01)
    assert speeds[-1] == approx(1 / 1.02, abs=1e-3)
    assert hold(car, demand(2.4, speed=0), 1).speed == 0


def test_on_a_slope_the_car_rolls_back_unless_it_is_braked():
    gravity = 9.81 * 0.05 / math.hypot(1, 0.05)
    assert hold(car_in(slope=0.05), demand(), 1).speed == approx(-gravity)
    assert hold(car_in(slope=0.05, slope_direction_deg=180), demand(), 1).speed == approx(gravity)
    assert hold(car_in(slope=0.05), demand(-0.6), 5).speed == 0


def test_backlash_leaves_the_road_wheels_behind_by_half_the_play():
    car = rolling(steer_backlash_deg=1)
    for wanted, trailing in ((0.2, 0.5), (0.1, -0.5)):
        before = hold(car, demand(steer=wanted), 3).pose.heading
        pose, speed = hold(car, demand(steer=wanted), 1)
        angle = math.atan((pose.heading - before) / speed * 2.895)
        assert math.degrees(wanted - angle) == approx(trailing, abs=1e-3)


def test_a_dead_band_swallows_small_demands():
    assert hold(car_in(accel_deadband=0.1), demand(0.09), 2).speed == 0
    assert hold(car_in(accel_deadband=0.1), demand(0.3), 2.4).speed == approx(0.4, abs=1e-4)


def test_the_car_can_stand_off_the_planned_start():
    parameters = CarParameters(start_ahead=0.3, start_left=0.1, start_turn_deg=2)
    car = SimulatedCar(SUV, parameters, Pose(5, 5, math.pi / 2), 1)
    assert car.truth.pose == approx((4.9, 5.3, math.radians(92)))


def test_a_fault_counts_from_when_the_car_first_moves():
    car = car_in(fault="wrong_gear@1")
    hold(car, demand(-1), 3)
    assert car.fault_time == math.inf
    while not car.truth.speed:
        car.step(demand(0.5), PERIOD)
    hold(car, demand(0.5), 0.96)
    assert car.report().gear is Gear.DRIVE
    hold(car, demand(0.5), PERIOD)
    assert car.report().gear is Gear.REVERSE
    assert car.truth.speed > 0


def test_after_an_override_the_driver_brakes_whatever_is_demanded():
    car = rolling(fault="override@3")
    assert not car.report().override
    assert hold(car, demand(0.5), 2).speed == 0
    assert car.report().override
    assert not car.report().enabled


def test_stuck_steering_keeps_its_angle_and_says_so():
    car = rolling(fault="steering_stuck@3")
    hold(car, demand(steer=0.4), 1)
    stuck = car.report().steer
    hold(car, demand(steer=-0.4), 1)
    assert car.report().steer == stuck == approx(0.06, abs=0.02)


def test_a_stuck_gearbox_stays_in_its_gear():
    car = rolling(fault="gear_stuck@0")
    hold(car, demand(-1, gear=Gear.REVERSE), 5)
    assert car.report().gear is Gear.DRIVE


def test_a_car_that_drives_the_wrong_way_reports_the_right_gear():
    car = car_in(fault="wrong_way@0")
    assert hold(car, demand(0.5), 2).speed < -0.5
    assert car.report().gear is Gear.DRIVE


def test_a_runaway_speeds_up_but_yields_to_emergency_braking():
    car = car_in(fault="runaway@0")
    hold(car, demand(0.1), 0.3)
    assert hold(car, demand(), 2).speed > 2
    assert hold(car, demand(-2.4), 3).speed == 0


def test_the_same_seed_gives_the_same_drive():
    ends = [rolling(disturbance=0.02, seed=seed).truth for seed in (1, 1, 2)]
    assert ends[0] == ends[1] != ends[2]
