import math

import numpy as np
import pytest

from tests.control.helpers import BEND, Receiver, drive

ARCS = [(6, 0), (2, BEND), (-4, -BEND)]


def largest_leap(result, since):
    """How much farther than the car the estimate moved in one tick."""
    errors = np.array([command.estimate[:2] for command in result.commands]) - np.array(result.poses)[:, :2]
    return np.hypot(*np.diff(errors[round(since * 50) :], axis=0).T).max()


@pytest.mark.parametrize("heading", [True, False], ids=["two antennas", "one antenna"])
def test_sightings_take_out_wheel_scale_and_a_wrong_start(heading):
    sim = {"wheel_scale": 1.01, "start_left": 0.05, "start_turn_deg": 0.7}
    receiver = Receiver(lambda time, fix: fix if heading else fix._replace(heading=None))
    result = drive(ARCS, receiver=receiver, **sim)
    assert result.miss < 0.015
    assert abs(math.degrees(result.error.heading)) < 0.3
    assert drive(ARCS, **sim).miss > 0.08


def test_a_latency_that_the_profile_has_wrong_is_learnt():
    result = drive(ARCS, receiver=Receiver(lambda time, fix: fix._replace(time=time + 0.05)))
    assert result.miss < 0.015
    assert result.stray() < 0.035


@pytest.mark.parametrize(
    "spoilt",
    [
        lambda fix: None,
        lambda fix: fix._replace(y=fix.y + 1),
        lambda fix: fix._replace(x=fix.x - 0.1),
        lambda fix: fix._replace(heading=fix.heading + math.pi),
        lambda fix: fix._replace(time=fix.time - 60),
        lambda fix: fix._replace(x=math.nan),
    ],
    ids=["lost", "jump", "small jump", "heading flipped", "stale", "not a number"],
)
def test_after_bad_fixes_odometry_goes_on_smoothly_with_the_scale_it_learnt(spoilt):
    receiver = Receiver(lambda time, fix: spoilt(fix) if time > 9 else fix)
    result = drive(ARCS, receiver=receiver, wheel_scale=1.005)
    assert result.miss < 0.02
    assert largest_leap(result, 9) < 0.005


def test_fixes_count_again_once_a_jump_is_over():
    receiver = Receiver(lambda time, fix: fix._replace(y=fix.y + 0.5 * (0.5 < time < 8)))
    assert drive(ARCS, receiver=receiver, wheel_scale=1.008).miss < 0.015
