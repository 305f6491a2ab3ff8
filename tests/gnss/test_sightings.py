import numpy as np
import pytest

from tests.gnss.helpers import ANTENNA, NOON, SITE, fixes_at
from tests.support import plan_of_arcs
from vitl.gnss.sightings import Sightings
from vitl.model.pose import Pose


def sightings(site=SITE):
    return Sightings(plan_of_arcs([(5, 0)], site=site).scene, ANTENNA, latency=0.08)


def exact(pose, count=10):
    return fixes_at(pose, np.zeros((count, 2)), np.zeros(count))


def test_a_sighting_is_the_antenna_in_the_scene_when_the_fix_was_true():
    seen = sightings().add(5.08, exact(Pose(3, 4, 0))[0], at_rest=False)
    assert seen == pytest.approx((5.0, 4.2, 3.6, 0, 0.01), abs=1e-4)


def test_a_fix_that_was_held_up_keeps_its_own_time():
    source, arrivals = sightings(), [5.08, 5.18, 5.45, 5.45, 5.48]
    times = [source.add(t, fix, False).time for t, fix in zip(arrivals, exact(Pose(0, 0), 5), strict=True)]
    assert times == pytest.approx([5.0, 5.1, 5.2, 5.3, 5.4])


@pytest.mark.parametrize("jump", [-18, 18])
def test_a_jump_of_the_receiver_s_clock_is_followed(jump):
    source, fix = sightings(), exact(Pose(0, 0))[0]
    source.add(5.08, fix, False)
    assert source.add(5.18, fix._replace(time=NOON + jump), False).time == pytest.approx(5.1)


def test_poor_fixes_are_not_taken_at_their_word():
    source, fixes = sightings(), exact(Pose(0, 0))
    assert source.add(0, fixes[0]._replace(quality=6), False) is None
    assert source.add(0, fixes[1]._replace(quality=5), False).sigma >= 0.1
    assert source.add(0, fixes[2]._replace(heading_sigma_deg=2), False).heading is None
    assert source.add(0, fixes[2], False) is None


def test_without_a_site_the_first_rest_is_the_start():
    source, parked = sightings(None), Pose(40, -9, 2)
    assert [source.add(fix.time, fix, True) for fix in exact(parked)] == [None] * 10
    moved = exact(parked.compose(Pose(2, 0)), 11)[-1]
    assert source.add(moved.time, moved, False)[1:4] == pytest.approx((3.2, -0.4, 0), abs=1e-4)


def test_without_a_site_or_a_heading_there_are_no_sightings_and_a_reason():
    source, fixes = sightings(None), fixes_at(Pose(0, 0), np.zeros((10, 2)))
    assert [source.add(fix.time, fix, i != 7) for i, fix in enumerate(fixes)] == [None] * 10
    assert "no heading" in source.problem
