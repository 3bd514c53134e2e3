import casadi as ca
import numpy as np
import pytest
from scipy.optimize import brentq

from ramair.components.thermal import HeatCapacitor, ThermalConductor
from ramair.modelling import (
    Discrete,
    Experiment,
    Input,
    Model,
    Output,
    Parameter,
    SimulationError,
    Variable,
    connect,
    delay,
    der,
    initial,
    sample,
    stop,
    when,
)
from ramair.workbench import run


def first(model, solver, *names, **settings):
    return run(model, set=settings, record=names, stop=1e-3, step=1e-3, solver=solver).iloc[0]


def test_start_values_follow_a_chain_of_parameters_set_after_the_build(solver):
    class Chain(Model):
        def __init__(self):
            a = Parameter(1.0)
            b = Parameter(2 * a)
            self.c, self.b, self.a = Parameter(b + 1), b, a
            self.x, self.y = Output(start=self.c), Variable(start=4.0)

        def equations(self):
            yield der(self.x) == 0 * self.x + self.y
            yield der(self.y) == -self.y

    row = first(Chain, solver, "y", a=10, y=5)
    assert (row.x, row.y) == (21, 5)


def test_a_fixed_variable_displaces_a_start_value(solver):
    class Cube(Model):
        def __init__(self):
            self.target = Parameter(10.0)
            self.x, self.y = Output(start=1.0), Variable(start=self.target, fixed=True)

        def equations(self):
            yield der(self.x) == -self.x
            yield self.y == self.x**3 + self.x

    assert first(Cube, solver, target=30).x == pytest.approx(3)


def test_the_start_value_that_was_given_wins_over_none(solver):
    class Geared(Model):
        def __init__(self):
            self.a, self.b, self.torque = Output(), Output(start=6.0), Variable()

        def equations(self):
            yield der(self.a) == -3 * self.torque
            yield der(self.b) == self.torque
            yield self.b == 3 * self.a

    assert first(Geared, solver).a == pytest.approx(2)


def test_initial_equations_trim_a_discrete_variable(solver):
    class Trim(Model):
        def __init__(self):
            self.x, self.u = Output(), Discrete()

        def equations(self):
            yield der(self.x) == self.u - self.x**2

        def initial_equations(self):
            yield der(self.x) == 0
            yield self.x == 3

    assert first(Trim, solver, "u").u == pytest.approx(9)


class Radiator(Model):
    """Stiff, nonlinear, and far from its start values."""

    def __init__(self, steady=True):
        self.Q = Input(start=1e3)
        self.a, self.b = Output(start=3.0), Output(start=3.0)
        self.energy = Variable(start=0.0, fixed=True)
        self.experiment = Experiment(steady=steady)

    def equations(self):
        through = 50 * ca.sinh((self.a - self.b) / 20)
        yield 1e-3 * der(self.a) == self.Q - through
        yield 1e6 * der(self.b) == through - 5.67e-8 * self.b**4
        yield der(self.energy) == self.Q


@pytest.mark.parametrize("Q", [1.0, 1e6])
def test_steady_state_follows_the_inputs(solver, Q):
    row = first(Radiator, solver, "energy", Q=Q)
    b = (Q / 5.67e-8) ** 0.25
    np.testing.assert_allclose(
        [row.a, row.b, row.energy], [b + 20 * np.arcsinh(Q / 50), b, 0], 1e-5
    )


def test_der_equal_to_zero_for_one_state(solver):
    class Partly(Radiator):
        def initial_equations(self):
            yield der(self.a) == 0

    row = first(Partly(steady=False), solver)
    np.testing.assert_allclose([row.a, row.b], [3 + 20 * np.arcsinh(20), 3], 1e-7)


def test_steady_state_of_a_closed_system_keeps_its_energy(solver):
    class Closed(Model):
        def __init__(self):
            self.a, self.b, self.link = (
                HeatCapacitor(1, 400),
                HeatCapacitor(3, 300),
                ThermalConductor(2),
            )
            self.experiment = Experiment(steady=True)

        def equations(self):
            yield connect(self.a.port, self.link.a)
            yield connect(self.link.b, self.b.port)

    assert first(Closed, solver, "a.T")["a.T"] == pytest.approx(325, rel=1e-7)


@pytest.mark.parametrize("load", [0.5, 3.0])
def test_steady_state_with_a_stop_a_delay_and_a_sampled_controller(solver, load):
    class Regulated(Model):
        def __init__(self):
            self.load = Parameter(1.0)
            self.y, self.valve, self.command = Output(start=0.0), Output(start=0.0), Discrete()
            self.experiment = Experiment(steady=True, step=1e-3)

        def equations(self):
            yield der(self.y) == delay(self.valve, 0.1) - self.load * (self.y + self.y**3)
            yield der(self.valve) == ca.if_else(
                initial(), 0.1 * (0.8 - self.y), self.command - self.valve
            )
            yield stop(self.valve, 0, 1)
            yield when(sample(0.1, 0.1), {self.command: self.command + 0.01 * (0.8 - self.y)})

        def initial_equations(self):
            yield self.command == self.valve

    row = first(Regulated, solver, "command", load=load)
    y = min(0.8, brentq(lambda y: load * (y + y**3) - 1, 0, 2))
    np.testing.assert_allclose([row.y, row.command], [y, load * (y + y**3)], 1e-6)


def test_a_state_that_never_rests_is_named(solver):
    class Spinning(Model):
        def __init__(self):
            self.angle, self.speed = Variable(), Variable()
            self.experiment = Experiment(steady=True)

        def equations(self):
            yield der(self.angle) == self.speed
            yield der(self.speed) == 1 - self.speed

    with pytest.raises(SimulationError, match="angle does not settle"):
        first(Spinning, solver)


@pytest.mark.parametrize(
    ("tied", "steady", "expected"),
    [(False, False, [6, 3]), (True, False, [10, 3]), (False, True, [16, 4])],
)
def test_initial_values_of_variables_behind_the_states(solver, tied, steady, expected):
    class Vessel(Model):
        def __init__(self):
            self.m, self.U, self.inflow = Variable(), Variable(), Variable()
            self.p, self.T = Output(start=6.0, initial=True), Output(start=3.0, initial=True)
            self.experiment = Experiment(steady=steady)

        def equations(self):
            yield der(self.m) == self.inflow
            yield der(self.U) == self.inflow * self.T + 4 - self.T
            yield self.U == self.m * self.T
            yield self.p == self.m * self.T
            yield self.p == 10 if tied else self.inflow == 16 - self.p

    np.testing.assert_allclose(first(Vessel, solver)[["p", "T"]], expected, rtol=1e-7)


@pytest.mark.parametrize("name", ["a_sensor", "z_sensor"])
def test_an_initial_equation_displaces_its_own_model_s_state(solver, name):
    class Sensor(Model):
        def __init__(self, u):
            self.u, self.y = u, Variable(start=1.0)

        def equations(self):
            yield der(self.y) == self.u - self.y

        def initial_equations(self):
            yield self.y == self.u

    class Watched(Model):
        def __init__(self):
            self.x = Output(start=5.0)
            setattr(self, name, Sensor(2 * self.x))

        def equations(self):
            yield der(self.x) == -self.x

    assert first(Watched, solver, f"{name}.y").tolist() == [0, 5, 10]
