"""Networks of library components: fixed ones against exact solutions, and random ones."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ramair.components.electrical import Capacitor, Diode, Ground, Inductor, Resistor, VoltageSource
from ramair.modelling import Experiment, Model, connect, time
from ramair.validation.problems.constraints import Geared
from ramair.validation.problems.loops import Bridge
from ramair.workbench import run


class Circuit(Model):
    """Branches `(name, class, arguments, from node, to node)`; node 0 is the ground."""

    def __init__(self, branches, seed=None):
        self.branches, self.random = list(branches), random.Random(seed)
        self.shuffle = (lambda _: None) if seed is None else self.random.shuffle
        self.shuffle(self.branches)
        self.ground = Ground()
        for name, kind, arguments, *_ in self.branches:
            setattr(self, name, self.shuffled(kind)(*arguments))
        self.experiment = Experiment(stop=1, step=0.25, solver_step=2.5e-4, tolerance=1e-9)

    def shuffled(self, kind):
        def equations(part):
            found = list(kind.equations(part))
            self.shuffle(found)
            return found

        return type(kind.__name__, (kind,), {"equations": equations})

    def equations(self):
        nodes = {0: [self.ground.p]}
        for name, _, _, a, b in self.branches:
            nodes.setdefault(a, []).append(getattr(self, name).p)
            nodes.setdefault(b, []).append(getattr(self, name).n)
        pairs = []
        for pins in nodes.values():
            self.shuffle(pins)
            pairs += [(pins[i], pins[self.random.randrange(i)]) for i in range(1, len(pins))]
        self.shuffle(pairs)
        yield from (connect(*pair) for pair in pairs)


def test_resistor_bridge(solver):
    r = run(Bridge, record=["meter.i"], step=1, solver=solver)
    exact = Bridge.exact(r.time.to_numpy())
    np.testing.assert_allclose(r["meter.i"], exact["meter.i"], rtol=1e-12)


def test_two_inertias_on_a_rigid_gear(solver):
    r = run(Geared, record=["motor.w", "load.phi"], stop=2, step=0.5, solver=solver)
    exact = Geared.exact(r.time.to_numpy())
    np.testing.assert_allclose(r["motor.w"], exact["motor.w"], rtol=1e-9)
    np.testing.assert_allclose(r["load.phi"], exact["load.phi"], rtol=1e-7)


@st.composite
def networks(draw, kinds):
    """A tree that keeps the network in one piece, and a few more branches that close meshes."""
    count, size = draw(st.integers(3, 6)), st.floats(0.5, 2)
    ends = [(n, draw(st.integers(0, n - 1))) for n in range(1, count)]
    node = st.integers(0, count - 1)
    ends += draw(
        st.lists(st.tuples(node, node).filter(lambda e: e[0] != e[1]), min_size=2, max_size=5)
    )
    branches = [
        ("u", VoltageSource, [time**2 * 3.0], count, 0),
        ("feed", Resistor, [1.0], count, 1),
    ]
    for i, (a, b) in enumerate(ends):
        kind = draw(st.sampled_from(kinds))
        if kind is Diode:  # behind a resistor, or it would short a capacitor
            branches += [
                (f"b{i}", Resistor, [draw(size)], a, 100 + i),
                (f"d{i}", Diode, [], 100 + i, b),
            ]
        else:
            branches.append((f"b{i}", kind, [draw(size)], a, b))
    return branches


@pytest.mark.slow
@settings(max_examples=20)
@given(networks([Resistor, Resistor, Capacitor, Inductor, Diode]), st.integers(0, 1000))
def test_order_does_not_matter_and_the_solvers_agree(branches, seed):
    names = [f"{name}.{quantity}" for name, *_ in branches if name[0] != "d" for quantity in "vi"]
    plain = run(Circuit(branches), record=names)[names]
    np.testing.assert_allclose(run(Circuit(branches, seed), record=names)[names], plain, atol=1e-8)
    for solver in ("adaptive", "reference"):
        other = run(Circuit(branches, seed + 1), record=names, solver=solver)[names]
        np.testing.assert_allclose(other, plain, atol=1e-5)


@pytest.mark.slow
@settings(max_examples=15)
@given(networks([Resistor, Capacitor, Inductor]))
def test_linear_networks_follow_nodal_analysis_by_laplace_transform(branches):
    import mpmath

    count = branches[0][3]

    def transform(s):
        admittance = mpmath.zeros(count + 1)
        for _, kind, (value,), a, b in branches[1:]:
            y = {Resistor: 1 / value, Capacitor: s * value, Inductor: 1 / (s * value)}[kind]
            for i, j in ((a, b), (b, a)):
                admittance[i, i] += y
                admittance[i, j] -= y
        inner, driven = admittance[1:count, 1:count], -admittance[1:count, count] * 6 / s**3
        return mpmath.lu_solve(inner, driven)[0]

    r = run(Circuit(branches), record=["feed.n.v"])
    exact = float(mpmath.invertlaplace(transform, 1.0, method="talbot"))
    assert r["feed.n.v"].iloc[-1] == pytest.approx(exact, abs=1e-6)
