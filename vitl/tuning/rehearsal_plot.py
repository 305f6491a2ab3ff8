"""The picture of a rehearsal: every track in the scene, the final positions, and the least clearances."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from vitl.pictures import style
from vitl.pictures.figure import label, new_figure
from vitl.pictures.scene import draw_body, draw_path, draw_scene, view_of
from vitl.tuning.rehearsal import Rehearsal

MAX_TRACKS = 200  # more would only darken the picture
CM = 100


def draw_rehearsal(rehearsal: Rehearsal) -> Figure:
    figure = new_figure(12.5, 7)
    axes = figure.subplot_mosaic("AB;AC", width_ratios=(2.3, 1))
    _draw_map(axes["A"], rehearsal)
    _draw_ends(axes["B"], rehearsal)
    _draw_clearances(axes["C"], rehearsal)
    verdict = "too tight" if rehearsal.too_tight else "clear" if rehearsal.passed else "stopped"
    figure.suptitle(
        f"{label(rehearsal.plan.scene.name)} on {len(rehearsal.drives)} simulated cars: {verdict}"
    )
    return figure


def _draw_map(ax: Axes, rehearsal: Rehearsal) -> None:
    plan, closest = rehearsal.plan, rehearsal.closest
    scene, shown = plan.scene, rehearsal.drives[:MAX_TRACKS]
    culprits = {drive.nearest for drive in rehearsal.drives if drive.too_tight and drive.nearest}
    draw_scene(ax, scene, culprits, view_of(scene, plan.path))
    draw_path(ax, plan.path)
    corners = [each for drive in shown for each in scene.vehicle.corners(drive.track).swapaxes(0, 1)]
    ax.add_collection(LineCollection(corners, colors=to_rgba(style.RUNS[0], 0.5), linewidths=0.5))
    ends = list(scene.vehicle.corners([drive.track[-1] for drive in shown]))
    ax.add_collection(PolyCollection(ends, facecolors="none", edgecolors=style.GOAL, linewidths=0.4))
    ax.plot([], [], color=style.FORWARD, label="plan")
    ax.plot([], [], color=style.RUNS[0], label="tracks of the corners")
    ax.plot([], [], color=style.GOAL, label="where the cars ended")
    if closest.nearest:
        color = style.CULPRIT if closest.too_tight else style.ENTRY
        body = draw_body(ax, scene.vehicle, closest.nearest_at, color)
        body.set_label(f"{closest.clearance * CM:.1f} cm from {label(closest.nearest, 24)}")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, fontsize=9, frameon=False)


def _draw_ends(ax: Axes, rehearsal: Rehearsal) -> None:
    ahead, left = rehearsal.final_errors[:, :2].T * CM
    reach = 1.15 * max([1.0, *np.abs(ahead), *np.abs(left)])
    ax.plot(ahead, left, "o", color=style.GOAL, markersize=3.5, alpha=0.7)
    ax.plot(0, 0, "+", color="black", markersize=12)
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    ax.set(xlabel="ahead of the goal (cm)", ylabel="left of it (cm)")
    ax.set_title(f"Ends of {len(ahead)} completed drives", fontsize=10)
    ax.grid(color=style.GRID)


def _draw_clearances(ax: Axes, rehearsal: Rehearsal) -> None:
    if not rehearsal.closest.nearest:
        ax.set_axis_off()
        return
    groups = [[d.clearance * CM for d in rehearsal.drives if d.too_tight == tight] for tight in (False, True)]
    margin = rehearsal.plan.options.margin * CM
    bins = np.linspace(0, 1.1 * max(1, margin, *groups[0], *groups[1]), 34).tolist()
    ax.hist(groups, bins, stacked=True, color=[style.GOAL, style.CULPRIT], label=["clear", "too tight"])
    ax.axvline(margin, color="black", linestyle="--", linewidth=1, label="the plan's margin")
    ax.set(xlabel="least clearance (cm)", ylabel="drives", xlim=(0, bins[-1]))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(fontsize=8, framealpha=1)
