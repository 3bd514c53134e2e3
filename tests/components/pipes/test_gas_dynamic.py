import math

import numpy as np
import pytest
from scipy.optimize import brentq

from ramair.components.gas import Gas, Volume
from ramair.components.pipes import GasDynamicPipe
from ramair.components.units import ATM
from ramair.modelling import Model, ModelError, RamairError, connect
from ramair.systems.pipe_startup import PipeStartup
from ramair.workbench import run

R, K = 287.0, 1.4
PERFECT = Gas.perfect(R, K)


@pytest.mark.slow
def test_a_standing_wave_converges_at_second_order():
    def error(cells):
        shape = np.cos(np.pi * (np.arange(cells) + 0.5) / cells)
        p = 1e5 + shape
        pipe = GasDynamicPipe(1.0, 0.05, 0.0, cells, p, 300 * (p / 1e5) ** (1 - 1 / K), gas=PERFECT)
        names, half = [f"cells[{i}].p" for i in range(cells)], 1 / math.sqrt(K * R * 300)
        end = run(pipe, record=names, stop=half, step=half)[names].to_numpy()[-1]
        return abs(end - (1e5 - shape)).mean()

    assert math.log2(error(12) / error(24)) > 1.8


class BetweenVolumes(Model):
    def __init__(self, max_substeps=10_000):
        self.left, self.right = Volume(0.02, 8e5, 500.0, ports=1), Volume(0.03, ports=1)
        self.pipe = GasDynamicPipe(2.0, 0.04, 0.03, 8, max_substeps=max_substeps)

    def equations(self):
        yield connect(self.left.ports[0], self.pipe.a)
        yield connect(self.pipe.b, self.right.ports[0])


@pytest.mark.slow
def test_between_volumes_nothing_is_lost_across_the_two_rates():
    stores = ["left.m", "pipe.m", "right.m"], ["left.U", "pipe.E", "right.U"]
    record = [*stores[0], *stores[1]]
    result = run(BetweenVolumes, record=record, stop=60.0, step=1.0, solver_step=1e-3)
    for names in stores:
        total = result[names].sum(axis=1).to_numpy()
        assert total[-1] == pytest.approx(total[0], rel=1e-7)


@pytest.mark.slow
def test_a_step_beyond_the_cfl_limit_is_subdivided_and_follows_the_reference():
    options = {"record": ["left.p", "right.p", "pipe.longest_step"], "stop": 0.1, "step": 0.01}
    ours = run(BetweenVolumes, solver_step=1e-3, **options)
    reference = run(BetweenVolumes, solver="reference", **options)
    assert ours["pipe.longest_step"].max() < 5e-4
    for name in ("left.p", "right.p"):
        assert ours[name].to_numpy() == pytest.approx(reference[name].to_numpy(), abs=0.01 * 7e5)


@pytest.mark.slow
def test_a_step_that_needs_too_many_substeps_is_refused_by_name():
    with pytest.raises(RamairError, match=r"CFL.*pipe.*max_substeps"):
        run(BetweenVolumes(max_substeps=2), stop=0.01, step=1e-3)


@pytest.mark.slow
def test_a_shock_arrives_when_it_should_and_nothing_runs_ahead_of_it():
    result = run(PipeStartup, set={"friction": 0.0}, stop=5e-3, step=2e-5)

    def mismatch(mach):
        """The pressure behind the shock, less that of supply air expanded to the same speed."""
        speed = 2 / (K + 1) * (mach - 1 / mach)
        return 1 + 2 * K / (K + 1) * (mach**2 - 1) - 5 * (1 - (K - 1) / 2 * speed**2) ** 3.5

    exact = 1.8 / (brentq(mismatch, 1, 2) * math.sqrt(K * R * 303.15))
    assert result.time[result.m_out > 1.0].iloc[0] == pytest.approx(exact, rel=0.03)
    assert result.m_out.min() > -1e-9


@pytest.mark.slow
@pytest.mark.parametrize("p_supply", [0.02 * ATM, 100 * ATM])
def test_extreme_pressure_ratios_settle_on_the_quasi_steady_flow(p_supply):
    def settled(**variant):
        return run(PipeStartup, set={"p_supply": p_supply, **variant}, stop=0.2, step=0.01).iloc[-1]

    assert settled().m_out == pytest.approx(settled(quasi_steady=True).m_out, rel=0.003)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"cells": 2}, "cells ≥ 3"), ({"p_start": [1e5] * 3}, "or 20, not 3")],
)
def test_bad_sizes_are_refused(arguments, message):
    with pytest.raises(ModelError, match=message):
        GasDynamicPipe(1.0, 0.05, **arguments)
