"""A run folder: the names of its files, the record in `run.json`, and the columns of `control.csv`."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import Field

from vitl.model.documents import read_json
from vitl.model.plan_file import load_plan
from vitl.model.profile import Antenna, Profile
from vitl.model.profile_file import with_dbc_from
from vitl.model.scene import Site
from vitl.model.schema import Integer, Number, Table
from vitl.model.storage import write_text
from vitl.model.validation import validate

RUN_FORMAT = 1
REST_TIME = 3.0  # s at rest before and after a drive, for the ground truth
UNDATED = 43_200.0  # the epoch of a record that gives none: noon on the first day of Unix time

RECORD = "run.json"
PLAN = "plan.json"
CAN_LOG = "can.log"
FLEXRAY_LOG = "flexray.pcap"
GNSS_LOG = "gnss.nmea"
CONTROL_LOG = "control.csv"
SIM_TRUTH = "sim_truth.csv"
DBC_COPY = "vehicle.dbc"


class RunOptions(Table):
    """How a run was driven. Never a password."""

    controller: Literal["predictive", "paper"] = "predictive"
    feedback: Literal["odometry", "gnss"] = "odometry"
    interface: str | None = None  # None in a dry run
    channel: str | None = None
    gnss: str | None = None
    ntrip: str | None = None  # without its login
    car: Integer | None = None  # the next three describe the simulated car of a dry run
    seed: Integer | None = None
    sim: dict[str, str] = Field(default_factory=dict)


class RunRecord(Table):
    """The content of `run.json`. One that another tool wrote needs `simulated`, `outcome` and `antenna`."""

    format: Integer = RUN_FORMAT
    simulated: bool
    outcome: Literal["completed", "aborted", "incomplete"] = "incomplete"
    reason: str | None = None
    started: str = ""  # by the laptop's clock, in ISO 8601
    epoch: Number = UNDATED  # the Unix time that stands for t = 0 in the bus log
    site: Site | None = None
    antenna: Antenna
    options: RunOptions = Field(default_factory=RunOptions)
    versions: dict[str, str] = Field(default_factory=dict)
    profile: Profile  # the path of its DBC leads from the run folder
    timing: dict[str, Any] = Field(default_factory=dict)
    warnings: tuple[str, ...] = ()


class ControlRow(NamedTuple):
    """One tick of `control.csv`. Speeds are negative in reverse; what is not known is left empty."""

    t: float  # s from the start of the run
    phase: str  # rest, drive, stop (after a fault) or hold
    segment: int
    ref_s: float
    ref_x: float
    ref_y: float
    ref_heading: float
    ref_speed: float
    ref_steer: float
    x: float  # the controller's estimate
    y: float
    heading: float
    speed: float  # as the car reports them
    steer: float
    gear: str
    demand_accel: float
    demand_speed: float
    demand_steer: float
    demand_gear: str
    fix_time: float | None  # the UTC seconds of day of the newest fix that had arrived


def load_record(folder: Path) -> RunRecord:
    """A record with no profile takes the plan's, and an empty key counts as missing. Raises BadInput."""
    document = read_json(folder / RECORD, RUN_FORMAT)
    given = {key: value for key, value in document.table.items() if value is not None and value != {}}
    if not any(key.strip().lower() == "profile" for key in given):
        given["profile"] = load_plan(folder / PLAN).scene.profile
    record = validate(RunRecord, replace(document, table=given))
    return record.model_copy(update={"profile": with_dbc_from(record.profile, folder)})


def save_record(record: RunRecord, folder: Path) -> None:
    """Raises BadInput."""
    write_text(folder / RECORD, json.dumps(record.model_dump(mode="json"), indent=2) + "\n")
