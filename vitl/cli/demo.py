"""`vitl demo`: the whole chain on the simulated car."""

from pathlib import Path
from typing import Annotated

import typer

from vitl.cli import drive, evaluate, plan, terminal

DRIVES = 3


def command(
    example: Annotated[
        str, typer.Argument(help="perpendicular, parallel, angled or cluttered.")
    ] = plan.DEFAULT_EXAMPLE,
) -> None:
    """Plan an example, drive it three times on the simulated car, and evaluate.

    Everything goes into a new folder, vitl-demo.

    Example: vitl demo parallel
    """
    from vitl.model.scene_file import example_path
    from vitl.model.storage import new_folder

    scene = example_path(example)
    folder = new_folder(Path(), "vitl-demo")
    plan_file, runs = folder / "plan.json", folder / "runs"
    with terminal.without_suggestions():
        terminal.say("1. Plan")
        plan.command(scene, output=plan_file)
        terminal.say("\n2. Drive the simulated car")
        drive.command(plan_file, dry_run=True, repeat=DRIVES, runs=runs)
        terminal.say("\n3. Evaluate")
        evaluate.command(
            sorted(runs.iterdir()), plot=folder / "evaluation.png", report=folder / "report.html"
        )
    terminal.say()
    terminal.suggest("init")
