"""What `vitl --help` costs beside its imports, and each step at the usual size and at ten times that.

python -m benchmarks.sizes
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from vitl.cli import terminal

VITL = (sys.executable, "-m", "vitl")
HELP_REPEATS = 21
USUAL_AISLE = 30.0  # m
BAY = 2.5  # m


def cost(*command: object, cwd: str | None = None) -> tuple[float, float]:
    """Seconds on the wall clock, and peak memory in MB."""
    began = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), cwd=cwd, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"Failed: {command}")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def aisle(length: float) -> str:
    """Two rows of parked cars, with a free bay at the far end."""
    lines = [
        'vehicle = "zoe"\nstart = { x = 0, y = 0 }',
        f"[slot]\ncorners = [[{length}, -3], [{length + 2.6}, -3], [{length + 2.6}, -8], [{length}, -8]]",
    ]
    for i in range(int(length / BAY)):
        for y in (-5.5, 5.5):
            box = f"x = {(i + 0.5) * BAY}, y = {y}, length = 4.5, width = 1.8, heading_deg = {88 + i % 5}"
            lines.append(f"[[obstacle]]\nbox = {{ {box} }}")
    return "\n".join(lines)


def chain(length: float) -> dict[str, tuple[float, float]]:
    steps = ("plan --preview", "plan", "drive --dry-run", "evaluate runs --report report.html")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "scene.toml").write_text(aisle(length))
        cost(*VITL, "plan", "--no-plot", cwd=folder)  # compiles, if need be
        return {step: cost(*VITL, *step.split(), cwd=folder) for step in steps}


def main() -> None:
    pairs = [
        (cost(*VITL, "--help")[0], cost(sys.executable, "-c", "import typer, rich")[0])
        for _ in range(HELP_REPEATS)
    ]
    ours, bare = (median(times) for times in zip(*pairs, strict=True))
    terminal.say(f"vitl --help: {ours * 1e3:.0f} ms, {ours / bare:.2f} times `import typer, rich`\n")
    usual, large = chain(USUAL_AISLE), chain(10 * USUAL_AISLE)
    rows = [
        [step, f"{a:.1f}", f"{b:.1f}", f"{b / a:.1f}", f"{small:.0f}", f"{big:.0f}"]
        for (step, (a, small)), (b, big) in zip(usual.items(), large.values(), strict=True)
    ]
    terminal.table(["vitl", "Usual (s)", "Tenfold (s)", "Ratio", "Usual (MB)", "Tenfold (MB)"], rows)


if __name__ == "__main__":
    main()
