"""`vitl sim`: the simulated car as a process of its own."""

import math
import signal
import sys
import threading
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vitl.cli import terminal
from vitl.cli.link_options import (
    BitrateOption,
    ChannelOption,
    FdOption,
    InterfaceOption,
    SettingsOption,
    link_from,
)

if TYPE_CHECKING:
    from vitl.bus.link import LinkOptions
    from vitl.model.plan import Plan
    from vitl.sim.server import Server

PlanArgument = Annotated[Path, typer.Argument(metavar="[PLAN]", help="A plan from vitl plan.")]
VehicleOption = Annotated[
    str | None, typer.Option(metavar="PROFILE", help="A profile or a built-in name. Default: the plan's.")
]
SimOption = Annotated[
    list[str] | None, typer.Option(metavar="KEY=VALUE", help="Set one value of the simulated car.")
]
CONFIRMATION = "bench"


def command(
    plan: PlanArgument = Path("plan.json"),
    interface: InterfaceOption = None,
    channel: ChannelOption = None,
    bitrate: BitrateOption = None,
    fd: FdOption = False,
    link_option: SettingsOption = None,
    yes: Annotated[bool, typer.Option("--yes", help="Confirm that no car is on this hardware link.")] = False,
    gnss: Annotated[
        str, typer.Option(metavar="pty|tcp|tcp://127.0.0.1:PORT", help="Where to serve the receiver's NMEA.")
    ] = "pty",
    save_corrections: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A new file for the bytes sent to the receiver.")
    ] = None,
    vehicle: VehicleOption = None,
    car: Annotated[int, typer.Option(min=0, metavar="N", help="Which simulated car.")] = 1,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The noise.")] = 1,
    sim: SimOption = None,
    duration: Annotated[
        float | None, typer.Option(min=0, metavar="S", help="End after so long. Default: at Ctrl-C.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Once ready, print the addresses as JSON.")] = False,
) -> None:
    """Run the simulated car and its receiver in real time, as a bench for vitl drive.

    Without --interface, it plays a serial adapter (slcan) on a pty of its own.

    Example: vitl sim plan.json --interface socketcan --channel vcan0
    """
    from vitl.model.plan_file import load_plan
    from vitl.model.profile_file import load_profile
    from vitl.sim.parameters import draw_car, parse_overrides
    from vitl.sim.server import OWN_PTY, serve

    channel = channel or (OWN_PTY.channel if interface == OWN_PTY.interface else None)
    link = link_from(interface, channel, bitrate, fd, link_option) or OWN_PTY
    parameters, loaded = draw_car(car, parse_overrides(sim or ())), load_plan(plan)
    profile = loaded.scene.profile if vehicle is None else load_profile(vehicle)
    confirm = partial(_confirm, link, yes)
    with serve(
        loaded,
        profile,
        parameters,
        seed=seed,
        link=link,
        gnss=gnss,
        corrections=save_corrections,
        confirm=confirm,
    ) as server:
        stopped = _stop_on_signals()
        _announce(server, [plan, *(["--vehicle", vehicle] if vehicle else [])], as_json)
        server.run(lambda: stopped.is_set() or (duration is not None and server.bench.car.time >= duration))
        (terminal.note if as_json else terminal.say)(_farewell(server, loaded))


def _confirm(link: "LinkOptions", yes: bool, heard: int) -> bool:
    if yes or not sys.stdin.isatty():
        return yes
    traffic = f"{heard} frames of other nodes were just heard on it" if heard else "It is silent now"
    terminal.warn(f"{link} may be hardware. {traffic}. vitl sim will send false wheel speeds and angles.")
    terminal.note(f"Type {CONFIRMATION} if no real car is connected to it:")
    return sys.stdin.readline().strip().lower() == CONFIRMATION


def _stop_on_signals() -> threading.Event:
    stopped = threading.Event()
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: stopped.set())
    return stopped


def _announce(server: "Server", same: list[object], as_json: bool) -> None:
    link = server.link
    if as_json:
        terminal.say_json({"interface": link.interface, "channel": link.channel, "gnss": server.gnss})
        sys.stdout.flush()
        return
    terminal.say(f"The simulated car stands at the start. Ctrl-C ends it.\nBus:  {link}\nNMEA: {server.gnss}")
    bus = ["--interface", link.interface, "--channel", link.channel if server.shared else "OTHER_END"]
    terminal.suggest("drive", *same, *bus, *["--fd"] * link.fd, "--gnss", server.gnss)


def _farewell(server: "Server", plan: "Plan") -> str:
    pose, speed = server.bench.truth
    ahead, left, turn = pose.seen_from(plan.goal)
    state = f"rolls at {speed:.2f} m/s" if speed else "stands"
    text = f"The car {state} {ahead:.3f} m ahead of the goal and {left:.3f} m to its left, "
    text += f"turned by {math.degrees(turn):.2f} deg."
    return text + (
        f" Its receiver was sent {server.correction_bytes} bytes." if server.correction_bytes else ""
    )
