import math
import re

import pytest

from tests.model.helpers import SAVED_AS, TPCAP, edited, refusal, written
from tests.support import shared
from vitl.model.scene_file import load_scene

ROW = TPCAP.strip()
EUROPEAN = ROW.replace(",", ";").replace(".", ",")
SPELLINGS = {
    "semicolons": ROW.replace(",", ";"),
    "semicolons and decimal commas": EUROPEAN,
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "quoted decimal commas": ",".join(f'"{cell}"' for cell in EUROPEAN.split(";")),
    "quoted": ",".join(f'"{cell}"' for cell in ROW.split(",")),
    "spaces after commas": ROW.replace(",", ", "),
    "spaces alone": ROW.replace(",", " "),
    "spaces and decimal commas": EUROPEAN.replace(";", " "),
    "spaces, and a last line of one value": "\n".join(ROW.replace(",", " ").rsplit(" ", 1)),
    "tabs after commas": ROW.replace(",", ",\t"),
    "one cell of a sheet with semicolons": f"{ROW};;\n;;\n",
    "one quoted cell": f'"{ROW}"\n',
    "a trailing tab": f"{ROW}\t\n",
    "a title with a semicolon": f"Case 3; the lot\n{ROW}",
    "trailing separators": ROW + ",,,\n",
    "empty rows": f"\n,,,\n{ROW}\n\n,,\n",
    "one value a line": ROW.replace(",", "\n"),
    "one value a line, each with a separator": ROW.replace(",", ",\n"),
    "one value a line with decimal commas": EUROPEAN.replace(";", "\n"),
    "two values a line": re.sub(r"([^,]+,[^,]+),", r"\1\n", ROW),
    "a separator hint": f"sep=;\n{EUROPEAN}",
    "a title": f"Case 3 of the lot\n{ROW}",
    "typographic minus": ROW.replace("-", "\u2212"),
    "exponents": edited(ROW, "12.5", "1.25E+01"),
    "counts with decimals": edited(ROW, "2,3,4", "2.0,3.0,4.0"),
    "a closed ring": edited(ROW, "2,3,4", "2,3,5") + ",6,-6",
    "another turn": edited(ROW, "7.0", repr(7 - math.tau)),
}


@pytest.fixture
def clean(tmp_path):
    return load_scene(written(tmp_path, "case.csv", TPCAP))


def test_a_case_holds_start_goal_and_polygons(clean):
    assert clean.start == pytest.approx((-1.5, 0.25, 0.5))
    assert clean.goal == pytest.approx((12.5, -3.5, 7 - math.tau))
    assert clean.obstacles[0].points == ((0, 5), (4.5, 5), (2, 7.5))
    assert (len(clean.obstacles), clean.vehicle.max_steer) == (2, pytest.approx(0.75))


@pytest.mark.parametrize("saved_as", SAVED_AS)
def test_the_encoding_and_line_ends_make_no_difference(tmp_path, clean, saved_as):
    assert load_scene(written(tmp_path, "case.CSV", SAVED_AS[saved_as](TPCAP))) == clean


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_other_spellings_give_the_same_scene(tmp_path, clean, spelling):
    assert load_scene(written(tmp_path, "case.csv", SPELLINGS[spelling])) == clean


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "holds 0 numbers"),
        (ROW.replace(".", ","), "decimal commas between commas"),
        (ROW.removesuffix(",-8.25"), "holds 22 numbers, but 2 obstacles with 7 vertices make 23"),
        ("0;0;0;10;0;0;1;3;1,5;5;2;5;2", "holds 13 numbers"),
        (edited(ROW, "12.5", "NaN"), "line 1, value 4: 'NaN' is not a number"),
        (edited(ROW, "12.5", "1e999"), "goal.x"),
        (edited(ROW, "7.0", "1e999"), "goal.heading_deg"),
        (edited(ROW, "2,3,4", "2.5,3,4"), "value 7"),
        (edited(ROW, "2,3,4", "1e15,3,4"), "value 7"),
        (edited(EUROPEAN, "12,5", "1.250"), "one decimal mark"),
        (edited(ROW, "9,-6,9,-8.25", "9,-8.25,9,-6"), "obstacle[2].polygon: crosses itself"),
    ],
)
def test_a_mistake_is_refused_with_its_place(tmp_path, text, words):
    assert words in refusal(load_scene, written(tmp_path, "case.csv", text))


@pytest.mark.parametrize("number", range(1, 21))
def test_each_public_case_loads_with_all_its_obstacles(number):
    path = shared(f"data/tpcap/Case{number}.csv")
    values = [float(cell) for cell in path.read_text().split(",")]
    scene = load_scene(path)
    assert (scene.start[:2], len(scene.obstacles)) == (tuple(values[:2]), values[6])
