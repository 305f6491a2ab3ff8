import math

import numpy as np
import pytest

from tests.gnss.helpers import ANTENNA, drive
from vitl.gnss.single_antenna import estimate_heading
from vitl.gnss.standstill import COVERAGE_95, NoHeading
from vitl.model.pose import wrap

PARKING = [(6, 0), (3, 0.2), (-5, -0.2), (-2.5, 0)]


@pytest.mark.parametrize("arcs", [[(5, 0)], [(-5, 0)], [(-6, 0.2)], PARKING, [(45, 0.2), (-3, 0)]])
def test_the_heading_is_found_at_every_fix_forward_in_reverse_and_at_rest(arcs):
    rng = np.random.default_rng(1)
    times, track, odometry, truth = drive(rng, arcs, scale=1.02, drift=math.radians(0.1), lag=0.08)
    odometry[:, 2] = wrap(odometry[:, 2])
    estimate = estimate_heading(times, track, odometry, ANTENNA)
    assert np.abs(wrap(estimate.heading - truth)).max() < math.radians(0.5)
    assert estimate.sigma.max() < math.radians(0.3)


@pytest.mark.parametrize("memory", [0, 10])
def test_the_uncertainty_covers_the_truth_also_where_the_noise_is_correlated(memory):
    rng, scores = np.random.default_rng(3), []
    for _ in range(60):
        times, track, odometry, truth = drive(rng, [(-5, 0.2)], drift=rng.normal(0, 0.002), memory=memory)
        estimate = estimate_heading(times, track, odometry, ANTENNA)
        scores.append(abs(wrap(estimate.heading[-1] - truth[-1])) / estimate.sigma[-1])
    assert np.mean(np.array(scores) <= COVERAGE_95) >= 0.9
    assert np.median(scores) > 0.3


def test_outliers_gaps_and_repeated_times_do_no_harm():
    times, track, odometry, truth = drive(np.random.default_rng(1), PARKING)
    track[-40] += 2
    track[100:120] = math.nan
    times[50] = times[49]
    estimate = estimate_heading(times, track, odometry, ANTENNA)
    assert np.isnan(estimate.heading[100:120]).all()
    assert abs(wrap(estimate.heading[-1] - truth[-1])) < math.radians(0.2)


def test_a_car_that_hardly_moved_has_no_heading():
    with pytest.raises(NoHeading, match="travel"):
        estimate_heading(*drive(np.random.default_rng(1), [(0.3, 0)])[:3], ANTENNA)


def test_odometry_that_does_not_fit_the_track_gives_no_heading():
    times, track, odometry, _ = drive(np.random.default_rng(1), [(5, 0)])
    with pytest.raises(NoHeading, match="does not match"):
        estimate_heading(times, track[:1] + 0 * track, odometry, ANTENNA)
