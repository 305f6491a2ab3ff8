"""Run folders with a known truth, made with pyproj and none of vitl's simulator or geodesy."""

import json
import math
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import reduce
from operator import xor

import numpy as np
import pyproj

from tests.support import plan_of_arcs
from vitl.evaluation import evaluate
from vitl.model.plan import Track
from vitl.model.plan_file import save_plan
from vitl.model.pose import Pose
from vitl.model.profile import Antenna
from vitl.model.run import ControlRow, RunOptions, RunRecord, save_record
from vitl.model.scene import Site

SITE = Site(lat=50.1, lon=14.39, height=0, x_axis_bearing_deg=35)
ARCS = ((4, 0), (3, 0.2), (-3, -0.2), (-2, 0))  # one cusp
STRAIGHT = ((6, 0),)
SHUFFLE = ((3, 0), (-2, -0.2), (0.6, 0.2), (-0.4, -0.2), (0.3, 0.2))  # the last cusp is 30 cm from the goal
EPOCH = datetime(2026, 3, 14, 10, 15, tzinfo=UTC).timestamp()
TICK, REST, DWELL = 0.02, 3.0, 1.5


@dataclass
class Epoch:
    """The receiver's view at one time: the antenna in the scene, and the car's heading if it has one."""

    t: float
    x: float
    y: float
    heading: float | None
    quality: int = 4


def motion(path):
    """Rows of (t, x, y, heading, speed): a rest, each stretch with a smooth start and stop, and a rest."""
    s = [np.zeros(round(REST / TICK))]
    for i, (first, last) in enumerate(path.stretches, 1):
        length = path.s[last] - path.s[first]
        phase = np.linspace(0, math.pi, round(max(1.6 * length, 3.2 * length**0.5) / TICK))
        s.append(path.s[first] + length * (1 - np.cos(phase)) / 2)
        s.append(np.full(round((REST if i == len(path.stretches) else DWELL) / TICK), path.s[last]))
    s = np.concatenate(s)
    direction = path.direction[np.searchsorted(path.s, s, side="right") - 1]
    poses = (np.interp(s, path.s, column) for column in path.poses.T)
    return np.column_stack([np.arange(len(s)) * TICK, *poses, direction * np.gradient(s, TICK)])


def make_run(
    folder,
    arcs=ARCS,
    driven=None,
    *,
    start=None,
    site=SITE,
    antenna=None,
    seed=1,
    noise=1.0,
    rate=10,
    edit=None,
    epoch=EPOCH,
    decimals=7,
    scene=None,
    options=None,
    **record_keys,
):
    """A run that was planned along `arcs`, and went along `driven` from `start`. Returns its true end.

    `edit` may change the list of epochs. The car's odometry believes that it followed the plan.
    """
    antenna = antenna or Antenna()
    plan = plan_of_arcs(arcs, site=site, **(scene or {}))
    path = Track.from_arcs(start or plan.scene.start, driven or arcs)
    truth = motion(path)
    epochs = _observe(truth[:: round(1 / rate / TICK)], antenna, noise, np.random.default_rng(seed))
    folder.mkdir(parents=True)
    origin = (0, 0) if site else plan.scene.start[:2]
    nmea = _nmea(edit(epochs) if edit else epochs, site or SITE, origin, antenna, epoch, decimals)
    (folder / "gnss.nmea").write_text(nmea, newline="")
    _write_control(folder, truth, plan, path, epoch)
    save_plan(plan, folder / "plan.json")
    moving = truth[np.abs(truth[:, 4]) > 0.03, 0]
    keys = {
        "simulated": True,
        "outcome": "completed",
        "timing": {"first_motion": moving[0], "last_motion": moving[-1], "duration": truth[-1, 0]},
        **record_keys,
    }
    record = RunRecord(
        started=datetime.fromtimestamp(epoch, UTC).isoformat(),
        epoch=epoch,
        site=site,
        antenna=antenna,
        options=RunOptions(**(options or {})),
        profile=plan.scene.profile,
        **keys,
    )
    save_record(record, folder)
    return path.pose(-1)


def measured(folder, *arguments, **keys):
    """The result of one such run."""
    make_run(folder / "run", *arguments, **keys)
    return evaluate(folder / "run").runs[0]


def between(begin, end, **changes):
    """An edit of the epochs from `begin` to `end` seconds: set these fields, or with none, drop them."""

    def edit(epochs):
        last = epochs[-1].t
        low, high = (time + last if time < 0 else time for time in (begin, end))
        changed = [replace(each, **changes) if low <= each.t < high else each for each in epochs]
        return changed if changes else [each for each in epochs if not low <= each.t < high]

    return edit


def stop_times(arcs):
    """When the car reaches each cusp, and the goal."""
    truth = motion(Track.from_arcs(Pose(0, 0), arcs))
    return truth[1:, 0][np.diff((truth[:, 4] == 0).astype(int)) == 1].tolist()


def rewrite_record(folder, **keys):
    path = folder / "run.json"
    path.write_text(json.dumps({**json.loads(path.read_text()), **keys}))


def _observe(truth, antenna, noise, rng):
    epochs = []
    for t, x, y, heading, _ in truth.tolist():
        place = complex(x, y) + complex(antenna.x, antenna.y) * np.exp(1j * heading)
        dx, dy, turn = noise * rng.normal(0, (0.01, 0.01, math.radians(0.2)))
        epochs.append(Epoch(t, place.real + dx, place.imag + dy, heading + turn))
    return epochs


def _nmea(epochs, site, origin, antenna, epoch, decimals):
    earth, lines = pyproj.Geod(ellps="WGS84"), []
    for each in epochs:
        moment = datetime.fromtimestamp(round(epoch + each.t, 2), UTC)
        clock = f"{moment:%H%M%S.%f}"[:9]
        if not each.quality:
            lines += [f"GNGGA,{clock},,,,,0,00,99.9,,,,,,", "GNHDT,,T"]
            continue
        x, y = each.x - origin[0], each.y - origin[1]
        bearing = site.x_axis_bearing_deg - math.degrees(math.atan2(y, x))
        lon, lat, _ = earth.fwd(site.lon, site.lat, bearing, math.hypot(x, y))
        place = f"{_minutes(lat, 2, decimals)},{'NS'[lat < 0]},{_minutes(lon, 3, decimals)},{'EW'[lon < 0]}"
        lines.append(f"GNGGA,{clock},{place},{each.quality},18,0.7,0.0,M,0.0,M,1.0,0001")
        if each.heading is not None:
            compass = site.x_axis_bearing_deg - math.degrees(each.heading) + antenna.heading_offset_deg
            lines.append(f"GNHDT,{compass % 360:.3f},T")
        lines.append(f"GNRMC,{clock},A,{place},0.0,,{moment:%d%m%y},,,R")
        lines.append(f"GNGST,{clock},0.01,0.01,0.01,0.0,0.01,0.01,0.02")
    return "".join(f"${line}*{reduce(xor, line.encode()):02X}\r\n" for line in lines)


def _minutes(angle, digits, decimals):
    degrees, minutes = divmod(round(abs(angle) * 60, decimals), 60)
    return f"{int(degrees):0{digits}d}{minutes:0{decimals + 3}.{decimals}f}"


def _write_control(folder, truth, plan, path, epoch):
    """Odometry is the true motion from the planned start, in the scale of the plan's length."""
    rows, scale = [",".join(ControlRow._fields)], plan.length / path.length
    for t, x, y, heading, speed in truth.tolist():
        local = Pose(x, y, heading).seen_from(path.pose(0))
        x, y, heading = plan.scene.start.compose(Pose(scale * local.x, scale * local.y, local.heading))
        pose, state = f"{x:.4f},{y:.4f},{heading:.5f}", f"{speed:.4f},0.10000"
        fix_time = f"{(epoch + (t - 0.079) // 0.1 * 0.1) % 86400:.3f}" if t >= 0.08 else ""
        rows.append(f"{t:.3f},drive,0,0.0000,{pose},{state},{pose},{state},D,0.0000,{state},D,{fix_time}")
    (folder / "control.csv").write_text("\n".join(rows) + "\n")
