"""Sentences, fixes and drives whose truth is known, made with pyproj and none of vitl's geodesy."""

import math
import operator
import time
from functools import cache, reduce

import numpy as np
from pyproj import Transformer

from vitl.gnss.nmea import Fix, NmeaReader
from vitl.model.pose import Pose
from vitl.model.profile import Antenna
from vitl.model.scene import Site

SITE = Site(lat=50.1, lon=14.39, height=300, x_axis_bearing_deg=62)
ANTENNA = Antenna(x=1.2, y=-0.4)
NOON = 43_200.0


def sentence(body):
    return f"${body}*{reduce(operator.xor, body.encode(), 0):02X}\r\n".encode()


def clock(seconds):
    minutes, hundredths = divmod(round(seconds * 100) % 8_640_000, 6000)
    return f"{minutes // 60:02}{minutes % 60:02}{hundredths / 100:05.2f}"


def _angle(degrees, digits, sides, decimals):
    whole, minutes = divmod(round(abs(degrees) * 60, decimals), 60)
    return f"{whole:0{digits}.0f}{minutes:0{decimals + 3}.{decimals}f},{sides[int(degrees < 0)]}"


def gga(seconds, lat=50.1, lon=14.39, height=300.0, quality=4, decimals=7, satellites=14, age=1.0):
    place = f"{_angle(lat, 2, 'NS', decimals)},{_angle(lon, 3, 'EW', decimals)}"
    return sentence(
        f"GNGGA,{clock(seconds)},{place},{quality},{satellites},0.7,{height - 45:.3f},M,45.0,M,{age},0001"
    )


def no_fix(seconds):
    return sentence(f"GNGGA,{clock(seconds)},,,,,0,00,99.9,,,,,,")


def hdt(degrees):
    return sentence(f"GNHDT,{degrees:.3f},T")


def rmc(seconds, date="311225"):
    return sentence(f"GNRMC,{clock(seconds)},A,5006.0000000,N,01423.4000000,E,0.0,,{date},,,R,V")


def gst(seconds, sigma=0.01):
    return sentence(f"GNGST,{clock(seconds)},0.1,{sigma},{sigma},0.0,{sigma},{sigma},0.02")


def read(*pieces):
    reader = NmeaReader()
    return [fix for piece in pieces for fix in reader.feed(piece)] + reader.flush()


def cut_up(data, sizes):
    """The data in pieces of these sizes, over and over."""
    pieces, at = [], 0
    while at < len(data):
        size = sizes[len(pieces) % len(sizes)]
        pieces.append(data[at : at + size])
        at += size
    return pieces


@cache
def _from_plane(lat, lon, height):
    return Transformer.from_pipeline(
        f"+proj=pipeline +step +inv +proj=topocentric +ellps=WGS84 +lat_0={lat} +lon_0={lon} +h_0={height} "
        "+step +inv +proj=cart +ellps=WGS84"
    )


def on_earth(site, x, y):
    """Latitude, longitude and height of points of the scene."""
    bearing = math.radians(site.x_axis_bearing_deg)
    east = x * math.sin(bearing) - y * math.cos(bearing)
    north = x * math.cos(bearing) + y * math.sin(bearing)
    lon, lat, height = _from_plane(site.lat, site.lon, site.height).transform(east, north, 0 * east)
    return lat, lon, height


def noise(rng, count, sigma, memory=0.0, axes=2):
    """Gaussian noise at 10 Hz that is correlated over `memory` seconds."""
    values = rng.normal(0, sigma, (count, axes))
    keep = math.exp(-0.1 / memory) if memory else 0.0
    for i in range(1, count if memory else 0):
        values[i] = keep * values[i - 1] + math.sqrt(1 - keep**2) * values[i]
    return values


def fixes_at(pose, errors, heading_errors=None, site=SITE, antenna=ANTENNA, sigma=0.01):
    """A car at rest, at 10 Hz: `errors` in metres, `heading_errors` in degrees, or None for one antenna."""
    x, y, _ = pose.compose(Pose(antenna.x, antenna.y))
    places = zip(*on_earth(site, x + errors[:, 0], y + errors[:, 1]), strict=True)
    fixes = [Fix(NOON + i / 10, *place, 4, sigma=sigma) for i, place in enumerate(places)]
    if heading_errors is None:
        return fixes
    compass = site.x_axis_bearing_deg - math.degrees(pose.heading) + antenna.heading_offset_deg
    return [
        fix._replace(heading_deg=(compass + error) % 360, heading_source="HDT")
        for fix, error in zip(fixes, np.ravel(heading_errors).tolist(), strict=True)
    ]


def log_at(point, site=SITE, count=30, sigma=0.0, seed=0, start=NOON, **fields):
    """The GGA sentences of an antenna that stands over a point of the scene."""
    errors = noise(np.random.default_rng(seed), count, sigma)
    places = zip(*on_earth(site, point[0] + errors[:, 0], point[1] + errors[:, 1]), strict=True)
    return b"".join(gga(start + i / 10, *place, **fields) for i, place in enumerate(places))


def drive(rng, arcs, antenna=ANTENNA, scale=1.0, drift=0.0, lag=0.0, memory=0.0):
    """Times, the antenna's noisy track, odometry in a frame of its own, and the true headings.

    The car rests for 3 s, then drives each (length, curvature) arc and stops. Odometry is off by `scale`,
    turns by `drift` radians a metre, and is `lag` seconds late.
    """
    true, believed = [Pose(3, -2, rng.uniform(-3, 3))] * 30, [Pose(0, 0, 0)] * 30
    for length, curvature in arcs:
        steps = np.sin(np.linspace(0, math.pi, round(abs(length) * 16) + 10))
        for step in (steps * length / steps.sum()).tolist():
            true.append(true[-1].rolled(step, curvature))
            believed.append(believed[-1].rolled(step * scale, (curvature + drift) / scale))
    true, believed = true + true[-1:] * 30, np.array(believed + believed[-1:] * 30)
    times = np.arange(len(true)) / 10
    track = np.array([pose.compose(Pose(antenna.x, antenna.y))[:2] for pose in true])
    odometry = np.column_stack([np.interp(times - lag, times, column) for column in believed.T])
    return times, track + noise(rng, len(true), 0.01, memory), odometry, np.array(true)[:, 2]


def until(condition, timeout=20.0, period=0.01):
    """The condition's value, once it is true."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(period)
    return value
