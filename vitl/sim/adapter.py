"""A serial CAN adapter (slcan) with the simulated car behind it. python-can has only the host's side."""

import re
from collections.abc import Sequence

from can.util import dlc2len, len2dlc

from vitl.bus.frames import Frame
from vitl.model.limits import MAX_DEVICE_LINE
from vitl.sim.outlets import Outlet

OK, REFUSED = b"\r", b"\a"
# t is classic CAN; d and b are CAN FD, as CANable has it. A capital letter means a 29-bit id.
_FRAME = re.compile(rb"([tdb][0-9A-Fa-f]{3}|[TDB][0-9A-Fa-f]{8})([0-9A-Fa-f])((?:[0-9A-Fa-f]{2})*)")
_SETTING = re.compile(rb"[SY][0-9]|s[0-9A-Fa-f]{4}|")


class SlcanAdapter:
    """A link. Frames pass once the host has opened the channel; opened with `L`, the host only listens."""

    def __init__(self, outlet: Outlet) -> None:
        self.garbled = 0
        self._outlet = outlet
        self._mode = b"C"
        self._rest = b""

    def send(self, frames: Sequence[Frame]) -> None:
        if self._mode != b"C":
            self._outlet.write(b"".join(map(_line, frames)))

    def receive(self) -> list[Frame]:
        *lines, rest = (self._rest + self._outlet.read()).split(b"\r")
        self._rest = rest[-MAX_DEVICE_LINE:]
        frames = []
        for line in map(bytes.strip, lines):
            if self._mode == b"O" and (frame := _frame(line)):
                frames.append(frame)
            elif line in (b"O", b"L", b"C"):
                self._mode = line
                self._outlet.write(OK)
            elif _SETTING.fullmatch(line):
                self._outlet.write(OK)
            else:
                self.garbled += 1
                self._outlet.write(REFUSED)
        return frames

    def close(self) -> None:
        self._outlet.close()


def _line(frame: Frame) -> bytes:
    letter = "b" if frame.fd else "t"
    head = f"{letter.upper()}{frame.id:08X}" if frame.extended else f"{letter}{frame.id:03X}"
    return f"{head}{len2dlc(len(frame.data)):X}{frame.data.hex().upper()}\r".encode()


def _frame(line: bytes) -> Frame | None:
    match = _FRAME.fullmatch(line)
    if not match or len(match[3]) != 2 * dlc2len(int(match[2], 16)):
        return None
    letter = line[:1]
    return Frame(
        int(match[1][1:], 16), bytes.fromhex(match[3].decode()), letter.isupper(), letter not in b"tT"
    )
