import json
import math
from dataclasses import replace

import numpy as np
import pytest

from tests.model.helpers import PROFILE, SAVED_AS, refusal, written
from tests.support import plan_of_arcs
from vitl.model.plan import PlanOptions
from vitl.model.plan_file import load_plan, save_plan
from vitl.model.pose import Pose
from vitl.model.profile_file import load_profile


@pytest.fixture
def plan(tmp_path):
    profile = load_profile(written(tmp_path, "car.toml", PROFILE))
    plan = plan_of_arcs([(2.02, 0), (-1.5, 0.2)], profile, start=Pose(3, -4, 3.0))
    return replace(plan, options=PlanOptions(seed=7, margin=0.2), notes=("tight",))


@pytest.fixture
def table(tmp_path, plan):
    save_plan(plan, tmp_path / "plan.json")
    return json.loads((tmp_path / "plan.json").read_text())


def assert_same(read, plan):
    for column, values in vars(plan.path).items():
        np.testing.assert_allclose(getattr(read.path, column), values, atol=1e-12)
    assert (read.options, read.notes, read.scene.profile) == (plan.options, plan.notes, plan.scene.profile)


def test_the_file_has_the_keys_that_outside_scripts_read(table):
    assert (table["format"], table["seed"], table["direction_changes"]) == (1, 7, 1)
    assert table["length"] == pytest.approx(3.52)
    assert list(table["vehicle"]) == ["width", "front", "rear", "wheelbase", "max_steer_deg"]
    path = table["path"]
    assert list(path) == ["s", "x", "y", "heading", "curvature", "direction"]
    assert max(np.diff(path["s"])) <= 0.05 + 1e-12
    assert path["s"][path["direction"].index(-1)] == pytest.approx(2.02)


@pytest.mark.parametrize("saved_as", SAVED_AS)
def test_a_plan_stands_alone_however_it_was_saved_again(tmp_path, plan, table, saved_as):
    (tmp_path / "car.toml").unlink()
    text = json.dumps(table, indent=1, ensure_ascii=False)
    assert_same(load_plan(written(tmp_path, "p.json", SAVED_AS[saved_as](text))), plan)


@pytest.mark.parametrize(
    "respell",
    [
        lambda path: {key.upper(): column for key, column in path.items()},
        lambda path: {key: [str(value) for value in column] for key, column in path.items()},
        lambda path: {**path, "heading": [value % math.tau + math.tau for value in path["heading"]]},
        lambda path: {**path, "heading": [math.remainder(value, math.tau) for value in path["heading"]]},
    ],
    ids=["capitals", "quoted", "past a full turn", "wrapped"],
)
def test_other_spellings_give_the_same_path(tmp_path, plan, table, respell):
    text = json.dumps({**table, "path": respell(table["path"])})
    assert_same(load_plan(written(tmp_path, "p.json", text)), plan)


def test_a_path_of_length_zero_is_a_plan(tmp_path):
    save_plan(plan_of_arcs([]), tmp_path / "p.json")
    read = load_plan(tmp_path / "p.json")
    assert (read.length, read.direction_changes) == (0, 0)


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("x", 50, "x and y jump"),
        ("y", math.nan, "path.y[11]: must be a finite number"),
        ("y", None, "path.y[11]"),
        ("s", 0, "s steps back"),
        ("direction", 0, "neither 1 nor -1 at sample 11"),
        ("direction", -1, "do not follow heading and direction"),
        ("curvature", 0.2, "heading does not follow curvature"),
    ],
)
def test_a_path_with_one_wrong_value_is_never_driven(tmp_path, table, column, value, words):
    table["path"][column][10] = value
    assert words in refusal(load_plan, written(tmp_path, "p.json", json.dumps(table)))


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda table: table.update(format=2, novelty=1), "format 2 is newer"),
        (lambda table: table.pop("path"), "path: is missing"),
        (lambda table: table["path"]["x"].pop(), "differ in length"),
        (
            lambda table: [column.pop() for column in table["path"].values()],
            "does not end at the scene's goal",
        ),
        (lambda table: table["scene"]["start"].update(x=0), "does not begin at the scene's start"),
        (lambda table: table["vehicle"].update(width=2.2), "vehicle: differs"),
        (lambda table: table["profile"].update(max_steer_deg=20), "turns tighter than the car can"),
    ],
)
def test_a_plan_that_contradicts_itself_is_refused(tmp_path, table, damage, words):
    damage(table)
    assert words in refusal(load_plan, written(tmp_path, "p.json", json.dumps(table)))


@pytest.mark.parametrize(
    ("text", "words"),
    [('{"format": 1, "pa', "not valid JSON"), ("[1]", "no JSON object"), ('{"a": 1, "a": 2}', "twice")],
)
def test_what_is_no_plan_is_refused(tmp_path, text, words):
    assert words in refusal(load_plan, written(tmp_path, "p.json", text))
