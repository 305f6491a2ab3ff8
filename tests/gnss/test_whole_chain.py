"""Caster, receiver on a pty, `vitl sim`, `vitl drive` and `vitl evaluate`, each in a process of its own."""

import csv
import json
import math
import re
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest

from tests.gnss.devices import STATION_FRAMES, gnssserver
from tests.gnss.helpers import SITE, hdt, log_at, until
from tests.support import plan_of_arcs, vitl
from vitl.gnss.nmea import NmeaReader, stream_fixes
from vitl.model.plan_file import save_plan

pytestmark = [pytest.mark.realtime, pytest.mark.skipif(sys.platform == "win32", reason="needs a pty")]
PATIENCE = 90  # s


@contextmanager
def running(*arguments, cwd):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-m", "vitl", *arguments], cwd=cwd, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def simulated_car(folder, arcs):
    """Yields its process, its receiver's port, and the command that drives it."""
    save_plan(plan_of_arcs(arcs, site=SITE), folder / "plan.json")
    with running("sim", "--json", "--save-corrections", "received.rtcm", cwd=folder) as sim:
        ports = json.loads("".join(iter(lambda: sim.stdout.readline() or "}\n", "}\n")) + "}")
        yield (
            sim,
            ports["gnss"],
            ["drive", "--yes", "--interface", ports["interface"], "--channel", ports["channel"]],
        )


def ticks(folder):
    logs = list(folder.glob("runs/*/control.csv"))
    return list(csv.DictReader(logs[0].read_text().split("\n")[:-1])) if logs else []


def evaluated(folder):
    [run] = folder.glob("runs/*")
    return run, json.loads(vitl("evaluate", run, "--json", cwd=folder).stdout)["runs"][0]


def test_corrections_arrive_byte_for_byte_and_a_killed_caster_disturbs_neither_loop_nor_log(tmp_path):
    corrections = b"".join(STATION_FRAMES)
    with (
        gnssserver() as (caster, url, feed),
        simulated_car(tmp_path, [(3, 0.1)]) as (sim, port, command),
        running(*command, "--gnss", port, "--ntrip", url, cwd=tmp_path) as drive,
    ):
        until(lambda: ticks(tmp_path) or drive.poll() is not None, PATIENCE)
        feed.sendall(corrections)
        until(lambda: drive.poll() is not None or any(float(row["speed"]) > 0.2 for row in ticks(tmp_path)))
        caster.kill()
        killed_at = len(ticks(tmp_path))
        said = "".join(drive.communicate(timeout=PATIENCE))
        assert drive.returncode == 0, said
        sim.terminate()
        truth = re.search(
            r"(\S+) m ahead of the goal and (\S+) m to its left", sim.communicate(timeout=PATIENCE)[1]
        )
    assert (tmp_path / "received.rtcm").read_bytes() == corrections

    rows = ticks(tmp_path)
    times = np.array([float(row["t"]) for row in rows[killed_at:]])
    assert any(float(row["speed"]) > 0.2 for row in rows[killed_at:])
    assert (len(times) - 1) / np.ptp(times) == pytest.approx(50, abs=1)

    run, result = evaluated(tmp_path)
    reader = NmeaReader()
    fix_times = [fix.time for fix in stream_fixes(run / "gnss.nmea", reader)]
    assert reader.scanner.bad_checksums == 0
    assert np.diff(fix_times) == pytest.approx(0.1, abs=0.011)
    assert np.ptp(fix_times) == pytest.approx(float(rows[-1]["t"]), abs=1)

    assert (result["outcome"], result["simulated"]) == ("completed", True)
    error = result["final_error"]
    assert math.dist((error["longitudinal"], error["lateral"]), tuple(map(float, truth.groups()))) < 0.01
    assert "s3cret" not in said
    assert not any(b"s3cret" in file.read_bytes() for file in run.iterdir())


def test_a_recording_of_a_perfect_park_never_passes_for_a_live_drive_s_ground_truth(tmp_path):
    at_goal = log_at((0.5 + 1.2, 0), count=300).splitlines(keepends=True)
    (tmp_path / "old.nmea").write_bytes(b"".join(line + hdt(SITE.x_axis_bearing_deg) for line in at_goal))
    with simulated_car(tmp_path, [(0.5, 0)]) as (_, _, command):
        refused = vitl(*command, "--gnss", "old.nmea", "--feedback", "gnss", cwd=tmp_path)
        driven = vitl(*command, "--gnss", "old.nmea", cwd=tmp_path, timeout=PATIENCE)
    assert (refused.returncode, "needs a live receiver" in refused.stderr) == (2, True)
    assert "recording" in driven.stderr
    _, result = evaluated(tmp_path)
    assert result["final_error"] is None
    assert "recorded file" in result["reason"]
