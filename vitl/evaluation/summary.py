"""Statistics over runs that may be pooled."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from vitl.evaluation.results import GroupKey, Offset, RunResult, plain


@dataclass(frozen=True)
class Group:
    """Runs of one kind. The statistics are over the `measured` ones, which have a final error.

    `spread` is the sample standard deviation. `worst` holds the value farthest from zero on each axis.
    """

    key: GroupKey
    runs: tuple[RunResult, ...]
    measured: int
    mean: Offset | None = None
    spread: Offset | None = None
    worst: Offset | None = None

    @classmethod
    def of(cls, key: GroupKey, runs: list[RunResult]) -> "Group":
        errors = np.array([run.final_error.parts for run in runs if run.final_error])
        if not len(errors):
            return cls(key, tuple(runs), 0)
        spread = Offset(*errors.std(axis=0, ddof=1).tolist()) if len(errors) > 1 else None
        worst = Offset(*errors[np.abs(errors).argmax(axis=0), range(3)].tolist())
        return cls(key, tuple(runs), len(errors), Offset(*errors.mean(axis=0).tolist()), spread, worst)

    @property
    def inside_slot(self) -> int | None:
        """How many runs ended inside the slot, where that is known of any."""
        known = [run.inside_slot for run in self.runs if run.inside_slot is not None]
        return sum(known) if known else None

    def as_json(self) -> dict[str, Any]:
        return {
            **self.key._asdict(),
            "ground_truth_in_loop": self.runs[0].ground_truth_in_loop,
            "runs": len(self.runs),
            "measured": self.measured,
            "inside_slot": self.inside_slot,
            "mean": plain(self.mean),
            "spread": plain(self.spread),
            "worst": plain(self.worst),
        }


def summarize(runs: Iterable[RunResult]) -> tuple[Group, ...]:
    """The groups, with those of one plan together, and the plans in the order of their first runs."""
    plans: dict[str, dict[GroupKey, list[RunResult]]] = {}
    for run in runs:
        if key := run.group:
            plans.setdefault(key.plan, {}).setdefault(key, []).append(run)
    return tuple(Group.of(key, members) for groups in plans.values() for key, members in groups.items())
