"""The final error is right, or it is withheld with the reason."""

import json
from dataclasses import replace

import pytest
from pytest import approx

from tests.evaluation.helpers import ARCS, SHUFFLE, SITE, STRAIGHT, between, make_run, measured, stop_times
from tests.evaluation.helpers import rewrite_record as rewrite
from vitl.evaluation import evaluate
from vitl.evaluation.export import export_run
from vitl.evaluation.report import save_report
from vitl.model.errors import BadInput

either_way = pytest.mark.parametrize("keys", [{}, {"site": None}], ids=["site", "anchored"])


def assert_withheld(run, words):
    assert run.final_error is None
    assert run.inside_slot is None
    assert words in run.reason


@either_way
@pytest.mark.parametrize("lost_at", [3.0, 8.0, stop_times(ARCS)[0] + 1.3, -3.0])
def test_a_fix_lost_before_the_end(tmp_path, lost_at, keys):
    run = measured(tmp_path, edit=between(lost_at, 99, quality=0), **keys)
    assert_withheld(run, "the fix was lost")
    assert not run.track_complete


@either_way
def test_a_log_cut_anywhere_gives_the_right_number_or_none(tmp_path, keys):
    driven = [*SHUFFLE[:3], (-0.15, -0.2), (0.3, 0.2)]  # its last cusp falls within 5 cm of the goal
    whole = measured(tmp_path, SHUFFLE, driven, **keys)
    log = tmp_path / "run/gnss.nmea"
    data, numbers = log.read_bytes(), 0
    for size in range(0, len(data), len(data) // 70):
        log.write_bytes(data[:size])
        run = evaluate(tmp_path).runs[0]
        assert bool(run.reason) != bool(run.final_error)
        if run.final_error:
            numbers += 1
            assert run.final_error.parts[:2] == approx(whole.final_error.parts[:2], abs=0.01)
    assert 1 <= numbers <= 6


@either_way
def test_a_log_that_ends_in_a_long_wait_at_a_cusp(tmp_path, keys):
    def cut_at_the_cusp(epochs):
        before = [each for each in epochs if each.t < stop_times(ARCS)[0] + 1]
        return before + [replace(each, t=each.t + 1) for each in before[-10:]]

    assert_withheld(measured(tmp_path, edit=cut_at_the_cusp, **keys), "cut short")


@either_way
def test_a_log_that_ends_at_the_start(tmp_path, keys):
    assert_withheld(measured(tmp_path, edit=between(2.9, 99), **keys), "none of the drive")


def test_a_log_that_ends_in_motion(tmp_path):
    assert_withheld(measured(tmp_path, edit=between(9, 99)), "no standstill")


@either_way
def test_a_fix_lost_and_found_again_costs_only_the_track(tmp_path, keys):
    cusp = stop_times(ARCS)[0]
    run = measured(tmp_path, edit=between(cusp - 3, cusp + 4, quality=0), **keys)
    assert run.final_error.distance < 0.02
    assert run.max_cross_track < 0.04
    assert not run.track_complete
    assert run.cusp_errors == (None,)


@pytest.mark.parametrize("late", [between(0, 7), between(0, 7, quality=0), between(0, -3.5)])
def test_a_late_first_fix_needs_a_site(tmp_path, late):
    with_site = measured(tmp_path / "a", edit=late)
    assert with_site.final_error.distance < 0.01
    assert with_site.start_offset is None
    assert measured(tmp_path / "b", edit=late, site=None).final_error is None


def test_a_cusp_is_never_taken_for_the_start(tmp_path):
    def begin_at_the_cusp(epochs):
        after = [each for each in epochs if each.t > stop_times(ARCS)[0]]
        return [replace(each, t=each.t - 1) for each in after[:10]] + after

    assert_withheld(measured(tmp_path, edit=begin_at_the_cusp, site=None), "cut short")


def test_a_float_fix_gives_a_number_only_on_request_and_with_its_true_uncertainty(tmp_path):
    assert_withheld(measured(tmp_path, edit=between(-6, 99, quality=5)), "only RTK float")
    evaluation = evaluate(tmp_path, quality="float", max_error=0.05)
    run = evaluation.runs[0]
    assert run.fix_quality == "RTK float"
    assert run.uncertainty.lateral >= 0.1
    assert "too coarse" in evaluation.limits.failure(run)


@pytest.mark.parametrize(("quality", "name"), [(1, "standalone"), (6, "dead reckoning"), (0, "no fix")])
def test_a_run_with_no_usable_fix(tmp_path, quality, name):
    assert_withheld(measured(tmp_path, edit=between(0, 99, quality=quality)), name)


def test_a_killed_run_is_incomplete_and_keeps_its_track(tmp_path):
    run = measured(tmp_path, edit=between(9, 99), outcome="incomplete", timing={})
    assert_withheld(run, "cut off")
    assert run.outcome == "incomplete"
    assert run.max_cross_track < 0.03


def test_an_aborted_run_has_the_error_of_where_it_stopped_and_fails(tmp_path):
    make_run(tmp_path / "run", STRAIGHT, [(2.5, 0)], outcome="aborted", reason="Stopped by a key.")
    evaluation = evaluate(tmp_path, max_error=10)
    assert evaluation.runs[0].final_error.longitudinal == approx(-3.5, abs=0.01)
    assert evaluation.runs[0].abort_reason == "Stopped by a key."
    assert evaluation.passed is False


def test_a_car_that_never_moved(tmp_path):
    timing = {"first_motion": None, "last_motion": None, "duration": 3}
    assert_withheld(measured(tmp_path, edit=between(3, 99), outcome="aborted", timing=timing), "never moved")


def test_a_receiver_that_stayed_at_the_goal_while_the_car_drove(tmp_path):
    run = measured(tmp_path, edit=lambda epochs: [replace(epochs[-1], t=each.t) for each in epochs])
    assert_withheld(run, "none of the drive")


def test_a_position_that_jumps_and_stays(tmp_path):
    def jump(epochs):
        return [replace(each, y=each.y + 0.25 * (each.t > 7)) for each in epochs]

    assert_withheld(measured(tmp_path, edit=jump), "jumps by 0.2")


def test_a_position_that_jumps_and_comes_back_keeps_its_number(tmp_path):
    def jump(epochs):
        return [replace(each, y=each.y + 0.5 * (7 < each.t < 9)) for each in epochs]

    assert measured(tmp_path, edit=jump).final_error.distance < 0.01


def test_antennas_mounted_otherwise_than_the_profile_says(tmp_path):
    make_run(tmp_path / "run", STRAIGHT)
    rewrite(tmp_path / "run", antenna={"heading_offset_deg": 90})
    assert_withheld(evaluate(tmp_path).runs[0], "heading_offset_deg")
    rewrite(tmp_path / "run", antenna={"heading_offset_deg": 4})
    assert "off the direction of travel" in evaluate(tmp_path).runs[0].warnings[0]


def test_one_antenna_without_the_control_log(tmp_path):
    make_run(tmp_path / "run", edit=between(0, 99, heading=None))
    (tmp_path / "run/control.csv").unlink()
    assert_withheld(evaluate(tmp_path).runs[0], "control.csv")


def test_too_few_decimals(tmp_path):
    assert_withheld(measured(tmp_path / "a", decimals=4), "steps of 18.5 cm")
    run = measured(tmp_path / "b", decimals=5)
    assert run.final_error.distance < 0.015
    assert "steps of 1.9 cm" in run.warnings[0]


def test_two_logs_in_one_file(tmp_path):
    assert_withheld(measured(tmp_path, edit=lambda epochs: epochs + epochs), "jumps back")


def test_a_repeated_fix_and_a_stray_time_cost_nothing(tmp_path):
    def spoil(epochs):
        return [*epochs[:50], epochs[49], *epochs[50:90], replace(epochs[90], t=5000), *epochs[91:]]

    assert measured(tmp_path, edit=spoil).final_error.distance < 0.01


def test_a_replayed_file_is_no_ground_truth(tmp_path):
    assert_withheld(measured(tmp_path, options={"gnss": "file:old.nmea"}), "recorded file")


def test_a_drive_without_a_receiver(tmp_path):
    run = measured(tmp_path, edit=lambda epochs: [], options={"interface": "socketcan"})
    assert_withheld(run, "without --gnss")


def test_a_fix_that_comes_back_too_late(tmp_path):
    assert_withheld(measured(tmp_path, edit=between(-4, -1, quality=0)), "the fix was lost, and came back")


@either_way
def test_a_log_that_follows_the_whole_path_needs_no_times(tmp_path, keys):
    driven = [*SHUFFLE[:-1], (1.25 * SHUFFLE[-1][0], SHUFFLE[-1][1])]
    timed = measured(tmp_path, SHUFFLE, driven, **keys)
    assert timed.final_error.distance > 0.05
    assert timed.warnings == ()
    for timing, warnings in ({}, 0), ({"first_motion": 3, "last_motion": 200, "duration": 203}, 1):
        rewrite(tmp_path / "run", timing=timing)
        run = evaluate(tmp_path).runs[0]
        assert (run.final_error, len(run.warnings)) == (timed.final_error, warnings)


def test_one_antenna_with_a_control_log_on_another_clock(tmp_path):
    def an_hour_later(epochs):
        return [replace(each, t=each.t + 3600, heading=None) for each in epochs]

    run = measured(tmp_path, edit=an_hour_later)
    assert run.final_error.parts == approx((0, 0, 0), abs=0.3)
    assert run.final_error.distance < 0.015
    assert (run.heading_source, run.odometry_error) == ("estimate", None)


def test_a_record_that_another_tool_wrote_needs_few_keys(tmp_path):
    whole, folder = measured(tmp_path), tmp_path / "run"
    record = json.loads((folder / "run.json").read_text())
    few = {key: record[key] for key in ("format", "outcome", "reason", "site", "antenna")}
    (folder / "run.json").write_text(json.dumps({**few, "simulated": False, "options": None, "profile": {}}))
    (folder / "control.csv").unlink()
    lines = (folder / "gnss.nmea").read_text().splitlines()
    (folder / "gnss.nmea").write_text("\n".join(line for line in lines if "RMC" not in line))
    evaluation = evaluate(folder)
    assert evaluation.runs[0].final_error == whole.final_error
    save_report(evaluation, tmp_path / "report.html")
    assert "dry run" not in (tmp_path / "report.html").read_text()
    assert 0 <= float(export_run(folder, "tum", tmp_path)[0].read_text().split()[0]) < 86_400
    pytest.importorskip("rosbags")
    rewrite(folder, epoch=-1e9)
    with pytest.raises(BadInput, match="1970 to 2038"):
        export_run(folder, "mcap", tmp_path)


def test_a_wrong_site_is_named(tmp_path):
    make_run(tmp_path / "run", STRAIGHT)
    rewrite(tmp_path / "run", site=SITE.model_dump() | {"lat": SITE.lat + 1e-5})
    assert "begins 1.1" in evaluate(tmp_path).runs[0].warnings[0]
    rewrite(tmp_path / "run", site=SITE.model_dump() | {"lon": -SITE.lon})
    assert_withheld(evaluate(tmp_path).runs[0], "km from the site")
