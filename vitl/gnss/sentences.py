"""Finding NMEA sentences in bytes, amid binary data, prefixes and any line ends."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from vitl.model.errors import BadInput
from vitl.model.limits import MAX_DEVICE_LINE

DAY = 86_400  # s
CHUNK_BYTES = 65_536
NUMBER_BOUND = 1e9  # no field comes near it; it keeps out "inf" and "nan"

_TEXT = rb"[\x20-\x23\x25-\x29\x2b-\x7e]"  # printable, but neither $ nor *
_SENTENCE = re.compile(rb"\$(%s{1,%d}+)\*([0-9A-Fa-f]{2})" % (_TEXT, MAX_DEVICE_LINE - len("$*hh")))
_UNFINISHED = re.compile(rb"\$%s*+(?:\*[0-9A-Fa-f]?)?" % _TEXT)
_OVERLONG = re.compile(rb"\$%s{%d}" % (_TEXT, MAX_DEVICE_LINE - len("$*h")))
_COMMENTS = re.compile(rb"(?:[\r\n]|#[^\r\n]*+[\r\n])*+")
_LINE_END = re.compile(rb"[\r\n]")
_ASCII = bytes(range(128))
_CLOCK = re.compile(r"([01]\d|2[0-3])([0-5]\d)((?:[0-5]\d|60)(?:\.\d*)?)")


class Scanner:
    """Cuts a stream into sentences with a right checksum. It holds one line at most."""

    def __init__(self) -> None:
        self.received = 0  # bytes
        self.non_ascii = 0  # bytes: binary messages, or a wrong baud rate
        self.sentences = 0
        self.bad_checksums = 0
        self.overlong = 0  # lines past MAX_DEVICE_LINE
        self.began_mid_line = False  # something ended with a line end before the first sentence
        self._held = b""
        self._in_header = True

    def feed(self, data: bytes) -> list[str]:
        """The text between `$` and `*` of each sentence that these bytes complete."""
        self.received += len(data)
        if not data.isascii():
            self.non_ascii += len(data.translate(None, _ASCII))
        data, self._held = self._held + data, b""
        if self._in_header:
            data = self._after_header(data)
        if not self.sentences:
            first = _SENTENCE.search(data)
            self.began_mid_line |= bool(_LINE_END.search(data, 0, first.start() if first else len(data)))
        running = np.bitwise_xor.accumulate(np.frombuffer(data, np.uint8)).tobytes()
        found, damaged = [], 0
        for match in _SENTENCE.finditer(data):
            start, end = match.span(1)
            if running[start - 1] ^ running[end - 1] == int(match[2], 16):
                found.append(match[1].decode())
            else:
                damaged += 1
        self.sentences += len(found)
        self.bad_checksums += damaged
        if data.count(b"$") > len(found) + damaged:
            self._hold_tail(data)
        return found

    def _after_header(self, data: bytes) -> bytes:
        """A log may begin with `#` lines, which can quote a sentence."""
        rest = _COMMENTS.sub(b"", data, count=1)
        if rest.startswith(b"#") and len(rest) <= MAX_DEVICE_LINE:
            self._held = rest
            return b""
        self._in_header = not rest
        return rest

    def _hold_tail(self, data: bytes) -> None:
        self.overlong += len(_OVERLONG.findall(data))
        start = data.rfind(b"$")
        if start >= 0 and _UNFINISHED.fullmatch(data, start) and not _OVERLONG.match(data, start):
            self._held = data[start:]


def file_chunks(path: Path) -> Iterator[bytes]:
    """A log's bytes, piece by piece; as ASCII, if a shell or editor saved it as UTF-16. Raises BadInput."""
    try:
        if path.exists() and not path.is_file():
            raise BadInput(f"{path}: is a folder or a device. Name a file of NMEA sentences.")
        with path.open("rb") as file:
            chunk = file.read(CHUNK_BYTES).removeprefix(codecs.BOM_UTF8)
            wide = chunk[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
            chunk = chunk[2:] if wide else chunk
            while chunk:
                yield chunk.replace(b"\0", b"") if wide else chunk
                chunk = file.read(CHUNK_BYTES)
    except OSError as error:
        raise BadInput(f"{path}: cannot be read ({error.strerror}). Check the name and the folder.") from None


def number(field: str) -> float | None:
    """A field's value, or None where it is empty or malformed."""
    if not field:
        return None
    try:
        value = float(field)
    except ValueError:
        return None
    return value if -NUMBER_BOUND < value < NUMBER_BOUND else None


def seconds(field: str, near: float | None) -> float | None:
    """A time field, hhmmss.ss, on the day that puts it within 12 h of `near`."""
    match = _CLOCK.fullmatch(field)
    if not match:
        return None
    of_day = int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3])
    return of_day if near is None else of_day + DAY * round((near - of_day) / DAY)
