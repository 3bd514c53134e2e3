"""Errors that a single sample of the rates, or a method without a Jacobian, would not see."""

import itertools
import warnings

import casadi as ca
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ramair.fmu_build import build
from ramair.modelling import Experiment, Model, Output, Parameter, Rate, Variable, der, stop, time
from ramair.workbench import run


def quietly(target, **options):
    """The result, and whether the FMU itself has warned."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = run(target, record=["*"], **options)
    return result, result["solver.warnings"].iloc[-1] > 0


class Swing(Model):
    def __init__(self, rate):
        self.w, self.damping = Parameter(1.0), Parameter(0.0)
        self.x, self.v, self.rate = Variable(start=1.0), Variable(start=0.0), rate

    def equations(self):
        yield der(self.x) == self.w * self.v
        yield der(self.v) == -self.w * (self.x + 2 * self.damping * self.v)


class Holder(Model):
    def __init__(self, part):
        self.part, self.experiment = part, Experiment(stop=20, step=0.01, solver_step=0.005)

    def equations(self):
        yield from ()


RATES = {
    "explicit": Rate(method="explicit"),
    "explicit, with a limit": Rate(method="explicit", limit=0.004),
    "slow": Rate(0.01),
    "slow and explicit": Rate(0.01, "explicit"),
}


@pytest.mark.parametrize("rate", RATES)
def test_every_kind_of_partition_warns_of_a_phase_that_drifts(rate, tmp_path):
    fmu, errors = build(Holder(Swing(RATES[rate])), tmp_path / "swing.fmu"), {}
    for w in (1, 2, 4, 8, 16, 32):
        result, has_warned = quietly(fmu, set={"part.w": w})
        errors[w] = np.abs(result["part.x"] - np.cos(w * result.time)).max() / 2
        assert has_warned if errors[w] > 0.02 else errors[w] > 0.004 or not has_warned, errors
    assert errors[1] < 0.004 and errors[32] > 0.02
    assert not quietly(fmu, set={"part.w": 4, "part.damping": 0.7})[1]


class Charger(Model):
    """A store behind a check valve, which only the crests of a quick sine open."""

    def __init__(self):
        self.w, self.phase, self.x = Parameter(1.0), Parameter(0.0), Output(start=0.0)
        self.experiment = Experiment(stop=0.05, step=1e-3)

    def equations(self):
        yield der(self.x) == ca.fmax(ca.sin(self.w * time + self.phase) - 0.5, 0)


def test_a_sine_that_is_as_quick_as_the_step_is_followed(tmp_path):
    fmu = build(Charger(), tmp_path / "charger.fmu")
    for hertz, phase in (400, 0), (500, 0), (1000, 0), (1000, -1), (1000, np.pi / 2):
        result, has_warned = quietly(fmu, set={"w": 2 * np.pi * hertz, "phase": phase})
        mean = (np.sqrt(3) - np.pi / 3) / (2 * np.pi)
        error = abs(result.x.iloc[-1] / 0.05 / mean - 1)
        assert error < (0.05 if has_warned else 0.02), (hertz, phase)


class Pair(Model):
    """A volume that is pumped and then drained, and a second one behind a check valve."""

    def __init__(self):
        self.turn, self.conductance = Parameter(0.1), Parameter(1e3)
        self.a, self.b = Output(start=0.0), Output(start=0.0)
        self.experiment = Experiment(stop=0.2, step=0.004, solver_step=0.004)

    def equations(self):
        passed = self.conductance * ca.fmax(self.a - self.b, 0)
        yield der(self.a) == ca.if_else(time < self.turn, 1, -3) - passed
        yield der(self.b) == passed


def test_a_check_valve_lets_nothing_back(tmp_path):
    fmu, random = build(Pair(), tmp_path / "pair.fmu"), np.random.default_rng(0)
    for turn, exponent in random.uniform([0.02, 2], [0.06, 6], (12, 2)):
        g = 10**exponent
        result, has_warned = quietly(fmu, set={"turn": turn, "conductance": g})
        lead = (1 - np.exp(-2 * g * turn)) / (2 * g)  # of a over b, when the pump turns
        shuts = np.log(1 + 2 * g * lead / 3) / (2 * g)
        assert result.b.iloc[-1] == pytest.approx((turn - 3 * shuts) / 2, rel=0.005), (turn, g)
        assert not has_warned


class Reversal(Model):
    def __init__(self):
        self.x, self.push = Output(start=0.02), Parameter(-3.0)
        self.experiment = Experiment(stop=0.05, step=0.01, solver_step=0.01)

    def equations(self):
        yield der(self.x) == self.push - 2 * ca.tanh(self.x / 1e-6)


def test_a_kink_is_seen_wherever_in_the_step_it_lies(tmp_path):
    fmu = build(Reversal(), tmp_path / "reversal.fmu")
    for push in -np.geomspace(2.2, 40, 15):
        result, has_warned = quietly(fmu, set={"push": push})
        exact = solve_ivp(
            lambda t, x, push=push: push - 2 * np.sign(x), (0, 0.05), [0.02], t_eval=result.time,
            rtol=1e-10, atol=1e-12,
        ).y[0]  # fmt: skip
        assert np.abs(result.x - exact).max() < 0.002 * np.ptp(exact), push
        assert not has_warned


class Plunger(Model):
    def __init__(self, rate):
        self.s, self.rate = Variable(start=0.0), rate

    def equations(self):
        yield der(self.s) == 30 * ca.sin(9 * time) - 10
        yield stop(self.s, lower=0)


@pytest.mark.parametrize("rate", [None, Rate(0.001), Rate(0.01)])
def test_a_stop_takes_the_error_away(rate):
    result, has_warned = quietly(Holder(Plunger(rate)))
    assert (result["part.s"] == 0).mean() > 0.1
    assert not has_warned


class Follower(Model):
    """A capacitor that follows a sine through a small resistance, or a diode that stays open."""

    def __init__(self):
        self.w, self.g, self.backward = Parameter(1.0), Parameter(1.0), Parameter(1.0)
        self.v, self.i = Output(start=-self.w * self.g / (self.g**2 + self.w**2)), Output()
        self.experiment = Experiment(stop=0.05, step=1e-3)

    def equations(self):
        drop = ca.sin(self.w * time) - self.v
        yield self.i == self.g * (ca.fmax(drop, 0) + self.backward * ca.fmin(drop, 0))
        yield der(self.v) == self.i


def test_the_flow_through_a_small_resistance_is_right(tmp_path):
    fmu = build(Follower(), tmp_path / "follower.fmu")
    for w, g, backward in itertools.product((3, 30), (2e4, 1e6, 1e8), (0, 1)):
        result, has_warned = quietly(fmu, set={"w": w, "g": g, "backward": backward})
        angle = w * result.time
        exact = w * g * (g * np.cos(angle) + w * np.sin(angle)) / (g * g + w * w)
        assert np.abs(result.i - exact).max() < 0.02 * w, (w, g, backward)
        assert not has_warned
