"""The picture of an evaluation: a row of panels for each plan."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vitl.evaluation import panels
from vitl.evaluation.evaluating import Evaluation
from vitl.evaluation.gallery import Exhibit, exhibit, groups_by_plan
from vitl.evaluation.wording import counted, run_names
from vitl.pictures.figure import label, new_figure, save_figure

MAX_PLANS = 4  # rows; a longer picture could not be taken in, and the report has room for more
WIDTH, ROW = 14.4, 5.6  # inches
FOOT = 0.35  # inches, for the line that tells what is left out
# Left, bottom, width and height in inches within a row. A layout engine would draw everything twice.
TRACKS = (0.7, 1.15, 4.9, 3.65)
SPEED, STEERING = (6.35, 3.1, 3.7, 1.7), (6.35, 1.15, 3.7, 1.7)
CLOSE, BESIDE = (11.0, 3.35, 2.9, 1.45), (11.0, 1.15, 2.9, 1.45)


def save_picture(evaluation: Evaluation, path: str | Path) -> None:
    """Write the picture as PNG, SVG or PDF. Raises BadInput."""
    save_figure(evaluation_figure(evaluation), Path(path))


def evaluation_figure(evaluation: Evaluation) -> Figure:
    """For each plan: the tracks over it, speed and steering over time, and the final positions."""
    plans = groups_by_plan(evaluation)
    # Where there are too many, the newest are of most interest.
    shown, left_out = plans[-MAX_PLANS:], len(plans[:-MAX_PLANS])
    height = ROW * len(shown) + FOOT * bool(left_out)
    figure = new_figure(WIDTH, height, layout=None)
    for row, groups in enumerate(shown, 1):
        _draw_row(figure, height - row * ROW, exhibit(groups, evaluation.quality), evaluation)
    if left_out:
        text = f"{counted(left_out, 'earlier plan')} not shown. Name their runs alone, or use --report."
        figure.text(0.5, FOOT / 2 / height, text, ha="center", va="center")
    return figure


def _draw_row(figure: Figure, bottom: float, shown: Exhibit, evaluation: Evaluation) -> None:
    height, limit = figure.get_figheight(), evaluation.limits.max_error

    def axes(box: tuple[float, float, float, float]) -> Axes:
        return figure.add_axes((box[0] / WIDTH, (bottom + box[1]) / height, box[2] / WIDTH, box[3] / height))

    panels.draw_tracks(axes(TRACKS), shown, TRACKS[2] / TRACKS[3])
    panels.draw_speed(axes(SPEED), shown)
    panels.draw_steering(axes(STEERING), shown)
    panels.draw_final_positions(axes(CLOSE), shown, limit, close=True)
    panels.draw_final_positions(axes(BESIDE), shown, limit, close=False)
    figure.text(TRACKS[0] / WIDTH, (bottom + ROW - 0.35) / height, _heading(shown), fontsize=13)
    figure.legend(
        handles=panels.keys(shown, run_names(evaluation), limit),
        loc="upper left",
        bbox_to_anchor=((TRACKS[0] - 0.1) / WIDTH, (bottom + 0.68) / height),
        ncols=4,
        frameon=False,
        fontsize=panels.SMALL,
    )


def _heading(shown: Exhibit) -> str:
    key = shown.groups[0].key
    kinds = sorted({"simulated" if group.key.simulated else "real" for group in shown.groups})
    driven = key.driven if len(shown.groups) == 1 else " and ".join(kinds)
    return f"{label(key.scene, 50)} (plan {key.plan}): {counted(shown.run_count, 'run')}, {driven}"
