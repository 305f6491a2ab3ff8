"""The default planner as its users meet it. `plan` audits every path with shapely before it returns it."""

import csv
import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.car_parks import car_park, moved, parallel_gap, sharpness
from tests.planner.random_scenes import random_scene
from tests.support import ROOT, shared
from vitl.bench.lots import simple_lot
from vitl.bench.shapes import ZOE, block
from vitl.model.clearance import Clearance
from vitl.model.errors import NoPath
from vitl.model.plan import PlanOptions
from vitl.model.pose import Pose, wrap
from vitl.model.scene import Area, Obstacle, Scene, Slot
from vitl.model.scene_file import load_scene
from vitl.planner import plan
from vitl.planner.paper.in_slot import in_slot
from vitl.planner.reeds_shepp import shortest
from vitl.planner.world import World

BARE = {"margin": 0, "steer_reserve": 0, "smooth": False}
RADIUS = 2.45 / math.tan(math.radians(31.4))
START = Pose(0.0, 0.0, 0.0)
BAY = ((8.0, -3.0), (10.6, -3.0), (10.6, -8.0), (8.0, -8.0))


def planned(scene, **options):
    return plan(scene, PlanOptions(**options), explain=False)


def to_goal(goal, *obstacles, room=8.0):
    goal = Pose(*map(float, goal))
    return Scene("test", ZOE, START, Area.around([START[:2], goal[:2]], room), goal, obstacles=obstacles)


def to_bay(*obstacles, corners=BAY, **slot):
    return Scene("bay", ZOE, START, Area((-3, 18), (-9, 4)), slot=Slot(corners, **slot), obstacles=obstacles)


def line(*points, label="fence"):
    return Obstacle("line", tuple((float(x), float(y)) for x, y in points), label=label)


def tpcap(case):
    return load_scene(shared(f"data/tpcap/Case{case}.csv"))


def stretch_lengths(result):
    return [result.path.s[last] - result.path.s[first] for first, last in result.path.stretches]


def body_centre(result):
    return result.scene.vehicle.corners(result.goal)[0].mean(axis=0)


@pytest.mark.parametrize("distance", [10, -10, 0.02])
def test_a_goal_straight_ahead_or_behind_takes_one_straight(distance):
    result = planned(to_goal((distance, 0, 0)))
    assert result.length == pytest.approx(abs(distance), abs=1e-4)
    assert np.abs(result.path.curvature).max() < 1e-4


def test_a_u_turn_is_two_quarter_circles_and_a_straight():
    result = planned(to_goal((0, 12, math.pi)), **BARE)
    assert (result.direction_changes, result.length) == (0, pytest.approx(math.pi * RADIUS + 12 - 2 * RADIUS))


@pytest.mark.parametrize("seed", range(8))
def test_with_free_changes_an_open_field_gives_the_reeds_shepp_length(seed):
    goal = Pose(*np.random.default_rng(seed).uniform(-4, 4, 3).tolist())
    result = planned(to_goal(goal, room=20), change_cost=0, **BARE)
    assert result.length == pytest.approx(shortest(START, goal, RADIUS).length, abs=1e-4)


def test_the_change_cost_decides_between_a_loop_and_a_shuffle():
    scene = to_goal((0, 1, 0), room=20)
    loop, dear, cheap = (planned(scene, change_cost=cost, **BARE) for cost in (None, 50, 1))
    assert loop.direction_changes == dear.direction_changes == 0
    assert loop.length == pytest.approx(math.tau * RADIUS + 1, abs=0.05)
    assert cheap.direction_changes > 0
    assert cheap.length < 9


def test_a_seed_fixes_the_path():
    first, again = (planned(car_park(1, 12, 3), seed=5) for _ in range(2))
    assert np.array_equal(first.path.poses, again.path.poses)


@pytest.mark.parametrize("case", range(1, 21))
def test_tpcap_cases_match_the_best_known_also_mirrored_and_turned(case):
    with shared("data/tpcap/best_known.csv").open() as file:
        known = list(csv.DictReader(file))[case - 1]
    result = planned(moved(tpcap(case), case % 2 == 0, case % 4), **BARE)
    assert (result.direction_changes, result.length) <= (
        int(known["direction_changes"]),
        1.05 * float(known["length"]),
    )
    assert min(stretch_lengths(result)) >= 0.1


@pytest.mark.realtime
def test_a_time_limit_is_used_and_never_makes_the_path_worse():
    scene = simple_lot(10, 4, to_pose=True)
    quick, slow = planned(scene, **BARE), planned(scene, time_limit=1, **BARE)
    assert slow.timing.total > quick.timing.total
    assert (slow.direction_changes, slow.length) <= (quick.direction_changes, quick.length)


def test_a_start_millimetres_beyond_the_margin_from_a_long_wall_gets_away():
    y = -(ZOE.width / 2 + 0.103)
    assert planned(to_goal((20, 4, 0), line((-50, y), (50, y)))).clearance >= 0.1


def test_a_garage_exactly_as_wide_as_the_car_and_its_margin_can_be_left():
    y = ZOE.width / 2 + 0.1
    assert planned(to_goal((20, 8, 1), line((4, -y), (-2, -y), (-2, y), (4, y)))).direction_changes == 0


def test_a_long_way_through_a_car_park_is_smooth_across_its_parts():
    scene = car_park(5, 60, 0, far=True)
    result, rough = planned(scene), planned(scene, smooth=False)
    assert 140 < result.length <= 1.05 * rough.length
    assert sharpness(result.path).max() <= 1


@pytest.mark.parametrize("name", ["perpendicular", "parallel", "angled", "cluttered"])
def test_smoothing_removes_every_jump_for_no_change_and_little_length(name):
    scene = load_scene(ROOT / f"examples/{name}.toml")
    smooth, rough = planned(scene), planned(scene, smooth=False)
    assert sharpness(rough.path).max() > 1 >= sharpness(smooth.path).max()
    assert smooth.direction_changes == rough.direction_changes
    assert smooth.length <= 1.05 * rough.length
    assert smooth.notes == ()


def test_with_room_the_steering_keeps_up_at_full_speed_and_the_lock_is_not_used():
    result = planned(to_goal((25, 6, 0)))
    assert sharpness(result.path).max() * ZOE.wheelbase * ZOE.limits.speed <= ZOE.dynamics.steer_rate
    assert np.abs(result.path.curvature).max() < 0.8 / RADIUS
    assert result.goal == pytest.approx((25, 6, 0), abs=1e-6)


def test_with_room_the_path_gives_a_post_more_than_the_margin():
    scene = to_goal((30, 0, 0), Obstacle("circle", ((15.0, 0.2),), 0.3))
    assert planned(scene, smooth=False).clearance < 0.15
    assert planned(scene).clearance > 0.25


def test_a_kerb_drawn_every_five_centimetres_is_rounded_smoothly():
    kerb = line(*((15 + 12 * math.cos(a), -10 + 12 * math.sin(a)) for a in np.linspace(0, math.pi, 750)))
    assert sharpness(planned(to_goal((30, 0, 0), kerb)).path).max() <= 1


def test_a_ramp_may_change_sides_while_a_corner_is_alongside():
    assert sharpness(planned(random_scene(66)).path).max() <= 1


def test_where_there_is_no_room_to_smooth_the_plan_says_so():
    result = planned(tpcap(7), margin=0, steer_reserve=0)
    assert sharpness(result.path).max() > 1
    assert any("No room to smooth" in note for note in result.notes)


@pytest.mark.parametrize(("enter", "heading", "direction"), [("forward", -90, 1), ("backward", 90, -1)])
@pytest.mark.parametrize("walls", [True, False])
def test_a_bay_is_entered_as_asked_and_the_car_ends_centred_and_square(enter, heading, direction, walls):
    scene = replace(to_bay(enter=enter, walls=walls), area=Area((-3, 18), (-9, 8)))
    result = planned(scene)
    assert wrap(result.goal.heading - math.radians(heading)) == pytest.approx(0, abs=1e-5)
    assert body_centre(result) == pytest.approx((9.3, -5.5), abs=1e-4)
    assert result.path.direction[-1] == direction
    assert np.hypot(result.path.x - result.entry.x, result.path.y - result.entry.y).min() < 0.05
    assert not scene.slot.holds(ZOE, result.entry)


@pytest.mark.parametrize(("enter", "direction"), [("forward", 1), ("backward", -1)])
def test_a_parallel_slot_is_entered_as_asked(enter, direction):
    scene = parallel_gap("zoe", 3.5)
    result = planned(replace(scene, start=Pose(-7.0, 1.6, 0.0), slot=replace(scene.slot, enter=enter)))
    at_entry = np.hypot(result.path.x - result.entry.x, result.path.y - result.entry.y).argmin()
    assert result.path.direction[at_entry] == direction


@pytest.mark.parametrize("number", range(3))
def test_a_painted_slot_that_faces_away_is_crossed_and_backed_into_smoothly(number):
    result = planned(simple_lot(10, number))
    assert result.path.direction[-1] == -1
    assert stretch_lengths(result)[-1] > ZOE.length / 2
    assert sharpness(result.path).max() <= 1


def test_a_car_with_its_nose_in_a_painted_bay_has_entered_forward_and_just_drives_on():
    scene = replace(to_bay(walls=False, enter="forward"), start=Pose(9.3, -2.0, -math.pi / 2))
    result = planned(scene)
    assert (result.direction_changes, result.length) == (0, pytest.approx(5.5 - 1.225 - 2, abs=1e-3))


def test_painted_lines_may_be_crossed_but_walls_not():
    ahead = ((15.0, -1.3), (15.0, 1.3), (10.0, 1.3), (10.0, -1.3))  # its entry side faces away
    assert planned(to_bay(corners=ahead, walls=False)).length == pytest.approx(12.5 - 1.225, abs=1e-3)
    with pytest.raises(NoPath):
        planned(replace(to_bay(corners=ahead), area=Area((-3, 14), (-1, 1))))


@pytest.mark.parametrize("skew", [0, 3])
def test_a_tight_slot_ends_the_margin_from_the_entry_side_and_within_the_skew(skew):
    result = planned(parallel_gap("suv", 0.9, max_skew_deg=skew))
    assert result.scene.vehicle.corners(result.goal)[0, :, 1].max() <= -0.1
    assert abs(math.degrees(math.asin(math.sin(result.goal.heading)))) <= skew + 1e-4


def test_the_car_ends_beside_a_post_that_stands_in_the_slot():
    scene = to_bay(Obstacle("circle", ((8.5, -7.0),), 0.1))
    result = planned(scene)
    assert Clearance(scene).nearest(result.goal)[0] >= 0.1 - 1e-4
    assert body_centre(result)[0] > 9.3


@pytest.mark.parametrize("spare", [2.0, 1.0, 0.6, 0.35, 0.2])
def test_a_parallel_slot_takes_no_more_changes_than_the_papers_in_slot_planner(spare):
    scene = parallel_gap("zoe", spare, 0.6)
    papers = min(len(way[0].arcs) - 1 for way in in_slot(scene, PlanOptions(**BARE), World.of(scene)))
    assert planned(scene, **BARE).direction_changes <= papers


def test_moves_under_ten_centimetres_are_a_last_resort_and_are_noted():
    result = planned(parallel_gap("zoe", 0.04), **BARE)
    assert min(stretch_lengths(result)) < 0.1
    assert "moves under 0.1 m" in result.notes[0]


def test_a_walled_in_goal_is_refused_with_the_wall_and_what_was_reached():
    yard = line((15, -0.85), (15, -4), (26, -4), (26, 4), (15, 4), (15, 0.85), label="yard wall")
    with pytest.raises(NoPath, match="goal is walled in by yard wall") as caught:
        planned(to_goal((20, 0, 0), yard, block("shed", (0, 2), (6, 7))))
    assert caught.value.culprits == ["yard wall"]
    assert all(15 < x < 26 and abs(y) < 4 for x, y in caught.value.from_goal)
    assert min(x for x, _ in caught.value.from_start) < -5


def test_a_slot_shorter_than_the_cars_diagonal_is_refused_with_what_hems_it_in():
    with pytest.raises(NoPath, match="at the slot the car is hemmed in") as caught:
        planned(parallel_gap("zoe", -0.05))
    assert "the slot's walls" in caught.value.culprits
