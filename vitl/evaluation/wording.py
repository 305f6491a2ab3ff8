"""An evaluation as tables and sentences, the same in the terminal and in the report."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from vitl.evaluation.evaluating import Evaluation
from vitl.evaluation.results import Offset, RunResult
from vitl.evaluation.summary import Group
from vitl.evaluation.verdict import ErrorLimits

UNKNOWN = "-"
PARTIAL = "*"
MOUNTING_ERROR_DEG = 0.1  # an example, to show what the antennas' mounting angle costs
SIGNS = "Positive is ahead of the goal, to its left, and counter-clockwise. ± is one sigma."


class Sheet(NamedTuple):
    """A table. A heading's second line is its unit; the `footer` rows are statistics."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    footer: Sequence[Sequence[str]] = ()


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def run_names(evaluation: Evaluation) -> dict[RunResult, str]:
    """Each run's folder name, or its whole path where two share a name."""
    uses = Counter(run.run.name for run in evaluation.runs)
    return {run: (uses[run.run.name] == 1 and run.run.name) or str(run.run) for run in evaluation.runs}


def title(group: Group) -> str:
    return f"{group.key.scene} (plan {group.key.plan}): {group.key.driven}"


def verdict(evaluation: Evaluation) -> str:
    """Pass or fail, or without limits, how many runs have a final error."""
    runs, limits = evaluation.runs, evaluation.limits
    simulated = sum(bool(run.simulated) for run in runs)
    of_all = counted(len(runs), "simulated run" if simulated == len(runs) else "run")
    some = f" ({simulated} simulated)" if 0 < simulated < len(runs) else ""
    passed = sum(bool(limits.passes(run)) for run in runs)
    if not limits.given:
        text = f"{sum(bool(run.final_error) for run in runs)} of {of_all}{some} measured. No limit was given."
    elif evaluation.passed:
        text = f"PASS: {passed} of {of_all}{some} within {limits}."
    else:
        text = f"FAIL: {len(runs) - passed} of {of_all}{some} not shown to be within {limits}."
    touched = sum(run.min_clearance == 0 for run in runs)
    return f"{text} {counted(touched, 'run')} may have touched an obstacle." if touched else text


def errors_sheet(group: Group, names: dict[RunResult, str], limits: ErrorLimits) -> Sheet:
    """The final errors of a group's runs, then their mean, spread and worst."""
    headings = ["Run", "Longitudinal\n(cm)", "Lateral\n(cm)", "Heading\n(°)", "In\nslot", "Clearance\n(cm)"]
    headings += ["Result"] * limits.given
    rows = []
    for run in group.runs:
        errors = _parts(run.final_error)
        if run.uncertainty:
            errors = [f"{a} ±{b}" for a, b in zip(errors, _parts(run.uncertainty, ""), strict=True)]
        inside = {True: "yes", False: "NO", None: UNKNOWN}[run.inside_slot]
        result = ["pass" if limits.passes(run) else "FAIL"] * limits.given
        rows.append([names[run], *errors, inside, _of_track(run, run.min_clearance), *result])
    statistics = ("mean", group.mean, "+"), ("spread", group.spread, ""), ("worst", group.worst, "+")
    footer = [
        [f"{name} of {group.measured}", *_parts(offset, sign), *[""] * (len(headings) - 4)]
        for name, offset, sign in statistics
    ]
    return Sheet(headings, rows, footer if group.measured > 1 else ())


def details_sheet(group: Group, names: dict[RunResult, str]) -> Sheet:
    """What happened on the way."""
    headings = ["Run", "Drive\n(s)", "Cross-track,\nmost (cm)", "Cross-track,\nRMS (cm)", "Nearest to", "Fix"]
    rows = [
        [
            names[run],
            UNKNOWN if run.duration is None else f"{run.duration:.1f}",
            _of_track(run, run.max_cross_track),
            _of_track(run, run.rms_cross_track),
            run.nearest_obstacle or UNKNOWN,
            f"{run.fixes_averaged} x {run.fix_quality}" if run.fix_quality else UNKNOWN,
        ]
        for run in group.runs
    ]
    return Sheet(headings, rows)


def offsets_sheet(group: Group, names: dict[RunResult, str]) -> Sheet:
    """The offsets at the start and at each cusp, and odometry's own error at the end."""
    rows = []
    for run in group.runs:
        cusps = [(f"cusp {i}", error) for i, error in enumerate(run.cusp_errors, 1)]
        places = [("start", run.start_offset), *cusps, ("odometry at the end", run.odometry_error)]
        known = [(place, offset) for place, offset in places if offset]
        for i, (place, offset) in enumerate(known):
            rows.append(["" if i else names[run], place, *_parts(offset)])
    return Sheet(["Run", "Error of", "Longitudinal\n(cm)", "Lateral\n(cm)", "Heading\n(°)"], rows)


def group_notes(group: Group) -> list[str]:
    """What a reader must know to trust a group's numbers."""
    runs, notes = group.runs, []
    if qualities := sorted({run.fix_quality for run in runs if run.fix_quality}):
        notes.append(f"Ground truth: {' and '.join(qualities)}{', simulated' * group.key.simulated}.")
    if runs[0].ground_truth_in_loop:
        notes.append(
            "The ground truth was also in the loop (--feedback gnss): the car steered by the receiver that "
            "judges it, so an error of the receiver or the site does not show here."
        )
    if anchors := [run.anchor for run in runs if run.anchor]:
        anchor = max(anchors, key=lambda each: each.cost_at_goal)
        notes.append(
            f"The scene has no [site], so it is anchored at the first standstill. That heading is uncertain "
            f"by {anchor.heading_sigma_deg:.2f}°, which costs {100 * anchor.cost_at_goal:.1f} cm at the goal "
            f"(counted in ±). Each {MOUNTING_ERROR_DEG}° of error in the antennas' mounting angle costs "
            f"{100 * anchor.reach * math.radians(MOUNTING_ERROR_DEG):.1f} cm more."
        )
    if estimated := sum(run.heading_source == "estimate" for run in runs):
        notes.append(f"In {counted(estimated, 'run')} the heading is an estimate, from track and odometry.")
    if group.key.outcome == "aborted" and group.measured:
        notes.append("The error of an aborted run is where the car was stopped, as seen from the goal.")
    if any(run.max_cross_track is not None and not run.track_complete for run in runs):
        notes.append(f"{PARTIAL} Holds only for the part of the run that has fixes.")
    return notes


def run_notes(runs: Iterable[RunResult], names: dict[RunResult, str], limits: ErrorLimits) -> list[str]:
    """Why a run was aborted, has no number, or fails."""
    notes = []
    for run in runs:
        failure = limits.failure(run) if run.outcome == "completed" and run.final_error else None
        remarks = (
            run.abort_reason and f"{run.outcome}: {run.abort_reason}",
            run.reason and (f"no final error: {run.reason}" if run.plan else f"not read: {run.reason}"),
            failure and f"fails: {failure}",
            run.min_clearance == 0
            and f"the body touched {run.nearest_obstacle}, or came within the noise of it",
            *run.warnings,
        )
        notes += [f"{names[run]}: {remark.rstrip('.')}." for remark in remarks if remark]
    return notes


def _parts(offset: Offset | None, sign: str = "+") -> list[str]:
    if offset is None:
        return [UNKNOWN] * 3
    along, across, turned = offset.parts
    return [f"{100 * along:{sign}z.1f}", f"{100 * across:{sign}z.1f}", f"{turned:{sign}z.2f}"]


def _of_track(run: RunResult, metres: float | None) -> str:
    return UNKNOWN if metres is None else f"{100 * metres:.1f}{'' if run.track_complete else PARTIAL}"
