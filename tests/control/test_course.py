import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.control.helpers import BEND, ORIGIN, SUV, changed
from vitl.control.course import courses
from vitl.model.plan import Track
from vitl.model.pose import Pose

arcs = st.lists(st.tuples(st.floats(-3, 3), st.floats(-BEND, BEND)), min_size=1, max_size=5)


def prepared(arcs, profile=SUV):
    return courses(Track.from_arcs(ORIGIN, arcs), profile)


def speeds(course):
    return np.sqrt(2 * np.array(course.energies))


def test_the_car_crawls_through_a_step_in_curvature_and_stops_for_one_from_lock_to_lock():
    (course,) = prepared([(4, 0), (4, BEND)])
    assert course.speed(4)[0] < 0.2
    assert course.speed(1)[0] == course.speed(6)[0] == pytest.approx(0.95)
    assert [each.segment.length for each in prepared([(4, -BEND), (3, BEND)])] == pytest.approx([4, 3])


def test_a_transition_that_the_steering_can_follow_is_driven_as_planned_and_at_full_speed():
    (course,) = prepared([(2, 0), *((0.05, 0.004 * i) for i in range(45)), (4, 0.18)])
    assert speeds(course)[: round(5 / course.spacing)] == pytest.approx(0.95)
    assert np.abs(course.swings).max() * SUV.front < 0.002


def test_the_speed_profile_keeps_a_low_jerk_limit():
    (course,) = prepared([(10, 0)], changed("limits", jerk=0.2))
    speed = speeds(course)
    times = np.r_[0, np.cumsum(2 * course.spacing / (speed[1:] + speed[:-1]))]
    even = np.interp(np.arange(0, times[-1], 0.25), times, speed)
    assert np.abs(np.diff(even, 2)).max() / 0.25**2 <= 0.2 * 1.05


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(arcs)
def test_any_course_turns_as_far_as_its_path_and_can_be_braked_and_steered(arcs):
    for course in prepared(arcs):
        speed = speeds(course)
        assert speed[-1] == 0
        assert 0 < speed[:-1].min() <= speed.max() <= 1
        assert -np.diff(course.energies).min() / course.spacing <= 0.5
        assert course.swings[-1] == pytest.approx(0, abs=1e-9)
        assert np.abs(course.swings).max() * SUV.front < 0.03
        rates = np.abs(np.gradient(np.arctan(np.array(course.curvatures) * SUV.wheelbase), course.spacing))
        assert ((rates * speed <= 0.44) | (speed <= 0.0601)).all()


def test_a_pose_is_located_near_the_guess_on_a_path_that_crosses_itself():
    (course,) = prepared([(-40, 0.2)])
    beside = Pose(5 * math.sin(-0.4), 5 - 5 * math.cos(-0.4), -0.4).compose(Pose(0, 0.3, 0.01))
    for lap in (0, 10 * math.pi):
        along, error = course.segment.locate(beside, lap + 1.8)
        assert (along, *error) == pytest.approx((lap + 2, 0, 0.3, 0.01), abs=2e-4)
