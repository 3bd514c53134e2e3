import casadi as ca
import numpy as np
import pytest

from ramair.modelling import (
    Discrete,
    Experiment,
    Input,
    Model,
    Output,
    Parameter,
    SimulationError,
    Variable,
    delay,
    der,
    pre,
    require,
    sample,
    stop,
    time,
    when,
)
from ramair.validation.problems.events import Ball, SampledLoop, Slider, Thermostat
from ramair.workbench import run


def test_bouncing_ball_comes_to_rest(solver):
    r = run(Ball, solver=solver)
    exact = Ball.exact(r.time.to_numpy())
    np.testing.assert_allclose(r.h, exact["h"], atol=1e-6)
    assert r.bounces.iloc[-1] == exact["bounces"][-1]


def test_thermostat_switches_at_the_exact_instants(solver):
    r = run(Thermostat, record=["switched"], solver=solver)
    spans = [np.log(40 / 36), *[np.log(14 / 12), np.log(38 / 36)] * 2]
    np.testing.assert_allclose(r.switched.unique(), 100 * np.cumsum([0, *spans]), atol=1e-5)
    assert r.on[0]


def test_mass_rests_at_a_stop_until_pulled_away(solver):
    r = run(Slider, solver=solver)
    np.testing.assert_allclose(r.s, Slider.exact(r.time.to_numpy())["s"], atol=1e-7)
    assert (r[(r.time > 1.1) & (r.time < 3.1)][["v", "a"]] == 0).all(axis=None)


def test_limited_integrator_does_not_wind_up(solver):
    class Limited(Model):
        def __init__(self):
            self.x = Output(start=0.0)

        def equations(self):
            yield der(self.x) == ca.cos(time)
            yield stop(self.x, upper=0.5)

    r = run(Limited, stop=4, step=0.2, solver=solver)
    exact = np.where(r.time < np.pi / 2, np.minimum(np.sin(r.time), 0.5), np.sin(r.time) - 0.5)
    np.testing.assert_allclose(r.x, exact, atol=1e-5)


def test_sampled_controller_matches_its_recurrence(solver):
    r = run(SampledLoop, solver=solver)
    np.testing.assert_allclose(r.x, SampledLoop.exact(r.time.to_numpy())["x"], atol=1e-6)


def test_pre_reads_the_old_value_and_elsewhen_yields(solver):
    class Shift(Model):
        def __init__(self):
            self.a, self.b, self.c = (Output(start=n, dtype=int) for n in (1, 2, 0))

        def equations(self):
            yield when(sample(1, 1), {self.a: pre(self.b), self.b: pre(self.a)})
            yield when(sample(2, 1), {self.c: 10}).elsewhen(sample(1, 1), {self.c: 20})

    r = run(Shift, stop=3, step=1, solver=solver)
    assert r[["a", "b", "c"]].to_numpy().tolist() == [[1, 2, 0], [2, 1, 10], [1, 2, 20], [2, 1, 10]]


def test_an_input_triggers_an_event_and_samples_follow_absolute_time(solver):
    class Latch(Model):
        def __init__(self):
            self.button = Input(start=False)
            self.pressed, self.sampled = Discrete(start=-1.0), Discrete(start=-1.0)

        def equations(self):
            yield when(self.button, {self.pressed: time})
            yield when(sample(0.3), {self.sampled: time})

    times = {"start": 50, "stop": 51, "step": 0.25}
    button = {"button": [(0, 0), (50.5, 1)]}
    r = run(Latch, input=button, record=["pressed", "sampled"], solver=solver, **times)
    np.testing.assert_allclose(r.pressed, [-1, -1, -1, 50.5, 50.5])
    np.testing.assert_allclose(r.sampled, [-1, 50.1, 50.4, 50.7, 51.0])


def test_delay_equation_by_the_method_of_steps(solver):
    class Delayed(Model):
        def __init__(self):
            self.x = Output(start=1.0)
            self.experiment = Experiment(stop=3, step=0.5, solver_step=0.005)

        def equations(self):
            yield der(self.x) == -delay(self.x, 1.0)

    r = run(Delayed, solver=solver)
    late = [np.maximum(r.time - k, 0) for k in range(3)]
    np.testing.assert_allclose(r.x, 1 - late[0] + late[1] ** 2 / 2 - late[2] ** 3 / 6, atol=1e-5)


@pytest.mark.parametrize("duration", [0.0, 0.0004, 0.8123])
def test_a_delayed_switch_keeps_its_instant(solver, duration):
    class Late(Model):
        def __init__(self):
            self.on, self.x, self.duration = Input(start=False), Output(start=0.0), Parameter(0.5)

        def equations(self):
            yield der(self.x) == delay(self.on, self.duration)

    pulse = {"on": [(0, 0), (0.5, 1), (1, 0)]}
    r = run(Late, input=pulse, set={"duration": duration}, stop=2, step=0.25, solver=solver)
    np.testing.assert_allclose(r.x, np.clip(r.time - 0.5 - duration, 0, 0.5), atol=1e-8)


class Faulty(Model):
    def __init__(self, statements):
        self.statements = statements
        self.x, self.d = Variable(start=0.0, max=7), Discrete(start=0.0)

    def equations(self):
        yield der(self.x) == 1
        yield from self.statements(self)


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        (lambda m: [require(m.x < 1.0005, "100% too #far")], r"t = 1\.0\d+ s.*100% too #far"),
        (lambda m: [], r"t = 7\.0\d+ s.*x is above its maximum, 7"),
        (lambda m: [when(m.x > 1, {m.d: 1}), when(m.x > 1, {m.d: 2})], "different values"),
        (lambda m: [when(m.d == 0, {m.d: 1}), when(m.d == 1, {m.d: 0})], "causing each other"),
    ],
)
def test_failures_name_their_cause(solver, statements, message):
    with pytest.raises(SimulationError, match=message):
        run(Faulty(statements), solver=solver)


def test_an_instant_on_the_grid_is_not_missed_by_rounding(solver):
    class Timer(Model):
        def __init__(self):
            self.count, self.due = Output(start=0, dtype=int), Discrete(start=0.3)

        def equations(self):
            yield when(time >= self.due, {self.count: self.count + 1, self.due: self.due + 0.3})

    r = run(Timer, stop=9, step=0.1, solver=solver)
    assert r["count"].tolist() == [k // 3 for k in range(91)]
