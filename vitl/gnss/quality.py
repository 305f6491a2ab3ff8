"""GGA's fix qualities. Their numbers are no ranking: 4 is better than 5."""

from typing import NamedTuple

NO_FIX, STANDALONE, DGPS, PPS, FIXED, FLOAT = range(6)
SBAS = 9
BEST_SIGMA = 0.002  # m: no receiver is better, whatever it states


class Grade(NamedTuple):
    rank: int  # higher is better
    sigma: float  # m along one axis: our assumption, for a receiver that sends no GST


# The other qualities (dead reckoning, manual, simulated) are positions that no satellite measured.
MEASURED = {
    STANDALONE: Grade(1, 2.0),
    PPS: Grade(1, 2.0),
    SBAS: Grade(2, 0.7),
    DGPS: Grade(2, 0.7),
    FLOAT: Grade(3, 0.3),
    FIXED: Grade(4, 0.01),
}
DEMANDS = {"any": STANDALONE, "dgps": DGPS, "float": FLOAT, "fixed": FIXED}  # a profile's `gnss.quality`
_NAMES = (
    "no fix",
    "standalone",
    "DGPS",
    "PPS",
    "RTK fixed",
    "RTK float",
    "dead reckoning",
    "manual",
    "simulated",
    "SBAS",
)


def quality_name(quality: int) -> str:
    return _NAMES[quality]


def rank(quality: int) -> int:
    """Higher is better; 0 where nothing was measured."""
    return MEASURED[quality].rank if quality in MEASURED else 0


def meets(quality: int, demand: str) -> bool:
    """Whether a GGA quality is at least what a profile asks for."""
    return rank(quality) >= rank(DEMANDS[demand])
