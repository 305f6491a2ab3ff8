import math

import numpy as np
import pytest

from tests.gnss.helpers import ANTENNA, SITE, fixes_at, noise
from vitl.gnss.geodesy import SiteFrame
from vitl.gnss.standstill import COVERAGE_95, NoGroundTruth, NoHeading, anchor, average_pose, average_position
from vitl.model.pose import Pose
from vitl.model.profile import Antenna
from vitl.model.scene import Site

FRAME = SiteFrame(SITE)
POSE = Pose(7, -4, 2)


def rest(seed=1, count=30, memory=0.0, moved=0.0, pose=POSE, **where):
    errors = noise(np.random.default_rng(seed), count, 1.0, memory, axes=3)
    xy = errors[:, :2] * 0.01
    xy[:, 0] += moved
    return fixes_at(pose, xy, errors[:, 2] * 0.2, **where)


def lost(fix):
    return fix._replace(quality=0, lat=math.nan, lon=math.nan, heading_deg=None)


def test_the_pose_is_right_on_any_site_with_any_antenna():
    rng = np.random.default_rng(2)
    for seed in range(20):
        site = Site(
            lat=rng.uniform(-75, 75), lon=rng.uniform(-180, 180), x_axis_bearing_deg=rng.uniform(0, 360)
        )
        antenna = Antenna(
            x=rng.uniform(-1, 3), y=rng.uniform(-1, 1), heading_offset_deg=rng.uniform(-180, 180)
        )
        found = average_pose(rest(seed, site=site, antenna=antenna), SiteFrame(site), antenna)
        x, y, heading = found.pose.seen_from(POSE)
        assert math.hypot(x, y) < 0.01
        assert abs(heading) < math.radians(0.2)


@pytest.mark.parametrize("heading", [math.pi, math.radians(SITE.x_axis_bearing_deg)])
def test_headings_either_side_of_a_wrap_average_rightly(heading):
    pose = Pose(0, 0, heading)
    assert abs(average_pose(rest(pose=pose), FRAME, ANTENNA).pose.seen_from(pose).heading) < 0.003


@pytest.mark.parametrize("which", [0, 11, 29])
def test_one_fix_two_metres_off_moves_the_pose_by_under_five_millimetres(which):
    spoilt = rest(moved=2.0 * (np.arange(30) == which))
    spoilt[which] = spoilt[which]._replace(heading_deg=spoilt[which].heading_deg + 90)
    clean, found = average_pose(rest(), FRAME, ANTENNA), average_pose(spoilt, FRAME, ANTENNA)
    assert math.dist(clean.pose[:2], found.pose[:2]) < 0.005
    assert (found.antenna.fixes, found.antenna.outliers) == (29, 1)


@pytest.mark.parametrize(("memory", "most_error"), [(0, 1.1 * 0.01 / math.sqrt(30)), (60, 0.012)])
def test_the_mean_is_efficient_and_its_uncertainty_covers_as_often_as_it_claims(memory, most_error):
    found = [average_pose(rest(seed, memory=memory), FRAME, ANTENNA) for seed in range(300)]
    errors = np.array([each.pose.seen_from(POSE) for each in found])
    sigmas = np.array([(each.sigma_longitudinal, each.sigma_lateral, each.sigma_heading) for each in found])
    covered = np.mean(np.abs(errors) <= COVERAGE_95 * sigmas, axis=0)
    assert np.all((covered > 0.91) & (covered < 0.985))
    assert errors[:, 0].std() < most_error


def test_a_receiver_that_repeats_itself_is_no_surer_than_it_states():
    assert average_position(fixes_at(POSE, np.zeros((30, 2)), sigma=0.014), FRAME).sigma == pytest.approx(
        0.014, rel=0.01
    )


def test_float_fixes_are_left_out_while_most_are_fixed_and_else_set_the_quality():
    def with_float(count):
        fixes = rest(moved=0.04 * (np.arange(30) < count))
        return [fix._replace(quality=5, sigma=0.2) if i < count else fix for i, fix in enumerate(fixes)]

    mostly_fixed, mostly_float = (average_position(with_float(count), FRAME) for count in (10, 20))
    assert (mostly_fixed.quality, mostly_fixed.fixes) == (4, 20)
    assert mostly_float.quality == 5
    assert mostly_float.sigma >= 0.2


def test_a_float_fix_that_states_a_centimetre_is_not_believed():
    assert average_position([fix._replace(quality=5, sigma=0.01) for fix in rest()], FRAME).sigma >= 0.3


@pytest.mark.parametrize(
    ("fixes", "reason"),
    [
        ([], "sent no fix"),
        (rest(count=1), "one fix only"),
        ([lost(rest()[0])], "fix was lost"),
        (rest()[:10] + [lost(fix) for fix in rest()[10:]], "fix was lost: 20 of 30"),
        ([fix._replace(quality=6) for fix in rest()], "dead reckoning"),
        (rest(moved=np.linspace(0, 3, 30)), "no standstill"),
        (rest(moved=np.linspace(0, 0.07, 30)), "no standstill"),
        (rest(moved=0.3 * np.sin(np.linspace(0, math.pi, 30))), "no standstill"),
        (rest(moved=0.5 * (np.arange(30) > 25)), "no standstill"),
    ],
)
def test_where_the_fixes_cannot_tell_there_is_a_reason_and_no_number(fixes, reason):
    with pytest.raises(NoGroundTruth, match=reason):
        average_pose(fixes, FRAME, ANTENNA)


def test_one_antenna_needs_an_estimate_whose_uncertainty_reaches_the_rear_axle():
    fixes = [fix._replace(heading_deg=None) for fix in rest()]
    with pytest.raises(NoHeading):
        average_pose(fixes, FRAME, ANTENNA)
    found = average_pose(fixes, FRAME, ANTENNA, estimate=(POSE.heading, 0.05))
    assert found.heading_estimated
    assert found.pose == pytest.approx(POSE, abs=0.01)
    assert found.sigma_lateral == pytest.approx(1.2 * 0.05, rel=0.01)


@pytest.mark.parametrize("start", [Pose(1, 2, -1), Pose(4e9, -3e9, 1)])
def test_a_scene_without_a_site_is_anchored_where_the_car_stands(start):
    ahead = Pose(10, 3, 0.5)
    here, there = (fixes_at(pose, np.zeros((9, 2)), np.zeros(9)) for pose in (POSE, POSE.compose(ahead)))
    frame, _ = anchor(here, start, ANTENNA)
    assert average_pose(there, frame, ANTENNA).pose.seen_from(start) == pytest.approx(ahead, abs=1e-3)
