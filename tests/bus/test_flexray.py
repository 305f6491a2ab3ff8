import errno
import struct
from unittest.mock import Mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.bus.helpers import Ends, example, tshark
from vitl.bus import flexray
from vitl.bus.flexray_link import GatewayLink
from vitl.bus.frames import Frame
from vitl.bus.link import virtual_pair
from vitl.bus.logs import open_log, read_log
from vitl.bus.tecmp import Tecmp
from vitl.bus.wiring import Wiring
from vitl.model.errors import LinkError
from vitl.model.signal_map import FlexRay

PAYLOAD = bytes.fromhex("1122334455667788")
FRAME = Frame(42, PAYLOAD, channel="A", cycle=5)
SOURCE = bytes.fromhex("020000000001")


def side(as_gateway=False, **cluster):
    return Tecmp(FlexRay(slots={}, **cluster), SOURCE, as_gateway)


def capture(*entries, tags=""):
    head = f"01005e000000 020000000002 {tags} 99fe 0040 0001 03 03 0008 0000 0003"
    body = (
        f"{interface:08x} {0:016x} 0011 {flags:04x} 05 002a 08 {PAYLOAD.hex()} 0282 6a65a1"
        for interface, flags in entries
    )
    return bytes.fromhex(head + "".join(body))


def test_crcs_match_the_published_example():
    assert flexray.header_crc(42, 8) == 0x282
    assert [flexray.frame_crc(FRAME._replace(channel=channel)) for channel in "AB"] == [0x6A65A1, 0x047094]


def test_a_transmit_request_is_single_shot_with_its_base_cycle():
    assert side().pack(FRAME._replace(cycle=21, repetition=8)) == bytes.fromhex(
        "01005e000000 020000000001 99fe 0000 0000 03 0a 0008 0000 0000"
        "00000001 0000000000000000 000f 0080 05 002a 08 1122334455667788 08 0000"
    )


def test_a_capture_gives_only_other_nodes_sound_frames_with_data():
    ours = side()
    entries = [(1, 0), (1, 0x0001), (1, 0x4000), (1, 0x2000), (1, 0x1000), (7, 0), (2, 0x8000)]
    packet = capture(*entries, tags="88a8 0001 8100 0002") + bytes(20)
    assert ours.unpack(packet) == [FRAME, FRAME._replace(channel="B")]
    assert ours.garbled == 3
    assert ours.unpack(ours.pack(FRAME)) == []


def test_the_null_flag_can_mean_its_opposite():
    assert side(null_flag="data").unpack(capture((1, 0), (2, 1))) == [FRAME._replace(channel="B")]


@given(st.integers(0, 100), st.binary(max_size=40))
def test_a_damaged_packet_gives_no_frame_that_cannot_be(cut, tail):
    for frame in side().unpack(capture((1, 0), (2, 0))[:cut] + tail):
        assert flexray.parse(flexray.header(frame) + frame.data, frame.channel) == frame


def test_a_cut_packet_is_counted():
    ours = side()
    assert (ours.unpack(capture((1, 0))[:-6]), ours.garbled) == ([], 1)


def test_reports_cross_the_virtual_gateway_with_slot_cycle_and_channel():
    ends = Ends(example("flexray"))
    ends.tick(ticks=3)
    ours, cars = virtual_pair(example("flexray"))
    cars.send(ends.reports)
    assert ours.receive() == [frame._replace(repetition=1) for frame in ends.reports]


def test_tshark_decodes_our_tecmp_packets(tmp_path):
    packets = [side(vlan=5).pack(FRAME._replace(repetition=8)), side(True).pack(FRAME._replace(channel="B"))]
    records = b"".join(struct.pack("<4I", 0, 0, len(packet), len(packet)) + packet for packet in packets)
    (tmp_path / "t.pcap").write_bytes(struct.pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1) + records)
    fields = ("interface_id", "data.frame_id", "data.cycle")
    rows = tshark(tmp_path / "t.pcap", *(f"tecmp.payload.{f}" for f in fields), "data.data", "_ws.malformed")
    assert [([int(cell, 0) for cell in row[:3]], *row[3:]) for row in rows] == [
        ([1, 42, 5], PAYLOAD.hex(), ""),
        ([2, 42, 5], PAYLOAD.hex(), ""),
    ]


def test_a_packet_that_fails_does_not_keep_the_next_one_back():
    wire, brake = Mock(), FRAME._replace(id=43)
    wire.send.side_effect = [OSError(errno.ENOBUFS, "No buffer space"), 0]
    with pytest.raises(LinkError, match="No buffer space"):
        GatewayLink(wire, side(), "tecmp eth0").send([FRAME, brake])
    wire.send.assert_called_with(side().pack(brake))


@pytest.fixture
def log(tmp_path):
    with (tmp_path / "flexray.pcap").open("wb") as file:
        log = open_log(file, Wiring.of(example("flexray")))
        log.write(FRAME, 1.9999999)
        log.write(FRAME._replace(channel="B"), 2.25)
    return tmp_path / "flexray.pcap"


def test_tshark_decodes_our_log(log):
    assert log.read_bytes().endswith(bytes.fromhex("81 00 202a08a085") + PAYLOAD)
    rows = tshark(log, "frame.time_epoch", "flexray.ch", "flexray.fid", "flexray.cc", "data.data")
    assert rows == [
        ["2.000000000", "0", "42", "5", PAYLOAD.hex()],
        ["2.250000000", "1", "42", "5", PAYLOAD.hex()],
    ]


def test_a_log_cut_anywhere_reads_up_to_the_cut(log):
    data, entries = log.read_bytes(), [(2.0, FRAME), (2.25, FRAME._replace(channel="B"))]
    for size in range(len(data) + 1):
        log.write_bytes(data[:size])
        assert list(read_log(log)) == entries[: max(size - 24, 0) // 31]
