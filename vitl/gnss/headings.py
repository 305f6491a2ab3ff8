"""The five sentences that carry a true heading, and the look-alikes that do not."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from vitl.gnss.sentences import Scanner, number
from vitl.model.limits import MAX_DEVICE_LINE

# Our assumptions for a baseline between the antennas whose ambiguities are not fixed.
FLOAT_SIGMA_DEG = 2.0
CODE_SIGMA_DEG = 20.0
SAME_TIME = 0.005  # s: sentences round their time to two or three decimals
MAX_AGE = 0.105  # s from a fix to the nearest heading: one epoch at 10 Hz
MAX_SPACING = 0.25  # s between two headings that a straight line may join
MAX_VETOES = 20  # HDT sentences that one THS speaks for


class Heading(NamedTuple):
    source: str
    clock: str  # the time field; empty in HDT and THS, which have none
    written: bool  # the heading field is not empty
    degrees: float | None  # clockwise from true north; None where it is empty or flagged as not measured
    sigma_deg: float | None = None


def parse_heading(fields: list[str]) -> Heading | None:
    """The heading in a sentence's fields, the address first, or None if it is no heading sentence."""
    address, kind = fields[0], fields[0][2:]
    if kind == "HDT" and len(fields) == 3:
        return _heading("HDT", "", fields[1], True)
    if kind == "THS" and len(fields) == 3:
        return _heading("THS", "", fields[1], fields[2] in ("A", "D"))
    if kind == "HPR" and len(fields) > 5:
        sigma = {"4": None, "5": FLOAT_SIGMA_DEG}.get(fields[5], CODE_SIGMA_DEG)
        return _heading("HPR", fields[1], fields[2], fields[5] in ("1", "2", "4", "5"), sigma)
    if address == "PASHR" and len(fields) > 9 and not fields[1][:1].isalpha():
        return _heading("PASHR", fields[1], fields[2], fields[10:11] != ["0"], number(fields[9]))
    if address == "PTNL" and len(fields) > 10 and fields[1] == "AVR":
        sigma = {"3": None, "2": FLOAT_SIGMA_DEG}.get(fields[10], CODE_SIGMA_DEG)
        return _heading("PTNL,AVR", fields[2], fields[3], fields[10] in ("1", "2", "3", "4"), sigma)
    return None


def _heading(source: str, clock: str, field: str, measured: bool, sigma: float | None = None) -> Heading:
    degrees = number(field) if measured else None
    degrees = None if degrees is None or abs(degrees) > 360 else degrees % 360
    return Heading(source, clock, bool(field), degrees, sigma)


def heading_at(time: float, timed: Iterable[tuple[float, Heading]]) -> Heading | None:
    """The heading at a fix's time, on the line through the two nearest that carry a time of their own."""
    (when, nearest), *others = sorted(timed, key=lambda entry: abs(entry[0] - time))
    if nearest.degrees is None or abs(when - time) > MAX_AGE:
        return None
    if abs(when - time) <= SAME_TIME:
        return nearest
    for then, other in others:
        if other.degrees is not None and SAME_TIME < abs(then - when) <= MAX_SPACING:
            turn = (other.degrees - nearest.degrees + 180) % 360 - 180
            return nearest._replace(degrees=(nearest.degrees + turn * (time - when) / (then - when)) % 360)
    return nearest if abs(when - time) <= MAX_AGE / 2 else None


class UntimedHeadings:
    """HDT and THS carry no time, so each waits here until its epoch is known.

    Between two sentences of one epoch, a heading belongs to it. Between two epochs it belongs to the
    earlier, unless the receiver was seen to begin a burst with one: then they `lead`.
    """

    def __init__(self) -> None:
        self.lead = False
        self.after_pause = True  # nothing has come since the line fell silent
        self.waiting: list[Heading] = []  # the first and the last since a sentence with a time
        self._began_burst = False
        self._vetoes = 0

    def add(self, heading: Heading) -> None:
        """THS says whether the heading was measured, and so overrules the HDT beside it."""
        if not self.waiting:
            self._began_burst = self.after_pause
        self.after_pause = False
        if heading.source == "THS":
            self._vetoes = MAX_VETOES if heading.written and heading.degrees is None else 0
            self.waiting = [other for other in self.waiting if other.source == "THS"]
        elif self._vetoes:
            self._vetoes -= 1
            heading = heading._replace(degrees=None)
        self.waiting[1:] = [heading]

    def pause(self) -> None:
        if self.waiting:
            self.lead = self._began_burst = False
        self.after_pause = True

    def next_epoch_begins(self) -> None:
        self.lead |= bool(self.waiting) and self._began_burst

    def take(self) -> Heading:
        """Of those that wait, the nearest to the GGA."""
        heading = self.waiting[-1 if self.lead else 0]
        self.waiting = []
        return heading


def log_shows_headings_lead(path: Path) -> bool:
    """For a log that begins within a burst: whether, by its last burst, HDT or THS come before GGA."""
    head, tail = Scanner(), b""
    with suppress(OSError), path.open("rb") as file:
        head.feed(file.read(MAX_DEVICE_LINE))
        file.seek(max(path.stat().st_size - 2 * MAX_DEVICE_LINE, 0))
        tail = file.read()
    if not head.began_mid_line or not tail.endswith((b"\r", b"\n")):
        return False
    letters = {"GGA,": "G", "HDT,": "H", "THS,": "H"}
    order = "".join(letters.get(sentence[2:6], "") for sentence in Scanner().feed(tail))
    return re.search("(H+G){3}$", order) is not None
