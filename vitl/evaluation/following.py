"""How a measured track follows a path: which stretch each pose belongs to, and how far off it is."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vitl.model.plan import Track
from vitl.model.pose import Floats

Indices = NDArray[np.intp]

HEADING_WEIGHT = 0.5  # m a radian: tells apart the two passes where a path crosses itself
CUSP_COST = 0.08  # m of travel that a direction change must explain, so that noise at rest explains none
MAX_STEP = 0.5  # m; a longer step between poses spans a gap in the fixes, and proves no direction
MAX_PAIRS = 16_000  # distances worked out at once: they fit the processor's cache


@dataclass(frozen=True, eq=False)
class Following:
    """For each measured pose: its stretch, its place `s` along the path, and its offset to the left."""

    stretch: Indices
    s: Floats
    cross_track: Floats

    def turning_point(self, cusp: int) -> int | None:
        """The pose at which the car turned at this cusp (from 0), if it was seen on both sides."""
        after = int(np.searchsorted(self.stretch, cusp + 1))
        seen = 0 < after < len(self.s) and self.stretch[after - 1 : after + 1].tolist() == [cusp, cusp + 1]
        return after - 1 if seen else None


def follow(path: Track, poses: Floats) -> Following:
    """Match poses (x, y, heading) to the path, which moves neither.

    In a tight slot the stretches lie centimetres apart, so the nearest point is often on the wrong one.
    """
    samples, stretches = path.poses, path.stretches
    origin = samples[0, :2]
    measured, planned = _features(poses, origin), _features(samples, origin)
    nearest = np.array([first + _nearest(measured, planned[first : last + 1]) for first, last in stretches])
    away = poses[:, 0] + 1j * poses[:, 1] - (path.x + 1j * path.y)[nearest]
    offsets = away * np.exp(-1j * path.heading[nearest])
    directions = path.direction[[first for first, _ in stretches]]
    stretch = _stretches(poses, directions, np.abs(offsets))
    rows = np.arange(len(poses))
    sample, offset = nearest[stretch, rows], offsets[stretch, rows]
    ends = path.s[np.array(stretches)][stretch]
    s = np.clip(path.s[sample] + directions[stretch] * offset.real, ends[:, 0], ends[:, 1])
    return Following(stretch, s, offset.imag)


def _features(poses: Floats, origin: Floats) -> Floats:
    heading = poses[:, 2]
    return np.column_stack(
        [poses[:, :2] - origin, HEADING_WEIGHT * np.cos(heading), HEADING_WEIGHT * np.sin(heading)]
    )


def _nearest(points: Floats, samples: Floats) -> Indices:
    # |p - q|² is least where p·q - |q|²/2 is greatest, which one product of matrices gives.
    rows = np.column_stack([points, np.ones(len(points))])
    columns = np.vstack([samples.T, (samples**2).sum(axis=1) / -2])
    size = max(1, MAX_PAIRS // len(samples))
    return np.concatenate([(rows[i : i + size] @ columns).argmax(axis=1) for i in range(0, len(rows), size)])


def _stretches(poses: Floats, directions: Floats, distances: Floats) -> Indices:
    """The stretches, in their order, that best explain the travel and lie nearest (Viterbi)."""
    step = np.diff(poses[:, 0] + 1j * poses[:, 1], prepend=complex(*poses[0, :2]))
    travel = (step * np.exp(-1j * poses[:, 2])).real
    travel[np.abs(step) > MAX_STEP] = 0
    scores = np.cumsum(directions[:, None] * travel - distances * np.abs(travel), axis=1)
    best, entries = [scores[0]], []
    for score in scores[1:]:
        entries.append(best[-1] - score - CUSP_COST)
        best.append(score + np.maximum.accumulate(entries[-1]))
    last = int(np.argmax([score[-1] for score in best]))
    stretch = np.zeros(len(poses), dtype=np.intp)
    turn = len(poses) - 1
    for entry in reversed(entries[:last]):
        turn = int(entry[: turn + 1].argmax())
        stretch[turn + 1 if turn else 0 :] += 1
    return stretch
