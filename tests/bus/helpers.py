"""Profiles, and both ends of a bus on a stepped clock."""

import shutil
import subprocess
import time
import tomllib

import pytest

from tests.support import ROOT, shared
from vitl.bus.driver import Driver
from vitl.bus.kit import Kit
from vitl.bus.wiring import Wiring
from vitl.model.car import PERIOD, CarState, Demand, Gear
from vitl.model.profile import Profile
from vitl.model.profile_file import load_profile

SUV = load_profile("suv")
EXAMPLES = ROOT / "examples" / "profiles"
GO = Demand(0.3, 0.5, 0.1, Gear.DRIVE)
ROLLING = CarState(0.5, 0.5, 0.1, Gear.DRIVE, heading=1.0, yaw_rate=0.02)
KITS = {"new_eagle": "New_Eagle_DBW_3.4.dbc", "pix": "robobus_pix_self_driving_2_0.dbc"}


def merged(table, changes):
    """The table with nested changes; None takes a key out."""
    result = dict(table)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(table.get(key), dict)
        result[key] = merged(table[key], value) if both_tables else value
    return {key: value for key, value in result.items() if value is not None}


def with_bus(bus):
    return Profile.model_validate({**SUV.model_dump(), "bus": bus})


def own(**changes):
    """A profile that spells out the map of vitl's own DBC, with changes."""
    return with_bus(merged(tomllib.loads((ROOT / "dbc/vitl.toml").read_text("utf-8"))["bus"], changes))


def edited_dbc(folder, *replacements):
    text = (ROOT / "dbc/vitl.dbc").read_text()
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    (folder / "car.dbc").write_text(text, "utf-8")
    return str(folder / "car.dbc")


def example(name, **changes):
    table = tomllib.loads((EXAMPLES / f"{name}.toml").read_text("utf-8"))
    if name in KITS:
        changes["dbc"] = str(shared(f"data/dbc/{KITS[name]}"))
    return Profile.model_validate(merged(table, {"bus": changes}))


class Ends:
    def __init__(self, profile=SUV):
        self.wiring = Wiring.of(profile)
        self.driver, self.kit = Driver(self.wiring), Kit(self.wiring)
        self.now = 0.0
        self.reports = []

    def tick(self, demand=GO, state=ROLLING, ticks=1, spoil=lambda frames: frames, corrupt=False):
        """Exchange frames, and give the last tick's demands by id. `spoil` acts on the reports."""
        for _ in range(ticks):
            self.now += PERIOD
            self.reports = spoil(self.kit.encode(state, self.now, corrupt))
            for frame in self.reports:
                self.driver.feed(frame, self.now)
            self.fault = self.driver.fault(self.now)
            sent = self.driver.encode(demand, self.now)
            for frame in sent:
                self.kit.feed(frame, self.now)
        return {frame.id: frame.data.hex() for frame in sent}

    def time_to_fault(self, **how):
        start = self.now
        while self.fault is None and self.now < start + 2:
            self.tick(**how)
        return round(self.now - start, 6)


def gather(link, count, timeout=10):
    """Wait for so many frames."""
    frames, end = [], time.monotonic() + timeout
    while len(frames := frames + link.receive()) < count and time.monotonic() < end:
        time.sleep(0.002)
    return frames


def tshark(path, *fields):
    """The fields of each packet, as Wireshark reads them."""
    if not shutil.which("tshark"):
        pytest.skip("needs tshark")
    command = ["tshark", "-n", "-r", path, "-T", "fields", *(f"-e{field}" for field in fields)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return [line.split("\t") for line in lines]
