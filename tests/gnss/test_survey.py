import json
import math
import os
import subprocess
import sys
import tomllib

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from tests.gnss.devices import PtyReceiver
from tests.gnss.helpers import NOON, SITE, log_at, on_earth, read
from vitl.cli.survey import command
from vitl.gnss.geodesy import SiteFrame
from vitl.gnss.site_file import write_site
from vitl.gnss.survey import fit_site, measure_mark, parse_point
from vitl.model.errors import BadInput, VitlError
from vitl.model.scene import Site
from vitl.model.scene_file import load_scene

POINTS = [(-2.0, 1.0), (20.0, 0.0), (8.0, -7.5)]
HEAD = '# Stání 12\nvehicle = "suv"  # ours\n'
BODY = """
[start]
x = 0 # by the drain
y = 0

[goal]
x = 9
y = -3

[[obstacle]]
line = [[0, 5], [9, 5]]
# the end"""
OLD_SITE = "\n[site]\nlat = 1 # from a map\nlon = 2\n"


def marks_on(site, points=POINTS, sigma=0.0, seed=0):
    return [measure_mark(p, read(log_at(p, site, sigma=sigma, seed=seed + i))) for i, p in enumerate(points)]


def miss(found, site, point=(9.0, -3.0)):
    return math.dist(SiteFrame(found).to_scene(*on_earth(site, *point)), point)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scene.toml").write_bytes((HEAD + BODY).encode())
    for i, point in enumerate(POINTS):
        (tmp_path / f"{i}.nmea").write_bytes(log_at(point, sigma=0.01, seed=i))
    (tmp_path / "float.nmea").write_bytes(log_at(POINTS[1], quality=5))
    (tmp_path / "walk.nmea").write_bytes(log_at((0, 0)) + log_at((1, 0), start=NOON + 3))
    return tmp_path


def survey(*arguments, marks=("-2,1=0.nmea", "20,0=1.nmea", "8,-7.5=2.nmea")):
    app = typer.Typer()
    app.command()(command)
    return CliRunner().invoke(
        app, [*arguments, *(f"--mark={mark}" for mark in marks)], catch_exceptions=False
    )


@pytest.mark.parametrize(
    ("lat", "lon", "bearing"), [(50, 14, 0), (-45, 170, 133), (70, -121, 270), (-33, 180, 359.9)]
)
@pytest.mark.parametrize("away", [0, 1500])
def test_the_site_is_recovered_anywhere_also_far_from_its_origin(lat, lon, bearing, away):
    site = Site(lat=lat, lon=lon, height=800, x_axis_bearing_deg=bearing)
    found = fit_site(marks_on(site, [(x + away, y) for x, y in POINTS]))
    assert max(found.worst_residual, miss(found.site, site, (away + 9.0, -3.0))) < 0.001


def test_a_wrong_distance_shows_as_residuals_and_is_never_scaled_away():
    first, second = marks_on(SITE, [(0, 0), (20.1, 0)])
    found = fit_site([first, second._replace(point=(20, 0))])
    np.testing.assert_allclose(found.residuals, [(-0.05, 0), (0.05, 0)], atol=0.001)


def test_the_bearing_scatters_as_its_sigma_says():
    fits = [fit_site(marks_on(SITE, sigma=0.01, seed=3 * seed)) for seed in range(40)]
    scatter = np.std([fit.site.x_axis_bearing_deg for fit in fits])
    assert scatter == pytest.approx(np.mean([fit.bearing_sigma_deg for fit in fits]), rel=0.3)


@pytest.mark.parametrize("text", ["8.5,-2", " 8.5  -2. ", "[8.5, \u22122]", "+8.5;-2"])
def test_a_mark_is_read_as_people_type_it(text):
    assert parse_point(text) == (8.5, -2)


@pytest.mark.parametrize(
    ("text", "encoding", "line_end"),
    [
        (HEAD + BODY, "utf-8", "\n"),
        (HEAD + BODY, "utf-8-sig", "\r\n"),
        (HEAD + BODY, "utf-16", "\r\n"),
        (HEAD + BODY, "utf-16-be", "\r"),
        (HEAD + BODY, "utf-32", "\n"),
        (HEAD + "# šťěrk, řada\n" + BODY + "\x1a", "cp1250", "\r\n"),
        (HEAD + BODY.replace("-3", "\u22123").replace("[goal]", "[GOAL]"), "utf-8", "\n"),
        (HEAD + OLD_SITE + BODY, "utf-8", "\n"),
        (HEAD + '\n[ "Site" ] # old\nLAT = "1"\nLon = 2 # roughly\n' + BODY, "utf-8", "\n"),
        (HEAD + "SITE = { lat = 1, Lon = 2 } # old\n" + BODY, "utf-8", "\n"),
        (HEAD + 'site.lat = 1 # old\nname = "x"\nsite.lon = 2\n' + BODY, "utf-8", "\n"),
        (HEAD + "site.lat = 1\nsite.lon = 2 # old\n" + BODY, "utf-8", "\n"),
        (HEAD + 'name = """\n[site]\nlat = 3"""\n' + BODY, "utf-8", "\n"),
    ],
    ids=range(13),
)
def test_the_site_is_written_into_any_spelling_with_every_comment_kept(text, encoding, line_end, tmp_path):
    path = tmp_path / "scene.toml"
    path.write_bytes(text.replace("\n", line_end).encode(encoding))
    before = load_scene(path)
    write_site(path, SITE, replace=True)
    assert vars(load_scene(path)) == {**vars(before), "site": SITE}
    after = path.read_bytes().decode(encoding)
    for line in text.rstrip("\x1a").split("\n"):
        assert "#" not in line or line[line.index("#") :] + line_end in after


def test_a_site_is_never_replaced_unasked(folder):
    (folder / "scene.toml").write_bytes(scene := (HEAD + OLD_SITE.upper() + BODY).encode())
    for attempt in (survey, lambda: write_site(folder / "scene.toml", SITE)):
        with pytest.raises(BadInput, match="--replace"):
            attempt()
    assert (folder / "scene.toml").read_bytes() == scene
    survey("--replace")
    assert miss(load_scene("scene.toml").site, SITE) < 0.005


def test_recordings_give_a_site_and_residuals_without_a_terminal(folder):
    result = survey()
    assert "Residual x (cm)" in result.stdout
    assert "Next: vitl plan scene.toml" in result.stdout
    assert miss(load_scene("scene.toml").site, SITE) < 0.005
    assert (folder / "scene.toml").read_text("utf-8").startswith(HEAD + BODY)


def test_json_stands_alone_and_two_marks_bring_a_warning(folder):
    result = survey("--json", marks=["-2,1=0.nmea", "20,0=1.nmea"])
    assert (
        json.loads(result.stdout)["site"] == tomllib.loads((folder / "scene.toml").read_text("utf-8"))["site"]
    )
    assert "two marks check only their distance" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "marks", "exit_code", "message"),
    [
        ([], ["-2,1=0.nmea", "21,0=1.nmea"], 1, "Check each mark's coordinates"),
        ([], ["-2,-1=0.nmea", "20,0=1.nmea", "8,7.5=2.nmea"], 1, "mirror"),
        ([], ["-2,1=0.nmea", "20,0=float.nmea"], 1, r"float\.nmea: 0 of 30 .* best is RTK float"),
        ([], ["-2,1=0.nmea", "20,0=walk.nmea"], 1, r"walk\.nmea: no standstill"),
        ([], ["-2,1=0.nmea"], 2, "two marks or more"),
        ([], ["0,0=0.nmea", "1,0=1.nmea"], 2, "too close"),
        ([], ["0,0=0.nmea", "20000,0=1.nmea"], 2, "Use metres"),
        ([], ["2,5,1=0.nmea", "20,0=1.nmea"], 2, "decimal points"),
        ([], ["-2,1=0.nmea", "20,0=gone.nmea"], 2, r"gone\.nmea: cannot be read"),
        ([], ["-2,1=0.nmea", "20,0=scene.toml"], 2, "holds no GGA"),
        ([], ["-2,1=0.nmea", "20,0"], 2, "a recording for every mark"),
        ([], [], 2, "--gnss"),
        (["--gnss", "0.nmea"], ["-2,1", "20,0"], 2, "a recording is of one place"),
        (["--quality", "best"], [], 2, "--quality"),
        (["--seconds", "nan"], [], 2, "--seconds"),
        (["--tolerance", "0"], [], 2, "--tolerance"),
        (["Case1.csv"], [], 2, "TPCAP"),
    ],
)
def test_a_survey_that_fails_says_why_and_leaves_the_scene_alone(
    arguments, marks, exit_code, message, folder
):
    with pytest.raises(VitlError, match=message) as failure:
        survey(*arguments, marks=marks)
    assert failure.value.exit_code == exit_code
    assert (folder / "scene.toml").read_text("utf-8") == HEAD + BODY


@pytest.mark.realtime
def test_a_live_survey_asks_for_each_mark_and_repeats_one_that_failed(folder):
    (folder / "scene.toml").write_bytes((HEAD + OLD_SITE + BODY).encode())

    def standing(point, drift=0.0):
        return lambda n: log_at((point[0] + drift * n, point[1]), count=1, start=NOON + n / 10)

    dialogue = [
        ("Replace it?", "y", None),
        ("mark 1", "-2;1;", None),
        ("mark 1", "-2,1", None),
        ("over mark -2,1", "", standing(POINTS[0])),
        ("mark 2", "20 0", standing(POINTS[1], drift=0.1)),
        ("over mark 20,0", "", None),
        ("no standstill", None, standing(POINTS[1])),
        ("over mark 20,0", "", None),
        ("Enter to finish", "", None),
    ]
    keyboard, terminal = os.openpty()
    with PtyReceiver(folder / "port", standing(POINTS[0])) as device:
        arguments = [sys.executable, "-m", "vitl", "survey", "--gnss", device.link, "--seconds", "1.2"]
        with subprocess.Popen(arguments, stdin=terminal, stderr=subprocess.PIPE, text=True) as process:
            try:
                for cue, answer, source in dialogue:
                    heard = ""
                    while cue not in heard:
                        heard += process.stderr.read(1) or pytest.fail(f"no {cue!r} in {heard!r}")
                    device.source = source or device.source
                    if answer is not None:
                        os.write(keyboard, f"{answer}\n".encode())
                assert process.wait(30) == 0
            finally:
                process.kill()
                os.close(keyboard)
                os.close(terminal)
    assert miss(load_scene("scene.toml").site, SITE) < 0.001
