import math

import numpy as np
import pytest
import shapely
from pytest import approx

from tests.evaluation.helpers import SHUFFLE, STRAIGHT, measured
from tests.support import plan_of_arcs
from vitl.evaluation.following import follow
from vitl.evaluation.nearness import least_clearance
from vitl.model.clearance import Clearance
from vitl.model.plan import Track
from vitl.model.pose import Pose
from vitl.model.scene import Obstacle


def test_the_error_at_each_cusp(tmp_path):
    run = measured(tmp_path, [(4, 0), (-1, 0), (0.5, 0)], [(4.2, 0), (-1.3, 0), (0.6, 0)])
    assert [error.longitudinal for error in run.cusp_errors] == approx([0.2, -0.1], abs=0.012)
    assert run.track_complete


def test_cusps_that_an_aborted_run_never_reached_have_no_error(tmp_path):
    run = measured(tmp_path, SHUFFLE, [SHUFFLE[0], (-1, -0.2)], outcome="aborted")
    assert run.cusp_errors[0].distance < 0.012
    assert run.cusp_errors[1:] == (None, None, None)


def test_cross_track_error_by_distance_and_not_by_time(tmp_path):
    # One degree off over 6 m: 10.5 cm at the end, and a root mean square of that over the root of 3.
    run = measured(tmp_path, STRAIGHT, start=Pose(0, 0, math.radians(1)), noise=0)
    assert run.max_cross_track == approx(0.105, abs=0.002)
    assert run.rms_cross_track == approx(0.0605, abs=0.003)


def test_a_pose_is_compared_with_its_own_stretch_and_not_the_nearest():
    path = Track.from_arcs(Pose(0, 0), [(3, 0), (-3, 0.03)])
    # Forward and back along the second stretch, which ends 13.5 cm beside the first.
    back = path.poses[path.cusps[0] :]
    following = follow(path, np.vstack([back[::-1], back]))
    assert following.cross_track[0] == approx(0.135, abs=0.002)
    assert following.cross_track[-1] == approx(0, abs=1e-6)
    assert (np.diff(following.s) >= 0).all()


def test_a_path_that_crosses_itself_is_followed_in_order():
    path = Track.from_arcs(Pose(0, 0), [(8, 0), (7.5 * math.pi, 0.2), (8, 0)])
    assert follow(path, path.poses + np.array([0.03, 0.03, 0])).s == approx(path.s, abs=0.05)


def test_the_least_clearance_names_its_obstacle(tmp_path):
    # The car is 1.98 m wide, and drives 10 cm to the left of the plan.
    obstacles = Obstacle("circle", ((5, 1.5),), 0.2, "post"), Obstacle("line", ((0, -2), (9, -2)))
    run = measured(tmp_path, STRAIGHT, start=Pose(0, 0.1, 0), scene={"obstacles": obstacles})
    assert run.min_clearance == approx(1.5 - 0.2 - 0.99 - 0.1, abs=0.02)
    assert run.nearest_obstacle == "post"


@pytest.mark.parametrize("seed", range(12))
def test_the_search_for_the_least_clearance_misses_no_corner(seed):
    rng = np.random.default_rng(seed)
    path = Track.from_arcs(Pose(0, 0), SHUFFLE[:2] * 2)
    vehicle = plan_of_arcs(STRAIGHT).scene.vehicle
    s = np.arange(0, path.length, 0.01)
    bodies = shapely.polygons(
        vehicle.corners(np.column_stack([np.interp(s, path.s, c) for c in path.poses.T]))
    )
    points = shapely.points(rng.uniform((-2, -2), (9, 6), (60, 2)))
    distances = shapely.distance(points[:, None], bodies).min(axis=1)
    clear = distances > 0.05
    posts = tuple(Obstacle("circle", ((point.x, point.y),), 0.01) for point in points[clear])
    found, _ = least_clearance(Clearance(plan_of_arcs(STRAIGHT, obstacles=posts).scene), vehicle, path.poses)
    assert found == approx(distances[clear].min() - 0.01, abs=0.01)


def test_odometry_against_the_ground_truth(tmp_path):
    run = measured(tmp_path, STRAIGHT, [(5.88, 0)])
    assert run.odometry_error.parts[:2] == approx((0.12, 0), abs=0.008)
    assert run.duration == approx(1.6 * 5.88, abs=0.3)


def test_with_the_receiver_in_the_loop_there_is_no_odometry_to_compare(tmp_path):
    run = measured(tmp_path, options={"feedback": "gnss"})
    assert run.ground_truth_in_loop
    assert run.odometry_error is None
