"""The picture of a calibration: what was measured, and what the old and the fitted values leave over."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vitl.model.pose import Floats
from vitl.pictures import style
from vitl.pictures.figure import new_figure
from vitl.tuning.calibration import Calibration
from vitl.tuning.series import Trace

MAX_RUNS = 4  # drawn one after another; more would leave nothing to see
DEGREES = math.degrees(1)


def draw_calibration(calibration: Calibration) -> Figure:
    figure = new_figure(12, 8.5)
    (speed, speed_misfit), (steer, steer_misfit), (distance, heading) = figure.subplots(3, 2, sharex=True)
    panels = _Panels(calibration)
    panels.signal(speed, "speed", "wheel speed (m/s)", 1)
    panels.misfit(speed_misfit, "speed", "speed less the model (cm/s)", 100)
    panels.signal(steer, "steer", "steering angle (deg)", DEGREES)
    panels.misfit(steer_misfit, "steer", "angle less the model (deg)", DEGREES)
    panels.misfit(distance, "distance", "fix ahead of the odometry (cm)", 100)
    panels.misfit(heading, "heading", "heading less the model (deg)", DEGREES)
    count = len(calibration.runs)
    order = f"the first {MAX_RUNS} runs" if count > MAX_RUNS else "the runs"
    for ax in (distance, heading):
        ax.set_xlabel(f"time (s), {order} one after another")
    kind = "simulated " if calibration.simulated else ""
    figure.suptitle(f"Calibration from {count} {kind}run{'s' * (count != 1)}")
    return figure


class _Panels:
    def __init__(self, calibration: Calibration) -> None:
        self._before, self._after = (
            [trace for trace in traces if trace.run < MAX_RUNS and len(trace.t)]
            for traces in (calibration.before, calibration.after)
        )
        ends = [max((t.t[-1] for t in self._after if t.run == run), default=0) for run in range(MAX_RUNS)]
        self._starts = np.cumsum([0, *ends])

    def signal(self, ax: Axes, signal: str, title: str, scale: float) -> None:
        measured = self._line(self._after, signal, lambda trace: trace.measured * scale)
        ax.plot(*measured, color=style.OBSTACLE, linewidth=4, label="measured")
        fitted = self._line(self._after, signal, lambda trace: trace.predicted * scale)
        ax.plot(*fitted, color=style.FORWARD, linewidth=1, label="fitted")
        self._finish(ax, title, len(measured[0]) > 0)

    def misfit(self, ax: Axes, signal: str, title: str, scale: float) -> None:
        for traces, color, name in (
            (self._before, style.REVERSE, "old values"),
            (self._after, style.FORWARD, "fitted"),
        ):
            t, misfit = self._line(traces, signal, lambda trace: (trace.measured - trace.predicted) * scale)
            rms = math.sqrt(np.nanmean(misfit**2)) if len(t) else 0
            ax.plot(t, misfit, color=color, linewidth=0.7, label=f"{name}: {rms:.2g} rms")
        self._finish(ax, title, len(t) > 0)

    def _line(self, traces: list[Trace], signal: str, values: Callable[[Trace], Floats]) -> Floats:
        """Times and values of all stretches, with a gap after each."""
        pieces = [np.empty((2, 0))]
        for trace in traces:
            if trace.signal == signal:
                pieces += [
                    np.array([trace.t + self._starts[trace.run], values(trace)]),
                    np.full((2, 1), np.nan),
                ]
        return np.hstack(pieces)

    @staticmethod
    def _finish(ax: Axes, title: str, has_data: bool) -> None:
        ax.set_title(title, loc="left", fontsize=10)
        ax.grid(color=style.GRID)
        if has_data:
            ax.legend(
                loc="lower right", bbox_to_anchor=(1, 1), ncols=2, fontsize=8, frameon=False, borderpad=0
            )
        else:
            ax.text(0.5, 0.5, "the runs hold nothing on this", ha="center", transform=ax.transAxes)
