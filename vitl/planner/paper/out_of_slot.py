"""The out-of-slot planner (section 4, Algorithm 1): anytime RRT, with the optimization between its resets."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vitl.model.limits import MAX_PATH_LENGTH
from vitl.model.pose import Floats
from vitl.planner.jit import kernel
from vitl.planner.paper.nearest import KdTree
from vitl.planner.paper.nodes import STEP, Nodes, cost, last, trace
from vitl.planner.paper.optimization import Scratch, optimize
from vitl.planner.paper.rrt import Problem, find_path_rrt

MAX_ITERATIONS = 1000  # the paper's I_max
MAX_RESETS_WITHOUT_GAIN = 5
WORTH_OPTIMIZING = 1.25  # times the best cost
LARGE_GAIN = 0.75  # times the best cost
MAX_NODES = 1_000_000  # in one tree: 64 MB, of which only what is used is ever touched
MAX_PATH_NODES = int(4 * MAX_PATH_LENGTH / STEP)  # a raw path winds, and has a short step at each arc's end


class Search(NamedTuple):
    """The state of one run. `history` is the cost of the best path after each iteration, or infinite."""

    tree: Nodes
    kd_tree: KdTree
    path: Nodes
    best: Nodes
    scratch: Scratch
    history: Floats


def out_of_slot(problem: Problem, found: Callable[[], None]) -> Search:
    """Run Algorithm 1, calling `found` as soon as there is a path."""
    search = Search(
        Nodes.empty(MAX_NODES),
        KdTree.empty(MAX_NODES),
        Nodes.empty(MAX_PATH_NODES),
        Nodes.empty(MAX_PATH_NODES),
        Scratch.empty(MAX_PATH_NODES),
        np.full(len(problem.draws), math.inf),
    )
    i = _anytime_rrt(problem, search, 0)
    if search.path.size[0]:
        found()
        _anytime_rrt(problem, search, i)
    return search


@kernel
def _anytime_rrt(problem: Problem, search: Search, i: int) -> int:
    """Algorithm 1. It returns once at the first path, for the clock to be read, and goes on from there."""
    path, best, no_improvement = search.path, search.best, 0
    while path.size[0] or (i < len(problem.draws) and no_improvement < MAX_RESETS_WITHOUT_GAIN):
        if not path.size[0]:
            i = find_path_rrt(problem, search.tree, search.kd_tree, i, best, path)
            if path.size[0] and not best.size[0]:
                break
        if problem.optimize and cost(path) < WORTH_OPTIMIZING * cost(best):
            optimize(problem.car, path, problem.onward, search.scratch)
        if cost(path) < cost(best):
            if cost(path) < LARGE_GAIN * cost(best):
                no_improvement = 0
            trace(path, last(path), best)
            search.history[i - 1 :] = cost(best)
        else:
            no_improvement += 1
        path.size[0] = 0
    return i
