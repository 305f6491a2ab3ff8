"""The evaluation of what the rig and the simulated car really write."""

import numpy as np
import pytest
from pytest import approx

from tests.evaluation.helpers import SITE, rewrite_record
from tests.evaluation.simulated import moved_by_a_wrong_fix, random_run, true_error
from tests.support import plan_of_arcs
from vitl.evaluation import evaluate
from vitl.model.run import RunOptions
from vitl.rig import dry_run


def drive(runs, arcs=((4, 0.1),), **sim):
    result = dry_run(plan_of_arcs(arcs, site=SITE), runs, options=RunOptions(sim=sim))
    (result.folder / "sim_truth.csv").unlink()
    return result, evaluate(result.folder).runs[0]


@pytest.mark.parametrize("seed", range(4))
def test_the_final_error_is_within_a_centimetre_of_the_truth(tmp_path, seed):
    folder, truth = random_run(tmp_path, seed)
    miss = evaluate(folder).runs[0].final_error.parts - truth
    assert np.hypot(*miss[:2]) < 0.01
    assert abs(miss[2]) < 0.2
    assert moved_by_a_wrong_fix(folder, 1 + 7 * seed) < 0.005


def test_wheels_that_read_two_percent_high_stop_the_car_39_cm_short_of_20_m(tmp_path):
    _, run = drive(tmp_path, [(20, 0)], wheel_scale="1.02")
    assert run.final_error.longitudinal == approx(20 / 1.02 - 20, abs=0.03)
    assert run.odometry_error.longitudinal == approx(20 - 20 / 1.02, abs=0.02)


def test_one_antenna(tmp_path):
    result, run = drive(tmp_path, [(4, 0.1), (-3, -0.1)], gnss_antennas="1", gnss_clock_offset="5000")
    assert run.heading_source == "estimate"
    assert (np.abs(run.final_error.parts - true_error(result)) < 3 * np.array(run.uncertainty.parts)).all()


@pytest.mark.parametrize(("fault", "words"), [("gnss_loss@2", "fix was lost"), ("gnss_jump@2", "jumps")])
def test_a_faulty_receiver_gives_no_number(tmp_path, fault, words):
    _, run = drive(tmp_path, fault=fault)
    assert (run.outcome, run.final_error) == ("completed", None)
    assert words in run.reason


def test_a_run_stopped_by_frozen_reports_is_measured_where_it_stands(tmp_path):
    result, run = drive(tmp_path, fault="frozen@2.5")
    assert run.outcome == "aborted"
    assert run.final_error.parts[:2] == approx(true_error(result)[:2], abs=0.01)


def test_the_simulated_receiver_marks_a_run_whatever_its_record_says(tmp_path):
    result, _ = drive(tmp_path, [(1, 0)])
    rewrite_record(result.folder, simulated=False)
    assert evaluate(result.folder).runs[0].simulated
