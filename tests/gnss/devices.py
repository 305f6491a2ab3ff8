"""A scripted caster and a receiver on a pty, both on this machine alone."""

import os
import select
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from crccheck.crc import Crc24LteA  # the same polynomial and start as CRC-24Q

from tests.gnss.helpers import NOON, gga, hdt

HOST = "127.0.0.1"
ICY = b"ICY 200 OK\r\n"


def frame(payload):
    head = bytes([0xD3, len(payload) >> 8, len(payload) & 255]) + payload
    return head + Crc24LteA.calcbytes(head)


FRAMES = [frame(bytes([0x3E, 0xD0, i]) + bytes(range(i, 20 + 11 * i))) for i in range(20)]
STATION_FRAMES = [
    frame(bytes([0x3E, 0xD0, i]) + bytes(16)) for i in range(256)
]  # message 1005, which decodes


def chunked(pieces):
    return b"".join(b"%x\r\n%s\r\n" % (len(piece), piece) for piece in pieces)


def free_port():
    with socket.create_server((HOST, 0)) as server:
        return server.getsockname()[1]


class Server:
    """Calls `script(connection, number)` for each connection, then waits for the client to hang up."""

    def __init__(self, script, tls=None, greets=False):
        self.requests, self.times, self.uploads = [], [], []
        self._script, self._tls, self._greets = script, tls, greets
        self._socket = socket.create_server((HOST, 0))
        self.port = self._socket.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                connection, _ = self._socket.accept()
                self.times.append(time.monotonic())
                threading.Thread(target=self._serve, args=(connection, len(self.times)), daemon=True).start()

    def _serve(self, connection, number):
        with suppress(OSError), connection:
            if self._tls:
                connection = self._tls.wrap_socket(connection, server_side=True)
            with connection:
                if not self._greets:
                    request = b""
                    while not request.endswith(b"\r\n\r\n") and (byte := connection.recv(1)):
                        request += byte
                    self.requests.append(request.decode(errors="replace"))
                self._script(connection, number)
                while data := connection.recv(4096):
                    self.uploads.append(data)


def answering(*replies, **options):
    """A caster that gives its n-th connection the n-th reply, and all later ones the last."""
    return Server(lambda connection, n: connection.sendall(replies[min(n, len(replies)) - 1]), **options)


def epoch(number):
    return gga(NOON + number / 10) + hdt(30)


class PtyReceiver:
    """A serial port at `link` that sends `source(n)` ten times a second, and keeps what it is sent."""

    def __init__(self, link, source=epoch):
        tty = pytest.importorskip("tty")
        self.link, self.source, self.corrections = link, source, b""
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        link.symlink_to(os.ttyname(self._slave))
        self._unplugged = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._unplugged.set()
        self._thread.join()
        self.link.unlink()
        os.close(self._master)
        os.close(self._slave)

    def write(self, data):
        with suppress(BlockingIOError):
            os.write(self._master, data)

    def _run(self):
        number, began = 0, time.monotonic()
        while not self._unplugged.is_set():
            if select.select([self._master], [], [], max(began + number / 10 - time.monotonic(), 0))[0]:
                self.corrections += os.read(self._master, 65_536)
            else:
                self.write(self.source(number))
                number += 1


@contextmanager
def gnssserver(version="2.0"):
    """pygnssutils' caster. Yields its process, its URL with the login, and the socket that feeds it."""
    program = Path(sys.executable).with_name("gnssserver")
    if not program.exists():
        pytest.skip("needs pygnssutils")
    port = free_port()
    with socket.create_server((HOST, 0)) as listener:
        arguments = (
            f"--socket {HOST}:{listener.getsockname()[1]} --hostip {HOST} --outport {port} --ntripmode 1 "
            f"--ntripversion {version} --ntripuser rover --ntrippassword s3cret-word --timeout 600"
        )
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        with subprocess.Popen([program, *arguments.split()], **quiet) as process:
            try:
                listener.settimeout(60)
                with listener.accept()[0] as feed:
                    feed.sendall(b"\r\n")  # it opens its port only after the feed's first bytes
                    _await_port(port)
                    yield process, f"ntrip://rover:s3cret-word@{HOST}:{port}/pygnssutils", feed
            finally:
                process.kill()


def _await_port(port):
    for _ in range(600):
        with suppress(OSError), socket.create_connection((HOST, port)):
            return
        time.sleep(0.05)
    raise TimeoutError("gnssserver did not open its port")
