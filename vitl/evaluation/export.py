"""A run for other tools: CSV, TUM, or a ROS 2 bag."""

import csv
import io
import math
from pathlib import Path

from vitl.evaluation.drive import read_drive
from vitl.evaluation.evaluating import evaluate, require_runs
from vitl.evaluation.folders import is_run
from vitl.evaluation.pairing import Pairs, pair
from vitl.evaluation.results import RunResult
from vitl.model.errors import BadInput, VitlError
from vitl.model.plan_file import load_plan
from vitl.model.pose import Floats
from vitl.model.run import CONTROL_LOG, PLAN, SIM_TRUTH, load_record
from vitl.model.schema import suggestion
from vitl.model.storage import write_text
from vitl.model.text import spreadsheet_cell

FORMATS = {"csv": ".csv", "tum": ".tum", "mcap": ".mcap", "ros": ".mcap", "ros2": ".mcap"}
CSV_COLUMNS = (
    *("t", "x", "y", "heading", "plan_s", "plan_x", "plan_y", "plan_heading", "cross_track"),
    *("lat", "lon", "height", "quality", "simulated", "scene"),
)


def export_run(
    run: str | Path, file_format: str = "csv", output: str | Path | None = None, quality: str | None = None
) -> list[Path]:
    """Write the measured track beside the plan, and return the files.

    `output` is a file with the format's ending, or else a folder; by default, the current one. Raises
    BadInput, or VitlError where the run has no track.
    """
    if not (suffix := FORMATS.get(file_format.lower())):
        raise BadInput(f"--format: {file_format} is no format. {suggestion(file_format, list(FORMATS))}")
    folder, *others = require_runs([run])
    if others:
        raise BadInput(f"{run}: holds {len(others) + 1} runs. Name one, such as {folder}.")
    evaluation = evaluate(folder, quality=quality)
    result = evaluation.runs[0]
    if result.max_cross_track is None:
        raise VitlError(f"{folder}: no track to export: {result.reason}.")
    drive = read_drive(folder, load_record(folder), load_plan(folder / PLAN), evaluation.quality)
    pairs = pair(drive, result.outcome == "completed" and result.final_error is not None)
    path = _target(result, Path(output or "."), suffix)
    if suffix == ".csv":
        write_text(path, _csv(pairs, result))
    elif suffix == ".tum":
        plan_path = path.with_stem(f"{path.stem}-plan")
        write_text(plan_path, _tum(pairs.time, pairs.planned))
        write_text(path, _tum(pairs.time, pairs.measured))
        return [path, plan_path]
    else:
        from vitl.evaluation.bag import save_bag

        save_bag(pairs, drive.plan.path, result, path)
    return [path]


def _target(result: RunResult, output: Path, suffix: str) -> Path:
    named = output.suffix.lower()
    if named != suffix and (named in FORMATS.values() and not output.is_dir()):
        raise BadInput(f"{output}: this format is written as {suffix}. Change the ending, or --format.")
    if named != suffix or output.is_dir():
        return output / f"{result.run.resolve().name}{'-simulated' * bool(result.simulated)}{suffix}"
    if output.resolve().name.lower() in (CONTROL_LOG, SIM_TRUTH) and is_run(output.resolve().parent):
        raise BadInput(f"{output}: is a log of a run. Choose another name.")
    return output


def _csv(pairs: Pairs, result: RunResult) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(CSV_COLUMNS)
    about = str(bool(result.simulated)).lower(), spreadsheet_cell(result.scene or "")
    for i, fix in enumerate(pairs.fixes):
        figures = *pairs.measured[i], pairs.s[i], *pairs.planned[i], pairs.cross_track[i]
        earth = f"{fix.lat:.9f}", f"{fix.lon:.9f}", "" if math.isnan(fix.height) else f"{fix.height:.3f}"
        numbers = (f"{figure:z.5f}" for figure in figures)
        writer.writerow([f"{pairs.time[i]:.3f}", *numbers, *earth, fix.quality, *about])
    return text.getvalue()


def _tum(times: Floats, poses: Floats) -> str:
    return "".join(
        f"{t:.3f} {x:z.5f} {y:z.5f} 0 0 0 {math.sin(heading / 2):z.8f} {math.cos(heading / 2):z.8f}\n"
        for t, (x, y, heading) in zip(times, poses, strict=True)
    )
