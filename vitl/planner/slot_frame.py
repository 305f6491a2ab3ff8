"""A slot as a true rectangle, whatever the tape measure made of its corners."""

import cmath
import math
from typing import NamedTuple

from vitl.model.pose import Pose, wrap
from vitl.model.scene import Scene, Slot


class SlotFrame(NamedTuple):
    """The largest rectangle along the slot's long sides that lies inside it, in the `World`'s coordinates.

    `mouth` is the middle of the entry side and faces out of the slot. `width` runs along that side.
    """

    mouth: Pose
    width: float
    depth: float
    parallel: bool

    @classmethod
    def of(cls, scene: Scene, slot: Slot) -> "SlotFrame":
        a, b, c, d = (complex(x - scene.start.x, y - scene.start.y) for x, y in slot.corners)
        if ((b - a) / (a - d)).imag < 0:
            a, b, c, d = b, a, d, c  # so that a is on the right, looking out
        out = (b - a + c - d) * -1j if slot.parallel else a - d + b - c
        out /= abs(out)
        a, b, c, d = a / out, b / out, c / out, d / out
        front, back = min(a.real, b.real), max(c.real, d.real)
        right, left = max(a.imag, d.imag), min(b.imag, c.imag)
        mouth = complex(front, (left + right) / 2) * out
        return cls(Pose(mouth.real, mouth.imag, cmath.phase(out)), left - right, front - back, slot.parallel)

    def skew(self, heading: float) -> float:
        """The angle between a heading and the slot's long axis, whichever way the car faces."""
        axis = self.mouth.heading + (math.pi / 2 if self.parallel else 0)
        return abs(wrap(2 * (heading - axis))) / 2
