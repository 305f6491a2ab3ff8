"""`vitl export`."""

from pathlib import Path
from typing import Annotated

import typer

from vitl.cli import terminal
from vitl.cli.evaluate import QualityOption


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")],
    file_format: Annotated[
        str, typer.Option("--format", metavar="csv|tum|mcap", help="mcap is a ROS 2 bag.")
    ] = "csv",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A file with the format's ending, or a folder. [default: here]"),
    ] = None,
    quality: QualityOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the files written as JSON.")] = False,
) -> None:
    """Write a run's measured track and its plan for other tools.

    Both are poses of the rear axle in the scene, on the same time stamps.

    Example: vitl export runs/20260314-101500-bay-12 --format tum
    """
    from vitl.evaluation.export import export_run

    files = [str(file) for file in export_run(run, file_format, output, quality)]
    if as_json:
        terminal.say_json({"files": files})
    else:
        terminal.say(f"Wrote {' and '.join(files)}")
