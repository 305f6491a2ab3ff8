"""`vitl rehearse`: drive a plan on many simulated cars."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vitl.cli import terminal
from vitl.cli.sim import PlanArgument, SimOption, VehicleOption

if TYPE_CHECKING:
    from vitl.tuning import Rehearsal

_ROWS = {
    "longitudinal": ("longitudinal (cm)", 100),
    "lateral": ("lateral (cm)", 100),
    "heading_deg": ("heading (deg)", 1),
}


def command(
    plan: PlanArgument = Path("plan.json"),
    cars: Annotated[
        int, typer.Option(metavar="N", help="How many cars to draw round the profile's values.")
    ] = 50,
    vehicle: VehicleOption = None,
    controller: Annotated[
        str, typer.Option(metavar="predictive|paper", help="Which controller drives.")
    ] = "predictive",
    feedback: Annotated[str, typer.Option(metavar="odometry|gnss", help="What it steers by.")] = "odometry",
    car: Annotated[int, typer.Option(min=0, metavar="N", help="The first car's number.")] = 1,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The first drive's noise.")] = 1,
    sim: SimOption = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Processes to use. Default: all cores.")
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The picture: .png, .svg or .pdf. Default: beside the plan."),
    ] = None,
    no_plot: Annotated[bool, typer.Option("--no-plot", help="Write no picture.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Drive a plan on many simulated cars: how far off, and how near to what?

    Exits 1 if any car touches anything or has to be stopped.

    Example: vitl rehearse plan.json --vehicle calibrated.toml --cars 100
    """
    from vitl.model.errors import BadInput
    from vitl.model.plan_file import load_plan
    from vitl.model.profile_file import load_profile
    from vitl.model.run import RunOptions
    from vitl.model.validation import validate_flags
    from vitl.sim.parameters import parse_overrides
    from vitl.tuning import rehearse
    from vitl.tuning.summaries import rehearsal_summary

    if plot and no_plot:
        raise BadInput("--no-plot contradicts --plot. Leave one out.")
    overrides = parse_overrides(sim or ())
    options = validate_flags(
        RunOptions, controller=controller, feedback=feedback, car=car, seed=seed, sim=overrides
    )
    loaded, profile = load_plan(plan), None if vehicle is None else load_profile(vehicle)
    picture = None if no_plot else plot or plan.with_name(f"{plan.stem}-rehearsal.png")
    if picture:
        from vitl.pictures.figure import check_picture_name, save_figure
        from vitl.tuning.rehearsal_plot import draw_rehearsal

        check_picture_name(picture)
    with terminal.progress("Driving", cars) as advance:
        rehearsal = rehearse(loaded, cars, profile=profile, options=options, jobs=jobs, on_drive=advance)
    for warning in rehearsal.warnings:
        terminal.warn(warning)
    summary = rehearsal_summary(rehearsal)
    if not as_json:
        _show(rehearsal, summary)
    if picture:
        save_figure(draw_rehearsal(rehearsal), picture)
    if as_json:
        terminal.say_json({**summary, "files": [str(picture)] if picture else []})
    elif picture:
        terminal.say(f"Wrote {picture}")
    if not rehearsal.passed:
        raise typer.Exit(1)


def _show(rehearsal: "Rehearsal", summary: dict[str, Any]) -> None:
    drives, closest = rehearsal.drives, rehearsal.closest
    terminal.say(
        f"{rehearsal.plan.scene.name}: {summary['completed']} of {len(drives)} simulated drives completed"
    )
    if spreads := summary["final_error"]:
        rows = [
            [name, *(f"{v * scale:.2f}" for v in spreads[key].values())]
            for key, (name, scale) in _ROWS.items()
        ]
        terminal.table(["final error", "mean", "spread", "95% within", "worst"], rows)
    if closest.nearest:
        terminal.say(
            f"Least clearance: {closest.clearance * 100:.1f} cm, to {closest.nearest} (car {closest.car})."
        )
    terminal.say(f"Touched anything: {_share(sum(drive.touched for drive in drives), len(drives))}.")
    if outside := sum(drive.inside_slot is False for drive in drives if not drive.cause):
        terminal.say(f"Ended outside the slot: {_share(outside, len(drives))}.")
    for cause, count in Counter(drive.cause for drive in drives if drive.cause).most_common():
        first = next(drive for drive in drives if drive.cause is cause)
        terminal.say(
            f"Stopped by the supervisor: {_share(count, len(drives))}. Car {first.car}: {first.reason}"
        )
    terminal.say(_advice(rehearsal))


def _share(count: int, total: int) -> str:
    return f"{count} of {total} ({100 * count / total:.3g}%)"


def _advice(rehearsal: "Rehearsal") -> str:
    advised, margin = rehearsal.advised_margin, rehearsal.plan.options.margin
    if advised is None:
        return (
            "The car cannot be relied on to drive this plan, and a wider margin is no cure for these stops."
        )
    strays = f"The body strays up to {rehearsal.straying * 100:.1f} cm from the plan."
    if rehearsal.too_tight:
        return f"{strays} The plan is too tight for this car: plan again with --margin {advised:.2f}."
    if advised > margin:
        return (
            f"{strays} This plan has the room; in general, plan with --margin {advised:.2f}, not {margin:g}."
        )
    return f"{strays} The plan's margin of {margin:g} m is enough; --margin {advised:.2f} would do."
