"""Models whose states are tied by constraints, as built FMUs."""

import casadi as ca
import numpy as np
import pytest

from ramair.compiler import translate
from ramair.components.thermal import FixedTemperature, HeatCapacitor
from ramair.modelling import (
    Input,
    Model,
    ModelError,
    Output,
    RamairError,
    SimulationError,
    Variable,
    connect,
    der,
    time,
)
from ramair.validation.problems.constraints import Pendulum, TwoBodies
from ramair.workbench import run


def test_joined_heat_capacitors_share_heat_by_capacity(solver):
    r = run(TwoBodies, stop=10, step=1, record=["a.T", "b.T", "a.port.Q"], solver=solver)
    np.testing.assert_allclose(r["a.T"], 300 + 0.2 * r.time, atol=1e-8)
    np.testing.assert_allclose(r["b.T"], r["a.T"])
    np.testing.assert_allclose(r["a.port.Q"], 20)


def test_start_values_that_conflict_only_after_the_build_are_refused():
    with pytest.raises(RamairError, match=r"a\.T_start and b\.T_start"):
        run(TwoBodies, set={"b.T_start": 310})


def test_a_prescribed_temperature_gives_the_heat_flow():
    class Ramp(Model):
        def __init__(self):
            self.body, self.source = HeatCapacitor(50), FixedTemperature(300 + ca.sin(time / 1.1))

        def equations(self):
            yield connect(self.body.port, self.source.port)

    r = run(Ramp, record=["body.port.Q"])
    np.testing.assert_allclose(r["body.port.Q"], 50 / 1.1 * np.cos(r.time / 1.1), atol=1e-9)


@pytest.mark.parametrize("solver", ["realtime", "adaptive"])
def test_pendulum_keeps_its_length_and_period_for_100_s(solver):
    r = run(Pendulum, stop=100, step=0.05, record=["x", "y"], solver=solver)
    assert np.abs(np.hypot(r.x, r.y) - 1).max() < 1e-9
    exact = Pendulum.exact(r.time.to_numpy())
    angle = np.arctan2(exact["x"], -exact["y"])
    np.testing.assert_allclose(np.arctan2(r.x, -r.y), angle, atol=2e-4)


def test_pendulum_has_index_three_and_the_preferred_states():
    for prefer, states in (("x", ["x", "vx"]), ("y", ["y", "vy"]), ("", ["x", "vx"])):
        dae = translate(Pendulum(prefer=prefer))
        assert (dae.index, [state.name for state in dae.states]) == (3, states)


@pytest.mark.parametrize("arguments", [{"prefer": "y"}, {"angle": 0.0, "speed": 5.0}])
def test_states_that_become_singular_fail_the_step(solver, arguments):
    with pytest.raises(SimulationError, match=r"t = 0\.[345].*singular"):
        run(Pendulum(**arguments), solver=solver)


def test_der_of_a_product_and_a_preferred_state_outside_der():
    class Filling(Model):
        def __init__(self):
            self.m, self.U = Variable(), Variable()
            self.p, self.T = Variable(start=2.0, prefer=True), Variable(start=1.0, prefer=True)

        def equations(self):
            yield der(self.m) == 1
            yield der(self.U) == 3
            yield self.U == self.m * self.T
            yield self.p == self.m * self.T**2

    assert [state.name for state in translate(Filling()).states] == ["p", "T"]
    r = run(Filling, record=["m", "U"], solver="adaptive")
    np.testing.assert_allclose(r.m, 2 + r.time, rtol=1e-6)
    np.testing.assert_allclose(r.U, 2 + 3 * r.time, rtol=1e-6)


def test_second_derivative():
    class Spring(Model):
        def __init__(self):
            self.x = Output(start=1.0)

        def equations(self):
            yield der(der(self.x)) == -4 * self.x

    r = run(Spring)
    np.testing.assert_allclose(r.x, np.cos(2 * r.time), atol=1e-5)


def test_a_constraint_hidden_in_a_sum_of_equations():
    class Coils(Model):
        """Two inductors, joined by two resistors in parallel."""

        def __init__(self):
            self.i1, self.i2 = Variable(start=0.0), Variable()
            self.a, self.b, self.left, self.right = (Variable() for _ in range(4))

        def equations(self):
            yield der(self.i1) == 6 - self.a
            yield 2 * der(self.i2) == self.b
            yield self.i1 == self.left + self.right
            yield self.left + self.right == self.i2
            yield self.a - self.b == 3 * self.left
            yield self.a - self.b == 6 * self.right

    r = run(Coils, record=["i2"])
    np.testing.assert_allclose(r.i2, 3 * (1 - np.exp(-2 * r.time / 3)), atol=1e-6)


def test_the_derivative_of_an_input_is_refused():
    class Forced(Model):
        def __init__(self):
            self.T = Input(unit="K", start=300)
            self.body, self.source = HeatCapacitor(50), FixedTemperature(self.T)

        def equations(self):
            yield connect(self.body.port, self.source.port)

    with pytest.raises(ModelError, match=r"derivative of the input T.*lag"):
        translate(Forced())
