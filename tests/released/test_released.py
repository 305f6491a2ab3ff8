"""What was released keeps working. Mend the product, never these files."""

import csv
import json
import shutil

import pytest

from tests.released.surface import FORMAT_1, flags, json_keys, pinned, python_names
from vitl.evaluation import evaluate
from vitl.model.errors import BadInput
from vitl.model.plan_file import load_plan
from vitl.model.pose import Pose
from vitl.model.profile_file import load_profile
from vitl.model.run import load_record
from vitl.model.scene_file import load_scene
from vitl.rig import dry_run


def test_the_commands_and_flags_are_those_that_are_pinned():
    assert set(flags()) == pinned("flag ")


def test_the_public_python_names_and_arguments_are_those_that_are_pinned():
    assert set(python_names()) == pinned("python ")


def test_no_json_key_has_gone(tmp_path):
    assert pinned("json ") and pinned("json ") - set(json_keys(tmp_path)) == set()


def test_a_scene_and_a_profile_of_format_1_open():
    scene, profile = load_scene(FORMAT_1 / "scene.toml"), load_profile(FORMAT_1 / "vehicle.toml")
    assert scene.profile == profile
    assert [obstacle.kind for obstacle in scene.obstacles] == ["polygon", "polygon", "circle", "line"]
    assert (scene.slot.enter, scene.site.x_axis_bearing_deg, scene.area.x) == ("forward", 40, (-4, 12))
    assert (profile.wheelbase, profile.limits.speed, profile.antenna.y) == (2.6, 0.9, -0.3)
    assert (profile.dynamics.accel_delay, profile.bus.mode, profile.gnss.quality) == (0.26, "accel", "fixed")


def test_a_plan_of_format_1_opens_whole_and_is_driven():
    plan, written = load_plan(FORMAT_1 / "plan.json"), json.loads((FORMAT_1 / "plan.json").read_text())
    assert plan.path.x.tolist() == written["path"]["x"]
    assert plan.scene.profile == load_profile(FORMAT_1 / "vehicle.toml")
    assert dry_run(plan, None).record.outcome == "completed"


def test_a_run_of_format_1_gives_the_error_that_the_simulator_knew():
    with (FORMAT_1 / "run/sim_truth.csv").open() as file:
        *_, last = csv.DictReader(file)
    end = Pose(float(last["x"]), float(last["y"]), float(last["heading"]))
    truth = end.seen_from(load_plan(FORMAT_1 / "run/plan.json").goal)
    (run,) = evaluate(FORMAT_1 / "run").runs
    assert (run.outcome, run.simulated, run.inside_slot) == ("completed", True, True)
    assert (run.final_error.longitudinal, run.final_error.lateral) == pytest.approx(truth[:2], abs=0.01)


def test_a_run_of_a_newer_format_is_refused_by_name(tmp_path):
    record = shutil.copytree(FORMAT_1 / "run", tmp_path / "run") / "run.json"
    record.write_text(json.dumps({**json.loads(record.read_text()), "format": 2, "novelty": 1}))
    with pytest.raises(BadInput, match=r"run\.json: format 2 is newer"):
        load_record(record.parent)
