"""`vitl drive`: drive a plan, on the simulated car or a real one."""

import os
import sys
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vitl.cli import terminal
from vitl.cli.gnss_options import GnssOption, NtripOption, caster_from
from vitl.cli.link_options import (
    BitrateOption,
    ChannelOption,
    FdOption,
    InterfaceOption,
    SettingsOption,
    link_from,
)
from vitl.cli.sim import PlanArgument, SimOption, VehicleOption
from vitl.model.errors import BadInput

if TYPE_CHECKING:
    from vitl.cli.panel import Attendant
    from vitl.model.plan import Plan, PlanOptions
    from vitl.model.scene import Scene
    from vitl.rig import RunResult

MAX_NAMED_RUNS = 5  # in the next command; more are named by their folder


def command(
    plan: PlanArgument = Path("plan.json"),
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Drive the simulated car, on a virtual bus.")
    ] = False,
    interface: InterfaceOption = None,
    channel: ChannelOption = None,
    bitrate: BitrateOption = None,
    fd: FdOption = False,
    link_option: SettingsOption = None,
    yes: Annotated[
        bool, typer.Option("--yes", help="Arm without asking. For benches, not for cars.")
    ] = False,
    gnss: GnssOption = None,
    ntrip: NtripOption = None,
    fix_timeout: Annotated[
        int,
        typer.Option(
            min=0, max=86_400, metavar="S", help="How long to wait for the fix that the profile asks for."
        ),
    ] = 120,
    feedback: Annotated[
        str, typer.Option(metavar="odometry|gnss", help="What the controller steers by.")
    ] = "odometry",
    replan: Annotated[
        bool, typer.Option("--replan", help="Plan again from where the car stands. The scene needs a site.")
    ] = False,
    controller: Annotated[
        str, typer.Option(metavar="predictive|paper", help="Which controller drives.")
    ] = "predictive",
    vehicle: VehicleOption = None,
    repeat: Annotated[
        int, typer.Option(min=1, metavar="N", help="Drive N times; dry runs count the seed up.")
    ] = 1,
    runs: Annotated[Path, typer.Option(metavar="DIR", help="Where each run gets its folder.")] = Path("runs"),
    realtime: Annotated[
        bool, typer.Option("--realtime", help="Dry run: on the wall clock, with the panel.")
    ] = False,
    car: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Dry run: which simulated car. Default: 1.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Dry run: the noise. Default: 1.")
    ] = None,
    sim: SimOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the runs as JSON.")] = False,
) -> None:
    """Drive a plan, on the simulated car or a real one.

    A real drive is checked and armed first. While it runs, any key stops the car.

    Example: vitl drive --dry-run --repeat 3
    """
    if dry_run == (interface is not None):
        raise BadInput(
            "Give either --dry-run, for the simulated car, or --interface and --channel, for a real one."
        )
    if dry_run:
        _refuse({"--gnss": gnss, "--ntrip": ntrip}, "is for a real drive. A dry run has a simulated receiver")
    else:
        given = {"--car": car, "--seed": seed, "--sim": sim or None, "--realtime": realtime or None}
        _refuse(given, "is for a dry run. On a bench, vitl sim sets up the simulated car")
        if repeat > 1 and yes:
            raise BadInput("--repeat with --yes: each real run is armed on its own. Leave one of them out.")
    link = link_from(interface, channel, bitrate, fd, link_option)

    from vitl import rig
    from vitl.cli.arming import arming
    from vitl.cli.panel import Attendant, Panel
    from vitl.model.plan_file import load_plan
    from vitl.model.profile_file import load_profile
    from vitl.model.run import RunOptions
    from vitl.model.validation import validate_flags
    from vitl.rig.dry import DEFAULT_SEED
    from vitl.sim.parameters import parse_overrides

    options = validate_flags(
        RunOptions,
        controller=controller,
        feedback=feedback,
        gnss=gnss,
        car=car,
        sim=parse_overrides(sim or ()),
    )
    loaded, profile = load_plan(plan), None if vehicle is None else load_profile(vehicle)
    planner = _plan_again if replan else None
    operator = Panel() if link or realtime else Attendant()
    if link:
        arm, caster = arming(yes, operator), caster_from(ntrip, gnss)
        once = partial(rig.drive, loaded, runs, link, arm, caster=caster, fix_timeout=fix_timeout)
    else:
        once = partial(rig.dry_run, loaded, runs, realtime=realtime)
    results: list[RunResult] = []
    batch = repeat > 1 and not (link or realtime)
    try:
        with terminal.progress("Driving", repeat) if batch else nullcontext(lambda: None) as advance:
            for number in range(repeat):
                noise = None if link else (DEFAULT_SEED if seed is None else seed) + number
                these = options.model_copy(update={"seed": noise})
                result = once(profile=profile, options=these, replan=planner, operator=operator)
                results.append(replace(result, truth=None))
                advance()
                if operator.stop_request or (link and result.cause):
                    break
                if link and number + 1 < repeat:
                    terminal.note(f"Completed: {result.folder}. Next is run {number + 2} of {repeat}.")
    finally:
        if results:
            _report(results, runs, operator, as_json)
    if operator.stop_request or any(result.cause for result in results):
        raise typer.Exit(1)


def _refuse(flags: Mapping[str, object], why: str) -> None:
    for flag, value in flags.items():
        if value is not None:
            raise BadInput(f"{flag} {why}.")


def _plan_again(scene: "Scene", options: "PlanOptions") -> "Plan":
    from vitl.planner import plan

    new = plan(scene, options, on_compile=terminal.compiling)
    terminal.note(
        f"Planned again from where the car stands: {new.length:.1f} m, "
        f"direction changes: {new.direction_changes}."
    )
    return new


def _report(results: list["RunResult"], runs: Path, operator: "Attendant", as_json: bool) -> None:
    try:
        for result in results:
            for warning in result.record.warnings:
                operator.warn(warning)
        if as_json:
            terminal.say_json({"runs": [_summary(result) for result in results]})
        else:
            _show(results, runs)
    except OSError:
        # The terminal was closed. The runs are on the disk, and the exit code must still tell of them.
        for stream in (sys.stdout, sys.stderr):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _summary(result: "RunResult") -> dict[str, object]:
    keys = {"simulated", "outcome", "reason", "options", "timing", "warnings"}
    return {
        "run": str(result.folder),
        "cause": result.cause,
        **result.record.model_dump(mode="json", include=keys),
    }


def _show(results: list["RunResult"], runs: Path) -> None:
    rows = []
    for result in results:
        record = result.record
        car = "simulated" if record.simulated else "real"
        if record.options.car is not None:
            car += f" {record.options.car}, seed {record.options.seed}"
        rows.append((result.folder, car, record.outcome, f"{record.timing['duration']:.1f}"))
    terminal.table(("Run", "Car", "Outcome", "Time (s)"), rows, left=3)
    for result in results:
        if result.record.reason:
            terminal.error(f"{result.folder}: {result.record.reason}")
    folders = [result.folder for result in results]
    terminal.suggest("evaluate", *(folders if len(folders) <= MAX_NAMED_RUNS else [runs / "*"]))
