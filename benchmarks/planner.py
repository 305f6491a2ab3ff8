"""The default planner beside OMPL, the best known TPCAP paths and the paper's in-slot planner.

python -m benchmarks.planner [PART ...] [--share S]

Times are CPU times of one thread. Every plan is judged by ../shared/tools/check-plan.
"""

import argparse
import csv
import json
import math
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, median
from typing import Any

import numpy as np

from benchmarks.car_parks import car_park, moved, parallel_gap, sharpness
from tests.planner.random_scenes import faults, random_scene
from tests.support import ROOT, vitl
from vitl.bench.lots import simple_lot
from vitl.bench.streets import street_scenes
from vitl.cli import terminal
from vitl.model.errors import NoPath
from vitl.model.plan import Plan, PlanOptions
from vitl.model.plan_file import load_plan
from vitl.model.scene import Scene
from vitl.model.scene_file import load_scene, save_scene
from vitl.planner import plan
from vitl.planner.paper.in_slot import in_slot
from vitl.planner.world import World

SHARED = ROOT.parent / "shared"
BARE = {"margin": 0, "steer_reserve": 0, "smooth": False}
BARE_FLAGS = "--margin", 0, "--steer-reserve", 0, "--no-smooth"
GAPS = ("zoe", 0.6, 3), ("suv", 0.3, 3), ("tpcap", 0.5, 0), ("zoe", 0.15, 1), ("suv", 0.6, 10)

Rows = list[tuple[str, str]]


@dataclass
class Run:
    """A plan that check-plan passed, or None, and what the peer printed for the same scene and seed."""

    ours: Plan | None
    peer: dict[str, Any] | None = None


def run(scene: Scene, seed: int = 1, peer: bool = False, fresh: bool = False, **options: Any) -> Run:
    """`fresh` takes the plan from a new `vitl plan` process, with the bare options."""
    with tempfile.TemporaryDirectory() as folder:
        save_scene(scene, scene_file := Path(folder, "scene.toml"))
        command = [sys.executable, SHARED / "tools/ompl-peer", scene_file, "--seed", str(seed)]
        answer = json.loads(subprocess.check_output(command)) if peer else None
        try:
            ours = plan(scene, PlanOptions(seed=seed, **options), explain=False)
        except NoPath:
            return Run(None, answer)
        if fresh:
            vitl("plan", scene_file, "--seed", seed, "--no-plot", *BARE_FLAGS, cwd=folder, check=True)
            ours = load_plan(Path(folder, "plan.json"))
        if found := faults(SHARED / "tools/check-plan", ours, Path(folder)):
            sys.exit(f"{scene.name}, seed {seed}: {', '.join(found)}")
    return Run(ours, answer)


def against_peer(runs: list[Run]) -> Rows:
    """Where the peer finds no path, its time is its budget of 2 s."""
    both = [(each.ours.timing, each.peer) for each in runs if each.ours and each.peer]
    rows = [("Solved by OMPL", str(sum(bool(each.peer and each.peer["solved"]) for each in runs)))]
    rows += [
        ("  and not by us", str(sum(each.peer["solved"] for each in runs if each.peer and not each.ours)))
    ]
    for key in ("first_path", "total"):
        pairs = np.array([(getattr(timing, key), peer[key]) for timing, peer in both])
        ours, theirs = np.median(pairs, axis=0) * 1e3
        ratio = np.median(pairs[:, 0] / pairs[:, 1])
        rows.append((f"{key}: median ratio (ours, OMPL)", f"{ratio:.2f} ({ours:.1f} ms, {theirs:.1f} ms)"))
    return rows


def against_known(seeds: int, change: Callable[[Scene, int], Scene] | None = None, **options: Any) -> Rows:
    with (SHARED / "data/tpcap/best_known.csv").open() as file:
        known = list(csv.DictReader(file))
    runs, extra, ratios = [], [], []
    for row in known:
        scene = load_scene(SHARED / f"data/tpcap/Case{row['case']}.csv")
        for seed in range(1, seeds + 1):
            runs.append(run(change(scene, seed) if change else scene, seed, **BARE, **options))
            if ours := runs[-1].ours:
                extra.append(ours.direction_changes - int(row["direction_changes"]))
                ratios += [ours.length / float(row["length"])] * (extra[-1] == 0)
    return [
        ("Solved", f"{len(extra)} of {len(runs)}"),
        ("Changes: fewer, equal, more", ", ".join(str(list(np.sign(extra)).count(i)) for i in (-1, 0, 1))),
        ("Length over the best known, where equal", f"{mean(ratios):.3f}"),
        *(against_peer(runs) if options.get("peer") else []),
    ]


def on_goal_poses(scenes: Iterable[Scene], fresh: bool = False) -> Rows:
    runs = [run(scene, peer=True, fresh=fresh, **BARE) for scene in scenes]
    plans = [each.ours for each in runs if each.ours]
    peers = [each.peer for each in runs if each.peer and each.peer["solved"]]
    rows = [("Solved", f"{len(plans)} of {len(runs)}")]
    for key in ("direction_changes", "length"):
        ours, theirs = mean(getattr(each, key) for each in plans), mean(each[key] for each in peers)
        rows.append((f"Mean {key} (OMPL)", f"{ours:.2f} ({theirs:.2f})"))
    return rows + against_peer(runs)


def parallel(lengths: int) -> Rows:
    """The paper's planner is not charged for reaching its entry, and ours is held to its final skew."""
    extra, only_ours = [], 0
    for vehicle, beside, skew in GAPS:
        for spare in np.geomspace(2.2, 0.05, lengths).tolist():
            scene = parallel_gap(vehicle, spare, beside, skew)
            ways = in_slot(scene, PlanOptions(**BARE), World.of(scene))
            if not ways:
                only_ours += run(scene, **BARE).ours is not None
                continue
            entry, arcs = min((way[0] for way in ways), key=lambda manoeuvre: len(manoeuvre.arcs))
            turned = entry.heading + sum(length * curvature for length, curvature in arcs)
            scene = parallel_gap(vehicle, spare, beside, math.degrees(math.asin(abs(math.sin(turned)))))
            ours = run(scene, **BARE).ours
            extra.append(ours.direction_changes - (len(arcs) - 1) if ours else math.inf)
    counts = ", ".join(str(list(np.sign(extra)).count(i)) for i in (-1, 0, 1))
    return [("Changes: fewer, equal, more", counts), ("Solved only by us", str(only_ours))]


def scale(seeds: int) -> Rows:
    times = []
    for seed in range(seeds):
        scenes = car_park(2, 25, seed), car_park(5, 100, seed)
        timings = [plan(scene, PlanOptions(**BARE)).timing for scene in scenes]
        times.append([[timing.first_path, timing.total] for timing in timings])
    small, large = np.median(times, axis=0) * 1e3
    ratios = np.median(np.array(times)[:, 1] / np.array(times)[:, 0], axis=0)
    rows = [
        (f"{key}: 1,000 over 100 obstacles", f"{ratios[i]:.2f} ({large[i]:.1f} ms, {small[i]:.1f} ms)")
        for i, key in enumerate(("first_path", "total"))
    ]
    return [*rows, ("Peak memory (MB)", f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f}")]


def smooth(count: int) -> Rows:
    """With the default options."""
    scenes = [load_scene(file) for file in sorted((SHARED / "data/tpcap").glob("Case*.csv"))]
    scenes += [*street_scenes(), *(simple_lot(10, i) for i in range(count))]
    scenes += [car_park(2, 16, i, far=True) for i in range(count)]
    scenes += [random_scene(i) for i in range(2 * count)]
    pairs = [(run(scene).ours, run(scene, smooth=False).ours) for scene in scenes]
    solved = [(new, old, int((sharpness(new.path) > 1.001).sum())) for new, old in pairs if new and old]
    growth = [new.length / old.length - 1 for new, old, _ in solved]
    return [
        ("Solved", f"{len(solved)} of {len(scenes)}"),
        ("With a jump in curvature", str(sum(jumps > 0 for *_, jumps in solved))),
        ("  that the plan does not note", str(sum(jumps > 0 and not new.notes for new, _, jumps in solved))),
        (
            "With an added change",
            str(sum(new.direction_changes > old.direction_changes for new, old, _ in solved)),
        ),
        ("Added length: mean, most (%)", f"{mean(growth) * 100:.1f}, {max(growth) * 100:.1f}"),
        ("Median total (ms)", f"{median(new.timing.total for new, *_ in solved) * 1e3:.0f}"),
    ]


def lots(count: int) -> list[Scene]:
    return [simple_lot(10, number, to_pose=True) for number in range(count)]


def mirrored_and_turned(scene: Scene, seed: int) -> Scene:
    return moved(scene, seed % 2 == 1, seed // 2 % 4)


PARTS: dict[str, tuple[int, Callable[[int], Rows]]] = {
    "tpcap": (10, lambda seeds: against_known(seeds, peer=True)),
    "moved": (7, lambda seeds: against_known(seeds, mirrored_and_turned)),
    "longer": (2, lambda seeds: against_known(seeds, time_limit=2)),
    "lots": (200, lambda count: on_goal_poses(lots(count))),
    "fresh-tpcap": (1, lambda seeds: against_known(seeds, peer=True, fresh=True)),
    "fresh-lots": (40, lambda count: on_goal_poses(lots(count), fresh=True)),
    "parks": (40, lambda count: on_goal_poses(car_park(2, 16, i, far=True) for i in range(count))),
    "parallel": (30, parallel),
    "scale": (20, scale),
    "smooth": (40, smooth),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; default: all")
    parser.add_argument("--share", type=float, default=1.0, help="of the full number of runs")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    if not SHARED.exists():
        print("Skipped: this benchmark needs ../shared.")
        return
    for name in arguments.parts or PARTS:
        size, part = PARTS[name]
        terminal.table(("Figure", "Measured"), part(math.ceil(size * arguments.share)), f"\n{name}")


if __name__ == "__main__":
    main()
