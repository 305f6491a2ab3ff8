"""What evaluating costs beside pynmea2 alone, and how time and memory grow with the number of runs.

python -m benchmarks.evaluation_speed [--runs N]
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import pynmea2

from vitl.cli import terminal
from vitl.evaluation import evaluate
from vitl.model.plan_file import load_plan
from vitl.model.run import GNSS_LOG, RunOptions
from vitl.model.storage import shipped
from vitl.rig import dry_run

EXAMPLES = ("perpendicular", "parallel")
SERIES = 10  # runs of one plan
REPEATS = 9


def cpu_time(work: Callable[[], object]) -> float:
    began = time.thread_time()
    work()
    return time.thread_time() - began


def parse_only(folders: list[Path]) -> None:
    for folder in folders:
        for line in (folder / GNSS_LOG).read_text().splitlines():
            pynmea2.parse(line)


def beside_pynmea2(folders: list[Path]) -> list[str]:
    """In turns, so that a busy machine slows both alike."""
    pairs = [
        (cpu_time(lambda: parse_only(folders)), cpu_time(lambda: evaluate(folders))) for _ in range(REPEATS)
    ]
    times = (1000 * median(column) / len(folders) for column in zip(*pairs, strict=True))
    return [*(f"{each:.1f}" for each in times), f"{median(ours / peer for peer, ours in pairs):.2f}"]


def drive(example: str, folder: Path) -> list[Path]:
    plan = folder / f"{example}.json"
    vitl(folder, "plan", shipped(f"examples/{example}.toml"), "-o", plan, "--no-plot")
    options = (RunOptions(car=seed, seed=seed) for seed in range(SERIES))
    return [dry_run(load_plan(plan), folder / example, options=each).folder for each in options]


def vitl(folder: Path, *arguments: object) -> tuple[float, float]:
    """The CPU seconds and peak megabytes of the command, as a process of its own."""
    command = [sys.executable, "-m", "vitl", *map(str, arguments)]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def at_scale(originals: list[Path], count: int, folder: Path) -> list[float]:
    runs = folder / f"runs-{count}"
    for i in range(count):
        shutil.copytree(originals[i % len(originals)], runs / f"run-{i}", copy_function=os.link)
    return [cpu_time(lambda: evaluate(runs)), *vitl(folder, "evaluate", runs)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000, help="compared with a tenth as many")
    count = parser.parse_args().runs
    with tempfile.TemporaryDirectory() as name:
        series = {example: drive(example, Path(name)) for example in EXAMPLES}
        originals = [run for runs in series.values() for run in runs]
        evaluate(originals)  # the first call builds the schemas
        rows = [
            [f"{example}, {text}", *beside_pynmea2(runs[:size])]
            for example, runs in series.items()
            for text, size in ((f"{SERIES} runs", SERIES), ("one run alone", 1))
        ]
        terminal.table(("CPU time a run", "pynmea2 (ms)", "evaluate (ms)", "Ratio (target 3)"), rows)
        few, many = (at_scale(originals, size, Path(name)) for size in (count // 10, count))
    ratios = [large / small for small, large in zip(few, many, strict=True)]
    named = (count // 10, few), (count, many), ("Ratio (target 11, flat)", ratios)
    terminal.say()
    terminal.table(
        ("Runs", "evaluate() (s)", "Command with picture (s)", "Its peak memory (MB)"),
        [[name, *(f"{figure:.2f}" for figure in figures)] for name, figures in named],
    )


if __name__ == "__main__":
    main()
