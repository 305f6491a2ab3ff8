"""Evaluating many runs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vitl.evaluation.folders import find_runs
from vitl.evaluation.measuring import measure_run
from vitl.evaluation.plans import Plans
from vitl.evaluation.results import RunResult
from vitl.evaluation.summary import Group, summarize
from vitl.evaluation.verdict import ErrorLimits
from vitl.gnss.quality import DEMANDS
from vitl.model.errors import BadInput
from vitl.model.schema import suggestion

MAX_REASONS_SHOWN = 10


@dataclass(frozen=True)
class Evaluation:
    """Each run's figures, and their statistics. It holds no tracks, so a run costs about 2 kB."""

    runs: tuple[RunResult, ...]
    summary: tuple[Group, ...]
    limits: ErrorLimits
    quality: str | None = None

    @property
    def passed(self) -> bool | None:
        """Whether every run is within the limits; None without a limit."""
        return all(map(self.limits.passes, self.runs)) if self.limits.given else None

    def as_json(self) -> dict[str, Any]:
        limits = self.limits
        return {
            "runs": [
                {**run.as_json(), "passed": limits.passes(run), "failure": limits.failure(run)}
                for run in self.runs
            ],
            "summary": [group.as_json() for group in self.summary],
            "limits": {"max_error": limits.max_error, "max_heading_deg": limits.max_heading_deg},
            "passed": self.passed,
        }


def evaluate(
    paths: str | Path | Iterable[str | Path],
    *,
    max_error: float | None = None,
    max_heading_deg: float | None = None,
    quality: str | None = None,
    on_run: Callable[[], None] | None = None,
) -> Evaluation:
    """Evaluate the runs that the paths name or hold; wildcards are expanded.

    `quality` is the least fix quality to use, in place of each run's profile's. `on_run` is called after
    each run. A damaged run is a result with a `reason`. Raises BadInput only if no run can be read.
    """
    limits, quality = ErrorLimits(max_error, max_heading_deg), checked_quality(quality)
    plans, runs = Plans(), []
    for folder in require_runs([paths] if isinstance(paths, str | Path) else paths):
        runs.append(measure_run(folder, plans, quality))
        if on_run:
            on_run()
    if not any(run.plan for run in runs):
        raise BadInput("\n".join(str(run.reason) for run in runs[:MAX_REASONS_SHOWN]))
    return Evaluation(tuple(runs), summarize(runs), limits, quality)


def require_runs(paths: Iterable[str | Path]) -> list[Path]:
    """The run folders among the paths. Raises BadInput if there is none."""
    paths = list(paths)
    if folders := find_runs(paths):
        return folders
    named = ", ".join(map(str, paths[:3])) + (", ..." if len(paths) > 3 else "")
    raise BadInput(f"{named}: no run here. Name a folder that vitl drive wrote, such as runs/*.")


def checked_quality(quality: str | None) -> str | None:
    """Raises BadInput."""
    if quality is not None and quality.lower() not in DEMANDS:
        raise BadInput(f"--quality: {quality} is no fix quality. {suggestion(quality, list(DEMANDS))}")
    return quality and quality.lower()
