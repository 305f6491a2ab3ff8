"""The messages that one end sends: when each is due, and its counter."""

import math
from collections.abc import Container

from vitl.bus.frames import Frame
from vitl.bus.layout import Layout
from vitl.bus.ports import Raw
from vitl.model.car import PERIOD

EARLY = PERIOD / 4  # s by which a message may go before its time, since ticks jitter


class Outbox:
    def __init__(self, layouts: list[Layout]) -> None:
        self._layouts = layouts
        self._due = [-math.inf] * len(layouts)
        self._counters = [0] * len(layouts)
        self.muted: Container[str] = ()  # the names of messages that are not sent for now

    def frames(self, raw: Raw, now: float, up_to_period: float = 0.0, corrupt: bool = False) -> list[Frame]:
        """The messages that are due, and all whose period is at most `up_to_period`."""
        frames = []
        for i, layout in enumerate(self._layouts):
            if layout.name in self.muted or (layout.period > up_to_period and now < self._due[i] - EARLY):
                continue
            on_time = abs(now - self._due[i]) < min(layout.period, PERIOD)
            self._due[i] = (self._due[i] if on_time else now) + layout.period
            for page in layout.pages:
                frames.append(layout.frame(page, raw, self._counters[i], now, corrupt))
                self._counters[i] = (self._counters[i] + 1) % layout.counts
        return frames
