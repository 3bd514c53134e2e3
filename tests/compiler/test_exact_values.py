"""Terms that cancel, tables, whole numbers and clocks."""

import casadi as ca
import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from ramair.compiler import translate
from ramair.compiler.self_check import InternalError, check_order
from ramair.components.blocks import PulseWidthModulator
from ramair.modelling import (
    Experiment,
    Model,
    ModelError,
    Output,
    Table,
    Variable,
    der,
    time,
)
from ramair.workbench import run


class Balance(Model):
    """The first equation says only that `leak` is zero."""

    def __init__(self, order=range(5)):
        self.leak, self.a, self.b, self.rate = (Variable() for _ in range(4))
        self.x, self.order = Output(start=0.0), order
        self.experiment = Experiment(stop=1, step=0.01)

    def equations(self):
        written = [
            self.a + self.leak + self.b - self.a - self.b == 0,
            self.a == ca.cos(time),
            self.b == 3 * self.a + 2,
            self.rate == 2 * self.b + 7 * self.leak,
            der(self.x) == self.rate,
        ]
        yield from (written[i] for i in self.order)


@pytest.mark.parametrize("seed", range(4))
def test_terms_that_cancel_change_nothing_in_any_order(seed, solver):
    order = np.random.default_rng(seed).permutation(5).tolist()
    assert run(Balance(order), solver=solver).x.iloc[-1] == pytest.approx(6 * np.sin(1) + 4, 1e-5)


def test_the_compiler_notices_a_wrong_order():
    dae = translate(Balance())
    check_order(dae.blocks, dae.flat.variables, dae.states)
    with pytest.raises(InternalError, match="not yet known"):
        check_order(dae.blocks[::-1], dae.flat.variables, dae.states)


class Formula(Model):
    def __init__(self, formula, stop=1.0, step=1 / 64):
        self.y, self.formula = Output(), formula
        self.experiment = Experiment(stop=stop, step=step, solver_step=step)

    def equations(self):
        yield self.y == self.formula()


def test_a_table_returns_its_entries_exactly(solver):
    values = np.random.default_rng(0).normal(size=65) * 10.0 ** np.tile([-9, 0, 9, 3, -3], 13)
    table = Table(np.arange(65) / 64, values)
    np.testing.assert_array_equal(run(Formula(lambda: table(time)), solver=solver).y, values)


def test_a_large_table_agrees_with_scipy(solver):
    random = np.random.default_rng(1)
    axes = [np.sort(random.uniform(-1, 1, n)) for n in (120, 90)]
    values = random.normal(size=(120, 90))
    table = Table(axes, values)
    result = run(Formula(lambda: table(2.2 * time - 1.1, ca.sin(9 * time))), solver=solver)
    exact = RegularGridInterpolator(axes, values, bounds_error=False, fill_value=None)
    points = np.column_stack([2.2 * result.time - 1.1, np.sin(9 * result.time)])
    np.testing.assert_allclose(result.y, exact(points), rtol=1e-8, atol=1e-8)


def test_too_large_a_table_is_refused():
    with pytest.raises(ModelError, match="1,002,001 entries, and the limit is 1,000,000"):
        Table([range(1001)] * 2, np.zeros((1001, 1001)))


class Whole(Model):
    def __init__(self):
        self.n, self.on = Variable(dtype=int), Variable(dtype=bool)
        self.y = Output()
        self.experiment = Experiment(stop=1, step=0.125)

    def equations(self):
        yield self.n == 4.4 * time
        yield self.on == 0.25
        yield self.y == 10 * self.n + self.on


def test_equations_read_the_whole_number_that_is_shown(solver):
    result = run(Whole(), solver=solver, record=["n", "on"])
    np.testing.assert_array_equal(result.n, np.round(4.4 * result.time))
    np.testing.assert_array_equal(result.y, 10 * result.n + 1)


class OnTime(Model):
    def __init__(self):
        self.pwm, self.x = PulseWidthModulator(0.25, 2.0), Output(start=0.0)

    def equations(self):
        yield der(self.x) == self.pwm.y


@pytest.mark.parametrize("start", [-8.0, -3.75, 1.6e9])
def test_pulses_come_whatever_the_clock_reads(start, solver):
    result = run(OnTime(), solver=solver, start=start, stop=start + 4, step=0.125)
    assert result.x.iloc[-1] == pytest.approx(1, abs=1e-4)
