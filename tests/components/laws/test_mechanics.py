"""Mechanical parts away from zero, where a wrong sign or factor would not show."""

import math

import pytest
from pytest import approx

from ramair.components import rotational, translational
from ramair.components.valve.actuator import Crank

from ..instants import instant


def test_a_fixed_flange_stays_where_it_is_put():
    assert instant(rotational.Fixed(0.3), {})["flange.phi"] == approx(0.3)
    assert instant(translational.Fixed(0.3), {})["flange.s"] == approx(0.3)


def test_springs_and_dampers_feel_only_the_motion_between_their_flanges():
    at = instant(translational.Spring(100, preload=5), {"a.s": 0.2, "b.s": 0.5})
    assert [at["a.f"], at["b.f"]] == approx([-35, 35])
    at = instant(translational.Damper(100), {"der(a.s)": 0.2, "der(b.s)": 0.5})
    assert [at["a.f"], at["b.f"]] == approx([-30, 30])
    at = instant(rotational.Spring(100), {"a.phi": 0.2, "b.phi": 0.5})
    assert [at["a.tau"], at["b.tau"]] == approx([-30, 30])
    at = instant(rotational.Damper(100), {"der(a.phi)": 0.2, "der(b.phi)": 0.5})
    assert [at["a.tau"], at["b.tau"]] == approx([-30, 30])


@pytest.mark.parametrize(("rate", "force"), [(0.1, 120), (-0.1, 80), (9, 200), (-9, 0)])
def test_a_contact_s_damper_stays_within_its_spring_s_force(rate, force):
    given = {"a.s": 0.6, "b.s": 0.2, "der(a.s)": 1 + rate, "der(b.s)": 1}
    assert instant(translational.Contact(1000, 200, gap=0.3), given)["a.f"] == approx(force)


def test_friction_sticks_at_rest_and_turns_its_work_into_heat():
    assert instant(translational.Friction(3.0, 5.0), {"der(flange.s)": 0})["stuck"] == 1
    at = instant(translational.Friction(3.0, 5.0), {"der(flange.s)": -2})
    assert [at["flange.f"], at["v"], at["loss"], at["stuck"]] == approx([-3, -2, 6, 0])


def test_the_valve_s_crank_turns_and_pushes_as_its_triangle_says():
    travel = 0.03 * (math.cos(0.5) - math.cos(0.9))
    at = instant(Crank(0.03, 0.5), {"rod.s": travel, "shaft.tau": 2})
    assert [at["shaft.phi"], at["rod.f"]] == approx([0.4, -2 / (0.03 * math.sin(0.9))])
