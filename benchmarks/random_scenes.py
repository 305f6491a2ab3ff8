"""Whether every path that a planner returns passes check-plan, on random scenes and at the default options.

python -m benchmarks.random_scenes [--scenes N] [--first SEED] [--planner best|paper]
"""

import argparse
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

from tests.planner.random_scenes import KINDS, faults, random_scene
from tests.support import ROOT
from vitl.cli import terminal
from vitl.model.errors import NoPath
from vitl.model.plan import PlanOptions
from vitl.planner import plan
from vitl.planner.audit import FaultyPath

CHECK_PLAN = ROOT.parent / "shared/tools/check-plan"
VERDICTS = ("passed", "no path", "faulty", "withheld")


def verdict(seed: int, planner: str, folder: Path) -> str:
    try:
        result = plan(random_scene(seed), PlanOptions(planner=planner), terminal.compiling, explain=False)
    except NoPath:
        return "no path"
    except FaultyPath as fault:
        terminal.warn(f"{planner}, scene {seed}: {fault}")
        return "withheld"
    if found := faults(CHECK_PLAN, result, folder):
        terminal.warn(f"{planner}, scene {seed}: {', '.join(found)}")
    return "faulty" if found else "passed"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--planner", choices=["best", "paper"])
    arguments = parser.parse_args()
    if not CHECK_PLAN.exists():
        terminal.say("Skipped: needs ../shared/tools/check-plan.")
        return 0
    planners = [arguments.planner] if arguments.planner else ["best", "paper"]
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    with tempfile.TemporaryDirectory() as folder, terminal.progress("scenes", arguments.scenes) as advance:
        for seed in range(arguments.first, arguments.first + arguments.scenes):
            for planner in planners:
                counts[planner, KINDS[seed % len(KINDS)]][verdict(seed, planner, Path(folder))] += 1
            advance()
    rows = [
        [*key, count.total(), *(count[word] for word in VERDICTS)] for key, count in sorted(counts.items())
    ]
    terminal.table(["planner", "to a", "scenes", *VERDICTS], rows, left=2)
    return any(count["faulty"] or count["withheld"] for count in counts.values())


if __name__ == "__main__":
    sys.exit(main())
