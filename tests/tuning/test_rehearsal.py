import json
import math
import multiprocessing
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from typer.testing import CliRunner

from tests.sim.helpers import SUV
from tests.support import plan_of_arcs
from vitl.cli.main import app
from vitl.model.errors import BadInput
from vitl.model.plan import PlanOptions
from vitl.model.plan_file import save_plan
from vitl.model.profile import Dynamics
from vitl.model.run import RunOptions
from vitl.model.scene import Obstacle
from vitl.rig import Cause
from vitl.tuning import rehearse
from vitl.tuning.rehearsal import straying
from vitl.tuning.summaries import rehearsal_summary

SHORT_COUNTING = RunOptions(sim={"wheel_scale": "0.95"})  # the car overshoots 2 m by 10.5 cm


def towards_a_wall(gap):
    """Two metres ahead, to end `gap` from a wall."""
    x = 2 + SUV.front + gap
    plan = plan_of_arcs([(2, 0)], obstacles=(Obstacle("line", ((x, -3), (x, 3)), label="[bold]$x^ wall"),))
    return replace(plan, options=PlanOptions(margin=gap), clearance=gap)


def invoke(plan, tmp_path, *flags):
    save_plan(plan, tmp_path / "plan.json")
    return CliRunner().invoke(app, ["rehearse", str(tmp_path / "plan.json"), "--jobs", "1", *flags])


def test_the_result_is_the_same_on_any_number_of_cores():
    alone, shared = (rehearsal_summary(rehearse(towards_a_wall(0.1), 2, jobs=jobs)) for jobs in (1, 2))
    assert alone == shared
    assert (alone["passed"], alone["touch_share"], alone["nearest"]) == (True, 0, "[bold]$x^ wall")
    ahead = [drive["final_error"]["longitudinal"] for drive in alone["drives"]]
    assert ahead[0] != ahead[1]
    assert alone["min_clearance"] == approx(0.1 - max(ahead), abs=0.002)


def test_ctrl_c_drops_the_waiting_drives_and_leaves_no_worker():
    def interrupt():
        raise KeyboardInterrupt

    before = set(multiprocessing.active_children())
    with pytest.raises(KeyboardInterrupt) as held:  # its traceback keeps the frames alive, as at a real exit
        rehearse(plan_of_arcs([(1, 0)]), 200, jobs=2, on_drive=interrupt)
    assert held.traceback
    assert set(multiprocessing.active_children()) <= before


def test_cars_are_drawn_round_the_profile():
    """Round the nominal car, this profile would overshoot by 20 cm."""
    profile = SUV.model_copy(update={"dynamics": Dynamics(wheel_scale=1.1)})
    assert np.abs(rehearse(plan_of_arcs([(2, 0)]), 1, profile=profile).final_errors).max() < 0.04


def test_a_touch_that_the_supervisor_cannot_see_is_too_tight_and_the_advice_cures_it():
    rehearsal = rehearse(towards_a_wall(0.06), 1, options=SHORT_COUNTING)
    assert (rehearsal.drives[0].touched, rehearsal.drives[0].cause) == (True, None)
    assert (rehearsal.too_tight, rehearsal.passed) == (True, False)
    assert rehearsal.straying == approx(0.105, abs=0.015)
    assert rehearse(towards_a_wall(rehearsal.advised_margin), 1, options=SHORT_COUNTING).passed


def test_a_stop_for_an_obstacle_is_too_tight_though_nothing_was_touched():
    rehearsal = rehearse(replace(towards_a_wall(0.05), options=PlanOptions(margin=1)), 1)
    drive = rehearsal.drives[0]
    assert (drive.cause, drive.touched, rehearsal.too_tight) == (Cause.OBSTACLE, False, True)
    assert len(rehearsal.final_errors) == 0
    assert rehearsal.advised_margin == 1.05


def test_a_stop_for_another_reason_fails_but_asks_for_no_margin(tmp_path):
    result = invoke(towards_a_wall(0.1), tmp_path, "--cars", "1", "--sim", "fault=silence@0.5", "--no-plot")
    assert result.exit_code == 1
    assert "Stopped by the supervisor: 1 of 1" in result.stdout
    assert "--margin" not in result.stdout


def test_the_command_says_too_tight_draws_it_and_exits_1(tmp_path):
    result = invoke(towards_a_wall(0.06), tmp_path, "--cars", "1", "--sim", "wheel_scale=0.95")
    assert result.exit_code == 1
    assert "Touched anything: 1 of 1 (100%)" in result.stdout
    assert "0.0 cm, to [bold]$x^ wall" in result.stdout
    assert "too tight for this car: plan again with --margin 0.1" in result.stdout
    assert (tmp_path / "plan-rehearsal.png").read_bytes().startswith(b"\x89PNG")


def test_an_empty_scene_has_no_clearance(tmp_path):
    result = invoke(plan_of_arcs([(1, 0)]), tmp_path, "--cars", "1", "--json", "--no-plot")
    assert (result.exit_code, json.loads(result.stdout)["min_clearance"]) == (0, None)


def test_straying_is_that_of_the_worst_corner_and_ignores_timing():
    plan = plan_of_arcs([(3, 0.1), (-3, -0.1)])
    assert straying(plan, plan.path.poses) < 0.004
    line = plan_of_arcs([(3, 0)])
    assert straying(line, line.path.poses + np.array([0, 0.07, 0])) == approx(0.07, abs=1e-3)
    turned = line.path.poses[20:21] + np.array([0, 0, 0.01])
    assert straying(line, turned) == approx(0.01 * math.hypot(3.86, 0.99), abs=1e-3)


@pytest.mark.parametrize("keys", [{"cars": 0}, {"cars": 10**6}, {"jobs": 0}])
def test_senseless_counts_are_refused(keys):
    with pytest.raises(BadInput, match=next(iter(keys))):
        rehearse(plan_of_arcs([(1, 0)]), **keys)
