"""A caster's list of its streams."""

import math
from typing import NamedTuple

from vitl.gnss.sentences import number
from vitl.model.text import printable

MAX_TABLE_BYTES = 4_000_000  # some 25,000 streams; the rest is not read
MAX_NAME = 100  # characters of a field that are kept
EARTH_RADIUS_KM = 6371.0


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
    """Along a great circle: good enough to choose a station. Casters write 0, 0 for no position."""
    if position is None or lat is None or lon is None or lat == lon == 0:
        return None
    here, there, turn = math.radians(position[0]), math.radians(lat), math.radians(lon - position[1])
    cosine = math.sin(here) * math.sin(there) + math.cos(here) * math.cos(there) * math.cos(turn)
    return EARTH_RADIUS_KM * math.acos(max(-1.0, min(cosine, 1.0)))
