from concurrent.futures import ThreadPoolExecutor

import pytest

from vitl.model.errors import BadInput
from vitl.model.storage import new_folder, replacing, write_text
from vitl.model.text import printable, slug, spreadsheet_cell


def test_a_write_that_fails_halfway_leaves_the_old_file_and_no_litter(tmp_path):
    write_text(tmp_path / "plan.json", "old")
    with pytest.raises(BadInput, match="No space left"), replacing(tmp_path / "plan.json") as scratch:
        scratch.write_text("ha")
        raise OSError(28, "No space left on device")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"plan.json": "old"}


def test_a_folder_is_never_replaced_by_a_file(tmp_path):
    with pytest.raises(BadInput, match="is a folder"):
        write_text(tmp_path, "text")


def test_a_name_that_the_system_refuses_is_bad_input(tmp_path):
    with pytest.raises(BadInput, match="cannot be written"):
        write_text(tmp_path / ("x" * 300), "text")


def test_folders_asked_for_at_once_are_all_different(tmp_path):
    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(lambda _: new_folder(tmp_path, "run"), range(24)))) == 24


@pytest.mark.parametrize(
    ("name", "expected"), [("../../etc", "etc"), ("Café [bold]\x1b", "cafe-bold"), ("駐車場", "scene")]
)
def test_a_name_cannot_lead_out_of_its_folder(name, expected):
    assert slug(name) == expected


def test_control_characters_are_shown_and_accents_kept():
    assert printable("Café\x1b[2J\n\u202e") == r"Café\x1b[2J \u202e"


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1+1"])
def test_a_spreadsheet_never_sees_a_formula(text):
    assert spreadsheet_cell(text).startswith("'")


def test_a_write_protected_file_is_not_replaced(tmp_path):
    write_text(tmp_path / "plan.json", "approved")
    (tmp_path / "plan.json").chmod(0o444)
    with pytest.raises(BadInput, match="write-protected"):
        write_text(tmp_path / "plan.json", "new")
    assert (tmp_path / "plan.json").read_text() == "approved"
