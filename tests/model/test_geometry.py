import math

import pytest

from tests.support import plan_of_arcs
from vitl.model.clearance import Clearance
from vitl.model.plan import Track
from vitl.model.pose import Pose
from vitl.model.profile_file import load_profile
from vitl.model.scene import Obstacle, Slot

# The suv at the origin covers x from -1.06 to 3.86, and y from -0.99 to 0.99.
CUP = ((-2, -2), (5, -2), (5, 2), (-2, 2), (-2, 1.5), (4.5, 1.5), (4.5, -1.5), (-2, -1.5))


def test_a_quarter_circle_ends_one_radius_ahead_and_aside():
    assert Pose(1, 1, 0).rolled(math.pi, 0.5) == pytest.approx((3, 3, math.pi / 2))
    assert Pose(1, 1, 0).rolled(-math.pi, 0.5) == pytest.approx((-1, 3, -math.pi / 2))


def test_a_sampled_path_lies_on_its_arcs():
    path = Track.from_arcs(Pose(1, 1, 0), [(math.pi, 0.5), (0, 0.3), (-2, 0)])
    assert [path.pose(i) for i in (*path.cusps, -1)] == [
        pytest.approx((3, 3, math.pi / 2)),
        pytest.approx((3, 1, math.pi / 2)),
    ]
    assert (path.length, path.direction[-1], path.curvature[-1]) == (pytest.approx(math.pi + 2), -1, 0)


def test_a_pose_is_seen_ahead_and_to_the_left():
    assert Pose(0, 3, math.pi).seen_from(Pose(1, 1, math.pi / 2)) == pytest.approx((2, 1, math.pi / 2))


@pytest.mark.parametrize(
    ("obstacle", "distance"),
    [
        (Obstacle("circle", ((6.86, 4.99),), 1.0), 4),
        (Obstacle("line", ((-9, -1.5), (9, -1.5))), 0.51),
        (Obstacle("polygon", CUP), 0.51),
        (Obstacle("polygon", ((-9, -9), (9, -9), (9, 9), (-9, 9))), 0),
        (Obstacle("circle", ((1, 0),), 0.01), 0),
    ],
)
@pytest.mark.parametrize("shift", [0, 8.7e9])
def test_clearance_is_the_gap_between_body_and_obstacle(obstacle, distance, shift):
    moved = Obstacle(obstacle.kind, tuple((x + shift, y) for x, y in obstacle.points), obstacle.radius)
    scene = plan_of_arcs([], start=Pose(shift, 0, 0), obstacles=(moved,)).scene
    assert Clearance(scene).nearest(scene.start) == (pytest.approx(distance, abs=2e-4), moved)
    assert Clearance(scene).along([scene.start]) == pytest.approx([distance], abs=2e-4)


@pytest.mark.parametrize("order", [1, -1])
def test_a_slot_holds_the_car_only_with_every_corner_inside(order):
    slot, suv = Slot(((-1.1, 1), (3.9, 1), (3.9, -1), (-1.1, -1))[::order]), load_profile("suv")
    assert slot.holds(suv, Pose(0, 0, 0))
    assert not slot.holds(suv, Pose(0.05, 0, 0))
    assert not slot.holds(suv, Pose(0, 0, 0.01))
