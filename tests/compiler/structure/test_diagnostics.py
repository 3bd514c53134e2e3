"""Typical mistakes, and what a newcomer must find in the message to fix each."""

import math
import re
import warnings

import casadi as ca
import pytest

from ramair.compiler import translate
from ramair.components.electrical import Ground, Resistor, VoltageSource
from ramair.components.thermal import FixedTemperature, HeatCapacitor, HeatPort, ThermalConductor
from ramair.modelling import (
    Discrete,
    Experiment,
    Input,
    Model,
    ModelError,
    ModelWarning,
    Output,
    Parameter,
    Table,
    Variable,
    connect,
    der,
    pre,
    sample,
    time,
    when,
)

HERE = r"test_diagnostics\.py:\d+"


class Sketch(Model):
    """A model from members and a function that gives its equations."""

    def __init__(self, body, initial=lambda m: [], **members):
        self.body, self.initial = body, initial
        for name, member in (members or {"x": Variable(start=1.0), "y": Variable()}).items():
            setattr(self, name, member)

    def equations(self):
        yield from self.body(self)

    def initial_equations(self):
        yield from self.initial(self)


def message(model):
    with pytest.raises(ModelError) as caught:
        translate(model if isinstance(model, Model) else model())
    print(caught.value)
    return str(caught.value)


def mentions(text, *patterns):
    return [pattern for pattern in patterns if not re.search(pattern, text, re.DOTALL)] == []


@pytest.mark.parametrize("resistors", [1, 3])
def test_circuit_without_ground(resistors):
    def wiring(m):
        yield connect(m.source.p, *(r.p for r in m.r))
        yield connect(m.source.n, *(r.n for r in m.r))

    text = message(
        Sketch(wiring, source=VoltageSource(5), r=[Resistor(1) for _ in range(resistors)])
    )
    assert mentions(
        text, r"Under-determined: 1 .*r\[0\]\.p\.v", "Over-determined: 1 ", "ground", HERE
    )


def test_two_sources_in_parallel():
    def wiring(m):
        yield connect(m.a.p, m.b.p)
        yield connect(m.a.n, m.b.n, m.ground.p)

    text = message(Sketch(wiring, a=VoltageSource(5), b=VoltageSource(6), ground=Ground()))
    assert mentions(text, r"Under-determined.*a\.i", r"Over-determined.*b\.V", "resistance")


def test_forgotten_connection():
    text = message(Sketch(lambda m: [], wall=ThermalConductor(1), outside=FixedTemperature(280)))
    assert mentions(text, r"Connected to nothing.*wall\.a, wall\.b, outside\.port")


def test_component_that_lacks_an_equation():
    class Wall(Model):
        def __init__(self):
            self.a, self.b = HeatPort(), HeatPort()

        def equations(self):
            yield self.a.Q + self.b.Q == 0

    def wiring(m):
        yield connect(m.wall.a, m.hot.port)
        yield connect(m.wall.b, m.cold.port)

    text = message(Sketch(wiring, wall=Wall(), hot=HeatCapacitor(1), cold=HeatCapacitor(1)))
    assert mentions(text, "Under-determined", r"wall \(Wall\) yields 1 equation\(s\) but needs 2")


def test_forgotten_yield():
    class Dropped(Model):
        def __init__(self):
            self.x, self.y = Variable(), Variable()

        def equations(self):
            yield der(self.x) == self.y
            self.y == 2  # noqa: B015

    class NoneAtAll(Dropped):
        def equations(self):
            connect(self.x, self.y)

    line = Dropped.equations.__code__.co_firstlineno + 2
    assert mentions(message(Dropped), f"test_diagnostics.py:{line}: `self.y == 2`", "yield")
    assert mentions(message(NoneAtAll), HERE, "connect", "yield")


def assigns(m):
    m.y = 2 * m.x
    yield der(m.x) == 1


def branches(m):
    yield der(m.x) == (1 if m.x > 0 else -1)


@pytest.mark.parametrize(
    ("body", "patterns"),
    [
        (lambda m: [der(m.x) == 1], ["Under-determined: 1 ", r"\n  y "]),
        (lambda m: [der(m.x) == 1, m.y == 1, m.y == time], ["Over-determined: 1 ", "y = time"]),
        (
            lambda m: [m.x + m.y == 1, 2 * m.x + 2 * m.y == 2],
            ["Under-determined", "Over-determined"],
        ),
        (lambda m: [m.y == ca.fmax(math.sqrt(m.x), 0)], ["casadi.sqrt"]),
        (lambda m: [m.y == max(m.x, 0)], ["fmax"]),
        (lambda m: [m.y == (m.x > 0) & (m.x < 1)], ["logic_and"]),
        (branches, ["`if`", "if_else"]),
        (assigns, ["replaces the variable 'y'"]),
        (lambda m: [m.x == m.x], ["folds to a constant"]),
        (lambda m: [0 * m.x == 1], ["folds to a constant"]),
        (lambda m: [m.x - m.y], ["not an equation"]),
        (lambda m: [m.xx == 1], ["Did you mean 'x'"]),
        (lambda m: [m.y == Variable(), m.x == 1], ["belongs to no part of the model"]),
        (lambda m: [der(m.x) == 1, when(m.x > 2, {m.y: 1})], ["Discrete"]),
        (lambda m: [der(m.x) == pre(m.y), m.y == 1], ["inside a when"]),
        (lambda m: [der(m.x) == sample(1), m.y == 1], ["condition of a when"]),
        (lambda m: [der(m.x) == 1, m.y == Table([0, 0], [1, 2])(m.x)], ["rising"]),
    ],
)
def test_mistakes_in_equations(body, patterns):
    assert mentions(message(Sketch(body)), HERE, *patterns)


def test_equations_that_are_singular_only_by_their_coefficients():
    def body(m):
        return [m.k * m.x + m.y == 1, m.k * m.k * m.x + m.k * m.y == time]

    text = message(Sketch(body, x=Variable(), y=Variable(), k=Parameter(3.0)))
    assert mentions(text, r"Under-determined.*x .*y ", r"Over-determined.*k\*x \+ y = 1")


def test_mismatched_ports():
    model = Sketch(lambda m: [connect(m.hot.port, m.r.p)], hot=HeatCapacitor(1), r=Resistor(1))
    assert mentions(message(model), HERE, r"hot\.port \(HeatPort\) to r\.p \(Pin\)")
    model.body = lambda m: [connect(m.hot, m.r.p)]
    assert mentions(message(model), HERE, r"whole HeatCapacitor.*\.port")


def test_conflicting_start_values():
    parts = {"a": HeatCapacitor(1, 300), "b": HeatCapacitor(1, 350)}
    text = message(Sketch(lambda m: [connect(m.a.port, m.b.port)], **parts))
    assert mentions(text, r"Initialisation: a\.T and b\.T", "300", "350")


def test_an_initialisation_fault_is_told_from_a_model_fault():
    model = Sketch(lambda m: [der(m.x) == m.y, m.y == 2 * m.x], lambda m: [m.x == 1, m.y == 5])
    assert mentions(message(model), "though the model itself is", "y = 5", r"y = 2\*x", HERE)


def test_discrete_variables_that_read_each_other():
    def body(m):
        yield when(sample(1), {m.a: m.b, m.b: m.a})

    assert mentions(message(Sketch(body, a=Discrete(), b=Discrete())), HERE, "a, b", "pre")


def test_an_unset_input_of_a_sub_model():
    inner = Sketch(lambda m: [m.y == 2 * m.u], u=Input(), y=Output())
    assert mentions(message(Sketch(lambda m: [], gain=inner)), "gain.u is an input of a sub-model")


@pytest.mark.parametrize(
    ("members", "patterns"),
    [
        (lambda: {"c": HeatCapacitor(-1)}, [r"c\.C = -1 J/K is below its minimum"]),
        (lambda: {"c": HeatCapacitor("big")}, [HERE, "must be a number", "'big'"]),
        (lambda: {"c": HeatCapacitor(1, T0=3)}, [HERE, "T0"]),
        (lambda: {"p": Parameter(1, unit="bar")}, [HERE, "not an SI unit", "display_unit"]),
        (lambda: {"p": Parameter(1, unit="furlongz")}, [HERE, "not a known unit"]),
        (lambda: {"p": Parameter(2 * time)}, [HERE, "Signal"]),
        (lambda: {"x": Variable(start=time)}, [HERE, "parameters only"]),
        (lambda: {"cells": [HeatCapacitor(1)] * 3}, [HERE, "one object 3 times"]),
        (lambda: {"x": Variable}, ["brackets"]),
        (lambda: {"time": Variable()}, ["reserved"]),
        (lambda: {"heat": Input(), "experiment": Experiment(inputs={"haet": 1})}, ["mean 'heat'"]),
    ],
)
def test_mistakes_in_declarations(members, patterns):
    assert mentions(message(lambda: Sketch(lambda m: [], **members())), *patterns)


def test_mismatched_dimensions_warn():
    def model(body):
        return Sketch(body, T=Variable(unit="K"), C=Parameter(2, unit="J/K"), Q=Input(unit="W"))

    with pytest.warns(ModelWarning, match=rf"{HERE}(?=.*der\(T\) is in s-1.K)(?=.*Q is in W)"):
        translate(model(lambda m: [der(m.T) == m.Q]))
    with pytest.warns(ModelWarning, match="needs a pure number, but T is in K"):
        translate(model(lambda m: [m.C * der(m.T) == m.Q * ca.exp(m.T)]))
    with warnings.catch_warnings(record=True) as found:
        translate(model(lambda m: [m.C * der(m.T) == m.Q * ca.sin(time) - 5.7e-8 * m.T**4]))
    assert found == []


@pytest.mark.parametrize(
    "voltage",
    [
        lambda m: 1 * ca.sin(100 * time),
        lambda m: 2 * ca.sin(2 * math.pi * m.f * time),
        lambda m: 0.5 + 0.5 * ca.cos(m.f * time),
        lambda m: m.bias + 1 * ca.exp(-m.f * time),
        lambda m: 4 * (m.bias > 0),
        lambda m: ca.fmin(1 * time, m.bias),
    ],
)
def test_an_amplitude_that_casadi_drops_or_that_looks_pure_may_have_a_unit(voltage):
    def model(body):
        members = {"f": Parameter(50, unit="Hz"), "bias": Parameter(1, unit="V")}
        return Sketch(body, v=Variable(unit="V"), **members)

    with warnings.catch_warnings(record=True) as found:
        translate(model(lambda m: [m.v == voltage(m)]))
    assert found == []
    with pytest.warns(ModelWarning, match="do not match"):
        translate(model(lambda m: [m.v == m.f * ca.sin(m.f * time) + voltage(m)]))


def test_casadi_is_unchanged_outside_a_model():
    message(Sketch(lambda m: [m.y == math.sqrt(m.x)]))
    assert math.isnan(float(ca.SX.sym("x")))
