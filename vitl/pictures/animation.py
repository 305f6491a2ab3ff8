"""The manoeuvre as a GIF."""

from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from vitl.model.plan import Plan, Track
from vitl.model.storage import replacing
from vitl.pictures import style
from vitl.pictures.figure import missing_glyphs_allowed
from vitl.pictures.plan import plan_figure
from vitl.pictures.scene import body_outline, draw_body

DPI = 80
STEP = 0.15  # m a frame, unless the path is so long that it needs more than MAX_FRAMES
MAX_FRAMES = 200
FRAME_MS, CUSP_MS, END_MS = 60, 400, 1500


def save_animation(plan: Plan, path: Path) -> None:
    """The car moving over the plan's picture, pausing at each cusp. Raises BadInput."""
    figure = plan_figure(plan)
    figure.set_dpi(DPI)
    canvas, ax, vehicle = FigureCanvasAgg(figure), figure.axes[0], plan.scene.vehicle
    with missing_glyphs_allowed():
        canvas.draw()  # type: ignore[no-untyped-call]
    background = canvas.copy_from_bbox(figure.bbox)  # type: ignore[no-untyped-call]
    body = draw_body(ax, vehicle, plan.scene.start, style.START)
    body.set(fill=True, alpha=0.75)
    samples, frames = _samples(plan.path), []
    for sample in samples:
        canvas.restore_region(background)  # type: ignore[no-untyped-call]
        body.set_xy(body_outline(vehicle, plan.path.pose(sample)))
        body.set_facecolor(style.FORWARD if plan.path.direction[sample] > 0 else style.REVERSE)
        ax.draw_artist(body)
        pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
        frames.append(Image.fromarray(pixels[..., :3]).quantize(method=Image.Quantize.FASTOCTREE))
    stops = {0, *plan.path.cusps}
    durations = [CUSP_MS if sample in stops else FRAME_MS for sample in samples[:-1]] + [END_MS]
    with replacing(path) as scratch:
        frames[0].save(scratch, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)


def _samples(track: Track) -> list[int]:
    marks = np.arange(track.s[0], track.s[-1], max(STEP, track.length / MAX_FRAMES))
    return sorted({0, *np.searchsorted(track.s, marks).tolist(), *track.cusps, len(track.s) - 1})
