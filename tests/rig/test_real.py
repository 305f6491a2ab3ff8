"""`vitl drive` on a real link: a process of its own, on the wall clock, over slcan."""

import math
import signal
import time
from unittest.mock import patch

import pytest

from tests.rig.helpers import NUDGE, SITE, is_emergency, rows_of
from tests.rig.live import bench, driving, unless_the_machine_stalls, wait_for
from tests.support import plan_of_arcs
from vitl.control.predictive import PredictiveController
from vitl.evaluation import evaluate
from vitl.gnss.nmea import read_fixes
from vitl.model.car import Gear
from vitl.model.errors import VitlError
from vitl.model.run import RunOptions
from vitl.rig import Cause, drive

termios = pytest.importorskip("termios")
resource = pytest.importorskip("resource")
pytestmark = pytest.mark.realtime

LONG = plan_of_arcs([(10, 0)])


def under_way(server, terminal):
    wait_for(lambda: server.car.truth.speed > 0.2, terminal)
    return time.monotonic()


def braked_after(server, moment):
    return wait_for(lambda: next((at for at, demand in server.taken if is_emergency(demand)), None)) - moment


def is_parked(server):
    return server.car.gear is Gear.PARK and server.car.truth.speed == 0


@unless_the_machine_stalls
def test_a_drive_is_checked_armed_shown_and_recorded(tmp_path):
    plan = plan_of_arcs(NUDGE, site=SITE)
    with driving(plan, tmp_path, gnss=True, start_ahead="-0.06") as (server, terminal):
        terminal.expect('Type "drive"')
        assert "the car brakes to a stop and holds" in terminal.screen and " m behind" in terminal.screen
        assert not server.taken and not (tmp_path / "runs").exists()
        terminal.type("drive\n")
        assert terminal.exit_code == 0, terminal.screen[-2000:]
        terminal.expect("Next: vitl evaluate runs/")
        assert termios.tcgetattr(terminal.slave)[3] & termios.ECHO
    for words in ("Segment", "Speed", "Steering", "off the path", "oldest report", "RTK fixed", "Any key"):
        assert words in terminal.screen
    record = terminal.record
    assert (record.outcome, record.simulated, record.options.interface) == ("completed", True, "slcan")
    assert is_parked(server) and math.dist(server.car.truth.pose[:2], plan.goal[:2]) < 0.04
    assert len(list(read_fixes(terminal.run / "gnss.nmea"))) == pytest.approx(
        10 * record.timing["duration"], abs=5
    )
    assert record.timing["rate_hz"] == pytest.approx(50, abs=1)


@unless_the_machine_stalls
def test_a_key_stops_the_car_though_the_terminal_is_stalled_and_ctrl_c_twice_does_not_let_go(tmp_path):
    with driving(LONG, tmp_path, "--yes", on_timeout="creep") as (server, terminal):
        terminal.expect("no ground truth")
        terminal.expect("Segment")
        termios.tcflow(terminal.slave, termios.TCOOFF)
        pressed = under_way(server, terminal)
        terminal.type(" ")
        assert braked_after(server, pressed) < 0.3
        for keys in ("\x03", "\x03", "\x1a", "\x1c", "release"):
            terminal.type(keys)
            time.sleep(0.05)
        wait_for(lambda: terminal.record.outcome == "aborted")
        termios.tcflow(terminal.slave, termios.TCOON)
        assert terminal.exit_code == 1
    assert terminal.record.reason == "Stopped by a key." and is_parked(server)


@unless_the_machine_stalls
def test_a_closed_terminal_parks_the_car(tmp_path):
    with driving(LONG, tmp_path, "--yes", on_timeout="creep") as (server, terminal):
        under_way(server, terminal)
        terminal.hang_up()
        assert terminal.exit_code == 1
    assert "closed terminal" in terminal.record.reason and is_parked(server)


@pytest.mark.parametrize("name", ["SIGKILL", "SIGSTOP"])
@unless_the_machine_stalls
def test_a_dead_or_suspended_process_sends_nothing_more_and_loses_under_a_second(tmp_path, name):
    with driving(LONG, tmp_path, "--yes") as (server, terminal):
        struck = under_way(server, terminal)
        terminal.process.send_signal(getattr(signal, name))
        wait_for(lambda: server.car.truth.speed == 0)
        assert server.taken[-1][0] < struck + 0.2
        assert [run.outcome for run in evaluate([terminal.run]).runs] == ["incomplete"]
        assert len(rows_of(terminal.run)) > len(server.taken) - 50
        if name == "SIGSTOP":
            before, stood = len(server.taken), server.car.truth.pose
            terminal.process.send_signal(signal.SIGCONT)
            assert terminal.exit_code == 1
            assert all(demand.accel < -2 for _, demand in server.taken[before:])
            assert "ran late" in terminal.record.reason
            assert is_parked(server) and server.car.truth.pose == stood


@unless_the_machine_stalls
def test_with_silent_reports_only_the_drivers_word_ends_the_braking(tmp_path):
    with driving(LONG, tmp_path, "--yes", fault="silence@0.3") as (server, terminal):
        terminal.expect("TAKE OVER")
        terminal.process.terminate()
        terminal.type("\x03yq\n")
        time.sleep(1)
        assert terminal.process.poll() is None and terminal.record.outcome == "aborted"
        assert is_emergency(server.taken[-1][1]) and time.monotonic() - server.taken[-1][0] < 0.2
        terminal.type("release")
        assert terminal.exit_code == 1
    assert "stale" in terminal.record.reason and not server.taken[-1][1].enable


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
@unless_the_machine_stalls
def test_a_disk_that_takes_no_more_parks_the_car_and_still_gets_the_reason(tmp_path):
    with driving(LONG, tmp_path, "--yes", on_timeout="creep") as (server, terminal):
        under_way(server, terminal)
        resource.prlimit(terminal.process.pid, resource.RLIMIT_FSIZE, (20_000, 20_000))
        assert terminal.exit_code == 1
    assert "disk" in terminal.record.reason and is_parked(server)


@unless_the_machine_stalls
def test_a_controller_that_hangs_is_interrupted_and_the_car_is_parked(tmp_path):
    honest = PredictiveController.step
    with bench(LONG, on_timeout="creep") as server:

        def step(*given):
            if server.car.truth.speed > 0.2:
                time.sleep(60)
            return honest(*given)

        with patch.object(PredictiveController, "step", step):
            result = drive(LONG, tmp_path, server.link, lambda *_: True)
    assert result.cause is Cause.LATE and is_parked(server) and server.car.truth.pose.x < 0.5


@pytest.mark.parametrize(
    ("sim", "armed", "words"),
    [
        ({}, False, "Not armed"),
        ({"frame_loss": "1"}, True, "no valid report"),
        ({"start_left": "0.5"}, True, "not at the planned start"),
    ],
)
def test_a_drive_that_is_refused_sends_nothing_and_leaves_no_folder(tmp_path, sim, armed, words):
    plan = plan_of_arcs(NUDGE, site=SITE)
    with bench(plan, **sim) as server, pytest.raises(VitlError, match=words):
        options = RunOptions(gnss=server.gnss if armed else None)
        with patch("vitl.bus.pump.PumpedLink.send") as send:
            drive(plan, tmp_path / "runs", server.link, lambda *_: armed, options=options)
    assert not send.called and not (tmp_path / "runs").exists()


@unless_the_machine_stalls
def test_a_car_that_rolls_off_while_the_question_stands_is_sent_nothing(tmp_path):
    with bench(LONG, slope="-0.3") as server:

        def arm(*_):
            server.car.select(Gear.NEUTRAL)
            wait_for(lambda: server.car.truth.speed > 0.1)
            return True

        result = drive(LONG, tmp_path, server.link, arm)
    assert "not at rest" in result.record.reason and not server.taken
