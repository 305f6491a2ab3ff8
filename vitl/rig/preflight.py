"""The checks before a drive. None of them sends anything."""

import tempfile
from pathlib import Path

from vitl.bus.driver import Driver
from vitl.bus.link import Link
from vitl.bus.wiring import Wiring
from vitl.model.car import PERIOD
from vitl.model.errors import BadInput, VitlError
from vitl.model.plan import Plan
from vitl.model.profile import Profile
from vitl.model.profile_file import load_profile
from vitl.model.vehicle import Vehicle
from vitl.rig.clock import Clock
from vitl.rig.watches import STILL

REPORTS_TIMEOUT = 2.0  # s for every report to come once
LISTENING = 0.5  # s of reports that must be sound: long enough to see a frozen counter
DRAINING = 0.1  # s in which all that has waited in the link's buffers is thrown away
SAME_SIZE = 1e-6  # m or degrees


def profile_for(plan: Plan, profile: Profile | None) -> tuple[Profile, tuple[str, ...]]:
    """The profile to drive with, by default the plan's own, and warnings about it. Raises BadInput."""
    own = plan.scene.profile
    if profile is None:
        return own, _changed_since_planning(plan)
    differences = [
        f"{key} {getattr(profile, key):g}, not {getattr(own, key):g}"
        for key in Vehicle.model_fields
        if abs(getattr(profile, key) - getattr(own, key)) > SAME_SIZE
    ]
    if differences:
        raise BadInput(
            f"--vehicle {profile.name}: the plan was made for another vehicle. This one has "
            f"{'; '.join(differences)}. Name it in the scene and run vitl plan again."
        )
    return profile, ()


def _changed_since_planning(plan: Plan) -> tuple[str, ...]:
    file = plan.scene.profile_file
    if file is None or not Path(file).exists():
        return ()
    try:
        if load_profile(file).model_dump() == plan.scene.profile.model_dump():
            return ()
    except BadInput:
        pass
    return (
        f"{file} has changed since the plan was made, and this drive uses the plan's older copy. "
        "Name the file with --vehicle, or plan again.",
    )


def check_writable(runs: Path) -> None:
    """Leaves nothing behind. Raises BadInput."""
    try:
        nearest = next(folder for folder in (runs.absolute(), *runs.absolute().parents) if folder.exists())
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as probe:
            probe.write(b"\0")
    except OSError as error:
        raise BadInput(f"{runs}: cannot hold a run ({error.strerror}). Make room, or use --runs.") from None


def drain(link: Link, clock: Clock) -> None:
    """Old frames say nothing of the car as it is now. Raises LinkError."""
    end = clock.now() + DRAINING
    while clock.now() < end:
        clock.sleep_until(clock.now() + PERIOD / 4)
        link.receive()


def listen(wiring: Wiring, link: Link, clock: Clock) -> Driver:
    """The reports of a car that is fit to be driven. Raises VitlError."""
    drain(link, clock)
    driver, began = Driver(wiring), clock.now()
    end = began + REPORTS_TIMEOUT
    while (now := clock.now()) < end:
        for frame in link.receive():
            driver.feed(frame, now)
        if driver.state():
            end = min(end, now + LISTENING)
            if problem := unfit(driver, now):
                raise VitlError(problem)
        clock.sleep_until(now + PERIOD)
    if driver.state() is None:
        raise VitlError(str(unfit(driver, now)))
    return driver


def unfit(driver: Driver, now: float) -> str | None:
    """Why the car may not be taken over as it is."""
    state = driver.state()
    if fault := driver.fault(now):
        problem = f"{fault}. See what the bus carries with vitl check"
    elif state is None:
        problem = (
            f"no valid report in {REPORTS_TIMEOUT:g} s of {', '.join(driver.missing())}. "
            "Check the cable, the bitrate and the profile with vitl check"
        )
    elif state.override:
        problem = "the car reports the driver's override. Let go of the wheel and the pedals"
    elif not state.speed < STILL:
        problem = f"the car is not at rest: it moves at {state.speed:.2f} m/s. Stop it, and select Park"
    else:
        return None
    return f"Nothing was sent: {problem}."


def link_health(driver: Driver, link: Link, now: float) -> str:
    """A few words for a panel."""
    reports = driver.health(now)
    age = max((report.age or 0.0 for report in reports), default=0.0)
    bad = link.garbled + sum(report.corrupt + report.repeats for report in reports)
    return f"oldest report {age * 1e3:.0f} ms, {bad} bad, {sum(report.skips for report in reports)} gaps"
