"""`vitl calibrate`: fit a car's delays, lags, offset and scale to its logs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vitl.cli import terminal

if TYPE_CHECKING:
    from vitl.tuning import Calibration


def command(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN...", help="Run folders of one car.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="PROFILE", help="The profile to write.")],
    force: Annotated[
        bool, typer.Option("--force", help="Replace the profile and plot if they exist.")
    ] = False,
    no_plot: Annotated[bool, typer.Option("--no-plot", help="Write no picture of the fit.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Fit the car's delays, lags, offset and scale to its logs.

    A value that the runs cannot tell is left as it was. If they tell none, nothing is written.

    Example: vitl calibrate runs/* -o calibrated.toml
    """
    from vitl.evaluation.folders import find_runs
    from vitl.tuning import calibrate, save_calibration
    from vitl.tuning.calibration_file import check_output
    from vitl.tuning.summaries import calibration_summary

    check_output(output, not no_plot, force)
    folders = find_runs(runs)
    with terminal.progress("Reading runs", len(folders)) as advance:
        calibration = calibrate(folders, advance)
    for warning in calibration.warnings:
        terminal.warn(warning)
    told = any(estimate.reason is None for estimate in calibration.estimates.values())
    files = save_calibration(calibration, output, plot=not no_plot, force=force) if told else []
    if as_json:
        terminal.say_json({**calibration_summary(calibration), "files": list(map(str, files))})
    else:
        _show(calibration)
    if not told:
        terminal.error("These runs tell none of the values, so nothing was written. Name runs that moved.")
        raise typer.Exit(1)
    if not as_json:
        terminal.say(f"Wrote {', '.join(map(str, files))}")
        terminal.suggest("rehearse", "--vehicle", output)


def _show(calibration: "Calibration") -> None:
    from vitl.tuning.calibration import QUANTITIES

    rows = []
    for key, (before, value, uncertainty, _) in calibration.estimates.items():
        unit = QUANTITIES[key].unit
        fitted = ("left alone", "-") if uncertainty is None else (f"{value:.4f}", f"{uncertainty:.4f}")
        rows.append([f"{key} ({unit})" if unit else key, f"{before:.4f}", *fitted])
    count, kind = len(calibration.runs), "simulated " if calibration.simulated else ""
    title = f"Calibration from {count} {kind}run{'s' * (count != 1)}"
    terminal.table(["value", "before", "fitted", "+/- (95%)"], rows, title)
    for key, estimate in calibration.estimates.items():
        if estimate.reason:
            terminal.say(f"The runs cannot tell {key}: {estimate.reason}.")
