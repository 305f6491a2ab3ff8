"""The shortest step that meets linear conditions, hard and soft, by Goldfarb and Idnani's dual method.

It minimises |x|^2 / 2 + trust * (slope . x + the sum of shortfall^2 / (2 softness) over the soft rows).
With no trust, that is the least correction that meets the hard rows.
"""

import math
from typing import NamedTuple

import numpy as np

from vitl.model.pose import Floats
from vitl.planner.jit import kernel
from vitl.planner.world import Records

HARD = 0.0
_GIVE = 1e-9  # the softness of a hard row, so that rows which repeat or contradict each other do no harm
_CORRECTION_GIVE = 1e-6  # more, so that a correction does not go far for a micrometre
_MET = 1e-10  # a smaller shortfall is rounding
_ACTIVE_PER_VARIABLE = 3  # soft rows can outnumber the variables
_SPARE_ACTIVE = 100

# A row asks for matrix[row, first:end] . x >= need, or for equality.
ROW = np.dtype(
    [("need", "f8"), ("softness", "f8"), ("first", "i4"), ("end", "i4"), ("equal", "?"), ("active", "?")],
    align=True,
)
ACTIVE = np.dtype([("row", "i8"), ("force", "f8"), ("relief", "f8")])


class Program(NamedTuple):
    """The rows, and room to solve them. `factor` is the Cholesky factor of the active rows' products."""

    matrix: Floats
    rows: Records
    active: Records
    factor: Floats

    @classmethod
    def sized(cls, rows: int, variables: int) -> "Program":
        most = min(rows, _SPARE_ACTIVE + _ACTIVE_PER_VARIABLE * variables)
        return cls(
            np.empty((rows, variables)), np.empty(rows, ROW), np.empty(most, ACTIVE), np.empty((most, most))
        )


@kernel(inline=True)
def _shortfall(program: Program, index: int, x: Floats) -> float:
    row = program.rows[index]
    shortfall: float = row.need
    for j in range(row.first, row.end):
        shortfall -= program.matrix[index, j] * x[j]
    return shortfall


@kernel(inline=True)
def _product(program: Program, a: int, b: int) -> float:
    total, one, other = 0.0, program.rows[a], program.rows[b]
    for j in range(max(one.first, other.first), min(one.end, other.end)):
        total += program.matrix[a, j] * program.matrix[b, j]
    return total


@kernel(inline=True)
def _push(program: Program, index: int, force: float, x: Floats) -> None:
    for j in range(program.rows[index].first, program.rows[index].end):
        x[j] += force * program.matrix[index, j]


@kernel(inline=True)
def _most_wanted(program: Program, count: int, trust: float, x: Floats) -> int:
    """The inactive row that is furthest from being met, or -1."""
    wanted, worst = -1, _MET
    for index in range(count):
        row = program.rows[index]
        if not row.active and (trust > 0 or row.softness == HARD):
            if row.equal:
                return index
            shortfall = _shortfall(program, index, x)
            if shortfall > worst:
                wanted, worst = index, shortfall
    return wanted


@kernel(inline=True)
def _find_relief(program: Program, size: int, index: int) -> float:
    """How much each active row yields for a unit of force on a new one.

    Also writes the new row of the factor, and returns its square but for the diagonal.
    """
    factor, active, spanned = program.factor, program.active, 0.0
    for i in range(size):
        value = _product(program, active[i].row, index)
        for j in range(i):
            value -= factor[i, j] * factor[size, j]
        factor[size, i] = active[i].relief = value / factor[i, i]
        spanned += factor[size, i] ** 2
    for i in range(size - 1, -1, -1):
        active[i].relief /= factor[i, i]
        for j in range(i):
            active[j].relief -= factor[i, j] * active[i].relief
    return spanned


@kernel(inline=True)
def _release(program: Program, size: int, place: int) -> None:
    """Take a row out of the active set, and make the factor triangular again by plane rotations."""
    factor, active = program.factor, program.active
    program.rows[active[place].row].active = False
    for i in range(place, size - 1):
        active[i].row, active[i].force = active[i + 1].row, active[i + 1].force
        for j in range(i + 2):
            factor[i, j] = factor[i + 1, j]
    for j in range(place, size - 1):
        norm = math.sqrt(factor[j, j] ** 2 + factor[j, j + 1] ** 2)
        cos, sin = factor[j, j] / norm, factor[j, j + 1] / norm
        for i in range(j, size - 1):
            left, right = factor[i, j], factor[i, j + 1]
            factor[i, j], factor[i, j + 1] = cos * left + sin * right, cos * right - sin * left


@kernel
def solve(program: Program, count: int, trust: float, x: Floats) -> None:
    """Solve the first `count` rows. `x` comes in as -trust * slope, and goes out as the step.

    Equalities are taken first and never released, so only their forces may be negative.
    """
    active, size = program.active, 0
    for index in range(count):
        program.rows[index].active = False
    for _ in range(2 * count):
        index = _most_wanted(program, count, trust, x)
        if index < 0 or size == len(active):
            return
        row, force = program.rows[index], 0.0
        give = _CORRECTION_GIVE if trust == 0 else max(row.softness / trust, _GIVE)
        while not row.active:
            stiffness = max(_product(program, index, index) - _find_relief(program, size, index), 0.0) + give
            more, spent = (_shortfall(program, index, x) - give * force) / stiffness, -1
            for i in range(size):
                can_yield = active[i].relief > 0 and not program.rows[active[i].row].equal
                if can_yield and active[i].force < more * active[i].relief:
                    more, spent = active[i].force / active[i].relief, i
            force += more
            _push(program, index, more, x)
            for i in range(size):
                active[i].force -= more * active[i].relief
                _push(program, active[i].row, -more * active[i].relief, x)
            if spent >= 0:
                _release(program, size, spent)
                size -= 1
            else:
                active[size].row, active[size].force, row.active = index, force, True
                program.factor[size, size] = math.sqrt(stiffness)
                size += 1
