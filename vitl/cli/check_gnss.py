"""The receiver's and the caster's half of `vitl check`."""

from typing import TYPE_CHECKING

from vitl.cli import terminal
from vitl.cli.gnss_options import caster_from

if TYPE_CHECKING:
    from vitl.gnss.check import CasterHealth, GnssCheck
    from vitl.gnss.health import ReceiverHealth

MOUNTS_SHOWN = 15


def check_gnss(gnss: str | None, ntrip: str | None, seconds: float) -> "GnssCheck":
    """Asks for the caster's password where it must. Raises BadInput."""
    from vitl.gnss.check import check

    return check(gnss, caster_from(ntrip, gnss, alone=True), seconds)


def show_gnss(result: "GnssCheck") -> None:
    rows = _receiver_rows(result.receiver) if result.receiver else []
    rows += _caster_rows(result.caster) if result.caster else []
    terminal.table(("Ground truth", ""), rows, left=2)
    if result.caster and (mounts := result.caster.status.mounts):
        terminal.say()
        terminal.table(
            ("Mount point", "Place", "Format", "Needs GGA", "Distance (km)"),
            [
                (m.name, m.place, m.format, "yes" if m.needs_gga else "no", _number(m.distance_km, ".0f"))
                for m in mounts[:MOUNTS_SHOWN]
            ],
            left=4,
        )
        if len(mounts) > MOUNTS_SHOWN:
            terminal.say(f"and {len(mounts) - MOUNTS_SHOWN} more, which --json lists")
    warn_gnss(result)


def warn_gnss(result: "GnssCheck") -> None:
    for warning in result.receiver.warnings if result.receiver else ():
        terminal.warn(warning)
    for problem in result.problems:
        terminal.error(problem)


def _receiver_rows(health: "ReceiverHealth") -> list[tuple[str, str]]:
    from vitl.gnss.health import utc
    from vitl.gnss.quality import quality_name

    scanner, last = health.counts.scanner, health.last
    rows = [("Receiver", health.source), ("Fix quality", quality_name(health.quality or 0))]
    if last:
        rows += [
            ("Last position", f"{last.lat:.8f}, {last.lon:.8f} at {utc(last)} UTC"),
            ("Satellites", _number(last.satellites, "d")),
            ("Correction age (s)", _number(last.age, ".1f")),
            ("Rate (Hz)", _number(health.rate, "g")),
            ("Heading source", health.heading_source or "none"),
            (
                "Scatter at rest (cm)",
                "not at rest" if health.scatter is None else f"{health.scatter * 100:.1f}",
            ),
            ("Decimals of a minute", str(last.decimals)),
        ]
    lost = f"{scanner.bad_checksums} damaged, {scanner.non_ascii} bytes not ASCII"
    return [*rows, ("Sentences", f"{scanner.sentences} good, {lost}")]


def _caster_rows(health: "CasterHealth") -> list[tuple[str, str]]:
    status = health.status
    return [
        ("Caster", health.address),
        ("Corrections", f"{status.state}: {status.frames} frames, {status.frame_bytes} bytes"),
        ("Positions uploaded", str(status.gga_sent)),
    ]


def _number(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)
