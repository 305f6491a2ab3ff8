"""Every fault that the supervisor answers: how to inject it, and from when its deadline counts."""

import errno
import math
import random
import signal
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import shapely

from tests.rig.helpers import (
    SHUNT,
    Trial,
    insisting,
    is_emergency,
    least_clearance,
    rows_of,
    signed_wheels,
    walled,
    with_limits,
)
from tests.support import plan_of_arcs
from vitl.bus.logs import CandumpLog, read_log
from vitl.gnss.nmea import read_fixes
from vitl.model.car import PERIOD, Gear
from vitl.model.clearance import Clearance
from vitl.model.errors import LinkError
from vitl.model.run import CAN_LOG, GNSS_LOG, load_record
from vitl.rig import Cause, Operator
from vitl.rig.process import signals_to
from vitl.sim.actuators import Steering

PLAN = plan_of_arcs(SHUNT)
LONG_ARCS = plan_of_arcs([(9.0, 0.1)])
MOMENTS = 0.1, 9.0  # s from the first motion: two stretches and the cusp between them, with more to come
SOON = 0.3, 1.0
EARLY = 0.1, 5.0  # for faults that need some way still to go


class Fault(NamedTuple):
    """`strike(trial)` injects it. From then on, `shows(trial)` tells when the deadline begins."""

    cause: Cause
    sim: str | None = None
    strike: Callable | None = None
    shows: Callable | None = None
    deadline: float | None = 0.1  # s
    plan: object = PLAN
    profile: Callable[[Path], object] | None = None
    moments: tuple[float, float] = MOMENTS


class Outcome(NamedTuple):
    cause: Cause | None
    answer: float  # s from when the fault showed to the first brake demand, or to letting go; 0 if sooner
    safe: bool  # at rest, and in Park or in its driver's hands
    readable: bool
    clearance: float


def _raising(error):
    def fail(*_):
        raise error

    return fail


def _fail_once(name):
    def strike(trial):
        def fail(*_):
            delattr(trial.link, name)
            raise LinkError("No buffer space available")

        setattr(trial.link, name, fail)

    return strike


def _lose_demands(trial):
    """Until the kit has timed out."""

    def send(frames):
        if not trial.bench.car.report().enabled:
            del trial.link.send
            trial.link.send(frames)

    trial.link.send = send


def _fill_disk(trial):
    trial.patches.append(patch.object(CandumpLog, "write", _raising(OSError(errno.ENOSPC, "No space left"))))
    trial.patches[-1].start()


def _steering_is_off(trial):
    """Against the same actuator, had it not stuck."""
    if not hasattr(trial, "twin"):
        trial.twin = Steering(trial.car.parameters)
        for time, demand in trial.taken:
            trial.twin.demands.put(time, demand.steer)
        trial.twin.advance(0.0, trial.car.time, False)
    else:
        trial.twin.demands.put(trial.taken[-1][0], trial.taken[-1][1].steer)
        trial.twin.advance(trial.car.time - PERIOD, trial.car.time, False)
    return abs(trial.twin.angle - trial.car.report().steer) > math.radians(3)


def _gear_is_overdue(trial):
    """Twice the gear time and two seconds after it was asked for."""
    recent = {demand.gear for time, demand in trial.taken[-205:] if time >= trial.car.time - 4.0}
    return len(recent) == 1 and trial.car.gear not in recent


def _rolls_against_gear(trial):
    return bool(trial.car.gear) and trial.car.truth.speed * trial.car.gear.direction < -0.05


def _is_off_path(trial):
    path = shapely.LineString(trial.plan.path.poses[:, :2])
    return path.distance(shapely.Point(trial.car.truth.pose[:2])) > 0.5


def _drive_on(trial):
    """A controller that notices nothing."""
    insisting(trial, accel=0.4)


def _stray(trial):
    insisting(trial, accel=0.3, steer=trial.chance.uniform(-0.5, -0.1))


def _press_on(trial):
    """No braking for the cusp or the wall, and the wheels a little off."""
    insisting(
        trial,
        accel=trial.chance.uniform(0.1, 0.5),
        steer=trial.taken[-1][1].steer + trial.chance.uniform(-0.1, 0.1),
    )


def _signal(name):
    return Fault(Cause.OPERATOR, strike=lambda _: signal.raise_signal(getattr(signal, name)))


FAULTS = {
    "stale reports": Fault(Cause.REPORTS, "silence"),
    "frozen reports": Fault(Cause.REPORTS, "frozen"),
    "corrupt reports": Fault(Cause.REPORTS, "corrupt"),
    "driver's override": Fault(Cause.OVERRIDE, "override"),
    "kit drops out": Fault(
        Cause.KIT, strike=_lose_demands, shows=lambda trial: not trial.car.report().enabled
    ),
    "steering stuck": Fault(Cause.STEERING, "steering_stuck", shows=_steering_is_off, deadline=0.5),
    "wrong gear": Fault(Cause.GEAR, "wrong_gear", shows=lambda trial: trial.car.gear is not None),
    "gear stuck": Fault(Cause.GEAR, "gear_stuck", shows=_gear_is_overdue),
    "wrong direction, signed wheel speeds": Fault(
        Cause.DIRECTION, "wrong_way", _drive_on, _rolls_against_gear, profile=signed_wheels
    ),
    "wrong direction, unsigned": Fault(
        Cause.DIRECTION, "wrong_way", _drive_on, _rolls_against_gear, deadline=None
    ),
    "overspeed": Fault(
        Cause.OVERSPEED,
        "runaway",
        lambda trial: insisting(trial, accel=0.0),
        lambda trial: abs(trial.car.truth.speed) > 1.25,
        plan=LONG_ARCS,
        moments=EARLY,
    ),
    "straying from the path": Fault(Cause.PATH, None, _stray, _is_off_path, plan=LONG_ARCS, moments=EARLY),
    "straying toward an obstacle": Fault(
        Cause.OBSTACLE,
        strike=_press_on,
        shows=lambda trial: trial.clearance.nearest(trial.car.truth.pose)[0] == 0,
        plan=walled(PLAN),
        profile=lambda _: with_limits(path_tolerance=5),
    ),
    "failed send": Fault(Cause.LINK, strike=_fail_once("send")),
    "failed read": Fault(Cause.LINK, strike=_fail_once("receive")),
    "late loop": Fault(
        Cause.LATE, strike=lambda trial: setattr(trial, "stall", 0.3), shows=lambda trial: not trial.stall
    ),
    "full disk": Fault(Cause.DISK, strike=_fill_disk),
    "exception": Fault(Cause.ERROR, strike=lambda trial: setattr(trial, "rogue", _raising(KeyError("bug")))),
    "demand that is no number": Fault(Cause.ERROR, strike=lambda trial: insisting(trial, steer=math.nan)),
    "Ctrl-C": _signal("SIGINT"),
    "SIGTERM": _signal("SIGTERM"),
    "SIGHUP": _signal("SIGHUP"),
}


def inject(name, number, folder, soon=False):
    """One drive with the fault, on a car and at a moment that `number` picks: `soon`, to save time."""
    fault, chance = FAULTS[name], random.Random(f"{name} {number}")
    moment = round(chance.uniform(*(SOON if soon else fault.moments)), 3)
    struck = showed = math.inf

    def each_tick(trial):
        nonlocal struck, showed
        if struck == math.inf and (trial.car.fault if fault.sim else trial.driven >= moment):
            struck = trial.car.fault_time if fault.sim else trial.car.time
            if fault.strike:
                fault.strike(trial)
        if struck < showed == math.inf and (not fault.shows or fault.shows(trial)):
            showed = trial.car.time if fault.shows else struck

    sim = {"fault": f"{fault.sim}@{moment}"} if fault.sim else {}
    profile = fault.profile(folder) if fault.profile else None
    trial = Trial(fault.plan, each_tick, folder, profile, Operator(), car=number, seed=number, sim=sim)
    trial.chance, trial.patches, trial.clearance = chance, [], Clearance(fault.plan.scene)
    try:
        with signals_to(trial.operator):
            result = trial.run()
    finally:
        for each in trial.patches:
            each.stop()
    letting_go = fault.cause is Cause.OVERRIDE
    answered = trial.first((lambda demand: not demand.enable) if letting_go else is_emergency, struck)
    handed = letting_go or trial.operator.released
    safe = trial.car.truth.speed == 0 and (trial.car.gear is Gear.PARK or handed)
    answer = math.inf if answered == math.inf else max(0.0, answered - showed)
    return Outcome(result.cause, answer, safe, _is_readable(result), least_clearance(result))


def _is_readable(result):
    record, rows = load_record(result.folder), rows_of(result.folder)
    return (
        (record.outcome, record.reason) == ("aborted", result.record.reason)
        and len(list(read_log(result.folder / CAN_LOG))) >= len(rows) > 150
        and len(list(read_fixes(result.folder / GNSS_LOG))) > 30
    )
