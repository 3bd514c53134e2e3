"""The liquid parts at one instant, in the directions and states that a plain run seldom reaches."""

import math

import numpy as np
import pytest
from pytest import approx

from ramair.components import liquid as lq

from ..instants import instant

ATM, G, RHO, CP, BULK = 101_325.0, 9.80665, 1000.0, 4000.0, 2e9
PLAIN = lq.Liquid.constant(RHO, CP, bulk_modulus=BULK, vapour_pressure=2000.0)
ON = {"liquid": PLAIN}


def h(T, p):
    return CP * (T - 273.15) + (p - ATM) / RHO


def ends(p_a, p_b, T_a=300, T_b=300):
    return {"a.p": p_a, "b.p": p_b, "in_stream(a.h)": h(T_a, p_a), "in_stream(b.h)": h(T_b, p_b)}


@pytest.mark.parametrize("liquid", [lq.WATER, lq.OIL], ids=str)
def test_beyond_its_range_enthalpy_goes_on_with_the_slope_at_the_end(liquid):
    for end, step in ((liquid.T_min, -20), (liquid.T_max, 20)):
        rise = liquid.h(end + step) - liquid.h(end)
        assert rise == approx(step * liquid.cp(end), rel=5e-3)


@pytest.mark.parametrize(("T", "holds"), [(273.0, 0), (273.15, 1), (423.15, 1), (423.3, 0)])
def test_a_liquid_may_be_used_to_the_ends_of_its_range(T, holds):
    broken = instant(lq.Tank(1, 1, T, p_surface=1e6), {"port.m_flow": 0})["broken"]
    assert any("left the range" in message for message in broken) != holds


@pytest.mark.parametrize("p_start", [1e6, 3e6])
def test_an_accumulator_starts_at_its_pressure_with_a_polytropic_cushion(p_start):
    at = instant(lq.Accumulator(2e-3, 1e6, p_start, exponent=1.3, **ON), {"port.m_flow": 2.0})
    assert at["p"] == approx(p_start)
    assert p_start * (1 - at["filling"]) ** 1.3 == approx(1e6)
    assert at["m"] == approx(RHO * 2e-3 * at["filling"])
    assert at["der(m)"] == approx(2.0)
    assert at["port.p"] - p_start == approx(1e6 * 2.0 / (RHO * 2e-3 / 1e-3))


@pytest.mark.parametrize("through_rod", [False, True])
def test_a_cylinder_has_the_areas_volumes_and_leak_of_its_drawing(through_rod):
    losses = {"d": 300, "leakage": 1e-12, "dead_length": 0.02, "p_ambient": 0.8e5}
    start = {"s_start": 0.05, "p_start": (30e5, 10e5), "through_rod": through_rod}
    ram = lq.Cylinder(0.06, 0.02, 0.2, 5.0, **losses, **start, **ON)
    at = instant(ram, {"piston.v": 0.1, "flange.f": -400})
    bore, ring = math.pi * 0.03**2, math.pi * (0.03**2 - 0.01**2)
    area = ring if through_rod else bore
    assert at["chamber_a.V"] == approx(0.02 * bore + 0.05 * area)
    assert at["chamber_b.V"] == approx(0.02 * bore + 0.15 * ring)
    force = 30e5 * area - 10e5 * ring - 0.8e5 * (area - ring)
    assert 5 * at["der(piston.v)"] == approx(force - 30 - 400)
    assert at["gap.m_flow"] == approx(RHO * 1e-12 * 20e5, rel=2e-3)


def test_a_pipe_fills_to_its_mean_pressure_as_fast_as_sound_passes_and_from_both_ends():
    at = instant(lq.Pipe(10.0, 0.02, cells=2, p_start=2e5, T_start=300, **ON), ends(9e5, 5e5))
    per_pascal = RHO * math.pi * 1e-3 / BULK
    inflow = per_pascal * (7e5 - 2e5) * math.sqrt(BULK / RHO) / 10
    assert at["m"] == approx(per_pascal * (BULK + 2e5 - ATM))
    assert at["a.m_flow"] - at["m_flow"] == approx(inflow / 2)
    assert at["b.m_flow"] + at["m_flow"] == approx(inflow / 2)
    assert at["der(surplus)"] * RHO * math.pi * 1e-3 == approx(inflow)


@pytest.mark.parametrize("dp", [2e5, -1e5])
def test_a_rising_pipe_turns_only_its_friction_into_heat(dp):
    pipe = lq.Pipe(10.0, 0.02, rise=5, cells=2, p_start=5e5, T_start=300, **ON)
    at = instant(pipe, ends(5e5 + dp / 2, 5e5 - dp / 2))
    heat = at["m_flow"] * (dp / RHO - 5 * G) / 2
    assert [at["m"] / 2 * CP * at[f"der(T[{i}])"] for i in (0, 1)] == approx([heat, heat])
    assert [at["a.h"], at["b.h"]] == approx([h(300, at["a.p"]), h(300, at["b.p"])])


@pytest.mark.parametrize("flows", [[0, 1e-3, 4e-3], [1e-3, 2e-3, 5e-3]])
def test_a_pump_has_its_efficiency_where_its_hydraulic_power_peaks(flows):
    heads = [20, 18, 2]
    q = np.linspace(flows[0], flows[-1], 20_001)
    head = np.interp(q**2, np.square(flows), heads)
    best = (q * head).argmax()
    assert flows[1] < q[best] < flows[2]
    pump = lq.Pump(flows, heads, 0.8, efficiency=0.6, **ON)
    at = instant(pump, ends(2e5, 2e5 + RHO * G * 0.64 * head[best]))
    assert at["flow"] == approx(0.8 * q[best], rel=1e-5)
    assert at["power"] == approx(0.8**3 * RHO * G * q[best] * head[best] / 0.6, rel=1e-5)


@pytest.mark.parametrize("w", [100, -100])
@pytest.mark.parametrize(("p_in", "p_out", "starved"), [(3000, 5e5, 0.8), (5e5, 3000, 0)])
def test_a_displacement_pump_starves_only_at_the_side_that_it_draws_from(w, p_in, p_out, starved):
    pump = lq.DisplacementPump(2e-5 * math.pi, liquid=PLAIN.allowing(cavitation=True))
    at = instant(pump, ends(*(p_in, p_out)[:: w // 100]) | {"der(flange.phi)": w})
    assert at["starved"] == approx(starved)
    assert at["flow"] == approx(1e-5 * w * (1 - starved))
    assert at["power"] == approx(abs(at["flow"]) * (p_out - p_in))


@pytest.mark.parametrize("position", [0.6, -0.6])
def test_a_spool_opens_two_edges_beyond_its_lap_and_leaks_at_the_others(position):
    p = {"supply": 50e5, "a": 30e5, "b": 20e5, "drain": 5e5}
    given = {f"{name}.p": value for name, value in p.items()}
    given |= {f"in_stream({name}.h)": h(300, value) for name, value in p.items()}
    at = instant(lq.SpoolValve(1e-5, position, 0.7, lap=0.2, leakage=0.1, **ON), given)

    def flow(high, low, share):
        return 0.7e-5 * share * math.sqrt(2 * RHO * (p[high] - p[low]))

    to_a, to_b = (0.55, 0.1) if position > 0 else (0.1, 0.55)
    fed, drained = flow("supply", "a", to_a), flow("a", "drain", to_b)
    assert at["a.m_flow"] == approx(drained - fed, rel=3e-3)
    assert at["supply.m_flow"] == approx(fed + flow("supply", "b", to_b), rel=3e-3)
    assert sum(at[f"{name}.m_flow"] for name in p) == approx(0, abs=1e-12)
    assert at["a.h"] == approx(h(300, 50e5))


def test_a_control_valve_leaks_its_share_of_what_is_shut():
    at = instant(lq.ControlValve(1e-4, 0.25, 0.6, leakage=0.2, **ON), ends(1e5, 3e5))
    assert at["m_flow"] == approx(-0.6e-4 * 0.4 * math.sqrt(2 * RHO * 2e5), rel=1e-3)


def test_laminar_flow_is_poiseuille_s_at_the_density_of_the_mean_pressure():
    soft = lq.Liquid.constant(RHO, CP, viscosity=1.0, bulk_modulus=1e8)
    at = instant(lq.Pipe(10.0, 0.01, liquid=soft), {"a.p": ATM + 11e6, "b.p": ATM + 9e6})
    assert at["m_flow"] == approx(1.1 * RHO * math.pi * 0.01**4 * 2e6 / (128 * 10))


def test_standing_liquid_takes_the_heat_of_its_wall():
    pipe = lq.Pipe(2.0, 0.02, p_start=2e5, T_start=300, heat_port=True, alpha=500, **ON)
    at = instant(pipe, ends(2e5, 2e5) | {"wall.T": 340})
    heat = 500 * math.pi * 0.04 * 40
    assert [at["wall.Q"], at["m"] * CP * at["der(T[0])"]] == approx([heat, heat])


def test_a_resistance_is_part_linear_and_part_quadratic():
    at = instant(lq.Resistance(1e-3, 2e4, linear=0.3, **ON), ends(1e5, 1e5 + 2e4 * (0.6 + 2.8)))
    assert at["m_flow"] == approx(-2e-3 * RHO, rel=1e-4)
