"""A drive on a real link: checks, arming, and then the loop."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from vitl.bus.link import LinkOptions, open_link
from vitl.bus.wiring import Wiring
from vitl.gnss.caster import Caster
from vitl.gnss.receiver import Receiver, collect, wait_for_fix
from vitl.model.errors import BadInput, VitlError
from vitl.model.plan import Plan
from vitl.model.profile import Profile
from vitl.model.run import GNSS_LOG, REST_TIME, RunOptions
from vitl.rig.clock import WallClock
from vitl.rig.job import Job, Rig
from vitl.rig.operator import Operator
from vitl.rig.preflight import check_writable, drain, listen, profile_for
from vitl.rig.session import RunResult, Session
from vitl.rig.start import Planner, located, require_site

FIX_TIMEOUT = 120.0  # s: an RTK receiver with corrections and open sky fixes well within this
MARK_TIME = 1.1  # s in which the simulated receiver says at least once what it is
SAME_REST = 0.5  # s: arming that took no longer left no time to move the car

NO_RECEIVER = "Without --gnss there will be no ground truth, and no check of the start pose."
RECORDING = "--gnss names a recording: it is no ground truth for this drive, and no check of the start pose."


def drive(
    plan: Plan,
    runs: Path,
    link_options: LinkOptions,
    arm: Callable[[Job, Wiring], bool],
    *,
    profile: Profile | None = None,
    options: RunOptions | None = None,
    caster: Caster | None = None,
    fix_timeout: float = FIX_TIMEOUT,
    replan: Planner | None = None,
    operator: Operator | None = None,
) -> RunResult:
    """Check the car, ask `arm`, and drive. Nothing is sent, and no folder made, unless `arm` says yes.

    `options.gnss` names the receiver. `replan` plans again from where the car stands. Call this from the
    main thread, which alone can catch signals. Raises BadInput, and VitlError where a check says no.
    """
    profile, warnings = profile_for(plan, profile)
    options, operator = options or RunOptions(), operator or Operator()
    wiring, clock = Wiring.of(profile), WallClock()
    warnings += tuple(wiring.warnings)
    if replan:
        require_site(plan)
    check_writable(runs)
    with ExitStack() as stack:
        receiver = None if options.gnss is None else stack.enter_context(Receiver(options.gnss, None, caster))
        live = receiver if receiver and not receiver.recorded else None
        if not live:
            _refuse_what_needs_a_receiver(options, replan)
            warnings += (RECORDING if receiver else NO_RECEIVER,)
        named = {
            "interface": link_options.interface,
            "channel": link_options.channel,
            "gnss": receiver.name if receiver else None,
            "ntrip": str(caster) if caster else None,
        }
        link = stack.enter_context(closing(open_link(link_options, profile)))
        heard = listen(wiring, link, clock)
        simulated = heard.simulated
        if faults := heard.holding("fault"):
            warnings += (f"The car reports a fault, and may not enable: {', '.join(faults)}.",)
        job = Job(plan, profile, options.model_copy(update=named), None, simulated, warnings)
        if live:
            job = _with_ground_truth(job, live, fix_timeout, replan, operator)
            job = replace(job, simulated=simulated or any(fix.simulated for fix in collect(live, MARK_TIME)))
        asked = clock.now()
        if not arm(job, wiring):
            raise VitlError("Not armed. Nothing was sent.")
        if live and (replan or clock.now() - asked > SAME_REST):
            # No waiting now: an armed car moves off when it is expected to, or not at all.
            job = _with_ground_truth(job, live, 0.0, None, operator)
        drain(link, clock)
        rig = Rig(wiring, link, clock, live, operator)
        session = Session(job, rig, runs, time.time(), realtime=True)
        if receiver and session.recorder:
            receiver.poll()
            receiver.sink = partial(session.recorder.append, GNSS_LOG)
        return session.run()


def _refuse_what_needs_a_receiver(options: RunOptions, replan: Planner | None) -> None:
    if replan or options.feedback == "gnss":
        flag = "--replan" if replan else "--feedback gnss"
        raise BadInput(f"{flag}: needs a live receiver. Name its port or address with --gnss.")


def _with_ground_truth(
    job: Job, receiver: Receiver, timeout: float, replan: Planner | None, operator: Operator
) -> Job:
    """Wait for the fix that the profile asks for, and find the car in a scene with a site."""
    wait_for_fix(receiver, job.profile.gnss.quality, timeout, operator.note)
    if job.plan.scene.site is None:
        return job
    operator.note(f"Measuring where the car stands ({REST_TIME:g} s).")
    return located(job, collect(receiver, REST_TIME), replan)
