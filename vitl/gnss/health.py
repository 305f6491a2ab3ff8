"""Is a receiver good for a centimetre, and if not, why not?"""

from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from statistics import median
from typing import Any

from vitl.gnss.geodesy import SiteFrame
from vitl.gnss.nmea import MIN_DECIMALS, Fix, NmeaReader
from vitl.gnss.quality import FIXED, FLOAT, quality_name
from vitl.gnss.receiver import why_no_fix
from vitl.gnss.sentences import DAY
from vitl.gnss.standstill import NoGroundTruth, average_position, is_sharp
from vitl.model.limits import MAX_DEVICE_LINE
from vitl.model.run import REST_TIME

RECENT_FIXES = 200  # that are judged; a long log is only counted
SCATTER_WINDOWS = (10.0, REST_TIME)  # s: the longest at rest is taken
MIN_RATE = 4.5  # Hz: 5 Hz gives 15 fixes in a rest
MIN_SATELLITES = 8  # with fewer, an RTK fix is easily lost or wrong
MAX_AGE = 10.0  # s, of the corrections
MAX_SCATTER = 0.02  # m along one axis
MAX_DAMAGED_SHARE = 0.01  # of the sentences


@dataclass(frozen=True)
class ReceiverHealth:
    """`problem` says why there is no position now. `warnings` name what would spoil a centimetre."""

    source: str
    counts: NmeaReader
    first: Fix | None  # with a position
    last: Fix | None
    quality: int | None  # of the newest epoch
    rate: float | None  # Hz
    heading_source: str | None
    scatter: float | None  # m along one axis; None while the antenna moves
    problem: str | None
    warnings: tuple[str, ...]

    def as_json(self) -> dict[str, Any]:
        counts, scanner, last = self.counts, self.counts.scanner, self.last
        return {
            "source": self.source,
            "simulated": counts.simulated,
            "quality": None if self.quality is None else quality_name(self.quality),
            "satellites": last and last.satellites,
            "correction_age": last and last.age,
            "rate_hz": self.rate,
            "heading_source": self.heading_source,
            "scatter": self.scatter,
            "decimals": last and last.decimals,
            "gga_by_quality": dict(sorted(counts.gga_by_quality.items())),
            "first_fix": _fix_json(self.first),
            "last_fix": _fix_json(last),
            "heading": dict(counts.headings),
            "heading_with_value": dict(counts.headings_with_value),
            "first_heading_deg": counts.first_heading_deg,
            "gst": counts.gst,
            "valid_sentences": scanner.sentences,
            "bad_checksums": scanner.bad_checksums,
            "non_ascii_bytes": scanner.non_ascii,
            "overlong_lines": scanner.overlong,
            "problem": self.problem,
            "warnings": list(self.warnings),
        }


def assess(
    source: str, fixes: Iterable[Fix], reader: NmeaReader, problem: str | None = None
) -> ReceiverHealth:
    """Judge the newest of the `fixes` that `reader` made."""
    first = last = None
    newest: deque[Fix] = deque(maxlen=RECENT_FIXES)
    for fix in fixes:
        newest.append(fix)
        if fix.quality:
            first, last = first or fix, fix
    recent = [fix for fix in newest if fix.measured]
    steps = [b.time - a.time for a, b in pairwise(newest) if b.time > a.time]
    rate = round(1 / median(steps), 1) if steps else None
    scatter = _scatter_at_rest(recent) if recent else None
    with_heading = [fix for fix in recent if fix.heading_deg is not None]
    warnings = _line_warnings(reader)
    if recent:
        warnings += precision_warnings(recent) + _heading_warnings(recent, with_heading)
        warnings += _steadiness_warnings(list(newest), rate, scatter)
    else:
        problem = problem or why_no_fix(reader)
    return ReceiverHealth(
        source,
        reader,
        first,
        last,
        newest[-1].quality if newest else None,
        rate,
        with_heading[-1].heading_source if with_heading else None,
        scatter,
        problem and f"{source}: {problem}",
        tuple(warnings),
    )


def _scatter_at_rest(fixes: Sequence[Fix]) -> float | None:
    end = fixes[-1]
    for window in SCATTER_WINDOWS:
        with suppress(NoGroundTruth):
            rest = [fix for fix in fixes if abs(end.time - fix.time) <= window]
            return average_position(rest, SiteFrame.at(end)).scatter
    return None


def precision_warnings(fixes: Sequence[Fix]) -> list[str]:
    """What keeps the newest of these positions from being good to a centimetre."""
    last, warnings = fixes[-1], []
    if last.simulated:
        warnings.append("this is vitl's simulated receiver: it measures nothing real.")
    if last.quality == FLOAT:
        warnings.append("the fix is RTK float, which can be decimetres off. Wait for RTK fixed.")
    elif last.quality != FIXED:
        warnings.append(
            f"the fix is {quality_name(last.quality)}, which can be metres off. "
            "A centimetre needs RTK fixed: give the receiver corrections with --ntrip."
        )
    # Some receivers leave out trailing zeros.
    if (finest := max(fixes, key=lambda fix: fix.decimals)).decimals < MIN_DECIMALS:
        warnings.append(
            f"positions have only {finest.decimals} decimals of a minute, in steps of "
            f"{finest.resolution * 100:.1f} cm. Switch on high-precision NMEA, for {MIN_DECIMALS} or more."
        )
    if last.age is not None and last.age > MAX_AGE:
        warnings.append(
            f"the corrections are {last.age:.0f} s old. Check the link to the base or the caster."
        )
    if last.satellites is not None and last.satellites < MIN_SATELLITES:
        warnings.append(f"only {last.satellites} satellites are used. Move away from walls and trees.")
    return warnings


def _heading_warnings(fixes: Sequence[Fix], with_heading: Sequence[Fix]) -> list[str]:
    if not with_heading:
        return [
            "no heading: it will be estimated from the track and odometry, and cannot be checked at the "
            "start. With two antennas, switch on HDT, THS, PASHR, PTNL,AVR or HPR."
        ]
    if not is_sharp(with_heading[-1]):
        return ["the heading is not fixed, and can be degrees off. Give both antennas a view of the sky."]
    if fixes[-1].time - with_heading[-1].time > REST_TIME:
        return ["the heading was lost. Give both antennas a view of the sky."]
    return []


def _steadiness_warnings(epochs: Sequence[Fix], rate: float | None, scatter: float | None) -> list[str]:
    warnings = []
    if not epochs[-1].measured:
        warnings.append(f"the fix was lost: the last epoch reports {quality_name(epochs[-1].quality)}.")
    if drops := sum(a.quality == FIXED != b.quality for a, b in pairwise(epochs)):
        warnings.append(f"RTK fixed was lost {drops} times in the last {len(epochs)} epochs.")
    if rate is not None and rate < MIN_RATE:
        warnings.append(f"a rate of {rate:g} Hz leaves few fixes to average in a rest. Set 10 Hz.")
    if scatter is not None and scatter > MAX_SCATTER:
        warnings.append(
            f"the position scatters by {scatter * 100:.1f} cm at rest; RTK fixed gives about 1 cm."
        )
    return warnings


def _line_warnings(reader: NmeaReader) -> list[str]:
    scanner, warnings = reader.scanner, []
    if scanner.sentences and scanner.bad_checksums > MAX_DAMAGED_SHARE * scanner.sentences:
        warnings.append(
            f"{scanner.bad_checksums} sentences have a wrong checksum. Check the cable and the baud rate."
        )
    if scanner.sentences and scanner.overlong:
        warnings.append(f"{scanner.overlong} lines past the limit of {MAX_DEVICE_LINE} bytes were skipped.")
    return warnings


def utc(fix: Fix) -> str:
    """The fix's time of day, as hh:mm:ss.sss."""
    minutes, milliseconds = divmod(round(fix.time * 1000) % (DAY * 1000), 60_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"


def _fix_json(fix: Fix | None) -> dict[str, Any] | None:
    if fix is None:
        return None
    return {"lat": round(fix.lat, 10), "lon": round(fix.lon, 10), "utc": utc(fix), "quality": fix.quality}
