from dataclasses import replace

import pytest
import shapely
from matplotlib.colors import to_hex

from tests.support import plan_of_arcs
from vitl.model.errors import NoPath
from vitl.model.scene import Obstacle
from vitl.pictures import style
from vitl.pictures.figure import save_figure
from vitl.pictures.plan import failure_figure, plan_figure, preview_figure

POSTS = tuple(Obstacle("circle", ((x, 4),), 0.2, name) for x, name in ((1, r"$\frac{$"), (5, "_lamp")))
PLAN = plan_of_arcs([(3, 0), (-2, 0.2)], obstacles=POSTS)


def test_forward_and_reverse_differ_in_colour_and_in_line():
    forward, reverse = plan_figure(PLAN).axes[0].lines[:2]
    assert (forward.get_xdata()[-1], reverse.get_xdata()[0]) == pytest.approx((3, 3))
    assert forward.get_color() != reverse.get_color()
    assert (forward.is_dashed(), reverse.is_dashed()) == (False, True)


def test_a_preview_names_each_obstacle_even_with_broken_mathematics(tmp_path):
    figure = preview_figure(replace(PLAN.scene, name="$x^$"))
    save_figure(figure, tmp_path / "preview.png")
    assert [text.get_text() for text in figure.axes[0].texts] == [r"$\frac{$", "_lamp"]


def test_only_the_culprit_is_marked():
    texts = failure_figure(PLAN.scene, NoPath("", culprits=["_lamp"])).axes[0].texts
    assert [text.get_text() for text in texts if to_hex(text.get_color()) == style.CULPRIT] == ["_lamp"]


def test_the_name_of_a_bent_wall_stands_on_the_wall():
    ring = (-4, -5), (6, -5), (6, -4.7), (-3.7, -4.7), (-3.7, 3), (-4, 3)
    scene = replace(PLAN.scene, obstacles=(Obstacle("polygon", ring, label="wall"),))
    (name,) = preview_figure(scene).axes[0].texts
    assert shapely.Polygon(ring).distance(shapely.Point(name.xy)) < 0.01
