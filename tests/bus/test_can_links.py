import os
import select
import socket
import threading
import time
import tty
from contextlib import closing, contextmanager, suppress
from types import SimpleNamespace
from unittest.mock import patch

import can
import pytest

from tests.bus.helpers import SUV, edited_dbc, example, gather, with_bus
from vitl.bus.can_link import SILENT_MODES, SocketCanLink
from vitl.bus.frames import Frame
from vitl.bus.link import LinkOptions, open_link, virtual_pair
from vitl.bus.pump import PumpedLink
from vitl.cli.link_options import link_from
from vitl.model.errors import BadInput, LinkError

FRAME = Frame(0x100, bytes.fromhex("0102"))


class Cable:
    """The adapter's end of a serial port."""

    def __init__(self):
        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        self.path = os.ttyname(self.slave)

    def read(self, until=None, wait=0.1):
        data = b""
        while (
            not (until and until in data) and select.select([self.master], [], [], 10 if until else wait)[0]
        ):
            data += os.read(self.master, 65536)
        return data


@contextmanager
def plugged(interface="slcan", listen_only=False, **options):
    cable = Cable()
    try:
        with (
            patch("vitl.bus.pump.MAX_AGE", 10),  # a busy machine must not make a frame too old to send
            closing(open_link(LinkOptions(interface, cable.path, **options), SUV, listen_only)) as link,
        ):
            yield cable, link
    finally:
        for end in (cable.master, cable.slave):
            with suppress(OSError):
                os.close(end)


def test_virtual_pairs_carry_each_frame_once_and_only_to_their_own_other_end():
    (ours, cars), others = virtual_pair(SUV), virtual_pair(SUV)
    frames = [FRAME, Frame(0x1F01, bytes(12), extended=True, fd=True)]
    ours.send(frames)
    assert [cars.receive(), cars.receive(), ours.receive(), others[1].receive()] == [frames, [], [], []]
    for link in (ours, cars, *others):
        link.close()
    with pytest.raises(LinkError, match="closed"):
        ours.receive()


def test_an_echo_is_left_out_and_a_full_queue_fails_the_send():
    settings = {"receive_own_messages": True, "rx_queue_size": 2}
    with closing(open_link(LinkOptions("virtual", "echo", settings=settings), SUV)) as link:
        link.send([FRAME, FRAME])
        with pytest.raises(LinkError, match="could not be sent"):
            link.send([FRAME])
        assert link.receive() == []
        link.send([FRAME])


@pytest.mark.realtime
def test_slcan_sets_its_bitrate_and_writes_each_frame_once():
    with plugged(bitrate=500_000) as (cable, link):
        assert b"S6\r" in cable.read(b"O\r")
        link.send([FRAME, Frame(0x2F01, b"\xab", extended=True)])
        assert cable.read(b"AB\r").endswith(b"t10020102\rT00002F011AB\r")
        assert cable.read(wait=0.2) == b""


@pytest.mark.realtime
def test_slcan_carries_can_fd():
    with plugged(bitrate=500_000, fd=True, data_bitrate=2_000_000) as (cable, link):
        link.send([Frame(0x100, bytes(12), fd=True)])
        assert b"S6\rY2\rO\rb1009" + b"00" * 12 in cable.read(b"00" * 12)
        os.write(cable.master, b"d2009" + b"11" * 12 + b"\r")
        assert gather(link, 1) == [Frame(0x200, b"\x11" * 12, fd=True)]


@pytest.mark.realtime
def test_slcan_counts_garbled_lines_and_reads_on():
    garbled = [b"t20", b"tXYZ1AA", b"t2008AA", b"\xff\xfe", b"t200F" + b"00" * 64, b"q" * 20_000]
    with plugged() as (cable, link), open(cable.master, "wb", closefd=False) as wire:
        wire.write(b"\r".join([b"z", *garbled, b"\at2001AA", b"t2011BB1234", b"\nr2020", b""]))
        wire.flush()
        assert gather(link, 3) == [
            Frame(0x200, b"\xaa"),
            Frame(0x201, b"\xbb"),
            Frame(0x202, b"", remote=True),
        ]
        link.receive()
        assert link.garbled == len(garbled)


@pytest.mark.realtime
def test_a_frame_that_an_slcan_adapter_refuses_fails_the_send():
    def answer(text):
        os.write(cable.master, text + b"t2001AA\r")
        assert gather(link, 1)

    with patch("vitl.bus.pump.STALL_TIME", 10), plugged() as (cable, link):
        answer(b"\a")  # to the closing of a channel that was not open
        for _ in range(3):
            link.send([FRAME])
            cable.read(b"0102\r")
        answer(b"\a")
        with pytest.raises(LinkError, match="refused"):
            for _ in range(100):
                link.send([FRAME])
                time.sleep(0.05)


@pytest.mark.realtime
def test_the_serial_interface_outlives_a_cut_frame():
    whole = bytes.fromhex("aa 00000000 02 00010000 0102 bb")
    with plugged("serial") as (cable, link):
        link.send([FRAME])
        assert cable.read(b"\xbb") == whole
        os.write(cable.master, whole[:3])
        end = time.monotonic() + 10
        while not link.garbled and time.monotonic() < end:
            assert gather(link, 1, timeout=0.02) == []
        os.write(cable.master, whole)
        assert (gather(link, 1), link.garbled) == ([FRAME], 1)


@pytest.mark.realtime
@pytest.mark.parametrize("interface", ["slcan", "serial"])
def test_an_unplugged_adapter_is_an_error(interface):
    with plugged(interface) as (cable, link):
        os.close(cable.master)
        with pytest.raises(LinkError, match="cannot be read"):
            gather(link, 1)


@pytest.mark.realtime
@pytest.mark.parametrize("interface", ["slcan", "serial"])
def test_a_port_that_takes_nothing_more_fails_the_send_and_later_recovers(interface):
    with plugged(interface) as (cable, link):
        with pytest.raises(LinkError):
            for _ in range(5000):
                link.send([Frame(number, bytes(8)) for number in range(100)])
                time.sleep(0.002)
        cable.read()
        with suppress(LinkError):
            link.send([])
        link.send([Frame(0x7FF, b"\x77\x77")])
        assert cable.read(b"7777" if interface == "slcan" else b"ww")


@pytest.mark.realtime
def test_socketcan_stops_queueing_once_the_kernel_holds_old_frames():
    # Unread datagrams count against a local socket as frames that wait for a bus do against a CAN socket.
    near, far = socket.socketpair(type=socket.SOCK_DGRAM)
    with near, far:
        link = SocketCanLink(
            SimpleNamespace(socket=near, send=lambda message, _: near.send(message.data)), "can0"
        )
        for _ in range(2):
            link.send([FRAME])
            time.sleep(0.05)
            with pytest.raises(LinkError, match="do not leave"):
                link.send([Frame(1, b"never queued")])
            assert far.recv(99) == FRAME.data


class StuckAdapter:
    name, garbled = "stuck", 0

    def __init__(self):
        self.written, self.discarded = [], threading.Event()
        self.entered, self.freed = threading.Event(), threading.Event()

    def write(self, frame, timeout):
        self.entered.set()
        self.freed.wait(10)
        self.written.append(frame)

    def read(self, timeout):
        time.sleep(timeout)

    def discard_unsent(self):
        self.discarded.set()

    def close(self):
        pass


@pytest.mark.realtime
def test_demands_that_waited_behind_a_stuck_write_are_never_delivered():
    adapter = StuckAdapter()
    with closing(PumpedLink(adapter)) as link:
        while not adapter.entered.wait(0.01):
            link.send([FRAME])
        with suppress(LinkError):
            link.send([Frame(1, b"old"), Frame(2, b"old")])
        time.sleep(0.1)
        with pytest.raises(LinkError, match="takes no more"):
            link.send([Frame(1, b"late")])
        assert adapter.discarded.wait(10)
        assert adapter.written == []
        time.sleep(0.1)
        adapter.freed.set()
    assert adapter.written == [FRAME]


@pytest.mark.realtime
def test_an_adapter_that_never_gets_to_a_ticks_last_frame_fails_the_send():
    adapter = StuckAdapter()
    adapter.write = lambda frame, timeout: time.sleep(0.01)
    with closing(PumpedLink(adapter)) as link, pytest.raises(LinkError, match=r"too slow|no more"):
        for _ in range(10):
            link.send([Frame(number, b"") for number in range(50)])
            time.sleep(0.02)


@pytest.mark.realtime
def test_a_second_vitl_cannot_close_the_channel_of_a_running_drive():
    with plugged() as (cable, _):
        cable.read()
        with pytest.raises(BadInput, match="in use"):
            open_link(LinkOptions("slcan", cable.path, 500_000), SUV, listen_only=True)
        assert cable.read() == b""


@pytest.mark.realtime
def test_a_listener_opens_slcan_silently_and_cannot_send():
    with plugged(listen_only=True, bitrate=500_000) as (cable, link):
        with pytest.raises(LinkError, match="listen only"):
            link.send([FRAME])
        assert set(cable.read().split()) == {b"C", b"S6", b"L"}


@pytest.mark.parametrize("interface", ["kvaser", "pcan", "vector", "ixxat"])
def test_any_interface_gets_its_bitrates_and_its_silent_mode(interface, monkeypatch):
    opened, real = [], can.Bus

    def bus(channel, name, **keywords):
        opened.append((channel, name, keywords))
        return real("stand-in", "virtual")

    monkeypatch.setattr(can, "Bus", bus)
    open_link(link_from(interface.upper(), "1", "500k/2M", True, ["app_name=x"]), SUV, True).close()
    keywords = {
        "bitrate": 500_000,
        "data_bitrate": 2_000_000,
        "fd": True,
        "app_name": "x",
        "ignore_config": True,
    }
    assert opened == [(1, interface, keywords | SILENT_MODES.get(interface, {}))]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("soketcan", "can0"), "Did you mean socketcan"),
        (("slcan", "/no/such/port"), "cannot be opened"),
        (("slcan", None), "needs --channel"),
        ((None, "can0"), "need --interface"),
        (("slcan", "x", "500"), "such as 500000"),
        (("slcan", "x", "nan"), "such as 500000"),
        (("slcan", "x", "500k/2M"), "Add --fd"),
        (("slcan", "x", None, False, ["rtscts"]), "KEY=VALUE"),
        (("tecmp", "x"), "is for FlexRay"),
    ],
)
def test_bad_link_flags_say_what_to_do(flags, words):
    with pytest.raises(BadInput, match=words):
        open_link(link_from(*flags), SUV)


def test_a_profile_and_a_link_of_different_kinds_are_refused(tmp_path):
    with pytest.raises(BadInput, match="speaks FlexRay"):
        open_link(LinkOptions("virtual", "x"), example("flexray"))
    with pytest.raises(BadInput, match="Add --fd"):
        open_link(
            LinkOptions("virtual", "x"), with_bus({"dbc": edited_dbc(tmp_path, ("Motion: 8", "Motion: 12"))})
        )
