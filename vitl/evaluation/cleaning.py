"""Taking wrong fixes and noise out of a measured track, so that neither sets an extreme."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vitl.evaluation.stops import middle
from vitl.model.pose import Floats

SPIKE_WINDOW = 7  # fixes; up to three wrong ones in a row are outvoted
SMOOTHING_TIME = 0.4  # s either side; a parabola follows a braking car to a millimetre over it


def spikes(columns: Floats, tolerance: float) -> NDArray[np.bool_]:
    """Which rows lie off their neighbours' median by more than the tolerance and the motion explain."""
    if len(columns) < SPIKE_WINDOW:
        return np.zeros(len(columns), dtype=bool)
    half = SPIKE_WINDOW // 2
    windows = np.sort(sliding_window_view(columns, SPIKE_WINDOW, axis=0), axis=-1)
    windows = windows[np.clip(np.arange(len(columns)) - half, 0, len(windows) - 1)]
    # On a moving car, the window's values lie apart. The lesser side is the one with no spike in it.
    median = windows[..., half]
    reach = np.minimum(median - windows[..., 0], windows[..., -1] - median)
    return np.asarray((np.abs(columns - median) > tolerance + 1.5 * reach).any(axis=1))


def smoothed(time: Floats, columns: Floats) -> Floats:
    """Each row from a parabola through its neighbours (Savitzky-Golay), where they are evenly spaced."""
    period = middle(np.diff(time)) if len(time) > 1 else np.inf
    half = round(SMOOTHING_TIME / period)
    size = 2 * half + 1
    if half < 2 or len(time) < size:
        return columns
    weights = 3 * half * (half + 1) - 1 - 5 * np.arange(-half, half + 1) ** 2
    fitted = sliding_window_view(columns - columns[0], size, axis=0) @ (weights / weights.sum())
    even = time[size - 1 :] - time[: 1 - size] < (size - 0.5) * period
    result = columns.copy()
    result[half:-half][even] = fitted[even] + columns[0]
    return result
