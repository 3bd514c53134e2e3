import ht
import numpy as np
import pytest
from scipy.constants import Stefan_Boltzmann

from ramair.components.materials import ALUMINIUM, CARBON_STEEL, COPPER, STAINLESS_STEEL, Metal
from ramair.components.thermal import (
    Convection,
    FixedTemperature,
    HeatCapacitor,
    HeatFlowSensor,
    HeatSource,
    MetalBody,
    Radiation,
    TemperatureSensor,
    ThermalConductor,
    Thermometer,
)
from ramair.modelling import Model, connect
from ramair.workbench import run

RISING = Metal(1000, (300, 500), specific_heats=(400, 800), conductivities=(1, 1))


class Bench(Model):
    """Three separate experiments."""

    def __init__(self):
        self.body, self.air = HeatCapacitor(100, 400), FixedTemperature(300)
        self.skin, self.film = ThermalConductor(40), Convection(h=20, area=2)
        self.meter, self.probe = HeatFlowSensor(), TemperatureSensor()
        self.thermometer = Thermometer(tau=1)
        self.ember, self.space = HeatCapacitor(50, 1000), FixedTemperature(0)
        self.glow = Radiation(emissivity=0.8, area=0.1)
        self.block, self.heater = MetalBody(RISING, 1e-3, 300), HeatSource(1e4)

    def equations(self):
        yield connect(self.body.port, self.meter.a, self.thermometer.port)
        yield connect(self.meter.b, self.skin.a)
        yield connect(self.skin.b, self.film.solid, self.probe.port)
        yield connect(self.film.fluid, self.air.port)
        yield connect(self.ember.port, self.glow.a)
        yield connect(self.glow.b, self.space.port)
        yield connect(self.heater.port, self.block.port)


@pytest.fixture(scope="module")
def result():
    names = ["body.T", "meter.Q", "probe.T", "thermometer.T", "ember.T", "block.T"]
    return run(Bench, record=names, stop=10, step=0.5, solver_step=1e-3)


def test_a_body_cools_through_resistances_in_series(result):
    excess = 100 * np.exp(-result["time"] / 5)
    np.testing.assert_allclose(result["body.T"], 300 + excess, atol=1e-4)
    np.testing.assert_allclose(result["probe.T"], 300 + excess / 2, atol=1e-4)
    np.testing.assert_allclose(result["meter.Q"], 20 * excess, rtol=1e-5)


def test_a_thermometer_starts_settled_and_lags(result):
    t = result["time"]
    exact = 300 + 125 * np.exp(-t / 5) - 25 * np.exp(-t)
    np.testing.assert_allclose(result["thermometer.T"], exact, atol=1e-4)


def test_radiative_cooling(result):
    exact = (1000**-3 + 3 * 0.08 * Stefan_Boltzmann * result["time"] / 50) ** (-1 / 3)
    np.testing.assert_allclose(result["ember.T"], exact, rtol=1e-6)


def test_a_metal_body_stores_the_integral_of_its_heat_capacity(result):
    rise = result["block.T"] - 300
    np.testing.assert_allclose(400 * rise + rise**2, 1e4 * result["time"], rtol=1e-6)


@pytest.mark.parametrize(
    ("metal", "name"),
    [
        (ALUMINIUM, "aluminium alloys"),
        (COPPER, "copper"),
        (CARBON_STEEL, "steel"),
        (STAINLESS_STEEL, "stainless steel"),
    ],
)
def test_metals_are_near_the_building_materials_of_ht(metal, name):
    density, conductivity, specific_heat = ht.building_materials[f"Metals, {name}"]
    assert metal.density == pytest.approx(density, rel=0.05)
    assert float(metal.specific_heat(293.15)) == pytest.approx(specific_heat, rel=0.05)
    assert float(metal.conductivity(293.15)) == pytest.approx(conductivity, rel=0.5)  # by alloy


def test_metal_properties_are_held_beyond_their_table():
    assert float(ALUMINIUM.specific_heat(5000)) == ALUMINIUM.specific_heats[-1]
    assert float(ALUMINIUM.conductivity(0)) == ALUMINIUM.conductivities[0]
