from itertools import combinations, pairwise

import pytest
from lxml import etree
from matplotlib.backends.backend_agg import FigureCanvasAgg

from ramair.components.blocks import Lag
from ramair.components.thermal import HeatCapacitor, HeatPort, HeatSource, ThermalConductor
from ramair.modelling import Input, Model, Output, RamairError, Variable, connect, der, insert
from ramair.systems.bleed_air import BleedAir
from ramair.workbench import diagram
from ramair.workbench.diagrams.schematic import schematic

from .plants import Room


class Rod(Model):
    def __init__(self):
        self.end = HeatPort()
        self.links = [ThermalConductor(G=1) for _ in range(50)]

    def equations(self):
        yield connect(self.end, self.links[0].a)
        for left, right in pairwise(self.links):
            yield connect(left.b, right.a)


class Unjoined(Model):
    def __init__(self):
        self.rod, self.body = Rod(), HeatCapacitor(C=1)


def signals(found):
    """Each from its source to its reader, past any label."""
    wires = [link for link in found.links if link.kind is None]
    source = {link.b: link.a for link in wires if link.b.shape == "label"}
    return {(source.get(k.a, k.a).name, k.b.name) for k in wires if k.b.shape != "label"}


def connections(found):
    return {frozenset(link.paths) for link in found.links if len(link.paths) == 2} | {
        frozenset(node.paths) for node in found.nodes if node.shape == "junction"
    }


def test_connections_and_signals():
    found = schematic(Room())
    assert signals(found) == {("on\nheat", "power"), ("power", "heater"), ("air", "T")}
    assert connections(found) == {
        frozenset({"heater.port", "air.port", "wall.a"}),
        frozenset({"wall.b", "outside.port"}),
    }


def test_a_signal_points_the_same_way_however_its_equation_is_written():
    class Integrator(Model):
        def __init__(self):
            self.u, self.y = Variable(), Variable()

        def equations(self):
            yield der(self.y) == self.u

    class Loop(Model):
        def __init__(self):
            self.wanted, self.seen, self.error = Input(), Output(), Variable()
            self.lag, self.plant = Lag(None, 1.0), Integrator()

        def equations(self):
            yield self.plant.y == self.seen
            yield 0 == self.wanted - self.seen - self.error
            yield self.error == self.lag.u
            yield self.lag.y == self.plant.u

    chain = ["wanted", "error", "lag", "plant", "seen", "error"]
    assert signals(schematic(Loop())) == set(pairwise(chain))


def test_a_variant_is_drawn_as_it_is_wired_with_its_shorts_and_loose_ends():
    class Insulated(Room):
        def __init__(self):
            super().__init__()
            self.foam, self.short, self.spare = (ThermalConductor(G=1) for _ in range(3))

        def equations(self):
            yield super().equations()
            yield insert(self.foam, after=self.wall.b)
            yield connect(self.short.a, self.short.b)

    found = schematic(Insulated())
    pairs = [{"wall.b", "foam.a"}, {"foam.b", "outside.port"}, {"short.a", "short.b"}]
    assert connections(found) - connections(schematic(Room())) == set(map(frozenset, pairs))
    assert len(connections(found)) == 4
    assert [port.path for port in found.loose] == ["spare.a", "spare.b"]


@pytest.mark.slow
def test_the_bleed_air_loop_is_closed_and_no_text_inside_its_side_meets_another():
    model = BleedAir()
    found = schematic(model)
    assert {("side", "control"), ("control", "side")} <= signals(found)
    assert [node.name for node in found.nodes if node.detail] == ["flight", "control", "side"]
    figure = diagram(model, inside="side")
    renderer = FigureCanvasAgg(figure).get_renderer()
    texts = [(text, text.get_window_extent(renderer)) for text in figure.axes[0].texts]
    assert len(texts) > 150
    assert [(a, b) for (a, x), (b, y) in combinations(texts, 2) if x.overlaps(y)] == []


def test_inside_a_part_a_long_list_is_one_box():
    found = schematic(Unjoined(), "rod")
    assert [(n.name, n.detail) for n in found.nodes] == [
        ("links[…]", "50 × ThermalConductor"),
        ("end", ""),
    ]
    assert len(found.links) == 1
    with pytest.raises(RamairError, match="Did you mean 'rod'"):
        diagram(Unjoined, inside="rood")


def test_many_inputs_of_one_part_are_bundled():
    class Adder(Model):
        def __init__(self):
            self.a, self.b, self.c = Input(), Input(), Input()
            self.heater = HeatSource(Q=self.a + self.b + self.c)

    assert [(k.a.name, k.b.name) for k in schematic(Adder()).links] == [("a\nb\nc", "heater")]


def test_an_svg_names_what_it_shows(tmp_path):
    class Named(Room):
        def __init__(self):
            super().__init__()
            self.spares = {'<b>"$x$&': HeatCapacitor(C=1)}

    diagram(Named, tmp_path / "room.svg")
    ids = etree.parse(tmp_path / "room.svg").xpath("//@id")
    assert len(ids) == len(set(ids))
    assert set(ids) >= {
        "part:wall",
        'part:spares.<b>"$x$&',
        "port:wall.a",
        "connection:outside.port|wall.b",
        "junction:air.port|heater.port|wall.a",
        "connection:wall.a",
        "signal:power>heater",
        "variable:T",
    }


@pytest.mark.parametrize(("model", "name"), [(Room, "HeatCapacitor"), (Unjoined, "Rod")])
def test_it_is_drawn(tmp_path, model, name):
    figure = diagram(model, tmp_path / "diagram.svg")
    assert name in {text.get_text() for text in figure.axes[0].texts}
    assert "<svg" in (tmp_path / "diagram.svg").read_text()
