"""The messages that one end reads. Only a frame that passes every check reaches the values."""

import math
from collections import defaultdict
from typing import NamedTuple, cast

from vitl.bus.frames import Frame
from vitl.bus.layout import Layout
from vitl.bus.ports import Raw

# A bad frame scores 1 and a good one takes a little off, so that a stream is refused after three bad
# frames in a row, or when more than one in five is bad.
BAD_LIMIT = 3.0
FORGIVEN = 0.25
# A counter that skips scores 1, and one that steps takes 1 off, as in opendbc. Lost frames stay under it.
SKIP_LIMIT = 5


class MessageHealth(NamedTuple):
    name: str
    id: int
    period: float  # s, as the profile expects
    frames: int
    rate: float | None  # Hz, from the first frame to the last
    age: float | None  # s since it was last valid
    has_counter: bool
    has_checksum: bool
    repeats: int  # frames whose counter stood still
    skips: int  # frames whose counter jumped, as after a lost frame
    corrupt: int  # frames with a wrong checksum, length or value
    problem: str | None


class Watch:
    """One message's stream."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.valid_at = -math.inf  # when each of its pages was last valid, at the earliest
        self.changed_at = -math.inf
        self.problem: str | None = None  # latched
        self._page_times = [-math.inf] * len(layout.pages)
        self._data = b""
        self._counter: int | None = None
        self._first = self._last = 0.0
        self._frames = self._repeats = self._skips = self._corrupt = self._skip_score = 0
        self._bad_score = 0.0

    def take(self, frame: Frame, now: float) -> Raw | None:
        """The frame's values, if it is valid."""
        layout = self.layout
        self._first, self._last = self._first if self._frames else now, now
        self._frames += 1
        data = frame.data[: layout.length] if frame.channel else frame.data  # static slots are padded
        if len(data) != layout.length:
            return self._refuse(f"it has {len(data)} bytes where the DBC has {layout.length}")
        number, raw = self._decode(data)
        counter = int(raw.get(layout.counter.name, 0)) if layout.counter else 0
        if layout.rule and data[layout.checksum_at] != layout.checksum(data, counter):
            return self._refuse("its checksum is wrong")
        if layout.counter and layout.counter.name in raw and not self._steps(counter):
            return None
        if number is None:
            return None
        for field in layout.pages[number].measures:
            if not field.is_measure(raw[field.name]):
                return self._refuse(f"{field.signal.name} is out of its range or says that it has no value")
        self._bad_score = max(self._bad_score - FORGIVEN, 0.0)
        self._page_times[number] = now
        self.valid_at = min(self._page_times)
        if data != self._data:
            self._data, self.changed_at = data, now
        return raw

    def health(self, now: float) -> MessageHealth:
        layout, heard = self.layout, self.valid_at > -math.inf
        return MessageHealth(
            layout.name,
            layout.blank.id,
            layout.period,
            self._frames,
            (self._frames - 1) / (self._last - self._first) if self._last > self._first else None,
            now - self.valid_at if heard else None,
            layout.counter is not None,
            layout.rule is not None,
            self._repeats,
            self._skips,
            self._corrupt,
            self.problem,
        )

    def latch(self, kind: str, why: str) -> None:
        self.problem = self.problem or f"{self.layout.name} is {kind}: {why}"

    def _decode(self, data: bytes) -> tuple[int | None, Raw]:
        """The number of the page that the frame carries, if it is a mapped one, and its values."""
        for number, page in enumerate(self.layout.pages):
            raw = cast(Raw, page.codec.decode_simple(data, decode_choices=False, scaling=False))
            if page.selection.items() <= raw.items():
                return number, raw
        return None, raw

    def _steps(self, counter: int) -> bool:
        last, self._counter = self._counter, counter
        if counter == last:
            if not self.layout.resent:  # otherwise it shows as stale
                self._repeats += 1
                self._score("frozen", "its counter stands still")
            return False
        if last is None or counter == (last + 1) % self.layout.counts:
            self._skip_score = max(self._skip_score - 1, 0)
        else:
            self._skips += 1
            self._skip_score += 1
            if self._skip_score >= SKIP_LIMIT:
                self.latch("corrupt", "its counter keeps jumping")
        return True

    def _refuse(self, why: str) -> Raw | None:
        self._corrupt += 1
        self._score("corrupt", why)
        return None

    def _score(self, kind: str, why: str) -> None:
        self._bad_score += 1
        if self._bad_score >= BAD_LIMIT:
            self.latch(kind, why)


class Inbox:
    def __init__(self, layouts: list[Layout]) -> None:
        self.watches = [Watch(layout) for layout in layouts]
        self.raw: Raw = {}
        self.by_id: dict[int, list[Watch]] = defaultdict(list)
        for watch in self.watches:
            self.by_id[watch.layout.blank.id].append(watch)

    def feed(self, frame: Frame, now: float) -> bool:
        """Whether the frame brought new values."""
        for watch in self.by_id.get(frame.id, ()):
            if watch.layout.carries(frame) and (raw := watch.take(frame, now)):
                self.raw.update(raw)
                return True
        return False

    @property
    def complete(self) -> bool:
        """Whether every message has come."""
        return all(watch.valid_at > -math.inf for watch in self.watches)
