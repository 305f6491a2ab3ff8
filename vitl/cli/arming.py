"""Arming a real drive: a summary of what the car is about to do, and a typed confirmation."""

import sys
from collections.abc import Callable

from vitl.bus.wiring import Wiring
from vitl.cli import terminal
from vitl.cli.keyboard import discard_typed
from vitl.cli.panel import Attendant
from vitl.model.errors import BadInput
from vitl.model.text import printable
from vitl.rig.job import Job
from vitl.rig.start import describe_offset

WORD = "drive"  # a word, since a "y" is typed by habit


def arming(yes: bool, operator: Attendant) -> Callable[[Job, Wiring], bool]:
    """What `rig.drive` asks before it sends. Raises BadInput where nobody could answer."""
    if not yes and not (sys.stdin and sys.stdin.isatty()):
        raise BadInput(
            "A real drive is armed by typing, and there is no terminal. Nothing was sent. "
            "Run it in a terminal, or add --yes on a bench."
        )

    def arm(job: Job, wiring: Wiring) -> bool:
        terminal.note(
            "\n".join(f"{name:<13}{printable(text)}" for name, text in summary(job, wiring).items())
        )
        for warning in job.warnings:
            operator.warn(warning)
        if yes:
            return True
        discard_typed()
        terminal.note(
            "Is the car at the start, the way clear, and a driver ready to brake?\n"
            f'Type "{WORD}" to arm, and it moves off a few seconds later. Anything else cancels.'
        )
        return sys.stdin.readline().strip().lower() == WORD

    return arm


def summary(job: Job, wiring: Wiring) -> dict[str, str]:
    plan, options, limits = job.plan, job.options, job.profile.limits
    first = "forward" if plan.path.direction[0] > 0 else "IN REVERSE"
    clearance = "" if plan.clearance is None else f", clearance {plan.clearance:.2f} m"
    offset = job.start and describe_offset(job.start.seen_from(plan.path.pose(0)))
    return {
        "Plan": f"{plan.scene.name}: {plan.length:.1f} m, first {first}, "
        f"direction changes: {plan.direction_changes}{clearance}",
        "Car": f"{job.profile.name or 'unnamed'} on {options.interface} {options.channel}, {wiring.mode} mode"
        + (", simulated" if job.simulated else ""),
        "Controller": f"{options.controller}, by {options.feedback}",
        "Limits": f"{limits.speed:g} m/s, {limits.accel:g} m/s², {limits.path_tolerance:g} m off the path; "
        f"emergency braking at {limits.emergency_decel:g} m/s²",
        "Receiver": options.gnss or "none",
        "Start": offset or "not measured",
        "Gears": "selected by vitl" if wiring.has_gear_demand else "YOU select them, when the panel asks",
        "On timeout": wiring.on_timeout,
    }
