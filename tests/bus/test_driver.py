import math
import random

import cantools
import pytest
from crccheck.crc import Crc8SaeJ1850
from hypothesis import given
from hypothesis import strategies as st

from tests.bus.helpers import GO, ROLLING, SUV, Ends, edited_dbc, own, with_bus
from tests.support import ROOT
from vitl.bus.driver import Driver
from vitl.bus.frames import Frame
from vitl.bus.kit import Kit
from vitl.bus.wiring import Wiring
from vitl.model.car import CarState, Demand, Gear

DBC = cantools.database.load_file(ROOT / "dbc/vitl.dbc", strict=True)
DEMAND, MOTION, STATUS = 0x100, 0x200, 0x201


def sealed(hex_text):
    return hex_text + f"{Crc8SaeJ1850.calc(bytes.fromhex(hex_text)):02x}"


def decoded(sent):
    return DBC.decode_message(DEMAND, bytes.fromhex(sent[DEMAND]), decode_choices=False)


def running(profile=SUV):
    ends = Ends(profile)
    ends.tick(ticks=20)
    assert ends.fault is None
    return ends


def test_a_demand_has_the_bytes_worked_out_by_hand():
    # 10 deg = 5000 = 0x1388; -0.5 m/s² = -500 = 0xFE0C; counter 3, enable and gear 2 = 0x3A
    sent = Ends().tick(Demand(-0.5, 0.2, math.radians(10), Gear.REVERSE), ticks=4)
    assert sent == {DEMAND: sealed("88130cfe00003a")}


def test_reports_worked_out_by_hand_read_back_in_si_units():
    driver = Driver(Wiring.of(SUV))
    driver.feed(Frame(MOTION, bytes.fromhex(sealed("6801b400840300"))), 0)  # 3.6 and 1.8 km/h, 90 deg
    assert driver.state() is None
    assert driver.missing() == ["CAR_Status"]
    driver.feed(Frame(STATUS, bytes.fromhex(sealed("78ec0201000000"))), 0)  # -10 deg, reverse, enabled
    state = driver.state()
    assert (*state[:3], state.heading) == pytest.approx((1, 0.5, math.radians(-10), math.pi / 2))
    assert (state.gear, state.enabled, state.override) == (Gear.REVERSE, True, False)
    assert not driver.simulated


def test_the_simulated_car_says_that_it_is_simulated():
    assert running().driver.simulated


@pytest.mark.parametrize("announce", [False, True])
def test_without_a_signal_for_it_a_bench_says_so_in_a_frame_of_its_own(announce):
    ends = Ends(own(report={"simulated": None}))
    ends.kit = Kit(ends.wiring, announce)
    ends.tick()
    assert ends.driver.simulated is announce


@pytest.mark.parametrize("heading_deg", [-0.04, -0.06, 359.97, 725.0, -400.0])
def test_a_heading_past_a_full_turn_wraps_to_the_nearest_step(heading_deg):
    ends = Ends()
    ends.tick(state=ROLLING._replace(heading=math.radians(heading_deg)))
    assert abs(math.remainder(math.degrees(ends.driver.state().heading) - heading_deg, 360)) <= 0.05


@given(st.floats(-1e300, 1e300), st.floats(-1e300, 1e300))
def test_a_demand_never_wraps_or_changes_sign(accel, steer):
    signals = decoded(Ends().tick(Demand(accel, 0, steer, Gear.DRIVE), ticks=3))
    assert signals["AccelDemand"] == pytest.approx(min(max(accel, -10), 10), abs=0.00051)
    assert signals["SteerDemand"] == pytest.approx(min(max(math.degrees(steer), -65.534), 65.534), abs=0.0011)


@pytest.mark.parametrize("key", ["accel", "speed", "steer"])
@pytest.mark.parametrize("value", [math.nan, math.inf])
def test_a_demand_that_is_not_finite_is_never_encoded(key, value):
    with pytest.raises(ValueError, match="not finite"):
        running().driver.encode(GO._replace(**{key: value}), 1)


@pytest.mark.parametrize("mode", ["accel", "speed", "pedal"])
def test_the_first_enabled_frames_brake_and_leave_wheels_and_gear_alone(mode):
    ends = Ends(with_bus({"mode": mode}))
    for _ in range(2):
        signals = decoded(ends.tick(state=CarState(0, 0, math.radians(-7), Gear.PARK)))
        assert (signals["Enable"], signals["GearDemand"], signals["SteerDemand"]) == (1, 1, pytest.approx(-7))
        holding = {
            "AccelDemand": -1.5,
            "SpeedDemand": 0,
            "DecelLimit": 1.5,
            "ThrottleDemand": 0,
            "BrakeDemand": 15,
        }
        assert all(signals[name] == pytest.approx(holding[name]) for name in holding.keys() & signals.keys())
    assert decoded(ends.tick())["GearDemand"] == 4


def test_pedals_follow_the_table_and_stop_at_its_ends():
    ends = running(with_bus({"mode": "pedal", "pedals": [[-3, -50], [0.2, 0], [1.2, 20]]}))
    for accel, pedals in ((0.7, (10, 0)), (0.2, (0, 0)), (-1.4, (0, 25)), (-9, (0, 50)), (9, (20, 0))):
        signals = decoded(ends.tick(GO._replace(accel=accel)))
        assert (signals["ThrottleDemand"], signals["BrakeDemand"]) == pytest.approx(pedals)
        assert ends.kit.demand().accel == pytest.approx(min(max(accel, -3), 1.2))


def test_an_emergency_stop_reaches_a_kit_in_speed_mode_as_its_limit():
    ends = running(with_bus({"mode": "speed"}))
    assert ends.kit.demand()[:2] == pytest.approx((0.5, 0.5))
    ends.tick(Demand(-2.4, 0, 0, Gear.DRIVE))
    assert ends.kit.demand()[:2] == pytest.approx((2.4, 0))


def with_a_brake_signal(folder):
    return edited_dbc(
        folder,
        (
            " SG_ Mode M",
            ' SG_ Decel m0 : 32|8@1+ (0.1,0) [0|0] "m/s2" CAR\n'
            ' SG_ Brakes m0 : 40|1@1+ (1,0) [0|1] "" CAR\n SG_ Mode M',
        ),
    )


def test_an_acceleration_along_the_nose_turns_its_sign_in_reverse_and_never_brakes(tmp_path):
    demand = {"accel": {"signal": "AccelDemand", "directed": True}, "decel": "Decel"}
    ends = running(own(dbc=with_a_brake_signal(tmp_path), demand=demand))
    assert ends.tick(Demand(0.256, 0, 0, Gear.REVERSE))[DEMAND][4:10] == "00ff00"
    assert ends.kit.demand().accel == pytest.approx(0.256)
    assert ends.tick(Demand(-1.5, 0, 0, Gear.REVERSE))[DEMAND][4:10] == "00000f"  # the car is still in Drive


def test_accelerate_and_brake_can_be_split(tmp_path):
    ends = running(own(dbc=with_a_brake_signal(tmp_path), demand={"decel": "Decel", "braking": "Brakes"}))
    assert ends.tick(GO._replace(accel=-2.4))[DEMAND][4:12] == "00001801"
    assert ends.kit.demand().accel == pytest.approx(-2.4)
    assert ends.tick(GO._replace(accel=0.256))[DEMAND][4:12] == "00010000"


def test_a_counter_ends_where_the_map_says():
    limit = {"counter_max": 14}
    ends = running(own(message={"VITL_Demand": limit, "CAR_Motion": limit}))
    assert [decoded(ends.tick())["DemandCounter"] for _ in range(12)] == [*range(5, 15), 0, 1]
    assert [health.skips for health in ends.driver.health(ends.now)] == [0, 0]


def test_without_an_enable_signal_letting_go_is_silence():
    assert running(own(demand={"enable": None})).tick(GO._replace(enable=False)) == {}


def test_a_demand_whose_message_has_no_enable_falls_silent_on_letting_go(tmp_path):
    switch = 'BO_ 7 Switch: 1 VITL\n SG_ On : 0|1@1+ (1,0) [0|1] "" CAR\nBO_ 512 CAR'
    ends = running(own(dbc=edited_dbc(tmp_path, ("BO_ 512 CAR", switch)), demand={"enable": "On"}))
    assert ends.tick(GO._replace(enable=False))[7] == "00"
    assert ends.tick(Demand(-2.4, 0, 0, Gear.DRIVE, enable=False)) == {7: "00"}


def test_an_override_that_is_over_before_the_next_tick_still_shows():
    ends = running()
    for override in (True, False):
        ends.now += 0.02
        for frame in ends.kit.encode(ROLLING._replace(override=override), ends.now):
            ends.driver.feed(frame, ends.now)
    assert ends.driver.state().override
    ends.tick()
    assert not ends.driver.state().override


def test_silence_is_a_fault_after_80_ms():
    ends = running()
    assert ends.time_to_fault(spoil=lambda frames: []) == 0.08
    assert "stale" in ends.fault


@pytest.mark.parametrize(("lost", "name"), [(MOTION, "CAR_Motion"), (STATUS, "CAR_Status")])
def test_one_missing_report_is_a_fault_after_100_ms(lost, name):
    ends = running()
    assert ends.time_to_fault(spoil=lambda frames: [f for f in frames if f.id != lost]) == 0.1
    assert f"{name} is stale" in ends.fault


def test_repeated_reports_are_frozen():
    ends = running()
    last = ends.reports
    assert ends.time_to_fault(spoil=lambda frames: last) == 0.06
    assert "frozen" in ends.fault


@pytest.mark.parametrize(
    ("how", "why"),
    [
        ({"corrupt": True}, "checksum"),
        ({"spoil": lambda frames: [f._replace(data=f.data[:7]) for f in frames]}, "7 bytes"),
        ({"spoil": lambda frames: [f._replace(data=f.data + b"\0") for f in frames]}, "9 bytes"),
        (
            {
                "spoil": lambda frames: [
                    Frame(MOTION, bytes.fromhex(sealed(f"00000000ff0f{f.data[6]:02x}"))) for f in frames[:1]
                ]
            },
            "Heading",
        ),
    ],
)
def test_corrupt_reports_are_a_fault_and_never_reach_the_state(how, why):
    ends = running()
    before = ends.driver.state()
    assert ends.time_to_fault(state=ROLLING._replace(rear_left=3), **how) == 0.06
    assert "corrupt" in ends.fault
    assert why in ends.fault
    assert ends.driver.state() == before


def test_every_other_frame_corrupt_is_a_fault():
    ends = running()
    for tick in range(8):
        ends.tick(corrupt=tick % 2 == 0)
    assert "corrupt" in ends.fault


def test_a_counter_that_keeps_jumping_is_a_fault():
    ends = running()
    for tick in range(12):
        ends.tick(spoil=lambda frames, tick=tick: frames[: tick % 2 * 2])
    assert "jumping" in ends.fault


def test_a_fault_stays_however_long_the_stream_is_bad_or_good():
    ends = running()
    ends.time_to_fault(corrupt=True)
    first = ends.fault
    for _ in range(600):
        ends.tick(corrupt=True)
        assert ends.fault == first
    assert not ends.driver.trusted(ends.now)
    ends.tick(state=ROLLING._replace(override=True), ticks=300)
    assert ends.fault == first
    assert ends.driver.trusted(ends.now)
    assert ends.driver.state().override


def test_two_percent_of_frames_lost_stop_nothing_in_five_minutes():
    ends, chance = running(), random.Random(1)
    ends.tick(ticks=15_000, spoil=lambda frames: [f for f in frames if chance.random() >= 0.02])
    assert ends.fault is None
    assert all(health.skips > 200 for health in ends.driver.health(ends.now))


def test_foreign_frames_and_echoes_change_nothing():
    ends = running()
    junk = [Frame(MOTION, bytes(8), extended=True), Frame(MOTION, b"", remote=True), Frame(DEMAND, bytes(8))]
    ends.tick(ticks=10, spoil=lambda frames: [*frames, *junk, Frame(0x7FF, b"")])
    assert ends.fault is None


def test_another_sender_of_our_demands_is_a_fault_before_anything_is_sent():
    driver = Driver(Wiring.of(SUV))
    driver.feed(Frame(DEMAND, bytes(8)), 0)
    assert driver.fault(0) == "another node already sends VITL_Demand"


def test_the_kit_ignores_a_repeated_a_corrupt_and_a_wrong_mode_demand():
    ends = running()
    (frame,) = ends.driver.encode(GO, 1)
    ends.kit.feed(frame, 1)
    (fresh,) = ends.driver.encode(GO, 2)
    (speed_mode,) = Driver(Wiring.of(with_bus({"mode": "speed"}))).encode(GO, 2)
    for bad in (frame, fresh._replace(data=b"\xff" + fresh.data[1:]), speed_mode):
        ends.kit.feed(bad, 2)
    assert ends.kit.last_valid == 1


def test_reports_on_two_pages_of_a_multiplexer_must_both_be_fresh(tmp_path):
    dbc = edited_dbc(
        tmp_path,
        ("WheelSpeedRearLeft :", 'Side M : 44|1@1+ (1,0) [0|1] "" VITL\n SG_ WheelSpeedRearLeft m0 :'),
        ("WheelSpeedRearRight : 16", "WheelSpeedRearRight m1 : 0"),
    )
    ends = running(own(dbc=dbc, message={"CAR_Motion": {"counter": None}}))
    ends.tick(state=ROLLING._replace(rear_left=1, rear_right=2))
    assert ends.driver.state()[:2] == pytest.approx((1, 2))
    assert ends.time_to_fault(spoil=lambda frames: frames[1:]) == 0.1


@given(st.lists(st.tuples(st.sampled_from([DEMAND, MOTION, STATUS]), st.binary(max_size=9)), max_size=20))
def test_no_bytes_break_either_end(frames):
    ends = Ends(own(message=None))
    for frame in map(Frame._make, ((*each, False, False, False, "", 0, 1) for each in frames)):
        ends.driver.feed(frame, 0)
        ends.kit.feed(frame, 0)
    state, demand = ends.driver.state(), ends.kit.demand()
    assert state is None or 0 <= state.heading < math.tau
    assert demand is None or abs(demand.accel) <= 10
