"""Threads that stand between the loop and an adapter whose calls may block.

The writer sends each frame at most once, and only while it is fresh: it never repeats one, and a
newer tick's frame takes the place of one that still waits.
"""

import threading
import time
from collections import deque
from collections.abc import Sequence
from typing import Protocol

from vitl.bus.frames import Frame
from vitl.bus.transport import MAX_BATCH
from vitl.model.car import PERIOD
from vitl.model.errors import LinkError

MAX_AGE = 2 * PERIOD  # s after which a frame that still waits is dropped
STALL_TIME = 3 * PERIOD  # s: a write that takes longer has failed; a kit times out at 0.1 s
MAX_OVERTAKEN = 4  # ticks in a row that found frames of the tick before unsent
READ_TIME = 0.05  # s that one read may wait, and so the time that closing takes
CLOSE_TIME = 0.5  # s to wait for each thread
MAX_UNREAD = 10_000  # frames; the oldest are dropped while nobody calls `receive`


class Adapter(Protocol):
    name: str
    garbled: int

    def write(self, frame: Frame, timeout: float) -> None: ...
    def read(self, timeout: float) -> Frame | None: ...
    def discard_unsent(self) -> None: ...
    def close(self) -> None: ...


class PumpedLink:
    def __init__(self, adapter: Adapter) -> None:
        self._adapter = adapter
        self.garbled = 0
        self._unread: deque[Frame] = deque(maxlen=MAX_UNREAD)
        self._waiting: deque[tuple[float, Frame]] = deque()
        self._changed = threading.Condition()
        self._writing_since: float | None = None
        self._overtaken = 0
        self._read_error: LinkError | None = None
        self._write_error: LinkError | None = None
        self._closed = threading.Event()
        self._threads = [threading.Thread(target=job, daemon=True) for job in (self._write, self._read)]
        for thread in self._threads:
            thread.start()

    def send(self, frames: Sequence[Frame]) -> None:
        """A failure surfaces in the call after the one whose frames it hit."""
        if self._closed.is_set():
            raise LinkError(f"{self._adapter.name}: is closed")
        now, newer = time.monotonic(), {frame.id for frame in frames}
        with self._changed:
            kept = [(at, old) for at, old in self._waiting if old.id not in newer and now - at <= MAX_AGE]
            self._overtaken = self._overtaken + 1 if len(kept) < len(self._waiting) else 0
            self._waiting = deque([*kept, *((now, frame) for frame in frames)])
            error, self._write_error = self._write_error, None
            self._changed.notify()
        if self._stalled():
            raise LinkError(f"{self._adapter.name}: the adapter takes no more frames")
        if self._overtaken >= MAX_OVERTAKEN:
            raise LinkError(f"{self._adapter.name}: the adapter is too slow for the frames of one tick")
        if error:
            raise error

    def receive(self) -> list[Frame]:
        self.garbled = self._adapter.garbled
        if self._closed.is_set():
            raise LinkError(f"{self._adapter.name}: is closed")
        if error := self._read_error:
            self._read_error = None
            raise error
        return [self._unread.popleft() for _ in range(min(len(self._unread), MAX_BATCH))]

    def close(self) -> None:
        """Frames that are still fresh go out first: the last may be the one that lets go of the car."""
        with self._changed:
            self._closed.set()
            self._changed.notify()
        for thread in self._threads:
            thread.join(CLOSE_TIME)
        if self._writing_since is not None:
            self._adapter.discard_unsent()
        self._adapter.close()

    def _stalled(self) -> bool:
        since = self._writing_since
        return since is not None and time.monotonic() - since > STALL_TIME

    def _write(self) -> None:
        while frame := self._next_fresh():
            try:
                self._adapter.write(frame, STALL_TIME)
            except LinkError as error:
                self._adapter.discard_unsent()
                with self._changed:
                    self._write_error = error

    def _next_fresh(self) -> Frame | None:
        with self._changed:
            self._writing_since = None
            while self._waiting or not self._closed.is_set():
                if not self._waiting:
                    self._changed.wait()
                    continue
                given, frame = self._waiting.popleft()
                if time.monotonic() - given <= MAX_AGE:
                    self._writing_since = time.monotonic()
                    return frame
        return None

    def _read(self) -> None:
        while not self._closed.is_set():
            if self._stalled():  # the writer cannot see to this, and the loop must not wait for it
                self._adapter.discard_unsent()
            try:
                if frame := self._adapter.read(READ_TIME):
                    self._unread.append(frame)
            except LinkError as error:
                self._read_error = error
                self._closed.wait(PERIOD)
