"""The paper's planner beside OMPL, the start-up of `vitl plan`, and the whole chain on the TPCAP cases.

python -m benchmarks.paper_planner [lots] [startup] [chain] [--lots N] [--repeats N]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from tests.support import ROOT
from vitl.bench import experiments
from vitl.bench.benchmark import Benchmark
from vitl.bench.lots import simple_lot
from vitl.bench.peer import Peer
from vitl.cli import terminal
from vitl.evaluation import evaluate
from vitl.model.errors import NoPath
from vitl.model.plan import PlanOptions
from vitl.model.run import RunOptions
from vitl.model.scene_file import load_scene, save_scene
from vitl.planner import plan
from vitl.rig import dry_run

SHARED = ROOT.parent / "shared"
VITL_PLAN = "-m", "vitl", "plan"
BARE_FLAGS = "--planner", "paper", "--margin", "0", "--steer-reserve", "0", "--no-plot"

Rows = list[tuple[str, str]]


def python(folder: Path, *arguments: str) -> tuple[float, float]:
    """The CPU seconds and the peak megabytes of a new process."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([sys.executable, *arguments], cwd=folder, **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"python {' '.join(arguments)} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def lots(folder: Path, sizes: argparse.Namespace) -> Rows:
    peer = Peer((sys.executable, "-B", str(SHARED / "tools/ompl-peer"), "{scene}", "--seed", "{seed}"))
    ours, theirs = Benchmark(experiments.simple(sizes.lots, [10], peer=peer), folder).run().summary
    fresh = []
    for number in range(sizes.lots):
        save_scene(simple_lot(10, number, to_pose=True), folder / "scene.toml")
        python(folder, *VITL_PLAN, *BARE_FLAGS, "--seed", str(1 + number))
        fresh.append(json.loads((folder / "plan.json").read_text())["timing"]["first_path"])
    ompl = theirs["first_path_median"]
    return [
        ("Lots solved: ours, OMPL", f"{ours['solved']}, {theirs['solved']} of {sizes.lots}"),
        ("Median first path (ms): ours, OMPL", f"{1e3 * ours['first_path_median']:.2f}, {1e3 * ompl:.2f}"),
        ("  their ratio", f"{ours['first_path_median'] / ompl:.2f}"),
        ("  with a new process for each lot", f"{median(fresh) / ompl:.2f}"),
        ("  median of the lots' own ratios", f"{ours['first_path_ratio']:.2f}"),
        ("Mean length (m): ours, OMPL", f"{ours['length_mean']:.1f}, {theirs['length_mean']:.1f}"),
    ]


def startup(folder: Path, sizes: argparse.Namespace) -> Rows:
    commands = {
        "import numba and pyplot": ("-c", "import numba, matplotlib.pyplot"),
        "vitl plan": VITL_PLAN,
        "vitl plan parallel": (*VITL_PLAN, "parallel"),
        "vitl plan --planner paper": (*VITL_PLAN, "--planner", "paper"),
    }
    rounds = [[python(folder, *words) for words in commands.values()] for _ in range(1 + sizes.repeats)][1:]
    rows = []
    for i, name in enumerate(commands):
        seconds, ratio = median(run[i][0] for run in rounds), median(run[i][0] / run[0][0] for run in rounds)
        rows.append((name, f"{seconds:.2f} s, {ratio:.2f} times, {max(run[i][1] for run in rounds):.0f} MB"))
    return rows


def chain(folder: Path, sizes: argparse.Namespace) -> Rows:
    """At the default margin, as a user would."""
    plans, unsolved = {}, []
    for case in range(1, 21):
        scene = load_scene(SHARED / f"data/tpcap/Case{case}.csv")
        try:
            plans[case] = plan(scene, PlanOptions(planner="paper"), explain=False)
        except NoPath:
            unsolved.append(case)
    rows = [("TPCAP cases solved", f"{len(plans)} of 20, not {unsolved}")]
    for controller in ("predictive", "paper"):
        options = RunOptions(controller=controller)
        runs = {
            case: evaluate(dry_run(each, folder, options=options).folder).runs[0]
            for case, each in plans.items()
        }
        stopped = [case for case, run in runs.items() if run.outcome != "completed"]
        errors = [
            run.final_error.distance
            for run in runs.values()
            if run.final_error and run.outcome == "completed"
        ]
        rows += [
            (f"Driven by {controller}: evaluated", str(sum(bool(run.final_error) for run in runs.values()))),
            ("  stopped by the supervisor", str(stopped)),
            (
                "  the others' final error (cm): median, worst",
                f"{100 * median(errors):.1f}, {100 * max(errors):.1f}" if errors else "-",
            ),
        ]
    return rows


def main() -> None:
    parts = {part.__name__: part for part in (lots, startup, chain)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--lots", type=int, default=50)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    for name in arguments.parts or parts:
        if name not in parts:
            parser.error(f"no part is called {name}")
        if name != "startup" and not SHARED.exists():
            terminal.say(f"Skipped {name}: needs ../shared.")
            continue
        with tempfile.TemporaryDirectory() as folder:
            terminal.table([name, "measured"], parts[name](Path(folder), arguments))


if __name__ == "__main__":
    main()
