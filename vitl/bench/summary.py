"""Statistics of trials. Times are in seconds and lengths in metres; what cannot be told is None."""

from collections.abc import Callable, Iterable, Sequence
from statistics import fmean, median, pstdev
from typing import Any

import numpy as np

from vitl.bench import published
from vitl.bench.experiments import BASELINE, COMPLETE
from vitl.bench.peer import PEER
from vitl.bench.trial import Trial
from vitl.model.pose import Floats

Row = dict[str, Any]
ALL = "all"
PUBLISHED = "published"


def grouped(trials: Iterable[Trial], key: str) -> dict[str, list[Trial]]:
    """By one of their fields, in the order of first appearance."""
    groups: dict[str, list[Trial]] = {}
    for trial in trials:
        groups.setdefault(getattr(trial, key), []).append(trial)
    return groups


def simple_summary(trials: list[Trial]) -> list[Row]:
    """A row for each number of obstacles and planner, with the paper's figures under `published_`."""
    rows = _rows(grouped(trials, "group"))
    for row in rows:
        row |= {
            f"{PUBLISHED}_{key}": value
            for key, value in published.SIMPLE[int(row["group"])]._asdict().items()
        }
    return rows


def scenes_summary(trials: list[Trial]) -> list[Row]:
    """A row for each scene and planner, then one for each planner over all scenes."""
    return _rows({**grouped(trials, "group"), ALL: trials})


def ablation_summary(trials: list[Trial]) -> list[Row]:
    """A row for each scene and variant with its savings against OSP-WK, then means of scenes 1-4 and 5-8."""
    rows = _rows(grouped(trials, "group"))
    baselines = {row["group"]: row for row in rows if row["planner"] == BASELINE}
    saved = dict(
        zip(published.Savings._fields, ("length_mean", "total_mean", "iterations_to_no_failure"), strict=True)
    )
    for row in rows:
        for name, key in saved.items():
            ours, theirs = row[key], baselines[row["group"]][key]
            row[name] = 100 * (1 - ours / theirs) if ours is not None and theirs else None
    means = []
    for span, savings in published.SAVINGS.items():
        for planner in grouped(trials, "planner"):
            part = [
                row for row in rows if row["planner"] == planner and span[0] <= row["group"][0] <= span[-1]
            ]
            keys = "failed_percent", "length_mean", "total_mean", *saved
            means.append(
                {"group": span, "planner": planner}
                | {key: _of(fmean, (row[key] for row in part)) for key in keys}
            )
        means.append({"group": span, "planner": f"{COMPLETE}, {PUBLISHED}", **savings._asdict()})
    return rows + means


def over_iterations(trials: Sequence[Trial], iterations: int) -> tuple[Floats, Floats]:
    """After each iteration: the percentage of runs without a path, and the others' mean length or NaN."""
    found, length = np.zeros(iterations), np.zeros(iterations)
    for trial in trials:
        before = 0.0
        for iteration, now in trial.history:
            found[iteration - 1] += not before
            length[iteration - 1] += now - before
            before = now
    found = found.cumsum()
    return 100 * (1 - found / len(trials)), length.cumsum() / np.where(found, found, np.nan)


def _rows(groups: dict[str, list[Trial]]) -> list[Row]:
    rows = []
    for group, trials in groups.items():
        by_planner = grouped(trials, "planner")
        for planner, own in by_planner.items():
            rows.append({"group": group, "planner": planner, **_statistics(own)})
            if PEER in by_planner and planner != PEER:
                rows[-1] |= {
                    f"{key}_ratio": _ratio(own, by_planner[PEER], key) for key in ("first_path", "total")
                }
    return rows


def _statistics(trials: list[Trial]) -> Row:
    statuses = [trial.status for trial in trials]
    solved, failed = statuses.count("solved"), statuses.count("no path")
    row: Row = {"runs": len(trials), "solved": solved, "errors": statuses.count("error")}
    row["failed_percent"] = 100 * failed / (solved + failed) if solved + failed else None
    measures: dict[str, Callable[[list[float]], float]] = {
        "median": median,
        "mean": fmean,
        "sd": pstdev,
        "max": max,
    }
    for key in ("first_path", "total", "length", "direction_changes"):
        values = [getattr(trial, key) for trial in trials]
        row |= {f"{key}_{name}": _of(measure, values) for name, measure in measures.items()}
    firsts = [trial.history[0][0] for trial in trials if trial.history]
    row["iterations_to_no_failure"] = max(firsts) if len(firsts) == len(trials) else None
    return row


def _ratio(ours: list[Trial], theirs: list[Trial], key: str) -> float | None:
    """The median over the scenes that both solve, of the ratio of the median times in each."""
    peers, ratios = grouped(theirs, "scene"), []
    for scene, own in grouped(ours, "scene").items():
        above, below = (_of(median, (getattr(trial, key) for trial in side)) for side in (own, peers[scene]))
        ratios.append(above / below if above is not None and below else None)
    return _of(median, ratios)


def _of(measure: Callable[[list[float]], float], values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return measure(known) if known else None
