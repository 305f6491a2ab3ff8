import json
import math

import numpy as np
import pytest

from tests.gnss.helpers import SITE, on_earth
from tests.support import shared
from vitl.gnss.geodesy import SiteFrame, antenna_at, rear_axle
from vitl.model.pose import Pose
from vitl.model.profile import Antenna
from vitl.model.scene import Site


def test_the_checkpoints_are_met_within_a_millimetre():
    checkpoints = json.loads(shared("data/gnss/enu_checkpoints.json").read_text())
    lat, lon, height = checkpoints["origin"]
    frame = SiteFrame(Site(lat=lat, lon=lon, height=height))
    for point in checkpoints["points"]:
        assert (
            math.dist(frame.to_scene(point["lat"], point["lon"], point["h"]), (point["E"], point["N"])) < 1e-3
        )


@pytest.mark.parametrize(
    ("lat", "lon", "bearing"), [(50, 14, 0), (-45, 170, 133), (44, -121, 270), (-33, -70, -20), (0, 180, 90)]
)
def test_both_directions_agree_with_pyproj_in_every_hemisphere(lat, lon, bearing):
    site = Site(lat=lat, lon=lon, height=1200, x_axis_bearing_deg=bearing)
    x, y = np.random.default_rng(1).uniform(-500, 500, (2, 20))
    frame = SiteFrame(site)
    np.testing.assert_allclose(frame.to_scene(*on_earth(site, x, y)), (x, y), atol=1e-5)
    np.testing.assert_allclose(frame.to_earth(x, y), on_earth(site, x, y), atol=1e-5, rtol=0)
    np.testing.assert_allclose(frame.to_scene(*frame.to_earth(x, y)), (x, y), atol=1e-5)


def test_a_missing_height_counts_as_the_site_s():
    lat, lon, _ = on_earth(SITE, 30.0, -20.0)
    assert SiteFrame(SITE).to_scene(lat, lon, math.nan) == pytest.approx((30, -20), abs=1e-5)


def test_compass_bearings_turn_clockwise_and_headings_anticlockwise():
    frame = SiteFrame(Site(lat=0, lon=0, x_axis_bearing_deg=90))
    assert frame.heading(0.0) == pytest.approx(math.pi / 2)
    assert frame.bearing(-math.pi / 2) == pytest.approx(180)
    assert frame.car_heading(180.0, Antenna(heading_offset_deg=90)) == pytest.approx(0)


def test_the_lever_arm_turns_with_the_car():
    antenna = Antenna(x=1.5, y=0.5)
    assert rear_axle(9.5, 21.5, math.pi / 2, antenna) == pytest.approx((10, 20))
    assert antenna_at(Pose(10, 20, math.pi / 2), antenna) == pytest.approx((9.5, 21.5))
