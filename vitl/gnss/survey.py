"""Tying a scene to the ground: rotation and translation, never scale, from marks of known coordinates."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from vitl.gnss.geodesy import SiteFrame
from vitl.gnss.health import precision_warnings
from vitl.gnss.nmea import Fix
from vitl.gnss.quality import DEMANDS, meets, quality_name, rank
from vitl.gnss.standstill import NoGroundTruth, average_position
from vitl.model.errors import BadInput
from vitl.model.limits import MAX_EXTENT
from vitl.model.pose import Floats, Point
from vitl.model.scene import Site
from vitl.model.schema import plain_minus

MIN_FIXES = 5  # on a mark
MIN_BASELINE = 2.0  # m between the farthest marks: a centimetre across it turns the scene by 0.3 degrees
REFITS = 3  # north turns a little between the first mark and the scene's origin


class Mark(NamedTuple):
    """A point of the scene, and where on Earth the antenna was when it stood over it."""

    point: Point
    lat: float
    lon: float
    height: float
    sigma: float  # m along one axis
    quality: int
    fixes: int
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Survey:
    site: Site
    marks: tuple[Mark, ...]
    residuals: tuple[Point, ...]  # m: measured less stated, along the scene's x and y
    bearing_sigma_deg: float
    mirrored_residual: float  # m: the largest there would be with the scene's y negated

    @property
    def worst_residual(self) -> float:
        return max(math.hypot(*residual) for residual in self.residuals)

    def sigma_at(self, point: Point) -> float:
        """Metres by which the tie is uncertain at a point of the scene."""
        centre = np.mean([mark.point for mark in self.marks], axis=0)
        shift = math.hypot(*(mark.sigma for mark in self.marks)) / len(self.marks)
        return math.hypot(shift, math.dist(point, centre) * math.radians(self.bearing_sigma_deg))

    def as_json(self) -> dict[str, Any]:
        marks = [
            {**mark._asdict(), "residual": residual}
            for mark, residual in zip(self.marks, self.residuals, strict=True)
        ]
        return {"site": self.site.model_dump(), "bearing_sigma_deg": self.bearing_sigma_deg, "marks": marks}

    def misfit(self, tolerance: float) -> str | None:
        """Why the marks disagree by more than `tolerance` metres, if they do."""
        if self.worst_residual <= tolerance:
            return None
        what = f"a mark is {self.worst_residual * 100:.1f} cm off, and {tolerance * 100:g} cm is tolerated"
        if self.mirrored_residual <= tolerance:
            return f"{what}. The marks fit in a mirror: y must point to the left of x, and x comes first."
        return f"{what}. Check each mark's coordinates, and their order."


def parse_point(text: str) -> Point:
    """`X,Y` or `X Y` in metres. Raises BadInput."""
    number = r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))"
    match = re.fullmatch(rf"{number}(?:\s*[,;]\s*|\s+){number}", plain_minus(text).strip(" \t\r\n()[]"))
    if not match:
        raise BadInput(f"mark {text.strip()[:80]}: give x and y in metres, with decimal points: 8.5,-2")
    x, y = float(match[1]), float(match[2])
    if math.hypot(x, y) > MAX_EXTENT:
        raise BadInput(
            f"mark {x:g},{y:g}: over {MAX_EXTENT:g} m from the origin. Use metres, and a near origin."
        )
    return x, y


def check_layout(points: Sequence[Point]) -> None:
    """Raises BadInput for marks that cannot fix a site, before anything is measured."""
    if len(points) < 2:
        raise BadInput("A site needs two marks or more; three also check each other. Add a mark.")
    if max(math.dist(a, b) for a, b in combinations(points, 2)) < MIN_BASELINE:
        raise BadInput(
            f"The marks lie within {MIN_BASELINE:g} m, too close to give a bearing. "
            "Put them at opposite ends of the scene."
        )


def measure_mark(point: Point, fixes: Sequence[Fix], quality: str = "fixed") -> Mark:
    """Average the fixes that have at least a profile's `gnss.quality`. Raises NoGroundTruth."""
    good = [fix for fix in fixes if meets(fix.quality, quality)]
    if len(good) < MIN_FIXES:
        best = quality_name(max((fix.quality for fix in fixes), key=rank, default=0))
        raise NoGroundTruth(
            f"{len(good)} of {len(fixes)} epochs are {quality_name(DEMANDS[quality])} or better, "
            f"and a mark needs {MIN_FIXES} (the best is {best})"
        )
    frame = SiteFrame.at(good[-1])
    mean = average_position(good, frame)
    lat, lon, height = map(float, frame.to_earth(mean.x, mean.y))
    return Mark(
        point, lat, lon, height, mean.sigma, mean.quality, mean.fixes, tuple(precision_warnings(good))
    )


def fit_site(marks: Sequence[Mark]) -> Survey:
    """The site that brings the marks nearest to their scene coordinates. Raises BadInput."""
    check_layout([mark.point for mark in marks])
    stated = np.array([mark.point for mark in marks], dtype=float)
    lat, lon, heights, sigmas = np.array([(m.lat, m.lon, m.height, m.sigma) for m in marks]).T
    height = float(np.clip(heights.mean(), -1000, 10_000))
    frame = SiteFrame(Site(lat=lat[0], lon=lon[0], height=height))
    for _ in range(REFITS):
        turn, origin, _ = _fit(stated, np.column_stack(frame.to_scene(lat, lon, heights)))
        origin_lat, origin_lon, _ = frame.to_earth(*origin)
        site = Site(  # to a tenth of a millimetre, so that the residuals are those of what is written
            lat=round(float(origin_lat), 9),
            lon=round(float(origin_lon), 9),
            height=round(height, 2),
            x_axis_bearing_deg=round(frame.bearing(turn), 5),
        )
        frame = SiteFrame(site)
    measured = np.column_stack(frame.to_scene(lat, lon, heights))
    arms = np.sum((stated - stated.mean(axis=0)) ** 2, axis=1)
    return Survey(
        site,
        tuple(marks),
        tuple((x, y) for x, y in (measured - stated).tolist()),
        math.degrees(math.sqrt(arms @ sigmas**2) / arms.sum()),
        _fit(stated * [1, -1], measured)[2],
    )


def _fit(stated: Floats, measured: Floats) -> tuple[float, Point, float]:
    """The turn, then the shift, that carry `stated` onto `measured`, and the largest residual."""
    source, target = stated @ [1, 1j], measured @ [1, 1j]
    turn = float(np.angle(np.vdot(source - source.mean(), target - target.mean())))
    gaps = target - source * np.exp(1j * turn)
    shift = complex(gaps.mean())
    return turn, (shift.real, shift.imag), float(np.abs(gaps - shift).max())
