"""Reading and writing `plan.json`."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import Field

from vitl.model.documents import read_json
from vitl.model.errors import BadInput
from vitl.model.path_table import PathTable, mismatches, path_table
from vitl.model.plan import Plan, PlanOptions, Timing
from vitl.model.profile import Profile
from vitl.model.profile_file import path_from, profile_path, profile_table, with_dbc_from
from vitl.model.scene_table import SceneTable, scene_table
from vitl.model.schema import Integer, NonNegative, Table
from vitl.model.shape_tables import PoseTable, pose_table
from vitl.model.storage import write_text
from vitl.model.validation import describe, validate
from vitl.model.vehicle import Vehicle

PLAN_FORMAT = 1


class PlanTable(Table):
    format: Integer = Field(ge=1)
    vehicle: Vehicle
    options: PlanOptions
    seed: Integer = Field(ge=0)
    length: NonNegative
    direction_changes: Integer
    clearance: NonNegative | None
    timing: Timing
    entry: PoseTable | None = None
    notes: tuple[str, ...] = ()
    scene: SceneTable
    profile: Profile | None = None
    profile_file: str | None = None
    path: PathTable


def load_plan(path: str | Path) -> Plan:
    """Raises BadInput, also where the path could not be driven as it stands."""
    path = Path(path)
    if path.suffix.lower() in (".toml", ".csv"):
        raise BadInput(f"{path}: this is no plan. If it is a scene, make one with: vitl plan {path}")
    if not path.exists():
        raise BadInput(f"{path}: no such file. Make a plan with vitl plan, or name one.")
    document = read_json(path, PLAN_FORMAT)
    table = validate(PlanTable, document)
    scene = replace(
        table.scene.scene(path.stem),
        profile=with_dbc_from(table.profile or table.scene.vehicle, path.parent),
        profile_file=table.profile_file and str(profile_path(table.profile_file, path.parent).absolute()),
    )
    track = table.path.track(scene.start.heading)
    mistakes = [describe(document, ("path",), problem) for problem in mismatches(track, scene)]
    if not table.vehicle == scene.profile.vehicle == table.scene.vehicle.vehicle:
        problem = "differs from the scene's or the profile's. Change the scene and run vitl plan again"
        mistakes.append(describe(document, ("vehicle",), problem))
    if mistakes:
        raise BadInput("\n".join(mistakes))
    options = table.options.model_copy(update={"seed": table.seed})
    entry = table.entry.pose if table.entry else None
    return Plan(scene, options, track, table.clearance, table.timing, entry, table.notes)


def plan_summary(plan: Plan) -> dict[str, Any]:
    """The keys of a plan file, less the long ones: the scene, the profile and the path."""
    return {
        "format": PLAN_FORMAT,
        "vehicle": plan.scene.profile.vehicle.model_dump(),
        "options": plan.options.model_dump(exclude={"seed"}),
        "seed": plan.options.seed,
        "length": plan.length,
        "direction_changes": plan.direction_changes,
        "clearance": plan.clearance,
        "timing": plan.timing.model_dump(),
        "entry": pose_table(plan.entry) if plan.entry else None,
        "notes": list(plan.notes),
    }


def save_plan(plan: Plan, path: str | Path) -> None:
    """Write a plan that stands alone, one key a line. Raises BadInput."""
    path, scene = Path(path), plan.scene
    table = {
        **plan_summary(plan),
        "scene": scene_table(scene),
        "profile": profile_table(scene.profile, path.parent),
        "profile_file": scene.profile_file and path_from(path.parent, scene.profile_file),
        "path": path_table(plan.path),
    }
    lines = (f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in table.items())
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")
