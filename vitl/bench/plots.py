"""A picture of each experiment's results."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from vitl.bench.summary import ALL, PUBLISHED, Row, grouped, over_iterations
from vitl.bench.trial import Trial
from vitl.pictures import style
from vitl.pictures.figure import label, new_figure
from vitl.planner.paper.out_of_slot import MAX_ITERATIONS

MAX_NAMED_SCENES = 60
_COLOURS = (style.FORWARD, style.REVERSE, style.ENTRY, style.GOAL, style.START)
_MARKERS = "os^Dv"
_LINES = ("-", "--", "-.", ":", "-")


def bench_figure(kind: str, summary: list[Row], trials: list[Trial]) -> Figure:
    figure = (
        _ablation(trials)
        if kind == "ablation"
        else _simple(summary)
        if kind == "simple"
        else _scenes(summary)
    )
    for ax in figure.axes:
        ax.grid(color=style.GRID)
        ax.set_axisbelow(True)
        for axis in (ax.xaxis, ax.yaxis):
            if axis.get_scale() == "log":  # whose own labels need mathtext, which is off
                low, high = sorted(axis.get_view_interval())
                axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter("")
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False
    )
    return figure


def _series(rows: list[Row], key: str, scale: float) -> dict[str, list[float]]:
    series: dict[str, list[float]] = {}
    for row in rows:
        series.setdefault(row["planner"], []).append(math.nan if row[key] is None else row[key] * scale)
    return series


def _simple(summary: list[Row]) -> Figure:
    figure = new_figure(11, 3.8)
    figure.suptitle(f"The paper's simple scenarios, {summary[0]['runs']} for each number of obstacles")
    cars = sorted({int(row["group"]) for row in summary})
    panels = (
        ("failed_percent", 1, "failed (%)"),
        ("total_mean", 1000, "mean time (ms)"),
        ("length_mean", 1, "mean length (m)"),
    )
    for ax, (key, scale, title) in zip(figure.subplots(1, 3), panels, strict=True):
        for i, (planner, values) in enumerate(_series(summary, key, scale).items()):
            ax.plot(cars, values, color=_COLOURS[i], marker=_MARKERS[i], label=f"{planner}, measured")
        theirs = next(iter(_series(summary, f"{PUBLISHED}_{key}", scale).values()))
        ax.plot(cars, theirs, "x--", color=style.OUTLINE, label=PUBLISHED)
        ax.set(
            xlabel="obstacles", ylabel=title, xticks=cars, yscale="log" if key == "total_mean" else "linear"
        )
    return figure


def _ablation(trials: list[Trial]) -> Figure:
    figure = new_figure(13, 10)
    axes = figure.subplots(4, 4, sharex=True)
    for place, (scene, own) in enumerate(grouped(trials, "group").items()):
        top, column = 2 * (place // 4), place % 4
        _draw_variants(axes[top, column], axes[top + 1, column], own)
        axes[top, column].set_title(scene)
    for ax, title in zip(axes[:, 0], ["runs without a path (%)", "mean length (m)"] * 2, strict=True):
        ax.set_ylabel(title)
    for ax in axes[-1]:
        ax.set(xlabel="iteration", xscale="log", xlim=(1, MAX_ITERATIONS))
    figure.suptitle("The paper's ablation, on eight street scenes of ours")
    return figure


def _draw_variants(above: Axes, below: Axes, trials: list[Trial]) -> None:
    iterations = np.arange(1, MAX_ITERATIONS + 1)
    for i, (variant, own) in enumerate(grouped(trials, "planner").items()):
        for ax, curve in zip((above, below), over_iterations(own, MAX_ITERATIONS), strict=True):
            ax.step(iterations, curve, where="post", color=_COLOURS[i], linestyle=_LINES[i], label=variant)
    above.set_ylim(-3, 103)
    below.ticklabel_format(axis="y", useOffset=False)


def _scenes(summary: list[Row]) -> Figure:
    rows = [row for row in summary if row["group"] != ALL]
    names = list(dict.fromkeys(row["group"] for row in rows))
    figure = new_figure(13, 2 + 0.22 * min(len(names), MAX_NAMED_SCENES))
    panels = {
        "failed (%)": ("failed_percent", 1),
        "first path (ms)": ("first_path_median", 1000),
        "total (ms)": ("total_median", 1000),
        "length (m)": ("length_mean", 1),
        "direction changes": ("direction_changes_mean", 1),
    }
    axes = figure.subplots(1, len(panels), sharey=True)
    for ax, (title, (key, scale)) in zip(axes, panels.items(), strict=True):
        for i, (planner, values) in enumerate(_series(rows, key, scale).items()):
            ax.plot(
                values,
                range(1, len(names) + 1),
                _MARKERS[i],
                color=_COLOURS[i],
                fillstyle="none",
                label=planner,
            )
        ax.set(xlabel=title, xscale="log" if scale > 1 and any(row[key] for row in rows) else "linear")
    axes[0].set(xlim=(-5, 105), ylim=(len(names) + 0.5, 0.5), ylabel="scene")
    if len(names) <= MAX_NAMED_SCENES:
        axes[0].set_yticks(range(1, len(names) + 1), [label(name, 28) for name in names])
    return figure
