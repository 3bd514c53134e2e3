"""Order, stability and conservation of the solvers in the FMU."""

import casadi as ca
import numpy as np
import pytest

from ramair.modelling import (
    Experiment,
    Model,
    Output,
    Parameter,
    Rate,
    SimulationError,
    Variable,
    der,
    time,
)
from ramair.workbench import run


class Riccati(Model):
    """Nonlinear and driven by time, with a loop. Its solution is 2 + sin t."""

    def __init__(self, method="implicit", stiffness=1.0):
        self.x, self.a, self.b = Output(start=2.0), Variable(start=1.0), Variable(start=1.0)
        self.k = Parameter(stiffness)
        self.rate = Rate(method=method)
        self.experiment = Experiment(stop=2, step=2, tolerance=0.1)

    def equations(self):
        yield der(self.x) == ca.cos(time) + self.k * ((2 + ca.sin(time)) ** 2 - self.a * self.b)
        yield self.a**3 + self.b**5 == self.x**3 + self.x**5
        yield self.a**5 + self.b == self.x**5 + self.x


def error(model, **options):
    return abs(run(model, **options).x.iloc[-1] - 2 - np.sin(2))


@pytest.mark.parametrize("method", ["implicit", "explicit"])
def test_the_real_time_solver_is_of_second_order(method):
    errors = [error(Riccati(method), solver_step=h) for h in (0.01, 0.005, 0.0025)]
    np.testing.assert_allclose(-np.diff(np.log2(errors)), 2, atol=0.15)


def test_the_adaptive_method_is_of_at_least_fourth_order():
    errors = [error(Riccati(), solver="adaptive", solver_step=h) for h in (0.1, 0.05, 0.025)]
    assert min(-np.diff(np.log2(errors))) > 3.85


def test_the_adaptive_error_follows_the_tolerance():
    for tolerance in (1e-4, 1e-7, 1e-10):
        found = error(Riccati(), solver="adaptive", set={"solver.tolerance": tolerance})
        assert 1e-4 * tolerance < found < 10 * tolerance


def test_a_stiff_model_stays_on_its_slow_solution_at_a_coarse_step():
    assert error(Riccati(stiffness=1e8), solver_step=0.02) < 1e-3


def test_an_unstable_explicit_step_fails():
    with pytest.raises(SimulationError, match=r"unstable in x|no solution"):
        run(Riccati("explicit", stiffness=30), solver_step=0.02)


def test_a_fast_mode_is_damped_in_one_step():
    class Decay(Model):
        def __init__(self):
            self.x = Output(start=1.0)

        def equations(self):
            yield der(self.x) == -1e9 * self.x

    r = run(Decay, stop=0.1, step=0.1, solver_step=0.1, record=["solver.error"])
    assert abs(r.x[1]) < 1e-7
    assert r["solver.error"][1] > 0.1


def test_a_root_law_settles_instead_of_chattering():
    class Vessels(Model):
        def __init__(self):
            self.a, self.b = Output(start=3e5), Output(start=1e5)

        def equations(self):
            drop = self.a - self.b
            flow = 1e6 * drop / (drop**2 + 1e-4) ** 0.25
            yield der(self.a) == -flow
            yield 3 * der(self.b) == flow

    r = run(Vessels, stop=0.1, step=1e-3)
    np.testing.assert_allclose(r.a + 3 * r.b, 6e5, rtol=1e-12)
    np.testing.assert_allclose(r.a[50:], 1.5e5, atol=0.05)


def test_the_error_estimate_is_of_the_size_of_a_first_order_step_s_error():
    class Decay(Model):
        def __init__(self):
            self.x = Output(start=1.0)

        def equations(self):
            yield der(self.x) == -self.x

    gamma = 1 - np.sqrt(0.5)
    r = run(Decay, stop=1e-3, step=1e-3, record=["solver.error"])
    assert r["solver.error"][1] == pytest.approx((0.5 - gamma) * 1e-6, rel=0.01)


@pytest.mark.parametrize("solver", ["realtime", "adaptive"])
def test_the_variable_behind_a_nan_is_named(solver):
    class Draining(Model):
        def __init__(self):
            self.x, self.root, self.y = Variable(start=1.0005), Variable(), Variable()

        def equations(self):
            yield der(self.x) == -1
            yield self.root == ca.sqrt(self.x)
            yield der(self.y) == self.root

    with pytest.raises(
        SimulationError, match=r"t = 1\.00\d+ s: root \(test_solvers.py:\d+\) is not"
    ):
        run(Draining, solver=solver)


def test_any_communication_step_ends_on_time():
    class Clock(Model):
        def __init__(self):
            self.x, self.now = Output(start=0.0), Output()

        def equations(self):
            yield der(self.x) == 1
            yield self.now == time

    for step in (1e-5, 0.0007, 0.0123):
        r = run(Clock, start=50, stop=50.05, step=step)
        np.testing.assert_allclose(r.now, r.time, rtol=1e-15)
        np.testing.assert_allclose(r.x, r.time - 50, atol=1e-10)


def test_a_solution_that_runs_to_infinity_fails_the_step():
    class Pole(Model):
        def __init__(self):
            self.x = Output(start=1.0)

        def equations(self):
            yield der(self.x) == self.x**2

    with pytest.raises(SimulationError, match=r"t = (0\.9[89]|1\.0|1 ).*x grows too fast"):
        run(Pole, solver_step=0.01)


def test_a_step_that_overshoots_far_is_taken_again_in_parts():
    class Filling(Model):
        """The inflow is choked, and so has no slope, until the vessel is nearly full."""

        def __init__(self):
            self.p = Output(start=1.0, min=0, max=5.5)

        def equations(self):
            yield der(self.p) == 1e4 * ca.fmin(5 - self.p, 2)

    r = run(Filling, stop=0.01, step=1e-3)
    np.testing.assert_allclose(r.p[2:], 5, rtol=0.01)
