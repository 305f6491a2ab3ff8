"""How a slot is written in a scene file: by its corners, or as the paper's tuple."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from vitl.model.pose import Point, Pose
from vitl.model.scene import Slot
from vitl.model.schema import NonNegative, Positive, Table
from vitl.model.shape_tables import MAX_BREADTH, Degrees, Pair, too_large, without_repeats

TAPE_ERROR = 0.05  # m by which measured corners may miss a rectangle
MIN_SIDE = 0.1  # m

_TUPLE = ("corner", "direction_deg", "width", "length")


def _misfit(a: Point, b: Point, c: Point, d: Point) -> float:
    """Zero for a rectangle, whose diagonals are equally long and halve each other."""
    apart = math.hypot(a[0] + c[0] - b[0] - d[0], a[1] + c[1] - b[1] - d[1])
    return max(apart, abs(math.dist(a, c) - math.dist(b, d)))


def _check_sides(*sides: float) -> None:
    if max(sides) > MAX_BREADTH:
        raise too_large("a side", max(sides))
    if min(sides) < MIN_SIDE:
        raise ValueError(f"a side is only {min(sides):g} m long. Check the numbers, and give metres")


def _rectangle(corners: list[Point]) -> list[Point]:
    corners = without_repeats(corners, ring=True)
    if len(corners) != 4:
        raise ValueError(f"must be four different corners, not {len(corners)}. Begin with the entry side")
    a, b, c, d = corners
    _check_sides(math.dist(a, b), math.dist(b, c))
    if _misfit(a, b, c, d) <= TAPE_ERROR:
        return corners
    for swap, order in (("third and fourth", (a, b, d, c)), ("second and third", (a, c, b, d))):
        if _misfit(*order) < _misfit(a, b, c, d) / 4:
            raise ValueError(f"are out of order. Go round the slot, entry side first: swap the {swap}")
    raise ValueError(
        f"miss a rectangle by {_misfit(a, b, c, d):.2f} m, where {TAPE_ERROR} m is allowed. "
        "Measure again; for a slanted bay, give a rectangle that fits inside it"
    )


class SlotTable(Table):
    """In the tuple, the entry side runs from `corner` along `direction_deg`, with the slot on its left."""

    corners: Annotated[list[Pair], AfterValidator(_rectangle)] | None = None
    corner: Pair | None = None
    direction_deg: Degrees | None = None
    width: Positive | None = None
    length: Positive | None = None
    entry_side: Literal["length", "width"] = "length"
    walls: bool = True
    enter: Literal["any", "forward", "backward"] = "any"
    max_skew_deg: Annotated[NonNegative, Field(le=45)] = 3.0

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        given = [key for key in (*_TUPLE, "entry_side") if key in self.model_fields_set]
        missing = [key for key in _TUPLE if getattr(self, key) is None]
        if self.corners and given:
            raise ValueError(f"has corners, and {', '.join(given)} too. Keep one form")
        if not self.corners and missing:
            raise ValueError(f"needs corners, or else all of {', '.join(_TUPLE)}. Add {', '.join(missing)}")
        if self.width and self.length:
            _check_sides(self.width, self.length)
        return self

    @property
    def slot(self) -> Slot:
        a, b, c, d = self.corners or self._corners_of_tuple()
        return Slot((a, b, c, d), self.walls, self.enter, self.max_skew_deg)

    def _corners_of_tuple(self) -> list[Point]:
        assert self.corner and self.width and self.length and self.direction_deg is not None
        entry, depth = (self.length, self.width) if self.entry_side == "length" else (self.width, self.length)
        origin = Pose(*self.corner, math.radians(self.direction_deg))
        return [origin.compose(Pose(x, y))[:2] for x, y in ((0, 0), (entry, 0), (entry, depth), (0, depth))]
