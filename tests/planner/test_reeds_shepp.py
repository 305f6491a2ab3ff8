import csv
import math

import numpy as np
import pytest

from tests.support import shared
from vitl.model.pose import Pose
from vitl.planner.reeds_shepp import all_words, new_words, shortest

ORIGIN = Pose(0.0, 0.0, 0.0)


def miss(start, goal, lengths, curvatures):
    for arc in zip(lengths, curvatures, strict=True):
        start = start.rolled(*arc)
    return max(map(abs, start.seen_from(goal)))


def random_pairs(count):
    random = np.random.default_rng(1)
    for _ in range(count):
        radius = random.uniform(0.2, 8)
        reach = radius * random.choice([0.1, 1, 3])
        start, goal = (Pose(*(random.uniform(-1, 1, 3) * [reach, reach, 7]).tolist()) for _ in range(2))
        yield start, goal, radius


@pytest.mark.parametrize(
    ("goal", "length"),
    [
        (ORIGIN, 0),
        (Pose(-3.0, 0.0, 0.0), 3),
        (Pose(2.0, 2.0, math.pi / 2), math.pi),
        (Pose(0.0, 0.0, math.pi), math.tau),
    ],
)
def test_lengths_worked_out_by_hand(goal, length):
    assert shortest(ORIGIN, goal, 2.0).length == pytest.approx(length)


def test_degenerate_cases_have_their_true_length():
    with shared("data/reeds_shepp.csv").open() as file:
        rows = list(csv.reader(file))[1:]
    assert rows
    for *numbers, why in rows:
        x0, y0, h0, x1, y1, h1, radius, length = map(float, numbers)
        start, goal = Pose(x0, y0, h0), Pose(x1, y1, h1)
        curve = shortest(start, goal, radius)
        assert curve.length == pytest.approx(length, abs=1e-6), why
        assert miss(start, goal, curve.lengths, curve.curvatures) < 1e-6, why


def test_no_curve_is_longer_than_ompls():
    base = pytest.importorskip("ompl.base")
    for start, goal, radius in random_pairs(3000):
        space = base.ReedsSheppStateSpace(radius)
        states = space.allocState(), space.allocState()
        for state, pose in zip(states, (start, goal), strict=True):
            state.setXY(pose.x, pose.y)
            state.setYaw(pose.heading)
        assert shortest(start, goal, radius).length <= space.distance(*states) + 1e-9


def test_no_drive_of_five_arcs_beats_the_shortest_curve():
    random = np.random.default_rng(2)
    for _ in range(3000):
        lengths, goal = random.uniform(-2, 2, 5) * random.integers(0, 2, 5), ORIGIN
        for length in lengths:
            goal = goal.rolled(float(length), float(random.integers(-1, 2)))
        assert shortest(ORIGIN, goal, 1.0).length <= abs(lengths).sum() + 1e-6


def test_every_word_reaches_the_goal_and_the_shortest_is_among_them():
    words = new_words()
    for start, goal, radius in random_pairs(300):
        found = words[: all_words(start, goal, radius, words)]
        assert found["length"].min() == shortest(start, goal, radius).length
        for word in found:
            assert miss(start, goal, word["lengths"], word["curvatures"]) < 1e-7
            assert word["length"] == pytest.approx(abs(word["lengths"]).sum())
            assert word["cusps"] == np.count_nonzero(np.diff(np.sign(word["lengths"][word["lengths"] != 0])))
