"""The NTRIP client: a thread that fetches corrections from a caster and hands on each checked frame."""

import socket
import ssl
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Literal, NamedTuple

import pynmea2

from vitl.gnss.caster import Caster
from vitl.gnss.reply import BadReply, Reply
from vitl.gnss.rtcm import Framer
from vitl.gnss.sourcetable import MAX_TABLE_BYTES, Mount, parse_table
from vitl.model.errors import LinkError

READ_BYTES = 4096
TICK = 0.1  # s between looks at the clock while the caster is silent
MOUNTS_NAMED = 5  # in a message
PASSWORD_VARIABLE = "VITL_NTRIP_PASSWORD"
_NO_POSITION = "The receiver has no fix to upload, and a virtual reference station sends nothing without one."


class Pace(NamedTuple):
    """Seconds."""

    stall: float = 10.0  # without a valid frame
    first_retry: float = 10.0  # public casters ban clients that come back sooner
    last_retry: float = 320.0
    steady: float = 60.0  # of corrections, after which the next retry is the first again
    gga: float = 5.0  # between uploads; casters ask for one every 1 to 10 s
    position_wait: float = 2.0  # for a fix to sort the source table by


DEFAULT_PACE = Pace()


class NtripStatus(NamedTuple):
    """`refused` is final: asking again would get the same answer."""

    state: Literal["connecting", "connected", "streaming", "retrying", "refused"] = "connecting"
    problem: str | None = None  # why nothing flows
    frames: int = 0
    frame_bytes: int = 0
    last_frame: float | None = None  # on the monotonic clock
    gga_sent: int = 0
    connections: int = 0
    mounts: tuple[Mount, ...] = ()  # the source table, nearest first, where the mount point was wrong


class _Refused(LinkError):
    """Trying again cannot help."""


class NtripClient:
    """`deliver` gets each frame. `gga` gives the receiver's newest GGA with a fix, between `$` and `*`."""

    def __init__(
        self,
        caster: Caster,
        deliver: Callable[[bytes], None],
        gga: Callable[[], str | None],
        pace: Pace = DEFAULT_PACE,
    ) -> None:
        self.caster = caster
        self.status = NtripStatus()  # replaced whole, so that another thread may read it at any time
        self._deliver, self._gga, self._pace = deliver, gga, pace
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="ntrip", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Does not wait for a caster that hangs."""
        self._closing.set()
        self._thread.join(3 * TICK)

    def _run(self) -> None:
        delay = self._pace.first_retry
        while not self._closing.is_set():
            began = time.monotonic()
            try:
                with self._connect() as connection:
                    self._converse(connection)
            except _Refused as refusal:
                self.status = self.status._replace(state="refused", problem=f"{self.caster}: {refusal}")
                return
            except (OSError, LinkError) as error:
                if (self.status.last_frame or began) - began >= self._pace.steady:
                    delay = self._pace.first_retry
                self.status = self.status._replace(state="retrying", problem=self._explain(error, delay))
                self._closing.wait(delay)
                delay = min(2 * delay, self._pace.last_retry)

    def _explain(self, error: Exception, delay: float) -> str:
        problem = f"{self.caster}: {getattr(error, 'strerror', None) or error}."
        if self.status.state == "connected" and self.status.problem:
            problem += f" {_NO_POSITION}"
        return f"{problem} Trying again after {delay:g} s."

    def _connect(self) -> socket.socket:
        self.status = self.status._replace(connections=self.status.connections + 1)
        connection = socket.create_connection((self.caster.host, self.caster.port), self._pace.stall)
        if not self.caster.tls:
            return connection
        try:
            return ssl.create_default_context().wrap_socket(connection, server_hostname=self.caster.host)
        except ssl.SSLCertVerificationError as error:
            raise _Refused(
                f"its certificate is not trusted ({error.verify_message}), so the login was not sent. "
                "Check the host's name. For a private caster, name its certificate in SSL_CERT_FILE."
            ) from None
        except ssl.SSLError as error:
            raise LinkError(f"TLS failed ({error.reason}); a port without TLS needs ntrip://") from None

    def _converse(self, connection: socket.socket) -> None:
        reply = Reply()
        connection.sendall(self.caster.request(self._sentence()))
        connection.settimeout(TICK)
        body = self._await_headers(connection, reply)
        if reply.code in (401, 403):
            fix = f"Check the user and the password ({PASSWORD_VARIABLE})"
            fix = "Give one: ntrip://USER@HOST/MOUNT" if self.caster.user is None else fix
            raise _Refused(f"the login was refused ({reply.code}). {fix}.")
        if reply.is_table or (reply.code == 200 and not self.caster.mount):
            raise self._wrong_mount(self._rest_of_table(connection, reply, body))
        if reply.code == 404:
            raise self._wrong_mount(self._fetch_table())
        if reply.code != 200 or reply.is_page:
            raise LinkError(
                "sent a web page, not corrections" if reply.code == 200 else f"answered {reply.code}"
            )
        self._stream(connection, reply, body)

    def _await_headers(self, connection: socket.socket, reply: Reply) -> bytes:
        """The first bytes of the body."""
        deadline, body = time.monotonic() + self._pace.stall, b""
        while reply.code is None:
            if time.monotonic() > deadline or self._closing.is_set():
                raise LinkError(f"no answer in {self._pace.stall:g} s")
            body = _receive(connection, reply)
        return body

    def _stream(self, connection: socket.socket, reply: Reply, body: bytes) -> None:
        self.status = self.status._replace(state="connected", problem=None)
        framer, heard, upload_due = Framer(), time.monotonic(), 0.0
        while not self._closing.is_set():
            now = time.monotonic()
            for frame in framer.feed(body):
                self._hand_on(frame, now)
                heard = now
            if now >= upload_due and self._upload(connection):
                heard = heard if upload_due else now  # a virtual station starts at the first position
                upload_due = now + self._pace.gga
            if self.status.state == "connected":
                self.status = self.status._replace(problem=None if upload_due else _NO_POSITION)
            if now - heard > self._pace.stall:
                raise LinkError(f"no valid RTCM 3 frame for {self._pace.stall:g} s")
            body = _receive(connection, reply)

    def _hand_on(self, frame: bytes, now: float) -> None:
        self._deliver(frame)
        status = self.status
        self.status = status._replace(
            state="streaming",
            problem=None,
            frames=status.frames + 1,
            frame_bytes=status.frame_bytes + len(frame),
            last_frame=now,
        )

    def _sentence(self) -> str | None:
        gga = self._gga()
        return gga and f"${gga}*{pynmea2.NMEASentence.checksum(gga):02X}"

    def _upload(self, connection: socket.socket) -> bool:
        if sentence := self._sentence():
            connection.sendall(f"{sentence}\r\n".encode())
            self.status = self.status._replace(gga_sent=self.status.gga_sent + 1)
        return bool(sentence)

    def _rest_of_table(self, connection: socket.socket, reply: Reply, body: bytes) -> bytes:
        table, deadline = bytearray(body), time.monotonic() + self._pace.stall
        with suppress(OSError, BadReply):  # a part of the table is better than none
            while len(table) < MAX_TABLE_BYTES and time.monotonic() < deadline:
                if b"ENDSOURCETABLE" in table[-32:] or self._closing.is_set():
                    break
                table += _receive(connection, reply)
        return bytes(table)

    def _fetch_table(self) -> bytes:
        """A caster that answers 404 sends its table only when asked for it."""
        with suppress(OSError, LinkError), self._connect() as connection:
            reply = Reply()
            connection.sendall(replace(self.caster, mount="").request())
            connection.settimeout(TICK)
            return self._rest_of_table(connection, reply, self._await_headers(connection, reply))
        return b""

    def _wrong_mount(self, table: bytes) -> _Refused:
        deadline = time.monotonic() + self._pace.position_wait
        while not (sentence := self._gga()) and time.monotonic() < deadline:
            if self._closing.wait(TICK):
                break
        gga = pynmea2.GGA("GN", "GGA", sentence.split(",")[1:]) if sentence else None
        mounts = parse_table(table, (gga.latitude, gga.longitude) if gga else None)
        self.status = self.status._replace(mounts=tuple(mounts))
        what = "the caster has no such mount point" if self.caster.mount else "no mount point is named"
        names = [
            mount.name + ("" if mount.distance_km is None else f" ({mount.distance_km:.0f} km)")
            for mount in mounts[:MOUNTS_NAMED]
        ]
        offer = f"Choose from its {len(mounts)}{', nearest first' if gga else ''}: {', '.join(names)}"
        return _Refused(f"{what}. {offer if mounts else 'It lists none: ask its operator'}.")


def _receive(connection: socket.socket, reply: Reply) -> bytes:
    """More of the body, or nothing after a TICK. Raises OSError and BadReply."""
    try:
        data = b"" if reply.ended else connection.recv(READ_BYTES)
    except TimeoutError:
        return b""
    if not data:
        raise ConnectionError("it closed the connection")
    return reply.feed(data)
