"""The reported final error against the simulator's truth, on random sites with random antennas.

python -m benchmarks.evaluation_accuracy [--runs N] [--first SEED] [--also anchored one-antenna]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from tests.evaluation.simulated import moved_by_a_wrong_fix, random_run
from vitl.cli import terminal
from vitl.evaluation import evaluate
from vitl.gnss.standstill import COVERAGE_95

SETUPS = {
    "site": {},
    "anchored": {"with_site": False},
    "one-antenna": {"sim": {"gnss_antennas": "1"}},
}
HEADINGS = (
    "Setup",
    "Measured",
    "Position,\nmedian (mm)",
    "Position,\nworst (mm)",
    "Heading,\nworst (°)",
    "Within\n1 sigma (%)",
    "Within the\n95% bound (%)",
    "One wrong fix,\nworst (mm)",
)


def measure(setup: str, seeds: range) -> list[str]:
    misses, sigmas, shifts = [], [], []
    with terminal.progress(setup, len(seeds)) as advance:
        for seed in seeds:
            with tempfile.TemporaryDirectory() as runs:
                folder, truth = random_run(Path(runs), seed, **SETUPS[setup])
                run = evaluate(folder).runs[0]
                if run.final_error and run.uncertainty:
                    misses.append(np.abs(run.final_error.parts - truth))
                    sigmas.append(run.uncertainty.parts)
                    shifts.append(moved_by_a_wrong_fix(folder, 1 + seed % 30))
                else:
                    terminal.note(f"{setup}, seed {seed}, {run.outcome}: {run.reason}")
            advance()
    miss = np.array(misses)
    position, scores = 1000 * np.hypot(miss[:, 0], miss[:, 1]), miss / sigmas
    return [
        setup,
        f"{len(miss)} of {len(seeds)}",
        f"{np.median(position):.1f}",
        f"{position.max():.1f}",
        f"{miss[:, 2].max():.3f}",
        f"{100 * np.mean(scores <= 1):.0f}",
        f"{100 * np.mean(scores <= COVERAGE_95):.1f}",
        f"{1000 * max(shifts):.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    parser.add_argument("--also", nargs="*", default=[], choices=list(SETUPS)[1:])
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.runs)
    terminal.table(HEADINGS, [measure(setup, seeds) for setup in ("site", *options.also)])
    terminal.say("Targets, with a site: 10 mm, 0.2°, about 68% and 95%, and 5 mm.")


if __name__ == "__main__":
    main()
