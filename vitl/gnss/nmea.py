"""Fixes from NMEA: each GGA, joined with the RMC, GST and heading of its own epoch."""

import calendar
import math
import re
from collections import Counter, deque
from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import pynmea2

from vitl.gnss.headings import (
    SAME_TIME,
    Heading,
    UntimedHeadings,
    heading_at,
    log_shows_headings_lead,
    parse_heading,
)
from vitl.gnss.quality import MEASURED, NO_FIX
from vitl.gnss.sentences import DAY, NUMBER_BOUND, Scanner, file_chunks, number, seconds

MAX_SIGMA_AGE = 2.0  # s: many receivers send GST once a second, whatever the rate of GGA
MAX_LATENESS = 2.0  # s by which an RMC or GST may follow a newer GGA; more is a jump of the clock
TIMED_HEADINGS_KEPT = 16
GST_KEPT = 256  # parsed: a receiver states the same few errors over and over
UNEVEN_HABIT, UNEVEN_SHARE = 3, 0.05  # so many GGA, and such a share, with uneven decimals are no damage
SIMULATED_MARK = "vitl simulated receiver"  # in a TXT sentence
METRES_PER_MINUTE = 1852.0  # of latitude
MIN_DECIMALS = 6  # of a minute, for a centimetre: the sixth is 1.9 mm

# The fields of a parsed GGA are taken by their place: by name, they would cost more than the parsing.
_LAT, _LON, _QUALITY, _SATELLITES, _ALTITUDE, _GEOID, _AGE = (
    pynmea2.GGA.name_to_idx[name]
    for name in ("lat", "lon", "gps_qual", "num_sats", "altitude", "geo_sep", "age_gps_data")
)
# pynmea2 reads an empty position as 0, and one damaged line in 256 has a right checksum.
_WHOLE_GGA = re.compile(
    r"\w{5},[\d.]{6,},\d\d[0-5]\d\.(\d+),[NS],\d{3}[0-5]\d\.(\d+),[EW],[1-9],\d{0,3},[\d.]*"
    r",[-+\d.]*,M?,[-+\d.]*,M?(?:,[\d.]*(?:,\w*){0,2})?"
)


class Fix(NamedTuple):
    """One epoch of the position antenna. With quality 0 there is no fix, and the position is NaN."""

    time: float  # UTC seconds from the midnight before the stream began: it runs on past 86,400
    lat: float
    lon: float
    height: float  # m above the ellipsoid; NaN where the receiver gives none
    quality: int  # as in GGA; see gnss.quality
    satellites: int | None = None
    age: float | None = None  # s, of the corrections
    sigma: float | None = None  # m along one horizontal axis, as GST states it
    heading_deg: float | None = None  # the receiver's, clockwise from north, with its mounting angle
    heading_source: str | None = None
    heading_sigma_deg: float | None = None  # where it is stated, or known to be poor
    decimals: int = 7  # of the latitude's minutes
    midnight: float | None = None  # the Unix time at which `time` was 0, once an RMC has given the date
    simulated: bool = False  # the stream has said that it comes from vitl's simulated receiver

    @property
    def measured(self) -> bool:
        """Whether satellites gave this position."""
        return self.quality in MEASURED

    @property
    def resolution(self) -> float:
        """Metres in the last digit of the latitude."""
        return METRES_PER_MINUTE * 10.0**-self.decimals


class _Epoch:
    """What has come for one time of the receiver's clock."""

    __slots__ = ("clock", "gga", "given", "parts", "time", "untimed")

    def __init__(self, clock: str | None, time: float | None) -> None:
        self.clock, self.time = clock, time
        self.gga: str | None = None
        self.untimed: Heading | None = None
        self.parts: set[str] = set()  # the kinds of sentence that it has had
        self.given = False  # its fix has been handed out


class NmeaReader:
    """Turns a receiver's bytes, in pieces of any size, into fixes. No input makes it raise.

    A fix is handed out as soon as its epoch has every kind of sentence that the receiver sends, and at
    the latest when the next epoch begins.
    """

    def __init__(self) -> None:
        self.scanner = Scanner()
        self.untimed = UntimedHeadings()
        self.gga_by_quality: Counter[str] = Counter()  # by the field as it is written
        self.headings: Counter[str] = Counter()  # sentences, by source
        self.headings_with_value: Counter[str] = Counter()
        self.first_heading_deg: float | None = None
        self.gst = 0
        self.simulated = False
        self.newest_gga: str | None = None  # between `$` and `*`, while there is a measured fix
        self._epoch = _Epoch(None, None)
        self._ready: list[Fix] = []
        self._expected: set[str] | None = None  # unknown until one epoch has passed
        self._sigma: tuple[float, float] | None = None  # time, metres
        self._date: str | None = None  # as RMC writes it, between its commas
        self._midnight: float | None = None
        self._timed: deque[tuple[float, Heading]] = deque(maxlen=TIMED_HEADINGS_KEPT)
        self._uneven = 0

    @property
    def time(self) -> float | None:
        """The time of the newest epoch that has begun."""
        return self._epoch.time

    def feed(self, data: bytes) -> list[Fix]:
        """The fixes that these bytes complete."""
        sentences = self.scanner.feed(data)
        if self.scanner.began_mid_line and self.scanner.sentences == len(sentences):
            self.untimed.after_pause = False
        for sentence in sentences:
            kind = sentence[2:6]
            if kind == "GGA,":
                self._take_gga(sentence)
            elif kind == "RMC,":
                self._take_rmc(sentence)
            elif kind == "GST,":
                self._take_gst(sentence)
            elif heading := parse_heading(sentence.split(",")):
                self._take_heading(heading)
            elif kind == "TXT,":
                self.simulated |= sentence.endswith(SIMULATED_MARK)
        if self._is_complete():
            return self.flush()
        ready, self._ready = self._ready, []
        return ready

    def flush(self) -> list[Fix]:
        """The fix that still waits for more sentences, at the end of a stream."""
        if self._epoch.gga and not self.untimed.lead:
            self._settle_heading()
        self._give()
        ready, self._ready = self._ready, []
        return ready

    def pause(self) -> None:
        """Say that the line has fallen silent between two bursts, which shows where a heading belongs."""
        self.untimed.pause()

    def _take_gga(self, sentence: str) -> None:
        fields = sentence.split(",", 7)
        if len(fields) > 6 and len(fields[6]) == 1:
            self.gga_by_quality[fields[6]] += 1
        if self._enter(fields[1], "GGA") and not self._epoch.gga:
            self._epoch.gga = sentence

    def _take_rmc(self, sentence: str) -> None:
        if not self._enter(sentence.split(",", 2)[1], "RMC") or (self._date and self._date in sentence):
            return
        rmc, time = _parse(sentence), self._epoch.time
        if rmc.status == "A" and time is not None and isinstance(day := rmc.datestamp, date):
            self._date = f",{day:%d%m%y},"
            self._midnight = calendar.timegm(day.timetuple()) - time // DAY * DAY

    def _take_gst(self, sentence: str) -> None:
        self.gst += 1
        clock, _, errors = sentence[6:].partition(",")
        self._enter(clock, "GST")
        if (sigma := _stated_sigma(errors)) is not None and self._epoch.time is not None:
            self._sigma = self._epoch.time, sigma

    def _take_heading(self, heading: Heading) -> None:
        self.headings[heading.source] += 1
        if heading.written:
            self.headings_with_value[heading.source] += 1
        if self.first_heading_deg is None:
            self.first_heading_deg = heading.degrees
        if heading.source in ("HDT", "THS"):
            self.untimed.add(heading)
        elif (time := seconds(heading.clock, self._epoch.time)) is not None:
            self._timed.append((time, heading))

    def _enter(self, clock: str, kind: str) -> bool:
        """Move on to the epoch of a sentence. False if the sentence has none, or comes too late for it."""
        epoch = self._epoch
        if clock != epoch.clock:
            if (time := seconds(clock, epoch.time)) is None and kind != "GGA":
                return False
            step = math.inf if time is None or epoch.time is None else time - epoch.time
            if kind != "GGA" and -MAX_LATENESS < step < -SAME_TIME:
                return False
            if abs(step) > SAME_TIME:
                self._begin(_Epoch(None, epoch.time) if time is None else _Epoch(clock, time))
        if self.untimed.waiting:  # still, so within one epoch
            self.untimed.lead = epoch.gga is None
            self._settle_heading()
        self._epoch.parts.add(kind)
        self.untimed.after_pause = False
        return True

    def _begin(self, epoch: _Epoch) -> None:
        self.untimed.next_epoch_begins()
        if not self.untimed.lead:
            self._settle_heading()
        self._give()
        if self._epoch.gga:
            self._expected = self._epoch.parts.union(self._expected or ())
        self._epoch = epoch
        self._settle_heading()

    def _settle_heading(self) -> None:
        if self.untimed.waiting:
            heading = self.untimed.take()
            self._epoch.untimed = self._epoch.untimed or heading
            self._epoch.parts.add("heading")

    def _is_complete(self) -> bool:
        epoch = self._epoch
        if self._expected is None or epoch.given or not epoch.gga or epoch.time is None:
            return False
        if self._timed and self._timed[-1][0] < epoch.time - SAME_TIME:
            return False
        missing = self._expected - epoch.parts
        return not missing or (
            missing == {"heading"} and bool(self.untimed.waiting) and not self.untimed.lead
        )

    def _give(self) -> None:
        epoch = self._epoch
        if epoch.gga and not epoch.given and epoch.time is not None:
            epoch.given = True
            fix = self._fix(epoch, epoch.gga, epoch.time)
            self.newest_gga = epoch.gga if fix and fix.measured else None
            if fix:
                self._ready.append(fix)

    def _fix(self, epoch: _Epoch, sentence: str, time: float) -> Fix | None:
        """None where the GGA is damaged."""
        fields = _parse(sentence).data
        whole = _WHOLE_GGA.fullmatch(sentence) if epoch.clock else None
        if not whole:
            lost = fields[_QUALITY : _QUALITY + 1] in (["0"], [""]) or fields[_LAT : _LAT + 1] == [""]
            nowhere = Fix(time, math.nan, math.nan, math.nan, NO_FIX)
            return nowhere._replace(midnight=self._midnight, simulated=self.simulated) if lost else None
        lat = pynmea2.dm_to_sd(fields[_LAT]) * (-1 if fields[_LAT + 1] == "S" else 1)
        lon = pynmea2.dm_to_sd(fields[_LON]) * (-1 if fields[_LON + 1] == "W" else 1)
        altitude, satellites = number(fields[_ALTITUDE]), fields[_SATELLITES]
        if abs(lat) > 90 or abs(lon) > 180 or lat == lon == 0 or self._lost_digits(whole[1], whole[2]):
            return None
        heading = (heading_at(time, self._timed) if self._timed else None) or epoch.untimed
        if heading and heading.degrees is None:
            heading = None
        return Fix(
            time,
            lat,
            lon,
            math.nan if altitude is None else altitude + (number(fields[_GEOID]) or 0.0),
            int(fields[_QUALITY]),
            int(satellites) if satellites else None,
            number(fields[_AGE]) if len(fields) > _AGE else None,
            self._sigma[1] if self._sigma and abs(time - self._sigma[0]) <= MAX_SIGMA_AGE else None,
            heading.degrees if heading else None,
            heading.source if heading else None,
            heading.sigma_deg if heading else None,
            len(whole[1]),
            self._midnight,
            self.simulated,
        )

    def _lost_digits(self, lat_decimals: str, lon_decimals: str) -> bool:
        """The checksum misses two equal digits that drop out. Uneven decimals are seldom a habit."""
        if len(lat_decimals) == len(lon_decimals):
            return False
        self._uneven += 1
        return self._uneven < max(UNEVEN_HABIT, UNEVEN_SHARE * self.gga_by_quality.total())


def _parse(sentence: str) -> Any:
    """A GGA, RMC or GST whose checksum is known to be right. To pynmea2, a talker in P is a maker."""
    return pynmea2.parse("GN" + sentence[2:])


@lru_cache(GST_KEPT)
def _stated_sigma(errors: str) -> float | None:
    """Metres along one horizontal axis, from the fields of a GST after its time."""
    gst = _parse(f"GNGST,,{errors}")
    north, east = gst.std_dev_latitude, gst.std_dev_longitude
    if not (isinstance(north, float) and isinstance(east, float)):
        return None
    sigma = math.hypot(north, east) / math.sqrt(2)
    return sigma if sigma < NUMBER_BOUND else None


def stream_fixes(path: Path, reader: NmeaReader) -> Iterator[Fix]:
    """A log's fixes one by one, in flat memory; `reader` keeps the counts. Raises BadInput."""
    reader.untimed.lead = path.is_file() and log_shows_headings_lead(path)
    for chunk in file_chunks(path):
        yield from reader.feed(chunk)
    yield from reader.flush()


def read_fixes(path: Path) -> list[Fix]:
    """Every epoch of a log, those with no fix too. Raises BadInput."""
    return list(stream_fixes(path, NmeaReader()))
