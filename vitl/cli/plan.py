"""`vitl plan`: find a path through a scene."""

import gc
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vitl.cli import terminal
from vitl.model.errors import BadInput, NoPath

if TYPE_CHECKING:
    from vitl.model.plan import Plan
    from vitl.model.scene import Scene

DEFAULT_SCENE = Path("scene.toml")
DEFAULT_EXAMPLE = "perpendicular"
COLLECT_AFTER = 50_000  # new objects: the imports make many, and none of them is garbage


class Planner(StrEnum):
    BEST = "best"
    PAPER = "paper"


def command(
    scene_file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[SCENE]",
            help="A TOML scene, a TPCAP .csv, or an example: perpendicular, parallel, angled or cluttered. "
            "Default: scene.toml here, else the first example.",
        ),
    ] = None,
    output: Annotated[Path, typer.Option("--output", "-o", help="The plan to write.")] = Path("plan.json"),
    planner: Annotated[
        Planner, typer.Option(case_sensitive=False, help="Ours, or the paper's.")
    ] = Planner.BEST,
    vehicle: Annotated[
        str | None, typer.Option(help="A profile or a built-in, in place of the scene's.")
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same path.")] = 1,
    margin: Annotated[float, typer.Option(metavar="M", help="Metres to keep from every obstacle.")] = 0.1,
    steer_reserve: Annotated[float, typer.Option(help="The share of steering left to the controller.")] = 0.1,
    smooth: Annotated[bool, typer.Option(help="Make the curvature continuous between cusps.")] = True,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Go on improving for so long.")
    ] = None,
    change_cost: Annotated[
        float | None,
        typer.Option(
            metavar="M", help="Metres that a direction change is worth. Default: changes come first."
        ),
    ] = None,
    heuristic: Annotated[bool, typer.Option(help="The paper's planner: its cost heuristic.")] = True,
    goal_zone: Annotated[bool, typer.Option(help="The paper's planner: its goal zone.")] = True,
    optimize: Annotated[bool, typer.Option(help="The paper's planner: its path optimization.")] = True,
    preview: Annotated[bool, typer.Option("--preview", help="Only draw the scene, to preview.png.")] = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The picture: .png, .svg or .pdf. Default: beside the plan."),
    ] = None,
    no_plot: Annotated[bool, typer.Option("--no-plot", help="Write no picture.")] = False,
    animate: Annotated[bool, typer.Option("--animate", help="Also write a GIF beside the plan.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Find a path through a scene, and draw it.

    Example: vitl plan scene.toml --margin 0.15 -o plan.json
    """
    gc.set_threshold(COLLECT_AFTER)
    from vitl.model.plan import PlanOptions
    from vitl.model.validation import validate_flags

    options = validate_flags(
        PlanOptions,
        planner=planner.value,
        seed=seed,
        margin=margin,
        steer_reserve=steer_reserve,
        smooth=smooth,
        time_limit=time_limit,
        change_cost=change_cost,
        heuristic=heuristic,
        goal_zone=goal_zone,
        optimize=optimize,
    )
    if planner is not Planner.PAPER and not (heuristic and goal_zone and optimize):
        raise BadInput("--no-heuristic, --no-goal-zone and --no-optimize need --planner paper. Add it.")
    if no_plot and (plot or preview):
        raise BadInput(f"--no-plot contradicts {'--plot' if plot else '--preview'}. Leave one out.")
    if preview and animate:
        raise BadInput("--preview plans nothing that --animate could show. Leave one out.")
    _check_output(output)
    picture = (
        None if no_plot else plot or output.with_name("preview.png" if preview else f"{output.stem}.png")
    )
    if picture:
        from vitl.pictures.figure import check_picture_name

        check_picture_name(picture)
    scene = _scene(scene_file, vehicle)
    if preview and picture:
        return _preview(scene, picture, as_json)

    from vitl.planner import plan

    try:
        result = plan(scene, options, on_compile=terminal.compiling)
    except NoPath as failure:
        _explain(scene, failure, picture, output)
        raise
    return _show(result, _write(result, output, picture, animate), as_json)


def _check_output(output: Path) -> None:
    from vitl.model.run import PLAN, RECORD

    if output.suffix.lower() != ".json":
        raise BadInput(f"-o {output}: a plan's name ends in .json. To name the picture, use --plot.")
    if output.name in (PLAN, RECORD) and output.with_name(RECORD).exists():
        raise BadInput(f"{output}: belongs to a run, which is never changed. Name another file with -o.")


def _scene(source: Path | None, vehicle: str | None) -> "Scene":
    from vitl.model.scene_file import example_path, examples, load_scene

    if source is None:
        source = DEFAULT_SCENE if DEFAULT_SCENE.exists() else Path(DEFAULT_EXAMPLE)
        if source == DEFAULT_SCENE:
            terminal.note(f"Using {source} in this folder.")
    if not source.is_file() and str(source).lower() in examples():
        terminal.note(f'Using the built-in example "{source}". For a scene of your own, run: vitl init')
        source = example_path(str(source).lower())
    return load_scene(source, vehicle)


def _preview(scene: "Scene", picture: Path, as_json: bool) -> None:
    from vitl.pictures.figure import save_figure
    from vitl.pictures.plan import preview_figure

    save_figure(preview_figure(scene), picture)
    if as_json:
        terminal.say_json({"scene": scene.name, "obstacles": len(scene.obstacles), "files": [str(picture)]})
    else:
        terminal.say(f"{_title(scene)}, {len(scene.obstacles)} obstacles\nWrote {picture}")


def _explain(scene: "Scene", failure: NoPath, picture: Path | None, output: Path) -> None:
    if picture:
        from vitl.pictures.figure import save_figure
        from vitl.pictures.plan import failure_figure

        # Under a name of its own, since the picture of an earlier plan must survive.
        picture = picture.with_stem(f"{picture.stem}-failed")
        try:
            save_figure(failure_figure(scene, failure), picture)
            terminal.note(f"Wrote {picture}")
        except BadInput as error:
            terminal.warn(str(error))
    if output.exists():
        terminal.warn(f"{output} still holds the earlier plan.")


def _write(plan: "Plan", output: Path, picture: Path | None, animate: bool) -> list[Path]:
    from vitl.model.plan_file import save_plan

    files = [output]
    if picture:
        from vitl.pictures.figure import save_figure
        from vitl.pictures.plan import plan_figure

        save_figure(plan_figure(plan), picture)
        files.append(picture)
    if animate:
        from vitl.pictures.animation import save_animation

        files.append(output.with_suffix(".gif"))
        save_animation(plan, files[-1])
    save_plan(plan, output)  # last, so that a picture that cannot be written costs no earlier plan
    return files


def _title(scene: "Scene") -> str:
    from vitl.model.text import printable

    parts = [scene.profile.name] if scene.profile.name else []
    if slot := scene.slot:
        kind = "parallel" if slot.parallel else "nose or tail first"
        parts.append(f"slot {slot.entry_width:.2f} m at the entry and {slot.depth:.2f} m deep, {kind}")
    return printable(f"{scene.name} ({'; '.join(parts)})" if parts else scene.name)


def _show(plan: "Plan", files: list[Path], as_json: bool) -> None:
    from vitl.model.plan_file import plan_summary

    if as_json:
        terminal.say_json({**plan_summary(plan), "files": list(map(str, files))})
        return
    clearance = "-" if plan.clearance is None else f"{plan.clearance:.2f}"
    times = (f"{1000 * seconds:.1f}" for seconds in (plan.timing.first_path, plan.timing.total))
    terminal.table(
        ["planner", "length (m)", "direction changes", "clearance (m)", "first path (ms)", "total (ms)"],
        [[plan.options.planner, f"{plan.length:.2f}", plan.direction_changes, clearance, *times]],
        title=_title(plan.scene),
    )
    for note in plan.notes:
        terminal.say(note)
    terminal.say(f"Wrote {', '.join(map(str, files))}")
    named = [] if files[0] == Path("plan.json") else [files[0]]
    terminal.suggest("drive", *named, "--dry-run")
