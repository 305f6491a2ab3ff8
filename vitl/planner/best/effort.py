"""How the planner spends its effort: rounds until there is a path, then rounds for a better one.

Effort is counted in arcs and trials, never in time, so that a seed fixes the path.
"""

from collections.abc import Iterator
from random import Random

from vitl.planner.best.dead_ends import gave_up, reach, walled_in
from vitl.planner.best.pieces import driven, stretches
from vitl.planner.best.polish import polished, squeezed
from vitl.planner.best.problem import LAST_RESORT_STRETCH, Path, Problem
from vitl.planner.best.rounds import Round, Sizes
from vitl.planner.route import Stopwatch

# Sizes are arcs in one tree. An arc takes a few microseconds.
_SIZE = 400  # of an ordinary round
_FIRST_SIZES = (_SIZE, 1200, 3600, 10_000, 20_000, 40_000, 80_000)  # until there is a path
_ROAMING_SIZE = 3600  # from here on, every other round does not mind detours
_PROOF_SIZE = 3600  # when this round fails, a proof that there is no path is worth its time
_LAST_RESORT_SIZE = 20_000  # when this round fails, short stretches are tried
_SHUT_IN = 4  # times less reach than the other tree has
_OPEN_SHARE = 10  # times fewer arcs for the other tree then

_TRIALS = 12  # of the optimiser, for one path
_SLACK = 0.2  # of the length: how much polishing may yet take off a fresh path
_NOTABLE = 0.03  # of the length: a round that gains less is idle
_STRAIGHT_ENOUGH = 1.04  # times the beeline: no round could gain much
_LEAST_GAIN = 0.01  # m
_MOST_IDLE = 5  # rounds in a row
_ORDINARY_SPAN = 40.0  # m from start to goal; a longer way gets larger rounds
_MOST_GROWTH = 16  # times an ordinary round
_SPLIT_ARCS = 20  # a path with fewer arcs may get twice as many


class Effort:
    """With a `time_limit`, a first path is sought at least that long, and improving stops there."""

    def __init__(self, problem: Problem, seed: int, watch: Stopwatch, time_limit: float | None) -> None:
        self._problem, self._random, self._watch, self._time_limit = problem, Random(seed), watch, time_limit
        self._needed: Sizes = (_SIZE, _SIZE)
        self._roams = False

    def _has_time(self) -> bool:
        return self._time_limit is not None and self._watch.waited() < self._time_limit

    def _first_sizes(self) -> Iterator[int]:
        yield from _FIRST_SIZES
        while self._has_time():
            yield _FIRST_SIZES[-1]

    def first_path(self) -> Path:
        """Rounds of growing size, until one finds a path. Raises NoPath."""
        problem, last_resort = self._problem, None
        ahead = behind = 0.0
        for size in self._first_sizes():
            sizes = (_share(size, ahead, behind), _share(size, behind, ahead))
            self._roams = size >= _ROAMING_SIZE and not self._roams
            search = Round(problem, self._random, sizes, roams=self._roams)
            if found := self._best_of(search):
                self._needed = sizes
                return polished(problem, found, _TRIALS)
            if size == _PROOF_SIZE and (proof := walled_in(problem, search.trees)):
                raise proof
            if size == _LAST_RESORT_SIZE and problem.min_stretch:
                last_resort = self._best_of(
                    Round(problem, self._random, sizes, min_stretch=LAST_RESORT_STRETCH)
                )
            ahead, behind = map(reach, search.trees)
        if not last_resort:
            raise gave_up(problem, search.trees)
        best = polished(problem, last_resort, _TRIALS)
        if problem.has_short_stretch(best.arcs):
            problem.allow_short_stretches()
        return polished(problem, problem.path(best.arcs), _TRIALS)

    def _best_of(self, search: Round) -> Path | None:
        if not search.joins():
            return None
        self._watch.found()
        return search.best()

    def improved(self, best: Path) -> Path:
        """More rounds, until some in a row are idle, or else until the time limit."""
        best, idle, guided = self._squeezed(best), 0, False
        while idle < self._patience(best) and (self._time_limit is None or self._has_time()):
            before, best = best, self._round(best, self._sizes(guided), guided)
            idle = idle + 1 if before.cost - best.cost < _NOTABLE * driven(best.arcs) else 0
            guided = not guided
        while self._has_time():
            best = self._tried_further(best)
        return best

    def _patience(self, best: Path) -> int:
        """A path with many changes has more to gain, and so has a long one or one with a choice of ends."""
        if best.cost < _STRAIGHT_ENOUGH * self._problem.span:
            return 0
        has_choice = self._problem.berth is not None or self._problem.span > _ORDINARY_SPAN
        return min(1 + best.changes + 2 * has_choice, _MOST_IDLE)

    def _sizes(self, guided: bool) -> Sizes:
        growth = max(self._problem.span / _ORDINARY_SPAN, 1) ** 2 * (2 if self._problem.berth else 1)
        needed = (0, 0) if guided else self._needed
        ahead, behind = (int(min(max(_SIZE * growth, size / 3), _SIZE * _MOST_GROWTH)) for size in needed)
        return ahead, behind

    def _tried_further(self, best: Path) -> Path:
        """One more round, of a kind and size drawn at random, and more work for the optimiser."""
        random = self._random
        size = int(_SIZE * _MOST_GROWTH ** random.random())
        best = self._round(best, (size, size), guided=random.random() < 0.5)
        best = squeezed(self._problem, best, random.randrange(best.changes + 1), 3 * _TRIALS)
        finer = polished(self._problem, best, 3 * _TRIALS, split=len(best.arcs) < _SPLIT_ARCS)
        return finer if finer.cost < best.cost - _LEAST_GAIN / 10 else best

    def _round(self, best: Path, sizes: Sizes, guided: bool) -> Path:
        bound = best.cost + (-_LEAST_GAIN if guided else _SLACK * driven(best.arcs))
        guide = best if guided else None
        found = Round(self._problem, self._random, sizes, bound, guide, roams=self._roams).best()
        found = polished(self._problem, found, _TRIALS) if found else best
        return self._squeezed(found) if found.cost < best.cost - _LEAST_GAIN else best

    def _squeezed(self, best: Path) -> Path:
        """Squeeze out the last stretch or the shortest, for as long as that works.

        To a goal pose, the rounds alone find the paths with up to two changes, and sooner.
        """
        while best.changes > (0 if self._problem.berth else 2):
            lengths = [driven(stretch) for stretch in stretches(best.arcs)]
            for stretch in dict.fromkeys([best.changes, lengths.index(min(lengths))]):
                if (better := squeezed(self._problem, best, stretch, 2 * _TRIALS)) < best:
                    best = better
                    break
            else:
                break
        return best


def _share(size: int, own_reach: float, other_reach: float) -> int:
    """A tree in the open needs less of the effort than one that is shut in."""
    return size // _OPEN_SHARE if own_reach > _SHUT_IN * other_reach else size
