"""A caster's reply, in pieces of any size: the status, the headers, then the body without its chunk marks."""

import re
from collections.abc import Callable

from vitl.model.errors import LinkError
from vitl.model.limits import MAX_DEVICE_LINE

MAX_HEADERS = 100
# Only the code is read: one caster leaves out the line end after "200 OK".
_STATUS = re.compile(rb"(ICY|SOURCETABLE|HTTP/1\.[01]) +(\d{3})")
_ICY = b"ICY 200 OK"
_CHUNK_SIZE = re.compile(rb"([0-9A-Fa-f]{1,8})[ \t]*(;.*)?")


class BadReply(LinkError):
    """What came is not NTRIP."""


class Reply:
    """Reads NTRIP 1 and 2 alike. It holds one line at most."""

    def __init__(self) -> None:
        self.code: int | None = None  # set once the headers have ended
        self.is_table = False
        self.is_page = False  # a web page, as a Wi-Fi login sends
        self.ended = False  # the last chunk has come
        self._status = self._headers = self._left = 0
        self._chunked = False
        self._held = b""
        self._on_line: Callable[[bytes], None] | None = self._on_status  # None in a plain body

    def feed(self, data: bytes) -> bytes:
        """The body's bytes among these. Raises BadReply."""
        data, at, body = self._held + data, 0, []
        if not self._status and data.startswith(_ICY):  # data may follow at once, with no blank line
            self._status = self.code = 200
            self._on_line, at = None, len(_ICY)
        while at < len(data) and not self.ended:
            if self._on_line is None or self._left:
                piece = data[at : at + self._left] if self._left else data[at:]
                body.append(piece)
                at, self._left = at + len(piece), max(self._left - len(piece), 0)
            elif (end := data.find(b"\n", at, at + MAX_DEVICE_LINE)) >= 0:
                self._on_line(data[at:end].strip())
                at = end + 1
            elif len(data) - at >= MAX_DEVICE_LINE:
                raise BadReply(f"sent a line longer than the limit of {MAX_DEVICE_LINE} bytes")
            else:
                break
        self._held = b"" if self.ended else data[at:]
        return b"".join(body)

    def _on_status(self, line: bytes) -> None:
        if line.startswith(b"ERROR - Bad Password"):  # the refusal of some version 1 casters
            self.code, self.ended = 401, True
            return
        if not (status := _STATUS.match(line)):
            raise BadReply("does not answer as an NTRIP caster")
        self._status, self.is_table = int(status[2]), status[1] == b"SOURCETABLE"
        self._on_line = self._on_header
        self._on_header(line)
        if self._status != 200:
            self.code = self._status
        elif status[1] == b"SOURCETABLE":  # headers may follow or not, and do a table no harm
            self.code, self._on_line = 200, None

    def _on_header(self, line: bytes) -> None:
        self._headers += 1
        if self._headers > MAX_HEADERS:
            raise BadReply(f"sent more than the limit of {MAX_HEADERS} headers")
        if not line:
            self.code = self._status
            self._on_line = self._on_chunk_size if self._chunked else None
        self.is_table |= bool(re.search(rb"(?i)content-type:\s*gnss/sourcetable", line))
        self.is_page |= bool(re.search(rb"(?i)content-type:\s*text/html", line))
        self._chunked |= bool(re.search(rb"(?i)transfer-encoding:.*chunked", line))

    def _on_chunk_size(self, line: bytes) -> None:
        if not line:  # the line end that closes the chunk before
            return
        if not (size := _CHUNK_SIZE.fullmatch(line)):
            raise BadReply("sent a damaged chunk")
        self._left = int(size[1], 16)
        self.ended = not self._left
