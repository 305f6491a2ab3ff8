"""`vitl drive` as it is typed."""

import json
import subprocess
import sys
from dataclasses import replace
from unittest.mock import patch

import pytest
from typer.testing import CliRunner

from tests.rig.helpers import NUDGE, SITE, SUV, with_limits
from tests.support import ROOT, plan_of_arcs
from vitl.cli.main import app
from vitl.model.errors import BadInput
from vitl.model.plan_file import save_plan
from vitl.model.profile_file import load_profile, save_profile
from vitl.rig.preflight import profile_for

REAL = ("--interface", "virtual", "--channel", "none")


@pytest.fixture
def drive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_plan(plan_of_arcs(NUDGE), "plan.json")
    save_plan(plan_of_arcs(NUDGE, site=SITE), "site.json")
    return lambda *flags: CliRunner().invoke(app, ["drive", *flags], catch_exceptions=False)


def test_repeats_count_the_seed_up_on_the_same_car(drive):
    result = drive("--dry-run", "--repeat", "2", "--seed", "7", "--car", "0", "--runs", "out", "--json")
    runs = json.loads(result.stdout)["runs"]
    assert [(run["options"]["car"], run["options"]["seed"]) for run in runs] == [(0, 7), (0, 8)]
    assert result.exit_code == 0 and all(run["simulated"] and run["run"].startswith("out") for run in runs)


def test_an_aborted_run_exits_1_with_its_reason(drive):
    result = drive("--dry-run", "--controller", "PAPER", "--sim", "fault=corrupt@0.2")
    assert result.exit_code == 1 and "is corrupt" in result.stderr
    assert "simulated 1, seed 1  aborted" in result.stdout and "Next: vitl evaluate runs/" in result.stdout


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((), "either --dry-run"),
        (("--dry-run", *REAL), "either --dry-run"),
        (("--dry-run", "--gnss", "COM3"), "--gnss is for a real drive"),
        (("--dry-run", "--controller", "pid"), "--controller"),
        (("--dry-run", "--sim", "acel_delay=1"), "accel_delay"),
        (("--dry-run", "--vehicle", "zoe"), "made for another vehicle. This one has width 1.625, not 1.98"),
        (("--dry-run", "--replan"), r"no \[site\]"),
        (("--dry-run", "--runs", "plan.json"), "plan.json: cannot hold"),
        (("missing.json", "--dry-run"), "missing.json: no such file"),
        (REAL, "no terminal. Nothing was sent"),
        ((*REAL, "--yes", "--repeat", "2"), "armed on its own"),
        ((*REAL, "--yes", "--seed", "0"), "--seed is for a dry run"),
        ((*REAL, "--yes", "--feedback", "gnss"), "needs a live receiver"),
        (("site.json", *REAL, "--yes", "--replan"), "needs a live receiver"),
        ((*REAL, "--yes", "--runs", "plan.json/runs"), "cannot hold a run"),
    ],
)
def test_bad_input_is_refused_before_any_link_is_opened(drive, tmp_path, flags, words):
    with patch("vitl.rig.real.open_link") as open_link, pytest.raises(BadInput, match=words):
        drive(*flags)
    assert not open_link.called and not (tmp_path / "runs").exists()


def test_a_profile_that_changed_since_planning_is_a_warning(tmp_path):
    file = tmp_path / "car.toml"
    save_profile(SUV, file)
    plan = plan_of_arcs(NUDGE, load_profile(file))
    plan = replace(plan, scene=replace(plan.scene, profile_file=str(file)))
    assert profile_for(plan, None)[1] == ()
    save_profile(with_limits(speed=0.5), file)
    profile, (warning,) = profile_for(plan, None)
    assert profile.limits.speed == 1 and "--vehicle" in warning
    assert profile_for(plan, load_profile(file)) == (load_profile(file), ())


def test_driving_imports_neither_numba_nor_matplotlib(drive):
    script = """if True:
        import sys
        from vitl.cli.main import app
        app(["drive", "--dry-run"], standalone_mode=False)
        import tests.rig.test_vcan
        sys.exit(sorted({"numba", "matplotlib"} & set(sys.modules)) or 0)
    """
    assert subprocess.run([sys.executable, "-c", script], env={"PYTHONPATH": str(ROOT)}).returncode == 0
