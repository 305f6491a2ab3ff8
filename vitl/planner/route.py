"""What passes between the front and a planner: the clock goes in, and a route comes out."""

import time
from collections.abc import Sequence
from typing import NamedTuple

from vitl.model.plan import Timing
from vitl.model.pose import Pose
from vitl.planner.jit import Loading, cpu_time


class Route(NamedTuple):
    """Arcs from the scene's start, as (length, curvature); a negative length reverses.

    `entry` is where they enter the slot, in the scene's frame. `notes` are for the user to read.
    """

    arcs: Sequence[tuple[float, float]]
    entry: Pose | None = None
    notes: tuple[str, ...] = ()


class Stopwatch:
    """Runs from its making, and stands still while a kernel is compiled or loaded."""

    def __init__(self, loading: Loading | None = None) -> None:
        self._loading = loading or Loading()
        self._first_path: float | None = None
        self._began_wall = time.perf_counter() - self._loading.wall
        self._began_cpu = cpu_time() - self._loading.cpu

    def found(self) -> None:
        """A valid path exists. Only the first call counts."""
        if self._first_path is None:
            self._first_path = self._worked()

    def waited(self) -> float:
        """Seconds on the wall clock, which a time limit is measured by."""
        return time.perf_counter() - self._loading.wall - self._began_wall

    def timing(self) -> Timing:
        """Seconds of this thread's work, which other programs on the machine do not add to."""
        total = self._worked()
        return Timing(first_path=total if self._first_path is None else self._first_path, total=total)

    def _worked(self) -> float:
        return max(cpu_time() - self._loading.cpu - self._began_cpu, 0.0)
