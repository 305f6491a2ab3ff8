"""Single keys from the terminal, read on a thread of their own so that stalled output cannot hold them up."""

import os
import select
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

POLL_PERIOD = 0.01  # s


def has_keyboard() -> bool:
    """Whether stdin is a terminal that this process may read: a background job may not."""
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    with suppress(AttributeError, OSError):  # where there is no job control
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    return True


@contextmanager
def keys_to(on_keys: Callable[[str], None]) -> Iterator[None]:
    """Call `on_keys` with whatever is typed, and with "" once if the terminal is closed."""
    done = threading.Event()

    def watch() -> None:
        while not done.is_set():
            if (keys := _read(done)) is not None:
                on_keys(keys)
                if not keys:
                    return

    with _key_by_key():
        discard_typed()
        thread = threading.Thread(target=watch, name="keyboard", daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
            discard_typed()


if sys.platform == "win32":
    import msvcrt
    from contextlib import nullcontext as _key_by_key

    def discard_typed() -> None:
        while msvcrt.kbhit():
            msvcrt.getwch()

    def _read(done: threading.Event) -> str | None:
        done.wait(POLL_PERIOD)
        return msvcrt.getwch() if msvcrt.kbhit() else None

else:
    import termios
    import tty

    def discard_typed() -> None:
        """Keys that were pressed earlier answer no question, and are no command for the shell."""
        with suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)

    def _read(done: threading.Event) -> str | None:
        try:
            if select.select([sys.stdin], [], [], 10 * POLL_PERIOD)[0]:
                return os.read(sys.stdin.fileno(), 64).decode(errors="replace")
        except OSError:
            return ""
        return None

    @contextmanager
    def _key_by_key() -> Iterator[None]:
        """Without flow control, so that Ctrl-S stops the car and not the panel."""
        before = termios.tcgetattr(sys.stdin)
        tty.setcbreak(sys.stdin, termios.TCSANOW)
        mode = termios.tcgetattr(sys.stdin)
        mode[tty.IFLAG] &= ~termios.IXON
        termios.tcsetattr(sys.stdin, termios.TCSANOW, mode)
        try:
            yield
        finally:
            with suppress(termios.error):
                termios.tcsetattr(sys.stdin, termios.TCSANOW, before)
