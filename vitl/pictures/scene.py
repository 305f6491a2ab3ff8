"""Drawing a scene, a car's body and a path."""

from collections.abc import Collection

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.patches import Polygon
from matplotlib.path import Path

from vitl.model.plan import Track
from vitl.model.pose import Floats, Pose
from vitl.model.scene import Obstacle, Scene, Slot
from vitl.model.vehicle import Vehicle
from vitl.pictures import style
from vitl.pictures.figure import label

BORDER = 0.7  # m shown round the content
MAX_NAMES = 120  # more would hide the scene
SWEEP_STEP = 0.2  # m between the bodies that show the sweep
MAX_SWEPT_BODIES = 400  # in one stretch

_CIRCLE = np.column_stack([f(np.linspace(0, 2 * np.pi, 48, endpoint=False)) for f in (np.cos, np.sin)])


def outline(obstacle: Obstacle) -> Floats:
    points = np.array(obstacle.points)
    return points + obstacle.radius * _CIRCLE if obstacle.kind == "circle" else points


def view_of(scene: Scene, path: Track | None = None) -> Floats:
    """The low and high corner of a view of the area, the car and the obstacles within its reach."""
    poses = [scene.start, *([scene.goal] if scene.goal else []), *(path.poses if path else [])]
    area = np.array(scene.area).T
    points = [area, scene.vehicle.corners(poses).reshape(-1, 2)]
    if scene.slot:
        points.append(np.array(scene.slot.corners))
    low, high = area[0] - scene.vehicle.front, area[1] + scene.vehicle.front
    for shape in map(outline, scene.obstacles):
        if (shape.max(axis=0) >= low).all() and (shape.min(axis=0) <= high).all():
            points.append(shape.clip(low, high))
    everything = np.vstack(points)
    return np.array([everything.min(axis=0) - BORDER, everything.max(axis=0) + BORDER])


def draw_scene(ax: Axes, scene: Scene, culprits: Collection[str] = (), view: Floats | None = None) -> None:
    """The area, the slot and the obstacles, to scale. Obstacles whose labels are `culprits` stand out."""
    (left, right), (bottom, top) = scene.area
    ring = [(left, bottom), (right, bottom), (right, top), (left, top)]
    ax.add_patch(Polygon(ring, fill=False, edgecolor=style.AREA, linestyle=":", linewidth=1))
    if scene.slot:
        _draw_slot(ax, scene.slot)
    _draw_obstacles(ax, [each for each in scene.barriers if each.label not in culprits], style.OUTLINE)
    _draw_obstacles(ax, [each for each in scene.barriers if each.label in culprits], style.CULPRIT)
    low, high = view_of(scene) if view is None else view
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel="x (m)", ylabel="y (m)", aspect="equal")
    ax.set_axisbelow(True)
    ax.grid(color=style.GRID, linewidth=0.6)


def _draw_slot(ax: Axes, slot: Slot) -> None:
    fill = to_rgba(style.SLOT, 0.10)
    ax.add_patch(Polygon(slot.corners, facecolor=fill, edgecolor=style.SLOT, linestyle="--", linewidth=1))


def _draw_obstacles(ax: Axes, obstacles: list[Obstacle], color: str) -> None:
    fill = style.OBSTACLE if color == style.OUTLINE else to_rgba(color, 0.45)
    solids = [outline(each) for each in obstacles if each.kind != "line"]
    lines = [outline(each) for each in obstacles if each.kind == "line"]
    ax.add_collection(
        PolyCollection(solids, facecolors=fill, edgecolors=color, linewidths=0.8), autolim=False
    )
    ax.add_collection(LineCollection(lines, colors=color, linewidths=1.8), autolim=False)


def draw_names(ax: Axes, obstacles: Collection[Obstacle], color: str = "black") -> None:
    """Each obstacle's label, on the part of it that is in view."""
    low, high = np.array([ax.get_xlim(), ax.get_ylim()]).T
    shown = 0
    for obstacle in obstacles:
        points = outline(obstacle)
        if (points.max(axis=0) < low).any() or (points.min(axis=0) > high).any():
            continue
        if (shown := shown + 1) > MAX_NAMES:
            return
        points = points.clip(low, high)
        hollow = obstacle.kind == "polygon" and not Path(points).contains_point(points.mean(axis=0))
        if obstacle.kind == "line" or hollow:
            longest = int(np.hypot(*np.diff(points, axis=0).T).argmax())
            points = points[longest : longest + 2]
        width, height = np.ptp(points, axis=0)
        small = max(width, height) < 1  # m: the name would hide it, so it goes above
        ax.annotate(
            label(obstacle.label, 28),
            tuple(points.mean(axis=0)),
            xytext=(0, 10 if small else 0),
            textcoords="offset points",
            ha="center",
            va="center",
            rotation=90 if height > 1.5 * width and not small else 0,
            color=color,
            fontsize=8,
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 1},
            zorder=6,
        )


def body_outline(vehicle: Vehicle, pose: Pose) -> Floats:
    """One closed line round the body, with a chevron that points ahead."""
    front_left, rear_left, rear_right, front_right = vehicle.corners(pose)[0]
    nose, back = (front_left + front_right) / 2, (rear_left - front_left) * 0.2
    chevron = [front_left + back, nose, front_right + back, nose, front_left + back]
    return np.array([front_left, *chevron, rear_left, rear_right, front_right])


def draw_body(ax: Axes, vehicle: Vehicle, pose: Pose, color: str) -> Polygon:
    """The car's outline, with a chevron at its nose."""
    body = Polygon(body_outline(vehicle, pose), fill=False, edgecolor=color, linewidth=1.4, zorder=4)
    body.set_joinstyle("round")
    ax.add_patch(body)
    return body


def draw_path(ax: Axes, track: Track) -> None:
    """The rear axle's path: solid forward, dashed in reverse, with a dot on each cusp."""
    for first, last in track.stretches:
        forward, part = track.direction[first] > 0, slice(first, last + 1)
        color, dashes = (style.FORWARD, "-") if forward else (style.REVERSE, (0, (3, 1)))
        ax.plot(track.x[part], track.y[part], color=color, linestyle=dashes, linewidth=1.8, zorder=5)
    ax.plot(track.x[track.cusps], track.y[track.cusps], "o", color="black", markersize=3, zorder=5)


def draw_sweep(ax: Axes, vehicle: Vehicle, track: Track) -> None:
    """The ground that the body passes over."""
    for first, last in track.stretches:
        count = min(int((track.s[last] - track.s[first]) / SWEEP_STEP) + 2, MAX_SWEPT_BODIES)
        poses = track.poses[np.linspace(first, last, count).round().astype(int)]
        color = style.FORWARD if track.direction[first] > 0 else style.REVERSE
        bodies = PolyCollection(
            list(vehicle.corners(poses)),
            facecolors=to_rgba(color, 0.012),
            edgecolors=to_rgba(color, 0.2),
            linewidths=0.4,
        )
        ax.add_collection(bodies, autolim=False)
