import json
import math
import tomllib

import pytest

from tests.bus.helpers import EXAMPLES, ROLLING, SUV, Ends, edited_dbc, example, own, with_bus
from tests.support import ROOT
from vitl.bus.draft import draft_profile
from vitl.bus.wiring import Wiring
from vitl.model.errors import BadInput
from vitl.model.profile import Profile
from vitl.model.profile_file import load_profile, save_profile

SLOTS = {"VITL_Demand": {"slot": 1}, "CAR_Motion": {"slot": 2}, "CAR_Status": {"slot": 3}}


@pytest.mark.parametrize("name", ["new_eagle", "pix", "flexray"])
def test_a_profile_survives_json_and_toml(name, tmp_path):
    profile = load_profile(EXAMPLES / f"{name}.toml")
    embedded = Profile.model_validate(json.loads(json.dumps(profile.model_dump(mode="json"))))
    assert embedded == profile
    for each in (profile, embedded):
        save_profile(each, tmp_path / "copy.toml")
        assert load_profile(tmp_path / "copy.toml") == profile
    assert "never met hardware" in (EXAMPLES / f"{name}.toml").read_text("utf-8")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"dbc": "nowhere.dbc"}, "Put your copy"),
        ({"on_timeout": None}, "bus.on_timeout: is missing"),
        ({"steering_ratio": None}, "needs steering_ratio"),
        ({"steering_ratio": 16}, "carries -4.096 to 4.096 deg at the road wheels"),
        ({"mode": "pedal", "pedals": [[-1, -10], [1, 10]]}, "from -2.4"),
        ({"mode": "pedal", "pedals": None}, "bus.pedals"),
        ({"mode": "speed", "demand": {"speed": None}}, "bus.demand.speed: is missing"),
        ({"demand": {"steer": "SteerDemnd"}}, "Did you mean SteerDemand"),
        ({"demand": {"steer": "Nothing.SteerDemand"}}, "has no message Nothing"),
        ({"demand": {"steer": {"signal": "SteerDemand", "unit": "Nm"}}}, "torque"),
        ({"demand": {"accel": "AccelLimit"}}, "carries 0 to 5.1 m/s², and the profile needs -2.4"),
        ({"demand": {"accel": {"signal": "AccelDemand", "directed": True}}}, "cannot hold the car"),
        ({"demand": {"decel": "DecelLimit"}}, "need both"),
        ({"demand": {"accel": "SpeedDemand"}}, "which is no acceleration"),
        ({"demand": {"gear": {"drive": 9}}}, "cannot hold 9"),
        ({"demand": {"enable": "Enabled"}}, "holds both a demand and a report"),
        ({"demand": {"mode": {"signal": "Mode", "speed": 1}}}, "has no value for mode"),
        ({"constants": {"Enable": 1}}, "serves as both enable and constants"),
        ({"constants": {"Mode": 1}}, "need both"),
        ({"report": {"steer": "Heading"}}, "tells only one side"),
        ({"report": {"heading": "SteerAngle"}}, "does not span a full turn"),
        ({"report": {"rear_left": {"signal": "WheelSpeedRearLeft", "unit": "rpm"}}}, "wheel_radius"),
        ({"report": {"override": {"signal": "Override", "above": 1}}}, "is never above"),
        ({"message": {"CAR_Moton": {"period": 0.02}}}, "Did you mean CAR_Motion"),
        ({"message": {"VITL_Demand": {"period": 0.01}}}, "at most every 20 ms"),
        ({"message": {"VITL_Demand": {"counter_max": 16}}}, "cannot count to 16"),
        ({"message": {"VITL_Demand": {"drop": "Enable"}}}, "both mapped and dropped"),
        ({"message": {"CAR_Motion": {"checksum": {"signal": "Heading"}}}}, "not one whole byte"),
        ({"message": {"CAR_Motion": {"checksum": {"data_ids": [1, 2]}}}}, "data_ids"),
        ({"flexray": {"slots": {}}}, "has no slot"),
        ({"flexray": {"slots": SLOTS, "payload": 4}}, "more than the payload"),
        ({"flexray": {"slots": SLOTS | {"CAR_Status": {"slot": 2, "repetition": 2}}}}, "same slot"),
        ({"flexray": {"slots": SLOTS | {"CAR_Status": {"slot": 3, "repetition": 8}}}}, "less often"),
    ],
)
def test_a_map_that_does_not_fit_its_dbc_is_refused_with_the_fix(changes, words):
    with pytest.raises(BadInput) as refusal:
        Wiring.of(own(**changes))
    assert words in str(refusal.value)


def test_all_mistakes_are_named_at_once():
    with pytest.raises(BadInput, match=r"(?s)on_timeout.*demand\.steer.*report\.heading"):
        Wiring.of(own(on_timeout=None, demand={"steer": "x"}, report={"heading": "y"}))


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("pedals = [[0, 0], [-1, -10]]", "both rising"),
        ('[bus.message.A]\nchecksum = { signal = "C", kind = "crc8" }', "poly"),
        ("[bus.message.A]\nperiode = 0.02", "Did you mean period"),
        ("[bus.flexray.slots]\nA = { slot = 1, repetition = 3 }", "repetition must be"),
        ("[bus.flexray.slots]\nA = { slot = 1, base_cycle = 1 }", "less than repetition"),
        ('[bus.flexray]\ngateway = "10.0.0.1"\nslots = {}', "MAC address"),
        ('[bus.demand]\nsteer = { signal = "S", scale = 0 }', "scale must not be 0"),
        ('[bus.demand]\nsteer = "S"\ngear = { signal = "G", park = 1, reverse = 2, drive = 2 }', "two gears"),
    ],
)
def test_a_malformed_map_is_refused_when_the_profile_is_read(lines, words, tmp_path):
    sizes = "".join(f"{key} = {value}\n" for key, value in SUV.vehicle)
    (tmp_path / "car.toml").write_text(f"{sizes}[bus]\n{lines}\n")
    with pytest.raises(BadInput, match=rf"car\.toml, line .*{words}"):
        load_profile(tmp_path / "car.toml")


def test_names_and_keys_match_in_any_case():
    demand = {"steer": {"SIGNAL": "vitl_demand.STEERDEMAND", "Unit": "DEG", "scale": "1"}}
    assert Ends(own(demand=demand)).tick(ticks=3) == Ends().tick(ticks=3)


def test_an_override_can_be_a_magnitude_above_a_limit():
    ends = Ends(own(report={"override": {"signal": "Fault", "above": 0.5}, "fault": None}))
    for override in (False, True):
        ends.tick(state=ROLLING._replace(override=override))
        assert ends.driver.state().override is override


def test_a_compass_heading_is_turned_by_its_scale():
    ends = Ends(own(report={"heading": {"signal": "Heading", "scale": -1}}))
    ends.tick(state=ROLLING._replace(heading=math.radians(10)))
    assert ends.reports[0].data[4:6] == (3500).to_bytes(2, "little")


def test_a_signal_that_the_map_leaves_alone_is_sent_as_neutral_not_as_zero_bits(tmp_path):
    spare = ' SG_ RearSteer m0 : 32|8@1+ (1,-100) [-90|90] "deg" CAR\n SG_ Mode M'
    sent = Ends(own(dbc=edited_dbc(tmp_path, (" SG_ Mode M", spare)))).tick()
    assert sent[0x100][8:10] == f"{100:02x}"


def test_a_wiring_is_kept_until_its_dbc_changes(tmp_path):
    profile = with_bus({"dbc": edited_dbc(tmp_path)})
    assert Wiring.of(profile) is Wiring.of(profile)
    edited_dbc(tmp_path, ("BO_ 256 VITL", "BO_ 16 VITL"))
    assert Wiring.of(profile).demands[0].blank.id == 16


def test_a_foreign_dbc_without_a_map_points_to_the_draft(tmp_path):
    with pytest.raises(BadInput, match="vitl init --dbc"):
        Wiring.of(with_bus({"dbc": edited_dbc(tmp_path, ("CAR_Motion", "Wheels"))}))


def test_slots_of_the_flexray_example_carry_their_own_cycles_only():
    ends = Ends(example("flexray"))
    ends.tick(ticks=30)
    assert ends.fault is None
    assert [(f.id, f.channel, f.cycle % 4, len(f.data)) for f in ends.reports] == [
        (17, "A", 0, 16),
        (17, "B", 1, 16),
    ]
    assert ends.time_to_fault(spoil=lambda frames: [f._replace(cycle=2) for f in frames]) == 0.08


def test_a_slot_that_comes_more_often_than_its_data_may_repeat_a_frame():
    ends = Ends(own(flexray={"slots": SLOTS}))
    ends.tick(ticks=30, spoil=lambda frames: frames * 4)
    last = ends.reports
    assert ends.fault is None
    assert ends.time_to_fault(spoil=lambda frames: last) == 0.08


def test_what_a_map_cannot_notice_is_said():
    assert Wiring.of(SUV).warnings == []
    weak = own(
        mode="speed",
        demand={"decel_limit": None},
        report={"override": None},
        message={
            "CAR_Motion": {"counter": None},
            "CAR_Status": {"period": 0.1},
            "VITL_Demand": {"period": 0.04},
        },
    )
    words = ("No override", "No decel_limit", "CAR_Status 450 ms", "freezes: CAR_Motion", "slow demands")
    assert all(word in line for word, line in zip(words, Wiring.of(weak).warnings, strict=True))


def test_a_heartbeat_is_sent_once_it_has_a_constant_and_named_until_then(tmp_path):
    alive = 'BO_ 7 Alive: 2 VITL\n SG_ Beat : 0|8@1+ (1,0) [0|255] "" CAR\n'
    alive += ' SG_ Magic : 8|8@1+ (1,0) [0|0] "" CAR\n'
    bus = {
        "dbc": edited_dbc(tmp_path, ("BO_ 512 CAR", f"{alive}BO_ 512 CAR")),
        "message": {"Alive": {"counter": "Beat"}},
    }
    assert "Neither sent nor read" in Wiring.of(own(**bus)).warnings[0]
    assert Ends(own(**bus, constants={"Magic": 0xCC})).tick(ticks=3)[7] == "02cc"
    as_typed = tomllib.loads('Alive.Magic = "0xCC"')
    assert Ends(own(**bus, constants=as_typed)).tick(ticks=3)[7] == "02cc"


def test_a_draft_of_an_unknown_dbc_loads_and_fits(tmp_path):
    dbc = edited_dbc(
        tmp_path, ("VITL_Demand", "Command"), ("CAR_Motion", "Motion"), ("0.002", "0.02"), ("65.534", "650")
    )
    (tmp_path / "car.toml").write_text(draft_profile(tmp_path / dbc, SUV.vehicle, tmp_path), "utf-8")
    profile = load_profile(tmp_path / "car.toml")
    assert (profile.bus.demand.steer.signal, profile.bus.report.heading.signal) == ("SteerDemand", "Heading")
    ends = Ends(profile)
    ends.tick(ticks=3)
    assert ends.kit.demand().accel == pytest.approx(0.3)


def test_a_draft_says_what_it_could_not_find(tmp_path):
    (tmp_path / "lamp.dbc").write_text('BO_ 1 Lamp: 1 X\n SG_ On : 0|1@1+ (1,0) [0|1] "" X\n')
    (tmp_path / "car.toml").write_text(draft_profile(tmp_path / "lamp.dbc", SUV.vehicle, tmp_path), "utf-8")
    assert "TO DO bus.demand.steer" in (tmp_path / "car.toml").read_text("utf-8")
    assert load_profile(tmp_path / "car.toml").bus.draft


def test_the_draft_for_our_own_dbc_needs_no_map(tmp_path):
    assert "[bus.demand]" not in draft_profile(ROOT / "dbc/vitl.dbc", SUV.vehicle, tmp_path)
