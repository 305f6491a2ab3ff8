"""Pass or fail."""

import math
from dataclasses import dataclass

from vitl.evaluation.results import RunResult
from vitl.model.errors import BadInput


@dataclass(frozen=True)
class ErrorLimits:
    """The largest final error that passes: the rear axle's distance from the goal in metres, and degrees."""

    max_error: float | None = None
    max_heading_deg: float | None = None

    def __post_init__(self) -> None:
        for flag, limit in (("--max-error", self.max_error), ("--max-heading-deg", self.max_heading_deg)):
            if limit is not None and not 0 <= limit < math.inf:
                raise BadInput(f"{flag}: {limit:g} is no limit. Give a positive number.")

    def __str__(self) -> str:
        limits = ((self.max_error, " m"), (self.max_heading_deg, "°"))
        return " and ".join(f"{limit:g}{unit}" for limit, unit in limits if limit is not None)

    @property
    def given(self) -> bool:
        return self.max_error is not None or self.max_heading_deg is not None

    def passes(self, run: RunResult) -> bool | None:
        """None without a limit."""
        return self.failure(run) is None if self.given else None

    def failure(self, run: RunResult) -> str | None:
        """Why the run fails. Only a completed run that is shown to be within the limits passes."""
        if not self.given:
            return None
        if run.outcome != "completed":
            return f"it is {run.outcome}"
        if not (run.final_error and run.uncertainty):
            return "it has no final error"
        error, sigma = run.final_error, run.uncertainty
        misses = (
            _miss("position", error.distance, max(sigma.longitudinal, sigma.lateral), self.max_error, " m"),
            _miss("heading", abs(error.heading_deg), sigma.heading_deg, self.max_heading_deg, "°"),
        )
        return "; ".join(filter(None, misses)) or None


def _miss(what: str, error: float, sigma: float, limit: float | None, unit: str) -> str | None:
    if limit is None:
        return None
    if error > limit:
        return f"its {what} is {error:.3f}{unit} off, over the limit of {limit:g}{unit}"
    if sigma > limit:
        return f"its {what} is known only to {sigma:.3f}{unit}, too coarse for a limit of {limit:g}{unit}"
    return None
