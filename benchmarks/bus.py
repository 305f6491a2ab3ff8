"""What a tick costs on the bus, beside plain cantools calls for the same messages in the same run.

python -m benchmarks.bus --ticks 5000
"""

import argparse
import time
from contextlib import closing

import cantools

from vitl.bus.driver import Driver
from vitl.bus.frames import Frame
from vitl.bus.kit import Kit
from vitl.bus.link import virtual_pair
from vitl.bus.wiring import Wiring
from vitl.cli import terminal
from vitl.model.car import PERIOD, CarState, Demand, Gear
from vitl.model.profile_file import load_profile

DEMAND = Demand(0.3, 0.5, 0.1, Gear.DRIVE)
STATE = CarState(0.5, 0.5, 0.1, Gear.DRIVE, heading=1.0)
FOREIGN = [Frame(0x300 + i, bytes(8)) for i in range(80)]  # 4,000 a second


def ticks_over_the_virtual_bus(profile, ticks, foreign):
    """CPU seconds a tick: the driver alone, then with its link, and the car's end with its link."""
    wiring = Wiring.of(profile)
    driver, kit, (ours, cars) = Driver(wiring), Kit(wiring), virtual_pair(profile)
    alone = linked = car = 0.0
    with closing(ours), closing(cars):
        for tick in range(ticks):
            now, begun = tick * PERIOD, time.thread_time()
            for frame in cars.receive():
                kit.feed(frame, now)
            kit.demand()
            cars.send(kit.encode(STATE, now) + foreign)
            reported = time.thread_time()
            heard = ours.receive()
            received = time.thread_time()
            for frame in heard:
                driver.feed(frame, now)
            assert driver.state() and not driver.fault(now)
            frames = driver.encode(DEMAND, now)
            encoded = time.thread_time()
            ours.send(frames)
            linked += time.thread_time() - reported
            alone, car = alone + encoded - received, car + reported - begun
    return alone / ticks, linked / ticks, car / ticks


def plain_cantools(profile, ticks):
    """CPU seconds to encode the demand and decode both reports, with no counter, checksum or check."""
    demand, *reports = cantools.database.load_file(Wiring.of(profile).dbc_path).messages
    signals, begun = demand.decode(bytes(8), decode_choices=False), time.thread_time()
    for _ in range(ticks):
        demand.encode(signals)
        for report in reports:
            report.decode(bytes(8), decode_choices=False)
    return (time.thread_time() - begun) / ticks


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ticks", type=int, default=5000)
    ticks, profile = parser.parse_args().ticks, load_profile("suv")
    peer = plain_cantools(profile, ticks)
    alone, linked, car = ticks_over_the_virtual_bus(profile, ticks, [])
    busy_alone, busy_linked, _ = ticks_over_the_virtual_bus(profile, ticks, FOREIGN)
    costs = {
        "Plain cantools": peer,
        "Driver": alone,
        "Driver and virtual link": linked,
        "Driver, 4,000 foreign frames/s": busy_alone,
        "Driver and link, 4,000 foreign frames/s": busy_linked,
        "Kit and virtual link": car,
    }
    rows = [(name, f"{s * 1e3:.3f}", f"{s / peer:.1f}", f"{s / PERIOD:.2%}") for name, s in costs.items()]
    terminal.table(("A tick of", "CPU (ms)", "Times cantools", "Of the period"), rows)


if __name__ == "__main__":
    main()
