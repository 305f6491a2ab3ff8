"""`vitl bench`: the paper's experiments, and any scenes beside a peer."""

import os
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vitl.cli import terminal
from vitl.cli.plan import Planner
from vitl.model.errors import BadInput, VitlError

if TYPE_CHECKING:
    from vitl.bench.benchmark import Benchmark, Results
    from vitl.bench.experiments import Experiment

MAX_RUNS = 100_000  # ten times the paper's
MAX_JOBS = 512


def command(
    what: Annotated[
        str,
        typer.Argument(
            metavar="[EXPERIMENT]",
            help="simple (the paper's lots of 1 to 10 obstacles), ablation, or a folder of scenes.",
        ),
    ] = "simple",
    runs: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=MAX_RUNS,
            metavar="N",
            help="Lots for each number of obstacles (100), or seeds for each scene (ablation 30, folder 3).",
        ),
    ] = None,
    planner: Annotated[
        list[Planner] | None,
        typer.Option(case_sensitive=False, help="Repeat it for both. Default: paper; for a folder, best."),
    ] = None,
    peer: Annotated[
        str | None,
        typer.Option(
            metavar="COMMAND", help="A planner to run beside ours, with {scene} and {seed} filled in."
        ),
    ] = None,
    peer_timeout: Annotated[float, typer.Option(metavar="S", help="For one run of the peer.")] = 60,
    obstacles: Annotated[
        list[int] | None,
        typer.Option(min=1, max=10, metavar="N", help="simple: only lots with so many. Repeat it for more."),
    ] = None,
    goal_pose: Annotated[
        bool, typer.Option("--goal-pose", help="simple: plan to the pose and not the slot, as with a peer.")
    ] = False,
    seed: Annotated[int, typer.Option(help="Of the lots, and the first of the planners'.")] = 1,
    margin: Annotated[float, typer.Option(metavar="M", help="As in vitl plan; the paper has none.")] = 0,
    steer_reserve: Annotated[float, typer.Option(help="As in vitl plan; the paper has none.")] = 0,
    smooth: Annotated[bool, typer.Option(help="As in vitl plan.")] = False,
    time_limit: Annotated[float | None, typer.Option(metavar="S", help="As in vitl plan.")] = None,
    change_cost: Annotated[float | None, typer.Option(metavar="M", help="As in vitl plan.")] = None,
    jobs: Annotated[
        int, typer.Option(min=0, max=MAX_JOBS, metavar="N", help="Processes; 0: one a core.")
    ] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster: tcp://HOST:PORT.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FOLDER", help="Default: one in bench/ for these settings."),
    ] = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Measure again what the folder holds.")] = False,
    no_plot: Annotated[bool, typer.Option("--no-plot", help="Write no picture.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the results as JSON.")] = False,
) -> None:
    """Measure the planners. After an interruption, the same command resumes.

    Example: vitl bench simple --runs 100 --jobs 2
    """
    from vitl.bench.benchmark import Benchmark, save_results
    from vitl.bench.peer import Peer
    from vitl.model.plan import PlanOptions
    from vitl.model.validation import validate_flags

    if scheduler is not None and (jobs != 1 or not scheduler.strip()):
        raise BadInput("--scheduler takes an address, and no --jobs: the cluster's workers do the work.")
    if not 0 < peer_timeout < 1e6:
        raise BadInput(f"--peer-timeout {peer_timeout:g}: must be a positive number of seconds, such as 60.")
    options = validate_flags(
        PlanOptions,
        seed=seed,
        margin=margin,
        steer_reserve=steer_reserve,
        smooth=smooth,
        time_limit=time_limit,
        change_cost=change_cost,
    )
    given = {
        "runs": runs,
        "planners": list(dict.fromkeys(each.value for each in planner or ())),
        "peer": None if peer is None else Peer.parse(peer, peer_timeout),
        "cars": obstacles,
        "to_pose": goal_pose,
        "options": options,
    }
    benchmark = Benchmark(
        _experiment(what, {key: value for key, value in given.items() if value}), output, fresh
    )
    try:
        results = _run(benchmark, jobs or os.cpu_count() or 1, scheduler)
    except KeyboardInterrupt:
        again = "the same command without --fresh" if fresh else "the same command"
        raise VitlError(f"Interrupted. {benchmark.folder} holds what is done: {again} resumes.") from None
    _show(results, save_results(results, benchmark.folder, not no_plot), as_json)


def _experiment(what: str, given: dict[str, Any]) -> "Experiment":
    from vitl.bench import experiments

    if what.lower() == "simple":
        return experiments.simple(**given)
    if given.keys() & {"cars", "to_pose"}:
        raise BadInput("--obstacles and --goal-pose are for the simple scenarios alone. Leave them out.")
    if what.lower() != "ablation":
        return experiments.scenes(Path(what), **given, on_skip=_skipped)
    if given.pop("planners", ["paper"]) != ["paper"] or "peer" in given or given["options"].time_limit:
        raise BadInput(
            "The ablation is of the paper's planner alone. Leave out --planner, --peer and --time-limit."
        )
    return experiments.ablation(**given)


def _skipped(error: BadInput) -> None:
    terminal.warn(f"Skipped {str(error).splitlines()[0]}")


def _run(benchmark: "Benchmark", processes: int, scheduler: str | None) -> "Results":
    total, waiting = len(benchmark.experiment.jobs), len(benchmark.waiting)
    if waiting < total:
        terminal.note(
            f"{total - waiting} of {total} runs are taken from {benchmark.folder}; --fresh measures again."
        )
    with terminal.progress(benchmark.experiment.name, waiting) as advance:
        return benchmark.run(processes, scheduler, advance, cache(terminal.compiling))


def _show(results: "Results", files: list[Path], as_json: bool) -> None:
    from vitl.bench.tables import LEGENDS, table

    experiment = results.experiment
    if as_json:
        terminal.say_json({**results.table(), "files": list(map(str, files))})
    else:
        title = "{name}: {runs} runs, margin {margin:g} m, steering reserve {steer_reserve:g}"
        title = title.format(name=experiment.name, runs=len(experiment.jobs), **experiment.settings)
        terminal.table(*table(experiment.kind, results.summary), title=title, left=2)
        terminal.say(LEGENDS[experiment.kind])
        terminal.say(f"Wrote {', '.join(file.name for file in files)} in {files[0].parent}")
    if errors := [trial for trial in results.trials if trial.status == "error"]:
        raise VitlError(
            f"{len(errors)} of {len(results.trials)} runs ended in an error. "
            "The same command tries them again. "
            f"The first was {errors[0].planner} on {errors[0].scene}: {errors[0].reason}"
        )
