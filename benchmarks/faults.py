"""The fault table: each fault at seeded moments, on a different simulated car each time.

python -m benchmarks.faults [--moments N] [--only WORD]
"""

import argparse
import math
import sys
import tempfile
from pathlib import Path
from statistics import median

from tests.rig.faults import FAULTS, inject
from vitl.cli import terminal


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moments", type=int, default=20)
    parser.add_argument("--only", default="", help="faults whose name holds this")
    arguments = parser.parse_args()
    rows, passed = [], True
    for name, fault in FAULTS.items():
        if arguments.only not in name:
            continue
        with tempfile.TemporaryDirectory() as folder:
            outcomes = [inject(name, number, Path(folder)) for number in range(arguments.moments)]
        answers = [outcome.answer * 1e3 for outcome in outcomes]
        counts = [
            sum(outcome.cause is fault.cause for outcome in outcomes),
            sum(outcome.safe for outcome in outcomes),
            sum(outcome.readable for outcome in outcomes),
        ]
        deadline = math.inf if fault.deadline is None else fault.deadline * 1e3
        passed &= min(counts) == len(outcomes) and max(answers) <= deadline + 1e-3
        rows.append((name, *counts, f"{median(answers):.0f}", f"{max(answers):.0f}", f"{deadline:.0f}"))
        if math.isfinite(least := min(outcome.clearance for outcome in outcomes)):
            touched = sum(outcome.clearance == 0 for outcome in outcomes)
            terminal.say(f"{name}: {touched} touched it; the least clearance was {least * 100:.1f} cm")
    headings = "Fault", "Named", "Safe", "Log readable", "Median (ms)", "Slowest (ms)", "Deadline (ms)"
    terminal.table(headings, rows, f"{arguments.moments} moments each")
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
