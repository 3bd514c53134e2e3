"""The parts of piston engines and aircraft, against their publications' formulas."""

import math

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from pytest import approx

from ramair.components.aircraft import Aircraft
from ramair.components.crank import OpposedCranks
from ramair.components.cylinder import Cylinder, PistonPort, Wiebe
from ramair.components.cylinder_heat import FORMULAS
from ramair.components.gas import AIR
from ramair.components.gas_admission import PremixedCylinder, methane
from ramair.components.piston_engine import AirCooledCylinder, MappedEngine
from ramair.components.stirling import StirlingLoad
from ramair.modelling import Variable

from ..instants import instant
from ..networks import Network

BAR, T, T_WALL, SPEED, BORE, V = 60.0, 1500.0, 500.0, 7.0, 0.2, 2 * math.pi * 1e-3
RHO = 1e5 * BAR / (AIR.R * T)
FIRE = 1e5 * BAR - 1.2e5 * (0.02 / V) ** 1.36
RADIATION = 0.421 * ((T / 100) ** 4 - (T_WALL / 100) ** 4) / (T - T_WALL)
CUBE_ROOT, CONDUCTIVITY = np.cbrt(BAR**2 * T), 3.61e-4 * T**0.75
SWIRLING = 2.28 * SPEED + 0.308 * 2 * SPEED + 3.24e-3 * 0.017 * 350 / (1.2e5 * 0.02) * FIRE

# As Nguyen Van Duong and Bilogub (2018) list them, without the misprints.
PUBLISHED = {
    "woschni": 128 * BAR**0.8 * SWIRLING**0.8 / T**0.53 / BORE**0.2,
    "annand": 0.26 * CONDUCTIVITY / BORE * (RHO * SPEED * BORE / (0.56e-6 * T**0.62)) ** 0.7
    + 2.1e-13 * (T**4 - T_WALL**4),
    "lenin_kostrov": 0.99 * 1.163 * CUBE_ROOT * (1 + 0.055 * 30) + RADIATION,
    "nusselt": 1.16 * (1 + 1.24 * SPEED) * CUBE_ROOT + RADIATION,
    "briling": 1.16 * (2.45 + 0.185 * SPEED) * CUBE_ROOT + RADIATION,
    "hohenberg": 130 * BAR**0.8 / T**0.4 / V**0.06 * (SPEED + 1.4) ** 0.8,
    "eichelberg": 7.79e-3 * np.cbrt(SPEED) * math.sqrt(1e5 * BAR * T),
    "zapf": 535 * (SPEED * BAR) ** 0.78 / BORE**0.22 / T**0.52,
    "kavtaradze": math.sqrt(AIR.cp(T) * CONDUCTIVITY * RHO / 2e-4)
    * (0.27 + 0.177 * 42.5e6 * 50 * 2e-4 / (AIR.cp(T) * (T - T_WALL))),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_each_formula_gives_its_published_coefficient(name):
    gas, burning = Cylinder(BORE, V), Wiebe(0.1, 1e-4, start=0, duration=1, m=2)
    options = {"woschni": {"swirl": 2}, "lenin_kostrov": {"w": 30}}.get(name, {})
    law = FORMULAS[name](gas, burning, piston_speed=SPEED, swept_volume=0.017, **options)
    charge = {"V": V, "p": 1e5 * BAR, "m": RHO * V}
    charge |= {"p_trapped": 1.2e5, "V_trapped": 0.02, "T_trapped": 350}
    given = {f"cylinder.{key}": x for key, x in charge.items()} | {"burning.fraction_rate": 50}
    given |= {"gas.T": T, "liner.T": 450, "ends[0].T": 550, "ends[1].T": 650}
    at = instant(law, given)
    alpha, crown, liner = PUBLISHED[name], math.pi * 0.01, math.pi * 0.2 * 0.2
    assert at["alpha"] == approx(alpha, rel=1e-5)
    assert at["ends[1].Q"] == approx(alpha * crown * (650 - T), rel=1e-5)
    assert at["gas.Q"] == approx(alpha * (liner + 2 * crown) * (T - T_WALL), rel=1e-5)


def test_wiebe_s_law_holds_in_a_later_cycle():
    angle = Variable(unit="rad")
    burning = Wiebe(angle, 1e-4, start=-0.1, duration=0.8, m=1.5, completeness=0.9)
    given = {"x.angle": 4 * math.pi + 0.3, "der(x.angle)": 90, "x.injected": 2e-4}
    at = instant(Network(angle=angle, x=burning), given)
    burnt = 0.9 * (1 - 1000 ** -(((0.4 + np.array([-1e-6, 0, 1e-6])) / 0.8) ** 2.5))
    assert at["x.fraction"] == approx(burnt[1])
    assert at["x.m_flow"] == approx(2e-4 * 90 * (burnt[2] - burnt[0]) / 2e-6)


def test_a_port_is_as_open_as_the_piston_has_uncovered_it():
    given = {"a.p": 5e5, "b.p": 1e5, "in_stream(a.h)": AIR.h(300), "in_stream(b.h)": 0}
    at = instant(PistonPort(0.23, 0.2, 0.1, Cd=0.7), given)
    assert at["m_flow"] == approx(0.0404 * 0.7 * 0.003 * 5e5 / math.sqrt(300), rel=2e-3)


def test_a_premixed_charge_has_the_mean_properties_of_its_gases():
    given = {"m": 0.01, "m_gas": 0.002, "T": 600, "pistons[0].s": 0}
    cold, hot = (
        instant(PremixedCylinder(0.1, 1e-3, methane()), given | {"T": T}) for T in (400, 600)
    )
    rises = (np.diff(PropsSI("U", "T", [400, 600], "P", 1e3, n))[0] for n in ("Air", "Methane"))
    assert hot["U"] - cold["U"] == approx(np.dot([0.008, 0.002], [*rises]), rel=3e-3)
    assert hot["p"] == approx((0.008 / 28.965e-3 + 0.002 / 16.043e-3) * 8.3145 * 600e3, rel=1e-3)


def test_opposed_cranks_stand_half_their_phase_to_each_side_of_the_shaft():
    at = instant(OpposedCranks(0.2, 0.25, 0.4), {"shaft.phi": 1.0})
    for name, theta in (("leading", 1.2), ("trailing", 0.8)):
        travel = 0.5 - 0.1 * math.cos(theta) - math.sqrt(0.4**2 - (0.1 * math.sin(theta)) ** 2)
        assert at[f"{name}.s"] == approx(travel)


def engine(state, speed, **given):
    settings = {"on": True, "run_up": False, "lever": 0.5, "full_power": 1e5, "idle_heat": 2e3}
    part = MappedEngine(**settings, heat_map=lambda x: 1e4 * x, idle_speed=80, rated_speed=240)
    return instant(part, {"state": state, "speed": speed, "load": 0.8} | given)


def test_an_engine_changes_speed_in_its_stated_times_and_stays_at_idle():
    states = MappedEngine.OFF, MappedEngine.START, MappedEngine.IDLE, MappedEngine.RUN_UP
    assert [engine(state, 80)["der(speed)"] for state in states] == approx([-48, 16, 0, 40])
    assert engine(MappedEngine.IDLE, 200)["der(speed)"] < 0


def test_an_engine_s_power_and_heat_follow_its_speed_and_load():
    at = engine(MappedEngine.RUN_UP, 120)
    assert [at["power"], at["heat"], at["wall.Q"]] == approx([4e4, 4e3, -1200])
    assert at["der(load)"] == approx(0.2 / 2)
    assert engine(MappedEngine.RUNNING, 240)["der(load)"] == approx(-0.3 / 0.1)
    assert [engine(MappedEngine.IDLE, 80)[name] for name in ("power", "heat")] == approx([0, 2e3])


@pytest.mark.parametrize("v", [20, 80])
def test_the_fins_cool_with_the_root_of_re_and_then_with_its_power_of_0_8(v):
    fins = {"fin_thickness": 1e-3, "fin_width": 0.02, "fin_gap": 3e-3}
    part = AirCooledCylinder(9e4, v, bore=0.1, length=0.12, wall_thickness=0.01, **fins)
    at = instant(part, {"wall.T": 450, "air.T": 270})
    D = 4 * 0.02 * 3e-3 / 0.046
    rho, mu, k = (PropsSI(key, "T", 360, "P", 9e4, "Air") for key in "DVL")
    Re = rho * v * D / mu
    Nu = 0.353 * (Re**0.5 if v == 20 else 7300**0.5 * (Re / 7300) ** 0.8)
    assert at["fins.h"] == approx(Nu * k / D, rel=0.01)
    assert at["wall.volume"] == approx(math.pi * (0.06**2 - 0.05**2) * 0.12)
    assert at["fins.area"] == approx(math.pi * 0.12 * 0.12)


def flying(inertia, target, **given):
    size = {"mass": 1000, "least_power": 3e4, "ideal_speed": 40, "inertia": inertia}
    part = Aircraft(power=1e5, rho=1.225 * 0.64, target=target, fly=True, **size)
    return instant(part, {"airborne": True, "altitude": 2000} | given)


@pytest.mark.parametrize(("target", "climb"), [(0, -5), (2002, 2), (4000, 42_500 / 9806.65)])
def test_the_propeller_s_power_goes_into_drag_height_and_speed(target, climb):
    for at in (flying(False, target), flying(True, target, v=60)):
        v, acceleration = at["airspeed"], at.get("der(v)", 0)
        assert [at["climb_rate"], at["der(altitude)"]] == approx([climb, climb])
        assert 37_500 * (v / 50) ** 3 + 9806.65 * climb + 1000 * v * acceleration == approx(8e4)


def test_a_stirling_load_makes_its_share_of_carnot_s_work():
    at = instant(StirlingLoad(5.0, 0.4), {"hot.T": 900, "cold.T": 300})
    assert [at["hot.Q"], at["power"], at["cold.Q"]] == approx([3000, 800, -2200])
