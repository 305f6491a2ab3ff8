"""A run as signals over time, and the stretches of it that a fit may use."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vitl.model.pose import Floats
from vitl.model.run import RunRecord

Mask = NDArray[np.bool_]

MAX_GAP = 0.25  # s without a report, at which a stretch ends
MIN_SAMPLES = 15  # in a stretch
SETTLING = 1.5  # s after the car last did not obey, in which its actuators still carry unknown commands
FALSE_START = 1.5  # m: a car that was stopped sooner may have rolled against its gear, which wheels hide
MIN_ROLLING = 0.06  # m/s; near their threshold the wheel sensors drop the slower readings


class Series(NamedTuple):
    t: Floats  # s from the first frame of the bus log, never falling
    value: Floats

    def at(self, times: Floats) -> Floats:
        return np.asarray(np.interp(times, self.t, self.value))

    def part(self, which: slice | Mask) -> "Series":
        return Series(self.t[which], self.value[which])


class Demands(NamedTuple):
    """Each holds from its time to the next. Their fields mean what those of `Demand` do."""

    t: Floats
    accel: Floats
    speed: Floats
    steer: Floats


class Fixes(NamedTuple):
    """The antenna's RTK fixes on a plane whose x points east."""

    t: Floats  # s on the bus log's clock
    x: Floats
    y: Floats
    heading: Floats  # NaN where none was measured


@dataclass(frozen=True, eq=False)
class Recording:
    """What one run's logs hold. `lapses` are the times at which the car did not obey its demands."""

    folder: Path
    record: RunRecord
    demands: Demands
    speed: Series  # as reported, negative in reverse
    steer: Series
    heading: Series  # never jumps by a turn; empty where the car reports none
    lapses: Floats
    fixes: Fixes

    @property
    def mode(self) -> str:
        bus = self.record.profile.bus
        return bus.mode if bus else "accel"

    def obeyed(self, times: Floats) -> Mask:
        """Whether the car's actuators followed nothing but the logged demands at these times."""
        lapses = np.concatenate([[-np.inf], self.lapses])
        latest = lapses[np.searchsorted(lapses, times, side="right") - 1]
        return np.asarray((times - latest > SETTLING) & (times <= self.demands.t[-1]))

    @property
    def rolling(self) -> Mask:
        """Whether each speed report is well above what the wheel sensors can miss, and can be believed."""
        speeds = np.abs(self.speed.value)
        if self.record.outcome == "aborted" and integral(speeds, self.speed.t)[-1] < FALSE_START:
            return np.zeros(len(speeds), bool)
        return speeds > max(MIN_ROLLING, 2 * self.record.profile.dynamics.min_wheel_speed)


class Trace(NamedTuple):
    """One stretch of a signal, for the plot: as measured, and as a set of values predicts it."""

    signal: str
    run: int
    t: Floats
    measured: Floats
    predicted: Floats


def stretches(times: Floats, usable: Mask, longest: float) -> Iterator[slice]:
    """Unbroken runs of usable samples, cut into equal pieces of at most `longest` seconds."""
    indices = np.flatnonzero(usable)
    breaks = np.flatnonzero((np.diff(indices) > 1) | (np.diff(times[indices]) > MAX_GAP)) + 1
    for run in np.split(indices, breaks):
        if len(run) >= MIN_SAMPLES:
            for piece in np.array_split(run, max(1, math.ceil((times[run[-1]] - times[run[0]]) / longest))):
                if len(piece) >= MIN_SAMPLES:
                    yield slice(piece[0], piece[-1] + 1)


def travelled(speed: Series) -> Floats:
    """The signed distance up to each report."""
    return integral(speed.value, speed.t)


def integral(values: Floats, over: Floats) -> Floats:
    """The running integral by the trapezoidal rule, from 0."""
    return np.concatenate([[0.0], np.cumsum((values[1:] + values[:-1]) / 2 * np.diff(over))])
