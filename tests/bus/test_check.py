import json
import threading
import time

import can
import pytest
from typer.testing import CliRunner

from tests.bus.helpers import EXAMPLES, GO, ROLLING, SUV, Ends, own
from tests.rig.live import bench
from tests.support import plan_of_arcs, shared, vitl
from vitl.bus.link import LinkOptions, open_link
from vitl.bus.logs import open_log
from vitl.bus.monitor import Monitor, check_link, check_log
from vitl.cli.main import app
from vitl.model.errors import BadInput


def record(path, ticks=100, trouble=range(0), **how):
    """A log of the car's reports, in which the ticks of `trouble` go as `how` says."""
    ends = Ends()
    with path.open("wb") as file:
        log = open_log(file, ends.wiring)
        for tick in range(ticks):
            ends.tick(state=ROLLING._replace(steer=tick / 1000), **(how if tick in trouble else {}))
            for frame in ends.reports:
                log.write(frame, 1.7e9 + ends.now)
    return path


def run(*arguments):
    return CliRunner().invoke(app, ["check", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_log_gives_each_signals_rate_value_and_health(tmp_path):
    done = vitl("check", record(tmp_path / "can.log"), "--json", cwd=tmp_path)
    bus = json.loads(done.stdout)["bus"]
    steer = next(signal for signal in bus["signals"] if signal["role"] == "report.steer")
    assert (done.returncode, bus["ok"], bus["simulated"], bus["frames"], steer["unit"]) == (
        0,
        True,
        True,
        200,
        "rad",
    )
    assert (steer["least"], steer["value"]) == pytest.approx((0, 0.099), abs=1e-4)
    assert steer["message"]["rate"] == pytest.approx(50)


def test_the_table_shows_a_bad_checksum_and_exits_1(tmp_path):
    done = run(record(tmp_path / "can.log", trouble=range(40, 45), corrupt=True))
    assert done.exit_code == 1
    row = next(line for line in done.stdout.splitlines() if line.startswith("rear_left"))
    assert row.split()[2:] == ["0.500", "m/s", "0.500", "0.500", "50.0", "1", "skips", "5", "bad"]
    assert "CAR_Motion is corrupt: its checksum is wrong" in done.stderr


@pytest.mark.parametrize(
    ("trouble", "keep", "problem"),
    [
        (range(40, 50), 0, "is stale"),
        (range(90, 100), 1, "CAR_Status is stale"),
        (range(100), 1, "never came"),
    ],
)
def test_gaps_in_a_log_are_problems(trouble, keep, problem, tmp_path):
    result = check_log(record(tmp_path / "can.log", trouble=trouble, spoil=lambda frames: frames[:keep]), SUV)
    assert problem in result.problems[0]


def test_a_slow_report_is_a_warning(tmp_path):
    path = record(tmp_path / "can.log", trouble=range(0, 100, 3), spoil=lambda frames: frames[:1])
    assert "CAR_Status comes at 33" in check_log(path, SUV).warnings[0]


@pytest.mark.parametrize("live", [False, True])
def test_another_sender_of_the_demands_is_a_warning_on_a_live_bus(live):
    ends = Ends()
    monitor = Monitor(ends.wiring, "can0", live)
    monitor.feed(*ends.driver.encode(GO, 0), 0)
    assert any("Another node sends VITL_Demand" in text for text in monitor.result(0).warnings) is live


def test_a_gear_that_the_table_lacks_is_a_warning(tmp_path):
    (warning,) = check_log(record(tmp_path / "can.log"), own(report={"gear": {"drive": 0}})).warnings
    assert "not in the gear table" in warning


def test_without_a_bus_the_profile_is_checked_against_its_dbc():
    done = run("--vehicle", EXAMPLES / "flexray.toml")
    assert (done.exit_code, "fits vitl.dbc" in done.stdout) == (0, True)
    with pytest.raises(BadInput, match="Put your copy"):
        run("--vehicle", EXAMPLES / "pix.toml")


def test_a_receivers_file_needs_no_bus():
    result = json.loads(run("--gnss", shared("data/gnss/gpsd_nmea-rtk.log"), "--json").stdout)
    assert "gga_by_quality" in result["gnss"]
    assert "bus" not in result


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["notes.txt"], "holds no frames"),
        (["car.toml"], "--vehicle"),
        (["--seconds", "nan"], "--seconds"),
        (["notes.txt", "--interface", "virtual", "--channel", "x"], "not both"),
    ],
)
def test_bad_input_is_refused(arguments, words, tmp_path):
    (tmp_path / "notes.txt").write_text("no frames here\n")
    with pytest.raises(BadInput, match=words):
        run(*arguments)


def test_a_silent_bus_is_a_no_and_nothing_is_sent():
    with can.Bus("quiet", "virtual") as witness:
        done = run("--interface", "virtual", "--channel", "quiet", "--seconds", 0.1)
        assert witness.recv(0) is None
    assert (done.exit_code, "no frame came" in done.stderr) == (1, True)


@pytest.mark.realtime
def test_live_values_are_shown_while_listening():
    options, ends, shown, stop = LinkOptions("virtual", "live"), Ends(), [], threading.Event()
    car = open_link(options, SUV, as_car=True)

    def talk():
        while not stop.wait(0.02):
            car.send(ends.kit.encode(ROLLING, time.monotonic()))

    thread = threading.Thread(target=talk)
    thread.start()
    try:
        result = check_link(options, SUV, 0.7, shown.append)
    finally:
        stop.set()
        thread.join()
    assert (result.readings[0].value, len(shown) > 1, car.receive()) == (pytest.approx(0.5), True, [])
    car.close()


@pytest.mark.realtime
def test_a_bench_is_known_as_simulated_where_its_map_has_no_signal_for_that():
    profile = own(report={"simulated": None})
    with bench(plan_of_arcs([(1.0, 0.0)], profile)) as server:
        assert check_link(server.link, profile, 1.0).simulated
