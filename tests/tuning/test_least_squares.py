import numpy as np
from pytest import approx

from vitl.tuning.least_squares import Unknown, fit
from vitl.tuning.whitening import Whitener

LOOSE = Unknown(0, 100)


def mean_of(stretches, **more):
    return fit(lambda values: [each - values["mean"] for each in stretches], {"mean": LOOSE, **more})


def test_white_noise_gives_the_textbook_uncertainty():
    data = np.random.default_rng(1).normal(5, 3, (100, 25))
    result = mean_of(data)
    assert result.values["mean"] == approx(data.mean(), abs=1e-3)
    assert result.sigmas["mean"] == approx(3 / 50, rel=0.15)


def test_errors_that_a_stretch_shares_count_once():
    data = np.random.default_rng(1).normal(0, 1, (100, 1)).repeat(25, axis=1)
    assert mean_of(data).sigmas["mean"] == approx(1 / 10, rel=0.2)


def test_a_wild_stretch_is_left_out():
    data = np.random.default_rng(1).normal(2, 1, (10, 25))
    data[3] += 50
    result = mean_of(data)
    assert 3 not in result.kept
    assert result.values["mean"] == approx(2, abs=0.2)


def test_what_the_data_cannot_tell_keeps_its_start_and_its_spread():
    result = mean_of(np.ones((3, 20)), other=Unknown(7, 0.5))
    assert (result.values["other"], result.sigmas["other"]) == approx((7, 0.5))


def test_an_unknown_stays_at_its_bound_while_the_others_move():
    x = np.linspace(0, 1, 50)
    unknowns = {"slope": Unknown(1, 100, least=0), "level": LOOSE}
    result = fit(lambda values: [100 * (3 - x - values["slope"] * x - values["level"])], unknowns)
    assert result.values == approx({"slope": 0, "level": 2.5}, abs=1e-3)


def test_the_whitener_turns_a_wandering_pull_and_noise_into_unit_white_noise():
    random, t = np.random.default_rng(1), np.arange(150) * 0.02
    pulls = random.multivariate_normal(0 * t, 0.1**2 * np.exp(-np.abs(t[:, None] - t) / 2), 60)
    misfits = list(np.cumsum(pulls, axis=1) * 0.02 + random.normal(0, 0.004, pulls.shape))
    whiteners = {pull: Whitener([t] * 60, pull, 0.004) for pull in (0.05, 0.1, 0.2)}
    news = np.array(whiteners[0.1].whiten(misfits))[:, 2:]
    assert news.std() == approx(1, abs=0.03)
    assert np.mean(news[:, 1:] * news[:, :-1]) == approx(0, abs=0.03)
    assert min(whiteners, key=lambda pull: whiteners[pull].surprise(misfits, range(60))) == 0.1
