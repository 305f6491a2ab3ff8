import can
import pytest

from tests.bus.helpers import SUV
from vitl.bus.can_link import frame_of
from vitl.bus.frames import Frame
from vitl.bus.logs import open_log, read_log
from vitl.bus.wiring import Wiring
from vitl.model.errors import BadInput

ENTRIES = [
    (1700000000.5, Frame(0x10, b"\xab\x01")),
    (1700000001.0, Frame(0x10, b"", extended=True)),
    (1700000001.5, Frame(0x7FF, bytes(12), fd=True)),
    (1700000002.0, Frame(0x20, b"", remote=True)),
]


@pytest.fixture
def log(tmp_path):
    with (tmp_path / "can.log").open("wb") as file:
        log = open_log(file, Wiring.of(SUV))
        for time, frame in ENTRIES:
            log.write(frame, time)
    return tmp_path / "can.log"


def test_python_can_reads_our_log(log):
    assert log.read_text().startswith("(1700000000.500000) can0 010#AB01\n")
    with can.LogReader(log) as reader:
        assert [(message.timestamp, frame_of(message)) for message in reader] == ENTRIES


def test_a_line_that_is_cut_or_damaged_is_no_frame(log):
    data = log.read_bytes()
    for size in range(len(data) + 1):
        log.write_bytes(data[:size])
        assert list(read_log(log)) == ENTRIES[: data[:size].count(b"\n")]
    log.write_bytes(b"\0\xff junk\n" + b"x" * 100_000 + b"\n" + data.replace(b"\n", b"\r\n"))
    assert list(read_log(log)) == ENTRIES


@pytest.mark.parametrize("suffix", [".log", ".asc", ".blf"])
def test_logs_that_python_can_wrote_are_read(log, suffix):
    other = log.with_name(f"other{suffix}")
    with can.LogReader(log) as reader, can.Logger(other) as writer:
        for message in reader:
            writer(message)
    assert [frame for _, frame in read_log(other)] == [frame for _, frame in ENTRIES]


@pytest.mark.parametrize(
    ("name", "content"), [("gone.log", None), ("x.blf", b"junk"), ("x.pcap", b"\xd4\xc3\xb2\xa1" + bytes(20))]
)
def test_what_is_no_log_is_refused_by_name(name, content, tmp_path):
    if content:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(BadInput, match=name):
        list(read_log(tmp_path / name))
