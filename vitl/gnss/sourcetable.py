"""A caster's list of its streams."""

import math
from typing import NamedTuple

from vitl.gnss.geodesy import great_circle
from vitl.gnss.sentences import number
from vitl.model.text import printable

MAX_TABLE_BYTES = 4_000_000  # some 25,000 streams; the rest is not read
MAX_NAME = 100  # characters of a field that are kept


class Mount(NamedTuple):
    name: str
    place: str
    format: str
    distance_km: float | None  # from the receiver, where both positions are known
    needs_gga: bool


def parse_table(table: bytes, position: tuple[float, float] | None) -> list[Mount]:
    """The streams, nearest to `position` (latitude, longitude) first, or else in the caster's order."""
    mounts = []
    for line in table.decode(errors="replace").splitlines():
        kind, *fields = line.split(";")
        if kind == "STR" and fields:
            fields += [""] * (11 - len(fields))
            name, place, data_format = (printable(field[:MAX_NAME]) for field in fields[:3])
            distance = _distance_km(position, number(fields[8]), number(fields[9]))
            mounts.append(Mount(name, place, data_format, distance, fields[10] == "1"))
    return sorted(mounts, key=lambda mount: math.inf if mount.distance_km is None else mount.distance_km)


def _distance_km(position: tuple[float, float] | None, lat: float | None, lon: float | None) -> float | None:
    """Casters write 0, 0 for no position."""
    if position is None or lat is None or lon is None or lat == lon == 0 or abs(lat) > 90:
        return None
    return great_circle(position, (lat, lon)) / 1000
