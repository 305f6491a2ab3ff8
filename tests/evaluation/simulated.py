"""Dry runs on random sites, evaluated and compared with the simulator's truth."""

import math
import random
import re
from functools import reduce
from operator import xor

import numpy as np

from tests.support import plan_of_arcs
from vitl.evaluation import evaluate
from vitl.model.pose import Pose
from vitl.model.profile import Antenna
from vitl.model.profile_file import load_profile
from vitl.model.run import RunOptions
from vitl.model.scene import Site
from vitl.rig import dry_run

MANOEUVRES = (
    ((3, 0), (3, 0.17), (-4, -0.17), (-2.5, 0)),
    ((6, 0), (-2.5, -0.18), (-2.5, 0.18), (0.6, -0.18), (-0.5, 0.18), (0.3, 0)),
    ((2, 0), (4, -0.15), (2, 0)),
)


def random_run(runs, seed, *, with_site=True, sim=None):
    """Drive car `seed`, in each quarter of the Earth in turn. Returns its folder and its true final error."""
    draw = random.Random(seed).uniform
    north, east = (-1) ** seed, (-1) ** (seed // 2)
    site = Site(
        lat=north * draw(0, 75),
        lon=east * draw(0, 180),
        height=draw(0, 3000),
        x_axis_bearing_deg=draw(0, 360),
    )
    antenna = Antenna(x=draw(-1, 3), y=draw(-0.9, 0.9), heading_offset_deg=draw(-180, 180))
    profile = load_profile("suv").model_copy(update={"antenna": antenna})
    start = Pose(draw(-30, 30), draw(-30, 30), draw(-math.pi, math.pi))
    plan = plan_of_arcs(MANOEUVRES[seed % len(MANOEUVRES)], profile, start, site=site if with_site else None)
    controller = "paper" if seed % 5 == 4 else "predictive"
    result = dry_run(
        plan, runs, options=RunOptions(controller=controller, car=seed, seed=seed, sim=sim or {})
    )
    (result.folder / "sim_truth.csv").unlink()
    return result.folder, true_error(result)


def true_error(result):
    """Ahead, left and degrees, by a rotation written out here."""
    (x, y, heading), goal = result.truth[-1], result.plan.goal
    offset = complex(x - goal.x, y - goal.y) * np.exp(-1j * goal.heading)
    return np.array(
        [offset.real, offset.imag, math.degrees(math.remainder(heading - goal.heading, math.tau))]
    )


def moved_by_a_wrong_fix(folder, from_the_end):
    """How far the final position moves when one fix of the last standstill is put 2 m off."""
    before, log = evaluate(folder).runs[0].final_error, folder / "gnss.nmea"
    text = log.read_text()
    gga = list(re.finditer(r"\$(GNGGA,[\d.]+,)([\d.]+)(,[^*]*)\*..", text))[-from_the_end]
    body = f"{gga[1]}{float(gga[2]) + 2 / 1852:012.7f}{gga[3]}"
    log.write_text(f"{text[: gga.start()]}${body}*{reduce(xor, body.encode()):02X}{text[gga.end() :]}")
    after = evaluate(folder).runs[0].final_error
    log.write_text(text)
    return math.dist(before.parts[:2], after.parts[:2]) if after else math.inf
