"""How well `vitl drive` keeps to 50 Hz, with its log and panel on, beside a bare sleep loop at the same time.

python -m benchmarks.loop_timing [--metres M] [--only WORD]

The first drive is long enough to compare its memory after a tenth of it and at its end. Needs Linux.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import termios
import threading
import time
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from unittest.mock import patch

import can
import numpy as np

from tests.rig.helpers import rows_of
from tests.rig.live import Terminal, bench, link_flags
from tests.support import plan_of_arcs
from vitl.bus.link import LinkOptions
from vitl.bus.logs import CandumpLog
from vitl.cli import terminal
from vitl.cli.main import app
from vitl.model.car import PERIOD
from vitl.model.plan_file import load_plan, save_plan
from vitl.rig import dry_run

SLCAN, FOREIGN, SLOW = "slcan", "virtual bus, 4,000 foreign frames/s", "slcan, slow disk, stalled terminal"
VIRTUAL = LinkOptions("virtual", "timing")
BURST = 20  # foreign frames, every 5 ms
BARE_LOOP = f"""
import select, sys, time
start, late = time.monotonic(), []
while not select.select([sys.stdin], [], [], 0)[0]:
    due = start + (int((time.monotonic() - start) / {PERIOD}) + 1) * {PERIOD}
    time.sleep(max(0, due - time.monotonic()))
    late.append(time.monotonic() - due)
print(late)
"""


def flood() -> None:
    bus, start = can.Bus(VIRTUAL.channel, VIRTUAL.interface), time.monotonic()
    frames = [
        can.Message(arbitration_id=0x300 + i, data=bytes(8), is_extended_id=False) for i in range(BURST)
    ]
    for burst in count():
        time.sleep(max(0.0, start + burst * BURST / 4000 - time.monotonic()))
        for frame in frames:
            bus.send(frame)
        while bus.recv(0):
            pass


def drive_disturbed(setup: str, flags: list[str]) -> None:
    """A virtual bus exists only within one process, so there the car and the flood share the loop's."""
    write, frames = CandumpLog.write, count(1)

    def slowly(*given: object) -> None:
        time.sleep(0 if next(frames) % 450 else 2.0)  # two seconds in every three
        write(*given)

    with ExitStack() as stack:
        if setup == FOREIGN:
            stack.enter_context(bench(load_plan("plan.json"), VIRTUAL))
            threading.Thread(target=flood, daemon=True).start()
        else:
            stack.enter_context(patch.object(CandumpLog, "write", slowly))
        app(flags)


def start_sim(folder: Path, stack: ExitStack) -> list[str]:
    command = [sys.executable, "-m", "vitl", "sim", "--json"]
    sim = stack.enter_context(
        subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    )
    stack.callback(sim.terminate)
    places = json.loads(b"".join(iter(sim.stdout.readline, b"}\n")) + b"}")
    return [*link_flags(places["interface"], places["channel"]), "--gnss", places["gnss"]]


def megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * 4096 / 1e6


def measure(setup: str, metres: float, folder: Path) -> tuple[object, ...]:
    save_plan(plan_of_arcs([(metres / 2, 0.02), (-metres / 2, -0.02)]), folder / "plan.json")
    with ExitStack() as stack:
        link = (
            link_flags(VIRTUAL.interface, VIRTUAL.channel) if setup == FOREIGN else start_sim(folder, stack)
        )
        flags = ["drive", "--yes", *link]
        screen = (
            Terminal(flags, folder)
            if setup == SLCAN
            else Terminal(["--child", setup, *flags], folder, __spec__.name)
        )
        stack.callback(screen.close)
        screen.expect("Segment")
        bare = subprocess.Popen(
            [sys.executable, "-c", BARE_LOOP], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        if setup == SLOW:
            termios.tcflow(screen.slave, termios.TCOOFF)
        memory = []
        while screen.process.poll() is None and (screen.run / ".reserve").exists():
            memory.append(megabytes(screen.process.pid))
            time.sleep(0.5)
        lateness = json.loads(bare.communicate(b"\n")[0])
        termios.tcflow(screen.slave, termios.TCOON)
        screen.process.wait()
    record, times = screen.record, [float(row["t"]) for row in rows_of(screen.run)]
    if record.reason:
        terminal.warn(f"{setup}: {record.reason}")
    behind = np.array(times) - PERIOD * np.arange(len(times))
    timing, bare_p99 = record.timing, np.percentile(lateness, 99) * 1e3
    return (
        setup,
        f"{timing['duration']:.0f}",
        f"{timing['rate_hz']:.2f}",
        f"{(np.median(behind[-50:]) - np.median(behind[:50])) * 1e3:z.0f}",
        f"{timing['jitter_ms']['p99']:.2f}",
        f"{bare_p99:.2f}",
        f"{timing['tick_ms']['p50']:.2f} / {timing['tick_ms']['p99']:.2f}",
        f"{memory[len(memory) // 10]:.1f} / {memory[-1]:.1f}",
    )


def dry_speed(folder: Path) -> float:
    began = time.process_time()
    record = dry_run(plan_of_arcs([(8, 0.1), (-7, -0.15)]), folder).record
    return record.timing["duration"] / (time.process_time() - began)


def main() -> None:
    if sys.argv[1:2] == ["--child"]:
        return drive_disturbed(sys.argv[2], sys.argv[3:])
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--metres", type=float, default=15, help="of each drive; the first is ten times as long"
    )
    parser.add_argument("--only", default="", help="setups whose name holds this")
    arguments, rows = parser.parse_args(), []
    for setup, factor in ((SLCAN, 10), (FOREIGN, 1), (SLOW, 1)):
        if arguments.only in setup:
            with tempfile.TemporaryDirectory() as folder:
                rows.append(measure(setup, arguments.metres * factor, Path(folder)))
    headings = "Setup", "Time (s)", "Rate (Hz)", "Drift (ms)", "Jitter p99 (ms)", "Bare loop p99 (ms)"
    terminal.table((*headings, "Tick p50 / p99 (ms)", "Memory at a tenth / end (MB)"), rows)
    with tempfile.TemporaryDirectory() as folder:
        terminal.say(f"A dry run with its files: {dry_speed(Path(folder)):.0f} times faster than real time.")
    return None


if __name__ == "__main__":
    main()
