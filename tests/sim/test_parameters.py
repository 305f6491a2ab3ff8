import numpy as np
import pytest

from vitl.model.errors import BadInput
from vitl.model.profile import Dynamics
from vitl.sim.parameters import CarParameters, draw_car, parse_overrides

RANGES = {
    "accel_delay": (0.20, 0.30),
    "accel_lag": (0.12, 0.18),
    "accel_gain": (0.95, 1.05),
    "steer_delay": (0.08, 0.12),
    "steer_lag": (0.12, 0.18),
    "steer_offset_deg": (-0.3, 0.3),
    "wheel_scale": (0.995, 1.005),
}
FIXED = {
    "steer_rate": 0.44,
    "disturbance": 0.02,
    "gear_time": 1,
    "wheel_noise": 0.005,
    "min_wheel_speed": 0.03,
    "heading_step_deg": 0.1,
    "gnss_noise": 0.01,
    "gnss_heading_noise_deg": 0.2,
    "gnss_latency": 0.08,
    "command_timeout": 0.1,
    "fault": None,
    "slope": 0,
    "steer_backlash_deg": 0,
    "accel_deadband": 0,
    "frame_loss": 0,
}


def test_cars_fill_each_spread_evenly_and_independently():
    cars = [draw_car(number, {}) for number in range(500)]
    shares = np.array([[(getattr(c, key) - a) / (b - a) for c in cars] for key, (a, b) in RANGES.items()])
    assert 0 <= shares.min() <= shares.max() <= 1
    assert np.abs(np.sort(shares) - np.linspace(0, 1, 500)).max() < 0.08
    assert np.abs(np.corrcoef(shares) - np.eye(len(RANGES))).max() < 0.15
    assert all(getattr(car, key) == value for car in cars for key, value in FIXED.items())


def test_setting_one_value_leaves_the_rest_of_the_draw():
    changed = draw_car(7, {"Accel_Delay": "0.5"}).model_dump()
    assert changed == draw_car(7, {}).model_dump() | {"accel_delay": 0.5}


def test_a_value_set_to_its_nominal_is_not_drawn():
    assert draw_car(7, {"wheel_scale": "1"}).wheel_scale == 1


def test_cars_can_be_drawn_round_a_calibrated_profile():
    around = Dynamics(accel_delay=0.5, steer_offset_deg=2, steer_rate=0.3)
    cars = [draw_car(number, {}, around) for number in range(50)]
    assert all(0.4 <= car.accel_delay <= 0.6 and 1.7 <= car.steer_offset_deg <= 2.3 for car in cars)
    assert {car.steer_rate for car in cars} == {0.3}


def test_a_fault_is_a_kind_and_a_time():
    assert CarParameters(fault=" Silence @ 2.5").fault == ("silence", 2.5)
    assert CarParameters(fault="none").fault is None


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        (["acel_delay=1"], "Did you mean accel_delay"),
        (["accel_delay"], "KEY=VALUE"),
        (["accel_delay=-1"], "greater than or equal to 0"),
        (["accel_lag=nan"], "finite"),
        (["wheel_scale=1,02"], "decimal point"),
        (["slope=5"], "0.05"),
        (["frame_loss=2"], "0.02"),
        (["fault=silense@1"], "Did you mean silence"),
        (["fault=silence"], "silence@2.5"),
        (["fault=frozen@-1"], "frozen@2.5"),
        (["slope=0.1", "SLOPE=0.2"], "twice"),
    ],
)
def test_a_wrong_setting_is_refused_with_the_fix(settings, advice):
    with pytest.raises(BadInput, match=advice):
        parse_overrides(settings)
