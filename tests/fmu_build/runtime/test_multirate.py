import numpy as np
import pytest
from scipy.linalg import expm

from ramair.components.thermal import HeatCapacitor, ThermalConductor
from ramair.modelling import (
    Experiment,
    Model,
    Output,
    Rate,
    SimulationError,
    Variable,
    connect,
    der,
    require,
    time,
)
from ramair.workbench import run

CAPACITIES, STARTS = np.array([2.0, 5.0, 40.0]), np.array([400.0, 300.0, 350.0])
NAMES = [f"bodies[{i}].T" for i in range(3)]


class Bar(Model):
    def __init__(self, *rates):
        self.bodies = [HeatCapacitor(C, T) for C, T in zip(CAPACITIES, STARTS, strict=True)]
        self.links = [ThermalConductor(1.0), ThermalConductor(1.0)]
        for body, rate in zip(self.bodies, rates, strict=True):
            body.rate = rate
        self.experiment = Experiment(stop=20, step=1, solver_step=0.01)

    def equations(self):
        for i, link in enumerate(self.links):
            yield connect(self.bodies[i].port, link.a)
            yield connect(link.b, self.bodies[i + 1].port)


def error(r):
    rates = np.array([[-1, 1, 0], [1, -2, 1], [0, 1, -1]]) / CAPACITIES[:, None]
    return np.abs(r[NAMES] - np.array([expm(rates * t) @ STARTS for t in r.time])).max(axis=None)


ARRANGEMENTS = [
    (Rate(1e-3), None, Rate(0.1)),
    (Rate(method="explicit", limit=3e-3), None, None),
    (Rate(1e-3), Rate(0.1), None),
    (Rate(1e-3), Rate(2e-3, "explicit"), Rate(0.1, "explicit")),
    (None, Rate(0.05), Rate(0.2)),
]


@pytest.mark.parametrize("rates", ARRANGEMENTS)
def test_several_rates_agree_with_one_and_conserve_energy(rates):
    single = run(Bar(None, None, None), record=NAMES)
    r = run(Bar(*rates), stop=400, record=NAMES)
    assert error(single) < 1e-4
    assert 1e-4 < error(r) < 1.0
    # What is in transit between the rates has arrived by the time that nothing flows any more.
    assert r[NAMES].iloc[-1] @ CAPACITIES == pytest.approx(STARTS @ CAPACITIES, rel=1e-12)


def test_the_coupling_converges_at_first_order():
    errors = [error(run(Bar(None, None, Rate(h)), record=NAMES)) for h in (0.2, 0.1, 0.05)]
    np.testing.assert_allclose(-np.diff(np.log2(errors)), 1, atol=0.2)


def test_the_other_solvers_ignore_rates():
    for solver in ("adaptive", "reference"):
        assert error(run(Bar(*ARRANGEMENTS[0]), record=NAMES, solver=solver)) < 1e-4


class Slow(Model):
    def __init__(self):
        self.x, self.y = Variable(start=0.0), Output()
        self.rate = Rate(0.25)

    def equations(self):
        yield der(self.x) == 1
        yield self.y == self.x + 10 * time
        yield require(self.x < 1.1, "too far")


class Reader(Model):
    def __init__(self):
        self.slow, self.y = Slow(), Output()

    def equations(self):
        yield self.y == self.slow.y


def test_a_slow_model_s_outputs_are_held_and_its_assertions_checked():
    r = run(Reader, stop=1, step=0.05)
    np.testing.assert_allclose(r.y, 11 * 0.25 * np.floor(r.time / 0.25 + 1e-9), atol=1e-12)
    with pytest.raises(SimulationError, match="slow: too far"):
        run(Reader, stop=2)


def test_a_step_too_long_for_a_limit_is_refused_by_name():
    model = Bar(Rate(method="explicit", limit=1e-4, max_substeps=50), None, None)
    with pytest.raises(SimulationError, match=r"CFL\) limit of bodies\[0\]"):
        run(model)


def test_a_limit_and_the_rates_may_need_the_same_nonlinear_loop():
    class Decay(Model):
        """With y + y³ = x, x' = -y(1 + 3y²) gives y = exp(-t)."""

        def __init__(self):
            self.x, self.y = Variable(start=2), Output(start=0.5)
            self.rate = Rate(method="explicit", limit=1e-3 / (1 + self.y**2))

        def equations(self):
            yield self.y + self.y**3 == self.x
            yield der(self.x) == -self.y * (1 + 3 * self.y**2)

    result = run(Decay, stop=1, step=0.1, solver_step=0.1)
    np.testing.assert_allclose(result["y"], np.exp(-result["time"]), atol=1e-6)
