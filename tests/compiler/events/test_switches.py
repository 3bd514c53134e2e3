"""Jumps that no `when` announces, against exact solutions."""

import math

import casadi as ca
import numpy as np
import pytest

from ramair.modelling import (
    Discrete,
    Experiment,
    Model,
    Output,
    RamairError,
    Table,
    der,
    no_event,
    time,
    when,
)
from ramair.workbench import run

pytestmark = pytest.mark.filterwarnings("error::ramair.workbench.AccuracyWarning")


class Lag(Model):
    def __init__(self, rate, start=0.0, stop=1.0, step=0.01):
        self.x, self.law = Output(start=start), rate
        self.experiment = Experiment(stop=stop, step=step, solver_step=step)

    def equations(self):
        yield der(self.x) == self.law(self.x)


ENDS = {
    "a relay slides": (lambda x: ca.if_else(x < 0.333, 2, -3), 0.333),
    "it follows a moving level": (lambda x: ca.if_else(x < 0.1 + 0.5 * time, 2, -3), 0.6),
    # On the level until it rises at 1, when t = 0.5.
    "it leaves one too fast": (lambda x: ca.if_else(x < time**2, 1, -1), 0.75),
    # The stairs take 1/2 and 1/3 of a second; the third is left after 1/6 of one.
    "a quantiser": (lambda x: 2 + ca.floor(x), 2 + 4 / 6),
    "a window within one step": (
        lambda x: ca.if_else(ca.logic_and(x > 0.503, x < 0.504), 0.01, 1),
        1 - 0.099,
    ),
    "a window by its width": (lambda x: ca.if_else(ca.fabs(x - 0.5055) < 5e-4, 0.01, 1), 0.901),
    "a pulse within one step": (
        lambda x: ca.if_else(ca.logic_and(time > 0.503, time < 0.504), 1000, 0),
        1,
    ),
    "a carrier at the step's rate": (
        lambda x: ca.if_else(ca.fmod(time, 0.01) < 0.0013, 1, 0),
        0.13,
    ),
    "a sine at the step's rate": (
        lambda x: ca.if_else(ca.sin(200 * math.pi * time) > 0.5, 1, 0),
        1 / 3,
    ),
    "a table's zero": (
        lambda x: ca.if_else(Table([0, 0.1, 0.3, 0.7, 1], [0.3, 0.7, 0.1, 0, 0])(time) > 0, 1, 0),
        0.7,
    ),
}


@pytest.mark.parametrize("name", ENDS)
def test_a_jump_acts_at_its_instant(name, solver):
    law, end = ENDS[name]
    assert run(Lag(law), solver=solver).x.iloc[-1] == pytest.approx(end, abs=2e-4)


def test_no_event_leaves_a_jump_to_the_steps():
    def law(x):
        return ca.if_else(no_event(ca.logic_and(time > 0.503, time < 0.504)), 1000, 0)

    assert run(Lag(law)).x.iloc[-1] == 0


class Oscillator(Model):
    """With dry friction, each half swing is 2 · 0.15 shorter. It sticks within ±0.15."""

    def __init__(self):
        self.x, self.v = Output(start=1.0), Output(start=0.0)
        self.experiment = Experiment(stop=2, step=2e-3, solver_step=2e-3)

    def equations(self):
        yield der(self.x) == self.v
        yield der(self.v) == -100 * self.x - 15 * ca.sign(self.v)


def test_dry_friction_reverses_and_then_sticks(solver):
    result = run(Oscillator(), solver=solver)
    assert result.x.min() == pytest.approx(-0.7, abs=1e-3)
    np.testing.assert_allclose(result.x[result.time > 1], -0.1, atol=1e-3)
    assert result.v[result.time > 1].abs().max() < 1e-7


class Clutch(Model):
    """It locks at t = 0.3, and slips again once a third of the drive exceeds its torque."""

    def __init__(self):
        self.a, self.b = Output(start=9.0), Output(start=0.0)
        self.experiment = Experiment(stop=3, step=0.01, solver_step=0.01)

    def equations(self):
        torque = 20 * ca.sign(self.a - self.b)
        yield 2 * der(self.a) == 120 * ca.fmax(time - 1, 0) - torque
        yield der(self.b) == torque


def test_a_clutch_conserves_momentum_and_breaks_away(solver):
    result = run(Clutch(), solver=solver)
    t = result.time
    np.testing.assert_allclose(2 * result.a + result.b, 18 + 60 * (t - 1).clip(0) ** 2, atol=1e-4)
    slip = (9 - 30 * t).clip(0) + 30 * (t - 1.5).clip(0) ** 2
    np.testing.assert_allclose(result.a - result.b, slip, atol=2e-3)


class Boiler(Lag):
    def equations(self):
        yield der(self.x + ca.if_else(self.x > 0.2, 0.5, 0)) == 1


def test_a_jump_under_der_is_refused(solver):
    with pytest.raises(RamairError, match="under der"):
        run(Boiler(None), solver=solver)


class Counter(Model):
    def __init__(self, speed, condition):
        self.x, self.n = Output(start=0.0), Discrete(start=0, dtype=int)
        self.speed, self.condition = speed, condition
        self.experiment = Experiment(stop=1, step=0.01, solver_step=0.01)

    def equations(self):
        yield der(self.x) == self.speed
        yield when(self.condition(self.x, self.n), {self.n: self.n + 1})


@pytest.mark.parametrize(
    ("speed", "condition", "count"),
    [
        (500.5, lambda x, n: x > n + 1, 500),
        (2 * math.pi * 130, lambda x, n: ca.sin(x) > 0.9, 130),
        (2 * math.pi * 77, lambda x, n: ca.cos(x) < -0.995, 77),
        (200, lambda x, n: ca.fmod(x, 1) > 0.7, 200),
        (1, lambda x, n: (x - 0.505) ** 2 < 1e-6, 1),
    ],
    ids=["counts", "sine", "cosine", "sawtooth", "graze"],
)
def test_no_event_is_lost(speed, condition, count, solver):
    assert run(Counter(speed, condition), solver=solver, record=["n"]).n.iloc[-1] == count


@pytest.mark.filterwarnings("default")
def test_a_counter_keeps_up_with_more_events_than_are_located():
    with pytest.warns(UserWarning, match="more events fall in one step"):
        result = run(Counter(2000.5, lambda x, n: x > n + 1), record=["n"])
    assert result.n.iloc[-1] == 2000


class Chase(Model):
    def __init__(self):
        self.hare, self.hound = Output(start=1.0), Output(start=0.0)
        self.caught = Discrete(start=0.0)
        self.experiment = Experiment(stop=1, step=0.125, solver_step=0.125)

    def equations(self):
        yield der(self.hare) == 2
        yield der(self.hound) == 6.5
        yield when(self.hound > self.hare + time, {self.caught: time})


def test_an_event_is_exact_against_a_moving_threshold(solver):
    result = run(Chase(), solver=solver, record=["caught"])
    assert result.caught.iloc[-1] == pytest.approx(1 / 3.5, abs=1e-8)
