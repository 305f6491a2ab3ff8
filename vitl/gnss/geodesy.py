"""Between the Earth (WGS84) and the scene, by the local east-north-up plane of a site."""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import pymap3d
from pymap3d.haversine import anglesep_meeus

from vitl.gnss.nmea import Fix
from vitl.model.pose import Floats, Point, Pose, wrap
from vitl.model.profile import Antenna
from vitl.model.scene import Site

Value = TypeVar("Value", float, Floats)
_WGS84 = pymap3d.Ellipsoid.from_name("wgs84")
MEAN_RADIUS = 6_371_000.0  # m


class SiteFrame:
    """A scene laid on the ground. Each method takes scalars or arrays.

    `origin` is the point of the scene that lies at the site's latitude and longitude.
    """

    def __init__(self, site: Site, origin: Point = (0.0, 0.0)) -> None:
        self.site, self.origin = site, origin
        yaw = math.radians(90 - site.x_axis_bearing_deg)
        self._cos, self._sin = math.cos(yaw), math.sin(yaw)
        self._place = site.lat, site.lon, site.height

    @classmethod
    def at(cls, fix: Fix) -> "SiteFrame":
        """The plane round a fix, with x to the east and y to the north."""
        return cls(Site.model_construct(lat=fix.lat, lon=fix.lon, height=float(np.nan_to_num(fix.height))))

    def to_scene(self, lat: Value, lon: Value, height: Value) -> tuple[Value, Value]:
        """The scene's x and y. A height that is NaN counts as the site's."""
        known = np.where(np.isnan(height), self.site.height, height)[()]
        east, north, _ = pymap3d.geodetic2enu(lat, lon, known, *self._place, _WGS84)
        return (
            self.origin[0] + east * self._cos + north * self._sin,
            self.origin[1] + north * self._cos - east * self._sin,
        )

    def to_earth(self, x: Value, y: Value) -> tuple[Value, Value, Value]:
        """The latitude, longitude and ellipsoid height of a point in the scene's plane."""
        x, y = x - self.origin[0], y - self.origin[1]
        east, north = x * self._cos - y * self._sin, x * self._sin + y * self._cos
        lat, lon, height = pymap3d.enu2geodetic(east, north, 0 * east, *self._place, _WGS84)
        return lat, lon, height

    def track(self, fixes: Sequence[Fix]) -> tuple[Floats, Floats]:
        """The antenna's x and y at each fix; NaN where there is no position."""
        lat, lon, height = np.array([fix[1:4] for fix in fixes], dtype=float).reshape(-1, 3).T
        return self.to_scene(lat, lon, height)

    def heading(self, compass_deg: Value) -> Value:
        """The scene's heading, in radians, of a compass bearing."""
        return wrap((self.site.x_axis_bearing_deg - compass_deg) * (math.pi / 180))

    def bearing(self, heading: Value) -> Value:
        """The compass bearing, in degrees, of a heading in the scene."""
        return (self.site.x_axis_bearing_deg - heading * (180 / math.pi)) % 360

    def car_heading(self, receiver_deg: Value, antenna: Antenna) -> Value:
        """The car's heading in the scene, from the receiver's, less the antennas' mounting angle."""
        return self.heading(receiver_deg - antenna.heading_offset_deg)


def great_circle(a: tuple[float, float], b: tuple[float, float]) -> float:
    """Metres between two places (latitude, longitude) on a sphere: good to 0.5%, so never for a pose."""
    return MEAN_RADIUS * math.radians(anglesep_meeus(a[1], a[0], b[1], b[0]))


def rear_axle(x: Value, y: Value, heading: Value, antenna: Antenna) -> tuple[Value, Value]:
    """Where the rear axle is, given the antenna's position and the car's heading."""
    cos, sin = np.cos(heading), np.sin(heading)
    return x - antenna.x * cos + antenna.y * sin, y - antenna.x * sin - antenna.y * cos


def antenna_at(pose: Pose, antenna: Antenna) -> Point:
    """Where the antenna is when the car stands at `pose`."""
    x, y, _ = pose.compose(Pose(antenna.x, antenna.y))
    return x, y
