import math
import random
from collections import deque

import numpy as np
import pytest

from tests.control.helpers import (
    BEND,
    LOCK,
    ORIGIN,
    PARALLEL,
    PERPENDICULAR,
    SUV,
    changed,
    drive,
    in_mode,
)
from vitl.control import make_controller
from vitl.model.car import PERIOD, CarState, Gear
from vitl.model.errors import BadInput, VitlError
from vitl.model.plan import Track
from vitl.model.pose import Pose
from vitl.model.profile import Profile
from vitl.model.vehicle import BUILT_IN

SHUNT = [(2, 0), (1.5, BEND), (-2, -BEND), (0.4, BEND)]


def assert_parked(result, metres=0.015, degrees=0.3):
    assert result.done
    assert result.speeds[-1] == 0
    assert result.miss < metres
    assert abs(math.degrees(result.error.heading)) < degrees


def repeating(fresh):
    """Reports that stay as they were unless `fresh(tick)`."""
    last = {}

    def sensed(now, state):
        if not last or fresh(round(now / PERIOD)):
            last["state"] = state
        return last["state"]

    return sensed


@pytest.mark.parametrize("car", [11, 12])
@pytest.mark.parametrize("arcs", [PERPENDICULAR, PARALLEL])
def test_it_parks_within_centimetres_within_the_limits_and_without_crawling(arcs, car):
    result = drive(arcs, car=car)
    demands = [command.demand for command in result.commands]
    driving = [demand.accel for demand, speed in zip(demands, result.speeds, strict=True) if speed]
    assert_parked(result, 0.05)
    assert result.stray() < 0.06
    assert result.duration < 1.1 * drive(arcs, "paper", car=car).duration
    assert np.abs(result.speeds).max() <= 1
    assert max(map(abs, driving)) <= 0.5
    assert max(abs(demand.steer) for demand in demands) <= SUV.max_steer
    assert np.abs(np.diff([demand.steer for demand in demands])).max() <= 0.44 * PERIOD + 1e-9


@pytest.mark.parametrize("mode", ["accel", "speed"])
@pytest.mark.parametrize("direction", [1, -1])
def test_speed_is_tracked_and_the_car_stopped_both_ways(direction, mode):
    result = drive([(6 * direction, 0)], profile=in_mode(mode), wheel_scale=1)
    along = direction * result.speeds
    assert_parked(result)
    assert along.min() == 0
    assert along[len(along) // 2] == pytest.approx(0.95, abs=0.03)
    assert [command.speed for command in result.commands] == pytest.approx(result.speeds, abs=0.04)


def test_the_car_keeps_the_jerk_limit_while_it_rolls():
    speeds = drive([(4, 0)], profile=changed("limits", jerk=0.5), disturbance=0).speeds
    rolling = speeds[speeds > 0.08][::10]
    assert np.abs(np.diff(rolling, 2)).max() / 0.2**2 < 0.5 * 1.15


@pytest.mark.parametrize("direction", [1, -1])
def test_an_offset_at_the_start_is_driven_out_both_ways(direction):
    assert_parked(drive([(8 * direction, 0.05)], start=Pose(0.05, 0.1, -0.02), wheel_scale=1))


def test_an_overrun_at_a_cusp_is_carried_into_the_next_segment():
    def coasting(now, demand):
        return demand._replace(accel=0.0) if 3.2 < now < 4.2 else demand

    result = drive([(1, 0), (-2, 0)], obeyed=coasting, wheel_scale=1)
    assert max(pose.x for pose in result.poses) > 1.05
    assert_parked(result)


def test_the_gear_changes_at_rest_and_the_wheels_are_turned_before_the_car_moves():
    result = drive([(1, BEND), (-1, -BEND)])
    shift = next(i for i, command in enumerate(result.commands) if command.demand.gear is Gear.REVERSE)
    assert result.speeds[shift] == 0
    assert result.commands[np.argmax(result.speeds < 0)].demand.steer < -0.8 * SUV.max_steer


@pytest.mark.parametrize(
    "sim",
    [
        {"accel_delay": 0.5, "steer_delay": 0.2},
        {"accel_delay": 0.125, "steer_delay": 0.05},
        {"accel_lag": 0.3, "steer_lag": 0.3},
        {"accel_gain": 0.75},
        {"accel_deadband": 0.1},
        {"steer_backlash_deg": 1},
        {"steer_offset_deg": 1.5},
        {"slope": 0.03},
        {"slope": -0.03},
    ],
    ids=str,
)
def test_it_learns_what_it_was_not_told(sim):
    result = drive(SHUNT, wheel_scale=1, **sim)
    assert_parked(result, 0.025, 0.5)
    assert result.stray() < 0.06


def test_a_roll_back_on_a_steep_slope_is_not_taken_for_a_start():
    result = drive(SHUNT, profile=changed("limits", accel=1.0), slope=0.05, wheel_scale=1)
    assert min(pose.x for pose in result.poses) < -0.03
    assert_parked(result, 0.025)


@pytest.mark.parametrize("profile", [SUV, in_mode("accel")], ids=["unsigned", "signed"])
def test_a_slope_too_steep_for_the_limit_is_refused_with_the_cure(profile):
    seen = []
    with pytest.raises(VitlError, match=r"rolls back.*limits\.accel"):
        drive([(5, 0)], profile=profile, slope=0.055, receiver=lambda poses: seen.append(poses[-1].x) or [])
    assert -0.15 < min(seen) < 0


def test_reports_may_be_lost_or_come_at_10_hz():
    chance = random.Random(1)
    for fresh in (lambda tick: chance.random() > 0.1, lambda tick: tick % 5 == 0):
        result = drive(SHUNT, sensed=repeating(fresh), wheel_scale=1)
        assert_parked(result, 0.02)
        assert np.abs(result.speeds).max() <= 1


def test_a_heading_signal_that_trails_the_wheel_speeds_is_brought_into_step():
    headings = deque(maxlen=6)

    def trailing(now, state):
        headings.append(state.heading)
        return state._replace(heading=headings[0])

    assert_parked(drive([(6, BEND), (-3, -BEND)], sensed=trailing, wheel_scale=1))


def test_a_biased_gyro_serves_for_heading():
    def gyro(now, state):
        return state._replace(heading=None, yaw_rate=state.yaw_rate + 0.003)

    assert_parked(drive(SHUNT, profile=in_mode("accel"), sensed=gyro, wheel_scale=1), 0.02)


def test_without_any_heading_the_wheel_speeds_reveal_a_steering_offset():
    result = drive([(10, 0)], sensed=lambda now, state: state._replace(heading=None), steer_offset_deg=0.3)
    assert abs(result.error.y) < 0.04  # the offset alone would make 9 cm


def test_one_speed_for_both_wheels_does_not_deny_a_turn():
    def single(now, state):
        return state._replace(heading=None, rear_left=state.speed, rear_right=state.speed)

    assert_parked(drive(SHUNT, sensed=single, wheel_scale=1, steer_offset_deg=0))


@pytest.mark.parametrize("name", ["predictive", "paper"])
def test_it_waits_braked_for_a_slow_driver_to_change_gear(name):
    def by_hand(now, demand):
        return demand._replace(gear=Gear.NEUTRAL) if demand.gear is Gear.REVERSE and now < 25 else demand

    result = drive([(1, 0), (-1, 0)], name, obeyed=by_hand)
    assert all(command.demand.accel < 0 for command in result.commands[500:1250])
    assert result.done
    assert result.miss < 0.1


@pytest.mark.parametrize("until", [2.0, 3.3, 9.8])
def test_a_car_held_on_the_brake_neither_creeps_in_thought_nor_overruns(until):
    def held(now, demand):
        return demand._replace(accel=-1.5) if now < until else demand

    result = drive([(0.3, 0.1)], obeyed=held, wheel_scale=1)
    assert result.commands[round(until / PERIOD)].estimate.x < 0.01
    assert_parked(result, 0.03)


def test_distance_below_what_the_wheels_report_is_counted():
    profile = changed("dynamics", min_wheel_speed=0.15)
    result = drive([(1, 0)], profile=profile, min_wheel_speed=0.15, wheel_scale=1)
    assert np.sum(result.speeds[result.speeds < 0.15]) * PERIOD > 0.05
    assert_parked(result, 0.02)


def test_a_path_at_full_lock_is_followed():
    assert_parked(drive([(2, LOCK), (-2, -LOCK), (0.4, LOCK)]), 0.03, 0.6)


def test_a_path_far_from_the_origin_is_followed():
    assert_parked(drive(Track.from_arcs(Pose(9e9, -9e9, 100), SHUNT), wheel_scale=1))


@pytest.mark.parametrize("name", ["predictive", "paper"])
def test_a_path_of_no_length_is_done_at_once_without_a_gear(name):
    controller = make_controller(name, Track.from_arcs(ORIGIN, []), SUV, Pose(-0.05, 0, 0))
    command = controller.step(3.0, CarState(0, 0, 0.1, Gear.PARK, heading=0.0))
    assert command.done
    assert command.demand[1:4] == (0, 0.1, Gear.PARK)
    assert command.demand.accel < 0


def test_a_late_tick_is_caught_up_on():
    path = Track.from_arcs(ORIGIN, SHUNT)
    inner = make_controller("predictive", path, SUV)

    class Skipping:
        def step(self, now, *reports):
            if round(now / PERIOD) % 7 != 3:
                self.command = inner.step(now, *reports)
            return self.command

    assert_parked(drive(path, Skipping(), wheel_scale=1))


@pytest.mark.parametrize("seed", range(10))
def test_any_arcs_down_to_millimetres_are_followed_on_any_vehicle(seed):
    chance = random.Random(seed)
    profile = Profile.of(chance.choice(list(BUILT_IN.values())))
    bend = profile.curvature(0.9 * profile.max_steer)
    lengths = [chance.choice([-1, 1]) * chance.choice([0.002, 0.04, 0.1, 0.3, 1.5]) for _ in range(4)]
    result = drive([(each, chance.uniform(-bend, bend)) for each in lengths], profile=profile, car=seed)
    assert_parked(result, 0.03, 0.5)
    assert result.stray(profile) < 0.04


def test_an_unknown_controller_is_refused_with_a_suggestion():
    with pytest.raises(BadInput, match="Did you mean predictive"):
        make_controller("predicitve", Track.from_arcs(ORIGIN, []), SUV)
