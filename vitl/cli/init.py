"""`vitl init`: write a scene and a vehicle profile to start from."""

from pathlib import Path
from typing import Annotated

import typer

from vitl.cli import terminal


def command(
    folder: Annotated[Path, typer.Argument(help="Where to write them.")] = Path(),
    example: Annotated[
        str | None, typer.Option(help="Start from this scene: perpendicular, parallel, angled or cluttered.")
    ] = None,
    dbc: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draft the profile's signal map from your car's DBC.")
    ] = None,
    force: Annotated[
        bool,
        typer.Option("--force", help="Replace the scene for --example, the profile for --dbc, else both."),
    ] = False,
) -> None:
    """Write a commented scene and vehicle profile to start from.

    Example: vitl init --dbc my_car.dbc
    """
    from vitl.starter import SCENE, write_starter

    written, kept = write_starter(folder, example=example, dbc=dbc, force=force)
    terminal.say(f"Wrote {', '.join(map(str, written))}")
    for path in kept:
        terminal.say(f"Kept {path} as it was")
    if dbc:
        terminal.say(
            "The signal map is a guess. Go through it, then test it with vitl check before any drive."
        )
    terminal.suggest("plan", *([] if folder == Path() else [folder / SCENE]), "--preview")
