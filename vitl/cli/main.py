"""The `vitl` command, and the one place where errors become messages and exit codes."""

import atexit
import gc
import io
import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

from vitl import __version__
from vitl.cli import terminal
from vitl.cli.gnss_options import refuse_stray_password
from vitl.model.errors import BadInput, VitlError

COMMANDS = (
    "demo",
    "init",
    "plan",
    "rehearse",
    "check",
    "survey",
    "drive",
    "sim",
    "evaluate",
    "calibrate",
    "export",
    "bench",
)

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"vitl {__version__}")
        raise typer.Exit


@app.callback()
def _vitl(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Plan, drive and evaluate vehicle-in-the-loop parking tests.

    Example: vitl demo
    """


for _name in COMMANDS:
    app.command(_name)(import_module(f"vitl.cli.{_name}").command)


def _show_warning(message: Warning | str, *_: object) -> None:
    terminal.warn(str(message))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name that this terminal cannot show
    atexit.register(gc.freeze)  # a last collection over numba and matplotlib would take a third of a second
    warnings.showwarning = _show_warning  # type: ignore[assignment]
    try:
        refuse_stray_password(sys.argv)
        app(prog_name="vitl")
    except VitlError as error:
        terminal.error(str(error))
        sys.exit(error.exit_code)
    except OSError as error:
        terminal.error(f"{error.filename}: {error.strerror}." if error.filename else f"{error}.")
        sys.exit(BadInput.exit_code)
