"""The optimiser and its quadratic programs, against sums done by hand and by brute force."""

import math
from itertools import combinations

import numpy as np
import pytest

from vitl.bench.shapes import ZOE
from vitl.model.clearance import Clearance
from vitl.model.plan import PlanOptions, Track
from vitl.model.pose import Pose
from vitl.model.scene import Area, Obstacle, Scene
from vitl.planner.best.pieces import driven, end_of
from vitl.planner.best.polish import polished, squeezed
from vitl.planner.best.problem import Problem
from vitl.planner.best.quadratic import HARD, Program, solve
from vitl.planner.world import World

START = Pose(0.0, 0.0, 0.0)
SWERVE = [(4.0, 0.15), (8.0, -0.15), (4.0, 0.15), (6.0, 0.0)]  # ends on the x axis, heading along it


def problem_of(arcs, *obstacles):
    scene = Scene("test", ZOE, START, Area((-50, 50), (-50, 50)), end_of(START, arcs), obstacles=obstacles)
    return Problem(scene, PlanOptions(), World.of(scene))


def solved(matrix, needs, wish, softness=HARD, trust=1.0):
    program = Program.sized(*matrix.shape)
    program.matrix[:] = matrix
    program.rows[:] = [(need, softness, 0, matrix.shape[1], False, False) for need in needs]
    solve(program, len(needs), trust, x := np.array(wish, float))
    return x


def nearest_by_trying_every_face(matrix, needs, wish):
    faces = (list(rows) for size in range(1, 4) for rows in combinations(range(len(needs)), size))
    points = [wish, *(wish + np.linalg.pinv(matrix[face]) @ (needs - matrix @ wish)[face] for face in faces)]
    return min(
        (x for x in points if (matrix @ x >= needs - 1e-9).all()), key=lambda x: np.linalg.norm(x - wish)
    )


@pytest.mark.parametrize("seed", range(20))
def test_the_step_is_the_nearest_point_that_meets_the_hard_rows(seed):
    rng = np.random.default_rng(seed)
    matrix, needs, wish = rng.normal(size=(8, 3)), -rng.random(8), rng.normal(size=3) * 4
    assert solved(matrix, needs, wish) == pytest.approx(
        nearest_by_trying_every_face(matrix, needs, wish), abs=1e-6
    )


def test_a_soft_row_is_met_in_part_and_with_no_trust_not_at_all():
    assert solved(np.ones((1, 1)), [1.0], [0], softness=3.0) == pytest.approx([0.25])
    assert solved(np.ones((1, 1)), [1.0], [0], softness=3.0, trust=0.0) == [0]


def test_a_needless_swerve_is_straightened():
    problem = problem_of(SWERVE)
    assert driven(polished(problem, problem.path(SWERVE), 40).arcs) == pytest.approx(
        problem.goals[0].x, abs=0.02
    )


@pytest.mark.parametrize(
    "obstacle",
    [
        Obstacle("circle", ((9.0, -0.5),), 0.5),
        Obstacle("line", ((9.0, -5.0), (9.0, 0.0))),
        Obstacle("polygon", ((7.5, -3.0), (7.5, -0.2), (10.0, -0.2), (10.0, -3.0))),
    ],
)
def test_a_swerve_is_drawn_tight_against_the_margin(obstacle):
    problem = problem_of(SWERVE, obstacle)
    path = Track.from_arcs(START, polished(problem, problem.path(SWERVE), 40).arcs)
    assert Clearance(problem.scene).along(path.poses).min() == pytest.approx(0.101, abs=0.0015)
    assert math.dist(path.pose(-1), problem.goals[0]) < 1e-6


def test_a_needless_reversal_is_squeezed_out():
    arcs = [(6.0, 0.1), (-0.5, -0.1), (6.0, 0.05)]
    problem = problem_of(arcs)
    assert squeezed(problem, problem.path(arcs), 1, 30).changes == 0
