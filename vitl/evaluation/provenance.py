"""How a plan and its runs were made, in words, from their own files."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from vitl.evaluation.results import RunResult
from vitl.evaluation.wording import Sheet, counted
from vitl.model.plan import Plan
from vitl.model.run import RunRecord, load_record

_OF_THE_DRIVE = ("first_motion", "last_motion", "stop", "duration", "ticks")  # and not of the loop


class Provenance(NamedTuple):
    """What all runs of a group have in common, and a table of what differs."""

    shared: dict[str, str]
    each: Sheet


def how_planned(plan: Plan) -> str:
    options = plan.options
    return (
        f"{plan.length:.2f} m with {counted(plan.direction_changes, 'direction change')}, by the planner "
        f"{options.planner} with seed {options.seed} and a margin of {100 * options.margin:g} cm."
    )


def how_made(runs: Sequence[RunResult], names: dict[RunResult, str]) -> Provenance:
    """Raises BadInput if a record has gone since it was evaluated."""
    facts = [_facts(load_record(run.run)) for run in runs]
    shared = {key: value for key, value in facts[0].items() if all(each[key] == value for each in facts)}
    differing = [key for key in facts[0] if key not in shared]
    rows = [[names[run], *(each[key] for key in differing)] for run, each in zip(runs, facts, strict=True)]
    shared = {key: value for key, value in shared.items() if value}
    return Provenance(shared, Sheet(["Run", *differing], rows if differing else []))


def _facts(record: RunRecord) -> dict[str, str]:
    options, profile = record.options, record.profile
    no_link = "dry run, virtual bus" if record.simulated else ""
    link = f"{options.interface} {options.channel or ''}" if options.interface else no_link
    return {
        "Started": record.started,
        "Controller": f"{options.controller}, with feedback from {options.feedback}",
        "Link": link,
        "Simulated car": _pairs({"car": options.car, "seed": options.seed, **options.sim}),
        "Receiver": options.gnss or "",
        "Corrections": options.ntrip or "",
        "Site": _pairs(record.site.model_dump(), digits=12) if record.site else "none",
        "Antenna": _pairs(record.antenna.model_dump()),
        "Vehicle": f"{profile.name or 'unnamed'}: {_pairs(profile.vehicle.model_dump())}",
        "Dynamics": _pairs(profile.dynamics.model_dump()),
        "Limits": _pairs(profile.limits.model_dump()),
        "Loop": _pairs({key: value for key, value in record.timing.items() if key not in _OF_THE_DRIVE}),
        "Versions": _pairs(record.versions),
        "Warnings": " ".join(record.warnings),
    }


def _pairs(table: Mapping[str, object], digits: int = 4) -> str:
    def shown(value: object) -> str:
        if isinstance(value, Mapping):
            return f"({_pairs(value, digits)})"
        return f"{value:.{digits}g}" if isinstance(value, float) else str(value)

    return ", ".join(f"{key} {shown(value)}" for key, value in table.items() if value is not None)
