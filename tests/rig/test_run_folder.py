import json
import shutil
import threading
import time
from dataclasses import replace
from datetime import datetime
from unittest.mock import patch

import can
import pytest

from tests.rig.helpers import NUDGE, SITE, SUV, rows_of, signed_wheels
from tests.support import plan_of_arcs
from vitl.bus.frames import Frame
from vitl.bus.logs import CandumpLog
from vitl.bus.wiring import Wiring
from vitl.model.errors import BadInput
from vitl.model.plan_file import load_plan
from vitl.model.run import ControlRow, RunOptions, RunRecord, load_record
from vitl.rig import dry_run
from vitl.rig.recorder import MAX_BACKLOG, BackgroundRecorder, Recorder

PLAN = plan_of_arcs(NUDGE)
LOGS = "can.log", "control.csv", "gnss.nmea", "sim_truth.csv", "plan.json"
RECORD = RunRecord(
    simulated=True, started=datetime(2025, 1, 2, 3, 4, 5).isoformat(), epoch=0, antenna=SUV.antenna,
    options=RunOptions(), profile=SUV,
)  # fmt: skip


def recorder(runs, kind=Recorder, plan=PLAN):
    return kind(runs, plan, RECORD, Wiring.of(SUV))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return dry_run(PLAN, tmp_path_factory.mktemp("runs")).folder


def test_a_run_has_the_files_and_keys_of_the_format(folder):
    record = json.loads((folder / "run.json").read_text())
    assert {path.name for path in folder.iterdir()} == {"run.json", *LOGS}
    assert (record["format"], record["simulated"], record["outcome"]) == (1, True, "completed")
    assert record["reason"] is None and record["site"] is None and record["antenna"]["x"] == 1.2
    assert record["timing"]["rate_hz"] == 50 and record["versions"]["vitl"]
    assert load_plan(folder / "plan.json").length == pytest.approx(0.5)


def test_the_logs_have_every_tick_and_every_frame(folder):
    rows, record = rows_of(folder), load_record(folder)
    frames = list(can.LogReader(folder / "can.log"))
    assert tuple(rows[0]) == ControlRow._fields
    assert len(frames) == 3 * len(rows) == 3 * record.timing["ticks"]
    assert frames[-1].timestamp - record.epoch == pytest.approx(float(rows[-1]["t"]), abs=1e-5)
    assert list(dict.fromkeys(row["phase"] for row in rows)) == ["rest", "drive", "hold"]
    moving = [float(row["t"]) for row in rows if abs(float(row["speed"])) >= 0.02]
    assert (record.timing["first_motion"], record.timing["last_motion"]) == (moving[0], moving[-1])


def test_the_same_seed_gives_the_same_bytes_and_another_does_not(folder, tmp_path):
    same, other = (dry_run(PLAN, tmp_path, options=RunOptions(seed=seed)).folder for seed in (1, 2))
    assert all((same / name).read_bytes() == (folder / name).read_bytes() for name in LOGS)
    assert all((other / name).read_bytes() != (folder / name).read_bytes() for name in LOGS[:4])


def test_two_drives_in_one_second_get_two_folders(tmp_path):
    recorders = [recorder(tmp_path) for _ in range(2)]
    for each in recorders:
        each.close()
    assert [each.folder.name for each in recorders] == ["20250102-030405-arcs", "20250102-030405-arcs-2"]
    assert load_record(recorders[0].folder).outcome == "incomplete"


def test_a_scenes_name_cannot_lead_out_of_the_folder(tmp_path):
    named = recorder(tmp_path, plan=replace(PLAN, scene=replace(PLAN.scene, name="../[b]Stání\x1b")))
    named.close()
    assert named.folder == tmp_path / "20250102-030405-b-stani"


def test_a_run_on_a_users_dbc_stands_alone(tmp_path):
    profile = signed_wheels(tmp_path)
    folder = dry_run(plan_of_arcs(NUDGE, profile, site=SITE), tmp_path / "runs").folder
    original = (tmp_path / "signed.dbc").read_bytes()
    (tmp_path / "signed.dbc").unlink()
    moved = shutil.move(folder, tmp_path / "elsewhere")
    for stored in (load_record(moved).profile, load_plan(moved / "plan.json").scene.profile):
        assert Wiring.of(stored).dbc_path == moved / "vehicle.dbc"
    assert (moved / "vehicle.dbc").read_bytes() == original
    assert load_record(moved).site == SITE


def test_a_folder_that_cannot_be_filled_is_refused_and_removed(tmp_path):
    with (
        patch("vitl.rig.recorder.open_log", side_effect=OSError(28, "No space left on device")),
        pytest.raises(BadInput, match=r"No space left on device.*--runs"),
    ):
        recorder(tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_stalled_disk_blocks_no_tick_and_becomes_a_fault_at_a_bounded_backlog(tmp_path):
    stalled, written, background = threading.Event(), [], recorder(tmp_path, BackgroundRecorder)
    with patch.object(CandumpLog, "write", lambda *_: (stalled.wait(60), written.append(time.time()))):
        for _ in range(3 * MAX_BACKLOG):
            background.tick(0.0, [Frame(1, b"")], None)
        assert "stalled" in background.fault and not written
        background.save(RECORD.model_copy(update={"outcome": "aborted"}))
        stalled.set()
        background.close()
    assert MAX_BACKLOG <= len(written) <= MAX_BACKLOG + 1
    assert load_record(background.folder).outcome == "aborted"
