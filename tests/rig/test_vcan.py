"""The closed loop through the kernel's SocketCAN. The clock is stepped, so an emulated machine will do."""

import math
from contextlib import closing
from pathlib import Path

import can
import pytest

from tests.support import plan_of_arcs
from vitl.bus.link import LinkOptions, open_link
from vitl.rig import dry_run

VCAN = LinkOptions("socketcan", "vcan0")
needs_vcan = pytest.mark.skipif(not Path("/sys/class/net/vcan0").exists(), reason="needs the interface vcan0")


class Overheard:
    """Our link, with a third socket that notes what the kernel really carried."""

    def __init__(self, link, listener):
        self.send, self.garbled, self._link, self._listener = link.send, 0, link, listener
        self.ids = []

    def receive(self):
        while message := self._listener.recv(0):
            self.ids.append(message.arbitration_id)
        return self._link.receive()


@needs_vcan
def test_the_car_parks_over_socketcan(tmp_path):
    plan = plan_of_arcs([(1.5, 0.1), (-1.5, -0.1)])
    with (
        closing(open_link(VCAN, plan.scene.profile)) as ours,
        closing(open_link(VCAN, plan.scene.profile, as_car=True)) as cars,
        can.Bus("vcan0", "socketcan") as listener,
    ):
        link = Overheard(ours, listener)
        result = dry_run(plan, tmp_path, links=(link, cars))
        link.receive()
    assert result.record.outcome == "completed", result.record.reason
    assert math.dist(result.truth[-1, :2], plan.goal[:2]) < 0.05
    assert link.ids == [message.arbitration_id for message in can.LogReader(result.folder / "can.log")]
    assert link.ids.count(0x100) == result.record.timing["ticks"]
