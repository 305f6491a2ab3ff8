"""A run's track and its plan on the same time stamps, for other tools."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from vitl.evaluation.drive import Drive
from vitl.evaluation.ends import start_rest
from vitl.gnss.nmea import Fix
from vitl.gnss.sentences import DAY
from vitl.gnss.standstill import NoGroundTruth
from vitl.model.pose import Floats, wrap


@dataclass(frozen=True, eq=False)
class Pairs:
    """At each fix: its Unix time, the rear axle's pose (x, y, heading) as measured, and as planned."""

    time: Floats
    fixes: list[Fix]
    measured: Floats
    planned: Floats
    s: Floats
    cross_track: Floats


def pair(drive: Drive, reached_the_end: bool) -> Pairs:
    """A moving car is paired with the nearest point of its stretch, and a standing one with its stop.

    So the pairs at the end differ by the final error, the part along the path included.
    """
    path, truth, s = drive.plan.path, drive.truth, drive.following.s.copy()
    stops = [(drive.rest_at_cusp(cusp), sample) for cusp, sample in enumerate(path.cusps)]
    with suppress(NoGroundTruth):
        stops += [(start_rest(truth.log), 0)] * drive.begins_at_start
    stops += [(truth.log.last_rest, -1)] * reached_the_end
    for rest, sample in stops:
        if rest:
            s[slice(*np.searchsorted(truth.track.rows, (rest.start, rest.stop)))] = path.s[sample]
    measured = truth.track.poses.copy()
    planned = np.column_stack([np.interp(s, path.s, column) for column in path.poses.T])
    cross_track = (((measured - planned)[:, :2] @ [1, 1j]) * np.exp(-1j * planned[:, 2])).imag
    for poses in (measured, planned):
        poses[:, 2] = wrap(poses[:, 2])
    return Pairs(_midnight(drive) + truth.track.time, list(truth.fixes), measured, planned, s, cross_track)


def _midnight(drive: Drive) -> float:
    """By the receiver's date, or else by the laptop's, which need only be right within 12 h."""
    log = drive.truth.log
    dated = log.fixes[-1].midnight
    return dated if dated is not None else DAY * round((drive.record.epoch - float(log.time[0])) / DAY)
