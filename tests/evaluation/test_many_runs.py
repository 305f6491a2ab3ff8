import json
import shutil
from pathlib import Path

import pytest
from pytest import approx

from tests.evaluation.helpers import STRAIGHT, between, make_run, rewrite_record
from vitl.evaluation import evaluate
from vitl.evaluation.folders import find_runs
from vitl.model.errors import BadInput


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    runs = tmp_path_factory.mktemp("three")
    for name, length in ("run-1", 6.01), ("run-2", 6.03), ("run-10", 5.93):
        make_run(runs / name, STRAIGHT, [(length, 0)], noise=0)
    (runs / "README.md").write_text("Runs land here.")
    (runs / "pictures").mkdir()
    return runs


@pytest.fixture
def runs(three, tmp_path):
    return shutil.copytree(three, tmp_path / "runs")


def test_mean_spread_and_worst(three):
    (group,) = evaluate(three).summary
    figures = group.mean.longitudinal, group.spread.longitudinal, group.worst.longitudinal
    assert figures == approx((-0.01, 0.0529, -0.07), abs=0.0005)


def test_a_star_a_parent_folder_and_a_list_name_the_same_runs(three):
    wanted = [three / name for name in ("run-1", "run-2", "run-10")]
    assert find_runs([three / "*"]) == find_runs([three]) == wanted
    assert find_runs([*wanted, three / "README.md", three / "run-1/run.json", three / "run-?"]) == wanted


def test_a_name_with_brackets_is_no_pattern(runs):
    odd = (runs / "run-1").rename(runs / "bay[2]")
    assert find_runs([odd]) == [odd]


@pytest.mark.parametrize(
    "keys",
    [
        {"simulated": False},
        {"outcome": "aborted"},
        {"options": {"controller": "paper"}},
        {"options": {"feedback": "gnss"}},
    ],
)
def test_runs_of_different_kinds_are_never_pooled(runs, keys):
    rewrite_record(runs / "run-10", **keys)
    first, second = evaluate(runs).summary
    assert (first.mean.longitudinal, second.mean.longitudinal) == approx((0.02, -0.07), abs=0.001)
    assert second.spread is None


def test_plans_are_told_apart_by_their_path_and_not_by_their_name_or_timing(runs):
    make_run(runs / "run-11", [(5, 0)])
    plan = runs / "run-2/plan.json"
    plan.write_text(json.dumps({**json.loads(plan.read_text()), "timing": {"first_path": 1, "total": 2}}))
    assert [len(group.runs) for group in evaluate(runs).summary] == [3, 1]


def test_a_withheld_run_counts_in_no_statistic(runs):
    make_run(runs / "run-11", STRAIGHT, edit=between(5, 99, quality=0))
    (group,) = evaluate(runs).summary
    assert (len(group.runs), group.measured) == (4, 3)
    assert group.mean.longitudinal == approx(-0.01, abs=0.001)


@pytest.mark.parametrize(
    ("limits", "passes"),
    [
        ({}, [None] * 3),
        ({"max_error": 0.05}, [True, True, False]),
        ({"max_error": 0.08, "max_heading_deg": 0.5}, [True] * 3),
    ],
)
def test_limits_judge_each_run(three, limits, passes):
    table = evaluate(three, **limits).as_json()
    assert [run["passed"] for run in table["runs"]] == passes
    assert table["passed"] is passes[-1]


def test_the_heading_limit_holds_either_way(tmp_path):
    make_run(tmp_path / "run", STRAIGHT, [(5, 0), (1, -0.02)])  # -1.15 degrees
    assert evaluate(tmp_path, max_heading_deg=1).passed is False
    assert evaluate(tmp_path, max_heading_deg=1.3).passed is True


@pytest.mark.parametrize("keys", [{"max_error": -1}, {"max_heading_deg": float("nan")}, {"quality": "flaot"}])
def test_a_senseless_option_is_refused(three, keys):
    with pytest.raises(BadInput, match=r"--max|--quality"):
        evaluate(three, **keys)


@pytest.mark.parametrize("name", ["run.json", "plan.json", "gnss.nmea"])
@pytest.mark.parametrize("damage", [None, b"", b'{"format": 1', bytes(range(256)), b"[]", "folder"])
def test_a_damaged_run_hides_no_other_and_never_passes(runs, name, damage):
    path = runs / "run-2" / name
    path.unlink()
    if damage is not None:
        path.mkdir() if damage == "folder" else path.write_bytes(damage)
    evaluation = evaluate(runs, max_error=1)
    assert [run.final_error is not None for run in evaluation.runs] == [True, False, True]
    assert name in evaluation.runs[1].reason
    assert evaluation.passed is False


def test_a_newer_format_is_refused_by_name(runs):
    rewrite_record(runs / "run-2", format=2, lidar=True)
    first, newer, _ = evaluate(runs).runs
    assert first.final_error
    assert newer.outcome == "unreadable"
    assert f"{Path('run-2/run.json')}: format 2 is newer" in newer.reason
    with pytest.raises(BadInput, match="format 2 is newer"):
        evaluate(runs / "run-2")


def test_a_mistyped_run_cannot_pass_unseen(three):
    evaluation = evaluate([three / "run-1", three / "run-3"], max_error=1)
    assert "no such run" in evaluation.runs[1].reason
    assert evaluation.passed is False


@pytest.mark.parametrize("name", ["pictures", "README.md", "nothing*"])
def test_no_run_at_all_is_bad_input(three, name):
    with pytest.raises(BadInput, match=r"no (such )?run"):
        evaluate(three / name)


def test_progress_is_told_once_a_run(three):
    calls = []
    evaluate(three, on_run=lambda: calls.append(1))
    assert len(calls) == 3
