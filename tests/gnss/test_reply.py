import io
import json
import tracemalloc
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyrtcm import RTCMReader

from tests.gnss.devices import FRAMES, ICY, chunked, frame
from tests.gnss.helpers import cut_up
from tests.support import shared
from vitl.gnss.reply import BadReply, Reply
from vitl.gnss.rtcm import Framer, crc24q
from vitl.model.limits import MAX_DEVICE_LINE

PLAIN = b"HTTP/1.1 200 OK\r\nContent-Type: gnss/data\r\n\r\n"
CHUNKED = b"HTTP/1.1 200 OK\r\ntransfer-encoding: Chunked\r\n\r\n"
BODY = b"".join(FRAMES)
SIZES = st.lists(st.integers(1, 400), min_size=1, max_size=8)


def frames_in(stream, sizes=(4096,)):
    reply, framer, frames = Reply(), Framer(), []
    with suppress(BadReply):
        for piece in cut_up(stream, sizes):
            frames += framer.feed(reply.feed(piece))
    return frames


def test_the_crc_has_its_published_check_value():
    assert crc24q(b"123456789") == 0xCDE703


@pytest.mark.parametrize(
    "head", [b"ICY 200 OK", ICY, ICY + b"\r\n", PLAIN, b"HTTP/1.1 200 OKNtrip-Version: Ntrip/2.0\r\n\r\n"]
)
@pytest.mark.parametrize("size", [1, 11, 10_000])
def test_rtcm_right_after_the_reply_is_forwarded_from_its_first_byte(head, size):
    assert frames_in(head + BODY, [size]) == FRAMES


@given(SIZES, SIZES)
def test_a_chunked_body_yields_every_frame_wherever_the_cuts_fall(chunks, reads):
    assert frames_in(CHUNKED + chunked(cut_up(BODY, chunks)) + b"0\r\n\r\n", reads) == FRAMES


def test_chunk_extensions_are_skipped_and_the_last_chunk_ends_the_body():
    reply = Reply()
    assert reply.feed(CHUNKED + b"A;x=1\r\n0123456789\r\n0\r\n\r\nmore") == b"0123456789"
    assert reply.ended


@pytest.mark.parametrize(("name", "head"), [("chunked", CHUNKED), ("encode_none", ICY)])
def test_the_captures_give_their_expected_frames(name, head):
    path = shared(f"data/gnss/pygnssutils_ntrip_{name}.bin")
    expected = json.loads(path.with_name("expected.json").read_text())[path.name]
    frames = frames_in(head + path.read_bytes(), [1, 700, 33])
    assert len(frames) == expected["rtcm3_frames"]
    types = [str(each[3] << 4 | each[4] >> 4) for each in frames]
    assert {kind: types.count(kind) for kind in types} == expected["types"]
    assert [raw for raw, _ in RTCMReader(io.BytesIO(b"".join(frames)), parsed=False)] == frames


@given(
    st.sampled_from([ICY + BODY, PLAIN + BODY, CHUNKED + chunked(cut_up(BODY, [90]))]),
    st.lists(st.tuples(st.integers(0, 2500), st.integers(0, 60), st.binary(max_size=30)), max_size=8),
    SIZES,
)
def test_a_damaged_stream_in_random_pieces_invents_no_frame(stream, damages, sizes):
    for at, lost, junk in damages:
        stream = stream[:at] + junk + stream[at + lost :]
    found = frames_in(stream, sizes)
    assert found == [each for each in FRAMES if each in found]
    if stream.startswith(ICY):
        assert frames_in(stream + bytes(1100), sizes) == [each for each in FRAMES if each in stream]


def test_a_false_preamble_hides_no_frame():
    assert Framer().feed(b"\xd3\x00\x40" + BODY) == FRAMES


def test_the_longest_and_the_empty_frame_pass():
    frames = [frame(bytes(1023)), frame(b"")]
    assert Framer().feed(b"".join(frames)) == frames


@pytest.mark.parametrize(
    ("stream", "complaint"),
    [
        (b"H" * MAX_DEVICE_LINE, "limit of 4096 bytes"),
        (PLAIN[:-2] + b"X: " + b"y" * MAX_DEVICE_LINE + b"\r\n", "limit of 4096 bytes"),
        (CHUNKED + b"1" * MAX_DEVICE_LINE, "limit of 4096 bytes"),
        (PLAIN[:-2] + b"X: y\r\n" * 200, "limit of 100 headers"),
        (CHUNKED + b"-5\r\n", "damaged chunk"),
        (b"SSH-2.0-OpenSSH\r\n", "not answer as an NTRIP caster"),
    ],
    ids=range(6),
)
def test_what_is_past_a_limit_or_no_ntrip_is_refused(stream, complaint):
    with pytest.raises(BadReply, match=complaint):
        Reply().feed(stream)


@pytest.mark.parametrize("head", [ICY, CHUNKED + b"FFFFFFFF\r\n"])
def test_an_endless_body_without_frames_takes_bounded_memory(head):
    reply, framer, junk = Reply(), Framer(), b"\xd3\x03\xff" + bytes(4000)
    reply.feed(head)
    tracemalloc.start()
    frames = sum(len(framer.feed(reply.feed(junk))) for _ in range(50))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (frames, peak < 30_000) == (0, True)
