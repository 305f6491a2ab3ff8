import math

import pytest

from tests.model.helpers import PROFILE, SAVED_AS, edited, refusal, written
from vitl.model.profile import Profile
from vitl.model.profile_file import load_profile, save_profile
from vitl.model.storage import shipped


def test_the_zoe_has_the_turning_circle_that_the_paper_states():
    zoe = load_profile("zoe")
    radius = 1 / zoe.curvature(zoe.max_steer)
    assert 2 * math.hypot(radius + zoe.width / 2, zoe.wheelbase) == pytest.approx(10.82, abs=0.01)


@pytest.mark.parametrize("saved_as", SAVED_AS)
def test_the_encoding_and_line_ends_make_no_difference(tmp_path, saved_as):
    profile = load_profile(written(tmp_path, "car.toml", SAVED_AS[saved_as](PROFILE)))
    assert (profile.name, profile.dynamics.steer_offset_deg, profile.gnss.quality) == ("Škoda", -0.2, "float")


@pytest.mark.parametrize(
    ("old", "new"), [("width", "WIDTH"), ("[gnss]", "[GNSS]"), ('"float"', '"Float"'), ("1.8", '"1.8"')]
)
def test_other_spellings_give_the_same_profile(tmp_path, old, new):
    other = written(tmp_path, "other.toml", edited(PROFILE, old, new))
    assert load_profile(other) == load_profile(written(tmp_path, "car.toml", PROFILE))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1.8", "1800", "line 2: width: 1800 looks like millimetres. Give metres: 1.8"),
        ("1.8", "180", "centimetres"),
        ("32.5", "0.57", "looks like radians. Give degrees: 32.7"),
        ("32.5", "480", "not the steering wheel"),
        ("3.6", "0.9", "from the rear axle to the front bumper"),
        ("max_steer_deg", "max_steer", "Did you mean max_steer_deg?"),
        ("steer_offset_deg = -0.2", "steer_delay = 100", "dynamics.steer_delay"),
        ("[gnss]", "[limits]\nspeed = 30\n[gnss]", "limits.speed"),
    ],
)
def test_a_mistake_is_refused_with_its_place_and_its_fix(tmp_path, old, new, words):
    assert words in refusal(load_profile, written(tmp_path, "car.toml", edited(PROFILE, old, new)))


def test_a_saved_profile_reads_back_the_same(tmp_path):
    profile = load_profile(written(tmp_path, "car.toml", PROFILE))
    save_profile(profile, tmp_path / "copy.toml", comment="first\nwidth = 9\x1b")
    assert load_profile(tmp_path / "copy.toml") == profile


def test_the_starter_profile_shows_the_defaults():
    profile = load_profile(shipped("examples/init/vehicle.toml"))
    assert profile == Profile.of(load_profile("suv"), "My car")


@pytest.mark.parametrize("line", ["path_tolerance = 500", "path_tolerance = 50", "start_tolerance = 10"])
def test_a_tolerance_in_another_unit_does_not_switch_its_check_off(tmp_path, line):
    assert "Give metres" in refusal(load_profile, written(tmp_path, "car.toml", f"{PROFILE}[limits]\n{line}"))


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    written(tmp_path, "car.toml", PROFILE)
    assert load_profile("~/car.toml").width == 1.8
