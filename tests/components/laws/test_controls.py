"""Signals, regulators and the valve's controller, with no setting left at zero or one."""

import math

import pytest
from pytest import approx

from ramair.components import blocks
from ramair.components.bleed import AirConditioning, PressureRegulator
from ramair.components.gas import AIR
from ramair.components.valve.control import SelfTuningController
from ramair.components.valve.stiction import Stiction

from ..instants import instant

CHOKED = 0.0404 * 5e5 / math.sqrt(300)  # in kg/(m² s), between these ends
ENDS = {"a.p": 5e5, "b.p": 1e5, "in_stream(a.h)": AIR.h(300), "in_stream(b.h)": AIR.h(400)}


@pytest.mark.parametrize(("time", "y"), [(1, 3), (3, 4), (5, 6), (7, 7)])
def test_a_ramp_runs_between_its_levels(time, y):
    assert instant(blocks.Ramp(2, 4, before=3, after=7), {"time": time})["y"] == approx(y)


def test_a_sine_counts_from_its_beginning():
    sine = blocks.Sine(2, 0.25, phase=math.pi / 6, offset=5, at=3)
    assert instant(sine, {"time": 4})["y"] == approx(5 + math.sqrt(3))


@pytest.mark.parametrize(("p", "error"), [(2.8e5, 2e4), (3.1e5, -1e4), (3.02e5, 0)])
def test_the_valve_s_controller_acts_on_the_lack_of_pressure_outside_its_band(p, error):
    assert instant(SelfTuningController(3e5, p), {})["pid.error"] == approx(error)


def test_a_regulator_opens_in_equal_percentages_on_the_error_less_droop_and_lead():
    given = {"position": 0.75, "p_sensed": 3.4e5, "sense.p": 3.4e5 + 740}
    at = instant(PressureRegulator(3.5e5, 1e-3), ENDS | given)
    assert at["m_flow"] == approx(1e-3 * CHOKED * math.expm1(3) / math.expm1(4), rel=2e-3)
    assert at["der(p_sensed)"] == approx(740 / 0.02)
    assert at["der(position)"] == approx(2.5e-5 * (1e4 - 2500 - 0.2 * 37e3), rel=1e-5)
    far = instant(PressureRegulator(1e8, 1e-3), ENDS | given)
    assert far["der(position)"] == approx(1 / 0.5, rel=1e-5)
    assert instant(PressureRegulator(3.5e5, 1e-3, enabled=False), given)["der(position)"] == -2


def test_a_starved_pack_passes_what_its_nozzle_does():
    assert instant(AirConditioning(5.0, 1e-3), ENDS)["m_flow"] == approx(1e-3 * CHOKED, rel=2e-3)


@pytest.mark.parametrize(
    ("load", "v", "force"), [(-60, 0, -60), (150, 0, 100), (150, 0.01, 92), (-150, -1, -70)]
)
def test_stiction_holds_its_load_up_to_a_limit_that_falls_with_speed(load, v, force):
    assert instant(Stiction(100, load), {"der(flange.s)": v})["flange.f"] == approx(force)
