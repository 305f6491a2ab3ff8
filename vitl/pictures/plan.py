"""The pictures that `vitl plan` writes: a scene, its plan, or why it has none."""

from collections.abc import Collection
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from vitl.model.errors import NoPath
from vitl.model.plan import Plan, Track
from vitl.model.pose import Pose
from vitl.model.scene import Scene
from vitl.pictures import style
from vitl.pictures.figure import label, new_figure
from vitl.pictures.scene import draw_body, draw_names, draw_path, draw_scene, draw_sweep, view_of

WIDTH = 10.0  # inches
LEFT, RIGHT, BELOW, ABOVE = 0.8, 0.25, 1.0, 0.5  # inches round the map
MAX_METRE_GRID = 150.0  # m; in a larger view the lines would merge
MAX_POINTS = 20_000  # of a failed search

Key = tuple[str, str, Literal["-", "--", ":"]]  # a legend's text, colour and line style


def plan_figure(plan: Plan) -> Figure:
    """The scene with the path, the swept body, and the car at the start, the entry and the goal."""
    changes = plan.direction_changes
    summary = f"{plan.length:.2f} m, {changes} direction change{'' if changes == 1 else 's'}"
    figure, ax = _map(plan.scene, summary, plan.path)
    draw_sweep(ax, plan.scene.vehicle, plan.path)
    draw_path(ax, plan.path)
    keys: list[Key] = [("forward", style.FORWARD, "-"), ("reverse", style.REVERSE, "--")]
    _legend(figure, plan.scene, keys + _draw_poses(ax, plan.scene, plan.entry, plan.goal))
    return figure


def preview_figure(scene: Scene) -> Figure:
    """The scene alone, on a metre grid, with the obstacles' names."""
    figure, ax = _map(scene, "preview")
    _draw_metre_grid(ax)
    draw_names(ax, scene.obstacles)
    _legend(figure, scene, _draw_poses(ax, scene, None, scene.goal))
    return figure


def failure_figure(scene: Scene, failure: NoPath) -> Figure:
    """The scene with the culprits marked, the poses that do not fit, and how far the search got."""
    figure, ax = _map(scene, "no path", culprits=failure.culprits)
    _draw_metre_grid(ax)
    keys = _draw_poses(ax, scene, None, scene.goal)
    searches = ("start", failure.from_start, style.FORWARD), ("goal", failure.from_goal, style.REVERSE)
    for end, reached, color in searches:
        if len(reached):
            x, y = np.asarray(reached)[:: len(reached) // MAX_POINTS + 1, :2].T
            ax.plot(x, y, ".", color=color, markersize=2, zorder=3)
            keys.append((f"reached from the {end}", color, ":"))
    for pose in failure.blocked:
        draw_body(ax, scene.vehicle, Pose(*pose), style.CULPRIT)
    if failure.culprits or failure.blocked:
        keys.append(("in conflict", style.CULPRIT, "-"))
    draw_names(ax, [each for each in scene.obstacles if each.label not in failure.culprits])
    draw_names(ax, [each for each in scene.barriers if each.label in failure.culprits], style.CULPRIT)
    _legend(figure, scene, keys)
    return figure


def _map(
    scene: Scene, summary: str, path: Track | None = None, culprits: Collection[str] = ()
) -> tuple[Figure, Axes]:
    # Fixed margins: a layout engine would draw everything twice.
    view = view_of(scene, path)
    across, up = view[1] - view[0]
    map_width = WIDTH - LEFT - RIGHT
    map_height = float(np.clip(map_width * up / across, 2.5, 8.5))
    height = map_height + BELOW + ABOVE
    figure = new_figure(WIDTH, height, layout=None)
    ax = figure.add_axes((LEFT / WIDTH, BELOW / height, map_width / WIDTH, map_height / height))
    draw_scene(ax, scene, culprits, view)
    ax.set_title(f"{label(scene.name, 55)}: {summary}", y=1.0)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    return figure, ax


def _draw_metre_grid(ax: Axes) -> None:
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    step = 1 if max(right - left, top - bottom) <= MAX_METRE_GRID else 10
    xs, ys = (np.arange(np.ceil(a / step) * step, b, step) for a, b in ((left, right), (bottom, top)))
    ax.vlines(xs, bottom, top, color=style.GRID, linewidth=0.6, zorder=0)
    ax.hlines(ys, left, right, color=style.GRID, linewidth=0.6, zorder=0)
    ax.grid(color=style.OBSTACLE)


def _draw_poses(ax: Axes, scene: Scene, entry: Pose | None, goal: Pose | None) -> list[Key]:
    keys: list[Key] = []
    poses = ("start", scene.start, style.START), ("entry", entry, style.ENTRY), ("goal", goal, style.GOAL)
    for name, pose, color in poses:
        if pose:
            draw_body(ax, scene.vehicle, pose, color)
            ax.plot(pose.x, pose.y, "+", color=color, zorder=6)
            keys.append((name, color, "-"))
    return keys


def _legend(figure: Figure, scene: Scene, keys: list[Key]) -> None:
    slot: list[Key] = [("slot", style.SLOT, "--")] if scene.slot else []
    keys = [*keys, *slot, ("rear axle's area", style.AREA, ":")]
    handles = [Line2D([], [], label=text, color=color, linestyle=dashes) for text, color, dashes in keys]
    figure.legend(
        handles=handles, loc="lower center", ncols=len(keys), frameon=False, fontsize=9, columnspacing=1.2
    )
