"""The simulated GNSS receiver: an RTK fix ten times a second, as NMEA sentences that arrive late."""

import math
from collections import deque
from datetime import UTC, datetime

import pymap3d
from pynmea2 import NMEASentence

from vitl.model.limits import MAX_EXTENT
from vitl.model.pose import Point, Pose
from vitl.model.profile import Antenna
from vitl.model.scene import Scene, Site
from vitl.sim.actuators import INSTANT
from vitl.sim.noise import Source, generator, normals
from vitl.sim.parameters import CarParameters, FaultKind

FIX_PERIOD = 0.1  # s
FIXES_PER_NOTICE = 10
NOTICE = "GPTXT,01,01,02,vitl simulated receiver"  # marks a drive as simulated, whatever its link and DBC
DEFAULT_SITE = Site(lat=50.1, lon=14.39, height=300, x_axis_bearing_deg=62)  # askew, as real places are
GEOID_HEIGHT = 45.0  # m above the ellipsoid
HEIGHT_NOISE_FACTOR = 2.0  # satellites stand only above, so height is the poorest axis
KNOT = 1852 / 3600  # m/s
MIN_COURSE_SPEED = 0.05  # m/s; slower, a receiver gives no course
MINUTE_DECIMALS = 7  # the last digit is 0.2 mm


class SimulatedReceiver:
    """`epoch` is the Unix time at which the simulation's clock reads 0.

    `site` is the scene's, or else a default one. Where a scene without a site lies too far from its
    origin to fit on Earth, `site` is the place of its start.
    """

    def __init__(
        self, scene: Scene, antenna: Antenna, parameters: CarParameters, seed: int, epoch: float
    ) -> None:
        self.site = scene.site or DEFAULT_SITE
        far_out = scene.site is None and math.hypot(scene.start.x, scene.start.y) > MAX_EXTENT
        self._origin = (scene.start.x, scene.start.y) if far_out else (0.0, 0.0)
        self._antenna = antenna
        self._parameters = parameters
        self._noise = normals(generator(seed, Source.RECEIVER))
        self._first_centisecond = round((epoch + parameters.gnss_clock_offset) * 100)
        self._count = 0
        self._before: Point | None = None
        self._waiting: deque[tuple[float, bytes]] = deque()

    def observe(self, time: float, pose: Pose, fault: FaultKind | None) -> None:
        """Take a fix, if one is due at this time."""
        if time < self._count * FIX_PERIOD - INSTANT:
            return
        seconds, hundredths = divmod(self._first_centisecond + round(time * 100), 100)
        moment = datetime.fromtimestamp(seconds, UTC)
        clock, date = f"{moment:%H%M%S}.{hundredths:02d}", f"{moment:%d%m%y}"
        bodies = [] if self._count % FIXES_PER_NOTICE else [NOTICE]
        if fault is FaultKind.GNSS_LOSS:
            bodies += _without_fix(clock, date)
        else:
            jump = self._parameters.gnss_jump_size if fault is FaultKind.GNSS_JUMP else 0.0
            bodies += self._with_fix(clock, date, pose, jump)
        if self._parameters.gnss_antennas == 1:
            bodies = [body for body in bodies if not body.startswith("GNHDT")]
        text = "".join(f"${body}*{NMEASentence.checksum(body):02X}\r\n" for body in bodies)
        self._waiting.append((time + self._parameters.gnss_latency, text.encode()))
        self._count += 1

    def read(self, now: float) -> bytes:
        """The bytes that have arrived by `now` and were not read before."""
        data = b""
        while self._waiting and self._waiting[0][0] <= now + INSTANT:
            data += self._waiting.popleft()[1]
        return data

    def _with_fix(self, clock: str, date: str, pose: Pose, jump: float) -> list[str]:
        site, noise = self.site, self._noise
        sigma = self._parameters.gnss_noise
        x, y, _ = pose.compose(Pose(self._antenna.x, self._antenna.y))
        east, north = self._east_north(x - self._origin[0], y - self._origin[1] + jump)
        measured = (
            east + sigma * next(noise),
            north + sigma * next(noise),
            HEIGHT_NOISE_FACTOR * sigma * next(noise),
        )
        lat, lon, height = map(float, pymap3d.enu2geodetic(*measured, site.lat, site.lon, site.height))
        # North at the car is not quite north at the site, because meridians converge.
        convergence = ((lon - site.lon + 180) % 360 - 180) * math.sin(math.radians(lat))
        heading = site.x_axis_bearing_deg + convergence - math.degrees(pose.heading)
        heading += self._antenna.heading_offset_deg + self._parameters.gnss_heading_noise_deg * next(noise)
        place = f"{_angle(lat, 2, 'NS')},{_angle(lon, 3, 'EW')}"
        errors = f"{sigma:.4f},{sigma:.4f}"
        return [
            f"GNGGA,{clock},{place},4,18,0.7,{height - GEOID_HEIGHT:.3f},M,{GEOID_HEIGHT:.1f},M,1.0,0001",
            f"GNHDT,{round(heading, 3) % 360:.3f},T",
            f"GNRMC,{clock},A,{place},{self._speed_and_course(x, y)},{date},,,R",
            f"GNGST,{clock},{sigma:.4f},{errors},0.0,{errors},{HEIGHT_NOISE_FACTOR * sigma:.4f}",
        ]

    def _east_north(self, x: float, y: float) -> Point:
        bearing = math.radians(self.site.x_axis_bearing_deg)
        return x * math.sin(bearing) - y * math.cos(bearing), x * math.cos(bearing) + y * math.sin(bearing)

    def _speed_and_course(self, x: float, y: float) -> str:
        """Of the antenna over the ground, so the course flips in reverse."""
        before, self._before = self._before or (x, y), (x, y)
        east, north = self._east_north(x - before[0], y - before[1])
        speed = math.hypot(east, north) / FIX_PERIOD
        course = round(math.degrees(math.atan2(east, north)), 2) % 360
        return f"{speed / KNOT:.3f}," + (f"{course:.2f}" if speed >= MIN_COURSE_SPEED else "")


def _without_fix(clock: str, date: str) -> list[str]:
    return [
        f"GNGGA,{clock},,,,,0,00,99.9,,,,,,",
        "GNHDT,,T",
        f"GNRMC,{clock},V,,,,,,,{date},,,N",
        f"GNGST,{clock},,,,,,,",
    ]


def _angle(degrees: float, digits: int, hemispheres: str) -> str:
    """Degrees and minutes, rounded as a whole so that the minutes never read 60."""
    minutes, fraction = divmod(round(abs(degrees) * 60 * 10**MINUTE_DECIMALS), 10**MINUTE_DECIMALS)
    whole, minutes = divmod(minutes, 60)
    return f"{whole:0{digits}d}{minutes:02d}.{fraction:0{MINUTE_DECIMALS}d},{hemispheres[degrees < 0]}"
