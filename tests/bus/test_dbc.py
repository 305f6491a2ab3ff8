import re

import cantools
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.bus.helpers import Ends, edited_dbc, with_bus
from tests.support import ROOT, shared
from vitl.bus.dbc import Dbc
from vitl.bus.draft import draft_profile
from vitl.bus.wiring import Wiring
from vitl.model.errors import BadInput
from vitl.model.vehicle import BUILT_IN

# A period and a unit that would show if they were misread.
TEXT = (ROOT / "dbc/vitl.dbc").read_text().replace("513 20;", "513 40;").replace("m/s^2", "m/s²")
SPELLINGS = {
    "UTF-8 with a mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "UTF-16 big-endian without a mark": TEXT.encode("utf-16-be"),
    "Windows code page": TEXT.replace('"deg"', '"°"').encode("cp1252"),
    "Chinese code page": TEXT.replace("²", "2").replace("A real car", "方向盘").encode("gbk"),
    "Japanese comment that ends in a backslash byte": TEXT.replace("²", "2")
    .replace("sends 0.", "表")
    .encode("cp932"),
    "UTF-8 once read as a code page": TEXT.encode().decode("cp1252").encode(),
    "CR LF": TEXT.replace("\n", "\r\n").encode(),
    "CR": TEXT.replace("\n", "\r").encode(),
    "lower case": TEXT.lower().encode(),
    "upper case": TEXT.upper().encode(),
    "tabs and hard spaces": TEXT.replace(" : ", "\t:\u00a0").encode(),
    "typographic minus": TEXT.replace("-", "\u2212").encode(),
    "quoted numbers": TEXT.replace("(0.002,0)", '("0.002","0")').replace("513 40;", '513 "40";').encode(),
    "exponents and bare points": TEXT.replace("0.002,", "2E-003,").replace("(0.01,", "(.01,").encode(),
    "no header": TEXT[TEXT.index("BO_ 256") :].encode(),
    "no receivers": re.sub(r'" (CAR|VITL)\n', '"\n', TEXT).encode(),
    "no semicolons": TEXT.replace(";\n", "\n").encode(),
    "slash comments": TEXT.replace("\nBO_", "\n// checked\nBO_")
    .replace('" CAR\n', '" CAR // ours\n')
    .encode(),
    "a comment that quotes a message": TEXT.replace(
        "A real car", 'Was:\nBO_ 513 CAR_Status: 2 CAR\n5" and'
    ).encode(),
    "values of a message that is gone": (
        TEXT + 'VAL_ 3221225472 Gone 1 "On" ;\nVAL_ 513 Gone 1 "On" ;\n'
    ).encode(),
    "a broken message that is not used": (TEXT + "BO_ 9999 Big: 8 X\n SG_ Bad : 0|x@1 (\n").encode(),
}


def behaviour(path):
    ends = Ends(with_bus({"dbc": str(path)}))
    return [(ends.tick(), ends.reports, ends.driver.state(), ends.kit.demand()) for _ in range(4)]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_dbc_as_people_save_it_gives_the_same_frames(spelling, tmp_path):
    (tmp_path / "clean.dbc").write_bytes(TEXT.encode())
    (tmp_path / "saved.DBC").write_bytes(SPELLINGS[spelling])
    assert behaviour(tmp_path / "saved.DBC") == behaviour(tmp_path / "clean.dbc")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("(0.1,0)", "(0,1,0)", r"line 26: .*Heading.*decimal point"),
        ("(0.001,0) [-10", "(0,001,0) [-10", r"line 11: .*AccelDemand"),
        ("(0.1,0)", "(nan,0)", "line 26"),
        ("(0.1,0)", "(0,0)", "impossible factor"),
        ("BO_ 512 CAR", "BO_ 5120 CAR", "line 23"),
        ("32|12", "60|12", "outside the message"),
        ("32|12", "-1|12", "line 26"),
        ("32|12", "32|99999999999", "line 26"),
        ("Motion: 8", "Motion: 99999999999", "line 23"),
        ("256 20;", "256 1e999;", "cycle time"),
        ("32|12", "24|12", "overlap"),
        ("BO_ 513 CAR_Status", "BO_ 512 CAR_Status", "same id"),
        ("CM_ BO_", "BO_ 7 CAR_Status: 8 CAR\nCM_ BO_", "defined twice"),
        ("CM_ BO_", "SG_MUL_VAL_ 256 AccelDemand Mode 0-99999999999;\nCM_ BO_", "line 41"),
        ("SG_ Gear :", "SG_ Gear m1 :", "multiplexer"),
    ],
)
def test_a_mistake_in_a_used_message_is_named(old, new, words, tmp_path):
    with pytest.raises(BadInput, match=words):
        Wiring.of(with_bus({"dbc": edited_dbc(tmp_path, (old, new))}))


@pytest.mark.parametrize("content", [b"", b"width = 2\n", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"])
def test_a_file_that_is_no_dbc_is_refused(content, tmp_path):
    (tmp_path / "car.dbc").write_bytes(content)
    with pytest.raises(BadInput, match=r"car\.dbc"):
        Dbc(tmp_path / "car.dbc")


@pytest.mark.parametrize(
    ("start", "piece", "count", "words"),
    [
        ("", "\n", 15_000_000, "more than 500,000 lines"),
        ("", "ab ", 5_000_000, "longer than 1,000,000 characters"),
        ("VAL_ 512 Heading\n", '7 "a long name for a value"\n', 20_000, "line 23: the message takes over"),
    ],
)
def test_a_dbc_past_a_limit_is_refused_before_it_is_parsed(start, piece, count, words, tmp_path):
    (tmp_path / "car.dbc").write_text(TEXT + start + piece * count, "utf-8")
    with pytest.raises(BadInput, match=words):
        Wiring.of(with_bus({"dbc": str(tmp_path / "car.dbc")}))


def test_a_dbc_with_too_many_messages_to_guess_from_gets_no_draft(tmp_path):
    (tmp_path / "car.dbc").write_text("".join(f"BO_ 1 M{number}: 8 X\n" for number in range(20_000)))
    with pytest.raises(BadInput, match="too large to draft"):
        draft_profile(tmp_path / "car.dbc", BUILT_IN["suv"], tmp_path)


PIECES = ["", "0", "-1", "99999999999", "1e999", '"', "\n", " M ", " m7 ", "é", ";", ":"]


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(0, 700), st.sampled_from(PIECES)), min_size=1, max_size=3))
def test_a_damaged_dbc_works_or_is_refused(tmp_path_factory, edits):
    tokens = re.findall(r"[\w.]+|\s+|.", TEXT)
    for place, piece in edits:
        tokens[place] = piece
    path = tmp_path_factory.mktemp("damaged") / "car.dbc"
    path.write_text("".join(tokens), "utf-8")
    for use in (behaviour, lambda path: draft_profile(path, BUILT_IN["suv"], path.parent)):
        try:
            assert use(path)
        except BadInput as refusal:
            assert "car.dbc" in str(refusal)


@pytest.mark.parametrize(
    "name", ["New_Eagle_DBW_3.4.dbc", "oscc.dbc", "tesla_model3_party.dbc", "vw_mqb.dbc"]
)
def test_one_message_at_a_time_reads_as_the_whole_file_does(name):
    def facts(message):
        signals = [
            (
                s.name,
                s.start,
                s.length,
                s.byte_order,
                s.is_signed,
                s.is_float,
                s.scale,
                s.offset,
                s.minimum,
                s.maximum,
                s.raw_initial or 0,
                s.multiplexer_ids,
                set(s.choices or ()),
            )
            for s in message.signals
        ]
        return message.frame_id, message.is_extended_frame, message.is_fd, message.cycle_time, signals

    path = shared(f"data/dbc/{name}")
    dbc, whole = Dbc(path), cantools.database.load_file(path, strict=False)
    assert [facts(dbc.message(name)) for name in dbc.names] == [facts(message) for message in whole.messages]
