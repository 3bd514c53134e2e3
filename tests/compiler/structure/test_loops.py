"""Equations in any form, and algebraic loops."""

import casadi as ca
import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq

from ramair.compiler import Loop, translate
from ramair.modelling import (
    Model,
    ModelError,
    Output,
    Parameter,
    SimulationError,
    Variable,
    der,
    time,
)
from ramair.validation.problems.loops import DiodeLoop, Robertson
from ramair.workbench import run


class Single(Model):
    """f(x) = 0.1 + time / 20"""

    def __init__(self, f, start=None):
        self.f, self.x = f, Output(start=start)

    def equations(self):
        yield self.f(self.x) == 0.1 + time / 20


@pytest.mark.parametrize(
    "f",
    [
        lambda x: 3 * ca.exp(2 * x),
        lambda x: ca.sqrt(x + 1),
        lambda x: 1 / x + 2,
        lambda x: x / (1 + x),
        lambda x: ca.tanh(x / 3),
        lambda x: ca.log(1.5 * x),
        lambda x: x * (2 + ca.sin(0.7)) - 4 * x,
    ],
)
def test_a_unique_solution_needs_no_iteration(f):
    assert translate(Single(f)).loops == []
    r = run(Single(f), step=1)
    np.testing.assert_allclose([float(f(x)) for x in r.x], 0.1 + r.time / 20, rtol=1e-12)


@pytest.mark.parametrize(
    ("f", "start", "exact"),
    [
        (lambda x: x**2, -1.0, lambda y: -np.sqrt(y)),
        (lambda x: x**2, 1.0, np.sqrt),
        (ca.sin, 3.0, lambda y: np.pi - np.arcsin(y)),
        (ca.tan, 3.0, lambda y: np.pi + np.arctan(y)),
        (lambda x: x * ca.fabs(x), None, np.sqrt),
        (lambda x: x**3, None, np.cbrt),
        (lambda x: ca.fmin(ca.fmax(1e3 * (x - 7), -1), 1), None, lambda y: 7 + y / 1e3),
        (lambda x: x + ca.if_else(x > 0, -0.05, 0.05), 1.0, lambda y: y + 0.05),
        (lambda x: ca.if_else(x > 2, 1e6 * (x - 2), 1e-9 * (x - 2)), None, lambda y: 2 + y / 1e6),
    ],
)
def test_otherwise_the_start_value_picks_the_solution(f, start, exact):
    r = run(Single(f, start), step=1)
    np.testing.assert_allclose(r.x, exact(0.1 + r.time / 20), rtol=1e-9)


def test_flow_through_a_quadratic_resistance_passes_zero():
    class Reversal(Model):
        def __init__(self):
            self.m = Output()

        def equations(self):
            yield self.m * ca.fabs(self.m) == 5 - time

    r = run(Reversal)
    np.testing.assert_allclose(r.m, np.sign(5 - r.time) * np.sqrt(abs(5 - r.time)), atol=1e-7)


@pytest.mark.parametrize("f", [lambda x: x**2, ca.exp, ca.sqrt, lambda x: x**4 + x**2])
def test_beyond_the_last_solution_the_step_fails_with_variable_and_time(f, solver):
    class Vanishing(Model):
        def __init__(self):
            self.hidden = Variable(start=1.0)

        def equations(self):
            yield f(self.hidden) == 2.0005 - time

    with pytest.raises(SimulationError, match=r"t = 2\.0[01]\d* s.*hidden"):
        run(Vanishing, solver=solver)


class Ladder(Model):
    """A capacitor behind a ladder of resistors that is one large linear loop."""

    def __init__(self, n=40):
        self.R, self.G = Parameter(1.0), Parameter(0.01)
        self.v = [Variable() for _ in range(n)]
        self.i = [Variable() for _ in range(n + 1)]
        self.u, self.w = Output(start=1.0), Output(start=0.0)

    def equations(self):
        nodes = [self.u, *self.v, self.w]
        for k, i in enumerate(self.i):
            yield nodes[k] - nodes[k + 1] == self.R * i
        for k, v in enumerate(self.v):
            yield self.i[k] - self.i[k + 1] == self.G * v
        yield 0.1 * der(self.u) == -self.i[0]
        yield 1e-7 * der(self.w) == self.i[-1]


@pytest.mark.parametrize("G", [0.01, 1e4])
def test_a_large_stiff_linear_loop(solver, G):
    n = 40
    inner = (2 + G) * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    ends = np.linalg.inv(inner)[np.ix_([0, -1], [0, -1])]
    rates = (ends - np.eye(2)) / [[0.1], [1e-7]]
    r = run(Ladder, set={"G": G}, stop=1, step=0.1, solver=solver)
    exact = [expm(rates * t) @ [1, 0] for t in r.time]
    np.testing.assert_allclose(r[["u", "w"]], exact, atol=3e-6)
    assert [loop.linear for loop in translate(Ladder()).blocks if isinstance(loop, Loop)] == [True]


def test_a_linear_loop_survives_zero_coefficients_and_reports_a_singular_one():
    class Three(Model):
        def __init__(self):
            self.a = [[Parameter(1.0 + (i == j)) for j in range(3)] for i in range(3)]
            self.x = [Output() for _ in range(3)]

        def equations(self):
            for i, row in enumerate(self.a):
                yield sum(a * x for a, x in zip(row, self.x, strict=True)) == i + 1

    r = run(Three, set={f"a[{i},{i}]": 0 for i in range(3)}, stop=0.01)
    np.testing.assert_allclose(
        r.iloc[-1, 1:], np.linalg.solve(1 - np.eye(3), [1, 2, 3]), atol=1e-14
    )
    with pytest.raises(ModelError, match=r"singular for x\[0\]"):
        run(Three, set={f"a[{i},{i}]": 1 for i in range(3)})


def test_a_diode_follows_jumps_of_its_supply(solver):
    r = run(DiodeLoop, solver=solver)
    exact = [brentq(lambda v, u=u: v + 1e-12 * np.expm1(v / 0.025) - u, -400, 2) for u in r.supply]
    np.testing.assert_allclose(r.v, exact, atol=1e-9)


@pytest.mark.parametrize(
    ("solver", "rtol"), [("realtime", 1e-4), ("adaptive", 1e-6), ("reference", 1e-6)]
)
def test_robertson(solver, rtol):
    r = run(Robertson, solver=solver)
    for name, exact in Robertson.exact(r.time.to_numpy()).items():
        np.testing.assert_allclose(r[name], exact, rtol=rtol)
