import warnings

import casadi as ca
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ramair.fmu_build import build
from ramair.modelling import Experiment, Model, Output, RamairError, time
from ramair.workbench import (
    AccuracyWarning,
    Simulation,
    cosim,
    matches,
    plot,
    reaches,
    run,
    stays,
    write_table,
)


class Signals(Model):
    """A sine, and a spike and a pulse that fall between the rows."""

    def __init__(self):
        self.T = Output(unit="K", display_unit="degC")
        self.spike, self.pulse = Output(), Output(dtype=bool)
        self.experiment = Experiment(stop=4, step=1, solver_step=1e-3)

    def equations(self):
        yield self.T == 373.15 + 10 * ca.sin(np.pi * time / 2)
        yield self.spike == ca.fmax(0, 1 - ca.fabs(time - 2.5) / 0.01)
        yield self.pulse == ca.logic_and(time > 1.2995, time < 1.3295)


@pytest.fixture(scope="module")
def fmu(tmp_path_factory):
    return build(Signals, tmp_path_factory.mktemp("signals") / "signals.fmu")


@pytest.fixture(scope="module")
def fine(fmu):
    return run(fmu, step="1 ms")


@pytest.fixture(scope="module", params=["Simulation", "run", "cosim"])
def coarse(request, fmu):
    if request.param == "run":
        return run(fmu, resolution="1 ms")
    if request.param == "cosim":
        return cosim({"step": 1, "models": {"m": {"target": fmu, "step": "1 ms"}}})
    with Simulation(fmu) as simulation:
        simulation.advance(4)
    return simulation.result


@pytest.mark.parametrize(
    ("options", "margin", "when"),
    [
        ({"below": "112 degC"}, 2, 1),
        ({"below": "105 degC"}, -5, 1),
        ({"above": "95 degC", "below": "120 degC"}, -5, 3),
        ({"above": "95 degC", "until": "1500 ms"}, 5, 0),
        ({"below": "105 degC", "after": 1.5}, 5 - 10 * np.sin(0.75 * np.pi), 1.5),
        ({"below": "105 degC", "grace": 1}, 5 - 10 * np.cos(np.pi / 4), 1.5),
        ({"below": "105 degC", "grace": 1.5}, 5 - 10 * np.cos(0.375 * np.pi), 1.75),
    ],
)
def test_the_margin_and_its_time_are_those_of_the_sine(fine, options, margin, when):
    verdict = stays(fine, "T", **options)
    assert (verdict.margin, verdict.time) == pytest.approx((margin, when), abs=1e-5)
    assert bool(verdict) is verdict.passed is bool(margin > 0)


def test_reaching(fine):
    assert reaches(fine, "T", above="105 degC", by=0.5).margin == pytest.approx(50**0.5 - 5)
    assert "it does at 0.333333 s" in str(reaches(fine, "T", above="105 degC", by="1 min"))
    late = reaches(fine, "T", below="95 degC", by=2)
    assert (late.passed, late.margin) == (False, pytest.approx(-5))
    ramp = pd.DataFrame({"time": [0, 1], "x": [0.0, 10.0]})
    through = reaches(ramp, "x", above=4, below=5)
    assert (through.margin, through.time) == pytest.approx((0.5, 0.45))


def test_a_verdict_reads_as_a_sentence(fine):
    assert repr(stays(fine, "T", below="105 degC", grace=1)) == (
        "T must stay below 105 °C with a grace of 1 s, but it does not from 0.333333 s to "
        "1.66667 s, and reaches 110 °C at 1 s. The margin is -2.07 °C."
    )
    assert "1.66667 s and 1 more time, and" in repr(stays(fine, "T", above=368.15, below=378.15))
    assert repr(stays(fine, "pulse", equals=False)) == (
        "pulse must stay false, but it does not from 1.3 s to 1.33 s."
    )


@settings(max_examples=40)
@given(st.lists(st.integers(0, 5), min_size=5, max_size=30), st.integers(1, 3))
def test_a_grace_forgives_what_a_sliding_window_does(values, steps):
    table = pd.DataFrame({"time": np.arange(len(values)), "n": values})
    lasting = max(min(values[i : i + steps]) for i in range(len(values) - steps))
    verdict = stays(table, "n", below=3, grace=steps - 0.5)
    assert verdict.margin == pytest.approx(3 - lasting, abs=1e-12)
    assert verdict.passed == (lasting <= 3)


def test_what_happens_between_rows_is_seen(coarse):
    assert len(coarse) == 5
    with warnings.catch_warnings(action="error"):
        spike = stays(coarse, "spike", below=0.5)
        assert (spike.margin, spike.time, spike.resolution) == pytest.approx((-0.5, 2.5, 1e-3))
        assert stays(coarse, "spike", below=0.5, grace="12 ms").margin == pytest.approx(0.1)
        assert stays(coarse, "pulse", equals=False, grace="30 ms")
        assert not stays(coarse, "pulse", equals=False, grace="29 ms")
        assert reaches(coarse, "pulse", equals=True).time == pytest.approx(1.3)
        margin = stays(coarse, "T", below="105 degC", grace=1).margin
    assert margin == pytest.approx(5 - 50**0.5, abs=0.01)


def test_a_plot_keeps_a_pulse_that_is_shorter_than_a_row(coarse):
    drawn = [line.get_ydata() for axes in plot(coarse).axes for line in axes.lines]
    assert [np.ptp(values) for values in drawn] == pytest.approx([20, 1, 0.7])


def test_rows_that_may_hide_something_say_so(fmu):
    with pytest.warns(AccuracyWarning, match='only every 1 s.*resolution="1 ms"'):
        assert "not between those rows" in str(stays(run(fmu), "spike", below=0.5))
    with pytest.warns(AccuracyWarning, match="only every 1 s.*give m the step of its solver"):
        assert stays(cosim({"models": {"m": {"target": fmu}}}), "spike", below=0.5)
    with warnings.catch_warnings(action="error"):
        assert "only every 0.2 s" in str(stays(run(fmu, resolution=0.2), "spike", below=0.5))
    changed = run(fmu, resolution="1 ms")
    changed["spike"] += 5
    with pytest.warns(AccuracyWarning, match="only every 1 s"):
        assert stays(changed, "spike", above=4).margin == 1


def test_matching_a_stored_run(fine, tmp_path):
    write_table(fine.iloc[::100], stored := tmp_path / "stored.csv")
    assert matches(fine, stored, "T", tolerance="0.5 K").margin == pytest.approx(0.5)
    assert matches(fine, stored)
    drifted = fine.copy()
    drifted["T"] += drifted["time"] / 4
    verdict = matches(drifted, stored, tolerance="0.5 K")
    assert (verdict.passed, verdict.margin, verdict.time) == pytest.approx((False, -0.5, 4))
    assert "T differs by 1 °C at 4 s, where 0.5 °C is allowed" in str(verdict)
    assert verdict.plot().axes[0].patches[0].get_x() == pytest.approx(2)
    assert matches(drifted, stored, tolerance="0.5 K", until=1.9)
    with pytest.raises(RamairError, match="but the result is from 0 s to 2 s"):
        matches(fine.iloc[:2001], stored)
    with pytest.raises(RamairError, match="no values of T"):
        matches(fine, fine[["time", "spike"]], ["T", "spike"])


def test_the_plot_marks_the_limit_and_the_breach(fine):
    (axes,) = stays(fine, "T", below="105 degC", until=3).plot().axes
    assert axes.collections[0].get_segments()[0] == pytest.approx(np.array([[0, 105], [3, 105]]))
    (breach,) = axes.patches
    assert (breach.get_x(), breach.get_width()) == pytest.approx((1 / 3, 4 / 3), abs=1e-5)


@pytest.mark.parametrize(
    ("judge", "message"),
    [
        (lambda r: stays(r, "spik", below=1), "Did you mean 'spike'"),
        (lambda r: stays(r, "T"), "Give T a limit"),
        (lambda r: stays(r, "T", equals=373), "Booleans and whole numbers"),
        (lambda r: stays(r, "T", above=2, below=1), "cannot be both"),
        (lambda r: stays(r, "T", below="1 bar"), "dimensions differ"),
        (lambda r: stays(r, "T", below=400, until=5), "the result ends at 4 s"),
        (lambda r: stays(r, "T", below=400, after=5), "the result is from 0 s to 4 s"),
        (lambda r: stays(r, "T", below=400, after=2, until=1), "but ends at 1 s"),
        (lambda r: stays(r, "T", below=0, grace=4), "shorter than the 4 s"),
        (lambda r: stays(r.assign(T=np.nan), "T", below=400), "no value at 0 s"),
        (lambda r: stays(r.iloc[:0], "T", below=400), "with rows"),
        (lambda r: stays({}, "T", below=400), "needs a result"),
        (lambda r: reaches(r, "T", above=400, by=5), "the result ends at 4 s"),
    ],
)
def test_a_requirement_that_cannot_be_judged_is_refused(fine, judge, message):
    with pytest.raises(RamairError, match=message):
        judge(fine)
