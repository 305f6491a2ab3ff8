"""The live panel of a drive. It is drawn on a thread of its own, which a stalled terminal may block."""

import math
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress

from rich.live import Live
from rich.text import Text

from vitl.cli import terminal
from vitl.cli.keyboard import has_keyboard, keys_to
from vitl.model.pose import Pose
from vitl.model.text import printable
from vitl.rig.operator import Operator, Status
from vitl.rig.process import signals_to

REFRESH = 0.2  # s
CLOSE_TIMEOUT = 1.0  # s
RELEASE_WORD = "release"  # a word, since keys that are hit in a fright must not let go of the brake


class Attendant(Operator):
    """The operator at a command line: Ctrl-C ends the run in good order, and a warning is given once."""

    def __init__(self) -> None:
        super().__init__()
        self._warned: set[str] = set()

    def note(self, text: str) -> None:
        terminal.note(text)

    def warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            terminal.warn(text)

    def attending(self) -> AbstractContextManager[None]:
        return signals_to(self)


class Panel(Attendant):
    """In a pipe it prints only what the driver must know, a line each."""

    def __init__(self) -> None:
        super().__init__()
        self._keyboard = has_keyboard()
        self._typed = ""

    @contextmanager
    def attending(self) -> Iterator[None]:
        done = threading.Event()
        thread = threading.Thread(target=self._show, args=(done,), name="panel", daemon=True)
        with ExitStack() as stack:
            if self._keyboard:
                stack.enter_context(keys_to(self._take))
            thread.start()
            stack.callback(thread.join, CLOSE_TIMEOUT)
            stack.callback(done.set)
            yield

    def _take(self, keys: str) -> None:
        self.request_stop("Stopped by a key." if keys else "Stopped by a closed terminal.")
        self._typed = (self._typed + keys.strip().lower())[-len(RELEASE_WORD) :]
        if self._typed == RELEASE_WORD:
            self._typed = ""
            self.release()

    def _show(self, done: threading.Event) -> None:
        with suppress(OSError):
            if sys.stderr.isatty() and not terminal.console(stderr=True).is_dumb_terminal:
                self._draw(done)
            else:
                self._tell(done)

    def _draw(self, done: threading.Event) -> None:
        console = terminal.console(stderr=True)
        calls: list[str] = []
        with Live(
            console=console, transient=True, auto_refresh=False, redirect_stdout=False, redirect_stderr=False
        ) as live:
            while not done.wait(REFRESH):
                if status := self.status:
                    if calls != (calls := self._calls(status)) and calls:
                        console.bell()
                    live.update(self._picture(status, calls), refresh=True)

    def _tell(self, done: threading.Event) -> None:
        told: list[str] = []
        while not done.wait(REFRESH):
            if status := self.status:
                for warning in status.warnings:
                    self.warn(warning)
                calls = self._calls(status)
                for call in calls:
                    if call not in told:
                        terminal.note(call)
                told = calls

    def _calls(self, status: Status) -> list[str]:
        """What the driver must know or do now."""
        calls = [f"STOPPING. {status.stop}"] if status.stop else []
        if status.unheld:
            calls.append("BRAKE NOW: the car does not obey vitl.")
        if status.take_over:
            signal = "press Ctrl-Break" if os.name == "nt" else f"run: kill -QUIT {os.getpid()}"
            how = f'type "{RELEASE_WORD}" (or {signal})' if self._keyboard else signal
            calls.append(
                f"TAKE OVER: Park is not confirmed, so vitl goes on braking. Brake, select Park, then {how}"
            )
        elif status.select:
            calls.append(f"SELECT {status.select.name}. The car is held until you do.")
        return calls

    def _picture(self, status: Status, calls: list[str]) -> Text:
        text = Text("\n".join(f"{name:<10}{value}" for name, value in readings(status).items()))
        for warning in status.warnings:
            text.append(f"\n{printable(warning)}", style="yellow")
        for call in calls:
            text.append(f"\n{printable(call)}", style="bold red" if status.stop else "bold reverse")
        if not status.stop:
            text.append(f"\n{'Any key' if self._keyboard else 'Ctrl-C'} stops the car.", style="bold")
        return text


def readings(status: Status) -> dict[str, str]:
    row = status.row
    error = Pose(row.x, row.y, row.heading).seen_from(Pose(row.ref_x, row.ref_y, row.ref_heading))
    tracking = f"{error.x * 100:+.0f} cm along, {error.y * 100:+.0f} cm across, "
    tracking += f"{math.degrees(error.heading):+.1f}°; "
    return {
        "Segment": f"{row.segment + 1} of {status.segments}, {row.ref_s:.1f} m, {row.t:.0f} s ({row.phase})",
        "Speed": f"{row.speed:+.2f} m/s, wanted {row.demand_speed:+.2f}; gear {row.gear or '-'}",
        "Steering": f"{math.degrees(row.steer):+.1f}°, wanted {math.degrees(row.demand_steer):+.1f}°",
        "Error": f"{'' if status.stop else tracking}{status.off_path * 100:.0f} cm off the path",
        "Link": status.link,
        "Receiver": status.receiver,
    }
