"""How well calibration recovers the simulated car's values, and how often its uncertainty covers them.

python -m benchmarks.calibration --cars 100
"""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from vitl.cli import terminal
from vitl.model.plan_file import load_plan
from vitl.model.run import RunOptions
from vitl.model.scene_file import example_path, examples, load_scene
from vitl.model.signal_map import SignalMap
from vitl.rig import dry_run
from vitl.sim.parameters import draw_car, parse_overrides
from vitl.tuning import calibrate
from vitl.tuning.calibration import QUANTITIES

TARGETS = {"accel_delay": 0.03, "steer_delay": 0.03, "steer_offset_deg": 0.05, "wheel_scale": 0.001}


def plan_named(name):
    if name not in examples():
        return load_plan(name)
    from vitl.planner import plan

    return plan(load_scene(example_path(name), "suv"), on_compile=terminal.compiling)


def calibrated(plan, profile, options, runs):
    """The estimates from some runs of one car, and the CPU time of the fit."""
    with TemporaryDirectory() as folder:
        seeds = range(options.car * runs, (options.car + 1) * runs)
        each = (options.model_copy(update={"seed": seed}) for seed in seeds)
        folders = [dry_run(plan, Path(folder), profile=profile, options=run).folder for run in each]
        start = time.thread_time()
        return calibrate(folders).estimates, time.thread_time() - start


def row(key, results):
    results = [(car, estimates) for car, estimates in results if key in estimates]
    pairs = [
        (e[key].value - getattr(car, key), e[key].uncertainty) for car, e in results if not e[key].reason
    ]
    if not pairs:
        return [key, 0, *"-" * 6]
    errors, uncertainties = np.array(pairs).T
    sizes = np.abs(errors)
    figures = errors.mean(), np.percentile(sizes, 95), sizes.max(), np.median(uncertainties)
    covered = f"{np.mean(sizes <= uncertainties):.0%}"
    return [key, len(pairs), *(f"{value:.5f}" for value in figures), covered, TARGETS.get(key, "-")]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cars", type=int, default=20)
    parser.add_argument("--first-car", type=int, default=1001)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--plan", default="perpendicular", help="an example, or a plan's file")
    parser.add_argument("--mode", choices=["accel", "speed", "pedal"], default="accel")
    parser.add_argument("--controller", choices=["predictive", "paper"], default="predictive")
    parser.add_argument("--sim", action="append", default=[], metavar="KEY=VALUE")
    flags = parser.parse_args()

    plan, sim = plan_named(flags.plan), parse_overrides(flags.sim)
    profile = plan.scene.profile.model_copy(update={"bus": SignalMap(mode=flags.mode)})
    results, times = [], []
    with terminal.progress("Calibrating", flags.cars) as advance:
        for car in range(flags.first_car, flags.first_car + flags.cars):
            options = RunOptions(controller=flags.controller, car=car, sim=sim)
            estimates, seconds = calibrated(plan, profile, options, flags.runs)
            results.append((draw_car(car, sim), estimates))
            times.append(seconds)
            advance()
    terminal.table(
        ["error in", "cars fitted", "mean", "95% within", "worst", "stated +/-", "covered", "target"],
        [row(key, results) for key in QUANTITIES],
        f"{flags.cars} cars, {flags.runs} runs each of {plan.scene.name}, {flags.mode} mode; "
        f"a fit takes {np.median(times):.1f} s",
    )


if __name__ == "__main__":
    main()
