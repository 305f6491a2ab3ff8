"""The whole loop against the simulated car, judged by what reached the car and where it went."""

import math

import numpy as np
import pytest

from tests.rig.helpers import (
    NUDGE,
    STRAIGHT,
    Trial,
    at,
    by_hand,
    insisting,
    is_emergency,
    least_clearance,
    walled,
    with_limits,
    with_map,
)
from tests.support import plan_of_arcs
from vitl.bus.frames import Frame
from vitl.model.car import Gear
from vitl.model.errors import LinkError
from vitl.model.run import load_record
from vitl.rig import Cause, Operator
from vitl.sim.parameters import FaultKind


def press_key(trial):
    trial.operator.request_stop("Stopped by a key.")


def fail(*_):
    raise LinkError("can0: Network is down")


@pytest.fixture(scope="module")
def tight():
    """There and back, with a wall 10 cm from the bumpers at either end and from both sides."""
    trial = Trial(walled(plan_of_arcs([(1.0, 0.15), (-0.8, -0.15)])))
    trial.run()
    return trial


def test_a_tight_slot_is_driven_without_a_stop(tight):
    assert tight.result.record.outcome == "completed"
    assert 0.05 < least_clearance(tight.result) < 0.12
    assert math.dist(tight.result.truth[-1, :2], tight.plan.goal[:2]) < 0.05


def test_the_first_enabled_demands_brake_and_move_neither_wheels_nor_gear(tight):
    assert {demand for time, demand in tight.taken if time < 2.99} == {(-1.5, 0, 0, Gear.PARK, True)}


def test_a_run_begins_and_ends_with_three_seconds_at_rest(tight):
    truth = tight.result.truth
    assert (truth[:150] == truth[0]).all() and (truth[-150:] == truth[-1]).all()


def test_it_lets_go_only_in_park_and_sends_one_demand_a_tick(tight):
    assert tight.car.gear is Gear.PARK
    assert [demand.enable for _, demand in tight.taken[-20:-12]] == [True] * 8
    assert not tight.taken[-1][1].enable
    assert np.diff([time for time, _ in tight.taken]) == pytest.approx(0.02)


@pytest.mark.parametrize("mode", ["accel", "speed", "pedal"])
@pytest.mark.parametrize("direction", [1, -1])
def test_an_emergency_stop_is_as_short_in_each_mode_and_direction(mode, direction):
    seen = []
    plan = plan_of_arcs([(6 * direction, 0)], with_map(mode=mode))
    trial = Trial(plan, at(2.6, lambda trial: (press_key(trial), seen.append(trial.car.truth))))
    result = trial.run()
    (pose, speed), end = seen[0], trial.car.truth.pose
    assert result.cause is Cause.OPERATOR and speed * direction > 0.8
    # 0.48 s of delay and lag at most, then 2.4 m/s² less 5%. The normal limit would take 1.3 m.
    assert 0 < (end.x - pose.x) * direction < 0.5 * abs(speed) + speed**2 / (2 * 2.28) + 0.03


def test_a_controller_that_asks_for_too_much_gets_the_speed_limit():
    speeds = []

    def each_tick(trial):
        speeds.append(trial.car.truth.speed)
        if trial.driven > 0:
            insisting(trial, accel=9.0, speed=9.0)

    result = Trial(each_tick=each_tick).run()
    assert 1.0 < max(speeds) < 1.2
    assert result.cause is Cause.PATH  # past its end


class Absent(Operator):
    """A driver who does not answer while `deaf`."""

    deaf = True

    def release(self):
        if not self.deaf:
            super().release()


def test_with_silent_reports_the_brake_is_held_until_the_driver_has_the_car(tmp_path):
    outcomes = []

    def each_tick(trial):
        if trial.operator.deaf and trial.driven > 20:
            outcomes.append(load_record(next(tmp_path.iterdir())).outcome)
            trial.operator.deaf = False

    trial = Trial(
        None, each_tick, tmp_path, operator=Absent(), sim={"fault": "silence@1", "on_timeout": "creep"}
    )
    result = trial.run()
    held = [demand for time, demand in trial.taken if 1.2 < time - trial.moved_at < 20]
    assert len(held) > 900 and all(map(is_emergency, held))
    assert not trial.operator.status.unheld
    assert trial.car.gear is Gear.PARK and outcomes == ["aborted"]
    assert "Park was not confirmed" in result.record.warnings[0]


def test_a_release_that_nobody_asked_for_is_ignored():
    trial = Trial(each_tick=lambda trial: trial.driven > 1 and (press_key(trial), trial.operator.release()))
    trial.run()
    assert not trial.operator.released and trial.car.gear is Gear.PARK


def test_a_link_that_fails_while_braking_is_tried_until_it_works_again():
    def each_tick(trial):
        if trial.driven > 1:
            press_key(trial)
        if 1.1 < trial.driven < 3:
            trial.link.send = fail
        else:
            vars(trial.link).pop("send", None)

    trial = Trial(each_tick=each_tick, sim={"on_timeout": "creep"})
    assert trial.run().cause is Cause.OPERATOR
    assert trial.car.gear is Gear.PARK and trial.car.truth.speed == 0


def test_a_link_that_is_gone_for_good_ends_the_run_and_says_that_nothing_holds_the_car():
    trial = Trial(
        each_tick=at(1, lambda trial: vars(trial.link).update(send=fail, receive=fail)), operator=Absent()
    )
    record = trial.run().record
    assert record.reason == "The link failed: can0: Network is down."
    assert trial.operator.status.unheld
    assert "nothing holds the car" in record.warnings[-1]
    assert trial.driven == pytest.approx(11, abs=0.1)


def test_ticks_that_were_missed_are_not_made_up_for():
    trial = Trial(each_tick=at(1, lambda trial: setattr(trial, "stall", 1.0)))
    assert trial.run().cause is Cause.LATE
    assert np.diff([time for time, _ in trial.taken]).min() > 0.0199


def test_a_kit_that_never_enables_ends_the_run_before_anything_moves():
    trial = Trial(each_tick=lambda trial: setattr(trial.link, "send", lambda _: None))
    result = trial.run()
    assert result.cause is Cause.KIT and "did not enable" in result.record.reason
    assert result.record.timing["duration"] < 4.6


def test_nothing_is_sent_to_a_car_that_reports_nothing():
    trial = Trial(each_tick=lambda trial: setattr(trial.link, "receive", list))
    assert "no valid report in 2 s of CAR_Motion, CAR_Status" in trial.run().record.reason
    assert not trial.taken


def test_nothing_is_sent_where_another_node_sends_our_demands():
    trial = Trial(each_tick=lambda trial: setattr(trial.link, "receive", lambda: [Frame(0x100, bytes(8))]))
    assert "nother node" in trial.run().record.reason
    assert not trial.taken


def test_without_a_gear_demand_the_driver_is_asked_at_each_cusp_and_for_park():
    asked = [None]

    def each_tick(trial):
        if trial.operator.status and trial.operator.status.select is not asked[-1]:
            asked.append(trial.operator.status.select)

    result = Trial(plan_of_arcs([(0.4, 0), (-0.4, 0)], by_hand()), each_tick).run()
    assert result.record.outcome == "completed"
    assert [gear for gear in asked if gear] == [Gear.DRIVE, Gear.REVERSE, Gear.PARK]


def test_a_driver_who_takes_the_car_at_rest_on_its_goal_spoils_no_run():
    def each_tick(trial):
        if trial.driven > 0 and trial.taken[-1][1].gear is Gear.PARK:
            trial.car.fault = FaultKind.OVERRIDE

    trial = Trial(plan_of_arcs(NUDGE), each_tick)
    assert trial.run().record.outcome == "completed"
    assert sum(not demand.enable for _, demand in trial.taken) > 100


def test_a_lost_fix_is_a_warning_and_the_drive_goes_on():
    record = Trial(plan_of_arcs(NUDGE), feedback="gnss", sim={"fault": "gnss_loss@0.5"}).run().record
    assert record.outcome == "completed"
    assert len(record.warnings) == 1 and "no fix" in record.warnings[0]


def test_only_gnss_feedback_corrects_a_wrong_wheel_scale():
    plan, sim = plan_of_arcs(STRAIGHT), {"wheel_scale": "1.02"}
    short = [4 - Trial(plan, feedback=kind, sim=sim).run().truth[-1, 0] for kind in ("odometry", "gnss")]
    assert short[0] == pytest.approx(4 - 4 / 1.02, abs=0.015)
    assert abs(short[1]) < 0.03


def test_a_receiver_shows_a_car_that_goes_the_wrong_way_in_a_straight_line():
    result = Trial(sim={"fault": "wrong_way@0"}).run()
    assert "the receiver sees" in result.record.reason
    assert result.truth[-1, 0] > -1


def test_a_profile_with_other_limits_takes_the_place_of_the_plans():
    speeds = []
    Trial(
        plan_of_arcs(NUDGE),
        lambda trial: speeds.append(trial.car.truth.speed),
        profile=with_limits(speed=0.15),
    ).run()
    assert 0.1 < max(speeds) < 0.16


def test_a_dry_run_ends_even_on_a_slope_where_the_brakes_cannot_hold_the_car():
    record = Trial(sim={"slope": "-0.3"}).run().record
    assert record.outcome == "aborted" and record.timing["duration"] < 30


def stalled_then_reporting(**reported):
    """The demands that follow a stall of five seconds, after which the car reports these values."""

    def stall(trial):
        honest, trial.stall, trial.woke = trial.car.report, 5.0, trial.car.time + 5
        trial.car.report = lambda: honest()._replace(**reported)

    trial = Trial(each_tick=at(1, stall))
    assert trial.run().cause is Cause.LATE
    return [demand for time, demand in trial.taken if time >= trial.woke]


@pytest.mark.parametrize("reported", [{"rear_left": 12, "rear_right": 12}, {"gear": Gear.PARK}])
def test_after_a_long_stall_a_car_that_is_driven_by_hand_is_not_seized(reported):
    demands = stalled_then_reporting(**reported)
    assert demands and not any(demand.enable for demand in demands)


def test_after_a_long_stall_a_car_that_was_left_alone_is_parked_with_its_wheels_as_they_stand():
    held = [demand for demand in stalled_then_reporting(steer=0.2) if demand.enable]
    assert all(is_emergency(demand) and demand.steer == pytest.approx(0.2, abs=1e-3) for demand in held)
    assert held[-1].gear is Gear.PARK


def test_wheel_speeds_that_stick_at_zero_do_not_bring_park_while_the_car_rolls():
    speeds = []

    def each_tick(trial):
        trial.car.report = lambda: type(trial.car).report(trial.car)._replace(rear_left=0, rear_right=0)
        if 0 < trial.driven < 0.1:
            insisting(trial, accel=0.5)
        if trial.driven > 0 and trial.taken[-1][1].gear is Gear.PARK:
            speeds.append(trial.car.truth.speed)

    assert Trial(each_tick=each_tick).run().cause is Cause.REPORTS
    assert len(speeds) > 100 and not any(speeds)
