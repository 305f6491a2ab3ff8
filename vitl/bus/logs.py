"""Bus logs: `candump -L` text for CAN, and pcap for FlexRay. A log that was cut reads up to the cut."""

import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, Protocol

import can

from vitl.bus import flexray
from vitl.bus.can_link import frame_of, reason
from vitl.bus.frames import Frame
from vitl.bus.wiring import Wiring
from vitl.model.errors import BadInput
from vitl.model.limits import MAX_DEVICE_LINE

_CANDUMP = re.compile(
    rb"\s*\((\d{1,12}\.\d+)\)\s+\S+\s+([0-7][0-9A-F]{2}|[01][0-9A-F]{7})#(#[0-9A-F]|R\d?)?((?:[0-9A-F]{2})*)"
    rb"(?:\s+[RT])?\s*\n",
    re.IGNORECASE,
)
_OTHER_TOOLS = (".asc", ".blf", ".trc", ".csv", ".mf4", ".gz")  # python-can reads these
_PCAP_HEADER, _PCAP_RECORD = "IHHiIII", "IIII"
_PCAP_TICKS = {0xA1B2C3D4: 1e-6, 0xA1B23C4D: 1e-9}  # s, by the file's magic number
_SNAP_LENGTH = 65_535
_LINKTYPE_FLEXRAY = 210
_FRAME_RECORD, _CHANNEL_B = 0x01, 0x80

Entry = tuple[float, Frame]  # its Unix time, and the frame


class Sink(Protocol):
    def write(self, data: bytes, /) -> object: ...


class CandumpLog:
    def __init__(self, file: Sink) -> None:
        self._file = file

    def write(self, frame: Frame, unix_time: float) -> None:
        mark = "#0" if frame.fd else "R" if frame.remote else ""
        name = f"{frame.id:08X}" if frame.extended else f"{frame.id:03X}"
        self._file.write(f"({unix_time:.6f}) can0 {name}#{mark}{frame.data.hex().upper()}\n".encode())


class FlexRayLog:
    def __init__(self, file: Sink) -> None:
        self._file = file
        file.write(struct.pack(f"<{_PCAP_HEADER}", 0xA1B2C3D4, 2, 4, 0, 0, _SNAP_LENGTH, _LINKTYPE_FLEXRAY))

    def write(self, frame: Frame, unix_time: float) -> None:
        kind = _FRAME_RECORD | (_CHANNEL_B if frame.channel == "B" else 0)
        data = bytes([kind, 0]) + flexray.header(frame) + frame.data
        stamp = divmod(round(unix_time * 1e6), 1_000_000)
        self._file.write(struct.pack(f"<{_PCAP_RECORD}", *stamp, len(data), len(data)) + data)


Log = CandumpLog | FlexRayLog


def open_log(file: Sink, wiring: Wiring) -> Log:
    """A log that writes to a binary file, which stays the caller's to flush and close."""
    return FlexRayLog(file) if wiring.flexray else CandumpLog(file)


def read_log(path: Path) -> Iterator[Entry]:
    """The frames of a log, in its order, without those that are damaged. Raises BadInput."""
    try:
        with path.open("rb") as file:
            if path.suffix.lower() in _OTHER_TOOLS:
                yield from _read_with_python_can(path)
            elif order := _pcap_order(file.peek(4)[:4]):
                yield from _read_pcap(path, file, order)
            else:
                yield from _read_candump(file)
    except OSError as error:
        raise BadInput(f"{path}: cannot be read ({error.strerror}). Name a bus log.") from None


def _read_candump(file: BinaryIO) -> Iterator[Entry]:
    while line := file.readline(MAX_DEVICE_LINE):
        if match := _CANDUMP.fullmatch(line.removeprefix(b"\xef\xbb\xbf")):
            stamp, name, mark, data = match.groups(b"")
            fd, remote = mark[:1] == b"#", mark[:1].upper() == b"R"
            yield float(stamp), Frame(int(name, 16), bytes.fromhex(data.decode()), len(name) > 3, fd, remote)


def _read_with_python_can(path: Path) -> Iterator[Entry]:
    try:
        with can.LogReader(path) as reader:
            yield from ((m.timestamp, frame_of(m)) for m in reader if not m.is_error_frame)
    except Exception as error:  # each format's reader has errors of its own
        raise BadInput(f"{path}: cannot be read as a CAN log ({reason(error)}). Name a whole one.") from None


def _pcap_order(magic: bytes) -> str | None:
    orders = {"<": int.from_bytes(magic, "little"), ">": int.from_bytes(magic, "big")}
    return next((order for order, number in orders.items() if number in _PCAP_TICKS), None)


def _read_pcap(path: Path, file: BinaryIO, order: str) -> Iterator[Entry]:
    header, record = struct.Struct(order + _PCAP_HEADER), struct.Struct(order + _PCAP_RECORD)
    if len(head := file.read(header.size)) < header.size:
        return
    magic, *_, link_type = header.unpack(head)
    if link_type != _LINKTYPE_FLEXRAY:
        raise BadInput(
            f"{path}: has link type {link_type}. Name a FlexRay capture, type {_LINKTYPE_FLEXRAY}."
        )
    while len(head := file.read(record.size)) == record.size:
        seconds, ticks, size, _ = record.unpack(head)
        data = file.read(min(size, _SNAP_LENGTH))
        if len(data) < max(size, 2):
            return
        is_good_frame = data[0] & ~_CHANNEL_B == _FRAME_RECORD and not data[1]
        if is_good_frame and (frame := flexray.parse(data[2:], "B" if data[0] & _CHANNEL_B else "A")):
            yield seconds + ticks * _PCAP_TICKS[magic], frame
