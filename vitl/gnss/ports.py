"""Where a receiver's bytes come from: a serial port, a TCP server, or a recorded file."""

import errno
import os
import re
import select
import socket
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol

import serial

from vitl.gnss.nmea import NmeaReader
from vitl.gnss.sentences import file_chunks
from vitl.model.errors import BadInput

DEFAULT_BAUD = 115_200
BAUD_RATES = range(300, 12_000_001)
PAUSE = 0.03  # s of silence between two bursts; a USB adapter holds bytes back for up to 16 ms
CONNECT_TIMEOUT = 3.0  # s
WRITE_TIMEOUT = 1.0  # s: corrections that wait longer are stale
MAX_SILENCE = 10.0  # s: a pulled network cable raises no error
MAX_REPLAY_GAP = 1.0  # s: a longer gap in a recording is shortened to this
READ_BYTES = 4096
RECORDING = "file:"
_FORMS = (
    "Give a serial port with its baud rate (/dev/ttyACM0:115200, COM3:115200), tcp://HOST:PORT or a file."
)


class Port(Protocol):
    """`read` and `write` raise OSError."""

    def read(self) -> bytes:
        """What has come, or nothing after a PAUSE."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


@dataclass(frozen=True)
class Source:
    kind: Literal["serial", "tcp", "file"]
    place: str  # a device, a host or a path
    number: int = 0  # the baud rate, or the TCP port

    def __str__(self) -> str:
        if self.kind == "tcp":
            return f"tcp://{host_and_port(self.place, self.number)}"
        return f"{RECORDING}{self.place}" if self.kind == "file" else f"{self.place}:{self.number}"

    def open(self) -> Port:
        """Raises OSError."""
        if self.kind == "file":
            return _Replay(Path(self.place))
        return (_Tcp if self.kind == "tcp" else _Serial)(self.place, self.number)


def parse_source(text: str) -> Source:
    """What `--gnss` names. Raises BadInput."""
    text = text.strip()
    if text.startswith(RECORDING) or os.path.isfile(text):
        return Source("file", text.removeprefix(f"{RECORDING}//").removeprefix(RECORDING))
    if text.lower().startswith("tcp://") and (address := parse_address(text[6:].rstrip("/"))):
        return Source("tcp", *address)
    port = re.fullmatch(r"([^@\0]+?)(?:[:@,](\d{1,9}))?", text)
    if "://" in text or not port:  # never quoted: a caster's address, given by mistake, may hold a password
        raise BadInput(f"--gnss: this is no receiver's address. {_FORMS} A caster goes to --ntrip.")
    baud = int(port[2] or DEFAULT_BAUD)
    if not re.match(r"(?i)(\\\\\.\\)?COM\d+$|/dev/", port[1]) and not _is_device(port[1]):
        raise BadInput(f"--gnss {text}: no such file or serial port. {_FORMS}")
    if baud not in BAUD_RATES:
        raise BadInput(f"--gnss {text}: {baud} is no baud rate. Give the receiver's, such as {DEFAULT_BAUD}.")
    return Source("serial", port[1], baud)


def is_recording(source: str | None) -> bool:
    """Whether the source that a run's record names was a file, which says nothing of that run."""
    return source is not None and source.startswith(RECORDING)


def parse_address(text: str, default_port: int = 0) -> tuple[str, int] | None:
    """HOST:PORT, with an IPv6 address in brackets. None where it is malformed."""
    label = r"[A-Za-z0-9_-]{1,63}"
    match = re.fullmatch(rf"(?:\[([0-9A-Fa-f:.]+)\]|({label}(?:\.{label})*\.?))(?::([0-9]{{1,5}}))?", text)
    port = int(match[3] or default_port) if match else 0
    return (match[1] or match[2], port) if match and 0 < port < 65_536 else None


def host_and_port(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _is_device(text: str) -> bool:
    return os.path.exists(text) and Path(text).is_char_device()


class _Serial:
    def __init__(self, device: str, baud: int) -> None:
        try:
            self._line = serial.Serial(
                device, baud, timeout=PAUSE, write_timeout=WRITE_TIMEOUT, exclusive=True
            )
        except Exception as error:  # pyserial also lets ValueError and termios.error through
            code = getattr(error, "errno", None)
            busy = code in (errno.EAGAIN, errno.EBUSY)
            raise OSError(
                "another program has it" if busy else os.strerror(code) if code else error
            ) from None

    def read(self) -> bytes:
        first = self._line.read(1)
        return bytes(first and first + self._line.read(self._line.in_waiting))

    def write(self, data: bytes) -> None:
        self._line.write(data)

    def close(self) -> None:
        self._line.close()


class _Tcp:
    def __init__(self, host: str, port: int) -> None:
        self._socket = socket.create_connection((host, port), CONNECT_TIMEOUT)
        self._socket.settimeout(WRITE_TIMEOUT)
        self._heard = time.monotonic()

    def read(self) -> bytes:
        if not select.select([self._socket], [], [], PAUSE)[0]:
            if time.monotonic() - self._heard > MAX_SILENCE:
                raise TimeoutError(f"silent for {MAX_SILENCE:g} s")
            return b""
        if not (data := self._socket.recv(READ_BYTES)):
            raise ConnectionError("it closed the connection")
        self._heard = time.monotonic()
        return data

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def close(self) -> None:
        self._socket.close()


class _Replay:
    """Plays a file once, at the pace of its fixes, and then stays silent."""

    def __init__(self, path: Path) -> None:
        path.open("rb").close()
        self._lines = self._paced(path)

    def read(self) -> bytes:
        if (line := next(self._lines, None)) is None:
            time.sleep(PAUSE)
        return line or b""

    @staticmethod
    def _paced(path: Path) -> Iterator[bytes]:
        reader, due = NmeaReader(), time.monotonic()
        for chunk in file_chunks(path):
            for line in chunk.splitlines(keepends=True):
                before = reader.time
                reader.feed(line)
                if before is not None and reader.time is not None:
                    due += min(abs(reader.time - before), MAX_REPLAY_GAP)
                time.sleep(max(due - time.monotonic(), 0))
                yield line

    def write(self, data: bytes) -> None:
        raise OSError("a file takes no corrections")

    def close(self) -> None:
        self._lines = iter(())
