"""Clearance and free length, against shapely and against sums done by hand."""

import math

import numpy as np
import pytest

from vitl.model.clearance import Clearance
from vitl.model.pose import Pose
from vitl.model.profile import Profile
from vitl.model.scene import Area, Obstacle, Scene
from vitl.planner.collision import clearance, is_free, least_clearance
from vitl.planner.sweep import free_length
from vitl.planner.world import Body, World

CAR = Profile(width=2, front=4, rear=1, wheelbase=3, max_steer_deg=35)


def scene_of(*obstacles, at=0.0, room=100.0):
    start = Pose(at, at, 0)
    return Scene("test", CAR, start, Area.around([(at, at)], room), goal=start, obstacles=obstacles)


def clutter(rng, count):
    """Star-shaped polygons, bent lines and circles."""
    obstacles = []
    for kind in rng.choice(["polygon", "line", "circle"], count):
        size = {"polygon": rng.integers(4, 9), "line": rng.integers(2, 5), "circle": 1}[kind]
        angles = (np.arange(size) + rng.uniform(0, 0.9, size)) * math.tau / size * rng.choice([-1, 1])
        ring = rng.uniform(0.05, 5, (size, 1)) * np.c_[np.cos(angles), np.sin(angles)]
        points = tuple(map(tuple, (ring + rng.uniform(-20, 20, 2)).tolist()))
        obstacles.append(Obstacle(str(kind), points, rng.uniform(0.01, 1) if kind == "circle" else 0.0))
    return scene_of(*obstacles)


def poses_in(rng, count):
    return [Pose(*row) for row in rng.uniform([-20, -20, -7], [20, 20, 7], (count, 3)).tolist()]


@pytest.mark.parametrize("count", [1, 3, 20, 60])
def test_clearance_agrees_with_shapely(count):
    rng = np.random.default_rng(count)
    scene, poses = clutter(rng, count), poses_in(rng, 200)
    world, body = World.of(scene), Body.of(CAR, 0)
    ours = [clearance(world, body, *pose, math.inf)[0] for pose in poses]
    assert ours == pytest.approx(Clearance(scene).along(poses), abs=2e-4)


@pytest.mark.parametrize("margin", [0.0, 0.1, 0.8])
def test_the_sweep_is_free_up_to_the_free_length_and_touches_there(margin):
    rng = np.random.default_rng(7)
    scene = clutter(rng, 20)
    world, body, judge = World.of(scene), Body.of(CAR, margin), Clearance(scene)
    contacts = 0
    for pose in poses_in(rng, 400):
        if not is_free(world, body, *pose):
            continue
        length, curvature = rng.uniform(-25, 25), float(rng.choice([0, 1e-9, -0.01, 0.25, -0.25, 1.5, -3]))
        free = free_length(world, body, *pose, length, curvature)
        steps = np.linspace(0, math.copysign(max(free - 1e-3, 0), length), 80)
        assert judge.along([pose.rolled(step, curvature) for step in steps]).min() > max(margin - 2e-4, 0)
        if free < abs(length):
            contacts += 1
            assert judge.nearest(pose.rolled(math.copysign(free, length), curvature))[0] < margin + 3e-4
    assert contacts > 20


def test_a_thin_pole_stops_the_car_at_the_margin():
    world = World.of(scene_of(Obstacle("circle", ((10.0, 0.3),), 0.001)))
    assert free_length(world, Body.of(CAR, 0.1), 0.0, 0.0, 0.0, 20.0, 0.0) == pytest.approx(5.899, abs=1e-4)
    assert free_length(world, Body.of(CAR, 0.1), 0.0, 0.0, 0.0, -20.0, 0.0) == 20


def test_a_car_that_touches_the_margin_can_leave_and_slide_along_but_not_push_on():
    world = World.of(scene_of(Obstacle("line", ((-30.0, 1.1), (4.1, 1.1), (4.1, -5.0)))))
    body = Body.of(CAR, 0.1)
    assert free_length(world, body, 0.0, 0.0, 0.0, -9.0, 0.0) == 9
    assert free_length(world, body, 0.0, 0.0, 0.0, 9.0, 0.0) < 1e-4
    assert free_length(world, body, 0.0, 0.0, 0.0, -9.0, -0.2) < 1e-3


def test_the_rear_axle_stays_in_the_area():
    world, body = World.of(scene_of(room=3)), Body.of(CAR, 0.1)
    assert free_length(world, body, 0.0, 0.0, 0.0, -9.0, 0.0) == pytest.approx(3, abs=1e-4)
    assert free_length(world, body, 0.0, 0.0, 0.0, 20.0, 0.5) == pytest.approx(2 * math.tau / 3, abs=1e-4)
    assert not is_free(world, body, 3.1, 0.0, 0.0)


def test_a_body_wholly_inside_a_polygon_is_in_collision_even_where_two_overlap():
    far = Obstacle("circle", ((70.0, 0.0),), 1.0)
    square = Obstacle("polygon", ((-20.0, -20.0), (20.0, -20.0), (20.0, 20.0), (-20.0, 20.0)))
    assert clearance(World.of(scene_of(far, square, square)), Body.of(CAR, 0), 0.0, 0.0, 0.0, 1.0) == (0, 1)


def test_an_empty_scene_has_no_nearest_barrier():
    assert clearance(World.of(scene_of()), Body.of(CAR, 0), 0.0, 0.0, 0.0, math.inf) == (math.inf, -1)


def test_far_from_the_origin_the_least_clearance_names_its_barrier_and_sample():
    poles = [Obstacle("circle", ((9e9 + x, 9e9 + y),), 0.5) for x, y in [(0, 3), (20, -2)]]
    poses = np.array([[0.0, 0, 0], [10, 0, 0], [19, 0, 0], [30, 0, 0]])
    assert least_clearance(World.of(scene_of(*poles, at=9e9)), Body.of(CAR, 0), poses) == (0.5, 1, 2)
