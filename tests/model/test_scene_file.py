import math
import os
import sys
from contextlib import suppress

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.model.helpers import PROFILE, SAVED_AS, SCENE, edited, refusal, written
from vitl.model.errors import BadInput, VitlWarning
from vitl.model.scene_file import example_path, examples, load_scene, save_scene

CORNERS = "corners = [[8, -2], [10.6, -2], [10.6, -7], [8, -7]]"
MINIMAL = 'vehicle = "suv"\n[start]\nx = 0\ny = 0\n[goal]\nx = 10\ny = -3\n'


@pytest.fixture
def clean(tmp_path):
    return load_scene(written(tmp_path, "clean.toml", SCENE))


def test_every_key_is_read(clean):
    assert clean.name == "Café bay"
    assert clean.vehicle.wheelbase == 2.45
    assert clean.start == pytest.approx((-1.5, 0.25, math.radians(30.1)))
    assert (clean.slot.walls, clean.slot.enter, clean.slot.max_skew_deg) == (False, "backward", 3)
    van, wall, post, kerb = clean.obstacles
    assert shapely.Polygon(van.points).bounds == pytest.approx((5.6, -6.75, 7.4, -2.25))
    assert (van.label, wall.label) == ("van", "obstacle 2")
    assert (post.points, post.radius, kerb.kind) == (((14, 1),), 0.2, "line")
    assert (clean.site.lat, clean.site.x_axis_bearing_deg) == (35.5, 90)


def test_defaults_are_the_files_name_heading_zero_and_eight_metres_of_room(tmp_path):
    scene = load_scene(written(tmp_path, "yard.toml", MINIMAL))
    assert (scene.name, scene.goal, scene.area) == ("yard", (10, -3, 0), ((-8, 18), (-11, 8)))


def test_a_slots_walls_are_its_three_closed_sides(tmp_path):
    scene = load_scene(written(tmp_path, "s.toml", edited(SCENE, "walls = false", "")))
    assert scene.barriers[-1].points == ((10.6, -2), (10.6, -7), (8, -7), (8, -2))


@pytest.mark.parametrize(
    ("extra", "corners"),
    [
        ("", [(9, -2), (3, -2), (3, -4.5), (9, -4.5)]),
        ('entry_side = "width"', [(9, -2), (6.5, -2), (6.5, -8), (9, -8)]),
    ],
)
def test_the_papers_tuple_has_the_slot_on_the_left_of_its_entry_side(tmp_path, extra, corners):
    keys = f"corner = [9, -2]\ndirection_deg = 180\nwidth = 2.5\nlength = 6\n{extra}"
    slot = load_scene(written(tmp_path, "s.toml", edited(SCENE, CORNERS, keys))).slot
    assert list(slot.corners) == [pytest.approx(corner) for corner in corners]


def test_a_profile_is_found_beside_the_scene_as_windows_would_find_it(tmp_path):
    (tmp_path / "cars").mkdir()
    written(tmp_path / "cars", "mine.toml", PROFILE)
    scene = load_scene(written(tmp_path, "s.toml", edited(SCENE, '"zoe"', r"'cars\Mine.TOML'")))
    assert scene.profile.dynamics.steer_offset_deg == -0.2


def test_a_named_vehicle_takes_the_place_of_the_scenes(tmp_path):
    assert load_scene(written(tmp_path, "s.toml", SCENE), "suv").vehicle.width == 1.98


@pytest.mark.parametrize("name", examples())
def test_a_saved_scene_reads_back_the_same(tmp_path, name):
    scene = load_scene(example_path(name))
    save_scene(scene, tmp_path / "copy.toml")
    copy = load_scene(tmp_path / "copy.toml")
    assert {**vars(copy), "profile": copy.profile.vehicle} == {
        **vars(scene),
        "profile": scene.profile.vehicle,
    }


@pytest.mark.parametrize("saved_as", SAVED_AS)
def test_the_encoding_and_line_ends_make_no_difference(tmp_path, clean, saved_as):
    assert load_scene(written(tmp_path, "s.toml", SAVED_AS[saved_as](SCENE))) == clean


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[start]\nx", "[START]\nX"),
        ("[[obstacle]]", "[[Obstacle]]"),
        ("[[obstacle]]\npolygon", "[[OBSTACLE]]\nPolygon"),
        ("[[obstacle]]\ncircle", "[[Obstacle]]\ncircle"),
        ('"zoe"', '"Zoe "'),
        ('"backward"', '"Backward"'),
        ("false", "False"),
        ("false", '"FALSE"'),
        ("x = -1.5", 'x = "-1.5"'),
        ("x = -1.5", 'x = " \u22121.5 "'),
        ("x = -1.5", "x\u00a0=\u00a0-1.5"),
        ("[10.6, -2]", '["10.6", "-2"]'),
        ("[0, 6]]", "[0, 6], [0, 5]]"),
        ("[20, 5],", "[20, 5], [20, 5],"),
        ("[8, -7]]", "[8, -7], [8, -2]]"),
        ("30.1", "390.1"),
        ("30.1", "-689.9"),
        ("heading_deg = 90", "heading_deg = 450"),
    ],
)
def test_other_spellings_give_the_same_scene(tmp_path, clean, old, new):
    assert load_scene(written(tmp_path, "s.toml", edited(SCENE, old, new))) == clean


def test_a_guessed_code_page_is_never_silent(tmp_path):
    with pytest.warns(VitlWarning, match="s.toml: not UTF-8"):
        scene = load_scene(written(tmp_path, "s.toml", edited(SCENE, "Café", "Двор").encode("cp1251")))
    assert scene.start.x == -1.5


def test_a_dash_in_a_name_is_kept(tmp_path):
    name = "Bay \u2013 [[[ = True # 3"
    assert load_scene(written(tmp_path, "s.toml", edited(SCENE, "Café bay", name))).name == name


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("heading_deg = 30.1", "heading = 30.1", ["line 7", "start.heading", "Did you mean heading_deg?"]),
        ("radius", "raduis", ["line 20", "obstacle[3].circle.raduis", "Did you mean radius?"]),
        ("[[obstacle]]\nline", "[[obstacles]]\nline", ["line 21", "Did you mean obstacle?"]),
        ("[10.6, -2]", "[10,6, -2]", ["line 10", "slot.corners[2]", "2.5, not 2,5"]),
        ("y = 0.25", "y = 0,25", ["line 6", "2.5, not 2,5"]),
        ("y = 0.25", 'y = "0,25"', ["start.y", "write 0.25"]),
        ("y = 0.25", "y = nan", ["line 6", "start.y", "finite"]),
        ("y = 0.25", 'y = "inf"', ["start.y", "finite"]),
        ("y = 0.25", "y = true", ["start.y", "must be a number"]),
        ("y = 0.25", 'y = "2 m"', ["start.y", "plain number"]),
        ("y = 0.25", "y = 1e300", ["start.y", "limit"]),
        ("y = 0.25", "", ["line 4", "start.y", "missing"]),
        ("y = 0.25", "y = 0.25\nY = 1", ["start", "twice"]),
        ("[20, 5], [20, 6]", "[20, 6], [20, 5]", ["line 18", "crosses itself at (10.00, 5.50)"]),
        ("[20, 6], [0, 6]", "[10, 5]", ["obstacle[2].polygon", "use a line"]),
        ("[10.6, -7], [8, -7]", "[8, -7], [10.6, -7]", ["slot.corners", "swap the third and fourth"]),
        ("[10.6, -7]", "[11.6, -7]", ["slot.corners", "miss a rectangle by 1.00 m"]),
        (", [8, -7]]", "]", ["slot.corners", "four different corners"]),
        (CORNERS, "corners = [[0, 0], [2600, 0], [2600, 5000], [0, 5000]]", ["millimetres"]),
        (CORNERS, "corner = [0, 0]\nwidth = 2", ["Add direction_deg, length"]),
        ("length = 4.5, width = 1.8", "length = 4500, width = 1800", ["obstacle[1].box", "millimetres"]),
        ("radius = 0.2", "radius = 200", ["obstacle[3].circle", "millimetres"]),
        ("radius = 0.2", "radius = -1", ["obstacle[3].circle.radius", "greater than 0"]),
        ("[[-5, -2], [4, -2]]", "[[-500, -2000], [400, -2000]]", ["obstacle[4]", "millimetres"]),
        ("x = -1.5", "x = -15000", ["area spans", "millimetres"]),
        ("lat = 35.5\nlon = 139.7", "lat = 139.7\nlon = 35.5", ["line 25", "site.lat", "swapped"]),
        ('"zoe"', '"zeo"', ["line 2", "vehicle", "Did you mean zoe?"]),
        ('"zoe"', '"cars/none.toml"', ["line 2", "none.toml", "no such file"]),
        ('"zoe"', "\u201czoe\u201d", ["line 2", "straight quotes"]),
        ('"backward"', '"sideways"', ["slot.enter", "'forward' or 'backward'"]),
        ("[[obstacle]]\nline", "line", ["obstacle[3]", "circle and line", "[[obstacle]]"]),
        ("[site]", "[goal]\nx = 1\ny = 1\n[site]", ["both [slot] and [goal]"]),
        ("[site]", "[area]\nx = [5, -5]\n[site]", ["area.x", "lower value"]),
        ('vehicle = "zoe"', "format = 2\nvehicle = 1", ["format 2 is newer", "Upgrade"]),
    ],
)
def test_a_mistake_is_refused_with_its_place_and_its_fix(tmp_path, old, new, words):
    message = refusal(load_scene, written(tmp_path, "s.toml", edited(SCENE, old, new)))
    assert [word for word in words if word not in message] == [], message


def test_all_mistakes_are_named_at_once(tmp_path):
    text = SCENE
    for old, new in [
        ('"zoe"', '"zeo"'),
        ("y = 0.25", "y = nan"),
        ("[10.6, -2]", "[10,6, -2]"),
        ("35.5", "135.5"),
    ]:
        text = edited(text, old, new)
    assert len(refusal(load_scene, written(tmp_path, "s.toml", text)).splitlines()) == 4


@pytest.mark.parametrize(
    "content", [b"", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), b"\xff\xfe\x00"]
)
def test_what_is_no_scene_is_refused(tmp_path, content):
    assert "Traceback" not in refusal(load_scene, written(tmp_path, "s.toml", content))


@settings(max_examples=300)
@given(
    at=st.integers(0, len(SCENE)),
    cut=st.integers(0, 12),
    put=st.sampled_from(
        ["", "[", "]", ",", '"', "\n", "=", "0", "1e999", "{}", "[]", "-", ".", "9" * 400, "\\"]
    ),
)
def test_a_damaged_scene_is_refused_or_read_with_finite_numbers(tmp_path_factory, at, cut, put):
    path = written(tmp_path_factory.getbasetemp(), "damaged.toml", SCENE[:at] + put + SCENE[at + cut :])
    with suppress(BadInput):
        scene = load_scene(path)
        points = [scene.start, *scene.area, *(point for each in scene.barriers for point in each.points)]
        assert all(math.isfinite(value) for point in points for value in point)


def test_a_shape_under_its_own_header_is_read_in_any_letter_case(tmp_path):
    post = "[[Obstacle]]\n[Obstacle.Circle]\nx = 1\ny = 5\nradius = 0.2\n"
    scene = load_scene(written(tmp_path, "s.toml", MINIMAL + post + post.upper()))
    assert [each.points for each in scene.obstacles] == [((1, 5),)] * 2


@pytest.mark.parametrize(
    "shape",
    [
        "polygon = [[0, 500], [2000, 500], [2000, 600], [0, 600]]",
        "circle = { x = 500, y = 100, radius = 20 }",
        "box = { x = 6500, y = -4500, length = 4.5, width = 1.8 }",
    ],
)
def test_an_obstacle_that_another_unit_has_moved_out_of_the_way_gives_a_warning(tmp_path, shape):
    with pytest.warns(VitlWarning, match=r"s.toml: obstacle 1 lies \d+ m outside the area"):
        load_scene(written(tmp_path, "s.toml", f"{MINIMAL}[[obstacle]]\n{shape}"))


@pytest.mark.filterwarnings("error")
def test_a_car_at_the_far_end_of_a_large_lot_gives_no_warning(tmp_path):
    car = "[[obstacle]]\nbox = { x = 300, y = 200, length = 4.5, width = 1.8 }"
    assert len(load_scene(written(tmp_path, "s.toml", MINIMAL + car)).obstacles) == 1


def test_obstacles_of_one_name_are_told_apart_and_stay_so_when_saved(tmp_path):
    posts = "".join(
        f'[[obstacle]]\nname = "{name}"\ncircle = {{ x = {x}, y = 5, radius = 0.1 }}\n'
        for x, name in enumerate(["cone", "post", "cone"])
    )
    save_scene(load_scene(written(tmp_path, "s.toml", MINIMAL + posts)), tmp_path / "copy.toml")
    labels = [each.label for each in load_scene(tmp_path / "copy.toml").obstacles]
    assert labels == ["cone #1", "post", "cone #3"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_file_name_in_a_code_page_gives_a_name_that_can_be_saved_and_read(tmp_path):
    scene = load_scene(written(tmp_path, os.fsdecode(b"M\xfcller.toml"), MINIMAL))
    assert scene.name.encode().endswith(b"ller")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"format = 2.0\n{MINIMAL}", "format 2 is newer"),
        (edited(MINIMAL, "x = 10", "x = 0x" + "f" * 5000), "goal.x"),
        (edited(MINIMAL, "x = 10", "x = .5"), "not as .5"),
        (f"{MINIMAL}heading_deg = 090", "090."),
        (f"{MINIMAL}[[obstacle]]\ncircle = {{ x = 1,\ny = 2, radius = 1 }}", "on one line"),
        (f'{MINIMAL}name = "yard"', "move it above the first [table]"),
    ],
    ids=range(6),
)
def test_a_slip_in_toml_gets_the_advice_that_mends_it(tmp_path, text, words):
    assert words in refusal(load_scene, written(tmp_path, "s.toml", text))
