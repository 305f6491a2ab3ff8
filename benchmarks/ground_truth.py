"""How fast logs are read, and how often the stated uncertainties cover the truth.

python -m benchmarks.ground_truth [--trials N]
"""

import argparse
import math
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pynmea2

from tests.gnss.helpers import ANTENNA, NOON, SITE, drive, fixes_at, gga, gst, hdt, noise, rmc
from vitl.cli import terminal
from vitl.gnss.geodesy import SiteFrame
from vitl.gnss.nmea import read_fixes
from vitl.gnss.single_antenna import estimate_heading
from vitl.gnss.standstill import COVERAGE_95, NoGroundTruth, average_pose
from vitl.model.pose import Pose, wrap

REST_FIXES = 30
# Each has 1 cm and 0.2 degrees in all: the share of the variance that is white, and the rest's memory in s.
NOISES = {
    "white": (1.0, 0.0),
    "correlated over 0.1 s": (0.0, 0.1),
    "correlated over 1 s": (0.0, 1.0),
    "correlated over 60 s": (0.0, 60.0),
    "a tenth white, the rest over 60 s": (0.1, 60.0),
    "half white, half over 60 s": (0.5, 60.0),
}
DRIVES = {
    "2 m forward": [(2, 0)],
    "5 m in reverse, turning": [(-5, 0.2)],
    "perpendicular": [(6, 0), (3, 0.2), (-5, -0.2), (-2.5, 0)],
    "parallel, four changes": [
        (8, 0),
        (-3, -0.2),
        (-3, 0.2),
        (0.6, -0.2),
        (-0.5, 0.2),
        (0.4, -0.2),
        (-0.3, 0),
    ],
}


def cpu_time(work: Callable[[], object]) -> float:
    began = time.thread_time()
    work()
    return time.thread_time() - began


def reading() -> None:
    times = NOON + np.arange(3000) / 10
    log = b"".join(gga(t, 50.1 + t * 1e-9) + hdt(t % 360) + rmc(t) + gst(t) for t in times)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "gnss.nmea"
        path.write_bytes(log)
        rivals = (
            lambda: read_fixes(path),
            lambda: sum(1 for _ in map(pynmea2.parse, path.read_text().split())),
        )
        ours, peer = np.median([[cpu_time(work) for work in rivals] for _ in range(15)], axis=0)
    row = len(times), f"{ours * 1e3:.0f}", f"{peer * 1e3:.0f}", f"{ours / peer:.2f}"
    terminal.table(("Epochs", "read_fixes (ms)", "pynmea2.parse (ms)", "Ratio"), [row], left=0)


def standstill_row(rng: np.random.Generator, white: float, memory: float, trials: int) -> list[str]:
    frame, truth, errors, sigmas, pulls = SiteFrame(SITE), Pose(7, -4, 2), [], [], []
    for _ in range(trials):
        parts = [
            noise(rng, REST_FIXES, math.sqrt(v), m, axes=3) for v, m in ((white, 0), (1 - white, memory))
        ]
        xy, heading = np.split(sum(parts) * np.array([0.01, 0.01, 0.2]), [2], axis=1)
        try:
            rest = average_pose(fixes_at(truth, xy, heading), frame, ANTENNA)
            xy[rng.integers(REST_FIXES), 0] += 2
            spoilt = average_pose(fixes_at(truth, xy, heading), frame, ANTENNA)
        except NoGroundTruth:
            continue
        errors.append(rest.pose.seen_from(truth))
        sigmas.append((rest.sigma_longitudinal, rest.sigma_lateral, rest.sigma_heading))
        pulls.append(math.dist(rest.pose[:2], spoilt.pose[:2]))
    covered = np.mean(np.abs(errors) <= COVERAGE_95 * np.array(sigmas), axis=0)
    return [
        f"{np.sqrt(np.mean(np.square(errors)[:, 0])) * 1e3:.2f}",
        f"{np.mean(sigmas, axis=0)[0] * 1e3:.2f}",
        " / ".join(f"{share * 100:.1f}" for share in covered),
        f"{max(pulls) * 1e3:.1f}",
        str(trials - len(errors)),
    ]


def heading_row(
    rng: np.random.Generator, arcs: list[tuple[float, float]], memory: float, trials: int
) -> list[str]:
    errors, sigmas = [], []
    for _ in range(trials):
        scale, drift, lag = rng.uniform(-1, 1, 3) * (0.005, math.radians(0.1), 0.1)
        times, track, odometry, truth = drive(rng, arcs, ANTENNA, 1 + scale, drift, lag, memory)
        estimate = estimate_heading(times, track, odometry, ANTENNA)
        errors.append(abs(wrap(estimate.heading[-1] - truth[-1])))
        sigmas.append(estimate.sigma[-1])
    covered = np.mean(np.array(errors) <= COVERAGE_95 * np.array(sigmas))
    return [
        f"{np.degrees(np.percentile(errors, 95)):.2f}",
        f"{np.degrees(np.mean(sigmas)):.2f}",
        f"{covered * 100:.0f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--trials", type=int, default=1000, help="standstills a row; drives are a fifth of it"
    )
    trials, rng = parser.parse_args().trials, np.random.default_rng(1)
    reading()
    terminal.table(
        (
            "Noise",
            "RMS (mm)",
            "Sigma (mm)",
            "In 95%: along / across / heading (%)",
            "2 m outlier (mm)",
            "Refused",
        ),
        [(name, *standstill_row(rng, *kind, trials)) for name, kind in NOISES.items()],
        f"\nThe mean of {REST_FIXES} fixes at rest",
    )
    terminal.table(
        ("Drive", "Noise", "95th percentile (deg)", "Sigma (deg)", "In 95% (%)"),
        [
            (
                name,
                f"over {memory} s" if memory else "white",
                *heading_row(rng, arcs, memory, max(trials // 5, 1)),
            )
            for name, arcs in DRIVES.items()
            for memory in (0, 10)
        ],
        "\nThe final heading from one antenna",
        left=2,
    )


if __name__ == "__main__":
    main()
