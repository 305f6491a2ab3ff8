import math
from itertools import pairwise
from statistics import mean

import numpy as np
import pytest

from tests.planner.small_scenes import BARE_PAPER, PAPER, RADIUS, scene_of, slot_of
from vitl.bench.lots import simple_lot
from vitl.bench.shapes import block
from vitl.model.plan import Track
from vitl.model.pose import Pose
from vitl.model.scene import Obstacle
from vitl.planner import plan
from vitl.planner.paper.car import MIN_STRETCH, Car
from vitl.planner.paper.goal_zone import line_arc_line
from vitl.planner.paper.nearest import KdTree, clear, nearest_neighbor
from vitl.planner.paper.nodes import Nodes, append, plant
from vitl.planner.paper.optimization import Scratch, optimize
from vitl.planner.paper.out_of_slot import out_of_slot
from vitl.planner.paper.rrt import Problem
from vitl.planner.reeds_shepp import shortest
from vitl.planner.world import Box, World

ORIGIN = Pose(0.0, 0.0, 0.0)


def car_among(*obstacles):
    scene = scene_of(*obstacles)
    return Car.of(scene.vehicle, BARE_PAPER, World.of(scene))


def run(car, entries, iterations=1000, goal_zone=True):
    draws = np.random.default_rng(1).random((iterations, 4))
    return out_of_slot(
        Problem(car, ORIGIN, np.array(entries), 0.0, draws, True, goal_zone, True), lambda: None
    )


def with_options(**changes):
    return BARE_PAPER.model_copy(update=changes)


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("curvature", [0.25, -0.25])
def test_the_goal_zone_holds_what_a_line_an_arc_and_a_line_reach(direction, curvature):
    def after(first, arc, last):
        return (
            ORIGIN.rolled(direction * first, 0).rolled(direction * arc, curvature).rolled(direction * last, 0)
        )

    for lengths in ((2.0, 3.0, 1.0), (0.0, 6.0, 0.0), (4.0, 0.0, 0.0)):
        assert line_arc_line(ORIGIN, after(*lengths), 4.0).lengths[:3] == pytest.approx(
            direction * np.array(lengths)
        )
    for lengths in ((2, 3, -0.1), (-0.1, 3, 1), (1, 6.3, 1)):
        assert line_arc_line(ORIGIN, after(*lengths), 4.0).length == math.inf
    assert line_arc_line(ORIGIN, Pose(5.0 * direction, 0.01, 0.0), 4.0).length == math.inf


@pytest.mark.parametrize(("goal_zone", "arrives"), [(True, True), (False, False)])
def test_the_goal_zone_reaches_a_candidate_beside_the_one_steered_at(goal_zone, arrives):
    car = car_among(block("wall", (13.0, 14.0), (-5, 5)))
    search = run(car, [(9.8, 0.0, 0.0), (10.0, 0.0, 0.0)], iterations=1, goal_zone=goal_zone)
    assert search.history.tolist() == [pytest.approx(9.8) if arrives else math.inf]


@pytest.mark.parametrize("heuristic", [True, False])
def test_the_k_d_tree_finds_what_a_scan_of_all_nodes_finds(heuristic):
    random, tree, index = np.random.default_rng(3), Nodes.empty(900), KdTree.empty(900)
    plant(tree, ORIGIN)
    clear(index, Box(-20.0, -20.0, 20.0, 20.0), RADIUS)
    for _ in range(30):
        for _ in range(29):
            parent = int(random.integers(tree.size[0] // 2, tree.size[0]))
            append(tree, parent, random.uniform(-4, 4), random.uniform(-0.25, 0.25))
        nodes, pose = tree.items[: tree.size[0]], Pose(*random.uniform(-12, 12, 3).tolist())
        if heuristic:
            turn = np.arccos(np.cos(nodes["heading"] - pose.heading))
            distance = np.hypot(nodes["x"] - pose.x, nodes["y"] - pose.y)
            costs = np.maximum(distance, turn * RADIUS) + 0.1 * nodes["cusps"]
        else:
            costs = [
                shortest(Pose(*node), pose, RADIUS).length for node in nodes[["x", "y", "heading"]].tolist()
            ]
        assert costs[nearest_neighbor(index, tree, pose, RADIUS, heuristic)] == pytest.approx(min(costs))
    assert index.counts[0] > 30


@pytest.mark.parametrize("post", [False, True])
def test_the_optimization_straightens_a_detour_unless_something_stands_there(post):
    path, bend = Nodes.empty(500), 1 / RADIUS
    plant(path, ORIGIN)
    for curvature in [0.0] * 10 + [bend] * 7 + [-bend] * 14 + [bend] * 7 + [0.0] * 10:
        append(path, int(path.size[0] - 1), 0.5, curvature)
    end = Track.from_arcs(ORIGIN, path.arcs).pose(-1)
    obstacles = [Obstacle("circle", ((11.5, 0.0),), 0.05)] if post else []
    optimize(car_among(*obstacles), path, 0.0, Scratch.empty(500))
    track = Track.from_arcs(ORIGIN, path.arcs)
    assert track.pose(-1) == pytest.approx(end)
    assert (end.x + 0.01 < track.length < 24) if post else track.length == pytest.approx(end.x, abs=0.01)


def test_the_best_cost_never_rises_and_the_search_stops_by_itself():
    history = run(car_among(block("van", (6, 9), (-2, 2))), [(18.0, 0.0, 0.0)]).history
    assert history[0] == math.inf
    assert all(after <= before for before, after in pairwise(history))
    assert 18 < history[-1] == history[500] < 21


def test_an_empty_lot_costs_the_papers_least_36_1_m_by_way_of_the_entry():
    result = plan(simple_lot(0, 0), BARE_PAPER)
    assert (result.length, result.direction_changes) == (pytest.approx(36.1, abs=0.05), 1)
    assert result.entry == pytest.approx((35.05, 0, 0), abs=0.03)
    assert result.goal == pytest.approx((34, 0, 0))


def test_a_seed_fixes_the_path_and_smoothing_never_touches_it():
    lot = simple_lot(10, 3)
    first, again, other = (
        plan(lot, with_options(**keys)).path for keys in ({}, {"smooth": False}, {"seed": 2})
    )
    assert np.array_equal(first.poses, again.poses)
    assert first.length != other.length
    assert set(np.round(abs(first.curvature) * RADIUS, 9)) == {0, 1}


def test_the_switches_change_the_search_and_the_optimization_shortens_paths():
    def length(**switches):
        return mean(plan(simple_lot(10, n), with_options(**switches)).length for n in range(10))

    assert length(heuristic=False) != length() < length(optimize=False)


def test_no_path_has_a_reversal_too_short_to_drive():
    for seed in range(30):
        goal = np.random.default_rng(seed).uniform(-1, 1, 3) * [0.5, 0.05, 0.02]
        path = plan(scene_of(goal=goal.tolist()), with_options(seed=seed)).path
        assert min(path.s[end] - path.s[first] for first, end in path.stretches) >= MIN_STRETCH - 1e-6


@pytest.mark.parametrize("gap", [0.03, 0.01])
def test_a_start_centimetres_from_another_car_finds_a_path(gap):
    scene = scene_of(block("car", (-1, 3.5), (0.8125 + gap, 2.7)), goal=(12.0, -6.0, -1.5))
    assert plan(scene, BARE_PAPER).clearance <= gap


def test_a_thin_pole_does_not_slip_between_configurations():
    scene = scene_of(Obstacle("circle", ((8.25, 0.0),), 0.001))
    assert plan(scene, BARE_PAPER).length > 15.01


@pytest.mark.parametrize(("enter", "direction"), [("forward", 1), ("backward", -1)])
def test_a_bay_is_entered_as_asked(enter, direction):
    result = plan(scene_of(slot=slot_of(2.6, 5, side=1, enter=enter)), PAPER)
    assert result.path.direction[-1] == direction
    assert np.hypot(result.path.x - result.entry.x, result.path.y - result.entry.y).min() < 0.03


def test_a_time_limit_never_gives_a_worse_path():
    plain, longer = (plan(simple_lot(10, 3), with_options(time_limit=limit)) for limit in (None, 0.1))
    assert (longer.direction_changes, longer.length) <= (plain.direction_changes, plain.length)
