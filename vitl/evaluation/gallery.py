"""Choosing and reading what the pictures show, so that they cost the same for ten runs and a thousand."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby, zip_longest

import numpy as np

from vitl.evaluation.control_log import SIGNALS, read_columns
from vitl.evaluation.drive import read_drive
from vitl.evaluation.evaluating import Evaluation
from vitl.evaluation.plans import Plans
from vitl.evaluation.results import RunResult
from vitl.evaluation.summary import Group
from vitl.gnss.standstill import NoGroundTruth
from vitl.model.plan import Plan
from vitl.model.pose import Floats
from vitl.model.run import load_record

MAX_TRACES = 6  # runs of one plan whose lines can be told apart


@dataclass(frozen=True, eq=False)
class Trace:
    """One run to draw: its measured points (x, y), and the `SIGNALS` of its control log."""

    run: RunResult
    track: Floats | None
    signals: Floats | None


@dataclass(frozen=True, eq=False)
class Exhibit:
    """One plan with all its groups, and the traces of a few of their runs."""

    plan: Plan
    groups: list[Group]
    traces: list[Trace]

    @property
    def run_count(self) -> int:
        return sum(len(group.runs) for group in self.groups)


def groups_by_plan(evaluation: Evaluation) -> list[list[Group]]:
    return [list(groups) for _, groups in groupby(evaluation.summary, lambda group: group.key.plan)]


def exhibit(groups: list[Group], quality: str | None) -> Exhibit:
    """The groups of one plan. Each gives its worst run first, then its others in turn. Raises BadInput."""
    plan = Plans().of_run(groups[0].runs[0].run).plan
    turns = zip_longest(*(_worst_first(group) for group in groups))
    chosen = set([run for turn in turns for run in turn if run][:MAX_TRACES])
    traces = [_trace(run, plan, quality) for group in groups for run in group.runs if run in chosen]
    return Exhibit(plan, groups, traces)


def _worst_first(group: Group) -> list[RunResult]:
    worst = max(group.runs, key=lambda run: run.final_error.distance if run.final_error else -1)
    return [worst, *(run for run in group.runs[:MAX_TRACES] if run is not worst)]


def _trace(run: RunResult, plan: Plan, quality: str | None) -> Trace:
    track = None
    if run.max_cross_track is not None:
        with suppress(NoGroundTruth):
            drive = read_drive(run.run, load_record(run.run), plan, quality)
            xy, time = drive.smooth[:, :2], drive.truth.track.time
            # A row of NaN lifts the pen over a gap.
            gaps = np.flatnonzero(np.diff(time) > drive.truth.log.least_gap) + 1
            track = np.insert(xy, gaps, np.nan, axis=0)
    return Trace(run, track, read_columns(run.run, SIGNALS, every=2))
