"""The pieces of the plate exchanger, at one instant."""

import math

import casadi as ca
import fluids
import ht
import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

from ramair.components.gas import Gas
from ramair.components.materials import Metal
from ramair.components.plate_exchanger import PlateExchanger
from ramair.components.plate_exchanger.channels import Channel, Stub
from ramair.components.plate_exchanger.fins import FinnedLayers, nusselt
from ramair.components.plate_exchanger.walls import Plate, Skin

from ..instants import instant

GAS, CP = Gas.perfect(250.0, 4 / 3), 1000.0
METAL = Metal(8000, (200, 1000), (500, 500), (16, 16))
LAYERS = FinnedLayers(GAS, 10, *map(ca.SX, (0.3, 0.1, 50, 3e-3, 2e-4, 1.5, 40, 0.03, 2)))
SX = ca.SX


def test_the_entrance_raises_turbulent_transfer_as_in_ht():
    short, long = (ht.turbulent_entry_Hausen(3e4, 0.7, Di=1, x=x) for x in (5, 100))
    assert float(nusselt(3e4, 0.7, 1 / 5) / nusselt(3e4, 0.7, 1 / 100)) == approx(short / long)


def test_a_layer_is_a_row_of_rectangular_ducts():
    diameter = 4 * 1.8e-3 * 3e-3 / (2 * (1.8e-3 + 3e-3))
    assert float(LAYERS.diameter) == approx(diameter)
    assert float(LAYERS.flow_area) == approx(10 * 50 * 1.8e-3 * 3e-3)
    assert float(LAYERS.loss) == approx(fluids.K_from_f(0.03, 0.3, diameter) + 2)
    Nu = ht.laminar_entry_thermal_Hausen(1000, GAS.prandtl(400), 0.3, diameter)
    alpha = 1.5 * Nu * GAS.conductivity(400) / diameter + 40
    assert float(LAYERS.coefficient(SX(1000), SX(400))) == approx(alpha, rel=2e-3)


@pytest.mark.parametrize(("m_flow", "T_in", "outlet"), [(2e-4, 600, "to_b"), (-2e-4, 300, "to_a")])
def test_a_stub_takes_its_gas_towards_its_wall(m_flow, T_in, outlet):
    given = {"m_flow": m_flow, "from_a": CP * 600, "from_b": CP * 300, "wall.T": 400}
    at = instant(Stub(GAS, SX(0.3), SX(0.02)), given)
    Re = fluids.Reynolds(2e-4 / (math.pi * 0.01**2), 0.02, 1, GAS.viscosity(400))
    alpha = float(nusselt(Re, GAS.prandtl(400), 0.02 / 0.3)) * GAS.conductivity(400) / 0.02
    fall = (T_in - 400) * ht.effectiveness_from_NTU(alpha * math.pi * 0.006 / 0.2, 0, "boiler")
    assert T_in - at[outlet] / CP == approx(fall)
    assert at["wall.Q"] == approx(-0.2 * fall)


@pytest.mark.parametrize("m_flow", [0.03, -0.03])
def test_a_channel_is_exact_between_walls_of_linear_temperature(m_flow):
    channel = Channel(LAYERS, METAL, cells=4, share=0.5, lag=0.1, T_start=SX(450))
    given = {"m_flow": m_flow, "from_a": CP * 600, "from_b": CP * 300}
    for i in range(4):  # their mean rises from 400 K at a to 480 K at b
        given |= {f"below[{i}].T": 413 + 20 * i, f"above[{i}].T": 407 + 20 * i}
    at = instant(channel, given)
    flux, diameter = 0.03 / (5 * 50 * 1.8e-3 * 3e-3), float(LAYERS.diameter)
    assert at["Re"] == approx(fluids.Reynolds(flux, diameter, 1, GAS.viscosity(450)))
    assert at["alpha"] == approx(float(LAYERS.coefficient(SX(at["Re"]), SX(450))))
    efficiency, to_gas, through = map(float, LAYERS.conductances(SX(at["alpha"]), SX(16)))
    assert at["efficiency"] == approx(efficiency)

    area = 5 * 0.3 * 0.1
    N = 2 * to_gas * area / (0.03 * CP)
    T_in, wall, rise = (600, 400, 80) if m_flow > 0 else (300, 480, -80)

    def T(x):
        return wall + rise * (x - 1 / N) + (T_in - wall + rise / N) * math.exp(-N * x)

    assert at["to_b" if m_flow > 0 else "to_a"] / CP == approx(T(1), abs=1e-4)
    assert at["passed"] == approx(math.exp(-N))
    assert 450 + 0.1 * at["der(T)"] == approx(quad(T, 0, 1)[0], abs=1e-4)
    gains = 0.03 * CP * np.diff([T(i / 4) for i in range(5)])[:: 1 if m_flow > 0 else -1]
    for i, gain in enumerate(gains):
        below, above = at[f"below[{i}].Q"], at[f"above[{i}].Q"]
        assert below + above == approx(gain, abs=1e-3)
        assert below - above == approx(area / 4 * (to_gas + 2 * through) * 6)


def test_a_plate_obeys_the_heat_equation_and_loses_through_half_a_cell_at_its_edge():
    sizes = {"size": (SX(0.3), SX(0.15)), "thickness": SX(1e-3), "fins": (2e-4, 5e-4)}
    plate = Plate(METAL, grid=(3, 3), count=2, source=90.0, T_start=SX(300), **sizes)
    T = np.array(
        [[300 + 700 * (0.1 * i) ** 2 + 900 * (0.05 * j) ** 2 for j in range(3)] for i in range(3)]
    )
    given = {f"T[{i},{j}]": T[i, j] for i, j in np.ndindex(3, 3)}
    given |= {f"cells[{i},{j}].Q": 5 for i, j in np.ndindex(3, 3)}
    at = instant(plate, given | {"edge.T": 290})
    per_area = 16 * (1.2e-3 * 1400 + 1.5e-3 * 1800) + (90 + 45) / (2 * 0.045)
    assert at["der(T[1,1])"] == approx(per_area / (4e6 * 1.7e-3))
    assert at["cells[2,1].T"] == approx(T[2, 1])
    lost = 2 * 16e-3 * ((T - 290)[[0, 2]].sum() + 4 * (T - 290)[:, [0, 2]].sum())
    assert at["edge.Q"] == approx(-lost)
    stored = 4e6 * 1.7e-3 * 0.01 * sum(at[f"der(T[{i},{j}])"] for i, j in np.ndindex(3, 3))
    assert stored == approx(135 - lost)


def test_a_skin_is_resistances_in_series():
    given = {"inside[0].T": 500, "inside[1].T": 400, "outside.T": 300}
    bare = instant(Skin(SX(2), SX(15), None, SX(300), 2), given)
    assert [bare["inside[0].Q"], bare["outside.Q"]] == approx([15 * 200, -30 * 150])
    lagged = instant(Skin(SX(2), SX(15), SX(0.02), SX(380), 2), given)
    lost = 2 * 80 / (0.01 / 0.05 + 1 / 15)
    assert [lagged["inside[0].Q"], lagged["outside.Q"]] == approx([5 * 120, -lost])
    assert lagged["der(T)"] == approx((5 * 140 - lost) / (8e4 * 0.04))


@pytest.fixture(scope="module")
def whole():
    """All metal is at 400 K. The hot gas flows from a to b, and the cold from b to a."""
    sizes = {"length": 0.3, "width": 0.1, "hot_fins": 50, "cold_fins": 100, "plates": 2}
    hx = PlateExchanger(**sizes, resolved=0, grid=(3, 3), metal=METAL, gas=GAS, T_start=400)
    given = {"hot.a.p": 3e5, "hot.b.p": 2e5, "cold.a.p": 2e5, "cold.b.p": 2.2e5, "ambient.T": 300}
    for side in ("hot", "cold"):
        given |= {f"in_stream({side}.a.h)": CP * 600, f"in_stream({side}.b.h)": CP * 300}
    return instant(hx, given)


def test_the_metal_is_that_of_the_drawing(whole):
    height = 3 * 1.5e-3 + 2 * 3e-4
    assert whole["core.casing.volume"] == approx((0.3 + 0.1 + 0.3 + 0.1) * height * 1e-3)
    assert whole["core.hot.walls[0].volume"] == approx(math.pi * 0.07 * 0.3 * 1e-3)
    assert whole["core.hot.joints[0].G"] == approx(16 * math.pi * 0.07 * 1e-3 / 0.15)
    assert whole["core.cover_skin.outside.Q"] == approx(-2 * 0.03 * 100 / (0.1 + 1 / 15))


@pytest.mark.parametrize(("side", "T_in"), [("hot", 600), ("cold", 300)])
def test_gas_nears_walls_of_one_temperature_by_the_effectiveness(whole, side, T_in):
    pieces = ("stubs[0]", "channels[0,1]", "stubs[1]")
    kept = math.prod(whole[f"core.{side}.{piece}.passed"] for piece in pieces)
    assert 0.05 < kept < 0.95
    assert whole[f"core.{side}.effectiveness"] == approx(1 - kept)
    assert whole[f"{side}.T_out"] == approx(400 + kept * (T_in - 400))
    heat = abs(whole[f"{side}.m_flow"]) * CP * (1 - kept) * (T_in - 400)
    assert whole[f"{side}.Q"] == approx(heat)
    assert whole["der(core.unsettled)"] == approx(0, abs=1e-6)
