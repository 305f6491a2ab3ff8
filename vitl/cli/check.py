"""`vitl check`: is the bus, the profile, the receiver, the caster in order?"""

from pathlib import Path
from typing import Annotated, Any

import typer

from vitl.cli import terminal
from vitl.cli.gnss_options import GnssOption, NtripOption
from vitl.cli.link_options import (
    BitrateOption,
    ChannelOption,
    FdOption,
    InterfaceOption,
    SettingsOption,
    link_from,
)
from vitl.model.errors import BadInput

MAX_SECONDS = 86_400


def command(
    log: Annotated[
        Path | None,
        typer.Argument(help="A recorded bus log (candump -L, .asc, .blf, .trc, .pcap), or a run's folder."),
    ] = None,
    vehicle: Annotated[
        str | None,
        typer.Option(
            help="A profile or a built-in name. Default: the run's, else vehicle.toml here, "
            "else that of plan.json, else vitl's own DBC."
        ),
    ] = None,
    interface: InterfaceOption = None,
    channel: ChannelOption = None,
    bitrate: BitrateOption = None,
    fd: FdOption = False,
    settings: SettingsOption = None,
    gnss: GnssOption = None,
    ntrip: NtripOption = None,
    seconds: Annotated[float, typer.Option(help="How long to listen to the bus, and to the receiver.")] = 5.0,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Listen, and never send: is the bus, the profile, the receiver, the caster in order?

    With no bus and no log, it checks the profile against its DBC.

    Example: vitl check --vehicle vehicle.toml --interface socketcan --channel can0
    """
    if not 0 < seconds <= MAX_SECONDS:
        raise BadInput(f"--seconds {seconds:g}: give a time above 0, and up to {MAX_SECONDS}.")
    link = link_from(interface, channel, bitrate, fd, settings)
    if link and log:
        raise BadInput(f"{log}: give a log or --interface, not both.")
    wants_gnss = gnss is not None or ntrip is not None
    result: dict[str, Any] = {"ok": True}
    if link or log or vehicle or not wants_gnss:
        from vitl.cli import check_bus

        bus = check_bus.check_bus(vehicle, log, link, seconds)
        result |= {"ok": bus.ok, "bus": bus.as_json()}
        (check_bus.warn_bus if as_json else check_bus.show_bus)(bus)
    if wants_gnss:
        from vitl.cli import check_gnss

        if "bus" in result and not as_json:
            terminal.say()
        receiver = check_gnss.check_gnss(gnss, ntrip, seconds)
        result |= {**receiver.as_json(), "ok": result["ok"] and receiver.ok}
        (check_gnss.warn_gnss if as_json else check_gnss.show_gnss)(receiver)
    if as_json:
        terminal.say_json(result)
    if not result["ok"]:
        raise typer.Exit(1)
