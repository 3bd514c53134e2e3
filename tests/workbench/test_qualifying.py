import math

import casadi as ca
import numpy as np
import pytest
from lxml import html

from ramair.components.translational import Fixed, Force, Mass, Spring
from ramair.modelling import (
    Discrete,
    Experiment,
    Input,
    Model,
    Output,
    Parameter,
    RamairError,
    Rate,
    SimulationError,
    Variable,
    connect,
    der,
    require,
    sample,
    time,
    when,
)
from ramair.systems import CATALOGUE
from ramair.workbench import qualify, run
from ramair.workbench.qualifying.deviations import errors

from .plants import Oscillator, Room


class Resonance(Model):
    """Exactly, v = (t / 2) sin 100 t."""

    def __init__(self):
        self.body, self.spring, self.wall = Mass(1), Spring(1e4), Fixed()
        self.push = Force(ca.sin(100 * time))
        self.experiment = Experiment(stop=1, step=0.01, solver_step=0.01)

    def equations(self):
        yield connect(self.push.flange, self.body.flange, self.spring.a)
        yield connect(self.spring.b, self.wall.flange)


@pytest.mark.filterwarnings("ignore::ramair.workbench.AccuracyWarning")
def test_a_resonance_is_rejected_and_the_step_proposed_is_right():
    def true_error(step):
        result = run(Resonance, step=step, record=["body.v"])
        t = result["time"]
        return np.abs(np.abs(result["body.v"]) - np.abs(t / 2 * np.sin(100 * t))).max()

    result = qualify(Resonance, step="10 ms")
    assert not result
    assert result.errors["body.v"] == pytest.approx(true_error(0.01), rel=0.05)
    assert true_error(result.longest_step) < 0.01 * 0.5 < true_error(1.6 * result.longest_step)
    assert qualify(Resonance, step=result.longest_step)
    (mode,) = result.modes
    assert (mode.eigenvalue, set(mode.states)) == (pytest.approx(100j), {"body.s", "body.v"})


def test_the_errors_are_those_against_the_exact_solution():
    options = {"step": 20, "solver_step": 20}
    found = run(Room, **options)
    apart = found["T"] - 280 - 20 * (1 - np.exp(-found["time"] / 100))
    result = qualify(Room, **options).as_dict()
    own = 5e-6  # K: the error of the run that qualify takes for the truth
    assert apart.abs().max() > 100 * own
    assert result["passed"]
    assert result["errors"] == pytest.approx(
        {"T": apart.abs().max(), "power": 0, "air.T": apart.abs().max()}, abs=own
    )
    assert result["rms_errors"]["T"] == pytest.approx(math.sqrt((apart**2).mean()), abs=own)
    assert 0 < result["step_time"]["mean"] <= result["step_time"]["worst"]
    assert result["step_time"]["worst"] <= result["step_time"]["bound"]
    assert not qualify(Room, tolerance=f"T={apart.abs().max() / 2} K", **options)


def test_a_step_that_passes_may_be_longer():
    def true_error(step):
        result = run(Oscillator, step=step, solver_step=step, stop=step * (20 // step))
        return (result["x"] - np.cos(result["time"])).abs().max()

    result = qualify(Oscillator, step="1 ms", stop=20)
    assert result.passed
    assert true_error(result.longest_step) < 0.01 < true_error(1.6 * result.longest_step)


def test_a_mode_that_both_runs_would_wipe_out_is_not_missed():
    fast = qualify(Oscillator, set={"w": 3e3}, stop=1)
    assert not fast
    assert fast.errors["x"] > 0.9
    beyond = qualify(Oscillator, set={"w": 1e9}, stop=0.2)
    assert "wipes out a mode" in beyond.verdict
    assert beyond.longest_step is None


class Cell(Model):
    def __init__(self, source, tau=1.0, rate=None):
        self.source, self.tau, self.x, self.y = source + 0.0, tau, Variable(start=0.0), Output()
        if rate:
            self.rate = Rate(rate)

    def equations(self):
        yield [self.tau * der(self.x) == self.source - self.x, self.y == self.x]


class Buzzer(Model):
    def __init__(self, rate):
        self.s, self.v = Variable(start=1.0), Variable(start=0.0)
        if rate:
            self.rate = Rate(rate)

    def equations(self):
        yield [der(self.s) == 200 * self.v, der(self.v) == -200 * self.s]


class Machine(Model):
    def __init__(self, rate=None):
        self.buzzer, self.y = Buzzer(rate), Output()
        self.cells = [Cell(time) for _ in range(4)]
        self.experiment = Experiment(stop=0.5, step=0.005)

    def equations(self):
        yield self.y == self.buzzer.s + self.cells[3].y


def test_the_part_that_wants_its_own_rate_is_named():
    result = qualify(Machine)
    step = result.longest_solver_step
    assert "lies in buzzer, with 2 of 6 states" in result.advice[1]
    assert f"Rate(step={step:g})" in result.advice[1]
    assert qualify(Machine(step))


def test_the_error_of_a_slow_part_is_seen():
    class Sluggish(Model):
        def __init__(self):
            self.cell, self.y = Cell(1.0, rate=0.25), Output()
            self.experiment = Experiment(stop=2, step=0.01)

        def equations(self):
            yield self.y == self.cell.y

    result = qualify(Sluggish)
    assert result.errors["y"] == pytest.approx(1 - math.exp(-0.24), rel=0.05)  # it is held
    assert (result.passed, result.longest_step) == (False, None)
    assert result.advice == [
        "The error comes from the Rate of cell. Shorten its step or its limit."
    ]


def test_events_within_a_step_are_named():
    class Flicker(Model):
        def __init__(self):
            self.n, self.y = Discrete(start=0, dtype=int), Output()
            self.experiment = Experiment(stop=1, step=0.01)

        def equations(self):
            yield [when(sample(0.004), {self.n: self.n + 1}), self.y == time]

    counted, sampled = qualify(Flicker).events
    assert counted == "n changes 250 times, of which a rig would see 100."
    assert ": a period of 4 ms, which is no multiple" in sampled


def test_only_a_jump_may_be_early_or_late():
    rows = np.arange(1000.0)
    edge = (rows > 500) + 1e-3 * rows
    for delay, largest in ((5, 0), (-5, 0), (6, 1)):
        late = (rows > 500 + delay) + 1e-3 * rows
        assert np.abs(errors(late, edge, 0.01)).max() == pytest.approx(largest, abs=2e-3)
    assert errors(np.sin(rows / 9 + 0.1), np.sin(rows / 9), 0.01).max() > 0.099


class Fragile(Model):
    """A docstring."""

    def __init__(self):
        self.u, self.limit = Input(start=0.0), Parameter(1e9)
        self.x, self.rate = Output(start=1.0), Rate(method="explicit")
        self.experiment = Experiment(stop=1, step=0.01)

    def equations(self):
        yield der(self.x) == 1e3 * (self.u - self.x)
        yield require(self.x < self.limit, "<script>x</script> is $\\large$")


def test_a_step_that_fails_is_a_finding_but_a_scenario_that_does_is_an_error(tmp_path):
    result = qualify(Fragile, tmp_path / "report.html")
    assert "unstable in x" in result.verdict
    assert result.longest_step < 2e-3  # the limit of Heun's method
    with pytest.raises(SimulationError, match="fails even at"):
        qualify(Fragile, set={"limit": 2}, input={"u": [(0, 0), (0.1, 5)]}, stop=0.1)


def test_the_report_is_one_page_and_keeps_text_as_text(tmp_path):
    model = type("<b>$\\x$&", (Resonance,), {})
    qualify(model, tmp_path / "report.html")
    page = html.parse(str(tmp_path / "report.html"))
    assert page.findtext(".//h1") == "<b>$\\x$& at 10 ms"
    assert "does not suit" in page.findtext(".//p")
    assert {"body.s", "body.v"} <= {cell.text for cell in page.iter("td")}
    assert [source[:15] for source in page.xpath("//@src | //@href")] == ["data:image/png;"] * 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": 0}, "must be positive"),
        ({"step": "1 kg"}, "dimensions differ"),
        ({"step": 200}, "longer than the scenario"),
        ({"step": "1 us"}, "Give a --stop under"),
        ({"tolerance": 0}, "more than zero"),
        ({"tolerance": "TT=1 K"}, "Did you mean 'T'"),
        ({"report": "a.pdf"}, "ends in .html"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(RamairError, match=message):
        qualify(Room, **options)


def test_a_built_fmu_is_refused(room):
    with pytest.raises(RamairError, match="model that it was built from"):
        qualify(room)


@pytest.mark.slow
# The icing flights would take minutes. Their pack, their wet surface and their bleed air are here.
@pytest.mark.parametrize("system", [name for name in CATALOGUE if "icing-flight" not in name])
def test_every_system_is_accurate_at_its_own_step(system):
    result = qualify(system)
    past = {found.signal.name for found in result.judged if found.excess > 1}
    # A known miss, which docs/qualify.md explains: a flow that is next to nothing in this scenario.
    assert past <= ({"m_cross"} if system == "bleed-air-twin" else set())
    assert len([text for text in result.problems if "would be late" not in text]) == len(past)
