"""A path's conditions as linear rows in the changes of its lengths and curvatures.

A change in one piece moves all that follows as a rigid body. Each variable therefore has a twist, summed
while walking along the path, and the row for any point of the car is that point's motion under each twist.
"""

from typing import NamedTuple

import numpy as np

from vitl.planner.best.pieces import Step, advanced
from vitl.planner.best.quadratic import HARD, Program
from vitl.planner.jit import kernel
from vitl.planner.world import Records

_ROWS_PER_PIECE = 40
_ROWS_PER_EDGE = 4  # a finely drawn kerb has rows for each of its vertices
_MOST_EDGES = 3000
_SPARE_ROWS = 300

# Variable 2i is the length of piece i, and 2i + 1 its curvature. A unit step changes it by `scale`, and
# for each unit of change, what follows spins about the origin by `spin` and shifts by `x` and `y`.
VARIABLE = np.dtype([(name, "f8") for name in ("scale", "spin", "x", "y")])
# The rows so far, the cost that the soft ones add, and the largest shortfall of a hard one.
TALLY = np.dtype([("count", "i8"), ("cost", "f8"), ("shortfall", "f8")])


class Linear(NamedTuple):
    program: Program
    variables: Records
    tally: Records

    @classmethod
    def sized(cls, pieces: int, edges: int) -> "Linear":
        rows = _SPARE_ROWS + _ROWS_PER_PIECE * pieces + _ROWS_PER_EDGE * min(edges, _MOST_EDGES)
        program = Program.sized(rows, 2 * pieces)
        return cls(program, np.empty(2 * pieces, VARIABLE), np.empty(1, TALLY))


@kernel(inline=True)
def _open_row(linear: Linear, first: int, end: int, need: float, softness: float, equal: bool) -> int:
    """Count a condition, and return its row. When all are taken, the last one is used again."""
    tally, missed = linear.tally[0], abs(need) if equal else max(need, 0.0)
    if softness == HARD:
        tally.shortfall = max(tally.shortfall, missed)
    else:
        tally.cost += missed * missed / (2 * softness)
    tally.count = min(tally.count + 1, len(linear.program.rows))
    row = linear.program.rows[tally.count - 1]
    row.first, row.end, row.need, row.softness, row.equal = first, end, need, softness, equal
    return int(tally.count - 1)


@kernel
def ask_of_pose(
    linear: Linear, piece: int, spin: float, x: float, y: float, need: float, softness: float, equal: bool
) -> None:
    """Ask that the car, where the walk has got to, move by `need` as measured by (spin, x, y)."""
    row = _open_row(linear, 0, 2 * piece + 2, need, softness, equal)
    for j in range(2 * piece + 2):
        twist = linear.variables[j]
        linear.program.matrix[row, j] = twist.scale * (spin * twist.spin + x * twist.x + y * twist.y)


@kernel
def ask_of_lengths(linear: Linear, first: int, end: int, sign: float, need: float) -> None:
    """Ask that the signed sum of some pieces' lengths grow by `need`."""
    row = _open_row(linear, 2 * first, 2 * end - 1, need, HARD, False)
    for j in range(2 * first, 2 * end - 1):
        linear.program.matrix[row, j] = 0.0 if j & 1 else sign * linear.variables[j].scale


@kernel
def ask_of_piece(
    linear: Linear, piece: int, before: float, length: float, curvature: float, need: float, softness: float
) -> None:
    """Ask that a weighted sum grow by `need`: of the curvature before a piece, its length and curvature."""
    j, matrix = 2 * piece, linear.program.matrix
    row = _open_row(linear, j - 1 if before else j, j + 2, need, softness, False)
    if before:
        matrix[row, j - 1] = before * linear.variables[j - 1].scale
    matrix[row, j] = length * linear.variables[j].scale
    matrix[row, j + 1] = curvature * linear.variables[j + 1].scale


@kernel
def add_twists(linear: Linear, step: Step, distance: float, sign: float) -> None:
    """Add, or take back, what the first metres of a step contribute to the twists of its piece."""
    x, y, cos, sin = advanced(step, distance)
    # The centroid of the arc, about which more curvature turns all that follows.
    mid_x = (step.x + x) / 2 + distance * (step.cos - cos) / 12
    mid_y = (step.y + y) / 2 + distance * (step.sin - sin) / 12
    for back in range(1 if step.share == 1 else 2):
        bend = linear.variables[2 * (step.piece - back) + 1]
        spin = sign * step.direction * distance * (1 - step.share if back else step.share)
        bend.spin, bend.x, bend.y = bend.spin + spin, bend.x + spin * mid_y, bend.y - spin * mid_x
    # More length rolls the car on along the same circle.
    roll = linear.variables[2 * step.piece]
    part = sign * (distance / step.length if step.length > 0 else 1.0) / step.count_in_piece
    roll.spin += part * step.turn
    roll.x += part * (step.cos + step.turn * step.y)
    roll.y += part * (step.sin - step.turn * step.x)
