"""How the planner spends its effort: a first path, rounds for a better one, then smoothing.

Effort is counted in arcs and trials, never in time, so that a seed fixes the path.
"""

from random import Random

from vitl.model.plan import PlanOptions
from vitl.model.scene import Scene
from vitl.planner.best.dead_ends import gave_up, reach, walled_in
from vitl.planner.best.pieces import Arcs, driven, stretches
from vitl.planner.best.polish import polished, squeezed
from vitl.planner.best.problem import LAST_RESORT_STRETCH, MIN_STRETCH, Path, Problem
from vitl.planner.best.rounds import Round
from vitl.planner.best.smoothing import jumps, smoothed
from vitl.planner.route import Route, Stopwatch
from vitl.planner.world import World, in_scene

_FIRST_SIZES = [400, 1200, 3600, 10_000, 20_000, 40_000, 80_000]  # arcs in a tree, round by round
_PROOF_SIZE = 3600  # when this round fails, a proof that there is no path is worth its time
_LAST_RESORT_SIZE = 20_000  # when this round fails, short stretches are tried
_SIZE = 400
_TRIALS = 12
_SLACK = 0.2
_PATIENCE = 1
_SLOT_EFFORT = 3
_NOTABLE = 0.03


def search(scene: Scene, options: PlanOptions, world: World, watch: Stopwatch) -> Route:
    """Plan from a free start to a free goal or into a slot. Raises NoPath."""
    problem = Problem(scene, options, world)
    effort = _Effort(problem, Random(options.seed), watch)
    best = effort.improved(effort.first_path())
    while options.time_limit and watch.waited() < options.time_limit:
        best = effort.tried_further(best)
    arcs = smoothed(problem, best.arcs) if options.smooth else best.arcs
    entries = problem.entries(arcs)
    return Route(arcs, in_scene(scene, entries[-1][0]) if entries else None, _notes(arcs, options))


def _notes(arcs: Arcs, options: PlanOptions) -> tuple[str, ...]:
    notes = []
    lengths = [driven(stretch) for stretch in stretches(arcs)]
    if len(lengths) > 1 and min(lengths) < MIN_STRETCH and options.change_cost != 0:
        notes.append(
            f"No way was found without moves under {MIN_STRETCH:g} m; the shortest is {min(lengths):.3f} m."
        )
    if options.smooth and (places := jumps(arcs)):
        listed = ", ".join(f"{place:.1f}" for place in places)
        notes.append(f"No room to smooth the path at {listed} m along it: the curvature jumps there.")
    return tuple(notes)


class _Effort:
    def __init__(self, problem: Problem, random: Random, watch: Stopwatch) -> None:
        self._problem, self._random, self._watch = problem, random, watch
        self._sizes = (_SIZE, _SIZE)

    def first_path(self) -> Path:
        """Rounds of growing size, until one finds a path. Raises NoPath."""
        problem, shares = self._problem, (1.0, 1.0)
        last_resort = None
        for size in _FIRST_SIZES:
            self._sizes = (int(size * shares[0]), int(size * shares[1]))
            search = Round(problem, self._random, self._sizes)
            if found := self._first_of(search):
                return polished(problem, found, _TRIALS)
            if size == _PROOF_SIZE and (proof := walled_in(problem, search.trees)):
                raise proof
            if size == _LAST_RESORT_SIZE and problem.min_stretch:
                last_resort = self._first_of(
                    Round(problem, self._random, self._sizes, min_stretch=LAST_RESORT_STRETCH)
                )
            # A tree that is shut in needs the effort more than one in the open.
            ahead, behind = map(reach, search.trees)
            shares = (0.1 if ahead > 4 * behind else 1.0, 0.1 if behind > 4 * ahead else 1.0)
        if not last_resort:
            raise gave_up(problem, search.trees)
        best = polished(problem, last_resort, _TRIALS)
        if problem.has_short_stretch(best.arcs):
            problem.allow_short_stretches()
        self._sizes = (_SIZE, _SIZE)
        return polished(problem, problem.path(best.arcs), _TRIALS)

    def _first_of(self, search: Round) -> Path | None:
        if not search.grow(first_only=True):
            return None
        self._watch.found()
        return search.grow()

    def improved(self, best: Path) -> Path:
        """More rounds, until some in a row have gained little. A path with many changes gets more."""
        effort = _SLOT_EFFORT if self._problem.berth else 1
        idle = rounds = 0
        best = self._squeezed(best)
        while idle < effort * (_PATIENCE + min(best.changes, 4)):
            guided, rounds = rounds % 2 == 1, rounds + 1
            least, (ahead, behind) = _SIZE * effort, (0, 0) if guided else self._sizes
            sizes = (max(least, ahead // 3), max(least, behind // 3))
            before, best = best, self._round(best, sizes, guided)
            idle = idle + 1 if before.cost - best.cost < _NOTABLE * driven(best.arcs) else 0
        return best

    def tried_further(self, best: Path) -> Path:
        """One more try, of a kind and size drawn at random."""
        random = self._random
        size = int(_SIZE * 2 ** random.uniform(0, 4))
        best = self._round(best, (size, size), guided=random.random() < 0.5)
        best = squeezed(self._problem, best, random.randrange(best.changes + 1), 3 * _TRIALS)
        return polished(self._problem, best, 3 * _TRIALS, split=len(best.arcs) < 20)

    def _round(self, best: Path, sizes: tuple[int, int], guided: bool) -> Path:
        """A fresh path is worth polishing even if it costs somewhat more than the polished best."""
        bound = best.cost + (-0.01 if guided else _SLACK * driven(best.arcs))
        found = Round(self._problem, self._random, sizes, bound, best if guided else None).grow()
        if not found:
            return best
        found = polished(self._problem, found, _TRIALS)
        return self._squeezed(found) if found.cost < best.cost - 0.01 else min(best, found)

    def _squeezed(self, best: Path) -> Path:
        """Squeeze out the shortest stretch or the last, for as long as that works."""
        while best.changes > (0 if self._problem.berth else 2):
            lengths = [driven(stretch) for stretch in stretches(best.arcs)]
            before = best
            for stretch in dict.fromkeys([len(lengths) - 1, lengths.index(min(lengths))]):
                if best is before:
                    best = squeezed(self._problem, best, stretch, 2 * _TRIALS)
            if best is before:
                break
        return best
