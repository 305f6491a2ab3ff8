"""All that commands print. Results go to stdout, the rest to stderr, and users' text stays text."""

import json
import os
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

from vitl.model.text import printable

if TYPE_CHECKING:
    from rich.console import Console

PIPE_WIDTH = 240  # columns: in a pipe, a table is never squeezed

_suggesting = ContextVar("suggesting", default=True)


def console(stderr: bool = False) -> "Console":
    """A console that reads no markup."""
    from rich.console import Console

    piped = not (sys.stderr if stderr else sys.stdout).isatty()
    return Console(
        stderr=stderr, markup=False, emoji=False, highlight=False, width=PIPE_WIDTH if piped else None
    )


def _lines(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def say(text: str = "") -> None:
    """A result."""
    print(_lines(text), flush=True)


def note(text: str) -> None:
    """Progress, or a remark that is no result."""
    print(_lines(text), file=sys.stderr, flush=True)


def suggest(*arguments: object) -> None:
    """The command to run next, ready to paste. It is left out inside `without_suggestions`."""
    if _suggesting.get():
        say(f"Next: vitl {shlex.join(str(each).replace(os.sep, '/') for each in arguments)}")


@contextmanager
def without_suggestions() -> Iterator[None]:
    """For a command that goes on to run the next one itself."""
    token = _suggesting.set(False)
    try:
        yield
    finally:
        _suggesting.reset(token)


def compiling() -> None:
    note("Compiling the planner. This happens once, and takes about half a minute.")


def warn(text: str) -> None:
    console(stderr=True).print(f"Warning: {_lines(text)}", style="yellow", soft_wrap=True)


def error(text: str) -> None:
    console(stderr=True).print(f"Error: {_lines(text)}", style="red", soft_wrap=True)


def say_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], title: str = "", left: int = 1) -> None:
    """A table whose first `left` columns are text and whose others are numbers. Headings carry the units."""
    from rich import box
    from rich.table import Table

    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for i, heading in enumerate(headings):
        grid.add_column(_lines(heading), justify="left" if i < left else "right", overflow="fold")
    for row in rows:
        grid.add_row(*map(printable, row))
    if title:
        say(title)
    console().print(grid)


@contextmanager
def progress(description: str, total: int) -> Iterator[Callable[[], None]]:
    """A progress bar on a terminal, and nothing in a pipe. Yields the call that advances it by one."""
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
    with Progress(
        *columns,
        TimeRemainingColumn(),
        console=console(stderr=True),
        transient=True,
    ) as bar:
        task = bar.add_task(printable(description), total=total)
        yield lambda: bar.advance(task)
