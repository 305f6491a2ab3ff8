"""The wheel scale and the steering offset, from the shape of the track that the car drove.

Each stretch is reckoned from wheel speeds and steering angle and laid onto its fixes. Where it began,
how the headings are zeroed and what is left of the clocks' difference are the stretch's own affair.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from itertools import accumulate

import numpy as np

from vitl.model.pose import Floats
from vitl.model.profile import Dynamics
from vitl.tuning.least_squares import Fit, Unknown, Values, fit
from vitl.tuning.series import Recording, Series, Trace, integral, stretches, travelled

LONGEST = 15.0  # s of one stretch
POSITION_NOISE = 0.01  # m, of an RTK fix
FIX_HEADING_NOISE = math.radians(0.2)  # of a receiver with two antennas
CAR_HEADING_NOISE = math.radians(0.05)  # a step of 0.1°, and the wheel noise that gathers between readings
CAR_HEADING_PERIOD = 0.5  # s between the readings used: nearer ones share their errors
MIN_READINGS = 4  # of one kind in a stretch
EVIDENT = 3.5  # sigmas of play that chance does not explain
JUMP = 0.1  # m by which a fix may move farther than the antenna can have
ANTENNA_SWING = 2.0  # times the rear axle's distance that the antenna may travel in a tight turn


class GeometryModel:
    """Play in the steering and an error in its ratio are fitted too, so that neither passes for an offset."""

    def __init__(self, recordings: Sequence[Recording]) -> None:
        steering = [lru_cache(2)(partial(_behind_play, run.steer)) for run in recordings]
        legs = (
            _Leg(number, run, run.speed.part(part), steering[number])
            for number, run in enumerate(recordings)
            for part in stretches(run.speed.t, run.rolling, LONGEST)
        )
        self._legs = [leg for leg in legs if leg.is_observed]

    def fit(self, known: Dynamics) -> Fit | None:
        """None where nothing saw how the car moved."""
        if not self._legs:
            return None
        unknowns = {
            "wheel_scale": Unknown(known.wheel_scale, 0.1, least=0.1),
            "steer_offset_deg": Unknown(known.steer_offset_deg, 3.0),
            "steer_gain": Unknown(1.0, 0.03),
        }
        loose = fit(self._residuals, {**unknowns, "steer_play_deg": Unknown(0.0, 2.0, least=0)})
        if loose.values["steer_play_deg"] > EVIDENT * loose.sigmas["steer_play_deg"]:
            return loose
        return fit(self._residuals, unknowns)  # play that is not there would only blur the offset

    def _residuals(self, values: Values) -> list[Floats]:
        return [np.concatenate(leg.misfits(values)) for leg in self._legs]

    def traces(self, values: Values) -> list[Trace]:
        return [trace for leg in self._legs for trace in leg.traces(values)]


class _Leg:
    """One stretch of rolling, with the fixes and the car's own headings that fall within it."""

    def __init__(self, number: int, run: Recording, speed: Series, steer: Callable[[float], Series]) -> None:
        self._number = number
        self._profile = run.record.profile
        self._speed = speed
        self._distance = travelled(speed)
        self._steer = steer
        fixes = run.fixes
        chosen = np.flatnonzero((fixes.t >= speed.t[0]) & (fixes.t <= speed.t[-1]))
        chosen = chosen[self._without_jumps(fixes.t[chosen], fixes.x[chosen], fixes.y[chosen])]
        self._fix_times, self._places = fixes.t[chosen], fixes.x[chosen] + 1j * fixes.y[chosen]
        headed = chosen[np.isfinite(fixes.heading[chosen])]
        own = run.heading.part((run.heading.t >= speed.t[0]) & (run.heading.t <= speed.t[-1]))
        every = max(1, round(len(own.t) * CAR_HEADING_PERIOD / max(np.ptp(speed.t), CAR_HEADING_PERIOD)))
        headings = (
            (Series(fixes.t[headed], np.unwrap(fixes.heading[headed])), FIX_HEADING_NOISE, True),
            (own.part(slice(None, None, every)), CAR_HEADING_NOISE, False),
        )
        self._headings = [each for each in headings if len(each[0].t) >= MIN_READINGS]

    @property
    def is_observed(self) -> bool:
        return bool(len(self._places) or self._headings)

    def _without_jumps(self, t: Floats, x: Floats, y: Floats) -> np.ndarray:
        """The indices of the longest run of fixes that moved no farther than the wheels allow."""
        rolled = np.abs(np.diff(np.interp(t, self._speed.t, self._distance)))
        jumps = np.hypot(np.diff(x), np.diff(y)) > ANTENNA_SWING * rolled + JUMP
        longest = max(np.split(np.arange(len(t)), np.flatnonzero(jumps) + 1), key=len)
        return longest if len(longest) >= MIN_READINGS else longest[:0]

    def misfits(self, values: Values) -> list[Floats]:
        """In units of their noise: along the car, across it, then each kind of heading."""
        t, antenna = self._speed.t, self._profile.antenna
        steer = self._steer(math.radians(values.get("steer_play_deg", 0.0))).at(t)
        angle = values.get("steer_gain", 1.0) * steer + math.radians(values["steer_offset_deg"])
        distance = self._distance / values["wheel_scale"]
        heading = integral(np.tan(angle) / self._profile.wheelbase, distance)
        track = integral(np.cos(heading), distance) + 1j * integral(np.sin(heading), distance)
        track += complex(antenna.x, antenna.y) * np.exp(1j * heading)

        # Each row is a misfit, then how it changes with: time, x, y, turn, and each heading's zero.
        blocks = self._position_rows(track, heading) if len(self._places) else [np.empty((0, 7))] * 2
        for kind, (seen, noise, by_fix) in enumerate(self._headings):
            rows = np.zeros((len(seen.t), 7))
            rows[:, 0] = seen.value - np.interp(seen.t, t, heading)
            rows[:, 1] = _rate(seen.t, t, heading) if by_fix else 0
            rows[:, 5 + kind] = 1
            blocks.append(rows / noise)
        table = np.vstack(blocks)
        left = table[:, 0] - table[:, 1:] @ np.linalg.lstsq(table[:, 1:], table[:, 0], rcond=1e-9)[0]
        return np.split(left, np.cumsum([len(block) for block in blocks])[:-1])

    def _position_rows(self, track: np.ndarray, heading: Floats) -> list[Floats]:
        t, times = self._speed.t, self._fix_times
        reckoned, seen = np.interp(times, t, track), self._places - self._places.mean()
        reckoned -= reckoned.mean()
        seen = seen * np.exp(-1j * np.angle(np.vdot(reckoned, seen)))
        one = np.ones(len(times))
        columns = [seen - reckoned, _rate(times, t, track), one, 1j * one, 1j * reckoned, 0 * one, 0 * one]
        rows = np.column_stack(columns) * np.exp(-1j * np.interp(times, t, heading))[:, None] / POSITION_NOISE
        return [rows.real, rows.imag]

    def traces(self, values: Values) -> list[Trace]:
        """Only the misfits mean something here, so they stand as measured against a prediction of 0."""
        along, _, *turned = self.misfits(values)
        traces = [Trace("distance", self._number, self._fix_times, along * POSITION_NOISE, 0 * along)]
        if self._headings:
            seen, noise, _ = self._headings[-1]
            traces.append(Trace("heading", self._number, seen.t, turned[-1] * noise, 0 * seen.t))
        return traces


def _rate(times: Floats, t: Floats, values: np.ndarray, half_span: float = 0.1) -> np.ndarray:
    """The rate of change at `times`, over a span that is long enough to smooth the wheels' noise."""
    early, late = np.maximum(times - half_span, t[0]), np.minimum(times + half_span, t[-1])
    return np.asarray((np.interp(late, t, values) - np.interp(early, t, values)) / (late - early))


def _behind_play(steer: Series, play: float) -> Series:
    """The angle of wheels that follow the sensor only once it has taken up the play."""
    half = play / 2
    angles = accumulate(steer.value.tolist(), lambda wheels, read: max(read - half, min(read + half, wheels)))
    return Series(steer.t, np.array(list(angles)))
