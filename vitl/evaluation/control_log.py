"""Reading `control.csv`. It adds odometry and plots to an evaluation, which goes on without it."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vitl.gnss.sentences import DAY
from vitl.model.pose import Floats
from vitl.model.run import CONTROL_LOG

MAX_LOG_BYTES = 256_000_000  # about eight hours of ticks
ODOMETRY_TICKS = 7  # between the rows that are read: it meets each phase of a receiver's cycle in turn
ODOMETRY = ("t", "x", "y", "heading", "fix_time")
SIGNALS = ("t", "speed", "steer", "ref_speed", "ref_steer")


@dataclass(frozen=True, eq=False)
class OdometryLog:
    """The controller's own poses (x, y, heading), at times on the receiver's clock.

    Unless `timed`, the logs share no time, and are only taken to begin together.
    """

    time: Floats
    poses: Floats
    timed: bool

    def at(self, times: Floats) -> Floats:
        """The poses at these times; NaN outside the log, where the car may have been anywhere."""
        return np.column_stack(
            [np.interp(times, self.time, column, left=np.nan, right=np.nan) for column in self.poses.T]
        )


def read_columns(folder: Path, names: tuple[str, ...], every: int = 1) -> Floats | None:
    """One row for each named column, from every so many ticks, or None where the log is lost.

    Empty and damaged cells are NaN.
    """
    path = folder / CONTROL_LOG
    try:
        if not path.is_file() or path.stat().st_size > MAX_LOG_BYTES:
            return None
        # What follows the last line end is a row that a kill cut short.
        header, *lines = path.read_bytes().decode("utf-8-sig", "replace").split("\n")[:-1]
        columns = [header.strip().split(",").index(name) for name in names]
    except (OSError, ValueError):
        return None
    lines = [_filled(line) for line in lines[::-every][::-1] if "," in line]
    if not lines:
        return None
    try:
        table = np.loadtxt(lines, delimiter=",", usecols=columns, ndmin=2, comments=None)
    except ValueError:
        with warnings.catch_warnings(action="ignore"):
            table = np.genfromtxt(lines, delimiter=",", usecols=columns, ndmin=2, invalid_raise=False)
    return np.where(np.isfinite(table), table, np.nan).T if table.size else None


def _filled(line: str) -> str:
    """With "nan" in each empty cell, for the fast reader."""
    line = line.rstrip()
    while ",," in line:
        line = line.replace(",,", ",nan,")
    return line + "nan" if line.endswith(",") else line


def read_odometry(folder: Path, first_fix: float, last_fix: float, latency: float) -> OdometryLog | None:
    """The odometry on the clock of a log whose fixes lie between these two times."""
    columns = read_columns(folder, ODOMETRY, ODOMETRY_TICKS)
    if columns is None:
        return None
    columns = columns[:, ~np.isnan(columns[:4]).any(axis=0)]
    t, x, y, heading, fix_time = columns
    lead = ((fix_time - first_fix + DAY / 2) % DAY - DAY / 2 - t)[~np.isnan(fix_time)]
    if not t.size or (np.diff(t) <= 0).any():
        return None
    # A fix leads the loop's clock most on the tick at which it arrives, `latency` after it was true.
    shift = np.sort(lead)[int(0.95 * len(lead))] + latency if lead.size else np.inf
    timed = bool(-t[-1] < shift < last_fix - first_fix)
    poses = np.column_stack([x, y, np.unwrap(heading)])
    return OdometryLog(t + first_fix + (shift if timed else 0), poses, timed)
