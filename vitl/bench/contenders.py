"""Our planners as contenders."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from vitl.bench.trial import Outcome
from vitl.model.errors import NoPath
from vitl.model.plan import Plan, PlanOptions, Timing
from vitl.model.scene import Scene
from vitl.planner import plan
from vitl.planner.audit import FaultyPath
from vitl.planner.front import plan_by, warm_up
from vitl.planner.paper.planner import attempt, ways_in
from vitl.planner.route import Route, Stopwatch
from vitl.planner.world import World

_warm_up_once = cache(warm_up)


@dataclass(frozen=True)
class Planner:
    name: str
    options: PlanOptions

    def warm_up(self, on_compile: Callable[[], None] | None = None) -> None:
        _warm_up_once(self.options.planner, on_compile)

    def run(self, scene: Scene, seed: int, file: Path | None) -> Outcome:
        try:
            return self._solve(scene, self.options.model_copy(update={"seed": seed}))
        except NoPath as failure:
            return Outcome(status="no path", reason=str(failure))
        except FaultyPath as fault:
            return Outcome(status="error", reason=str(fault))

    def _solve(self, scene: Scene, options: PlanOptions) -> Outcome:
        result = plan(scene, options, explain=False)
        return _solved(result, result.timing)


class OutOfSlot(Planner):
    """The paper's planner as its ablation measures it.

    There is one way into the slot, only the out-of-slot planner is timed, and a failure has its time too.
    """

    def _solve(self, scene: Scene, options: PlanOptions) -> Outcome:
        runs = []

        def search(scene: Scene, options: PlanOptions, world: World, _: Stopwatch) -> Route:
            candidates, watch = ways_in(scene, options, world)[0], Stopwatch()
            tried = attempt(scene, options, world, candidates, np.random.default_rng(options.seed), watch)
            runs.append((tried.history, watch.timing()))
            if not tried.route:
                raise NoPath(f"No path in {len(tried.history)} iterations.")
            return tried.route

        try:
            result = plan_by(search, scene, options)
        except NoPath as failure:
            return Outcome(status="no path", total=runs[0][1].total if runs else None, reason=str(failure))
        history, timing = runs[0]
        changes = np.flatnonzero(history < np.r_[np.inf, history[:-1]] - 1e-9)
        return _solved(result, timing, tuple((int(i) + 1, float(history[i])) for i in changes))


def _solved(result: Plan, timing: Timing, history: tuple[tuple[int, float], ...] = ()) -> Outcome:
    return Outcome(
        status="solved",
        first_path=timing.first_path,
        total=timing.total,
        length=result.length,
        direction_changes=result.direction_changes,
        history=history,
    )
