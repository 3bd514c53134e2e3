import numpy as np
import pytest
from ambiance import Atmosphere
from fluids.compressible import P_stagnation

from ramair.components.turbofan import Turbofan
from ramair.modelling import Input, Model
from ramair.workbench import run

KGF_CM2 = 98_066.5
T_POINT = 263.15 + 120**2 / (2 * 1004.7)
P_POINT = P_stagnation(
    Atmosphere(Atmosphere.geop2geom_height(5000)).pressure[0], 263.15, T_POINT, 1.4
)


class Engine(Model):
    def __init__(self):
        self.p, self.T = Input(start=P_POINT), Input(start=T_POINT)
        self.throttle = Input(start=0.9)
        self.engine = Turbofan(self.p, self.T, self.throttle)


def stages(**options):
    return run(Engine, record=["engine.*"], step=0.1, **options).rename(
        columns=lambda name: name.removeprefix("engine.")
    )


def test_it_passes_through_the_dissertation_s_point():
    at = stages().iloc[-1]
    assert [at["low.T"], at["high.T"]] == pytest.approx([273.15 + 348, 273.15 + 446], abs=0.01)
    assert [at["low.p"], at["high.p"]] == pytest.approx([7.5 * KGF_CM2, 15 * KGF_CM2], rel=1e-4)
    assert at.fan_ratio == pytest.approx(1.55)


def test_it_spools_down_with_a_lag_along_one_polytrope():
    result = stages(set={"p": 3e4, "T": 230}, input={"throttle": [(0, 1), (1, 1), (1, 0)]})
    speed = (0.65 + 0.35 * np.exp(-np.maximum(result.time - 1, 0) / 2)) / 0.965
    rise = (273.15 + 446) / T_POINT - 1
    assert list(result["high.T"]) == pytest.approx(list(230 * (1 + rise * speed**2)), rel=1e-4)
    assert list(result.fan_ratio) == pytest.approx(list(1 + 0.55 * speed**2), rel=1e-4)
    exponent = np.log(result["high.p"] / 3e4) / np.log(result["high.T"] / 230)
    assert list(exponent) == pytest.approx(
        [np.log(15 * KGF_CM2 / P_POINT) / np.log(1 + rise)] * len(result), rel=1e-4
    )


def test_on_a_hot_day_it_does_no_more_work():
    rises = [stages(set={"throttle": 1, "T": T})["low.T"].iloc[-1] - T for T in (288.15, 323.15)]
    assert rises[1] == pytest.approx(rises[0])
