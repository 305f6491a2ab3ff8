"""What both planners share: the checks before the search, the clock, and the audit after it."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module

from vitl.model.errors import NoPath, VitlError
from vitl.model.limits import MAX_PATH_LENGTH
from vitl.model.plan import Plan, PlanOptions, Track
from vitl.model.scene import Scene
from vitl.planner.audit import audit
from vitl.planner.jit import Loading, watch_loading
from vitl.planner.refusals import check_ends, explained
from vitl.planner.route import Route, Stopwatch
from vitl.planner.samples import sample_scenes
from vitl.planner.slot_frame import SlotFrame
from vitl.planner.world import World

THERE = 5e-4  # m by which no corner of the body may miss the goal, for the car to stay where it is

Search = Callable[[Scene, PlanOptions, World, Stopwatch], Route]

_woken: set[str] = set()  # the planners that have run in this process


def plan(
    scene: Scene,
    options: PlanOptions | None = None,
    on_compile: Callable[[], None] | None = None,
    *,
    explain: bool = True,
) -> Plan:
    """Plan a path through a scene. `on_compile` is called once, and only if a kernel has to be compiled.

    Raises NoPath. If the search fails, it is repeated with smaller margins to say which one would
    fit, unless `explain` is off.
    """
    options = options or PlanOptions()
    search = _search_of(options.planner)
    with watch_loading(on_compile) as loading:
        if options.planner not in _woken:
            world = World.of(scene)  # checked first, so that a plain no need not wait for the compiler
            check_ends(scene, options, world, partial(_retry, search, scene, world) if explain else None)
            _wake(search, scene, options)
        if loading.compiled:  # Compile the rest too, so that no other kind of scene has to wait again.
            warm_up(options.planner)
        return plan_by(search, scene, options, loading, explain)


def warm_up(planner: str, on_compile: Callable[[], None] | None = None) -> None:
    """Compile or load all the kernels of one planner."""
    search = _search_of(planner)
    with watch_loading(on_compile):
        for scene in sample_scenes():
            _exercise(search, scene, PlanOptions())
        _exercise(search, sample_scenes()[0], PlanOptions(change_cost=0))


def _wake(search: Search, scene: Scene, options: PlanOptions) -> None:
    """Plan a sample of the scene's kind before the clock starts.

    Loading code does not end with the call that loads it: its first run pages it in and binds its calls.
    """
    sample = sample_scenes()[0 if scene.slot is None else 2 if scene.slot.parallel else 1]
    _exercise(search, sample, PlanOptions(smooth=options.smooth))
    _woken.add(options.planner)


def _exercise(search: Search, sample: Scene, options: PlanOptions) -> None:
    with suppress(VitlError):
        plan_by(search, sample, options)


def _search_of(planner: str) -> Search:
    """Imported on demand, since importing a planner's kernels takes time."""
    search: Search = import_module(f"vitl.planner.{planner}").search
    return search


def plan_by(
    search: Search, scene: Scene, options: PlanOptions, loading: Loading | None = None, explain: bool = False
) -> Plan:
    """As `plan`, with any search."""
    watch = Stopwatch(loading)
    world = World.of(scene)
    retry = partial(_retry, search, scene, world) if explain else None
    check_ends(scene, options, world, retry)
    try:
        route = _route(search, scene, options, world, watch)
    except NoPath as failure:
        if not retry:
            raise
        raise explained(failure, scene, options, world, retry) from None
    watch.found()
    if (length := sum(abs(length) for length, _ in route.arcs)) > MAX_PATH_LENGTH:
        raise NoPath(
            f"The path is {length:.0f} m long, past the limit of {MAX_PATH_LENGTH:g} m. Plan it in parts."
        )
    path = Track.from_arcs(scene.start, route.arcs)
    timing = watch.timing()
    return Plan(scene, options, path, audit(scene, options, path), timing, route.entry, route.notes)


def _route(search: Search, scene: Scene, options: PlanOptions, world: World, watch: Stopwatch) -> Route:
    return Route([]) if _is_parked(scene) else search(scene, options, world, watch)


def _retry(search: Search, scene: Scene, world: World, options: PlanOptions) -> Track | None:
    quick = options.model_copy(update={"time_limit": None, "smooth": False})
    try:
        return Track.from_arcs(scene.start, _route(search, scene, quick, world, Stopwatch()).arcs)
    except NoPath:
        return None


def _is_parked(scene: Scene) -> bool:
    if scene.goal:
        x, y, turn = scene.start.seen_from(scene.goal)
        return math.hypot(x, y) + abs(turn) * scene.vehicle.length <= THERE
    slot = scene.slot
    assert slot
    if math.dist(scene.start[:2], slot.corners[0]) > slot.entry_width + slot.depth:
        return False
    frame = SlotFrame.of(scene, slot)
    came = "backward" if math.cos(scene.start.heading - frame.mouth.heading) > 0 else "forward"
    straight = frame.skew(scene.start.heading) <= math.radians(slot.max_skew_deg) + 1e-9
    return (
        straight and (slot.parallel or slot.enter in ("any", came)) and slot.holds(scene.vehicle, scene.start)
    )
