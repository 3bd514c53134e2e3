import math

import numpy as np
import pytest
from CoolProp.CoolProp import HAProps_Aux, PropsSI
from ht.conv_external import Nu_horizontal_plate_turbulent_Kreith
from scipy.optimize import brentq

from ramair.components.gas import AIR, MassFlowSource, Reservoir
from ramair.components.icing import Cloud, LeadingEdge, PiccoloJets, WetSurface, water
from ramair.components.thermal import FixedTemperature, HeatSource
from ramair.modelling import Experiment, Model, ModelError, connect, time
from ramair.workbench import run

T0 = 273.15
V, P, T_AIR, ALPHA = 100.0, 8e4, 258.15, 200.0
T_TOTAL = T_AIR + V**2 / 2009.35
P_TOTAL = P * (T_TOTAL / T_AIR) ** 3.5
PATCHES = {"rime": (0.004, 0), "glaze": (0.03, 0), "wet": (0.03, 2e4), "dry": (0.002, 2e4)}
"""The catch and the heat of each."""


def saturation(T):
    return HAProps_Aux("p_ws", T, 1e5, 0)[0]


def steam(T):
    return PropsSI("H", "T", T, "P", 100, "Water") - PropsSI("H", "T", T0 + 0.01, "Q", 0, "Water")


@pytest.mark.parametrize("T", [220, 250, 272, 275, 300, 330])
def test_the_saturation_pressure_is_that_of_ice_or_water(T):
    assert float(water.pressure_over_surface(T)) == pytest.approx(saturation(T), rel=0.006)


def test_water_s_other_properties():
    supercooled = PropsSI("P", "T", 260, "Q", 0, "Water")
    assert float(water.pressure_over_water(260)) == pytest.approx(supercooled, rel=0.003)
    assert steam(340) == pytest.approx(water.VAPORISATION + water.C_VAPOUR * (340 - T0), rel=1e-3)
    ice = [HAProps_Aux("h_Ice", T, 101_325, 0)[0] for T in (T0, T0 - 15)]
    assert ice == pytest.approx([-water.FUSION, -water.FUSION - 15 * water.C_ICE], rel=1e-3)


class Patches(Model):
    def __init__(self):
        self.cloud = Cloud(V, P, T_AIR, 5e-4, 20e-6)
        self._heated = []
        for name, (catch, q) in PATCHES.items():
            self._add(name, WetSurface(self.cloud, 2.0, 500.0, ALPHA, catch), 2 * q)
        # Without convection: 10 s of drops, and then 20 kW/m².
        drops, heat = 0.1 * (time < 10), 2e4 * (time > 10) - 3e4 * (time < 10)
        for name, bond in (("stuck", 1e9), ("loose", 0.2)):
            self._add(name, WetSurface(self.cloud, 1.0, 1e3, 0.0, drops, bond=bond), heat)
        self.air = Cloud(20.0, P, T_AIR, 0.0, 0.0)
        self.clear = WetSurface(self.air, 1.0, 500.0, ALPHA, 0.0)
        self.experiment = Experiment(stop=40, step=0.1, solver_step=0.01)

    def _add(self, name, surface, Q):
        setattr(self, name, surface)
        setattr(self, f"{name}_heater", heater := HeatSource(Q))
        self._heated.append((surface.heat, heater.port))

    def equations(self):
        yield (connect(*pair) for pair in self._heated)


@pytest.fixture(scope="module")
def patches():
    return run(Patches, record=["*"]).set_index("time")


def surplus(T, fraction, catch, q):
    """Messinger's balance, with the terms as he has them."""
    vapour = saturation(T) / P_TOTAL - PropsSI("P", "T", T_AIR, "Q", 0, "Water") / P
    evaporated = min(ALPHA / 1004 * 0.622 * vapour, catch)
    latent = 2.834e6 if T < T0 else steam(max(T, T0 + 0.02)) - 4220 * (T - T0)
    frozen = fraction * catch * (333.5e3 + 2050 * (T0 - T))
    warming = catch * 4220 * (max(T, T0) - T_AIR)
    return q + frozen + catch * V**2 / 2 - ALPHA * (T - T_TOTAL) - evaporated * latent - warming


@pytest.mark.parametrize("regime", PATCHES)
def test_each_regime_settles_at_messinger_s_balance(patches, regime):
    end, (catch, q) = patches.iloc[-1], PATCHES[regime]
    if regime == "glaze":
        T, fraction = T0, brentq(lambda n: surplus(T0, n, catch, q), 0, 1)
    elif regime == "rime":
        T, fraction = brentq(surplus, 250, T0 - 1e-3, (1, catch, q)), 1
    else:
        T, fraction = brentq(surplus, T0, 360, (0, catch, q)), 0
    assert end[f"{regime}.T"] == pytest.approx(T, abs=0.1)
    assert end[f"{regime}.freezing_fraction"] == pytest.approx(fraction, abs=0.005)
    growth = (end[f"{regime}.ice"] - patches[f"{regime}.ice"].iloc[-11]) * 917
    evaporated = end[f"{regime}.evaporation"]
    assert growth == pytest.approx(fraction * catch - (regime == "rime") * evaporated, rel=0.01)
    assert end[f"{regime}.run_off"] / 2 == pytest.approx(catch - evaporated - growth, abs=1e-6)


def test_ice_melts_by_its_latent_heat_unless_it_sheds(patches):
    at = patches.iloc[100]
    assert at["stuck.frozen"] == pytest.approx(1.0)
    cold = (1e3 + 2050) * (T0 - at["stuck.T"])
    melted = patches.index[(patches["stuck.frozen"] == 0) & (patches.index > 10)][0]
    assert melted == pytest.approx(10 + (cold + 333.5e3) / 2e4, abs=0.15)
    # d(ice)/d(melted) = −1 − ice/bond
    shed = patches.index[(patches["loose.frozen"] == 0) & (patches.index > 10)][0]
    assert shed == pytest.approx(10 + (cold + 333.5e3 * 0.2 * math.log(6)) / 2e4, abs=0.2)


def test_clear_air_leaves_a_surface_dry_at_the_total_temperature(patches):
    assert patches["clear.mass"].max() == 0
    assert patches["clear.T"].iloc[-1] == pytest.approx(T_AIR + 400 / 2009.35, abs=1e-3)


class Parts(Model):
    def __init__(self):
        self.cloud = Cloud(V, P, T_AIR, 5e-4, 30e-6)
        self.edge = LeadingEdge(self.cloud, span=2.0, heated_length=0.03, aft_length=1.0, cells=2)
        self.haze = Cloud(V, P, T_AIR, 5e-4, 3e-6)
        self.mist = LeadingEdge(self.haze, cells=1)
        # Re = 25,000 and R/d = 5, for which the correlation's authors give Nu = 56.
        self.source = MassFlowSource(25e3 * AIR.viscosity(400.0) * 1e-3 / 2e-3, 400.0)
        self.jets, self.sink = PiccoloJets(1e-3, 0.1, 3), Reservoir()
        self.skin = FixedTemperature(300.0)

    def equations(self):
        yield connect(self.source.port, self.jets.a)
        yield connect(self.jets.b, self.sink.port)
        yield connect(self.skin.port, *self.jets.heat)


@pytest.fixture(scope="module")
def parts():
    return run(Parts, record=["*"], stop=0.01).iloc[0]


def test_an_edge_catches_what_its_stagnation_line_implies(parts):
    cells = "edge.cells[0]", "edge.cells[1]", "edge.aft[0]"
    caught = sum(parts[f"{cell}.catch"] * parts[f"{cell}.area"] for cell in cells)
    assert parts["edge.aft[0].catch"] > 0
    assert caught == pytest.approx(parts["edge.line.beta"] ** 2 * 0.1 * 2.0 * 5e-4 * V)
    assert parts["mist.cells[0].catch"] == 0


def test_far_aft_an_edge_is_a_turbulent_plate(parts):
    s, speed = 0.53, 1.2 * V
    Re = AIR.density(P, T_AIR) * speed * s / AIR.viscosity(T_AIR)
    local = 0.8 * Nu_horizontal_plate_turbulent_Kreith(Re, AIR.prandtl(T_AIR))
    assert parts["edge.aft[0].alpha"] == pytest.approx(
        local * AIR.conductivity(T_AIR) / s, rel=0.03
    )
    T = T_TOTAL - speed**2 / 2009.35
    assert parts["edge.aft[0].p"] == pytest.approx(P_TOTAL * (T / T_TOTAL) ** 3.5, rel=1e-5)
    assert parts["edge.aft[0].T_recovery"] == pytest.approx(T + 0.89 * (T_TOTAL - T), abs=1e-3)
    assert parts["edge.skin[0].G"] == pytest.approx(150 * (2 * 2.0 * 2e-3) / 0.015)


def test_jets_cool_exponentially_along_a_uniform_skin(parts):
    assert parts["jets.alpha"] * 2e-3 / AIR.conductivity(400.0) == pytest.approx(56, abs=0.5)
    capacity = parts["jets.m_flow"] * AIR.cp(400.0)
    Q = capacity * 100 * -np.expm1(-parts["jets.alpha"] * 0.1 / capacity)
    assert (parts["jets.Q"], parts["skin.port.Q"]) == pytest.approx((Q, Q))
    assert parts["jets.m_flow"] * (AIR.h(400.0) - parts["jets.b.h"]) == pytest.approx(Q)


@pytest.mark.parametrize("cells", [0, 2.5, "8"])
def test_cells_are_counted(cells):
    with pytest.raises(ModelError, match="1 or more `cells`"):
        LeadingEdge(Cloud(V, P, T_AIR, 0.0, 0.0), cells=cells)
    with pytest.raises(ModelError, match="1 or more `cells`"):
        PiccoloJets(1e-3, 1.0, cells)
