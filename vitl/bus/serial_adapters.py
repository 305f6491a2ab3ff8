"""python-can's two serial back ends, made to outlive a garbled line.

Each reports what it cannot read as an error frame, and can drop what it has not yet sent.
"""

import os
import re
import struct
from collections import deque
from typing import Any

import can
from can.interfaces.serial import SerialBus
from can.interfaces.slcan import slcanBus
from can.util import dlc2len

from vitl.bus.pump import READ_TIME, STALL_TIME
from vitl.model.limits import MAX_DEVICE_LINE

_FRAME = re.compile(
    rb"(?:[trdb][0-7][0-9A-Fa-f]{2}|[TxRDB][01][0-9A-Fa-f]{7})([0-9A-Fa-f])((?:[0-9A-Fa-f]{2})*)"
)
# An adapter's acknowledgements and version, or the commands of a peer on a null-modem cable.
_CHATTER = re.compile(rb"[zZOCL]?|[SY]\d|[VvNF]\w{2,4}")
_REFUSED = b"\a"  # an adapter's answer to a frame that it cannot send, as when its queue is full
_STAMP_DIGITS = 4  # some adapters end each frame with a time stamp
_Received = tuple[can.Message | None, bool]


class Slcan(slcanBus):
    def __init__(self, channel: str, **keywords: Any) -> None:
        self._lines: deque[bytes] = deque()
        self._partial = b""
        self._garbled = self._has_sent = self._refused = False
        # The pause is for adapters that reset when their port is opened.
        if os.path.realpath(channel.partition("@")[0]).startswith("/dev/pts/"):
            keywords.setdefault("sleep_after_open", 0)
        super().__init__(channel, **{"timeout": READ_TIME, **keywords})
        self.serialPortOrig.write_timeout = STALL_TIME

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        self._has_sent = True
        super().send(msg, timeout)
        if self._refused:
            self._refused = False
            raise can.CanOperationError("the adapter refused it: its queue is full, or it is off the bus")

    def flush_tx_buffer(self) -> None:
        self.serialPortOrig.reset_output_buffer()

    def shutdown(self) -> None:
        try:
            super().shutdown()
        finally:
            self.serialPortOrig.close()

    def _write(self, string: str) -> None:
        _claim(self.serialPortOrig)
        super()._write(string)

    def _read(self, timeout: float | None) -> str | None:
        if not self._lines:
            data = self._partial + self.serialPortOrig.read(self.serialPortOrig.in_waiting or 1)
            if self._has_sent and _REFUSED in data:  # before that, it answers the closing of a closed channel
                self._refused = True
            *lines, partial = data.replace(_REFUSED, b"\r").split(b"\r")
            self._lines.extend(lines)
            self._partial = partial[:MAX_DEVICE_LINE]
        line = self._lines.popleft().strip(b"\n") if self._lines else b""
        if _is_frame(line):
            return line.decode()
        self._garbled = not _CHATTER.fullmatch(line)
        return None

    def _recv_internal(self, timeout: float | None) -> _Received:
        self._garbled = False
        received = super()._recv_internal(timeout)
        return (can.Message(is_error_frame=True), False) if self._garbled else received


class Serial(SerialBus):
    def __init__(self, channel: str, **keywords: Any) -> None:
        port, _, baud = channel.partition("@")
        super().__init__(port, **{"timeout": READ_TIME, "baudrate": int(baud or 115_200), **keywords})
        _claim(self._ser)
        self._ser.write_timeout = STALL_TIME

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        super().send(msg, timeout)
        self._ser.flush()  # so that frames never queue in the operating system

    def flush_tx_buffer(self) -> None:
        self._ser.reset_output_buffer()

    def _recv_internal(self, timeout: float | None) -> _Received:
        try:
            return super()._recv_internal(timeout)
        except (ValueError, TypeError, struct.error, can.CanOperationError) as error:
            if isinstance(error.__cause__, OSError):
                raise
            return can.Message(is_error_frame=True), False


def open_serial_adapter(interface: str, channel: str, keywords: dict[str, Any]) -> can.BusABC:
    if interface == "serial":
        if keywords.get("fd"):
            raise ValueError("the serial interface has no CAN FD")
        return Serial(channel, **keywords)
    if "data_bitrate" not in keywords:
        return Slcan(channel, **keywords)
    if "bitrate" not in keywords:
        raise ValueError("--data-bitrate needs --bitrate")
    bus = Slcan(channel, **keywords)
    try:
        bus.set_bitrate(keywords["bitrate"], keywords["data_bitrate"])
    except ValueError:
        bus.shutdown()
        raise
    return bus


def _claim(port: Any) -> None:
    """Lock the port before the first command, which would close the channel under a running drive."""
    if not port.exclusive:
        try:
            port.exclusive = True
        except OSError:
            port.close()
            raise ValueError("the port is in use by another program") from None


def _is_frame(line: bytes) -> bool:
    match = _FRAME.fullmatch(line)
    if not match:
        return False
    code, kind = int(match[1], 16), line[:1].lower()
    digits = 0 if kind == b"r" else 2 * dlc2len(code)
    return (code <= 8 or kind in b"db") and len(match[2]) in (digits, digits + _STAMP_DIGITS)
