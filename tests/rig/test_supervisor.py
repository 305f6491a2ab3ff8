"""The supervisor alone, on reports that are written by hand."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.rig.helpers import STRAIGHT, SUV, with_map
from tests.support import ORIGIN, plan_of_arcs
from vitl.model.car import PERIOD, CarState, Demand, Gear, Sighting
from vitl.model.scene import Obstacle
from vitl.rig.fixes import Seen
from vitl.rig.stop import Cause, Stop
from vitl.rig.supervisor import Supervisor

D, R, P, N = Gear.DRIVE, Gear.REVERSE, Gear.PARK, Gear.NEUTRAL
COAST = Demand(0.0, 0.0, 0.0, D)
LONG = plan_of_arcs([(200, 0)])


class Desk:
    """A supervisor whose car stands in `gear`."""

    def __init__(self, plan=LONG, gear=D, by_hand=False, profile=SUV):
        self.supervisor = Supervisor(plan, profile, ORIGIN, by_hand)
        self.state, self.time = CarState(0, 0, 0, gear, heading=0.0), 0.0
        self.supervisor.begin(self.state)
        self.run(PERIOD, COAST._replace(gear=gear))

    def run(self, seconds, demand=COAST, seen=None, speed=None, **state):
        if speed is not None:
            state.update(rear_left=speed, rear_right=speed)
        self.state = self.state._replace(**state)
        for _ in range(round(seconds / PERIOD)):
            self.time += PERIOD
            self.supervisor.watch(self.time, PERIOD, self.state, seen(self.time) if seen else Seen())
            sent = self.supervisor.limit(demand, self.state)
        return sent

    def stops(self, cause, seconds, *arguments, **keys):
        """The time that it takes."""
        began = self.time
        with pytest.raises(Stop) as caught:
            self.run(seconds, *arguments, **keys)
        assert caught.value.cause is cause
        return self.time - began


def wall_at(x):
    return plan_of_arcs(STRAIGHT, obstacles=(Obstacle("line", ((x, -5), (x, 5)), label="the wall"),))


wild = st.floats(-1e6, 1e6)


@given(st.lists(st.builds(Demand, wild, wild, wild, st.just(D), st.booleans()), min_size=1, max_size=15))
def test_every_demand_is_within_the_limits(demands):
    desk, steer = Desk(), 0.0
    for demand in demands:
        sent = desk.run(PERIOD, demand)
        assert -2.4 <= sent.accel <= 0.5 and 0 <= sent.speed <= 1 and sent.enable
        assert abs(sent.steer - steer) <= 0.44 * 0.02 + 1e-12
        steer = sent.steer


def test_the_steering_ends_at_full_lock():
    desk, sent = Desk(), COAST
    for _ in range(100):
        sent = desk.run(PERIOD, COAST._replace(steer=-7), steer=sent.steer)
    assert math.degrees(sent.steer) == pytest.approx(-33)


@pytest.mark.parametrize(
    "demand", [COAST._replace(accel=math.nan), COAST._replace(speed=math.inf), COAST._replace(gear=None)]
)
def test_a_demand_without_meaning_is_a_stop(demand):
    Desk().stops(Cause.ERROR, PERIOD, demand)


def test_a_report_that_is_no_number_is_a_stop():
    Desk().stops(Cause.REPORTS, PERIOD, heading=math.nan)


def test_the_first_stop_stays_latched_whatever_is_demanded():
    desk = Desk()
    desk.supervisor.latch(Stop(Cause.LINK, "first"))
    desk.supervisor.latch(Stop(Cause.DISK, "second"))
    assert desk.run(1, Demand(0.5, 1, 0.3, R)) == Demand(-2.4, 0, 0, D)
    assert str(desk.supervisor.stop) == "first"


def test_no_gear_is_changed_while_the_car_rolls():
    assert Desk().run(0.1, Demand(0.5, 1, 0, R), speed=0.3) == Demand(-0.5, 0, 0, D)


def test_the_car_is_held_until_the_gear_has_come():
    desk, go = Desk(gear=P), Demand(0.5, 1, 0, D)
    assert desk.run(0.5, go) == desk.run(0.5, go, gear=None) == Demand(-1.5, 0, 0, D)
    assert desk.run(PERIOD, go, gear=D) == go


def test_a_gearbox_may_pass_other_gears_on_its_way():
    desk = Desk(gear=P)
    for gear in (P, R, N, D):
        sent = desk.run(0.3, gear=gear)
    assert sent == COAST


def test_a_gearbox_that_falls_back_is_stopped_at_once():
    desk, back = Desk(), COAST._replace(gear=R)
    desk.run(0.1, back)
    desk.run(0.5, back, gear=None)
    assert desk.stops(Cause.GEAR, 1, back, gear=D) < 0.03


def test_a_driver_may_take_a_minute_and_overshoot_with_the_lever():
    desk, back = Desk(plan_of_arcs([(-5, 0)]), by_hand=True), Demand(0.3, 0.5, 0, R)
    for seconds, gear in ((60, D), (0.2, R), (1, P), (0.4, R)):
        assert desk.run(seconds, back, gear=gear).accel == -1.5
    assert desk.run(0.2, back) == back


def test_a_car_that_moves_in_park_is_stopped():
    Desk(gear=P).stops(Cause.DIRECTION, PERIOD, COAST._replace(gear=P), speed=0.2)


def test_a_direction_that_the_plan_does_not_have_is_stopped_before_the_car_moves():
    assert Desk(gear=R).stops(Cause.DIRECTION, 1, Demand(0.5, 1, 0, R)) < 0.05


def test_steering_that_runs_away_is_stopped_at_once():
    desk = Desk()
    desk.run(1)
    assert desk.stops(Cause.STEERING, 1, steer=math.radians(3)) < 0.03


def test_wheel_speeds_that_stick_at_zero_do_not_let_the_car_run_away():
    assert Desk().stops(Cause.REPORTS, 5, Demand(0.5, 1, 0, D)) == pytest.approx(2, abs=0.1)


def test_a_kit_may_be_slow_to_enable_but_not_for_ever():
    assert Desk().stops(Cause.KIT, 5, enabled=False) == pytest.approx(2.5, abs=0.05)


def test_a_drive_that_stands_still_is_ended():
    assert Desk().stops(Cause.PROGRESS, 30) == pytest.approx(15 + 2 * math.radians(33) / 0.44, abs=0.1)


def test_a_drive_that_crawls_for_ever_is_ended():
    desk = Desk(plan_of_arcs([(1, 0)]))
    with pytest.raises(Stop, match="has not ended in 55 s"):
        for _ in range(20):
            desk.run(0.1, speed=0.04)
            desk.run(5, speed=0)


def test_a_car_is_stopped_while_it_can_still_stop_short_of_a_wall():
    desk = Desk(wall_at(3.86 + 3))
    # At 1 m/s: 0.4 m until the brakes act, 0.1 m of allowance, 1 / (2 * 2.4) m of braking, 2 cm to spare.
    desk.stops(Cause.OBSTACLE, 4, speed=1.0)
    assert 0.728 - 0.02 < 3 - desk.supervisor.corridor.pose.x <= 0.729


def test_a_car_that_brakes_toward_a_wall_on_purpose_is_left_alone():
    desk = Desk(wall_at(3.86 + 2 + 0.05))
    desk.run(0.6, speed=1.0)
    desk.run(0.4, COAST._replace(accel=-0.5))
    for tick in range(101):
        desk.run(PERIOD, COAST._replace(accel=-0.5), speed=1 - tick / 100)
    assert desk.supervisor.corridor.pose.x == pytest.approx(2, abs=0.015)


def test_fixes_correct_the_drift_of_its_odometry_but_a_jump_moves_it_little():
    def fixes(offset):
        return lambda time: Seen(
            [Sighting(time, 1.2, offset, 0, 0.01)] if round(time / PERIOD) % 5 == 0 else []
        )

    drifted, jumped = Desk(), Desk()
    drifted.run(5, seen=fixes(0.05))
    jumped.run(0.5, seen=fixes(2.0))
    assert drifted.supervisor.corridor.pose.y == pytest.approx(0.05, abs=0.001)
    assert jumped.supervisor.corridor.pose.y < 0.02


def test_a_driver_who_shifts_before_being_asked_makes_the_car_wait():
    desk, go = Desk(by_hand=True), Demand(0.1, 0.2, 0, D)
    assert desk.run(1, go) == go
    assert desk.run(1, go, gear=R).accel == -1.5
    desk.run(1, go, gear=D)
    desk.stops(Cause.GEAR, PERIOD, go, gear=N, speed=0.2)


def test_in_speed_mode_a_controller_gets_no_credit_for_braking_that_its_speed_does_not_ask_for():
    desk = Desk(wall_at(3.86 + 3), profile=with_map(mode="speed"))
    desk.stops(Cause.OBSTACLE, 4, Demand(-2.0, 1.0, 0, D), speed=1.0)
    assert 3 - desk.supervisor.corridor.pose.x > 0.7
