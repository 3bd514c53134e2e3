"""Directional derivatives, against ones in closed form."""

import math

import casadi as ca
import numpy as np
import pytest
from scipy.optimize import brentq

from ramair.modelling import Experiment, Input, Model, Output, Parameter, Rate, Variable, der

from .models import Everything, Lag


class Loops(Model):
    """Two coupled equations, and then a third that needs their solution."""

    def __init__(self):
        self.u, self.k = Input(start=0.7), Parameter(3.0)
        self.s, self.v = Variable(start=0.4), Variable(start=-0.2)
        self.a, self.b, self.c = Variable(), Variable(), Variable()
        self.y, self.minus, self.root = Output(), Output(), Output()

    def equations(self):
        yield self.a**3 + self.a + ca.sin(self.b) == self.s
        yield self.b**3 + self.b + ca.tanh(self.a) == self.u
        yield self.c + ca.exp(self.c) == self.a * self.v
        yield der(self.s) == self.v
        yield der(self.v) == -self.k * self.c
        yield self.y == self.b * self.u
        yield self.minus == -self.s
        yield self.root == ca.sqrt(self.u)


class Chain(Model):
    def __init__(self, n):
        self.u, self.y = Input(start=0.0), Output()
        self.x = [Variable(start=i / n) for i in range(n)]
        self.z = [Variable() for _ in range(n)]

    def equations(self):
        for before, x, z in zip([self.u, *self.x], self.x, self.z, strict=False):
            yield z + ca.exp(z) == before - x
            yield der(x) == z
        yield self.y == sum(self.x)


def derivative(fmu, unknowns, knowns, seeds):
    references = fmu.fmu.references
    return fmu.getDirectionalDerivative(references(*unknowns), references(*knowns), seeds)


def test_derivatives_pass_through_loops_and_aliases(instance):
    fmu = instance(Loops).start()
    fmu.advance(0.2)
    fmu["k"], fmu["u"] = 5.0, 1.1
    ds, dv, du = 0.3, -1.7, 2.0
    found = derivative(fmu, ["der(s)", "der(v)", "y", "minus"], ["u", "s", "v"], [du, ds, dv])
    a, b, c, v, u = (fmu[name] for name in "abcvu")
    matrix = [[3 * a**2 + 1, math.cos(b)], [1 - math.tanh(a) ** 2, 3 * b**2 + 1]]
    da, db = np.linalg.solve(matrix, [ds, du])
    dc = (da * v + a * dv) / (1 + math.exp(c))
    assert found == pytest.approx([dv, -5 * dc, db * u + b * du, -ds], rel=1e-9)


def test_a_derivative_matches_the_change_that_a_get_shows(instance):
    fmu = instance(Everything).start()
    fmu.advance(0.1)
    (found,) = derivative(fmu, "y", "u", [1.0])
    fmu["u"] = 1 + 1e-5
    above = fmu["y"]
    fmu["u"] = 1 - 1e-5
    assert found == pytest.approx((above - fmu["y"]) / 2e-5, rel=1e-4)


def test_during_initialisation_the_states_follow_the_knowns(instance):
    given, resting = instance(Lag), instance(Lag, steady=True)
    given.enterInitializationMode()
    resting.enterInitializationMode()
    assert derivative(given, ["y", "direct"], "u", [1.0]) == [0, 2]
    assert derivative(given, ["y", "speed"], ["x_start", "tau"], [3, 1]) == pytest.approx([3, -4])
    for u in (1, 100):  # at its maximum too; at rest, y = gain u
        resting["u"] = u
        found = derivative(resting, ["y", "x", "der(x)"], ["u", "gain"], [1.0, 0.5])
        assert found == pytest.approx([2 + 0.5 * u, 2 + 0.5 * u, 0], abs=1e-6)
        assert (resting["u"], resting["gain"]) == (u, 2)
    assert derivative(resting, ["der(x)"], "x", [1.0]) == [-2]
    resting.exitInitializationMode()
    assert resting.advance(0.1)[0, 0] == pytest.approx(200)


def test_slow_partitions_are_differentiated_by_their_equations(instance):
    class Slow(Model):
        def __init__(self, signal):
            self.signal, self.rate = signal, Rate(0.1)
            self.x, self.y = Variable(start=0.5), Output()

        def equations(self):
            yield der(self.x) == self.signal - self.x
            yield self.y == self.x**2 + 3 * self.signal

    class Whole(Model):
        def __init__(self):
            self.u, self.z = Input(start=1.0), Output()
            self.slow, self.experiment = Slow(self.u), Experiment(step=0.01)

        def equations(self):
            yield self.z + ca.exp(self.z) + ca.sin(self.z) == self.slow.y

    fmu = instance(Whole).start()
    fmu.advance(0.01, 15)
    fmu["u"], x = 2.0, fmu["slow.x"]
    z = brentq(lambda z: z + math.exp(z) + math.sin(z) - x**2 - 6, 0, 5, xtol=1e-14)
    found = [derivative(fmu, "z", [known], [1.0])[0] for known in ("u", "slow.x")]
    assert found == pytest.approx(np.array([3, 2 * x]) / (1 + math.exp(z) + math.cos(z)), rel=1e-8)


@pytest.mark.slow
def test_the_plant_s_steady_gain_is_that_of_its_step_response(instance):
    fmu = instance("bleed-air-plant", scenario=False).start()
    rates = [unknown.variable for unknown in fmu.fmu.description.derivatives]
    rows = [*(rate.name for rate in rates), "T_supply"]
    knowns = [*(rate.derivative.name for rate in rates), "T_low"]
    matrix = np.array([derivative(fmu, rows, [known], [1.0]) for known in knowns]).T
    # A state at a stop has no rate, so one long implicit step stands in for the steady state.
    moved = np.linalg.solve(1e-7 * np.eye(len(rates)) - matrix[:-1, :-1], matrix[:-1, -1])
    before = fmu["T_supply"]
    fmu["T_low"] += 0.1
    fmu.advance(400.0)
    assert matrix[-1] @ [*moved, 1] == pytest.approx((fmu["T_supply"] - before) / 0.1, rel=0.01)


@pytest.mark.parametrize(
    ("unknown", "known", "seed", "message"),
    [
        ("y", "k", 1, "k is neither an input nor a state"),
        ("a", "u", 1, "a is neither an output nor a state's derivative"),
        ("y", "u", math.nan, "seed that is not finite"),
        ("root", "u", 1, "root has no finite derivative"),
    ],
)
def test_what_has_no_derivative_is_refused(instance, unknown, known, seed, message):
    fmu = instance(Loops).start(u=0)
    assert message in fmu.refusal(derivative, fmu, [unknown], [known], [seed])


def test_the_code_grows_in_proportion_to_the_model(built):
    sizes = [built(Chain(n), platform="source").source.stat().st_size for n in (50, 200)]
    assert sizes[1] < 4 * sizes[0]
