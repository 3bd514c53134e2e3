"""modelDescription.xml, the documentation page, and the choice of variables."""

import math

import pytest
from fmpy.validation import validate_fmu
from lxml import etree, html

from ramair.fmu_build import build
from ramair.modelling import Input, Model, Output, Parameter, RamairError, Variable, der

from .models import Everything, Lag


class Cell(Model):
    def __init__(self):
        self.T = Variable(unit="K", start=1 / 3, display_unit="degC")
        self.tau = Parameter(0.1 + 0.2, unit="s")

    def equations(self):
        yield self.tau * der(self.T) == -self.T


class Plant(Model):
    """Cells that cool."""

    def __init__(self):
        self.p = Input(unit="Pa", start=1e5, display_unit="bar")
        self.speed = Input(unit="rad/s", start=0, display_unit="rpm")
        self.gap = Output(unit="K", relative=True, display_unit="degF")
        self.echo = Output(unit="Pa")
        self.count = Parameter(2, dtype=int, min=0.5, max=1e12)
        self.grid = [[Cell(), Cell()], [Cell(), Cell()]]
        self.grid_top = Cell()

    def equations(self):
        yield self.gap == self.grid[0][1].T - self.grid_top.T
        yield self.echo == 2 * self.p


def names(unknowns):
    return [unknown.variable.name for unknown in unknowns]


def test_display_units_convert_from_si(built):
    fmu = built(Plant)
    shown = {
        display.name: (display.factor, display.offset)
        for unit in fmu.description.unitDefinitions
        for display in unit.displayUnits
    }
    gap = etree.parse(fmu.folder / "modelDescription.xml").find(".//*[@name='gap']/Real")
    assert shown["bar"] == (1e-5, 0)
    assert shown["degC"] == (1, -273.15)
    assert shown["degF"] == pytest.approx((1.8, -459.67))
    assert shown["rpm"] == pytest.approx((30 / math.pi, 0))
    assert gap.get("relativeQuantity") == "true"
    assert fmu.description.variableNamingConvention == "structured"
    assert validate_fmu(str(fmu.path)) == []


def test_units_count_their_angles(built):
    angles = {"N.m/rad": -1, "N.m.s/rad": -1, "rad/s2": 1, "m/rad": -1, "rad2": 2, "1/s": 0}

    class Angular(Lag):
        def __init__(self):
            super().__init__()
            self.values = [Parameter(1.0, unit=unit) for unit in angles]

    units = {unit.name: unit.baseUnit for unit in built(Angular).description.unitDefinitions}
    assert {name: units[name].rad for name in angles} == angles
    assert (units["N.m/rad"].kg, units["N.m/rad"].m, units["N.m/rad"].cd) == (1, 2, 0)


def test_each_start_is_the_compiled_value_to_the_last_digit(instance):
    fmu = instance(Plant).start()
    starts = {
        name: float(v.start)
        for name, v in fmu.fmu.variables.items()
        if v.start and v.type != "Boolean"
    }
    assert (starts["grid_top.tau"], starts["grid_top.T"]) == (0.1 + 0.2, 1 / 3)
    assert starts == {name: fmu[name] for name in starts}
    assert (fmu.fmu.variables["count"].min, fmu.fmu.variables["count"].max) == ("1", None)


def test_outputs_list_their_true_dependencies(built):
    def needs(fmu):
        return {u.variable.name: [v.name for v in u.dependencies] for u in fmu.description.outputs}

    assert needs(built(Plant)) == {"gap": ["grid[0,1].T", "grid_top.T"], "echo": ["p"]}
    assert needs(built(Plant, expose="io")) == {"gap": [], "echo": ["p"]}
    through_a_loop = needs(built(Everything))["y"]
    assert sorted(through_a_loop) == ["fast.x", "s", "slow.x", "u"]


def test_derivatives_and_initial_unknowns_are_listed(built):
    description = built(Lag).description
    assert [u.variable.derivative.name for u in description.derivatives] == ["x"]
    assert names(description.initialUnknowns) == ["y", "clock", "direct", "speed", "x", "der(x)"]


def test_the_page_shows_variables_and_equations_as_written(built):
    folder = built(Everything).folder / "documentation"
    page = html.parse(str(folder / "index.html"))
    cells = [cell.text or "" for cell in page.iter("td")]
    assert {"gear", "slow.x", "tunable"} <= set(cells)
    assert "y = a + b + fast.y" in cells
    assert "elsewhen s < 0: high := 0" in cells
    notice = (folder / page.find(".//a").get("href")).read_text()
    assert "MODELISAR consortium" in notice and "POSSIBILITY OF SUCH DAMAGE" in notice


@pytest.mark.parametrize(
    ("expose", "expected"),
    [
        ("io", set()),
        ("grid[1,0].T, count", {"grid[1,0].T", "count"}),
        (
            ("grid_top", "grid[?,1].tau"),
            {"grid_top.T", "grid_top.tau", "grid[0,1].tau", "grid[1,1].tau"},
        ),
        ("der(*_top.T)", {"der(grid_top.T)"}),
    ],
)
def test_patterns_choose_the_variables(built, expose, expected):
    fmu = built(Plant, expose=expose, platform="source")
    always = {"p", "speed", "gap", "echo"}
    always |= {f"solver.{name}" for name in ("step", "refinement", "strict")}
    always |= {f"solver.{name}" for name in ("error", "error_max", "warnings")}
    assert set(fmu.variables) == always | expected
    assert validate_fmu(str(fmu.path)) == []


def test_words_choose_groups(built):
    def chosen(expose):
        found = built(Lag, expose=expose, platform="source").variables
        return set(found) - set(built(Lag, expose="io", platform="source").variables)

    assert chosen("parameters") == {"gain", "tau", "x_start"}
    assert chosen("states") == {"x", "der(x)"}
    assert chosen("all") == {"gain", "tau", "x_start", "x", "der(x)", "speed"}


def test_hiding_variables_changes_no_result(instance):
    whole, bare = instance(Everything).start(), instance(Everything, expose="io").start()
    assert bare.advance(0.01, 50) == pytest.approx(whole.advance(0.01, 50), rel=1e-12)


def test_a_pattern_that_matches_nothing_is_refused(tmp_path):
    with pytest.raises(RamairError, match=r"no variable 'gian' to expose. Did you mean 'gain'"):
        build(Lag, tmp_path / "a.fmu", expose=["tau", "gian"])
