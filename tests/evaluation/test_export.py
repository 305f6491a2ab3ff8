import csv
import json
import math
import sys

import numpy as np
import pyproj
import pytest
from pytest import approx

from tests.evaluation.helpers import EPOCH, SITE, between, make_run
from vitl.evaluation.export import export_run
from vitl.model.errors import BadInput, VitlError
from vitl.model.pose import Pose

NORTH = Pose(0, 0, math.pi / 2)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Planned 4 m up the y axis and 2 m back; it goes 1.7 m back."""
    folder = tmp_path_factory.mktemp("export") / "bay"
    make_run(folder, [(4, 0), (-2, 0)], [(4, 0), (-1.7, 0)], noise=0, scene={"start": NORTH, "name": "=1+1"})
    return folder


def test_csv_read_back(run, tmp_path):
    (path,) = export_run(run, "CSV", tmp_path)
    with path.open(newline="") as file:
        first, *_, last = csv.DictReader(file)
    assert path.name == "bay-simulated.csv"
    assert float(first["t"]) == EPOCH
    figures = [float(last[key]) for key in ("x", "y", "heading", "plan_y", "plan_s")]
    assert figures == approx([0, 2.3, math.pi / 2, 2, 6], abs=0.001)
    assert (last["simulated"], last["scene"]) == ("true", "'=1+1")


def test_tum_track_and_plan_share_their_time_stamps(run, tmp_path):
    files = export_run(run, "tum", tmp_path / "out.tum")
    track, plan = (np.loadtxt(file, delimiter=" ") for file in files)
    assert [file.name for file in files] == ["out.tum", "out-plan.tum"]
    assert track[:, 0].tolist() == plan[:, 0].tolist()
    assert np.diff(track[:, 0]) == approx(0.1, abs=1e-5)
    assert track[-1, 1:] == approx([0, 2.3, 0, 0, 0, 0.5**0.5, 0.5**0.5], abs=0.001)
    assert (track - plan)[-1, 2] == approx(0.3, abs=0.001)
    assert (track - plan)[60, 1:] == approx(0, abs=0.001)


def test_the_bag_read_back_with_mcap(run, tmp_path):
    pytest.importorskip("rosbags")
    from mcap.reader import make_reader
    from mcap_ros2.decoder import DecoderFactory

    (path,) = export_run(run, "mcap", tmp_path)
    kinds, last = {}, {}
    with path.open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        for schema, channel, _, message in reader.iter_decoded_messages():
            kinds[channel.topic], last[channel.topic] = schema.name, message
        assert reader.get_header().profile == "ros2"
        assert reader.get_summary().statistics.message_start_time == int(EPOCH) * 10**9
    assert {kind.split("/")[0] for kind in kinds.values()} == {
        *("std_msgs", "nav_msgs", "geometry_msgs", "sensor_msgs", "tf2_msgs")
    }
    pose, fix = last["/vitl/pose"].pose, last["/vitl/fix"]
    assert (pose.position.y, pose.orientation.z) == approx((2.3, 0.5**0.5), abs=0.001)
    assert last["/tf"].transforms[0].transform.translation.y == pose.position.y
    goals = last["/vitl/plan"].poses[-1], last["/vitl/planned_pose"]
    assert [goal.pose.position.y for goal in goals] == approx([2, 2])
    _, _, metres = pyproj.Geod(ellps="WGS84").inv(SITE.lon, SITE.lat, fix.longitude, fix.latitude)
    assert metres == approx(2.3 + 1.2, abs=0.001)
    assert json.loads(last["/vitl/run"].data)["simulated"] is True


def test_a_bag_without_the_extra_says_what_to_install(run, tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, "vitl.evaluation.bag", raising=False)
    monkeypatch.setitem(sys.modules, "rosbags.rosbag2", None)
    with pytest.raises(BadInput, match=r"vitl\[ros\]"):
        export_run(run, "mcap", tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_killed_run_is_never_paired_with_the_goal(tmp_path):
    make_run(tmp_path / "run", [(6, 0)], [(2, 0)], outcome="incomplete", timing={})
    _, plan = export_run(tmp_path / "run", "tum", tmp_path)
    assert np.loadtxt(plan)[-1, 1] == approx(2, abs=0.03)


def test_a_run_with_no_fix_exports_nothing(tmp_path):
    make_run(tmp_path / "run", edit=between(0, 99, quality=0))
    with pytest.raises(VitlError, match=r"no track to export.*no fix"):
        export_run(tmp_path / "run", "csv", tmp_path)


def test_a_log_of_the_run_is_never_overwritten(run):
    with pytest.raises(BadInput, match="is a log of a run"):
        export_run(run, "csv", run / "control.csv")


@pytest.mark.parametrize(
    ("kind", "name", "words"), [("cvs", "a", "csv"), ("tum", "a.csv", "written as .tum")]
)
def test_a_wrong_format_is_refused(run, tmp_path, kind, name, words):
    with pytest.raises(BadInput, match=words):
        export_run(run, kind, tmp_path / name)
