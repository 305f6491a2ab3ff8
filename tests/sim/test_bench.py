import math

import pytest
from pytest import approx

from tests.sim.helpers import BY_HAND, OWN, SUV, Rig, demand, own_map
from vitl.model.car import PERIOD, Gear
from vitl.model.plan import Track
from vitl.model.pose import Pose
from vitl.sim.driver import PlanDriver


def moving(**values):
    rig = Rig(**values)
    rig.hold(demand(-1), 1.5)
    while not rig.bench.truth.speed:
        rig.hold(demand(0.5), PERIOD)
    return rig


@pytest.mark.parametrize("mode", ["accel", "pedal", "speed"])
def test_the_car_obeys_frames_in_every_mode(mode):
    rig = Rig(own_map(mode=mode))
    rig.hold(demand(-1, gear=Gear.REVERSE), 1.5)
    rig.hold(demand(0.5, 0.2, Gear.REVERSE, speed=1), 1.5)
    before = rig.bench.truth.speed
    state = rig.hold(demand(0.5, 0.2, Gear.REVERSE, speed=1), 0.2)
    assert (rig.bench.truth.speed - before) / 0.2 == approx(-0.5, abs=0.01)
    assert (state.speed, state.steer) == approx((-rig.bench.truth.speed, 0.2), abs=0.015)
    assert (state.gear, state.enabled, rig.driver.simulated) == (Gear.REVERSE, True, True)
    assert rig.driver.fault(rig.now) is None


def test_the_frames_add_no_delay_of_their_own():
    rig = Rig()
    rig.hold(demand(-1), 1)
    state = rig.hold(demand(-1, steer=0.05), 0.3)
    assert state.steer == approx(0.05 * (1 - math.exp(-0.2 / 0.15)), abs=2e-4)


def test_reports_and_fixes_keep_their_rates_however_the_bench_is_stepped():
    rig = Rig()
    text = b"".join(rig.bench.advance(now) for now in (0.003, 0.5, 0.507, 0.99))
    assert len(rig.link.receive()) == 2 * 49  # the first pair was read on starting
    assert text.count(b"GGA") == 10


@pytest.mark.parametrize(
    ("kind", "word"), [("silence", "stale"), ("frozen", "frozen"), ("corrupt", "checksum")]
)
def test_a_fault_spoils_the_reports_while_the_car_still_obeys(kind, word):
    rig = moving(fault=f"{kind}@1")
    rig.hold(demand(0.5), 0.96)
    assert rig.driver.fault(rig.now) is None
    rig.hold(demand(0.5), 0.12)
    assert word in rig.driver.fault(rig.now)
    assert rig.hold(demand(0.5), 1).speed < 0.5 < rig.bench.truth.speed


def test_frozen_reports_repeat_the_last_good_bytes():
    rig = moving(fault="frozen@1")
    rig.hold(demand(0.5), 0.96)
    rig.hold(demand(0.5), PERIOD)
    assert rig.bench.car.fault
    first = rig.heard
    rig.hold(demand(0.5), 0.3)
    assert rig.heard == first != []


def test_a_demand_that_is_repeated_counts_as_none():
    rig = moving()
    rig.hold(demand(0.5), 1)
    frames = rig.driver.encode(demand(0.5), rig.now)
    for _ in range(60):
        rig.link.send(frames)
        rig.hold(None, PERIOD)
    assert rig.bench.truth.speed == 0


def test_the_stated_share_of_frames_is_lost_each_way():
    rig, reports = Rig(frame_loss=0.2, command_timeout=0.03), 0
    obeying = []
    for _ in range(1000):
        rig.hold(demand(-1), PERIOD)
        reports += len(rig.heard)
        obeying.append(rig.bench.car.enabled)
    assert reports / 2000 == approx(0.8, abs=0.03)
    assert sum(obeying) / 1000 == approx(0.8, abs=0.04)


@pytest.mark.parametrize("announce", [False, True])
def test_a_car_whose_map_cannot_say_that_it_is_simulated_can_announce_it(announce):
    reports = {key: value for key, value in OWN["report"].items() if key != "simulated"}
    assert Rig(own_map(report=reports), announce).driver.simulated is announce


def test_without_a_gear_demand_the_driver_shifts_when_prompted():
    rig = Rig(BY_HAND)
    assert rig.hold(demand(-1), 3).gear is Gear.PARK
    rig.bench.prompt(Gear.REVERSE)
    assert rig.hold(demand(-1), 0.6).gear is Gear.PARK
    assert rig.hold(demand(-1), 1.2).gear is Gear.REVERSE


def test_with_a_gear_demand_a_prompt_does_nothing():
    rig = Rig(SUV)
    rig.bench.prompt(Gear.REVERSE)
    assert rig.hold(demand(-1, gear=Gear.PARK), 3).gear is Gear.PARK


def driven_by_plan():
    rig, driver = Rig(BY_HAND), PlanDriver(Track.from_arcs(Pose(0, 0), [(2, 0), (-1, 0)]))

    def hold(wanted, seconds):
        for _ in range(round(seconds / PERIOD)):
            rig.hold(wanted, PERIOD)
            rig.bench.prompt(driver.gear(rig.bench.car))
        return rig.bench.car.gear

    def roll(metres):
        """Speeding up and braking at 0.5 m/s² for t seconds each covers t² / 2."""
        hold(demand(), 1)
        hold(demand(0.5), math.sqrt(2 * metres))
        return hold(demand(-0.5), math.sqrt(2 * metres) + 4)

    return hold, roll


def test_a_driver_who_knows_the_plan_shifts_at_its_cusps_only():
    hold, roll = driven_by_plan()
    assert hold(None, 12) is Gear.PARK
    assert hold(demand(-1), 3.5) is Gear.PARK
    assert hold(demand(-1), 3) is Gear.DRIVE
    assert [roll(1), roll(1), roll(1)] == [Gear.DRIVE, Gear.REVERSE, Gear.PARK]


def test_a_driver_who_knows_the_plan_parks_a_car_that_was_stopped_on_the_way():
    hold, roll = driven_by_plan()
    hold(demand(-1), 6.5)
    assert roll(1) is Gear.DRIVE
    assert hold(demand(-2.4), 9) is Gear.PARK
    assert hold(demand(-1), 9) is Gear.PARK
