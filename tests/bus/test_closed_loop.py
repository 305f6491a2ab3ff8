"""Whole parking runs through the kits' frames and over FlexRay."""

import math
import os
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from tests.bus.helpers import KITS, example, gather, own, tshark
from tests.support import ROOT, plan_of_arcs
from vitl.bus.link import LinkOptions, open_link
from vitl.bus.logs import read_log
from vitl.bus.monitor import check_log
from vitl.model.run import RunOptions, load_record
from vitl.rig import Cause, dry_run

ARCS = [(2.0, 0.1), (-2.0, -0.15)]
VETH = (
    "ip link add name laptop type veth peer name gateway && ip link set laptop up && ip link set gateway up"
)


def park(profile, runs=None, links=None, **sim):
    plan = plan_of_arcs(ARCS, profile)
    result = dry_run(plan, runs, options=RunOptions(sim=sim), links=links)
    return result, math.dist(result.truth[-1][:2], plan.path.pose(-1)[:2])


def assert_parks(profile, runs=None, links=None, **sim):
    result, error = park(profile, runs, links, **sim)
    assert (result.record.outcome, result.record.reason) == ("completed", None)
    assert error < 0.1
    return result.folder


@pytest.mark.parametrize("kit", KITS)
@pytest.mark.parametrize(("mode", "frame_loss"), [("speed", "0"), ("pedal", "0.02")])
def test_a_kit_parks_and_its_log_checks_clean(kit, mode, frame_loss, tmp_path):
    folder = assert_parks(example(kit, mode=mode), tmp_path, frame_loss=frame_loss)
    assert check_log(folder / "can.log", load_record(folder).profile).problems == []


@pytest.mark.parametrize("kit", KITS)
@pytest.mark.parametrize("fault", ["silence", "frozen", "corrupt"])
def test_a_kit_whose_reports_fail_is_stopped(kit, fault):
    result, _ = park(example(kit), fault=f"{fault}@1")
    assert result.cause is Cause.REPORTS
    assert (result.truth[-1] == result.truth[-10]).all()


def test_a_car_with_no_heading_and_no_gear_demand_parks():
    assert_parks(own(demand={"gear": None}, report={"heading": None}))


def test_a_run_over_flexray_parks_and_tshark_reads_its_log(tmp_path):
    log = assert_parks(example("flexray"), tmp_path) / "flexray.pcap"
    rows = tshark(log, "flexray.fid", "flexray.ch", "_ws.malformed")
    assert {tuple(row) for row in rows} == {("42", "0", ""), ("17", "0", ""), ("17", "1", "")}
    assert len(rows) == len(list(read_log(log)))
    assert check_log(log, example("flexray")).problems == []


class Lockstep:
    """A link that waits for what its peer has sent, since the kernel does not follow a stepped clock."""

    garbled = 0

    def __init__(self, link):
        self.link, self.peer, self.expected = link, None, 0

    def send(self, frames):
        self.peer.expected += len(frames)
        self.link.send(frames)

    def receive(self):
        count, self.expected = self.expected, 0
        return gather(self.link, count)


def park_over_veth(runs):
    profile = example("flexray")
    with (
        closing(open_link(LinkOptions("tecmp", "laptop"), profile)) as ours,
        closing(open_link(LinkOptions("tecmp", "gateway"), profile, as_car=True)) as cars,
    ):
        ends = Lockstep(ours), Lockstep(cars)
        ends[0].peer, ends[1].peer = reversed(ends)
        assert_parks(profile, Path(runs), ends)


def test_a_run_over_flexray_parks_on_a_veth_pair(tmp_path):
    if not (shutil.which("unshare") and shutil.which("ip")):
        pytest.skip("needs unshare and ip")
    namespace = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else []), "sh", "-c"]
    if subprocess.run([*namespace, VETH], capture_output=True).returncode:
        pytest.skip("may not make a network namespace with a veth pair")
    code = "import sys, tests.bus.test_closed_loop as test; test.park_over_veth(sys.argv[1])"
    command = [*namespace, f'{VETH} && exec "$@"', "sh", sys.executable, "-c", code, tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    (log,) = tmp_path.glob("*/flexray.pcap")
    assert {frame.id for _, frame in read_log(log)} == {17, 42}
