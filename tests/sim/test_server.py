import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from types import SimpleNamespace

import can
import pytest
import serial
from typer.testing import CliRunner

from tests.sim.helpers import SUV
from tests.support import on_a_thread, plan_of_arcs
from vitl.bus.frames import Frame
from vitl.bus.kit import Kit
from vitl.bus.link import LinkOptions, open_link
from vitl.bus.wiring import Wiring
from vitl.cli import sim as sim_command
from vitl.cli.main import app
from vitl.model.car import CarState, Gear
from vitl.model.errors import BadInput, VitlError
from vitl.model.plan_file import save_plan
from vitl.sim import server as server_module
from vitl.sim.adapter import SlcanAdapter
from vitl.sim.guard import is_virtual
from vitl.sim.outlets import Pty, open_outlet
from vitl.sim.parameters import CarParameters
from vitl.sim.server import serve

PLAN = plan_of_arcs([(0.5, 0)])
REPORTS = Kit(Wiring.of(SUV)).encode(CarState(1.234, 1.234, 0, Gear.DRIVE), 0)
EVERY_BYTE = bytes(range(256)) * 8


def eventually(get):
    """The first true result, within ten seconds."""
    for _ in range(1000):
        if result := get():
            return result
        time.sleep(0.01)
    raise AssertionError("it never came")


def repeating(action):
    return on_a_thread(lambda done: [action() for _ in iter(lambda: done.wait(0.02), True)])


@contextmanager
def running(**keys):
    with (
        serve(PLAN, SUV, CarParameters(), **keys) as server,
        on_a_thread(lambda done: server.run(done.is_set)),
    ):
        yield server


@pytest.fixture
def bus(request):
    """A virtual bus of this test's own: its name, and another node on it."""
    options = LinkOptions("virtual", request.node.name)
    with closing(open_link(options, SUV)) as node:
        yield options, node


@pytest.mark.parametrize(
    "frame",
    [Frame(0x12, b"\x01\xab"), Frame(0x1F0B, bytes(8), True), Frame(0x7FF, bytes(range(24)), fd=True)],
)
def test_python_can_exchanges_frames_with_the_adapter(frame):
    pty = Pty()
    with closing(SlcanAdapter(pty)) as adapter:
        with can.Bus(pty.address, "slcan", bitrate=500_000, sleep_after_open=0) as host:
            keys = {"arbitration_id": frame.id, "is_extended_id": frame.extended, "is_fd": frame.fd}
            host.send(can.Message(data=frame.data, **keys))
            assert eventually(adapter.receive) == [frame]
            adapter.send([frame])
            message = host.recv(10)
        assert (message.data, {key: getattr(message, key) for key in keys}) == (frame.data, keys)
        assert adapter.garbled == 0


def test_the_adapter_passes_nothing_while_closed_and_takes_nothing_while_listening():
    pty = Pty()
    with closing(SlcanAdapter(pty)) as adapter, serial.Serial(pty.address, timeout=10) as host:
        adapter.send([Frame(1, b"")])
        host.write(b"t0010\rL\rt0020\rO\rt0032AA\r\xff\xfe\rt0041BB\r")
        assert eventually(adapter.receive) == [Frame(4, b"\xbb")]
        assert (host.read(6), adapter.garbled) == (b"\a\r\a\r\a\a", 4)


def test_a_pty_that_nobody_reads_never_blocks_and_keeps_fresh_whole_lines():
    with closing(Pty()) as pty:
        for number in range(20_000):
            pty.write(b"$%08d\r\n" % number)
        reader = os.open(pty.address, os.O_RDONLY | os.O_NOCTTY)
        line = os.read(reader, 11)
        os.close(reader)
    assert line.startswith(b"$")
    assert int(line[1:]) > 10_000


@pytest.mark.realtime
@pytest.mark.parametrize("outlet", ["pty", "tcp"])
def test_the_receiver_talks_and_keeps_what_it_is_sent(outlet, tmp_path):
    file = tmp_path / "corrections.rtcm"
    with running(gnss=outlet, corrections=file) as server:
        for _ in range(2):  # a second client can follow the first
            with serial.serial_for_url(server.gnss.replace("tcp:", "socket:"), timeout=10) as port:
                assert port.read_until(b"$GNGGA").endswith(b"$GNGGA")
                port.write(EVERY_BYTE)
        eventually(lambda: file.stat().st_size >= 2 * len(EVERY_BYTE))
    assert file.read_bytes() == 2 * EVERY_BYTE
    with pytest.raises(BadInput, match="exists already"), running(corrections=file):
        pass


@pytest.mark.parametrize("name", ["tcp://0.0.0.0:5000", "tcp://127.0.0.1:70000", "/dev/ttyUSB0", "5000"])
def test_fixes_are_served_to_this_machine_alone(name):
    with pytest.raises(BadInput, match=r"tcp://127\.0\.0\.1:PORT"):
        open_outlet(name)


def test_a_port_that_is_taken_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(VitlError, match="in use"):
        open_outlet(f"tcp://localhost:{taken.getsockname()[1]}")


def test_only_links_that_end_in_software_count_as_virtual(tmp_path):
    with closing(Pty()) as pty:
        (tmp_path / "link").symlink_to(pty.address)
        assert is_virtual(LinkOptions("slcan", f"{tmp_path}/link@115200"))
    (tmp_path / "ttyACM0").touch()
    assert not is_virtual(LinkOptions("slcan", str(tmp_path / "ttyACM0")))
    assert not is_virtual(LinkOptions("socketcan", "no-such-can"))
    assert not is_virtual(LinkOptions("pcan", "vcan0"))


def test_a_veth_pair_counts_as_virtual_and_a_bridge_does_not():
    namespace = ["unshare", "--net", "--map-root-user", "sh", "-c"]
    devices = "ip link add one type veth peer name other && ip link add vcan7 type bridge"
    if not shutil.which("unshare") or subprocess.run([*namespace, devices], capture_output=True).returncode:
        pytest.skip("may not make a network namespace with a veth pair and a bridge")
    code = (
        "from vitl.sim.guard import *; print([is_virtual(LinkOptions('tecmp', n)) for n in ('one', 'vcan7')])"
    )
    command = [*namespace, f'{devices} && exec "$@"', "sh", sys.executable, "-c", code]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "[True, False]\n"


@pytest.mark.parametrize(
    ("flags", "terminal", "typed", "starts"),
    [
        ([], False, "bench", False),
        ([], True, "y", False),
        ([], True, "bench", True),
        (["--yes"], False, "", True),
    ],
)
def test_the_command_sends_on_hardware_only_after_the_typed_word_or_yes(
    flags, terminal, typed, starts, bus, monkeypatch, tmp_path
):
    options, node = bus
    save_plan(PLAN, tmp_path / "plan.json")
    monkeypatch.setattr(server_module, "is_virtual", lambda _: False)
    monkeypatch.setattr(server_module, "LISTEN_TIME", 0)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    keyboard = SimpleNamespace(isatty=lambda: terminal, readline=lambda: f"{typed}\n")
    monkeypatch.setattr(sim_command, "sys", SimpleNamespace(stdin=keyboard))
    link = ["--interface", "virtual", "--channel", options.channel]
    result = CliRunner().invoke(
        app, ["sim", str(tmp_path / "plan.json"), *link, "--duration", "0.01", *flags]
    )
    assert (bool(node.receive()), isinstance(result.exception, BadInput)) == (starts, not starts)


@pytest.mark.realtime
def test_hardware_needs_confirming_before_anything_is_sent(bus, monkeypatch):
    options, node = bus
    monkeypatch.setattr(server_module, "is_virtual", lambda _: False)
    with pytest.raises(BadInput, match="may lead to a real car"), running(link=options):
        pass
    assert node.receive() == []
    with running(link=options, confirm=lambda heard: True):
        assert eventually(node.receive)


@pytest.mark.realtime
def test_a_bus_on_which_a_car_talks_is_refused_even_if_confirmed(bus):
    options, node = bus
    refused = pytest.raises(VitlError, match="Another node sends CAR_")
    with repeating(lambda: node.send(REPORTS)), refused, running(link=options, confirm=lambda heard: True):
        pass
    assert node.receive() == []


@pytest.mark.realtime
def test_a_car_that_wakes_later_ends_the_simulation(bus):
    options, node = bus
    with serve(PLAN, SUV, CarParameters(), link=options) as server:
        node.send(REPORTS)
        with pytest.raises(VitlError, match="Another node sends"):
            server.run(lambda: server.bench.car.time > 10)


@pytest.mark.realtime
def test_the_command_names_its_ptys_and_ends_cleanly_on_a_signal(tmp_path):
    save_plan(PLAN, tmp_path / "plan.json")
    command = [sys.executable, "-m", "vitl", "sim", "--json", "--duration", "60"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        where = json.loads(b"".join(iter(process.stdout.readline, b"}\n")) + b"}")
        with closing(open_link(LinkOptions(where["interface"], where["channel"]), SUV)) as link:
            assert eventually(link.receive)[0].id in {frame.id for frame in REPORTS}
        with serial.Serial(where["gnss"], timeout=10) as port:
            assert port.read_until(b"simulated receiver").endswith(b"vitl simulated receiver")
        process.send_signal(signal.SIGINT)
        _, said = process.communicate(timeout=30)
    assert process.returncode == 0
    assert b"stands -0.500 m ahead of the goal" in said
