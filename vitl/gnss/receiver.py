"""A live receiver: a thread that reads and logs it, reconnects it, and feeds it corrections."""

import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, Self

from vitl.gnss.caster import Caster
from vitl.gnss.nmea import Fix, NmeaReader
from vitl.gnss.ntrip import NtripClient, NtripStatus
from vitl.gnss.ports import Port, parse_source
from vitl.gnss.quality import DEMANDS, meets, quality_name
from vitl.model.errors import BadInput, LinkError
from vitl.model.limits import MAX_DEVICE_LINE

RECONNECT_PERIOD = 0.5  # s
MAX_WAITING_FIXES = 6000  # for a caller that does not poll; the oldest go
STALE = 2.5  # s without a fix: a 1 Hz receiver has missed two
POLL_PERIOD = 0.05  # s
MAX_BURST = 0.25  # s: a line that is busy for longer may never pause
CLOSE_TIMEOUT = 2.0  # s


class ReceiverStatus(NamedTuple):
    connected: bool
    fix: Fix | None  # the newest epoch; None where there has been none for STALE seconds
    problem: str | None  # why there is no fix, or no log
    reconnections: int
    undelivered: int  # frames of corrections that the port did not take
    ntrip: NtripStatus | None

    def __str__(self) -> str:
        """A few words for a panel."""
        if not self.connected:
            return "unplugged"
        words = quality_name(self.fix.quality) if self.fix else "silent"
        if self.fix and self.fix.satellites is not None:
            words += f", {self.fix.satellites} satellites"
        return f"{words}, caster {self.ntrip.state}" if self.ntrip else words


class Receiver:
    """Opens `source` (see ports.parse_source) at once. Raises BadInput.

    `sink` gets every byte, untouched, on the receiver's thread. One that is set later gets them from the
    next burst on, so that its log shows whether headings come before or after their GGA.
    A file is played back at its own pace. It is `recorded`: its fixes say nothing of where a car is now.
    `name` is the source for a run's record, and tells a recording from a receiver (ports.is_recording).
    """

    def __init__(
        self, source: str, sink: Callable[[bytes], None] | None = None, ntrip: Caster | None = None
    ) -> None:
        self._source = parse_source(source)
        self.name, self.recorded = str(self._source), self._source.kind == "file"
        if self.recorded and ntrip:
            raise BadInput(f"--ntrip: {self._source.place} is a file and takes no corrections. Name a port.")
        try:
            self._port: Port | None = self._source.open()
        except OSError as error:
            raise BadInput(
                f"--gnss {self.name}: cannot be opened ({error.strerror or error}). Check the name, "
                "the cable, and that you may use the port."
            ) from None
        self.sink = self._sink_in_use = sink
        self._burst_began: float | None = None
        self.reader = NmeaReader()
        self._fixes: deque[tuple[float, Fix]] = deque(maxlen=MAX_WAITING_FIXES)
        self._newest: tuple[float, Fix] | None = None
        self._epoch_began: tuple[float | None, float] = None, 0.0  # the receiver's time, and ours
        self._port_error: str | None = None
        self._sink_error: str | None = None
        self._reconnections = self._undelivered = 0
        self._writing = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="gnss", daemon=True)
        self._thread.start()
        self._client = NtripClient(ntrip, self._correct, self._position) if ntrip else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def poll(self) -> list[tuple[float, Fix]]:
        """The new epochs, each with its arrival on the monotonic clock. Never blocks."""
        return [self._fixes.popleft() for _ in range(len(self._fixes))]

    def status(self) -> ReceiverStatus:
        """Never blocks."""
        fix = self._fresh_fix()
        return ReceiverStatus(
            self._port is not None,
            fix,
            self._port_error or self._sink_error or (None if fix and fix.measured else self._why_no_fix(fix)),
            self._reconnections,
            self._undelivered,
            self._client.status if self._client else None,
        )

    def close(self) -> None:
        self._closing.set()
        if self._client:
            self._client.close()
        self._thread.join(CLOSE_TIMEOUT)
        self.sink = None

    def _fresh_fix(self) -> Fix | None:
        newest = self._newest
        return newest[1] if newest and time.monotonic() - newest[0] < STALE else None

    def _why_no_fix(self, fix: Fix | None) -> str:
        if fix:
            return f"the receiver reports {quality_name(fix.quality)}. Give the antenna a view of the sky."
        return "the receiver's fixes have stopped." if self._newest else why_no_fix(self.reader)

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                if self._port is None:
                    self._port, self._port_error = self._source.open(), None
                    self._reconnections += 1
                self._take(self._port.read())
            except Exception as error:  # drivers raise more than OSError when a device is pulled
                self._port_error = f"the receiver is gone ({error}). It is reconnected when it comes back."
                self._drop_port()
                self._closing.wait(RECONNECT_PERIOD)
        self._drop_port()

    def _take(self, data: bytes) -> None:
        now = time.monotonic()
        if not data:
            self._burst_began = None
            self.reader.pause()
            return
        if self._burst_began is None or now - self._burst_began > MAX_BURST:
            self._burst_began, self._sink_in_use = now, self.sink
        if self.sink and (sink := self._sink_in_use):
            try:
                sink(data)
            except Exception as error:  # whatever ails the log, the fixes must go on
                self._sink_error = f"the receiver's bytes cannot be logged ({error})."
        for fix in self.reader.feed(data):
            # A fix that waited for the next epoch arrived when its own began.
            self._newest = self._epoch_began[1] if fix.time == self._epoch_began[0] else now, fix
            self._fixes.append(self._newest)
        if self.reader.time != self._epoch_began[0] or not self.reader.newest_gga:
            self._epoch_began = self.reader.time, now

    def _drop_port(self) -> None:
        with self._writing, suppress(OSError):
            port, self._port = self._port, None
            if port:
                port.close()

    def _position(self) -> str | None:
        return self.reader.newest_gga if self._fresh_fix() else None

    def _correct(self, frame: bytes) -> None:
        with self._writing, suppress(OSError):
            if self._port:
                self._port.write(frame)
                return
        self._undelivered += 1


def why_no_fix(reader: NmeaReader) -> str:
    """What the bytes so far suggest, where they gave no position."""
    scanner = reader.scanner
    if reader.gga_by_quality:
        return "the receiver reports no fix. Give the antenna a view of the sky."
    if scanner.sentences:
        return "no sentence is a GGA. Switch GGA on in the receiver."
    if scanner.overlong:
        return f"a line is longer than the limit of {MAX_DEVICE_LINE} bytes. Is this an NMEA receiver?"
    if scanner.received:
        return (
            f"{scanner.received} bytes hold no NMEA sentence, and {scanner.non_ascii} of them are not ASCII. "
            "Check the baud rate, and switch NMEA on in the receiver."
        )
    return "nothing has come from the receiver. Check the port and the cable."


def wait_for_fix(
    receiver: Receiver, quality: str, timeout: float, on_wait: Callable[[str], None] | None = None
) -> Fix:
    """The first fresh fix of at least a profile's `gnss.quality`. Raises LinkError with the reason.

    `on_wait` is told each new state of the receiver. Nothing is taken from `poll`.
    """
    deadline, told, wanted = time.monotonic() + timeout, None, quality_name(DEMANDS[quality])
    while True:
        status = receiver.status()
        if status.ntrip and status.ntrip.state == "refused":
            raise LinkError(str(status.ntrip.problem))
        if status.connected and status.fix and meets(status.fix.quality, quality):
            return status.fix
        if time.monotonic() >= deadline:
            raise LinkError(f"{receiver.name}: no {wanted} position in {timeout:g} s: {_obstacle(status)}")
        state = status.fix.quality if status.fix else None, status.ntrip and status.ntrip.state
        if on_wait and state != told and (status.fix or time.monotonic() > deadline - timeout + STALE):
            on_wait(f"Waiting for {wanted}: {status}")
            told = state
        time.sleep(POLL_PERIOD)


def _obstacle(status: ReceiverStatus) -> str:
    problem = status.problem
    if status.fix and not problem:
        advice = "Wait, or move to open sky" if status.ntrip else "Give it corrections with --ntrip"
        problem = f"the fix is {quality_name(status.fix.quality)}. {advice}, or ask for a lower quality."
    return " ".join(filter(None, (problem, status.ntrip and status.ntrip.problem)))


def collect(receiver: Receiver, duration: float, each_second: Callable[[], None] | None = None) -> list[Fix]:
    """The epochs of the next `duration` seconds."""
    receiver.poll()
    fixes, began, seconds = [], time.monotonic(), 0
    while (elapsed := time.monotonic() - began) < duration:
        time.sleep(min(POLL_PERIOD, duration - elapsed))
        fixes += [fix for _, fix in receiver.poll()]
        if each_second and elapsed >= seconds + 1:
            seconds += 1
            each_second()
    return fixes
