"""The start check and replanning, in a scene with a site."""

import math
from dataclasses import replace

import pytest

from tests.rig.helpers import NUDGE, SITE, SUV
from tests.support import plan_of_arcs
from vitl.gnss.nmea import Fix
from vitl.model.errors import BadInput, VitlError
from vitl.model.plan import Track
from vitl.model.plan_file import load_plan
from vitl.model.run import RunOptions
from vitl.model.scene import Site
from vitl.rig import dry_run
from vitl.rig.job import Job
from vitl.rig.start import located

PLAN = plan_of_arcs(NUDGE, site=SITE)


def run(runs=None, replan=None, **sim):
    return dry_run(PLAN, runs, options=RunOptions(sim={key: str(sim[key]) for key in sim}), replan=replan)


def straight_to_the_goal(scene, options):
    path = Track.from_arcs(scene.start, [(0.5 - scene.start.x, 0)])
    return replace(PLAN, scene=replace(scene, goal=path.pose(-1)), path=path, options=options)


def standing_at(lat, lon, **keys):
    return [Fix(tick / 10, lat, lon, 300, **{"quality": 4, "heading_deg": 30, **keys}) for tick in range(30)]


@pytest.mark.parametrize(
    ("sim", "words"),
    [({"start_left": 0.15}, r"0\.1[456] m to the left"), ({"start_turn_deg": -2}, r"turned [12]\.\d° right")],
)
def test_a_car_beyond_the_tolerance_is_refused_and_leaves_no_folder(tmp_path, sim, words):
    with pytest.raises(VitlError, match=f"{words}.*--replan"):
        run(tmp_path, **sim)
    assert not list(tmp_path.iterdir())


def test_a_car_within_the_tolerance_drives_from_where_it_really_is():
    assert run(start_ahead=-0.08).truth[-1, 0] == pytest.approx(0.5, abs=0.02)


def test_the_new_plan_is_the_one_that_is_driven_and_stored(tmp_path):
    result = run(tmp_path, straight_to_the_goal, start_ahead=-0.4)
    assert load_plan(result.folder / "plan.json").path.x[0] == pytest.approx(-0.4, abs=0.01)
    assert result.plan.length == pytest.approx(0.9, abs=0.01)
    assert result.truth[-1, 0] == pytest.approx(0.5, abs=0.02)


def test_replanning_needs_a_site():
    with pytest.raises(BadInput, match="vitl survey"):
        dry_run(plan_of_arcs(NUDGE), None, replan=straight_to_the_goal)


def test_one_antenna_checks_the_position_but_gives_no_pose_to_plan_from():
    with pytest.raises(VitlError, match=r"0\.30 m ahead"):
        run(gnss_antennas=1, start_ahead=0.3)
    with pytest.raises(VitlError, match="--replan: the receiver gives no heading"):
        run(replan=straight_to_the_goal, gnss_antennas=1)


def test_a_vague_fix_is_not_driven_from():
    job = located(Job(PLAN, SUV, RunOptions()), standing_at(SITE.lat, SITE.lon, quality=2), None)
    assert job.start is None and "only known to 1.37 m" in job.warnings[0]


def test_a_site_with_latitude_and_longitude_swapped_is_named_as_such():
    job = Job(plan_of_arcs(NUDGE, site=Site(lat=14.39, lon=50.1)), SUV, RunOptions())
    with pytest.raises(VitlError, match=r"km from the scene's \[site\].*swapped"):
        located(job, standing_at(50.1, 14.39), None)
    with pytest.raises(VitlError, match=f"{math.radians(1) * 6371:.0f} km.*right scene"):
        located(job, standing_at(15.39, 50.1), None)
