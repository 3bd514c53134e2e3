"""Each variant is set beside the exact solution of the circuit that it should be."""

import math

import pytest

from ramair.compiler import Tree
from ramair.components.blocks import Lag
from ramair.components.electrical import Capacitor, Ground, Pin, Resistor, VoltageSource
from ramair.components.gas import Orifice, PressureSensor, Reservoir, Volume
from ramair.components.plate_exchanger import PlateExchanger
from ramair.components.thermal import HeatCapacitor
from ramair.modelling import (
    Discrete,
    Input,
    Model,
    ModelError,
    Output,
    Parameter,
    Signal,
    Table,
    Variable,
    connect,
    der,
    disconnect,
    insert,
    when,
)
from ramair.modelling.loading import catalogue, load
from ramair.workbench import check, run
from ramair.workbench.checking.shorts import shorted_parts


class Gauge(Model):
    def __init__(self, gain=1.0):
        self.pin = Pin()
        self.gain = Parameter(gain)
        self.v = Variable(unit="V")

    def equations(self):
        yield self.pin.i == 0
        yield self.v == self.gain * self.pin.v


class Leg(Model):
    """1 Ω and 2 Ω in series, with a gauge between them."""

    def __init__(self):
        self.p, self.n = Pin(), Pin()
        self.r = [Resistor(1.0), Resistor(2.0)]
        self.gauge = Gauge()
        self.reading = Signal(self.gauge.v)

    def equations(self):
        yield connect(self.p, self.r[0].p)
        yield connect(self.r[0].n, self.r[1].p, self.gauge.pin)
        yield connect(self.r[1].n, self.n)


class Bench(Model):
    """6 V across a leg and, in parallel, across 6 Ω."""

    def __init__(self):
        self.v = Input(start=6.0)
        self.source, self.ground = VoltageSource(self.v), Ground()
        self.leg, self.load = Leg(), Resistor(6.0)
        self.doubled = Signal(Table([0, 100], [0, 200])(self.leg.gauge.v))
        self.ohms = Parameter(self.leg.r[0].R + self.leg.r[1].R)
        self.i, self.reading = Output(), Output()

    def equations(self):
        yield connect(self.source.p, self.leg.p)
        yield connect(self.source.p, self.load.p)
        yield connect(self.source.n, self.leg.n, self.load.n, self.ground.p)
        yield self.i == -self.source.i
        yield self.reading == self.leg.reading


def variant(change=None, statements=None, base=Bench):
    class Variant(base):
        def __init__(self):
            super().__init__()
            if change:
                change(self)

        def equations(self):
            yield super().equations()
            yield statements(self) if statements else ()

    return Variant()


def end(model, *names, solver="reference"):
    return run(model, record=names, stop=1, step=0.5, solver=solver).iloc[-1][list(names)].tolist()


def assign(path, make):
    """As `self.PATH = make(self)` would."""
    return lambda self: exec(f"self.{path} = new", {"self": self, "new": make(self)})


class Offset(Model):
    """Wraps a gauge."""

    def __init__(self, inner):
        self.inner, self.pin = inner, inner.pin
        self.v = Signal(inner.v + 1, unit="V")


class Renamed(Model):
    def __init__(self, unit="V", name="u", port="pin"):
        self._port, self._name = port, name
        setattr(self, port, Pin())
        setattr(self, name, Variable(unit=unit))

    def equations(self):
        yield getattr(self, self._port).i == 0
        yield getattr(self, self._name) == 0


@pytest.mark.parametrize(
    ("path", "make", "i", "reading", "ohms"),
    [
        ("load", lambda m: Resistor(3.0), 4, 4, 3),
        ("leg.gauge", lambda m: Gauge(2.0), 3, 8, 3),
        ("leg.r[1]", lambda m: Resistor(5.0), 2, 5, 6),
        ("leg.r[1]", lambda m: Resistor(2.5 * m.leg.r[1].R), 2, 5, 6),
        ("leg.r[1].R", lambda m: Parameter(2.5 * m.leg.r[1].R), 2, 5, 6),
        ("leg", lambda m: variant(assign("gauge", lambda m: Gauge(3.0)), base=Leg), 3, 12, 3),
        ("leg.gauge", lambda m: Offset(m.leg.gauge), 3, 5, 3),
        ("v", lambda m: Parameter(12.0), 6, 8, 3),
        ("source", lambda m: VoltageSource(2 * m.source.V), 6, 8, 3),
    ],
)
def test_all_that_read_a_replaced_part_read_the_new_one(path, make, i, reading, ohms):
    found = end(variant(assign(path, make)), "i", "reading", "doubled", "ohms")
    assert found == pytest.approx([i, reading, 2 * reading, ohms])


def test_a_part_can_be_replaced_twice_and_split_in_two():
    def change(m):
        m.leg.gauge = Gauge(5.0)
        m.leg.gauge = Gauge(2.0)
        old = m.load
        m.load, m.rest = Resistor(old.R / 3), Resistor(2 * old.R / 3)

    model = variant(change, lambda m: insert(m.rest, after=m.load.n))
    assert end(model, "reading", "load.R", "rest.R", "i") == pytest.approx([8, 2, 4, 3])


def test_an_expression_taken_from_an_old_part_follows_earlier_replacements():
    def change(m):
        m.leg.gauge = Gauge(2.0)
        m.doubled = Signal(m.doubled + 1)

    assert end(variant(change), "doubled") == pytest.approx([17])


def test_parts_that_were_handed_the_old_one_get_the_new():
    class Law(Model):
        def __init__(self):
            self.x, self.k = Variable(start=1.0), Parameter(1.0)

        def rate(self):
            return -self.k * self.x

    class Steeper(Law):
        def rate(self):
            return -2 * self.k * self.x

    class User(Model):
        def __init__(self, law):
            self._law, self._slope, self._targets = law, der(law.x), [law.x]
            self.halved = Discrete(start=False)

        def equations(self):
            yield self._slope == self._law.rate()
            yield when(self._targets[0] < 0.5, {self.halved: True, self._targets[0]: 0.25})

    class System(Model):
        def __init__(self):
            self.law = Law()
            self.user = User(self.law)

    model = variant(assign("law", lambda m: Steeper()), base=System)
    assert end(model, "law.x") == pytest.approx([0.5 * math.exp(-2)], rel=1e-4)


def test_a_part_kept_under_another_name_keeps_its_readers():
    def change(m):
        m.spare, m.leg.gauge = m.leg.gauge, Gauge(2.0)

    model = variant(change, lambda m: connect(m.spare.pin, m.source.p))
    assert end(model, "reading", "leg.gauge.v") == pytest.approx([6, 8])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda m: Renamed(), r"doubled still reads the old leg\.gauge\.v, and nothing has"),
        (lambda m: Renamed("A", "v"), r"doubled still reads .* in V, but the new one is in A"),
        (lambda m: Renamed("V", "v", "p"), r"leg \(Leg\) still reads the old leg\.gauge\.pin"),
        (
            lambda m: Gauge(m.leg.gauge.v),
            r"gauge\.gain still reads the old leg\.gauge\.v, which has",
        ),
    ],
)
def test_what_still_reads_the_old_part_is_named_with_it(make, message):
    with pytest.raises(ModelError, match=message) as error:
        check(variant(assign("leg.gauge", make)))
    assert "leg.gauge (the Gauge of test_variants.py:" in str(error.value)


def test_a_neighbour_in_a_list_does_not_succeed_a_removed_part():
    with pytest.raises(ModelError, match=r"ohms still reads the old leg\.r\[0\]\.R.* was removed"):
        check(variant(lambda m: m.leg.r.pop(0)))


def test_a_model_that_misses_a_deleted_part_is_named_with_it():
    class Gaugeless(Leg):
        def __init__(self):
            super().__init__()
            self.reading = Signal(0.0)
            del self.gauge

    with pytest.raises(
        ModelError, match=r"Gaugeless may still read .* gauge \(the Gauge.* removed"
    ):
        check(Gaugeless)


def three_ohms(m):
    m.extra = Resistor(3.0)


@pytest.mark.parametrize(
    ("statements", "i", "reading", "through"),
    [
        (lambda m: insert(m.extra, before=m.leg.p), 2, 2, 1),
        (lambda m: insert(m.extra, after=m.leg.p), 2, 2, -1),
        (lambda m: insert((m.extra.n, m.extra.p), after=m.leg.p), 2, 2, 1),
        (lambda m: insert(m.extra, after=m.source.p), 1.2, 1.6, 1.2),
        (lambda m: insert(m.extra, after=m.leg.r[0].n), 2, 2, 1),
        (lambda m: insert(m.extra, before=m.leg.r[1].p), 2, 5, 1),
        (lambda m: insert(m.extra, before=m.leg.r[0].p), 2, 2, 1),  # next to the leg's own port
        (
            lambda m: [
                disconnect(m.source.p, m.load.p),
                connect(m.source.p, m.extra.p),
                connect(m.extra.n, m.load.p),
            ],
            8 / 3,
            4,
            2 / 3,
        ),
        (  # the other three ports of that junction stay joined
            lambda m: [
                disconnect(m.load.n),
                connect(m.load.n, m.extra.p),
                connect(m.extra.n, m.ground.p),
            ],
            8 / 3,
            4,
            2 / 3,
        ),
    ],
)
def test_connections_are_changed(statements, i, reading, through):
    model = variant(three_ohms, statements)
    assert end(model, "i", "reading", "extra.i") == pytest.approx([i, reading, through])
    assert not [problem for problem in check(model).problems if "bypassed" in problem]


def test_variants_of_variants_and_the_build_cache():
    def longer(self):
        self.leg = variant(three_ohms, lambda leg: insert(leg.extra, after=leg.p), base=Leg)
        self.cap = Capacitor(1 / 6)

    def models():
        yield Bench()
        for where in ("before", "after"):  # on the same lines, so that only the wiring differs
            yield variant(longer, lambda m, at=where: insert(m.cap, **{at: m.leg.extra.n}))

    found = [end(model, "i", solver="realtime")[0] for model in models()]
    assert found == pytest.approx([3, 1 + math.exp(-1), 1 + math.exp(-1)], rel=1e-5)
    signs = [end(model, "cap.v", solver="realtime")[0] for model in list(models())[1:]]
    assert signs == pytest.approx([-6 * (1 - math.exp(-1)), 6 * (1 - math.exp(-1))], rel=1e-5)


def test_a_block_goes_between_connected_variables():
    class Wire(Model):
        def __init__(self):
            self.u, self.y = Input(start=1.0), Output()

        def equations(self):
            yield connect(self.u, self.y)

    change = assign("lag", lambda m: Lag(None, 1.0, y_start=0.0))
    model = variant(change, lambda m: insert(m.lag, before=m.y), base=Wire)
    assert end(model, "y") == pytest.approx([1 - math.exp(-1)], rel=1e-4)


class Line(Model):
    def __init__(self):
        self.supply, self.orifice, self.air = Reservoir(2e5, 400.0), Orifice(1e-4), Reservoir()
        self.gauge = PressureSensor()

    def equations(self):
        yield connect(self.supply.port, self.orifice.a, self.gauge.port)
        yield connect(self.orifice.b, self.air.port)


def test_a_stream_passes_through_an_inserted_part():
    change = assign("tank", lambda m: Volume(1e-4, 2e5, 300.0))
    model = variant(
        lambda m: (change(m), assign("second", lambda m: Orifice(1e-4))(m)),
        lambda m: [insert(m.second, after=m.orifice.b), insert(m.tank, before=m.second.a)],
        base=Line,
    )
    first, second, T = end(model, "orifice.m_flow", "second.m_flow", "tank.T")
    assert first > 0.01
    assert (second, T) == pytest.approx((first, 400), rel=1e-4)


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        (lambda m: insert(m.extra), "either after=PORT or before=PORT"),
        (lambda m: insert(m.extra, after=m.load.p, before=m.load.n), "either after"),
        (lambda m: insert(m.extra, after=m.load), r"whole Resistor. Name one of its ports: \.p"),
        (lambda m: insert(m.extra, after=m.extra.p), "two different ports, and a third"),
        (lambda m: insert(m.extra.p, after=m.load.p), "a part, or a pair"),
        (lambda m: insert(m.ground, after=m.load.p), r"this Ground has \.p\. To join it at"),
        (lambda m: insert(HeatCapacitor(1), after=m.load.p), "two ports like a Pin"),
        (lambda m: insert(PlateExchanger(), after=Reservoir().port), r"parts: \.hot, \.cold"),
        (lambda m: insert(Resistor(1), after=m.load.p), "not part of the model"),
        (lambda m: insert(m.load, after=m.extra.p), r"extra\.p is in no `connect` so far"),
        (lambda m: disconnect(), "needs a port"),
        (lambda m: [disconnect(m.load.p), disconnect(m.load.p)], r"load\.p is in no `connect`"),
        (lambda m: disconnect(m.load.p, m.load.n), r"not connected to load\.n, but to source\.p"),
        (lambda m: disconnect(m.load.n, m.leg.n), r"junction with source\.n, ground\.p"),
        (lambda m: disconnect(m.load.p, m.leg.p), r"junction with source\.p"),
    ],
)
def test_a_wrong_change_is_refused_at_its_line(statements, message):
    with pytest.raises(ModelError, match=rf"^test_variants\.py:\d+: .*{message}"):
        check(variant(three_ohms, statements))


def test_a_change_needs_its_yield():
    class Forgetful(Bench):
        def equations(self):
            yield super().equations()
            disconnect(self.load.p)

    with pytest.raises(ModelError, match="Put `yield` before it"):
        check(Forgetful)


class Transformer(Model):
    def __init__(self):
        self.p1, self.n1, self.p2, self.n2 = Pin(), Pin(), Pin(), Pin()

    def equations(self):
        yield self.p1.i + self.n1.i == 0
        yield self.p2.i + self.n2.i == 0
        yield self.p1.v - self.n1.v == 2 * (self.p2.v - self.n2.v)
        yield 2 * self.p1.i + self.p2.i == 0


@pytest.mark.parametrize(
    ("make", "statements", "bypassed"),
    [
        (
            lambda m: Resistor(1.0),
            lambda m: [connect(m.source.p, m.extra.p), connect(m.extra.n, m.load.p)],
            ["extra (Resistor)"],
        ),
        (  # through the leg's own port
            lambda m: Resistor(1.0),
            lambda m: [connect(m.leg.gauge.pin, m.extra.p, m.extra.n, m.source.p)],
            ["leg.r[0] (Resistor)", "extra (Resistor)"],
        ),
        (lambda m: Leg(), lambda m: connect(m.extra.p, m.extra.n, m.ground.p), ["extra (Leg)"]),
        (
            lambda m: Transformer(),
            lambda m: [
                connect(m.extra.n1, m.extra.n2, m.ground.p),
                connect(m.extra.p1, m.source.p),
            ],
            [],
        ),
    ],
)
def test_check_warns_of_a_part_whose_ports_are_joined(make, statements, bypassed):
    report = check(variant(assign("extra", make), statements))
    assert {p.partition(" is bypassed: ")[0] for p in report.problems} == {*bypassed}
    assert report.facts["Units"].startswith("no mismatch")


@pytest.mark.slow
def test_no_part_of_a_built_in_system_counts_as_bypassed():
    names = set(catalogue()) - {
        "bleed-air",
        "bleed-air-twin",
        "hx-bench",
    }  # the plant has their parts
    assert [short for name in names for short in shorted_parts(Tree(load(name)[0]))] == []


def test_a_short_is_named_where_it_makes_the_model_ill_posed():
    with pytest.raises(ModelError, match=r"source \(VoltageSource\) is bypassed"):
        check(variant(statements=lambda m: connect(m.source.p, m.source.n)))
