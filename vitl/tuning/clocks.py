"""Matching the receiver's clock to the bus log's by the motion that both saw.

A laptop in a car has no network to set its clock by, and may be minutes or a time zone off.
"""

import numpy as np

from vitl.model.pose import Floats
from vitl.tuning.series import Fixes, Series, travelled

STEP = 0.05  # s between the shifts that are tried
SPAN = 0.5  # s over which a speed is taken, so that the fixes' noise counts little
MAX_FIX_GAP = 1.5  # s
MAX_OVERHANG = 600.0  # s of fixes beyond the run's length; those farther off have a damaged time
MIN_MATCH = 0.8  # share of the fixes' squared speed that the wheels must explain


def on_bus_clock(fixes: Fixes, speed: Series) -> Fixes | None:
    """The fixes, given in GNSS time, on the clock of `speed`. None where the two do not match."""
    if len(fixes.t) < 2:
        return None
    plausible = np.abs(fixes.t - np.median(fixes.t)) < np.ptp(speed.t) + MAX_OVERHANG
    _, order = np.unique(fixes.t[plausible], return_index=True)
    t, x, y, heading = (column[plausible][order] for column in fixes)
    if len(t) < 2:
        return None
    bus_grid, fix_grid = np.arange(speed.t[0], speed.t[-1] + STEP, STEP), np.arange(t[0], t[-1], STEP)
    wheels = np.abs(_mean_rate(bus_grid, Series(speed.t, travelled(speed))))
    ground = np.hypot(_mean_rate(fix_grid, Series(t, x)), _mean_rate(fix_grid, Series(t, y)))
    gaps = np.diff(t)[np.searchsorted(t[1:-1], fix_grid)]
    trusted = (gaps <= MAX_FIX_GAP) & (ground <= 2 * wheels.max())  # faster than that, a fix has jumped
    ground *= trusted
    # For each shift, by how much the wheel speeds lessen the sum of the squared ground speeds.
    explained = 2 * np.correlate(wheels, ground, "full") - np.correlate(wheels**2, trusted * 1.0, "full")
    best = int(explained.argmax())
    if not explained[best] > MIN_MATCH * (ground @ ground) or best in (0, len(explained) - 1):
        return None
    before, peak, after = explained[best - 1 : best + 2]
    steps = best - (len(ground) - 1) + (before - after) / (2 * (before - 2 * peak + after))
    return Fixes(t - t[0] + bus_grid[0] + steps * STEP, x, y, heading)


def _mean_rate(times: Floats, series: Series) -> Floats:
    return (series.at(times + SPAN / 2) - series.at(times - SPAN / 2)) / SPAN
