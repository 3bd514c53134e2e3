import ht
import numpy as np
import pytest

from ramair.compiler import translate
from ramair.components import gas, liquid
from ramair.components.exchanger import HeatExchanger
from ramair.fmu_build import build
from ramair.modelling import ModelError, Parameter
from ramair.workbench import run

from .networks import Network

BRINE, GAS = liquid.Liquid.constant(1000, 4000), gas.Gas.perfect(250.0, 4 / 3)  # cp is 1000
ARRANGEMENTS = ("counterflow", "parallel", "crossflow")


def stand(arrangement, m_hot, m_cold):
    return Network(
        "hot.port x.hot.a, x.hot.b drain.port, cold.port x.cold.a, x.cold.b vent.port",
        x=HeatExchanger(500.0, hot=BRINE, cold=GAS, arrangement=arrangement),
        hot=liquid.MassFlowSource(m_hot, 360.0, liquid=BRINE),
        drain=liquid.Reservoir(T=360.0, liquid=BRINE),
        cold=gas.MassFlowSource(m_cold, 300.0, gas=GAS),
        vent=gas.Reservoir(T=300.0, gas=GAS),
    )


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    m_hot, m_cold = Parameter(0.1), Parameter(0.1)
    stands = {name: stand(name, m_hot, m_cold) for name in ARRANGEMENTS}
    path = tmp_path_factory.mktemp("exchanger") / "stands.fmu"
    fmu = build(Network(m_hot=m_hot, m_cold=m_cold, **stands), path, steady=True)
    return lambda **flows: run(fmu, set=flows, record=["*"], stop=0.01).iloc[-1]


@pytest.mark.parametrize(
    ("m_hot", "m_cold"), [(0.1, 0.4), (0.025, 0.12), (1.0, 0.2), (0.1, -0.9), (-0.1, -0.3)]
)
def test_the_effectiveness_is_that_of_ht(settled, m_hot, m_cold):
    end = settled(m_hot=m_hot, m_cold=m_cold)
    least, most = sorted([4000 * abs(m_hot), 1000 * abs(m_cold)])
    actual = ARRANGEMENTS if m_hot * m_cold > 0 else ("parallel", "counterflow", "crossflow")
    for name, kind in zip(ARRANGEMENTS, actual, strict=True):
        exact = ht.effectiveness_from_NTU(500 / least, least / most, kind)
        Q = end[f"{name}.x.Q"]
        assert Q / (60 * least) == pytest.approx(exact, abs=0.02 if kind == "crossflow" else 1e-6)
        assert end[f"{name}.x.hot.T"] == pytest.approx(360 - Q / (4000 * abs(m_hot)))
        assert end[f"{name}.x.cold.T"] == pytest.approx(300 + Q / (1000 * abs(m_cold)))


def test_a_stream_that_stands_takes_the_other_s_temperature(settled):
    end = settled(m_hot=0.1, m_cold=0)
    assert [end[f"{name}.x.cold.T"] for name in ARRANGEMENTS] == pytest.approx(np.full(3, 360))


def test_it_makes_no_loop_with_or_without_a_loss_of_pressure():
    line = Network(
        "supply.port cock.a, cock.b x.hot.a, x.hot.b tank.ports[0],"
        "mains.port x.cold.a, x.cold.b drain.port",
        supply=gas.Reservoir(2e5, 400),
        cock=gas.Orifice(1e-4),
        tank=gas.Volume(0.01),
        x=HeatExchanger(100.0, cold=liquid.WATER, cold_area=1e-4),
        mains=liquid.Reservoir(2e5),
        drain=liquid.Reservoir(),
    )
    assert not translate(line).loops


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"arrangement": "cross"}, "'crossflow'"),
        ({"hot": "oil"}, "gas or a liquid"),
        ({"UA": None}, "C"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(ModelError, match=message):
        HeatExchanger(**{"UA": 100.0} | options)
