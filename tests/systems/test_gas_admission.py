import math

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from scipy.interpolate import CubicSpline

from ramair.components.gas import MassFlowSource
from ramair.components.gas_admission import PremixedCylinder, methane
from ramair.components.translational import Fixed
from ramair.modelling import Model, RamairError, connect
from ramair.validation.exact_admission import Stroke
from ramair.validation.fmus import fmu
from ramair.workbench import run

pytestmark = pytest.mark.filterwarnings("error::ramair.workbench.AccuracyWarning")


def stroke(settings, **options):
    return run(fmu("gas-admission"), set=settings, **options)


def ideal_cp(fluid):
    T = np.arange(250.0, 1000, 25)
    return CubicSpline(T, PropsSI("Cp0mass", "T", T, "P", 100, fluid))


def test_any_supply_angle_and_mass_agree_with_an_integration_of_coolprop_s_gases():
    random, delivered = np.random.default_rng(1), set()
    air, gas = ideal_cp("Air"), ideal_cp("Methane")
    for _ in range(10):
        p_gas, angle, fuel = random.uniform([6e5, -2.09, 0.005], [25e5, -1.0, 0.05])
        exact = Stroke(p_gas, angle, air, gas).outcome(fuel)
        result = stroke({"p_gas": p_gas, "open_angle": angle, "fuel": fuel}, stop=1 / 6)
        end = result.iloc[-1]
        ours = end.close_angle - angle, end.admitted, end.p, end["T"]
        assert ours == pytest.approx((exact.close_angle - angle, *exact[1:]), rel=0.005, abs=1e-9)
        assert end.delivered == (exact.admitted > 0.9999 * fuel)
        assert result["m_flow"].min() >= 0
        delivered.add(bool(end.delivered))
    assert delivered == {True, False}


def test_a_weak_supply_ends_as_the_pressures_meet_and_the_valve_stays_shut_for_good():
    result = stroke({"p_gas": "8 bar"}, stop=1.2, step=1e-4)
    shut = result[result["angle"] > result["close_angle"].iloc[-1]]
    assert shut["p"].iloc[0] == pytest.approx(8e5, rel=3e-3)
    assert shut["p"].min() < 4e5
    assert np.ptp(shut["admitted"]) == 0
    assert not result["delivered"].any()


@pytest.mark.parametrize(("settings", "delivered"), [({"p_gas": 2e5}, False), ({"fuel": 0}, True)])
def test_the_valve_closes_as_it_opens_if_no_gas_can_or_need_pass(settings, delivered):
    end = stroke(settings).iloc[-1]
    assert (end.close_angle, end.admitted) == pytest.approx((math.radians(-100), 0), abs=1e-9)
    assert end.delivered == delivered


def test_the_valve_closes_at_dead_centre_at_the_latest():
    end = stroke({"p_gas": "300 bar", "open_angle": "-1 deg"}).iloc[-1]
    assert end.close_angle == pytest.approx(0, abs=1e-9)
    choked = Stroke(300e5, 0).flow(0)
    assert (end.admitted, end.delivered) == (pytest.approx(choked / 720, rel=0.005), False)


def test_the_valve_may_open_as_the_air_is_trapped_but_not_before():
    assert stroke({"open_angle": "-120 deg"})["delivered"].iloc[-1]
    with pytest.raises(RamairError, match="open_angle must not be before trap_angle"):
        stroke({"open_angle": "-121 deg"})


class Flushed(Model):
    """As much leaves as enters."""

    def __init__(self, port):
        self._port = port
        self.cylinder, self.piston = PremixedCylinder(0.1, 1e-3, methane()), Fixed()
        self.feed, self.drain = MassFlowSource(1e-3, 293.15, gas=methane()), MassFlowSource(-1e-3)

    def equations(self):
        yield connect(self.piston.flange, self.cylinder.pistons[0])
        yield connect(self.feed.port, self.cylinder.admission)
        yield connect(self.drain.port, getattr(self.cylinder, self._port))


@pytest.mark.parametrize("port", ["inlet", "exhaust"])
def test_the_gas_leaves_with_its_share_of_the_charge(port):
    result = run(Flushed(port), stop=2, record=["cylinder.m", "cylinder.m_gas", "cylinder.T"])
    m = 101_325 * 1e-3 / (287.05 * 293.15)
    assert np.allclose(result["cylinder.m"], m)
    assert np.allclose(
        result["cylinder.m_gas"] / m, 1 - np.exp(-1e-3 * result["time"] / m), atol=1e-5
    )
