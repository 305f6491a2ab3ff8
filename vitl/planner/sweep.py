"""How far the body can roll along an arc or a line, in closed form, so that nothing slips between samples.

Seen from the car, a point at p that starts with velocity v has moved by

    (t v + t^2 k/2 Jv) / (1 + (k t / 2)^2),    t = 2/k tan(k s / 2)

after s metres at curvature k, where J turns left by a right angle. The time at which it meets a line or
a circle is thus a root of a quadratic in t, which holds for straight driving (k = 0, t = s) as well.
First contact is a corner of the body against an edge, or a vertex against a side or a corner.
"""

import math

import numpy as np

from vitl.planner.jit import kernel
from vitl.planner.world import Body, Box, World, edges_of, next_leaf

BACK_OFF = 1e-5  # m short of a contact, so that the pose there is free and can be left again
_TOUCHING = 5e-7  # m of overlap with the margin that are put down to rounding
_PIECE_LENGTH = 8.0  # m; longer and more bent pieces fill too little of their bounding box
_PIECE_TURN = 1.0  # rad


@kernel(inline=True)
def _first_root(gap: float, rate: float, bend: float) -> float:
    """The first t >= 0 at which gap + rate t + bend t^2 falls through zero; infinite if there is none."""
    discriminant = rate * rate - 4 * bend * gap
    if discriminant <= 0:
        return np.inf
    if rate < 0:
        return 2 * gap / (math.sqrt(discriminant) - rate) if gap >= 0 else np.inf
    return (rate + math.sqrt(discriminant)) / (-2 * bend) if bend < 0 else np.inf


@kernel(inline=True)
def _meets_line(gap: float, toward: float, sideways: float, k: float) -> float:
    """When a point reaches a line from outside. `toward` is n.v and `sideways` n.Jv, for its normal n."""
    if -_TOUCHING < gap < 0:
        gap = 0.0
    return _first_root(gap, toward, k * (gap * k / 4 + sideways / 2))


@kernel(inline=True)
def _meets_circle(dx: float, dy: float, vx: float, vy: float, k: float, radius: float) -> float:
    """When a point at (dx, dy) from a circle's centre reaches it."""
    gap = max(dx * dx + dy * dy - radius * radius, 0.0)
    bend = gap * k * k / 4 + k * (dy * vx - dx * vy) + vx * vx + vy * vy
    return _first_root(gap, 2 * (dx * vx + dy * vy), bend)


@kernel(inline=True)
def _moved(vx: float, vy: float, k: float, t: float) -> tuple[float, float]:
    half = k * t / 2
    scale = t / (1 + half * half)
    return scale * (vx - half * vy), scale * (vy + half * vx)


@kernel
def _corners_meet_edge(body: Body, ax: float, ay: float, bx: float, by: float, k: float, t: float) -> float:
    """The earlier of t and the time at which a corner comes within the margin of the edge's inner part."""
    length = math.sqrt((bx - ax) ** 2 + (by - ay) ** 2)
    ux, uy = (bx - ax) / length, (by - ay) / length
    for corner in range(4):
        x = body.front if corner & 1 else -body.rear
        y = body.half_width if corner & 2 else -body.half_width
        vx, vy = 1 - k * y, k * x
        left, toward, sideways = (y - ay) * ux - (x - ax) * uy, vy * ux - vx * uy, vx * ux + vy * uy
        # On an arc a corner may pass the edge's end and come at it from the other side.
        for side in (1.0, -1.0):
            hit = _meets_line(side * left - body.margin, side * toward, side * sideways, k)
            if hit < t:
                dx, dy = _moved(vx, vy, k, hit)
                if 0 <= (x + dx - ax) * ux + (y + dy - ay) * uy <= length:
                    t = hit
    return t


@kernel
def _vertex_meets_body(body: Body, x: float, y: float, k: float, margin: float, t: float) -> float:
    """The earlier of t and the time at which a vertex, circling the other way, comes within the margin."""
    vx, vy = k * y - 1, -k * x
    for side in (1.0, -1.0):
        end = body.front if side > 0 else body.rear
        hit = _meets_line(side * x - end - margin, side * vx, -side * vy, -k)
        if hit < t and abs(y + _moved(vx, vy, -k, hit)[1]) <= body.half_width:
            t = hit
        hit = _meets_line(side * y - body.half_width - margin, side * vy, side * vx, -k)
        if hit < t and -body.rear <= x + _moved(vx, vy, -k, hit)[0] <= body.front:
            t = hit
        t = min(t, _meets_circle(x - side * end, y - body.half_width, vx, vy, -k, margin))
        t = min(t, _meets_circle(x - side * end, y + body.half_width, vx, vy, -k, margin))
    return t


@kernel(inline=True)
def _leaves_area(area: Box, x: float, y: float, cos: float, sin: float, k: float) -> float:
    return min(
        min(_meets_line(x - area.x0, cos, -sin, k), _meets_line(area.x1 - x, -cos, sin, k)),
        min(_meets_line(y - area.y0, sin, cos, k), _meets_line(area.y1 - y, -sin, -cos, k)),
    )


@kernel(inline=True)
def swept_box(body: Body, x: float, y: float, cos: float, sin: float, k: float, t: float) -> Box:
    """A box round the sweep from a pose: each corner's arc lies in the triangle of its two tangents."""
    x0, y0, x1, y1 = np.inf, np.inf, -np.inf, -np.inf
    for corner in range(4):
        along = body.front if corner & 1 else -body.rear
        across = body.half_width if corner & 2 else -body.half_width
        px, py = x + along * cos - across * sin, y + along * sin + across * cos
        vx, vy = cos - k * (py - y), sin + k * (px - x)
        dx, dy = _moved(vx, vy, k, t)
        x0, x1 = min(x0, px + min(0.0, dx, vx * t / 2)), max(x1, px + max(0.0, dx, vx * t / 2))
        y0, y1 = min(y0, py + min(0.0, dy, vy * t / 2)), max(y1, py + max(0.0, dy, vy * t / 2))
    return Box(x0 - body.margin, y0 - body.margin, x1 + body.margin, y1 + body.margin)


@kernel(inline=True)
def _inset(x: float, y: float, k: float) -> float:
    """Constant along a point's circle, and larger nearer its centre; on a line it is y. Needs k >= 0."""
    return y - k * (x * x + y * y) / 2


@kernel
def _first_contact(
    world: World, body: Body, x: float, y: float, cos: float, sin: float, k: float, t: float
) -> float:
    """The earlier of t and the first contact, driving forward."""
    t = min(t, _leaves_area(world.area, x, y, cos, sin, k))
    window = swept_box(body, x, y, cos, sin, k, t)
    leaf = next_leaf(world, 0, window)
    if leaf == 0:
        return t
    # Mirror a right turn into a left one. The sweep then lies in `near`, and in a ring between two insets.
    flip, k = math.copysign(1.0, k), abs(k)
    near = swept_box(body, 0.0, 0.0, 1.0, 0.0, k, t)
    wide = body.half_width + body.margin
    outermost = _inset(max(body.front, body.rear) + body.margin, -wide, k)
    innermost = _inset(0.0, wide, k) if k * wide < 1 else np.inf
    while leaf:
        first, end = edges_of(world, leaf)
        for index in range(first, end):
            edge = world.edges[index]
            ax, ay = (
                (edge.ax - x) * cos + (edge.ay - y) * sin,
                ((edge.ay - y) * cos - (edge.ax - x) * sin) * flip,
            )
            bx, by = (
                (edge.bx - x) * cos + (edge.by - y) * sin,
                ((edge.by - y) * cos - (edge.bx - x) * sin) * flip,
            )
            if edge.radius > 0:
                t = _vertex_meets_body(body, ax, ay, k, body.margin + edge.radius, t)
                continue
            if (
                (max(ax, bx) < near.x0)
                | (min(ax, bx) > near.x1)
                | (max(ay, by) < near.y0)
                | (min(ay, by) > near.y1)
            ):
                continue
            inset_a, inset_b = _inset(ax, ay, k), _inset(bx, by, k)
            if outermost <= inset_a <= innermost:
                t = _vertex_meets_body(body, ax, ay, k, body.margin, t)
            squared = (bx - ax) ** 2 + (by - ay) ** 2
            highest = max(inset_a, inset_b) + k * squared / 8
            if squared > 0 and highest >= outermost and min(inset_a, inset_b) <= innermost:
                t = _corners_meet_edge(body, ax, ay, bx, by, k, t)
        leaf = next_leaf(world, leaf, window)
    return t


@kernel
def free_length(
    world: World, body: Body, x: float, y: float, heading: float, length: float, curvature: float
) -> float:
    """How many metres of an arc the body can roll from a free pose, keeping its margin and the area.

    A negative length reverses. The result is never negative, and equals abs(length) where all is free.
    """
    cos, sin, k = math.cos(heading), math.sin(heading), curvature
    if length < 0:
        body, cos, sin, k = Body(body.rear, body.front, body.half_width, body.margin), -cos, -sin, -k
    pieces = int(abs(length) * max(1 / _PIECE_LENGTH, abs(k) / _PIECE_TURN)) + 1
    step = abs(length) / pieces
    t = 2 * math.tan(k * step / 2) / k if k else step
    for piece in range(pieces):
        hit = _first_contact(world, body, x, y, cos, sin, k, t)
        if hit < t:
            return max(piece * step + (2 * math.atan(k * hit / 2) / k if k else hit) - BACK_OFF, 0.0)
        dx, dy = _moved(cos, sin, k, t)
        x, y, cos, sin = x + dx, y + dy, cos - k * dy, sin + k * dx
    return abs(length)
