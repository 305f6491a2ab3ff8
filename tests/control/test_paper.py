import math

import numpy as np
import pytest

from tests.control.helpers import BEND, ORIGIN, PARALLEL, SUV, drive, in_mode
from vitl.control import make_controller
from vitl.control.paper import PaperController, Tuning, trapezoid
from vitl.model.car import PERIOD, CarState, Gear
from vitl.model.plan import Track
from vitl.model.pose import Pose


@pytest.mark.parametrize(
    ("arcs", "count"),
    [
        ([(2, 0.1), (-2, 0.1), (1, 0)], 3),
        ([(1.1, 0.1), (1.1, -0.1)], 2),
        ([(1.1, 0.1), (1.0, -0.1)], 1),
        ([(0.9, 0.1), (3, -0.1)], 1),
        ([(2, 0.1), (1, 0), (2, -0.1)], 1),
        ([(2, 0.1), (2, 0.2)], 1),
        ([(2, 0.1), (0.05, 0.05), (0.05, 0), (0.05, -0.05), (2, -0.1)], 2),
    ],
)
def test_segments_end_at_cusps_and_at_inflections_between_long_arcs(arcs, count):
    assert make_controller("paper", Track.from_arcs(ORIGIN, arcs), SUV).segment_count == count


def test_the_reference_speed_is_a_trapezoid_or_a_triangle():
    along = [0, 0.25, 2, 3.75, 4]
    assert [trapezoid(at, 4, 1, 0.5) for at in along] == [
        (0, 0.5),
        (0.5, 0.5),
        (1, 0),
        (0.5, -0.5),
        (0, -0.5),
    ]
    assert trapezoid(0.25, 0.5, 1, 0.5) == (0.5, -0.5)


@pytest.mark.parametrize("gear", [Gear.DRIVE, Gear.REVERSE])
def test_both_laws_are_as_printed_and_steering_feedback_changes_sign_in_reverse(gear):
    path = Track.from_arcs(ORIGIN, [(20 * gear.direction, 0)])
    controller = PaperController(path, SUV, ORIGIN, Tuning(-2, -1, 0.8, 0.5))
    for tick in range(3):
        controller.step(tick * PERIOD, CarState(0, 0, 0, gear, heading=1.0))
    for tick in range(3, 200):
        demand = controller.step(tick * PERIOD, CarState(0.9, 0.9, 0, gear, heading=1.02)).demand
    assert demand.accel == pytest.approx(-2 * (0.9 - 0.8))
    assert demand.steer == pytest.approx(-gear.direction * 2.895 * 0.02)


def test_it_stops_then_shifts_then_steers_then_goes():
    result = drive([(1, BEND), (-1, -BEND)], "paper")
    demands = [command.demand for command in result.commands]
    shift = next(i for i, demand in enumerate(demands) if demand.gear is Gear.REVERSE)
    steer = next(i for i in range(shift, len(demands)) if demands[i].steer != demands[shift].steer)
    go = next(i for i in range(shift, len(demands)) if demands[i].accel > 0)
    assert not result.speeds[shift:go].any()
    assert (steer - shift) * PERIOD >= 1.0
    assert demands[shift].steer > 0.3 > -0.3 > demands[go].steer


def test_it_never_corrects_a_sideways_offset():
    assert drive([(8, 0)], "paper", start=Pose(0, 0.2, 0), steer_offset_deg=0).error.y == pytest.approx(
        0.2, abs=0.015
    )


def test_on_a_prompt_car_it_is_exact():
    prompt = {"accel_delay": 0, "accel_lag": 0, "steer_delay": 0, "steer_lag": 0, "wheel_scale": 1}
    assert drive([(4, 0.1), (-3, -0.1)], "paper", **prompt).miss < 0.03


@pytest.mark.parametrize("mode", ["accel", "speed"])
def test_on_the_reference_car_it_misses_but_keeps_the_limits(mode):
    result = drive(PARALLEL, "paper", in_mode(mode))
    steers = [command.demand.steer for command in result.commands]
    assert result.done
    assert 0.03 < result.miss < 0.4
    assert abs(math.degrees(result.error.heading)) < 4
    assert np.abs(result.speeds).max() <= 1.0
    assert np.abs(np.diff(steers)).max() <= 0.44 * PERIOD + 1e-9
