import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from tests.evaluation.helpers import ARCS, EPOCH, SHUFFLE, SITE, STRAIGHT, between, make_run, measured
from vitl.evaluation import evaluate
from vitl.model.pose import Pose
from vitl.model.profile import Antenna
from vitl.model.scene import Site, Slot

NORTH = {"start": Pose(3, 4, math.pi / 2)}


def assert_error(run, longitudinal, lateral, heading_deg, metres=0.008, degrees=0.15):
    assert run.reason is None
    assert run.final_error.parts[:2] == approx((longitudinal, lateral), abs=metres)
    assert run.final_error.heading_deg == approx(heading_deg, abs=degrees)


def test_ahead_left_and_counter_clockwise_are_positive(tmp_path):
    # Planned due north from (3, 4). It starts 10 cm west, points 1 degree west, and drives 6.2 m.
    start = Pose(2.9, 4, math.radians(91))
    run = measured(tmp_path, STRAIGHT, [(6.2, 0)], start=start, scene=NORTH, noise=0)
    assert_error(run, 0.1991, 0.2082, 1, metres=0.001, degrees=0.005)
    assert run.start_offset.parts == approx((0, 0.1, 1), abs=0.002)


def test_stopping_short_in_reverse_is_ahead_of_the_goal(tmp_path):
    assert_error(measured(tmp_path, [(-6, 0)], [(-5.7, 0)]), 0.3, 0, 0)


@pytest.mark.parametrize(
    ("lat", "lon", "bearing"), [(64, -21, 0), (-34, 151, 200), (-53, -71, 359.9), (0, 179.99999, 90)]
)
def test_any_site_and_antenna_give_the_same_error(tmp_path, lat, lon, bearing):
    site = Site(lat=lat, lon=lon, x_axis_bearing_deg=bearing)
    antenna = Antenna(x=2.1, y=-0.6, heading_offset_deg=90)
    assert_error(measured(tmp_path, ARCS, [*ARCS[:3], (-2.15, 0)], site=site, antenna=antenna), -0.15, 0, 0)


def test_a_track_beside_the_plan_is_never_aligned_to_it(tmp_path):
    run = measured(tmp_path, STRAIGHT, start=Pose(0, -1.5, 0))
    assert_error(run, 0, -1.5, 0)
    assert run.max_cross_track == approx(1.5, abs=0.025)


def test_the_number_needs_no_control_log(tmp_path):
    run = measured(tmp_path)
    for damage in (b"", b"t,x,y,heading,fix_time\n1,2\n\xff,inf,,,\n", bytes(range(256))):
        (tmp_path / "run/control.csv").write_bytes(damage)
        assert evaluate(tmp_path / "run").runs[0] == replace(run, odometry_error=None)
    (tmp_path / "run/control.csv").unlink()
    assert evaluate(tmp_path / "run").runs[0] == replace(run, odometry_error=None)


@pytest.mark.parametrize("site", [True, False])
@pytest.mark.parametrize("index", [0, 1, 12, 60, -25, -10, -2, -1])
def test_one_fix_two_metres_off_moves_nothing(tmp_path, index, site):
    def spoil(epochs):
        epochs[index].x += 1.2
        epochs[index].y += 1.6
        return epochs

    keys = {} if site else {"site": None}
    clean, spoilt = measured(tmp_path / "a", **keys), measured(tmp_path / "b", edit=spoil, **keys)
    assert math.dist(clean.final_error.parts[:2], spoilt.final_error.parts[:2]) < 0.005
    assert spoilt.max_cross_track == approx(clean.max_cross_track, abs=0.015)


@pytest.mark.parametrize(("wrong", "noisy"), [(-1, -3), (-3, -2), (-4, -2), (-2, -3)])
def test_a_wrong_fix_beside_a_noisy_one_does_not_end_the_standstill(tmp_path, wrong, noisy):
    def spoil(epochs):
        epochs[wrong].x += 2
        epochs[noisy].y += 0.04
        return epochs

    assert_error(measured(tmp_path, [(1, 0)], edit=spoil, noise=0), 0, 0, 0, metres=0.002)


def test_a_flipped_heading_moves_nothing(tmp_path):
    run = measured(
        tmp_path, STRAIGHT, edit=lambda e: between(6, 6.05, heading=3)(between(-1, -0.9, heading=3)(e))
    )
    assert_error(run, 0, 0, 0)
    assert run.max_cross_track < 0.03


def test_a_slow_creep_to_the_stop_is_not_averaged_in(tmp_path):
    def creep(epochs):  # 2 cm/s for the last 4 s before the rest
        end = epochs[-1]
        slow = [replace(end, t=end.t + i / 10, x=end.x + 0.002 * min(i, 40)) for i in range(1, 71)]
        return epochs + slow

    assert_error(measured(tmp_path, STRAIGHT, edit=creep, noise=0), 0.08, 0, 0, metres=0.002)


@pytest.mark.parametrize("site", [SITE, None])
def test_a_first_and_last_move_too_small_to_see(tmp_path, site):
    arcs = [(-0.02, 0), (0.02, 0), (-0.02, 0), (4, 0), (-0.02, 0), (0.04, 0), (-0.02, 0)]
    assert_error(measured(tmp_path, arcs, site=site, noise=0), 0, 0, 0, metres=0.002)


@pytest.mark.parametrize("rate", [1, 5, 25])
def test_other_rates_of_fixes(tmp_path, rate):
    assert_error(measured(tmp_path, SHUFFLE, rate=rate), 0, 0, 0, metres=0.02, degrees=0.4)


def test_a_run_over_midnight(tmp_path):
    run = measured(tmp_path, epoch=EPOCH - EPOCH % 86400 - 12)
    assert_error(run, 0, 0, 0)
    assert run.odometry_error.distance < 0.01


def test_without_a_site_the_first_standstill_is_the_start(tmp_path):
    scene = {"start": Pose(4e9, -3e8, 2.0)}
    run = measured(tmp_path, [(20, 0)], [(19.61, 0)], site=None, scene=scene, noise=0)
    assert_error(run, -0.39, 0, 0, metres=0.002)
    assert run.start_offset is None


def test_without_a_site_the_cost_of_the_first_heading_is_stated_and_counted(tmp_path):
    run = measured(tmp_path, [(20, 0)], site=None)
    # 0.2 degrees over the root of about 25 fixes, on an arm from the antenna at 1.2 m to the goal.
    assert run.anchor.heading_sigma_deg == approx(0.04, rel=0.5)
    assert run.anchor.cost_at_goal == approx(18.8 * math.radians(run.anchor.heading_sigma_deg), rel=0.01)
    assert run.uncertainty.lateral > run.anchor.cost_at_goal > 2 * run.uncertainty.longitudinal


@pytest.mark.parametrize("site", [True, False])
def test_the_uncertainty_covers_the_truth_as_often_as_it_claims(tmp_path, site):
    scores = []
    for seed in range(30):
        run = measured(tmp_path / str(seed), [(4, 0.1)], seed=seed, **({} if site else {"site": None}))
        scores += np.divide(run.final_error.parts, run.uncertainty.parts).tolist()
    assert 0.75 < np.sqrt(np.mean(np.square(scores))) < 1.2


@pytest.mark.parametrize("site", [True, False])
def test_one_antenna_gives_an_estimate_that_is_marked(tmp_path, site):
    run = measured(tmp_path, edit=between(0, 99, heading=None), **({} if site else {"site": None}))
    assert_error(run, 0, 0, 0, metres=0.03, degrees=0.3)
    assert run.heading_source == "estimate"
    assert run.uncertainty.heading_deg > 0.05


def test_a_heading_lost_at_the_end_is_estimated(tmp_path):
    run = measured(tmp_path, edit=between(-5, 99, heading=None))
    assert_error(run, 0, 0, 0, metres=0.012, degrees=0.3)
    assert run.heading_source == "estimate"


@pytest.mark.parametrize(("driven", "inside"), [(6.1, True), (6.2, False)])
def test_inside_the_slot_means_the_whole_body(tmp_path, driven, inside):
    # The front bumper is 3.86 m ahead of the axle, and the slot ends at 10 m.
    slot = Slot(((4.5, 1.3), (4.5, -1.3), (10, -1.3), (10, 1.3)), walls=False)
    make_run(tmp_path / "run", STRAIGHT, [(driven, 0)], scene={"slot": slot})
    assert evaluate(tmp_path).runs[0].inside_slot is inside
