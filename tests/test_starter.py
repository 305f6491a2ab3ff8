import pytest

from vitl.model.errors import BadInput
from vitl.model.scene_file import example_path, examples, load_scene
from vitl.model.storage import shipped
from vitl.starter import write_starter


@pytest.mark.parametrize("example", examples())
def test_an_example_is_copied_with_a_profile_of_its_car(tmp_path, example):
    write_starter(tmp_path, example=example)
    copy, original = load_scene(tmp_path / "scene.toml"), load_scene(example_path(example))
    assert copy.profile_file == str(tmp_path / "vehicle.toml")
    assert (copy.profile.vehicle, copy.obstacles) == (original.profile.vehicle, original.obstacles)


def test_a_file_that_is_there_is_kept(tmp_path):
    (tmp_path / "scene.toml").write_text("mine")
    assert write_starter(tmp_path) == ([tmp_path / "vehicle.toml"], [tmp_path / "scene.toml"])
    for options in ({}, {"example": "angled"}):
        with pytest.raises(BadInput, match="there already"):
            write_starter(tmp_path, **options)
    assert (tmp_path / "scene.toml").read_text() == "mine"


def test_a_draft_from_a_dbc_still_shows_the_limits_and_the_antenna(tmp_path):
    write_starter(tmp_path, dbc=shipped("dbc/vitl.dbc"))
    profile = load_scene(tmp_path / "scene.toml").profile
    assert {"bus", "limits", "dynamics", "antenna", "gnss"} <= profile.model_fields_set


def test_force_replaces_both(tmp_path):
    (tmp_path / "scene.toml").write_text("mine")
    write_starter(tmp_path, force=True)
    assert load_scene(tmp_path / "scene.toml").name == "My first bay"


@pytest.mark.parametrize(
    ("options", "other"),
    [({"example": "angled"}, "vehicle.toml"), ({"dbc": shipped("dbc/vitl.dbc")}, "scene.toml")],
)
def test_force_spares_the_file_that_was_not_asked_for(tmp_path, options, other):
    for name in ("scene.toml", "vehicle.toml"):
        (tmp_path / name).write_text("mine")
    write_starter(tmp_path, force=True, **options)
    assert [path.name for path in tmp_path.iterdir() if path.read_text() == "mine"] == [other]
