import math
from dataclasses import replace

import numpy as np
import pytest

from tests.planner.small_scenes import BARE_PAPER, PAPER, RADIUS, scene_of, slot_of
from vitl.bench.shapes import block
from vitl.model.clearance import Clearance
from vitl.model.errors import NoPath
from vitl.model.plan import Track
from vitl.model.pose import Pose, wrap
from vitl.planner import plan
from vitl.planner.paper.in_slot import in_slot
from vitl.planner.world import World


def ways_of(slot, *obstacles, options=BARE_PAPER):
    scene = scene_of(*obstacles, slot=slot)
    return in_slot(scene, options, World.of(scene))


def test_a_bay_is_entered_both_ways_and_a_bumper_ends_on_its_entry_side():
    (backward,), (forward,) = ways_of(slot_of(2.6, 5))
    assert Track.from_arcs(*backward).pose(-1) == pytest.approx((9.3, -5.105, math.pi / 2))
    assert Track.from_arcs(*forward).pose(-1)[:2] == pytest.approx((9.3, -2.655))
    assert backward.arcs[0][0] < 0 < forward.arcs[0][0]


def test_the_entry_of_a_bay_is_where_full_lock_first_clears_its_corner():
    ((backward,),) = ways_of(slot_of(2.6, 5, enter="backward"))
    axle_inside = math.sqrt((RADIUS - 1.625 / 2) ** 2 - (RADIUS - 1.3) ** 2)
    assert backward.entry.y == pytest.approx(-2 - axle_inside, abs=0.005)


def test_a_bay_in_a_narrow_aisle_has_its_entries_short_of_the_wall():
    ways = ways_of(slot_of(2.6, 5), block("wall", (0, 20), (-1.0, -0.9)))
    assert len(ways) == 2
    for (manoeuvre,) in ways:
        assert max(y for _, y in scene_of().vehicle.corners(manoeuvre.entry)[0]) < -1.0


def test_one_move_parks_from_the_length_that_the_turning_circles_give():
    shortest = 0.655 + math.sqrt(3.105**2 + (RADIUS + 0.8125) ** 2 - (RADIUS - 0.8125) ** 2)
    moves = [
        len(ways_of(slot_of(shortest + extra, 2.2, max_skew_deg=0))[0][0].arcs) for extra in (0.02, -0.02)
    ]
    assert moves[0] == 1
    assert moves[1] > 1


def test_shorter_parallel_slots_take_more_moves_until_none_will_do():
    moves = [len(ways_of(slot_of(length, 2.2))[0][0].arcs) for length in (6.0, 5.2, 4.8, 4.5)]
    assert moves == sorted(set(moves))
    assert ways_of(slot_of(3.9, 2.2)) == []


@pytest.mark.parametrize("side", [-1, 1])
def test_each_parallel_candidate_backs_in_at_full_lock_and_ends_straight_in_the_slot(side):
    scene = scene_of(slot=slot_of(5.2, 2.3, side))
    ways = in_slot(scene, PAPER, World.of(scene))
    assert sorted(round(math.cos(way[0].entry.heading)) for way in ways) == [-1, 1]
    for entry, arcs in (manoeuvre for way in ways for manoeuvre in way):
        track = Track.from_arcs(entry, arcs)
        assert [math.copysign(1, length) for length, _ in arcs] == [(-1) ** (i + 1) for i in range(len(arcs))]
        assert abs(track.curvature) == pytest.approx(math.tan(0.9 * math.radians(31.4)) / 2.45)
        assert scene.slot.holds(scene.vehicle, track.pose(-1))
        assert abs(wrap(2 * track.heading[-1])) / 2 <= math.radians(3) + 1e-6
        assert Clearance(scene).along(track.poses).min() > 0.0999
        nose = scene.vehicle.corners(entry)[0][[0, 3]]
        assert min(math.dist(a, b) for a in nose for b in scene.slot.corners[:2]) < 0.11


@pytest.mark.parametrize("size", [(2.6, 5), (5.4, 2.3)])
@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("angle", [0.7, -2.9, 11.0])
def test_a_turned_and_mirrored_slot_takes_the_same_moves(size, side, angle):
    turn, slot = Pose(0, 0, angle), slot_of(*size, side)
    turned = replace(slot, corners=tuple(turn.compose(Pose(*corner))[:2] for corner in slot.corners))
    area = (-30, 30), (-30, 30)
    scene = scene_of(slot=turned, area=area)
    lengths = [
        sorted(np.round([length for length, _ in way[0].arcs], 3).tolist() for way in ways)
        for ways in (in_slot(scene, BARE_PAPER, World.of(scene)), ways_of(slot_of(*size)))
    ]
    assert lengths[0] == lengths[1]


def test_a_slot_measured_with_a_tape_still_holds_the_car():
    for corners in (
        ((8, -2), (10.6, -2.03), (10.62, -7), (7.98, -7.02)),
        ((8, -2), (14, -2.03), (14, -4.4), (8, -4.38)),
    ):
        scene = scene_of(slot=replace(slot_of(1, 1), corners=corners))
        assert scene.slot.holds(scene.vehicle, plan(scene, PAPER).goal)


def test_a_parallel_slot_is_never_entered_forward():
    with pytest.raises(NoPath, match="only backs into"):
        plan(scene_of(slot=slot_of(9, 2.4, enter="forward")), PAPER)
