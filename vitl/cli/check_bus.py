"""The profile's and the bus's half of `vitl check`."""

from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

from rich.live import Live
from rich.text import Text

from vitl.bus.inbox import MessageHealth
from vitl.bus.monitor import BusCheck, Reading, check_link, check_log, check_profile
from vitl.bus.transport import LinkOptions
from vitl.cli import terminal
from vitl.model.errors import BadInput
from vitl.model.plan_file import load_plan
from vitl.model.profile import Profile
from vitl.model.profile_file import load_profile
from vitl.model.run import CAN_LOG, FLEXRAY_LOG, PLAN, RECORD, load_record

_WIDE = 104  # columns from which there is room for each signal's least and most
_PROFILE = "vehicle.toml"  # as vitl init writes it


def check_bus(vehicle: str | None, log: Path | None, link: LinkOptions | None, seconds: float) -> BusCheck:
    """Raises BadInput."""
    if log and log.suffix.lower() in (".toml", ".dbc"):
        raise BadInput(f"{log}: is no bus log. Name a profile with --vehicle, or a DBC to vitl init --dbc.")
    if log and log.is_dir():
        log /= FLEXRAY_LOG if (log / FLEXRAY_LOG).exists() else CAN_LOG
    profile = load_profile(vehicle) if vehicle else _profile_at_hand(log)
    if log:
        return check_log(log, profile)
    if not link:
        return check_profile(profile)
    terminal.note(f"Listening to {link} for {seconds:g} s; Ctrl-C ends it sooner.")
    console = terminal.console(stderr=True)
    if not console.is_terminal:
        return check_link(link, profile, seconds)
    with Live(console=console, transient=True, auto_refresh=False) as live:

        def show(so_far: BusCheck) -> None:
            with redirect_stdout(StringIO()) as text:
                _show_readings(so_far, console.width)
            live.update(Text.from_ansi(text.getvalue(), no_wrap=True), refresh=True)

        return check_link(link, profile, seconds, show)


def show_bus(result: BusCheck) -> None:
    if result.source:
        simulated = " The car is SIMULATED." if result.simulated else ""
        terminal.say(f"{result.source}: {result.frames} frames, {result.foreign} not mapped.{simulated}")
        _show_readings(result, terminal.console().width)
    else:
        rows = [(r.role, *r.signal.split("."), f"{1 / r.message.period:.0f}") for r in result.readings]
        title = f"The profile fits {result.dbc.name}, in {result.mode} mode."
        terminal.table(("Key", "Message", "Signal", "Hz"), rows, title, left=3)
    terminal.say(f"When demands stop: {result.on_timeout}")
    warn_bus(result)
    if not result.source:
        terminal.say("No bus was heard. To listen, add --interface and --channel, or name a log.")
    elif result.ok:
        terminal.say("The reports are in order.")


def warn_bus(result: BusCheck) -> None:
    for warning in result.warnings:
        terminal.warn(warning)
    for problem in result.problems:
        terminal.error(problem)


def _profile_at_hand(log: Path | None) -> Profile:
    if log and (log.parent / RECORD).exists():
        return load_record(log.parent).profile
    if Path(_PROFILE).exists():
        terminal.note(f"Using {_PROFILE}")
        return load_profile(_PROFILE)
    if Path(PLAN).exists():
        terminal.note(f"Using the profile in {PLAN}")
        return load_plan(Path(PLAN)).scene.profile
    terminal.note("Using vitl's own DBC; --vehicle names a profile")
    return load_profile("suv")


def _show_readings(result: BusCheck, width: int) -> None:
    """Every report, and the demands where someone sends them."""
    spans = ("Least", "Most") if width >= _WIDE else ()
    for side in ("report", "demand"):
        readings = [reading for reading in result.readings if reading.role.startswith(side)]
        if side == "report" or any(reading.message.frames for reading in readings):
            headings = (side.title(), "Signal", "Value", *spans, "Hz", "Counter", "Checksum")
            terminal.table(headings, [_row(reading, bool(spans)) for reading in readings], left=2)
            terminal.say()


def _row(reading: Reading, with_span: bool) -> tuple[str, ...]:
    key, signal = reading.role.partition(".")[2], reading.signal.partition(".")[2]
    value = "-" if reading.value is None else f"{_cell(reading.value)} {reading.unit}".strip()
    span = map(_cell, (reading.least, reading.most) if with_span else ())
    rate = "-" if reading.message.rate is None else f"{reading.message.rate:.1f}"
    return key, signal, value, *span, rate, *_guards(reading.message)


def _cell(value: float | bool | str | None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.3f}" if isinstance(value, float) else value or "-"


def _guards(health: MessageHealth) -> tuple[str, str]:
    def verdict(present: bool, **counts: int) -> str:
        faults = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
        return faults or ("none" if not present else "-" if health.age is None else "ok")

    return (
        verdict(health.has_counter, stuck=health.repeats, skips=health.skips),
        verdict(health.has_checksum, bad=health.corrupt),
    )
