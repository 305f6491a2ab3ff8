import time

import pytest

from tests.gnss.devices import FRAMES, HOST, ICY, PtyReceiver, Server, answering, epoch, free_port
from tests.gnss.helpers import NOON, gga, no_fix, sentence, until
from vitl.gnss.caster import Caster
from vitl.gnss.ports import Source, is_recording, parse_source
from vitl.gnss.receiver import Receiver, collect, wait_for_fix
from vitl.model.errors import BadInput, LinkError

pytestmark = pytest.mark.realtime


@pytest.mark.parametrize(
    ("text", "source"),
    [
        ("/dev/ttyACM0", Source("serial", "/dev/ttyACM0", 115_200)),
        ("/dev/ttyUSB1:9600", Source("serial", "/dev/ttyUSB1", 9600)),
        ("COM12@460800", Source("serial", "COM12", 460_800)),
        (
            "/dev/serial/by-path/usb-0:2:1.0,38400",
            Source("serial", "/dev/serial/by-path/usb-0:2:1.0", 38_400),
        ),
        ("TCP://rover.local:28784", Source("tcp", "rover.local", 28_784)),
        ("tcp://[::1]:5000/", Source("tcp", "::1", 5000)),
    ],
)
def test_a_source_is_read_in_its_usual_forms(text, source):
    assert parse_source(text) == source == parse_source(str(source))


@pytest.mark.parametrize(
    "text",
    [
        "",
        "missing.nmea",
        "tcp://rover",
        "tcp://rover:0",
        "COM3:7",
        "ntrip://me:hunter2@h/B",
        "me:hunter2@h:2101/B",
    ],
)
def test_a_wrong_source_is_refused_without_quoting_a_password(text):
    with pytest.raises(BadInput, match="--gnss") as refusal:
        parse_source(text)
    assert "hunter2" not in str(refusal.value)


def test_a_port_that_is_closed_or_taken_is_bad_input(tmp_path):
    with pytest.raises(BadInput, match="refused"):
        Receiver(f"tcp://{HOST}:{free_port()}")
    with (
        PtyReceiver(tmp_path / "port") as device,
        Receiver(str(device.link)),
        pytest.raises(BadInput, match="another program"),
    ):
        Receiver(str(device.link))


def test_bytes_are_logged_untouched_and_corrections_arrive_byte_for_byte(tmp_path):
    logged, sent = [], bytes(range(256)) + b"".join(map(epoch, range(5)))
    corrupt = FRAMES[0][:-1] + b"?"
    with (
        answering(ICY + corrupt + b"".join(FRAMES)) as caster,
        PtyReceiver(tmp_path / "port", lambda _: b"") as device,
        Receiver(f"{device.link}:115200", logged.append, Caster(HOST, caster.port, "BASE")) as receiver,
    ):
        device.write(sent)
        until(lambda: b"".join(logged) == sent and device.corrections == b"".join(FRAMES) and caster.uploads)
        assert [fix.time for _, fix in receiver.poll()] == pytest.approx([NOON + i / 10 for i in range(5)])
        assert receiver.poll() == []
    assert caster.uploads[0] in sent


def test_a_log_that_is_opened_later_gets_the_stream_from_then_on(tmp_path):
    logged = []
    with PtyReceiver(tmp_path / "port") as device, Receiver(str(device.link)) as receiver:
        until(receiver.poll)
        receiver.sink = logged.append
        until(lambda: b"".join(logged).count(b"HDT") >= 3)
    assert b"".join(logged) in b"".join(map(epoch, range(1, 600)))


def test_gga_upload_stays_below_one_a_second_with_a_ten_hertz_receiver(tmp_path):
    with answering(ICY) as caster, PtyReceiver(tmp_path / "port") as device:
        began = time.monotonic()
        with Receiver(str(device.link), ntrip=Caster(HOST, caster.port, "BASE")) as receiver:
            until(lambda: caster.uploads)
            assert len(collect(receiver, 1.5)) >= 8
    assert b"".join(caster.uploads).count(b"GGA") <= time.monotonic() - began


def test_an_unplugged_receiver_is_reconnected(tmp_path):
    with PtyReceiver(tmp_path / "port") as device:
        receiver = Receiver(str(device.link))
        until(receiver.poll)
    with receiver:
        until(lambda: not receiver.status().connected)
        assert "gone" in receiver.status().problem
        with PtyReceiver(tmp_path / "port", lambda n: epoch(1000 + n)):
            until(lambda: any(fix.time >= NOON + 100 for _, fix in receiver.poll()))
            assert (receiver.status().reconnections, receiver.status().problem) == (1, None)


def test_a_tcp_receiver_that_hangs_up_is_reconnected():
    def serve(connection, number):
        connection.sendall(epoch(10 * number) + epoch(10 * number + 1))
        connection.close()

    with Server(serve, greets=True) as server, Receiver(f"tcp://{HOST}:{server.port}") as receiver:
        assert until(lambda: any(fix.time >= NOON + 2 for _, fix in receiver.poll()))


def test_a_failing_log_is_reported_and_stops_no_fix(tmp_path):
    def full_disk(_):
        raise OSError("No space left on device")

    with PtyReceiver(tmp_path / "port") as device, Receiver(str(device.link), full_disk) as receiver:
        until(receiver.poll)
        assert "No space left" in receiver.status().problem


def test_the_wait_ends_with_the_quality_that_was_asked_for(tmp_path):
    told, qualities = [], [5]
    with (
        PtyReceiver(tmp_path / "port", lambda n: gga(NOON + n / 10, quality=qualities[-1])) as device,
        Receiver(str(device.link)) as receiver,
    ):
        assert wait_for_fix(receiver, "float", 20).quality == 5
        fix = wait_for_fix(receiver, "fixed", 20, lambda words: (told.append(words), qualities.append(4)))
    assert (fix.quality, told) == (4, ["Waiting for RTK fixed: RTK float, 14 satellites"])


@pytest.mark.parametrize(
    ("source", "advice"),
    [
        (lambda n: gga(n, quality=5), "RTK float. Give it corrections"),
        (no_fix, "no fix. Give the antenna a view"),
        (lambda _: b"\xf8\x80\xfe" * 20, "Check the baud rate"),
        (lambda _: sentence("GPGSV,1,1,00"), "Switch GGA on"),
        (lambda _: b"", "nothing has come"),
    ],
)
def test_a_wait_in_vain_says_what_stands_in_the_way(source, advice, tmp_path):
    with PtyReceiver(tmp_path / "port", source) as device, Receiver(str(device.link)) as receiver:
        until(lambda: receiver.reader.scanner.received >= 3 * len(source(0)))
        with pytest.raises(LinkError, match=advice):
            wait_for_fix(receiver, "fixed", 0.1)


def test_a_refused_login_ends_the_wait_at_once(tmp_path):
    with (
        answering(b"HTTP/1.1 401 No\r\n\r\n") as caster,
        PtyReceiver(tmp_path / "port", no_fix) as device,
        Receiver(str(device.link), ntrip=Caster(HOST, caster.port, "BASE")) as receiver,
        pytest.raises(LinkError, match="login was refused"),
    ):
        wait_for_fix(receiver, "fixed", 600)


def test_a_file_is_played_at_its_own_pace_and_known_as_a_recording(tmp_path):
    log, logged, began = b"".join(map(epoch, range(6))), [], time.monotonic()
    (tmp_path / "old.nmea").write_bytes(log)
    with Receiver(str(tmp_path / "old.nmea"), logged.append) as receiver:
        until(lambda: b"".join(logged) == log)
    assert time.monotonic() - began >= 0.5
    assert receiver.recorded
    assert is_recording(receiver.name)
    assert not is_recording("COM3:9600")
    with pytest.raises(BadInput, match="takes no corrections"):
        Receiver(str(tmp_path / "old.nmea"), ntrip=Caster(HOST, free_port()))
