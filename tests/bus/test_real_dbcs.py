"""Frames of real kits and cars, against bytes worked out by hand from their DBCs."""

import math
import tomllib

import pytest
from crccheck.crc import Crc8SaeJ1850

from tests.bus.helpers import GO, KITS, ROLLING, SUV, Ends, example, merged, with_bus
from tests.support import shared
from vitl.bus import draft
from vitl.bus.driver import Driver
from vitl.bus.frames import Frame
from vitl.bus.link import LinkOptions, open_link
from vitl.bus.wiring import Wiring
from vitl.model.car import CarState, Demand, Gear
from vitl.model.errors import BadInput
from vitl.model.profile_file import load_profile

STOP = Demand(-2.4, 0, 0, Gear.REVERSE)


def sealed(frames):
    return {key: text + f"{Crc8SaeJ1850.calc(bytes.fromhex(text)):02x}" for key, text in frames.items()}


def hearing(profile, frames, extended=False):
    driver = Driver(Wiring.of(profile))
    for key, text in frames.items():
        driver.feed(Frame(key, bytes.fromhex(text), extended), 0)
    return driver


def drafted(name):
    text = draft.draft_profile(shared(f"data/dbc/{name}"), SUV.vehicle, shared("data/dbc") / "elsewhere")
    return tomllib.loads(text)["bus"]


def test_new_eagle_demands_in_speed_mode():
    ends = Ends(example("new_eagle", constants={"AKit_SteeringWhlAngleVelocityLim": 250}))
    sent = ends.tick(Demand(0.2, 0.5, math.radians(90 / 16), Gear.REVERSE), ticks=20)
    assert sent[0x2F03] == "8403190000005302"
    # Byte 6: request type 2 (0x80) or 1 (0x40), enable (0x10), counter 3.
    assert sent == sealed(
        {
            0x2F01: "01000000000003",
            0x2F02: "64000500000093",  # 0.5 m/s in steps of 0.005; 0.5 m/s² in steps of 0.1
            0x2F03: "84031900000053",
            0x2F04: "00000500000093",
            0x2F05: "02000000000013",
        }
    )
    assert ends.tick(STOP)[0x2F04][:14] == "00001800000094"
    assert all(frame.extended for frame in ends.driver.encode(STOP, 1))


def test_new_eagle_demands_in_pedal_mode():
    sent = Ends(example("new_eagle", mode="pedal")).tick(STOP, ticks=17)
    assert (sent[0x2F02][:14], sent[0x2F04][:14]) == ("00000000000010", "5e010000000010")  # 35.0%


def test_new_eagle_streams_all_five_requests_disabled_and_then_enables_braking():
    ends = Ends(example("new_eagle", mode="pedal"))
    for _ in range(2):
        for tick in range(7):
            sent = {key: bytes.fromhex(text) for key, text in ends.tick().items()}
            enables = [sent[0x2F01][0], *(sent[key][6] >> 4 & 1 for key in range(0x2F02, 0x2F06))]
            assert enables == [tick >= 5] * 5
            assert sent[0x2F02][:2] == bytes(2)
            assert int.from_bytes(sent[0x2F04][:2], "little") > 250
        assert ends.kit.demand().enable
        assert len(ends.tick(GO._replace(enable=False))) == 5


def test_after_a_drop_out_the_simulated_new_eagle_needs_a_new_rising_edge():
    ends = Ends(example("new_eagle"))
    ends.tick(ticks=10)
    ends.tick(state=ROLLING._replace(enabled=False), ticks=10)
    assert not ends.kit.demand().enable
    ends.tick(GO._replace(enable=False))
    ends.tick(ticks=10)
    assert ends.kit.demand().enable


def test_a_limit_is_never_sent_as_zero_which_means_none():
    profile = example("new_eagle")
    gentle = profile.model_copy(update={"limits": profile.limits.model_copy(update={"accel": 0.01})})
    assert Ends(gentle).tick(ticks=10)[0x2F02][4:6] == "01"


NEW_EAGLE_REPORTS = {
    0x1F01: "4100000000000000",  # enabled, driver activity
    0x1F03: "7c3c000000000000",  # -900 in 14 bits
    0x1F05: "0200000000000000",
    0x1F0A: "e883000000000000",  # (10 + 327.68) / 0.01
    0x1F0B: "000000003fec3fd8",  # -20 and -40 steps of 3 deg/s
}


def test_new_eagle_reports_read_back_in_si_units():
    state = hearing(example("new_eagle"), NEW_EAGLE_REPORTS, extended=True).state()
    expected = (0.36 * math.radians(60), 0.36 * math.radians(120), math.radians(-90 / 16), math.radians(10))
    assert (*state[:3], state.yaw_rate) == pytest.approx(expected, rel=1e-5)
    assert (state.gear, state.rolling, state.override, state.heading) == (Gear.REVERSE, -1, True, None)


def test_a_kits_fault_counts_only_once_it_has_obeyed():
    def misc(first_byte):
        driver.feed(Frame(0x1F01, bytes([first_byte, *bytes(7)]), extended=True), 0)
        driver.encode(GO, 0)
        return driver.fault(0)

    driver = hearing(example("new_eagle"), NEW_EAGLE_REPORTS | {0x1F01: "08" + "00" * 7}, extended=True)
    assert [misc(0x08), misc(0x08), misc(0x01)] == [None] * 3
    assert misc(0x08) == "the car reports a fault: DBW_MiscFault"


def test_pix_demands():
    ends = Ends(example("pix"))
    ends.tick(ticks=5)
    assert ends.tick(Demand(-2.4, 0.5, math.radians(16.5), Gear.REVERSE)) == {
        0x100: "010c800000032000",  # 50 in 10 bits, no pedal, 50 in 12 bits
        0x101: "013c000000000000",  # 240 in 10 bits
        0x102: "01b40002d5000000",  # half lock: 225 + 500
        0x103: "0102000000000000",
        0x104: "0100000000000000",
        0x105: "0001000000000000",
    }
    assert ends.tick(Demand(-1.5, 0, 0, Gear.PARK))[0x104] == "0101000000000000"


def test_pix_gear_goes_every_50_ms_and_at_once_when_letting_go():
    ends = Ends(example("pix"))
    assert sum(0x103 in ends.tick() for _ in range(101)) == 41
    assert ends.tick(GO._replace(enable=False))[0x103] == "0004000000000000"


def test_pix_reports_have_their_own_full_lock():
    frames = {
        0x500: "0100000000000000",
        0x501: "0200000000000000",  # takeover
        0x502: "01000002a8000000",  # half lock: 180 + 500
        0x503: "0400000000000000",
        0x506: "0000000001f403e8",
    }
    state = hearing(example("pix"), frames).state()
    assert state[:3] == pytest.approx((0.5, 1, math.radians(16.5)))
    assert state[3:] == (Gear.DRIVE, None, None, 1, True, False)


def test_any_steering_fault_code_of_pix_is_a_fault():
    driver = hearing(example("pix"), {0x502: "01070002a8000000"})
    assert driver.holding("fault") == ["Steer_Flt1"]


def test_pix_wheel_speeds_that_stay_the_same_are_frozen_only_while_rolling():
    ends = Ends(example("pix"))
    ends.tick(state=CarState(0, 0, 0, Gear.DRIVE), ticks=50)
    ends.tick()
    assert ends.time_to_fault() == 0.1
    assert "WheelSpeed_Report is frozen" in ends.fault


VW = {
    "demand": {"accel": "ACC_06.ACC_Sollbeschleunigung_02"},
    "report": {
        "forward": {"signal": "ESP_HL_Fahrtrichtung", "equals": 0},
        "backward": {"signal": "ESP_HL_Fahrtrichtung", "equals": 1},
    },
}


def test_vw_overlapping_signals_are_refused_until_one_is_dropped():
    bus = merged(drafted("vw_mqb.dbc"), VW)
    with pytest.raises(BadInput, match=r'overlap.*drop = \["PLA_Bremsmoment"\]'):
        Wiring.of(with_bus(bus))
    ends = Ends(with_bus(merged(bus, {"message": {"PLA_01": {"drop": "PLA_Bremsmoment"}}})))
    assert ends.tick(GO._replace(steer=math.radians(90 / 16)), ticks=17)[0x130] == "0000840300001000"
    assert ends.tick(GO._replace(steer=math.radians(-90 / 16)))[0x130] == "0001848300001000"
    ends.tick(state=ROLLING._replace(steer=math.radians(-90 / 16), gear=Gear.REVERSE), ticks=5)
    reports = {frame.id: frame.data.hex() for frame in ends.reports}
    assert (reports[0x86][4:8], reports[0xB2][:8]) == ("8423", "f000f000")  # sign bit 29; 1.8 km/h
    assert (ends.driver.state().steer, ends.driver.state().rolling) == (
        pytest.approx(math.radians(-90 / 16)),
        -1,
    )


def test_tesla_never_gets_the_code_for_not_available_and_counts_to_seven():
    checksum = {"signal": "DAS_steeringControlChecksum", "kind": "id_sum"}
    changes = {
        "constants": {"DAS_steeringControlType": 1},
        "message": {"DAS_steeringControl": {"checksum": checksum}},
    }
    ends = Ends(with_bus(merged(drafted("tesla_model3_party.dbc"), changes)))
    sent = ends.tick(Demand(99, 0, math.radians(90.05 / 16), Gear.DRIVE), ticks=12 + 8)
    assert sent[0x488] == "43844396"
    control = int.from_bytes(bytes.fromhex(sent[0x2B9]), "little")
    assert (control >> 35 & 0x1FF, control >> 53 & 7) == (510, 19 % 8)
    assert not ends.wiring.has_gear_demand


@pytest.mark.parametrize("name", ["oscc.dbc", "vw_mlb.dbc"])
def test_a_car_that_steers_by_torque_gets_no_draft(name):
    with pytest.raises(BadInput, match="steers by torque only"):
        drafted(name)


def test_a_torque_is_refused_as_steering_whatever_unit_is_claimed():
    steer = {"signal": "steering_command_torque_request", "unit": "deg"}
    bus = merged(example("pix").bus.model_dump(), {"dbc": str(shared("data/dbc/oscc.dbc"))})
    with pytest.raises(BadInput, match="a torque cannot follow a steering angle"):
        Wiring.of(with_bus(merged(bus, {"demand": {"steer": steer}})))


@pytest.mark.parametrize("kit", KITS)
def test_a_known_kit_is_drafted_from_its_profile_and_is_not_sent_to_a_car(kit, tmp_path):
    dbc = shared(f"data/dbc/{KITS[kit]}")
    (tmp_path / "car.toml").write_text(draft.draft_profile(dbc, SUV.vehicle, tmp_path), "utf-8")
    profile = load_profile(tmp_path / "car.toml")
    assert profile.bus == example(kit, draft=True).bus
    with pytest.raises(BadInput, match="draft"):
        open_link(LinkOptions("virtual", "draft"), profile)


@pytest.mark.parametrize("kit", KITS)
def test_guessing_alone_finds_the_main_signals_of_a_kit(kit, monkeypatch):
    monkeypatch.setattr(draft, "KITS", ())
    guessed, known = with_bus(drafted(KITS[kit])).bus, example(kit).bus
    for table, keys in (
        ("demand", ("steer", "speed", "accel_limit", "decel_limit", "gear")),
        ("report", ("rear_left", "rear_right", "steer", "gear", "heading", "yaw_rate")),
    ):
        for key in keys:
            ours, theirs = (getattr(getattr(bus, table), key) for bus in (guessed, known))
            assert (ours and ours.signal) == (theirs and theirs.signal)
    assert guessed.report.gear == known.report.gear
