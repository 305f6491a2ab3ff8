import math
from collections import defaultdict

import numpy as np
import pynmea2
import pyproj
import pytest
from pytest import approx

from tests.support import plan_of_arcs
from vitl.model.pose import Pose
from vitl.model.profile import Antenna
from vitl.model.scene import Site
from vitl.sim.parameters import CarParameters, FaultKind
from vitl.sim.receiver import SimulatedReceiver

NEW_YEAR = 1_798_761_600  # 2027-01-01 00:00 UTC
EARTH = pyproj.Geod(ellps="WGS84")
EXACT = {"gnss_noise": 0, "gnss_heading_noise_deg": 0}
ORIGIN = Pose(0, 0, 0)


def receiver_at(site=None, antenna=None, epoch=NEW_YEAR, start=ORIGIN, **values):
    scene = plan_of_arcs([(1, 0)], start=start, site=site).scene
    return SimulatedReceiver(scene, antenna or Antenna(), CarParameters(**values), 1, epoch)


def sentences(receiver, poses, fault=None):
    """The sentences by type, for one pose each tenth of a second."""
    for i, pose in enumerate(poses):
        receiver.observe(i / 10, pose, fault)
    found = defaultdict(list)
    for line in receiver.read(math.inf).decode().splitlines():
        sentence = pynmea2.parse(line, check=True)
        found[sentence.sentence_type].append(sentence)
    return found


@pytest.mark.parametrize(("lat", "lon"), [(50.1, 14.4), (-33.9, 151.2), (-3.0, -60.0), (64.0, -179.9999)])
def test_the_fix_is_the_antenna_on_earth(lat, lon):
    site = Site(lat=lat, lon=lon, x_axis_bearing_deg=200)
    receiver = receiver_at(site, Antenna(x=1.5, y=-0.5, heading_offset_deg=90), **EXACT)
    found = sentences(receiver, [Pose(29.5, 38.5, math.pi / 2)])  # the antenna is at (30, 40)
    gga = found["GGA"][0]
    bearing, _, distance = EARTH.inv(lon, lat, gga.longitude, gga.latitude)
    assert distance == approx(50, abs=1e-3)
    assert bearing % 360 == approx(200 - math.degrees(math.atan2(4, 3)), abs=1e-3)
    assert float(found["HDT"][0].heading) == approx(200 - 90 + 90, abs=2e-3)
    assert (gga.gps_qual, gga.altitude + float(gga.geo_sep)) == (4, approx(0, abs=1e-3))
    assert (found["RMC"][0].latitude, found["RMC"][0].longitude) == (gga.latitude, gga.longitude)


def test_the_noise_is_as_large_as_the_receiver_states():
    found = sentences(receiver_at(Site(lat=0.5, lon=0.5)), [ORIGIN] * 1000)
    assert np.std([gga.latitude for gga in found["GGA"]]) * 110_575 == approx(0.01, rel=0.08)
    assert np.std([gga.longitude for gga in found["GGA"]]) * 111_315 == approx(0.01, rel=0.08)
    assert np.std([float(hdt.heading) for hdt in found["HDT"]]) == approx(0.2, rel=0.08)
    assert found["GST"][0].std_dev_latitude == 0.01


def test_fixes_come_at_ten_hertz_and_eighty_milliseconds_late():
    receiver, arrivals = receiver_at(), []
    for tick in range(15):
        receiver.observe(tick * 0.02, ORIGIN, None)
        if b"GGA" in receiver.read(tick * 0.02):
            arrivals.append(tick * 0.02)
    assert arrivals == approx([0.08, 0.18, 0.28])


def test_time_and_date_roll_over_at_midnight_by_the_receivers_own_clock():
    found = sentences(receiver_at(epoch=NEW_YEAR - 7.1, gnss_clock_offset=7), [ORIGIN] * 2)
    assert [f"{rmc.datetime:%F %T.%f}" for rmc in found["RMC"]] == [
        "2026-12-31 23:59:59.900000",
        "2027-01-01 00:00:00.000000",
    ]


def test_the_course_flips_in_reverse_and_is_empty_at_rest():
    found = sentences(receiver_at(Site(lat=1, lon=1)), [ORIGIN, Pose(0.1, 0), ORIGIN, ORIGIN])
    assert [rmc.true_course for rmc in found["RMC"]] == [None, 90, 270, None]
    assert found["RMC"][1].spd_over_grnd == approx(1.944)


def test_the_receiver_says_each_second_that_it_is_simulated():
    assert [txt.text for txt in sentences(receiver_at(), [ORIGIN] * 21)["TXT"]] == [
        "vitl simulated receiver"
    ] * 3


def test_one_antenna_gives_no_heading():
    assert set(sentences(receiver_at(gnss_antennas=1), [ORIGIN])) == {"TXT", "GGA", "RMC", "GST"}


def test_a_lost_fix_has_no_position_and_no_heading():
    found = sentences(receiver_at(), [ORIGIN], FaultKind.GNSS_LOSS)
    assert (found["GGA"][0].gps_qual, found["GGA"][0].lat, found["RMC"][0].status) == (0, "", "V")
    assert found["HDT"][0].heading is None


def test_a_jump_moves_the_fix_and_keeps_its_quality():
    before, after = (
        sentences(receiver_at(gnss_jump_size=2, **EXACT), [ORIGIN], fault)["GGA"][0]
        for fault in (None, FaultKind.GNSS_JUMP)
    )
    distance = EARTH.inv(before.longitude, before.latitude, after.longitude, after.latitude)[2]
    assert (distance, after.gps_qual) == (approx(2, abs=1e-3), 4)


def test_a_scene_far_from_its_origin_still_lies_on_earth():
    start = Pose(4.5e9, -3.5e8, 1)
    receiver = receiver_at(start=start, **EXACT)
    gga = sentences(receiver, [start])["GGA"][0]
    distance = EARTH.inv(receiver.site.lon, receiver.site.lat, gga.longitude, gga.latitude)[2]
    assert distance == approx(1.2, abs=1e-3)
