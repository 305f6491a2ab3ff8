"""`vitl evaluate`."""

import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vitl.cli import terminal
from vitl.model.errors import BadInput

if TYPE_CHECKING:
    from vitl.evaluation import Evaluation

PICTURE = Path("evaluation.png")
MAX_SUGGESTED = 3  # paths in the next command

QualityOption = Annotated[
    str | None,
    typer.Option(
        metavar="fixed|float|dgps|any", help="The least fix quality to use. [default: the run's profile's]"
    ),
]


def command(
    runs: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="RUN", help="Run folders, or folders of runs. [default: runs]", readable=False
        ),
    ] = None,
    max_error: Annotated[
        float | None, typer.Option(metavar="M", help="Fail a run that ends farther from the goal, in metres.")
    ] = None,
    max_heading_deg: Annotated[
        float | None, typer.Option(metavar="D", help="Fail a run whose heading is off by more degrees.")
    ] = None,
    quality: QualityOption = None,
    details: Annotated[
        bool, typer.Option("--details", help="Also show cross-track, cusps, start offset and odometry.")
    ] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write one self-contained page.")
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help=f"The picture: .png, .svg or .pdf. [default: {PICTURE}]"),
    ] = None,
    no_plot: Annotated[bool, typer.Option("--no-plot", help="Write no picture.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print every figure as JSON.")] = False,
) -> None:
    """Final errors against the plan, from the GNSS log.

    A number that the ground truth cannot vouch for is withheld, with the reason. With a limit, the exit
    code is 1 unless every run was completed and is shown to be within it.

    Example: vitl evaluate runs/* --max-error 0.05 --report report.html
    """
    from vitl.evaluation.evaluating import evaluate, require_runs

    runs, picture = runs or [Path("runs")], None if no_plot else plot or PICTURE
    folders = require_runs(runs)
    _check_names(picture, report)
    with terminal.progress("Evaluating", len(folders)) as advance:
        evaluation = evaluate(
            folders, max_error=max_error, max_heading_deg=max_heading_deg, quality=quality, on_run=advance
        )
    if as_json:
        terminal.say_json(evaluation.as_json())
    else:
        _show(evaluation, details)
    for run in evaluation.runs:
        if not run.plan:
            terminal.warn(str(run.reason))
    if written := _write(evaluation, picture, report):
        (terminal.note if as_json else terminal.say)(f"Wrote {' and '.join(map(str, written))}")
    if not (as_json or report):
        few = runs if len(runs) <= MAX_SUGGESTED else dict.fromkeys(folder.parent for folder in folders)
        terminal.suggest("evaluate", *few, "--report", "report.html")
    if evaluation.passed is False:
        raise typer.Exit(1)


def _check_names(plot: Path | None, report: Path | None) -> None:
    if plot:
        from vitl.pictures.figure import check_picture_name

        check_picture_name(plot)
    if report:
        from vitl.evaluation.report import check_report_name

        check_report_name(report)


def _show(evaluation: "Evaluation", details: bool) -> None:
    from vitl.evaluation import wording
    from vitl.model.text import printable

    names, limits = wording.run_names(evaluation), evaluation.limits
    for group in evaluation.summary:
        errors = wording.errors_sheet(group, names, limits)
        terminal.table(errors.headings, [*errors.rows, *errors.footer], printable(wording.title(group)))
        for note in wording.group_notes(group) + wording.run_notes(group.runs, names, limits):
            terminal.say(_wrapped(printable(note)))
        terminal.say()
        for left, sheet in enumerate((wording.details_sheet, wording.offsets_sheet) * details, 1):
            headings, rows, _ = sheet(group, names)
            if rows:
                terminal.table(headings, rows, left=left)
                terminal.say()
    terminal.say(wording.SIGNS)
    terminal.say(wording.verdict(evaluation))


def _wrapped(line: str) -> str:
    """Broken between words on a terminal, and left whole in a pipe."""
    if not sys.stdout.isatty():
        return line
    return textwrap.fill(line, terminal.console().width, subsequent_indent="  ", break_on_hyphens=False)


def _write(evaluation: "Evaluation", plot: Path | None, report: Path | None) -> list[Path]:
    if report:
        from vitl.evaluation.report import save_report

        save_report(evaluation, report)
    if plot:
        from vitl.evaluation.picture import save_picture

        try:
            save_picture(evaluation, plot)
        except BadInput as error:
            if plot is not PICTURE:
                raise
            # Nobody asked for it, so a read-only folder does not change the answer.
            terminal.warn(f"{error} Use --plot FILE or --no-plot.")
            plot = None
    return [path for path in (plot, report) if path]
