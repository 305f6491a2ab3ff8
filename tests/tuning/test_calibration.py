import json
import shutil
import tomllib

import numpy as np
import pytest
from pytest import approx
from typer.testing import CliRunner

from tests.sim.helpers import SUV, own_map
from tests.support import plan_of_arcs
from vitl.cli.main import app
from vitl.model.errors import BadInput
from vitl.model.profile import Antenna
from vitl.model.profile_file import load_profile
from vitl.model.run import RunOptions
from vitl.model.storage import shipped
from vitl.rig import dry_run
from vitl.sim.parameters import draw_car
from vitl.tuning import calibrate, save_calibration

ARCS = [(5, 0.05), (-5, -0.1)]
ODD_CAR = {"accel_delay": 0.33, "steer_delay": 0.157, "steer_offset_deg": -0.6, "wheel_scale": 1.012}
TARGETS = {"accel_delay": 0.03, "steer_delay": 0.03, "steer_offset_deg": 0.05, "wheel_scale": 0.001}
ASKEW = SUV.model_copy(update={"antenna": Antenna(x=2.0, y=-0.6, heading_offset_deg=90)})


def drive(folder, profile=SUV, arcs=ARCS, seed=1, **values):
    sim = {key: str(value) for key, value in (ODD_CAR | values).items()}
    return dry_run(plan_of_arcs(arcs, profile), folder, options=RunOptions(car=3, seed=seed, sim=sim)).folder


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Three runs with nothing left but the logs and a record that does not give the car away."""
    offsets = 0, 4000.037, 43_190  # s between the clocks; the last run passes midnight
    folder = tmp_path_factory.mktemp("runs")
    folders = [drive(folder, ASKEW, seed=i, gnss_clock_offset=offset) for i, offset in enumerate(offsets)]
    for run in folders:
        for name in ("sim_truth.csv", "control.csv", "plan.json"):
            (run / name).unlink()
        edit_record(run, options={})
    return folders


@pytest.fixture(scope="module")
def calibration(runs):
    return calibrate(runs)


def edit_record(run, **keys):
    (run / "run.json").write_text(json.dumps(json.loads((run / "run.json").read_text()) | keys))


def copy(run, tmp_path):
    return shutil.copytree(run, tmp_path / run.name)


def assert_near_the_truth(calibration, keys=TARGETS, slack=1, **values):
    for key in keys:
        assert calibration.estimates[key].value == approx((ODD_CAR | values)[key], abs=slack * TARGETS[key])


def test_three_runs_give_the_cars_values_whatever_the_clocks_say(calibration):
    assert_near_the_truth(calibration)
    assert calibration.warnings == ()
    car = draw_car(3, {key: str(value) for key, value in ODD_CAR.items()})
    assert len(calibration.estimates) == 7
    for key, estimate in calibration.estimates.items():
        assert abs(estimate.value - getattr(car, key)) < 1.5 * estimate.uncertainty
        assert getattr(calibration.profile.dynamics, key) == estimate.value


def test_a_run_that_is_named_twice_counts_once(runs, calibration):
    twice = calibrate([runs[0], runs[0] / ".." / runs[0].name])
    assert len(twice.runs) == 1
    assert twice.estimates["wheel_scale"].uncertainty > calibration.estimates["wheel_scale"].uncertainty


def test_without_fixes_the_wheel_scale_is_left_alone(runs, tmp_path):
    run = copy(runs[0], tmp_path)
    (run / "gnss.nmea").unlink()
    result = calibrate([run])
    assert result.estimates["wheel_scale"][:3] == (1, 1, None)
    assert "RTK" in result.estimates["wheel_scale"].reason
    assert "gnss.nmea" in result.warnings[0]
    assert_near_the_truth(result, ["accel_delay", "steer_delay", "steer_offset_deg"])


def test_the_fixes_of_another_drive_are_not_used(runs, tmp_path):
    other = drive(tmp_path, arcs=[(14, 0)], steer_offset_deg=0)
    run = copy(runs[0], tmp_path)
    shutil.copy(other / "gnss.nmea", run)
    result = calibrate([run])
    assert "no motion that matches" in result.warnings[0]
    assert result.estimates["wheel_scale"].reason


def test_damaged_runs_cost_only_themselves(runs, tmp_path):
    broken, empty, cut = (copy(run, tmp_path) for run in runs)
    (broken / "run.json").write_text("{")
    (empty / "can.log").write_bytes(b"\xff" * 1000)
    for name in ("can.log", "gnss.nmea"):
        data = np.fromfile(cut / name, np.uint8)
        data[np.random.default_rng(1).integers(0, len(data), 60)] = ord("7")
        (cut / name).write_bytes(data[: len(data) * 9 // 10].tobytes())
    result = calibrate([broken, empty, cut, tmp_path / "missing"])
    assert result.runs == (cut,)
    assert [warning.startswith("Skipped") for warning in result.warnings] == [True] * 3
    assert_near_the_truth(result, slack=2)
    with pytest.raises(BadInput, match="No run can be used"):
        calibrate([broken, empty])


@pytest.mark.parametrize("fault", ["runaway@3", "gnss_jump@3"])
def test_a_fault_in_one_run_does_not_spoil_the_fit(runs, tmp_path, fault):
    assert_near_the_truth(calibrate([runs[0], drive(tmp_path, ASKEW, fault=fault)]), slack=1.5)


def test_simulated_and_real_runs_are_never_pooled(runs, tmp_path):
    real = copy(runs[0], tmp_path)
    edit_record(real, simulated=False)
    with pytest.raises(BadInput, match="one is simulated and one is real"):
        calibrate([real, runs[1]])


def test_a_car_that_never_steered_keeps_its_steering_values(tmp_path):
    result = calibrate([drive(tmp_path, arcs=[(4, 0)], steer_offset_deg=0)])
    assert result.estimates["steer_delay"] == (0.1, 0.1, None, "needs more steering, both ways")
    assert result.estimates["steer_lag"].reason


def test_steering_that_is_slower_than_the_profile_says_is_found_out(tmp_path):
    result = calibrate([drive(tmp_path, arcs=[(1, 0.1), (-1, -0.1)], steer_rate=0.38)])
    assert result.estimates["steer_rate"].value == approx(0.38, abs=0.003)
    assert_near_the_truth(result, ["steer_delay"])


def test_speed_mode_with_one_antenna(tmp_path):
    result = calibrate([drive(tmp_path, own_map(mode="speed"), gnss_antennas=1)])
    assert_near_the_truth(result, slack=1.5)
    assert "speed loop" in result.estimates["accel_gain"].reason


def test_play_in_the_steering_is_not_taken_for_an_offset(tmp_path):
    run = drive(tmp_path, arcs=[(2, 0), (2, 0.15), (2, 0), (-3, -0.15), (-2, 0)], steer_backlash_deg=1)
    assert_near_the_truth(calibrate([run]), ["steer_offset_deg"], slack=2)


def test_a_car_that_rolled_back_and_was_stopped_tells_nothing_of_its_drive(tmp_path):
    result = calibrate([drive(tmp_path, seed=seed, slope=0.08) for seed in (1, 2)])
    assert all(result.estimates[key].reason for key in ("accel_delay", "accel_gain"))


def test_pedal_mode_over_flexray_with_a_dbc_that_outlives_the_run(tmp_path):
    dbc = shutil.copy(shipped("dbc/vitl.dbc"), tmp_path / "mine.dbc")
    slots = {name: {"slot": i + 1} for i, name in enumerate(["VITL_Demand", "CAR_Motion", "CAR_Status"])}
    run = drive(tmp_path / "runs", own_map(mode="pedal", dbc=str(dbc), flexray={"slots": slots}))
    assert (run / "flexray.pcap").exists()
    result = calibrate([run])
    assert_near_the_truth(result, slack=1.5)
    files = save_calibration(result, tmp_path / "out" / "car.toml", plot=False)
    assert [file.name for file in files] == ["car.toml", "car.dbc"]
    assert tomllib.loads(files[0].read_text())["bus"]["dbc"] == "car.dbc"
    assert load_profile(files[0]).bus.flexray == result.profile.bus.flexray


def test_the_command_writes_a_complete_profile_and_never_over_another(runs, tmp_path):
    output = tmp_path / "car.toml"
    arguments = ["calibrate", str(runs[0]), "-o", str(output)]
    summary = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)
    profile = load_profile(output)
    assert profile.dynamics.accel_delay == summary["dynamics"]["accel_delay"]["value"] != 0.25
    assert (profile.vehicle, profile.antenna) == (SUV.vehicle, ASKEW.antenna)
    assert "SIMULATED" in output.read_text()
    assert (tmp_path / "car-fit.png").read_bytes().startswith(b"\x89PNG")

    output.write_text("mine")
    assert "--force" in str(CliRunner().invoke(app, arguments).exception)
    assert output.read_text() == "mine"
    assert "+/- (95%)" in CliRunner().invoke(app, [*arguments, "--force", "--no-plot"]).stdout
    assert load_profile(output) == profile


def test_runs_that_tell_nothing_write_nothing(runs, tmp_path):
    run = copy(runs[0], tmp_path)
    (run / "can.log").write_text("".join((run / "can.log").read_text().splitlines(True)[:300]))
    result = CliRunner().invoke(app, ["calibrate", str(run), "-o", str(tmp_path / "car.toml")])
    assert (result.exit_code, result.stdout.count("left alone")) == (1, 7)
    assert not (tmp_path / "car.toml").exists()


def test_the_antenna_is_the_records_as_in_an_evaluation(runs, tmp_path):
    run = copy(runs[0], tmp_path)
    edit_record(run, profile=SUV.model_dump(mode="json"))
    result = calibrate([run])
    assert result.profile.antenna == ASKEW.antenna
    assert_near_the_truth(result, ["wheel_scale"], slack=2)


def test_a_replayed_file_tells_no_wheel_scale_however_well_it_matches(runs, tmp_path):
    run = copy(runs[0], tmp_path)
    edit_record(run, options={"gnss": "file:yesterday.nmea"})
    result = calibrate([run])
    assert "recorded file" in result.warnings[0]
    assert result.estimates["wheel_scale"].reason
