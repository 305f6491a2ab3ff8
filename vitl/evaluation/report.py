"""An evaluation as one HTML page that needs no other file, no network and no script."""

import base64
import io
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from vitl import __version__
from vitl.evaluation import panels, wording
from vitl.evaluation.evaluating import Evaluation
from vitl.evaluation.gallery import Exhibit, exhibit, groups_by_plan
from vitl.evaluation.provenance import how_made, how_planned
from vitl.evaluation.results import RunResult
from vitl.evaluation.summary import Group
from vitl.model.errors import BadInput
from vitl.model.storage import replacing
from vitl.model.text import printable
from vitl.pictures.figure import missing_glyphs_allowed, new_figure

MAX_PICTURED_PLANS = 12  # about 300 kB each; later plans keep their tables
PANEL = (5.2, 4.5)  # inches: still legible on a telephone
TRACKS_ASPECT = 1.25


def check_report_name(path: Path) -> None:
    """Raises BadInput, so that `--report runs/*` or a slip of the hand overwrites nothing."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise BadInput(f"{path}: not the name of a web page. End the name after --report in .html.")


def save_report(evaluation: Evaluation, path: str | Path) -> None:
    """Write the page. Raises BadInput."""
    check_report_name(Path(path))
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if hasattr(value, "__html__") else printable(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    names = wording.run_names(evaluation)
    page = environment.get_template("report.html").stream(
        scenes=list(dict.fromkeys(group.key.scene for group in evaluation.summary)),
        passed=evaluation.passed,
        verdict=wording.verdict(evaluation),
        simulated=any(run.simulated for run in evaluation.runs),
        signs=wording.SIGNS,
        unread=wording.run_notes((run for run in evaluation.runs if not run.plan), names, evaluation.limits),
        plans=_plans(evaluation, names),
        version=__version__,
        written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
    )
    with replacing(Path(path)) as scratch:
        page.dump(str(scratch), "utf-8")


def _plans(evaluation: Evaluation, names: dict[RunResult, str]) -> Iterator[dict[str, Any]]:
    """One at a time, so that the page is never in memory as a whole."""
    for i, groups in enumerate(groups_by_plan(evaluation)):
        shown = exhibit(groups, evaluation.quality) if i < MAX_PICTURED_PLANS else None
        yield {
            "key": groups[0].key,
            "planned": shown and how_planned(shown.plan),
            "pictures": _pictures(shown, names, evaluation.limits.max_error) if shown else [],
            "groups": [_group(group, names, evaluation) for group in groups],
        }


def _group(group: Group, names: dict[RunResult, str], evaluation: Evaluation) -> dict[str, Any]:
    limits = evaluation.limits
    return {
        "driven": group.key.driven,
        "errors": wording.errors_sheet(group, names, limits),
        "notes": wording.group_notes(group) + wording.run_notes(group.runs, names, limits),
        "details": wording.details_sheet(group, names),
        "offsets": wording.offsets_sheet(group, names),
        "made": how_made(group.runs, names),
    }


def _pictures(shown: Exhibit, names: dict[RunResult, str], limit: float | None) -> list[tuple[str, str]]:
    """Each picture's description and address."""
    tracks, ends, signals = (new_figure(*PANEL) for _ in range(3))
    panels.draw_tracks(tracks.subplots(), shown, TRACKS_ASPECT)
    for ax, close in zip(ends.subplots(2), (True, False), strict=True):
        panels.draw_final_positions(ax, shown, limit, close)
    speed, steering = signals.subplots(2, sharex=True)
    panels.draw_speed(speed, shown)
    panels.draw_steering(steering, shown)
    legend = new_figure(PANEL[0], PANEL[1] / 2)
    if any(group.key.simulated for group in shown.groups):
        # A picture that is copied out of the page keeps its mark.
        mark = "simulated" if all(group.key.simulated for group in shown.groups) else "partly simulated"
        for figure in (tracks, ends, signals):
            figure.text(1, 0, mark, ha="right", va="bottom", fontsize=panels.SMALL, color=panels.OTHERS)
    legend.legend(handles=panels.keys(shown, names, limit), loc="center", frameon=False)
    return [
        ("Measured tracks over the plan and its scene", _address(tracks)),
        ("Final positions, close up and beside the paper's results", _address(ends)),
        ("Speed and steering over time", _address(signals)),
        ("Which colour is which run", _address(legend)),
    ]


def _address(figure: Figure) -> str:
    image = io.BytesIO()
    with missing_glyphs_allowed():
        figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
