"""Listening to a receiver and its caster, as `vitl check --gnss` does."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vitl.gnss.caster import Caster
from vitl.gnss.health import ReceiverHealth, assess
from vitl.gnss.nmea import NmeaReader, stream_fixes
from vitl.gnss.ntrip import DEFAULT_PACE, NtripClient, NtripStatus
from vitl.gnss.ports import parse_source
from vitl.gnss.receiver import POLL_PERIOD, Receiver, collect


@dataclass(frozen=True)
class CasterHealth:
    address: str  # without the login
    status: NtripStatus
    undelivered: int = 0

    @property
    def problem(self) -> str | None:
        if self.status.state != "streaming":
            return self.status.problem or f"{self.address}: no corrections have come."
        if self.undelivered:
            return f"the receiver's port did not take {self.undelivered} frames of corrections."
        return None

    def as_json(self) -> dict[str, Any]:
        status = self.status
        return {
            "caster": self.address,
            "state": status.state,
            "frames": status.frames,
            "bytes": status.frame_bytes,
            "gga_sent": status.gga_sent,
            "mounts": [mount._asdict() for mount in status.mounts],
            "problem": self.problem,
        }


@dataclass(frozen=True)
class GnssCheck:
    receiver: ReceiverHealth | None
    caster: CasterHealth | None

    @property
    def problems(self) -> list[str]:
        return [part.problem for part in (self.receiver, self.caster) if part and part.problem]

    @property
    def ok(self) -> bool:
        """Whether positions and corrections come. Warnings leave it True."""
        return not self.problems

    def as_json(self) -> dict[str, Any]:
        parts = {"gnss": self.receiver, "ntrip": self.caster}
        return {key: part.as_json() for key, part in parts.items() if part}


def check(source: str | None, caster: Caster | None = None, seconds: float = 5.0) -> GnssCheck:
    """Listen to a receiver, a caster or both for `seconds`, or read a whole file. Raises BadInput."""
    if source is None:
        return GnssCheck(None, _check_caster(caster, seconds) if caster else None)
    parsed = parse_source(source)
    if parsed.kind == "file" and not caster:
        reader = NmeaReader()
        return GnssCheck(assess(str(parsed), stream_fixes(Path(parsed.place), reader), reader), None)
    with Receiver(source, ntrip=caster) as receiver:
        fixes = collect(receiver, seconds)
        deadline = time.monotonic() + DEFAULT_PACE.stall
        while (status := receiver.status()).ntrip and _undecided(status.ntrip, deadline):
            fixes += collect(receiver, POLL_PERIOD)
    health = assess(receiver.name, fixes, receiver.reader, status.problem)
    if caster and status.ntrip:
        return GnssCheck(health, CasterHealth(str(caster), status.ntrip, status.undelivered))
    return GnssCheck(health, None)


def _check_caster(caster: Caster, seconds: float) -> CasterHealth:
    client = NtripClient(caster, lambda _: None, lambda: None, DEFAULT_PACE._replace(position_wait=0))
    began = time.monotonic()
    try:
        while _undecided(client.status, began + DEFAULT_PACE.stall) or (
            client.status.state == "streaming" and time.monotonic() < began + seconds
        ):
            time.sleep(POLL_PERIOD)
        return CasterHealth(str(caster), client.status)
    finally:
        client.close()


def _undecided(status: NtripStatus, deadline: float) -> bool:
    """A caster may take longer to answer than the receiver is listened to."""
    return status.state in ("connecting", "connected") and time.monotonic() < deadline
