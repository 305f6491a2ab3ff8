import json

import pytest
from PIL import Image
from pytest import approx

from tests.evaluation.helpers import STRAIGHT, make_run, rewrite_record
from tests.support import vitl

NASTY = "[bold]$x^$ \x1b[2J\nPASS"


@pytest.fixture
def here(tmp_path):
    make_run(tmp_path / "runs/a", STRAIGHT, [(5.9, 0)], site=None, noise=0, scene={"name": NASTY})
    (tmp_path / "runs/README.md").write_text("Runs land here.")
    return tmp_path


def test_evaluate_expands_the_star_prints_a_table_and_draws(here):
    done = vitl("evaluate", "runs/*", "--details", cwd=here)
    assert (done.returncode, done.stderr) == (0, "")
    for words in r"[bold]$x^$ \x1b[2J PASS", "simulated", "-10.0", "cm at the goal", "odometry", "Wrote":
        assert words in done.stdout
    assert Image.open(here / "evaluation.png").width > 1000


def test_json_stands_alone_and_a_missed_limit_exits_1(here):
    make_run(here / "runs/b", STRAIGHT)
    rewrite_record(here / "runs/b", format=2)
    done = vitl("evaluate", "--json", "--max-error", 0.05, "--no-plot", cwd=here)
    run, newer = json.loads(done.stdout)["runs"]
    assert done.returncode == 1
    assert run["final_error"] == approx({"longitudinal": -0.1, "lateral": 0, "heading_deg": 0}, abs=0.002)
    assert run.keys() >= {"run", "simulated", "outcome", "inside_slot", "min_clearance", "max_cross_track"}
    assert newer["final_error"] is None
    assert "format 2 is newer" in done.stderr
    assert not (here / "evaluation.png").exists()


def test_a_picture_that_would_replace_a_plan_is_refused_before_any_work(here):
    done = vitl("evaluate", "runs", "--plot", "runs/a/plan.json", cwd=here)
    assert (done.returncode, done.stdout) == (2, "")
    assert ".png" in done.stderr


def test_a_default_picture_that_cannot_be_written_does_not_change_the_answer(here):
    (here / "evaluation.png").mkdir()
    done = vitl("evaluate", "--max-error", 0.2, cwd=here)
    assert done.returncode == 0
    assert "--no-plot" in done.stderr


def test_export_names_its_files(here):
    done = vitl("export", "runs/*", "--format", "tum", "-o", "out", "--json", cwd=here)
    assert [(here / name).exists() for name in json.loads(done.stdout)["files"]] == [True, True]
