import math
import re
from dataclasses import replace

import numpy as np
import pytest

from tests.planner.random_scenes import faults, random_scene
from tests.planner.small_scenes import BARE_PAPER, PAPER, scene_of, slot_of
from tests.support import shared
from vitl.bench.shapes import block
from vitl.model.errors import NoPath
from vitl.model.plan import PlanOptions
from vitl.model.scene import SLOT_WALLS, Obstacle
from vitl.model.scene_file import example_path, examples, load_scene
from vitl.planner import plan
from vitl.planner.audit import FaultyPath
from vitl.planner.front import plan_by
from vitl.planner.route import Route

both_planners = pytest.mark.parametrize("options", [PlanOptions(), PAPER], ids=["best", "paper"])


def refusal(scene, options=PAPER):
    with pytest.raises(NoPath) as caught:
        plan(scene, options)
    return caught.value


def with_advice(failure, options=PAPER):
    margin = float(re.search(r"--margin ([\d.]+) would fit", str(failure))[1])
    return options.model_copy(update={"margin": margin})


@both_planners
@pytest.mark.parametrize("name", examples())
def test_every_example_passes_check_plan(name, options, tmp_path):
    tool, result = shared("tools/check-plan"), plan(load_scene(example_path(name)), options)
    assert faults(tool, result, tmp_path) == []
    assert 0 < result.timing.first_path <= result.timing.total
    assert result.clearance >= options.margin


@both_planners
def test_paths_through_random_scenes_pass_check_plan(options, tmp_path):
    tool, verdicts = shared("tools/check-plan"), []
    for seed in range(9):
        try:
            verdicts.append(faults(tool, plan(random_scene(seed), options, explain=False), tmp_path))
        except NoPath:
            continue
    assert len(verdicts) >= 6
    assert not any(verdicts)


@both_planners
@pytest.mark.parametrize(
    "scene",
    [
        scene_of(start=(1.0, 2.0, 0.5), goal=(1.0, 2.0, 0.5 + math.tau)),
        scene_of(start=(9.3, -5.5, math.pi / 2), slot=slot_of(2.6, 5, enter="backward")),
    ],
)
def test_a_car_that_is_there_already_stays(scene, options):
    result = plan(scene, options)
    assert (result.length, result.direction_changes, result.goal) == (0, 0, scene.start)


@pytest.mark.parametrize(
    "scene",
    [
        scene_of(goal=(0.0, 0.0, 0.01)),
        scene_of(start=(9.3, -5.5, math.pi / 2), slot=slot_of(2.6, 5, enter="forward")),
        scene_of(start=(9.6, -5.5, math.radians(95)), slot=slot_of(3.0, 5)),
    ],
)
def test_the_right_place_with_the_wrong_heading_is_not_there(scene):
    assert plan(scene, PAPER).length > 0


def test_the_clearance_is_that_of_the_whole_path():
    assert plan(scene_of(Obstacle("circle", ((8.0, 2.0),), 0.5)), PAPER).clearance == pytest.approx(
        0.6875, abs=1e-3
    )
    assert plan(scene_of(), PAPER).clearance is None


@both_planners
def test_a_start_within_the_margin_names_the_obstacle_and_a_margin_that_works(options):
    scene = scene_of(block("van", (-3, -0.7), (-1, 1)))
    failure = refusal(scene, options)
    assert "The start is 0.045 m from van, 0.055 m short of the 0.1 m margin" in str(failure)
    assert (failure.culprits, failure.blocked) == (["van"], [scene.start])
    assert plan(scene, with_advice(failure, options)).options.margin == 0.04


def test_both_ends_are_reported_at_once_and_the_margin_fits_both():
    failure = refusal(scene_of(block("van", (-3, -0.72), (-1, 1)), block("wall", (18.13, 19), (-1, 1))))
    assert failure.culprits == ["van", "wall"]
    assert with_advice(failure).margin == 0.02


@pytest.mark.parametrize(
    ("obstacle", "depth"),
    [
        (block("it", (17.805, 25), (-5, 5)), 0.3),
        (Obstacle("circle", ((16.0, 0.5125),), 0.1, "it"), 0.4),
        (Obstacle("line", ((10.0, 0.6125), (25.0, 0.6125)), label="it"), 0.2),
        (block("it", (8, 28), (-10, 3)), 3.812),
    ],
)
def test_a_goal_in_collision_says_by_how_much(obstacle, depth):
    found = re.search(
        r"The goal overlaps it by ([\d.]+) m, so no --margin would fit", str(refusal(scene_of(obstacle)))
    )
    assert float(found[1]) == pytest.approx(depth, abs=0.002)


def test_ends_outside_the_area_are_refused():
    assert "The goal lies 5.000 m outside the area" in str(refusal(scene_of(goal=(35.0, 0.0, 0.0))))
    assert "slot lies 2.300 m outside" in str(
        refusal(scene_of(slot=slot_of(2.6, 5), area=((-9, 7), (-9, 9))))
    )


def test_a_slot_too_narrow_for_the_margin_says_which_margin_fits():
    scene = scene_of(slot=slot_of(1.755, 5))
    failure = refusal(scene)
    assert "The slot is 1.755 m wide and the car 1.625 m: 0.070 m too little" in str(failure)
    assert failure.culprits == [SLOT_WALLS]
    assert plan(scene, with_advice(failure)).options.margin == 0.06


def test_a_slot_shorter_than_the_car_has_no_margin_that_fits():
    failure = refusal(scene_of(slot=slot_of(3.5, 2.2, walls=False)))
    assert (
        str(failure)
        == "The slot is 3.500 m long and the car 3.760 m: 0.260 m too little. No --margin would fit."
    )


def test_a_margin_is_not_advised_where_the_car_would_fit_but_cannot_get_in():
    message = str(refusal(scene_of(slot=slot_of(3.9, 2.2))))
    assert "0.060 m too little" in message
    assert "would fit" not in message


def test_painted_lines_need_no_margin():
    scene = scene_of(slot=slot_of(1.65, 3.8, walls=False))
    assert scene.slot.holds(scene.vehicle, plan(scene, PAPER).goal)


@both_planners
def test_an_obstacle_in_the_slot_is_named(options):
    failure = refusal(
        scene_of(Obstacle("circle", ((9.3, -4.5),), 0.2, "cone"), slot=slot_of(2.6, 5)), options
    )
    assert "cone" in str(failure)
    assert "cone" in failure.culprits


@both_planners
def test_a_gate_too_narrow_names_a_post_and_a_margin_that_works(options):
    scene = scene_of(block("left", (7, 8), (0.8725, 20)), block("right", (7, 8), (-20, -0.8725)))
    failure = refusal(scene, options)
    assert {"left", "right"} & set(failure.culprits)
    assert len(failure.from_start) > 0
    assert 0.03 <= plan(scene, with_advice(failure, options)).options.margin <= 0.06


def test_a_closed_wall_says_that_no_margin_helps():
    failure = refusal(scene_of(block("wall", (7, 8), (-20, 20)), start=(-2.0, 1.0, 0.0)))
    assert "No smaller --margin helps" in str(failure)
    assert np.array(failure.from_start)[:, 0].max() < 7


def test_a_path_past_the_length_limit_is_refused():
    with pytest.raises(NoPath, match="5015 m long, past the limit of 5000 m"):
        plan_by(lambda *_: Route([(25, 0), (-25, 0)] * 100 + [(15, 0)]), scene_of(), PAPER)


@pytest.mark.parametrize(
    ("scene", "arcs", "fault"),
    [
        (scene_of(), [(14.99, 0)], "does not end at the goal"),
        (scene_of(), [(31, 0), (-16, 0)], "leaves the area"),
        (scene_of(), [(1, 0.24), (-1, 0.24), (15, 0)], "steers past the limit"),
        (scene_of(), [(1, math.nan)], "no number"),
        (scene_of(Obstacle("circle", ((9.0, 0.92),), 0.01)), [(15, 0)], "nearer to an obstacle"),
        (scene_of(slot=slot_of(2.6, 5)), [(9, 0)], "does not end at the goal"),
        (
            scene_of(start=(8.0, -4.0, 0.1), slot=slot_of(9, 4, walls=False)),
            [(2, 0)],
            "does not end at the goal",
        ),
    ],
)
def test_a_faulty_path_is_withheld(scene, arcs, fault):
    with pytest.raises(FaultyPath, match=fault):
        plan_by(lambda *_: Route(arcs), scene, PAPER)


def test_a_pole_that_only_the_corner_touches_between_two_samples_is_found():
    start = scene_of().start
    pole = start.rolled(1.025, 0.24).compose(start._replace(x=3.101, y=-0.8085))
    scene = replace(scene_of(Obstacle("circle", (pole[:2],), 0.0001)), goal=start.rolled(2, 0.24))
    with pytest.raises(FaultyPath, match="nearer to an obstacle"):
        plan_by(lambda *_: Route([(2, 0.24)]), scene, BARE_PAPER)
