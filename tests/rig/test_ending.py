import math

from tests.rig.helpers import SUV
from vitl.model.car import PERIOD, CarState, Gear
from vitl.rig.ending import Ending

ROLLING = CarState(0.5, 0.5, 0, Gear.DRIVE)
STANDING = CarState(0, 0, 0, Gear.DRIVE)
PARKED = CarState(0, 0, 0, Gear.PARK)


def times(state_at, taken_over=math.inf, moved=True):
    """When each of the ending's flags first came true, within ten minutes."""
    ending, found = Ending(SUV, 0.0, 1.0, moved), {}
    for tick in range(30_000):
        now = tick * PERIOD
        ending.update(now, state_at(now), now >= taken_over)
        for flag in ("park", "overdue", "let_go", "over"):
            if getattr(ending, flag):
                found.setdefault(flag, round(now, 1))
        if ending.over:
            break
    return found


def test_it_parks_after_the_stop_and_lets_go_after_three_seconds_at_rest():
    found = times(lambda now: ROLLING if now < 1 else STANDING if now < 2.5 else PARKED)
    assert found == {"park": 1.5, "let_go": 4.0, "over": 4.2}


def test_without_park_the_brake_is_held_for_good():
    assert set(times(lambda _: STANDING)) == {"park", "overdue"}


def test_without_reports_park_is_asked_for_but_never_taken_for_granted():
    found = times(lambda _: None)
    assert set(found) == {"park", "overdue"}
    assert found["park"] > 2 * (0.4 + 1 / 2.4)


def test_park_is_not_asked_of_a_car_that_is_seen_to_roll():
    assert set(times(lambda now: ROLLING._replace(rear_left=0.5 + now / 1000))) == {"overdue"}


def test_wheel_speeds_that_froze_while_rolling_do_not_keep_the_car_out_of_park():
    assert set(times(lambda _: ROLLING)) == {"park", "overdue"}


def test_a_report_that_froze_in_park_does_not_end_the_run_before_the_gearbox_has_had_its_time():
    found = times(lambda _: PARKED, moved=False)
    assert found["let_go"] - found["park"] > SUV.dynamics.gear_time


def test_one_leftover_report_of_park_confirms_nothing():
    assert "let_go" not in times(lambda now: PARKED if 5 <= now < 5.1 else None, moved=False)


def test_reports_that_come_back_confirm_park():
    assert times(lambda now: PARKED if now >= 20 else None)["let_go"] == 23


def test_a_driver_who_takes_over_gets_the_car_at_once_and_may_drive_off():
    found = times(lambda _: ROLLING, taken_over=0.5)
    assert found == {"let_go": 0.5, "over": 6.5}
