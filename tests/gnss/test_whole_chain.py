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
ATTEMPTS = 3  # a busy machine can stall a process, and the supervisor then rightly stops the car
CORRECTIONS = b"".join(STATION_FRAMES)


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


def moving(rows):
    return any(float(row["speed"]) > 0.2 for row in rows)


def drive_and_kill_the_caster(folder):
    """What the drive said, what the simulator said, and the tick by which the caster was dead."""
    folder.mkdir()
    with (
        gnssserver() as (caster, url, feed),
        simulated_car(folder, [(3, 0.1)]) as (sim, port, command),
        running(*command, "--gnss", port, "--ntrip", url, cwd=folder) as drive,
    ):
        until(lambda: ticks(folder) or drive.poll() is not None, PATIENCE, period=0.2)
        feed.sendall(CORRECTIONS)
        until(lambda: moving(ticks(folder)) or drive.poll() is not None, PATIENCE, period=0.2)
        caster.kill()
        killed_at = len(ticks(folder))
        said = "".join(drive.communicate(timeout=PATIENCE))
        sim.terminate()
        return said, sim.communicate(timeout=PATIENCE)[1], killed_at


def test_corrections_arrive_byte_for_byte_and_a_killed_caster_disturbs_neither_loop_nor_log(tmp_path):
    for attempt in range(ATTEMPTS):
        said, farewell, killed_at = drive_and_kill_the_caster(folder := tmp_path / str(attempt))
        if not re.search(r"Error: .*(is stale|ran late)", said):
            break
    run, result = evaluated(folder)
    assert (result["outcome"], result["simulated"]) == ("completed", True), said
    assert (folder / "received.rtcm").read_bytes() == CORRECTIONS

    rows = ticks(folder)
    times = np.array([float(row["t"]) for row in rows[killed_at:]])
    assert moving(rows[killed_at:])
    assert (len(times) - 1) / np.ptp(times) == pytest.approx(50, abs=1)

    reader = NmeaReader()
    fix_times = [fix.time for fix in stream_fixes(run / "gnss.nmea", reader)]
    assert reader.scanner.bad_checksums == 0
    assert np.diff(fix_times) == pytest.approx(0.1, abs=0.011)
    assert np.ptp(fix_times) == pytest.approx(float(rows[-1]["t"]), abs=1)

    truth = re.search(r"(\S+) m ahead of the goal and (\S+) m to its left", farewell)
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
