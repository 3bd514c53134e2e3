import numpy as np
import pytest

from ramair.components import translational as tr
from ramair.modelling import Model, connect
from ramair.workbench import run

from .wiring import SOLVERS, Net, simulate


class Oscillator(Model):
    def __init__(self):
        self.wall, self.spring, self.damper = tr.Fixed(), tr.Spring(10, preload=5), tr.Damper(2)
        self.mass, self.sensor = tr.Mass(1, s_start=0.5, v_start=-1), tr.MotionSensor()

    def equations(self):
        yield connect(self.wall.flange, self.spring.a, self.damper.a)
        yield connect(self.mass.flange, self.spring.b, self.damper.b, self.sensor.flange)


class Train(Model):
    def __init__(self, **first):
        self.first, self.second = tr.Mass(1, **first), tr.Mass(3)
        self.link, self.push = tr.ForceSensor(), tr.Force(8)

    def equations(self):
        yield connect(self.first.flange, self.link.a)
        yield connect(self.link.b, self.second.flange, self.push.flange)


def test_a_preloaded_oscillator_rings_down():
    result = run(Oscillator(), stop=3, step=0.01, solver_step=1e-3, record=["sensor.s"])
    t = result["time"]
    assert np.allclose(result["sensor.s"], np.exp(-t) * np.cos(3 * t) - 0.5, atol=1e-4)


def test_joined_masses_take_the_start_that_is_given():
    result = run(Train(s_start=2, v_start=1), stop=1, record=["second.s", "link.f"])
    t = result["time"]
    assert np.allclose(result["second.s"], 2 + t + t**2)
    assert np.allclose(result["link.f"], 2)


def test_joined_masses_rest_at_the_stop_of_one():
    result = run(Train(s_max=0.3), stop=1, record=["second.s"])
    assert np.allclose(result["second.s"], np.minimum(result["time"] ** 2, 0.3))


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_contact_starts_from_no_force_and_never_pulls(solver):
    """The damper is so strong that it doubles the spring on the way in, and cancels it after."""

    def impact(d):
        parts = {"mass": tr.Mass(1, v_start=1), "contact": tr.Contact(50, d, gap=0.2)}
        return Net("mass.flange contact.a; contact.b wall.flange", wall=tr.Fixed(), **parts)

    result = simulate(Net(elastic=impact(0), plastic=impact(1e4)), 1, solver=solver)
    t = np.maximum(result.time - 0.2, 0)
    assert np.allclose(result["elastic.mass.v"], np.cos(np.minimum(50**0.5 * t, np.pi)), atol=1e-4)
    assert np.allclose(result["plastic.mass.v"], np.cos(np.minimum(10 * t, np.pi / 2)), atol=2e-3)
    assert result["plastic.contact.f"].max() <= 0


def test_of_two_masses_on_one_flange_either_may_have_the_stop():
    for stopped, free in ("ab", "ba"):
        parts = {stopped: tr.Mass(1, s_max=0.3), free: tr.Mass(3), "push": tr.Force(8)}
        result = simulate(Net("a.flange b.flange push.flange", **parts), 1)
        assert np.allclose(result["a.s"], np.minimum(result.time**2, 0.3))
