"""The panels of an evaluation's pictures. Each draws one plan's runs on an `Axes`."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Rectangle

from vitl.evaluation.control_log import SIGNALS
from vitl.evaluation.gallery import Exhibit
from vitl.evaluation.results import RunResult
from vitl.pictures import style
from vitl.pictures.figure import label
from vitl.pictures.scene import draw_body, draw_scene

PLANNED = "#222222"
OTHERS = "#8a8a8a"
MARKERS = "os^Dv<"  # one for each colour, for print
TRACK_BORDER = 1.0  # m round the swept body
# cm from the goal, along the car and across it, within which the paper's two physical tests ended.
PAPER_BOXES = ((10, 10, "paper, perpendicular: 10 x 10 cm"), (40, 15, "paper, parallel: 15 x 40 cm"))
MAX_KEYS = 6
SMALL = 8  # points


def draw_tracks(ax: Axes, exhibit: Exhibit, aspect: float) -> None:
    """The measured tracks over the plan and its scene, in a view `aspect` times as wide as high."""
    plan, vehicle = exhibit.plan, exhibit.plan.scene.vehicle
    tracks = [(trace.run, trace.track) for trace in exhibit.traces if trace.track is not None]
    points = np.vstack([vehicle.corners(plan.path.poses).reshape(-1, 2), *(track for _, track in tracks)])
    low, high = np.nanmin(points, axis=0) - TRACK_BORDER, np.nanmax(points, axis=0) + TRACK_BORDER
    half = max(high[0] - low[0], aspect * (high[1] - low[1])) / 2 * np.array([1, 1 / aspect])
    draw_scene(ax, plan.scene, view=(low + high) / 2 + np.array([-half, half]))
    draw_body(ax, vehicle, plan.path.pose(0), style.AREA)
    draw_body(ax, vehicle, plan.goal, style.START)
    for run, track in tracks:
        ax.plot(*track.T, color=_color(exhibit, run), linewidth=1.6, zorder=5)
    ax.plot(plan.path.x, plan.path.y, color=PLANNED, linewidth=0.8, dashes=(4, 3), zorder=6)
    drawn, count = len(tracks), exhibit.run_count
    _finish(ax, "Rear axle, measured" + (f" ({drawn} of {count} runs)" if drawn < count else ""))


def draw_speed(ax: Axes, exhibit: Exhibit) -> None:
    _draw_signal(ax, exhibit, "speed", "ref_speed", 1.0)
    ax.set_ylabel("speed (m/s)")
    _finish(ax, "Speed and steering, as the car reports them")


def draw_steering(ax: Axes, exhibit: Exhibit) -> None:
    _draw_signal(ax, exhibit, "steer", "ref_steer", 180 / np.pi)
    ax.set(xlabel="time (s)", ylabel="steering (°)")
    _finish(ax, "")


def draw_final_positions(ax: Axes, exhibit: Exhibit, max_error: float | None, close: bool) -> None:
    """Where completed runs ended, seen from the goal: `close` up, or else beside the paper's results."""
    ended = [run for group in exhibit.groups if group.key.outcome == "completed" for run in group.runs]
    by_style: dict[int | None, list[tuple[float, float]]] = {}
    for run in ended:
        if error := run.final_error:
            by_style.setdefault(_index(exhibit, run), []).append((error.longitudinal, error.lateral))
    reach = np.array([2.0, 1.0] if close else [46.0, 23.0])
    for index, errors in sorted(by_style.items(), key=lambda item: item[0] is not None):
        points = 100 * np.array(errors)
        reach *= max(1, *(1.25 * np.abs(points).max(axis=0) / reach))
        size = 6 if len(errors) < 20 else 3
        ax.plot(*points.T, linestyle="", markersize=size, zorder=4, **_marker(index))
    for along, across, name in PAPER_BOXES:
        box = Rectangle((-along, -across), 2 * along, 2 * across, fill=False, edgecolor=style.OUTLINE, ls=":")
        ax.add_patch(box)
        if along < reach[0] < 90:  # the box is in view, and its name fits
            ax.text(0, across + 0.4, name, ha="center", va="bottom", fontsize=7, color=style.OUTLINE)
    if max_error is not None:
        ax.add_patch(Circle((0, 0), 100 * max_error, fill=False, edgecolor=style.CULPRIT, linewidth=1))
    ax.plot(0, 0, "+", color=PLANNED, markersize=10, zorder=3)
    ax.set(xlim=(-reach[0], reach[0]), ylim=(-reach[1], reach[1]), aspect="equal")
    ax.set(xlabel="ahead of the goal (cm)", ylabel="to its left (cm)")
    if not by_style:
        _say(ax, "No completed run has a final error")
    _finish(ax, "Final positions, close up" if close else "Final positions, beside the paper's")


def keys(exhibit: Exhibit, names: dict[RunResult, str], max_error: float | None) -> list[Artist]:
    """The legend: a colour for each run, or for each group where the plan has several."""
    if len(exhibit.groups) == 1:
        texts = [
            label(names[trace.run][::-1], 44)[::-1] for trace in exhibit.traces
        ]  # names differ at the end
        rest = exhibit.run_count - len(texts)
    else:
        texts = [f"{group.key.driven} ({len(group.runs)})" for group in exhibit.groups[:MAX_KEYS]]
        rest = sum(len(group.runs) for group in exhibit.groups[MAX_KEYS:])
    handles: list[Artist] = [Line2D([], [], label=text, **_marker(i)) for i, text in enumerate(texts)]
    if rest:
        handles.append(Line2D([], [], label=f"{rest} more", linestyle="", **_marker(None)))
    handles.append(Line2D([], [], label="plan", color=PLANNED, linewidth=0.8, dashes=(4, 3)))
    if max_error is not None:
        handles.append(Line2D([], [], label=f"limit, {100 * max_error:g} cm", color=style.CULPRIT, lw=1))
    return handles


def _draw_signal(ax: Axes, exhibit: Exhibit, name: str, reference: str, scale: float) -> None:
    """Each run has its own timing, so the reference is that of the first alone."""
    logs = [
        (trace.run, dict(zip(SIGNALS, trace.signals, strict=True)))
        for trace in exhibit.traces
        if trace.signals is not None
    ]
    for run, log in logs:
        ax.plot(log["t"], scale * log[name], color=_color(exhibit, run), linewidth=1.1)
    for _, log in logs[:1]:
        ax.plot(log["t"], scale * log[reference], color=PLANNED, linewidth=0.8, dashes=(4, 3))
    ax.margins(x=0)
    if not logs:
        _say(ax, "No control.csv")


def _index(exhibit: Exhibit, run: RunResult) -> int | None:
    """The run's place in the legend, if it has one."""
    if len(exhibit.groups) == 1:
        matches: Iterable[bool] = (trace.run is run for trace in exhibit.traces)
    else:
        matches = (group.key == run.group for group in exhibit.groups[:MAX_KEYS])
    return next((i for i, match in enumerate(matches) if match), None)


def _color(exhibit: Exhibit, run: RunResult) -> str:
    return str(_marker(_index(exhibit, run))["color"])


def _marker(index: int | None) -> dict[str, Any]:
    if index is None:
        return {"color": OTHERS, "marker": "."}
    return {"color": style.RUNS[index], "marker": MARKERS[index]}


def _say(ax: Axes, text: str) -> None:
    box = {"facecolor": "white", "edgecolor": "none"}
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", bbox=box, zorder=7)


def _finish(ax: Axes, title: str) -> None:
    ax.set_title(title, fontsize=SMALL + 2, loc="left", y=1.0)
    ax.set_axisbelow(True)
    ax.grid(color=style.GRID, linewidth=0.6)
    ax.tick_params(labelsize=SMALL)
    ax.locator_params(nbins=6)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set_fontsize(SMALL + 1)
