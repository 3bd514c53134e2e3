import numpy as np
import pytest

from ramair.components.gas import AIR
from ramair.workbench import run

pytestmark = pytest.mark.filterwarnings("error::ramair.workbench.AccuracyWarning")


def test_it_spins_up_from_rest_and_cools_the_cabin():
    result = run("air-pack", input={"pack_on": [(0, 0), (1, 1)]}, stop=30)
    assert abs(result.speed[0]) < 1e-6
    assert result.speed.iloc[-1] > 4000
    assert result.T_turbine.iloc[-1] < 273.15
    assert result.T_cabin.iloc[-1] < result.T_cabin[0] - 5


def test_the_cabin_does_not_empty_into_a_dead_supply():
    inputs = {"p_supply": [(0, 3.2e5), (1, 3.2e5), (2, 2.3e4)], "pack_on": [(0, 1)]}
    high = {"altitude": 11_000, "T_outside": 216.65, "airspeed": 220}
    result = run("air-pack", set=high, input=inputs, stop=20)
    assert result.m_flow.min() == 0
    assert 75e3 < result.p_cabin[0] < 78e3
    # Only the leak is open, and it is choked.
    leak = 0.0404 * 4e-4 * result.p_cabin.iloc[-1] / np.sqrt(result.T_cabin.iloc[-1])
    mass = 40 * AIR.density(result.p_cabin, result.T_cabin)
    assert mass.iloc[-11] - mass.iloc[-1] == pytest.approx(leak, rel=0.02)
