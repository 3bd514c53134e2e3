import math

import numpy as np
import pytest

from ramair.compiler import translate
from ramair.components.gas import AIR, Gas, Reservoir
from ramair.components.pipes import InsulatedWall, QuasiSteadyPipe
from ramair.components.pipes.fanno import fanno_flux
from ramair.components.thermal import FixedTemperature
from ramair.modelling import Model, ModelError, connect
from ramair.validation import exact_gas
from ramair.workbench import run


@pytest.mark.parametrize("loss", [0, 0.01, 0.1, 1, 10, 100, 1e4])
@pytest.mark.parametrize(
    ("gas", "T"),
    [
        (AIR, 220.0),
        (AIR, 700.0),
        (Gas.perfect(190.0, 1.2), 300.0),
        (Gas.perfect(2077.0, 1.67), 300.0),
    ],
)
def test_the_explicit_law_is_within_its_stated_error_and_never_falls(gas, T, loss):
    drops = np.geomspace(5e-3, 0.999, 30)
    ours = [fanno_flux(1.0, T, drop, loss, gas, 1e-4) for drop in drops]
    exact = [exact_gas.fanno_flux(1.0, T, 1 - drop, loss, gas.R, gas.k(T)) for drop in drops]
    assert ours == pytest.approx(exact, rel=0.002)
    assert (np.diff(ours) >= 0).all()


class Duct(Model):
    def __init__(self):
        self.left, self.right = Reservoir(1.1e5, 500.0), Reservoir(1e5, 500.0)
        self.pipe = QuasiSteadyPipe(3.0, 0.05, 0.02, zeta=2.0, wall=InsulatedWall(T_start=300.0))
        self.bay = FixedTemperature(300.0)

    def equations(self):
        yield connect(self.left.port, self.pipe.a)
        yield connect(self.pipe.b, self.right.port)
        yield connect(self.pipe.wall.outside, self.bay.port)


def test_it_makes_no_algebraic_loop():
    assert not translate(Duct()).loops


@pytest.mark.parametrize("high", ["left", "right"])
def test_the_wall_warms_as_a_lumped_body_whichever_way_the_gas_flows(high):
    pressures = {"left.p": 1e5, "right.p": 1e5} | {f"{high}.p": 1.1e5}
    names = ["pipe.m_flow", "pipe.wall.T"]
    result = run(Duct, set=pressures, record=names, stop=60.0, step=10.0, solver_step=0.05)
    flow = math.pi / 4 * 0.05**2 * exact_gas.fanno_flux(1.1e5, 500.0, 1e5, 3.2, 287.05, 1.387)
    assert result[names[0]].to_numpy() == pytest.approx(flow if high == "left" else -flow, rel=1e-3)

    inner = flow * 1018 * -math.expm1(-0.02 / 2 * 60 * 0.7 ** (-2 / 3))
    outer = 3 * math.pi / (math.log(71.6 / 51.6) / 0.12 + 1 / (15 * 0.0716))
    capacity = 7900 * 500 * 3 * math.pi * 0.0508 * 0.0008
    rise = 200 * inner / (inner + outer) * -np.expm1(-(inner + outer) / capacity * result.time)
    assert result[names[1]].to_numpy() - 300 == pytest.approx(rise.to_numpy(), rel=0.005)


def test_a_wall_must_be_a_wall():
    with pytest.raises(ModelError, match="InsulatedWall"):
        QuasiSteadyPipe(1.0, 0.05, wall=True)
