"""Where other programs meet the simulator: a pty, or a port that only this machine can reach."""

import os
import re
import socket
from contextlib import suppress
from typing import Protocol

from vitl.model.errors import BadInput, LinkError

LOOPBACK = "127.0.0.1"
CHUNK = 65_536  # bytes read at once


class Outlet(Protocol):
    """A stream of bytes both ways that never blocks. What nobody reads is lost, as on a serial line."""

    address: str

    def write(self, data: bytes) -> None: ...

    def read(self) -> bytes: ...

    def close(self) -> None: ...


class Pty:
    """`address` is the device that the other program opens. It may close and open it again."""

    def __init__(self) -> None:
        """Raises LinkError."""
        try:
            import tty

            self._ours, self._theirs = os.openpty()
        except (ImportError, OSError) as error:
            raise LinkError(
                f"No pty can be made here ({error}). Give --interface, --channel and --gnss tcp."
            ) from None
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.address = os.ttyname(self._theirs)

    def write(self, data: bytes) -> None:
        import termios

        with suppress(BlockingIOError):
            if os.write(self._ours, data) == len(data):
                return
        # Nobody reads. Drop what has piled up, so that the next reader begins with whole, fresh lines.
        termios.tcflush(self._theirs, termios.TCIFLUSH)

    def read(self) -> bytes:
        try:
            return os.read(self._ours, CHUNK)
        except BlockingIOError:
            return b""

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)


class Port:
    """A TCP server on the loopback address. Every client gets the same bytes."""

    def __init__(self, number: int) -> None:
        """0 takes any free port. Raises LinkError."""
        try:
            self._server = socket.create_server((LOOPBACK, number))
        except OSError as error:
            raise LinkError(
                f"Port {number} cannot be opened ({os.strerror(error.errno or 0)}). "
                "Give --gnss tcp for any free one."
            ) from None
        self._server.setblocking(False)
        self._clients: list[socket.socket] = []
        self.address = f"tcp://{LOOPBACK}:{self._server.getsockname()[1]}"

    def write(self, data: bytes) -> None:
        for client in self._clients:
            with suppress(OSError):  # a client that has gone is dropped once its last bytes are read
                client.send(data)

    def read(self) -> bytes:
        with suppress(OSError):
            client, _ = self._server.accept()
            client.setblocking(False)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._clients.append(client)
        return b"".join(self._read_from(client) for client in self._clients.copy())

    def close(self) -> None:
        for each in (self._server, *self._clients):
            each.close()

    def _read_from(self, client: socket.socket) -> bytes:
        try:
            data = client.recv(CHUNK)
        except BlockingIOError:
            return b""
        except OSError:
            data = b""
        if not data:
            self._clients.remove(client)
            client.close()
        return data


def open_outlet(name: str) -> Outlet:
    """`pty`, `tcp` for any free port, or `tcp://127.0.0.1:PORT`. Raises BadInput or LinkError."""
    name = name.strip()
    if name.lower() == "pty":
        return Pty()
    port = re.fullmatch(r"tcp(?:://(?:127\.0\.0\.1|localhost):([0-9]{1,5})/?)?", name, re.IGNORECASE)
    if not port or int(port[1] or 0) > 65_535:
        raise BadInput(
            f"--gnss {name}: give pty, tcp for any free port, or tcp://{LOOPBACK}:PORT. "
            "False fixes are served to this machine alone."
        )
    return Port(int(port[1] or 0))
