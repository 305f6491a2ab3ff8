import json
import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from PIL import Image

from tests.support import shared, vitl
from vitl.model.scene_file import example_path, examples

HOSTILE = r"[bold]$x^ <script> =1+1 ../ \u001b[2J é 駐"
OPEN_GROUND = f"""\
name = "{HOSTILE}"
vehicle = "zoe"
start = {{ x = 0, y = 0 }}
goal = {{ x = 6, y = 1 }}
[[obstacle]]
name = "{HOSTILE}"
circle = {{ x = 3, y = 5, radius = 0.5 }}
"""
BLOCKED = OPEN_GROUND.replace("x = 3, y = 5", "x = 7, y = 1")


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_in_an_empty_folder_an_example_is_planned_and_named(tmp_path):
    result = vitl("plan", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert 'example "perpendicular"' in result.stderr
    assert sorted(files(tmp_path)) == ["plan.json", "plan.png"]
    assert "\x1b" not in result.stdout + result.stderr


@pytest.mark.parametrize("planner", ["best", "paper"])
@pytest.mark.parametrize("name", examples())
def test_each_example_passes_the_outside_check_at_the_default_margin(tmp_path, name, planner):
    judge = [sys.executable, shared("tools/check-plan"), example_path(name), "plan.json", "0.1"]
    result = vitl("plan", name, "--planner", planner, "--no-plot", "--json", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    verdict = json.loads(subprocess.run(judge, cwd=tmp_path, capture_output=True).stdout)
    assert verdict["faults"] == []
    assert json.loads(result.stdout)["direction_changes"] == verdict["direction_changes"]
    if changes := {"perpendicular": 1, "parallel": 4}.get(name):
        assert verdict["direction_changes"] == changes


def test_a_preview_draws_the_scene_and_plans_nothing(tmp_path):
    (tmp_path / "scene.toml").write_text(BLOCKED, encoding="utf-8")
    result = vitl("plan", "--preview", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert sorted(files(tmp_path)) == ["preview.png", "scene.toml"]
    assert "Warning" not in result.stderr


def test_names_stay_text_in_the_terminal_a_vector_picture_and_the_animation(tmp_path):
    (tmp_path / "scene.toml").write_text(OPEN_GROUND, encoding="utf-8")
    result = vitl("plan", "--plot", "plan.svg", "--animate", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert r"[bold]$x^ <script> =1+1 ../ \x1b[2J é" in result.stdout
    assert not [node for node in ElementTree.parse(tmp_path / "plan.svg").iter() if "script" in node.tag]
    assert Image.open(tmp_path / "plan.gif").n_frames > 30


def test_a_name_is_printed_on_a_terminal_that_knows_only_ascii(tmp_path):
    (tmp_path / "scene.toml").write_text(OPEN_GROUND, encoding="utf-8")
    result = vitl("plan", "--no-plot", cwd=tmp_path, env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert (result.returncode, r"\xe9" in result.stdout) == (0, True)


def test_a_failure_is_drawn_and_leaves_the_earlier_plan_and_its_picture(tmp_path):
    (tmp_path / "scene.toml").write_text(BLOCKED, encoding="utf-8")
    for name in ("plan.json", "plan.pdf"):
        (tmp_path / name).write_text("earlier")
    result = vitl("plan", "--plot", "plan.pdf", cwd=tmp_path)
    after = files(tmp_path)
    assert (result.returncode, after["plan.json"], after["plan.pdf"]) == (1, b"earlier", b"earlier")
    assert after["plan-failed.pdf"].startswith(b"%PDF")
    assert "[bold]$x^" in result.stderr and "still holds the earlier plan" in result.stderr


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--margin", "-1"], "--margin: must be greater than or equal to 0"),
        (["--margin", "nan"], "--margin"),
        (["--steer-reserve", "10"], "--steer-reserve"),
        (["-o", "scene.toml"], "ends in .json"),
        (["--plot", "scene.toml"], ".png, .svg or .pdf"),
        (["--preview", "--animate"], "Leave one out"),
        (["--planner", "paper", "--plot", "scene.toml/plan.png"], "cannot be written"),
        (["--no-goal-zone"], "--planner paper"),
        (["--vehicle", "svu"], "Did you mean suv?"),
        (["missing.toml"], "missing.toml: no such file"),
    ],
)
def test_a_wrong_flag_exits_2_and_changes_no_file(tmp_path, flags, words):
    (tmp_path / "scene.toml").write_text(OPEN_GROUND, encoding="utf-8")
    before = files(tmp_path)
    result = vitl("plan", *flags, cwd=tmp_path)
    assert (result.returncode, result.stdout, files(tmp_path)) == (2, "", before)
    assert words in result.stderr


def test_a_name_cannot_add_a_line_to_the_output(tmp_path):
    (tmp_path / "scene.toml").write_text(OPEN_GROUND.replace("=1+1", r"\nWrote"), encoding="utf-8")
    assert len(vitl("plan", "--preview", cwd=tmp_path).stdout.splitlines()) == 2
