"""Where a path comes closest to the barriers and to the edge of the area, as rows for the optimiser.

A gap is least at the end of a piece, at an inflection, where a corner moves along an edge, or where a
vertex passes a corner or the rear axle. Gaps are signed, so a path that cuts a little too close is
pushed back out.
"""

import math
from typing import NamedTuple

from vitl.planner.best.linear import Linear, add_twists, ask_of_pose
from vitl.planner.best.pieces import Step, advanced
from vitl.planner.best.quadratic import HARD
from vitl.planner.jit import kernel
from vitl.planner.sweep import swept_box
from vitl.planner.world import ROUNDING, Body, World, edges_of, next_leaf

REACH = 0.5  # m beyond the margin within which a barrier gets a row
_CROWDED_REACH = 0.02  # m, once half of the rows are taken
_END_ROWS = 32  # are kept free for the conditions on the end pose
_COMFORT_SOFTNESS = 0.03  # m; passing 0.2 m too near costs as much as 0.7 m of path
_SKIN = 0.02  # m round the body that count as inside it when telling which way an edge faces


class Frame(NamedTuple):
    """The rear axle, and the way of travel."""

    x: float
    y: float
    cos: float
    sin: float


class Segment(NamedTuple):
    """A barrier's edge from its vertex (x, y) along the unit vector (ux, uy)."""

    x: float
    y: float
    ux: float
    uy: float
    length: float


class Contact(NamedTuple):
    """A gap that widens when the car's point at (x, y) moves along (nx, ny)."""

    gap: float
    x: float
    y: float
    nx: float
    ny: float


@kernel(inline=True)
def _frame(step: Step, distance: float) -> Frame:
    x, y, cos, sin = advanced(step, distance)
    return Frame(x, y, cos, sin)


@kernel(inline=True)
def _seen_from(frame: Frame, x: float, y: float) -> tuple[float, float]:
    dx, dy = x - frame.x, y - frame.y
    return dx * frame.cos + dy * frame.sin, dy * frame.cos - dx * frame.sin


@kernel(inline=True)
def _at_vertex(frame: Frame, edge: Segment, gap: float, nx: float, ny: float) -> Contact:
    """A contact with the edge's vertex, from a normal in the car's frame."""
    return Contact(gap, edge.x, edge.y, nx * frame.cos - ny * frame.sin, nx * frame.sin + ny * frame.cos)


@kernel
def _keep(
    linear: Linear, step: Step, distance: float, contact: Contact, margin: float, comfort: float
) -> None:
    """Ask for the margin at a contact some way into a step, and wish for `comfort` more."""
    need, spare = margin - contact.gap, len(linear.program.rows) - linear.tally[0].count
    if need < -(REACH if spare > linear.tally[0].count else _CROWDED_REACH) or spare < _END_ROWS:
        return
    spin = contact.x * contact.ny - contact.y * contact.nx
    add_twists(linear, step, distance, 1.0)
    ask_of_pose(linear, step.piece, spin, contact.nx, contact.ny, need, HARD, False)
    if comfort > 0 and need + comfort > 0:
        ask_of_pose(
            linear, step.piece, spin, contact.nx, contact.ny, need + comfort, _COMFORT_SOFTNESS, False
        )
    add_twists(linear, step, distance, -1.0)


@kernel(inline=True)
def _vertex_at_rest(body: Body, frame: Frame, edge: Segment) -> Contact:
    x, y = _seen_from(frame, edge.x, edge.y)
    along, across = max(x - body.front, -body.rear - x), abs(y) - body.half_width
    nx, ny = math.copysign(1.0, (body.front - body.rear) / 2 - x), math.copysign(1.0, -y)
    if along > 0 and across > 0:
        gap = math.sqrt(along * along + across * across)
        return _at_vertex(frame, edge, gap, nx * along / gap, ny * across / gap)
    if along > across:
        return _at_vertex(frame, edge, along, nx, 0.0)
    return _at_vertex(frame, edge, across, 0.0, ny)


@kernel(inline=True)
def _lead(frame: Frame, edge: Segment, x: float, y: float, turn: float) -> float:
    """How far the vertex lies ahead of the car's point (x, y), along the way that point moves."""
    px, py = _seen_from(frame, edge.x, edge.y)
    return (px - x) * (1 - turn * y) + (py - y) * turn * x


@kernel(inline=True)
def _vertex_passing(frame: Frame, edge: Segment, x: float, y: float, turn: float) -> Contact:
    vx, vy = 1 - turn * y, turn * x
    scale = math.copysign(1 / math.sqrt(vx * vx + vy * vy), y)
    nx, ny = vy * scale, -vx * scale
    px, py = _seen_from(frame, edge.x, edge.y)
    return _at_vertex(frame, edge, (x - px) * nx + (y - py) * ny, nx, ny)


@kernel(inline=True)
def _drift(frame: Frame, edge: Segment, x: float, y: float, turn: float) -> float:
    """How fast the car's point (x, y) moves to the left of the edge."""
    cos, sin = frame.cos * edge.ux + frame.sin * edge.uy, frame.sin * edge.ux - frame.cos * edge.uy
    return (1 - turn * y) * sin + turn * x * cos


@kernel
def _corner_facing(body: Body, frame: Frame, edge: Segment, x: float, y: float, side: float) -> Contact:
    """The corner (x, y) against the left (1) or right (-1) of an edge; no contact has an infinite gap."""
    px, py = frame.x + x * frame.cos - y * frame.sin, frame.y + x * frame.sin + y * frame.cos
    nx, ny = -side * edge.uy, side * edge.ux
    gap = (px - edge.x) * nx + (py - edge.y) * ny
    beside = 0 <= (px - edge.x) * edge.ux + (py - edge.y) * edge.uy <= edge.length
    along, across = _seen_from(frame, px - gap * nx, py - gap * ny)
    cuts = -body.rear - _SKIN < along < body.front + _SKIN and abs(across) < body.half_width + _SKIN
    return Contact(gap if beside and (gap > 0 or cuts) else math.inf, px, py, nx, ny)


@kernel(inline=True)
def _keep_off_vertex(
    linear: Linear, body: Body, step: Step, end: Frame, edge: Segment, comfort: float
) -> None:
    begin = Frame(step.x, step.y, step.cos, step.sin)
    px, py = _seen_from(begin, edge.x, edge.y)
    y = math.copysign(body.half_width, py - step.turn * (px * px + py * py) / 2)
    for place in range(3):
        x = body.front if place == 0 else 0.0 if place == 1 else -body.rear
        before, after = _lead(begin, edge, x, y, step.turn), _lead(end, edge, x, y, step.next_turn)
        if before > 0 >= after:
            distance = step.length * before / (before - min(_lead(end, edge, x, y, step.turn), 0.0))
            contact = _vertex_passing(_frame(step, distance), edge, x, y, step.turn)
            if contact.gap > -body.half_width:
                _keep(linear, step, distance, contact, body.margin, comfort)


@kernel(inline=True)
def _keep_off_edge(
    linear: Linear, body: Body, step: Step, end: Frame, edge: Segment, last: bool, comfort: float
) -> None:
    begin, ahead = Frame(step.x, step.y, step.cos, step.sin), (body.front - body.rear) / 2
    centre_side = (end.y + ahead * end.sin - edge.y) * edge.ux - (end.x + ahead * end.cos - edge.x) * edge.uy
    for corner in range(4):
        x = body.front if corner & 1 else -body.rear
        y = body.half_width if corner & 2 else -body.half_width
        before, after = _drift(begin, edge, x, y, step.turn), _drift(end, edge, x, y, step.next_turn)
        if before * after < 0:
            distance = step.length * before / (before - after)
            contact = _corner_facing(body, _frame(step, distance), edge, x, y, math.copysign(1.0, after))
            _keep(linear, step, distance, contact, body.margin, comfort)
        if last:
            contact = _corner_facing(body, end, edge, x, y, math.copysign(1.0, centre_side))
            if contact.gap < body.margin + REACH:
                _keep(linear, step, step.length, contact, body.margin, comfort)


@kernel(inline=True)
def _keep_in_area(linear: Linear, world: World, step: Step, end: Frame, last: bool) -> None:
    area = world.area
    for side in range(4):
        sign = -1.0 if side & 1 else 1.0
        nx, ny = (0.0, sign) if side & 2 else (sign, 0.0)
        limit = sign * (area.x0, area.x1, area.y0, area.y1)[side]
        before, after = step.cos * nx + step.sin * ny, end.cos * nx + end.sin * ny
        if before < 0 < after or last:
            distance = step.length * before / (before - after) if before < 0 < after else step.length
            at = _frame(step, distance)
            _keep(
                linear,
                step,
                distance,
                Contact(at.x * nx + at.y * ny - limit, at.x, at.y, nx, ny),
                ROUNDING,
                0.0,
            )


@kernel
def keep_clear(linear: Linear, world: World, body: Body, step: Step, last: bool, comfort: float) -> None:
    """Add the rows of one step. `last` says that a piece ends with it, or that the turn changes sides."""
    front, rear = (body.front, body.rear) if step.direction > 0 else (body.rear, body.front)
    end = _frame(step, step.length)
    _keep_in_area(linear, world, step, end, last)
    padded = Body(front, rear, body.half_width, body.margin + REACH)
    time = 2 * math.tan(step.turn * step.length / 2) / step.turn if step.turn else step.length
    window = swept_box(padded, step.x, step.y, step.cos, step.sin, step.turn, time)
    leaf = next_leaf(world, 0, window)
    while leaf:
        first, stop = edges_of(world, leaf)
        for index in range(first, stop):
            e = world.edges[index]
            length = math.sqrt((e.bx - e.ax) ** 2 + (e.by - e.ay) ** 2)
            edge = Segment(e.ax, e.ay, (e.bx - e.ax) / length, (e.by - e.ay) / length, length)
            car = Body(front, rear, body.half_width, body.margin + e.radius)
            _keep_off_vertex(linear, car, step, end, edge, comfort)
            contact = _vertex_at_rest(car, end, edge)
            if last and contact.gap < car.margin + REACH:
                _keep(linear, step, step.length, contact, car.margin, comfort)
            if length > 0:
                _keep_off_edge(linear, car, step, end, edge, last, comfort)
        leaf = next_leaf(world, leaf, window)
