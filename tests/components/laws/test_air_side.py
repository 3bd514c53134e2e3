"""Coils, tubes, rotors and the bay, at one instant."""

import math

import fluids
import ht
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from pytest import approx

from ramair.components.bleed import Bay, Flight
from ramair.components.coil import FinnedCoil
from ramair.components.combustion import Combustor, FuelNozzle
from ramair.components.exchanger import HeatExchanger
from ramair.components.fuels import METHANE
from ramair.components.gas import AIR, Flap, Gas
from ramair.components.tube_exchanger import Channel, TubeExchanger
from ramair.components.turbomachinery import Compressor, Propeller, Turbine
from ramair.validation.exact_gas import fanno_flux

from ..instants import instant
from ..networks import Network

GAS, CP = Gas.perfect(287.0, 1.4), 1004.5


def ends(p_a, p_b, T_a, T_b=300, gas=GAS):
    return {"a.p": p_a, "b.p": p_b, "in_stream(a.h)": gas.h(T_a), "in_stream(b.h)": gas.h(T_b)}


def test_a_coil_mixes_its_zones_and_infers_k_from_the_logarithmic_mean():
    coil = FinnedCoil(2, m_water=0.5, T_water_in=360, profile=[1, 3], turbulence=0.4)
    given = {"m_flow": 1.5, "b.p": 1e5, "in_stream(a.h)": AIR.h(290), "in_stream(b.h)": AIR.h(290)}
    at = instant(coil, given | {"cells[0,0].water.T": 350, "cells[1,0].water.T": 330})
    assert at["T_water_out"] == approx(340)
    assert at["cells[0,0].inflow.Q"] == approx(0.25 * 4190 * (293.15 - 350))
    area, left = math.pi * 0.02 * 6, 0
    assert at["cells[0,0].water.C"] == approx(980 * 4190 * math.pi * 0.009**2 * 6)
    for zone, m_flow in enumerate([0.375, 1.125]):
        h = [at[f"cells[{zone},{row}].fins.h"] for row in (0, 1)]
        assert h == approx(25 * (m_flow / 0.24) ** 0.6 * np.array([1.4, 1.2]))
        U = np.array([at[f"cells[{zone},{row}].fins.U"] for row in (0, 1)])
        UA = area * (1 / (1 / U + 1 / (0.9 * 3000))).sum()
        left += m_flow / 1.5 * math.exp(-UA / (m_flow * 1006))
    assert at["k"] * 4 * area * ht.LMTD(1, 1, 0, 1 - left) == approx(1.5 * 1006 * (1 - left))


def test_a_tube_s_rings_hold_its_metal_and_conduct_as_a_cylinder():
    duct, sizes = Channel(0.01, 0.4, 2.0), {"r_inner": 0.1, "r_outer": 0.13, "length": 2.0}
    at = instant(TubeExchanger(duct, duct, **sizes, conductivity=16, cells=2), {})
    assert at["rings[0].C"] == approx(7900 * 500 * math.pi * (0.13**2 - 0.1**2))
    assert at["outside[0].surface"] == approx(math.pi * 0.26)
    resistance = at["inside[0].resistance"] + at["outside[0].resistance"]
    assert resistance == approx(ht.R_cylinder(0.2, 0.26, 16, 1.0))


def test_between_laminar_and_turbulent_flow_alpha_is_linear_in_re():
    duct, Pr = Channel(math.pi / 4 * 0.05**2, math.pi * 0.05, 0.5), AIR.prandtl(400)
    low = ht.laminar_entry_Seider_Tate(2300, Pr, 0.5, 0.05)
    high = ht.turbulent_Gnielinski(4000, Pr, (0.79 * math.log(4000) - 1.64) ** -2)
    alpha = float(duct.alpha(3000 * math.pi * 0.05 * AIR.viscosity(400) / 4, 400, 400))
    assert alpha * 0.05 / AIR.conductivity(400) == approx(
        np.interp(3000, [2300, 4000], [low, high])
    )


@pytest.mark.parametrize("m_cold", [0.2, -0.2])
def test_an_exchanger_s_halves_store_what_the_streams_and_the_core_leave(m_cold):
    part = HeatExchanger(300.0, hot=GAS, cold=GAS, C=4000, hot_area=1e-3)
    given = {"hot.a.p": 1.2e5, "hot.b.p": 1e5, "hot.T": 420, "cold.T": 350, "cold.m_flow": m_cold}
    given |= {f"in_stream(hot.{end}.h)": CP * T for end, T in (("a", 500), ("b", 200))}
    given |= {f"in_stream(cold.{end}.h)": CP * T for end, T in (("a", 300), ("b", 280))}
    at = instant(part, given)
    m_hot, (T_in, kind) = (
        at["hot.m_flow"],
        (300, "counterflow") if m_cold > 0 else (280, "parallel"),
    )
    assert m_hot == approx(1e-3 * fanno_flux(1.2e5, 500, 1e5, 0, 287, 1.4), rel=1e-3)
    Q = ht.effectiveness_NTU_method(m_hot, 0.2, CP, CP, kind, Thi=500, Tci=T_in, UA=300)["Q"]
    assert 2000 * at["der(hot.T)"] == approx(m_hot * CP * 80 - Q)
    assert 2000 * at["der(cold.T)"] == approx(0.2 * CP * (T_in - 350) + Q)


@pytest.mark.parametrize("x", [0.5, 1.0, 1.5])
def test_a_turbine_s_efficiency_is_a_parabola_in_the_ratio_of_speeds(x):
    def drop(T, ratio):
        return (
            -fluids.isentropic_work_compression(T, 1.4, P1=ratio, P2=1, eta=1) * 287 / 8.314462618
        )

    design = {"design_speed": 5000, "design_pressure_ratio": 4, "design_temperature": 400}
    w = x * 5000 * math.sqrt(drop(500, 3) / drop(400, 4))
    at = instant(Turbine(1e-4, **design, gas=GAS), ends(3e5, 1e5, 500) | {"der(flange.phi)": w})
    work = 0.8 * x * (2 - x) * drop(500, 3)
    assert at["power"] == approx(at["m_flow"] * work)
    assert at["b.h"] == approx(CP * 500 - work)


@pytest.mark.parametrize("n", [0.6, 1.0])
def test_a_compressor_s_flow_ends_at_its_head_rise_times_the_square_of_speed(n):
    design = {"design_flow": 0.3, "design_pressure_ratio": 2.5, "design_speed": 5000}
    head = 1.2 * n * n * 288.15 * (2.5 ** (2 / 7) - 1)  # over cp

    def flow(share):
        given = ends(1e5, 1e5 * share * (1 + head / 320) ** 3.5, 320)
        return instant(Compressor(**design, gas=GAS), given | {"der(flange.phi)": 5000 * n})[
            "m_flow"
        ]

    assert flow(0.999) > 0 > flow(1.001)


def test_a_hot_compressor_takes_the_work_of_a_real_isentrope():
    design = {"design_flow": 0.3, "design_pressure_ratio": 4, "design_speed": 5000}
    part = Compressor(**design, efficiency=1, design_pressure=1e4, design_temperature=600)
    at = instant(part, ends(1e4, 4e4, 600, gas=AIR) | {"der(flange.phi)": 5000})
    h, s = (PropsSI(key, "P", 1e4, "T", 600, "Air") for key in "HS")
    assert at["power"] == approx(0.3 * (PropsSI("H", "P", 4e4, "S", s, "Air") - h), rel=3e-3)


def test_a_propeller_takes_the_cube_of_its_speed_either_way():
    at = instant(Propeller(8e3, 200), {"der(flange.phi)": -100})
    assert [at["power"], at["flange.tau"]] == approx([1e3, -10])


def test_a_flap_s_loss_is_on_the_speed_in_its_duct():
    at = instant(Flap(0.1, 2 / 3, transition=1e-9, gas=GAS), ends(1e5, 1e5 - 10, 300))
    rho = 1e5 / (287 * 300)
    v = at["m_flow"] / (rho * math.pi * 0.05**2)
    assert fluids.dP_from_K((1.56 / 0.5 - 1) ** 2, rho, v) == approx(10, rel=2e-3)


def test_the_bay_s_skin_is_a_turbulent_plate_and_the_bay_stores_the_rest():
    flight = Flight(0, 270, 100)
    given = {"bay.T": 330, "bay.heat.Q": 500, "bay.leak.m_flow": 0, "in_stream(bay.leak.h)": 0}
    at = instant(Network(flight=flight, bay=Bay(flight)), given)
    Re = 101_325 / (287.05 * 270) * 100 * 2 / AIR.viscosity(270)
    Nu = ht.conv_external.Nu_horizontal_plate_turbulent_Kreith(Re, AIR.prandtl(270))
    Nu *= 0.037 / 0.036  # Kreith rounds the factor down
    assert at["bay.alpha_outside"] == approx(5 + Nu * AIR.conductivity(270) / 2)
    assert 8e3 * at["der(bay.T)"] == approx(500 - at["bay.Q_lost"])


def test_a_combustor_has_one_pressure_and_releases_the_heating_value():
    given = {"flue.p": 2e5, "air.m_flow": 0.05, "fuel.m_flow": 1e-3}
    at = instant(Combustor(METHANE), given)
    assert [at["air.p"], at["fuel.p"], at["flue.m_flow"]] == approx([2e5, 2e5, -0.051])
    assert at["heat_release"] == approx(50.03e3)


def test_a_choked_fuel_nozzle_s_throat_is_sonic():
    gas = METHANE.vapour
    at = instant(FuelNozzle(1e-3, METHANE), ends(5e5, 1e5, 300, gas=gas))
    T = fluids.T_critical_flow(300, gas.k(300))
    assert [at["T_throat"], at["w_throat"]] == approx([T, math.sqrt(gas.k(300) * gas.R * T)])
