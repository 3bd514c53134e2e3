import math

import pytest
from fluids.compressible import P_critical_flow

from ramair.components.combustion import Combustor, FuelNozzle
from ramair.components.fuels import METHANE
from ramair.components.gas import MassFlowSource, Orifice, Reservoir, Volume
from ramair.components.pipes import QuasiSteadyPipe
from ramair.modelling import Model, RamairError, connect
from ramair.validation.exact_gas import fanno_flux
from ramair.workbench import run


class Torch(Model):
    def __init__(self):
        self.bottle = Reservoir(3e5, 298.15, gas=METHANE.vapour)
        self.nozzle, self.combustor = FuelNozzle(1e-3, METHANE), Combustor(METHANE)
        self.fan = MassFlowSource(0.02, 298.15)
        self.stack = Reservoir(1e5, gas=self.combustor.gas)

    def equations(self):
        yield connect(self.bottle.port, self.nozzle.a)
        yield connect(self.nozzle.b, self.combustor.fuel)
        yield connect(self.fan.port, self.combustor.air)
        yield connect(self.combustor.flue, self.stack.port)


def burn(settings):
    names = ["nozzle.m_flow", "nozzle.p_throat", "combustor.T"]
    return run(Torch, set=settings, record=names, stop=0.01).iloc[-1]


@pytest.mark.parametrize("p", [0.5e5, 1.2e5, 3e5])
def test_the_nozzle_follows_saint_venant_and_lets_nothing_back(p):
    R, k = METHANE.vapour.R, METHANE.vapour.k(298.15)
    throat = max(P_critical_flow(p, k), 1e5)
    ratio = min(throat / p, 1)
    flux = p * math.sqrt(2 * k / (k - 1) / R / 298.15 * (ratio ** (2 / k) - ratio ** (1 + 1 / k)))
    result = burn({"bottle.p": p})
    assert result["nozzle.m_flow"] == pytest.approx(flux * math.pi / 4e6, rel=1e-3)
    assert result["nozzle.p_throat"] == pytest.approx(throat)


def test_stoichiometric_methane_reaches_the_textbook_flame_temperature():
    air = METHANE.air_demand * burn({})["nozzle.m_flow"]
    assert burn({"fan.m_flow": air})["combustor.T"] == pytest.approx(2326, abs=6)  # undissociated


class Stove(Model):
    def __init__(self, chimney=lambda gas: Orifice(2e-4, gas=gas)):
        self.combustor = Combustor(METHANE)
        self.fuel, self.fan = MassFlowSource(1e-3, gas=METHANE.vapour), MassFlowSource(0.05)
        flue_gas = self.combustor.gas
        self.chamber = Volume(0.01, gas=flue_gas)
        self.chimney, self.sky = chimney(flue_gas), Reservoir(gas=flue_gas)

    def equations(self):
        yield connect(self.fuel.port, self.combustor.fuel)
        yield connect(self.fan.port, self.combustor.air)
        yield connect(self.combustor.flue, self.chamber.ports[0])
        yield connect(self.chamber.ports[1], self.chimney.a)
        yield connect(self.chimney.b, self.sky.port)


def test_a_volume_of_flue_gas_goes_from_its_start_to_the_flames_temperature():
    result = run(Stove, record=["chamber.p", "chamber.T", "combustor.T"], stop=4.0, step=4.0)
    assert result.iloc[0, 1:3].tolist() == pytest.approx([101_325, 293.15])
    assert result["chamber.T"][1] == pytest.approx(result["combustor.T"][1], abs=0.02)


def test_flue_gas_passes_a_pipe_as_in_fanno_flow():
    stove = Stove(lambda gas: QuasiSteadyPipe(2.0, 0.02, 0.02, gas=gas))
    end = run(stove, record=["chamber.p", "chamber.T", "combustor.burnt"], stop=4.0).iloc[-1]
    gas, T = METHANE.flue_gas(end["combustor.burnt"]), end["chamber.T"]
    flux = fanno_flux(end["chamber.p"], T, 101_325, 2.0, gas.R, gas.k(T))
    assert flux * math.pi / 4 * 0.02**2 == pytest.approx(0.051, rel=2e-3)


def test_a_rich_mixture_fails_the_run():
    with pytest.raises(RamairError, match="too little air"):
        burn({"fan.m_flow": 0.001})
