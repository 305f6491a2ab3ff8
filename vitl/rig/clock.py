"""Time for the loop."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol

from vitl.rig.stop import Cause, Stop


class Clock(Protocol):
    def now(self) -> float:
        """Seconds from any origin. Never goes back."""

    def sleep_until(self, moment: float) -> None: ...

    def deadline(self, seconds: float) -> AbstractContextManager[None]:
        """Raises Stop inside a block that takes longer, where the system can interrupt it."""


class WallClock:
    """Reads as `time.monotonic`, but runs on while a laptop sleeps, so that waking up is a late tick."""

    def __init__(self) -> None:
        self._offset = time.monotonic() - _uptime()

    def now(self) -> float:
        return _uptime() + self._offset

    def sleep_until(self, moment: float) -> None:
        time.sleep(max(0.0, moment - self.now()))

    @contextmanager
    def deadline(self, seconds: float) -> Iterator[None]:
        if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
            yield
            return
        inside = True

        def interrupt(*_: object) -> None:
            if inside:
                raise Stop(Cause.LATE, f"The loop ran late: the controller took over {seconds * 1e3:.0f} ms.")

        before = signal.signal(signal.SIGALRM, interrupt)
        try:
            signal.setitimer(signal.ITIMER_REAL, seconds)
            yield
        finally:
            inside = False
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, before)


def _uptime() -> float:
    return time.clock_gettime(time.CLOCK_BOOTTIME) if hasattr(time, "CLOCK_BOOTTIME") else time.monotonic()
