"""The options that name a receiver and a caster, for every command that takes them."""

import os
import re
import sys
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated

import typer

from vitl.model.errors import BadInput

if TYPE_CHECKING:
    from vitl.gnss.caster import Caster

GnssOption = Annotated[
    str | None,
    typer.Option(
        "--gnss",
        metavar="SOURCE",
        help="The receiver: a serial port with its baud rate (/dev/ttyACM0:115200, COM3:115200), "
        "tcp://HOST:PORT, or a recorded file.",
    ),
]
NtripOption = Annotated[
    str | None,
    typer.Option(
        "--ntrip",
        metavar="URL",
        help="Corrections for the receiver: ntrip://USER@HOST:2101/MOUNT, or ntrips:// for TLS. "
        "The password comes from VITL_NTRIP_PASSWORD, a prompt or the URL.",
    ),
]


def refuse_stray_password(words: list[str]) -> None:
    """Raises BadInput for a login anywhere but after --ntrip, since another error would repeat it."""
    for before, word in pairwise(words):
        login = re.match(r"(?i)(--[\w-]+=)?(?:ntrip|http)s?://[^:]*:.*@", word)
        if login and (login[1] or f"{before}=") != "--ntrip=":
            raise BadInput("A caster's address must follow --ntrip.")


def caster_from(ntrip: str | None, gnss: str | None, alone: bool = False) -> "Caster | None":
    """The caster with its password: from the URL, else the environment, else a prompt. Raises BadInput.

    `alone` allows a caster without a receiver.
    """
    if ntrip is None:
        return None
    from dataclasses import replace

    from vitl.gnss.caster import parse_caster
    from vitl.gnss.ntrip import PASSWORD_VARIABLE

    caster = parse_caster(ntrip)
    if gnss is None and not alone:
        raise BadInput("--ntrip: corrections need a receiver to go to. Name it with --gnss.")
    if caster.user is None or caster.password is not None:
        return caster
    password = os.environ.get(PASSWORD_VARIABLE)
    if password is None and not sys.stdin.isatty():
        raise BadInput(
            f"{caster}: needs a password, and there is no terminal to ask on. Set {PASSWORD_VARIABLE}."
        )
    if password is None:
        password = typer.prompt(
            f"Password for {caster.host}", "", hide_input=True, show_default=False, err=True
        )
    return replace(caster, password=password)
