"""Making the process fit to hold a brake: no signal ends it, and nothing else in it delays a tick."""

import gc
import logging
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from vitl.rig.operator import Operator

SWITCH_INTERVAL = 0.0002  # s that another thread may keep the interpreter once the loop wants it

STOP_SIGNALS = {
    "SIGINT": "Ctrl-C (SIGINT)",
    "SIGTERM": "SIGTERM",
    "SIGHUP": "a closed terminal (SIGHUP)",
    "SIGTSTP": "Ctrl-Z (SIGTSTP)",
    "SIGQUIT": "SIGQUIT",
    "SIGBREAK": "Ctrl-Break",
}
RELEASE_SIGNALS = ("SIGQUIT", "SIGBREAK")  # never sent by habit, by a shutdown or by a closed terminal
JOB_SIGNALS = ("SIGTTIN", "SIGTTOU")  # would suspend a background job that touches its terminal


@contextmanager
def signals_to(operator: Operator) -> Iterator[None]:
    """Signals ask for a stop, however often they come. Only the main thread can arrange that."""

    def handle(number: int, _: object) -> None:
        name = signal.Signals(number).name
        operator.request_stop(f"Stopped by {STOP_SIGNALS[name]}.")
        if name in RELEASE_SIGNALS:
            operator.release()

    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for name in (*STOP_SIGNALS, *JOB_SIGNALS):
                if number := getattr(signal, name, None):
                    before = signal.signal(number, handle if name in STOP_SIGNALS else signal.SIG_IGN)
                    restore.callback(signal.signal, number, before)
        yield


@contextmanager
def punctual() -> Iterator[None]:
    """A full collection of all that the imports made takes longer than a tick, so that is put aside.

    Libraries may not log either: their lines would go to the terminal from inside a tick.
    """
    interval, disabled = sys.getswitchinterval(), logging.root.manager.disable
    gc.freeze()
    sys.setswitchinterval(SWITCH_INTERVAL)
    logging.disable()
    try:
        yield
    finally:
        logging.disable(disabled)
        sys.setswitchinterval(interval)
        gc.unfreeze()
