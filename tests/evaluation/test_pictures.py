import base64
import shutil
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from pytest import approx

from tests.evaluation.helpers import STRAIGHT, between, make_run, rewrite_record
from vitl.evaluation import evaluate, gallery
from vitl.evaluation.picture import MAX_PLANS, evaluation_figure
from vitl.evaluation.report import save_report
from vitl.model.errors import BadInput
from vitl.model.scene import Obstacle

NASTY = "<script>[bold]$x^$ {{7*7}} \x1b[2J é"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_many_runs_draw_few_tracks_the_worst_among_them_and_every_final_position(tmp_path):
    make_run(tmp_path / "run-0", STRAIGHT, noise=0)
    for i in range(1, 20):
        shutil.copytree(tmp_path / "run-0", tmp_path / f"run-{i}")
    make_run(tmp_path / "run-20", STRAIGHT, [(5.5, 0)], noise=0)
    tracks, speed, _, close, _ = evaluation_figure(evaluate(tmp_path)).axes
    *measured, _ = tracks.lines
    assert sorted(line.get_xdata()[-1] for line in measured) == approx([5.5, *[6] * 5], abs=0.002)
    assert len(speed.lines) == gallery.MAX_TRACES + 1
    ahead = np.concatenate([line.get_xdata() for line in close.lines[:-1]])
    assert sorted(ahead) == approx([-50, *[0] * 20], abs=0.1)
    assert close.get_xlim()[0] < -50


def test_many_plans_show_the_newest_and_say_so(tmp_path):
    for i in range(MAX_PLANS + 2):
        make_run(tmp_path / f"run-{i}", [(1 + i / 10, 0)], scene={"name": f"bay {i}"})
    *headings, foot = (text.get_text() for text in evaluation_figure(evaluate(tmp_path)).texts)
    assert [heading[:5] for heading in headings] == ["bay 2", "bay 3", "bay 4", "bay 5"]
    assert all("simulated" in heading for heading in headings)
    assert "2 earlier plans" in foot


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    runs = tmp_path_factory.mktemp("report")
    scene = {"name": NASTY, "obstacles": (Obstacle("circle", ((5, 2),), 0.2, NASTY),)}
    make_run(runs / "a$x^$&", STRAIGHT, [(6.123, 0)], noise=0, scene=scene, options={"seed": 4711})
    make_run(runs / "b", STRAIGHT, scene=scene, edit=between(0, 99, quality=0))
    make_run(runs / "c", STRAIGHT, scene=scene, outcome="aborted", reason=NASTY, options={"feedback": "gnss"})
    make_run(runs / "d", STRAIGHT)
    rewrite_record(runs / "d", format=7)
    (runs / "b/control.csv").unlink()
    save_report(evaluate(runs, max_error=0.2), runs / "report.html")
    return Page(runs / "report.html")


@pytest.mark.parametrize(
    "words",
    ["FAIL: 3 of 4 runs", "+12.3", "simulated", "no fix", "also in the loop", "format 7", "seed 4711"],
)
def test_the_report_tells_all(page, words):
    assert words in page.text


def test_the_report_stands_alone(page):
    assert len(page.addresses) == 4
    for address in page.addresses:
        assert ElementTree.fromstring(
            base64.b64decode(address.removeprefix("data:image/svg+xml;base64,"))
        ).tag


def test_text_stays_text_in_the_report(page):
    assert "script" not in page.tags
    assert page.text.count(r"<script>[bold]$x^$ {{7*7}} \x1b[2J é") >= 4


def test_a_report_never_replaces_another_kind_of_file(tmp_path):
    make_run(tmp_path / "run", [(1, 0)])
    with pytest.raises(BadInput, match=r"\.html"):
        save_report(evaluate(tmp_path), tmp_path / "run/plan.json")
