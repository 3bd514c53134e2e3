"""Fits of time series, against the exact response of a linear system."""

import casadi as ca
import numpy as np
import pandas as pd
import pytest
from scipy import signal

from ramair.fmu_build import build
from ramair.modelling import (
    Experiment,
    Input,
    Model,
    Output,
    Parameter,
    RamairError,
    Variable,
    delay,
    der,
    time,
)
from ramair.workbench import FitWarning, fit, read_settings, run, sweep
from ramair.workbench.fitting.starts import missed_starts

from .plants import Room

pytestmark = pytest.mark.filterwarnings("error::ramair.workbench.FitWarning")

TRUE = {"m": 2.0, "c": 1.6, "k": 50.0}
TIMES = np.arange(101) * 0.05


class Driven(Model):
    def __init__(self):
        self.F = Input(unit="N")
        self.x, self.v = Output(unit="m", start=0), Variable(unit="m/s", start=0)
        self.a = Output(unit="m/s2")
        self.m, self.c = Parameter(1.5, unit="kg", min=0.1), Parameter(1, unit="N.s/m", min=0)
        self.k = Parameter(40, unit="N/m", min=0)
        self.experiment = Experiment(step=0.05, solver_step=0.025)

    def equations(self):
        yield der(self.x) == self.v
        yield der(self.v) == self.a
        yield self.m * self.a == self.F - self.c * self.v - self.k * self.x


@pytest.fixture(scope="module")
def driven(tmp_path_factory):
    return build(Driven, tmp_path_factory.mktemp("fit") / "driven.fmu", scenario=False)


def log(start=(0, 0), begin=0.0, ramps=True, k=TRUE["k"], measured="x"):
    m, c = TRUE["m"], TRUE["c"]
    force = 10 * np.sin(3 * TIMES) + 5 * np.sin(7 * TIMES)
    last = [-k / m, -c / m]
    system = ([[0, 1], last], [[0], [1 / m]], [[1, 0], last], [[0], [1 / m]])
    x, a = signal.lsim(system, force, TIMES, X0=start, interp=ramps)[1].T
    return pd.DataFrame({"time": begin + TIMES, "F": force, measured: {"x": x, "a": a}[measured]})


@pytest.mark.parametrize("options", [{}, {"step": 0.1}, {"set": {"solver.step": 1e-3}}])
def test_a_fit_is_not_biased_by_its_steps(driven, options):
    assert fit(driven, log(), [*TRUE], **options).values == pytest.approx(TRUE, rel=1e-4)


def test_an_output_that_follows_an_input_at_once_sees_the_row_s_value(driven):
    assert fit(driven, log(measured="a"), [*TRUE]).values == pytest.approx(TRUE, rel=1e-4)


def test_inputs_that_were_held(driven):
    assert fit(driven, log(ramps=False), [*TRUE], hold=True).values == pytest.approx(TRUE, rel=1e-4)


@pytest.mark.slow
def test_95_percent_intervals_hold_the_true_values(driven):
    exact, held = log(), np.zeros(3)
    for seed in range(100):
        noisy = exact.assign(x=exact["x"] + np.random.default_rng(seed).normal(0, 2e-3, len(exact)))
        found = fit(driven, noisy, [*TRUE]).parameters
        held += (found["low"].to_numpy() < [*TRUE.values()]) & (
            found["high"].to_numpy() > [*TRUE.values()]
        )
    assert (held >= 88).all()


def test_each_log_has_its_own_start_and_others_are_only_predicted(driven, tmp_path):
    logs = [log((0.1, 0)), log((-0.2, 0), begin=500)]
    stiffer = log((0.05, 0), k=60)
    result = fit(driven, logs, [*TRUE], predict=[log((0.3, 0)), stiffer], leave_one_out=True)
    assert result.values == pytest.approx(TRUE, rel=1e-4)
    assert result.row_values["x"].to_dict() == pytest.approx(
        {"table 1": 0.1, "table 2": -0.2}, 1e-3
    )
    assert result.left_out.abs().max(axis=None) < 1e-4
    misses = result.predicted.residuals["x"].abs().groupby("log").max()
    assert misses["table 3"] < 1e-4 < 0.05 < misses["table 4"]
    assert "x (table 4, predicted)" in result.report()
    assert result.table.groupby("log")["predicted"].all().tolist() == [False, False, True, True]
    assert len(result.plot().axes) == 8
    result.save(tmp_path / "fit.toml")
    again = run(driven, set=read_settings(tmp_path / "fit.toml"), record=[*TRUE], stop=0.1)
    assert again[[*TRUE]].iloc[0].to_dict() == result.values


def test_a_start_that_is_not_measured_is_fitted_when_asked(driven):
    result = fit(driven, [log((0, 1)), log((0.1, -2))], [*TRUE], per_log=["v"])
    assert result.values == pytest.approx(TRUE, rel=1e-4)
    assert result.row_values["v"].tolist() == pytest.approx([1, -2], rel=1e-3)


def test_a_single_log_that_starts_elsewhere_is_warned_of(driven):
    with pytest.warns(FitWarning, match="starts with another x .* --per-log x"):
        fit(driven, log((0.2, 0)), [*TRUE])
    assert fit(driven, log((0.2, 0)), [*TRUE], per_log=["x"]).values == pytest.approx(TRUE, 1e-4)


@pytest.mark.parametrize(("first", "if_fitted"), [(3.0, []), (30.0, ["x"])])
def test_a_fitted_start_is_warned_of_only_if_it_stands_out_from_its_log(first, if_fitted):
    t = np.arange(1000)
    measured = pd.DataFrame({"x": t / 20})
    computed = measured.add(3 * np.sin(t / 50) + first * np.exp(-t / 5), axis=0)
    assert [*missed_starts(measured, computed, fitted=[])] == ["x"]
    assert [*missed_starts(measured, computed, fitted=["x"])] == if_fitted


def test_the_start_of_a_component_is_found():
    t = np.arange(0.0, 200, 10)
    logs = [pd.DataFrame({"heat": 500, "T": 305 + d * np.exp(-t / 250)}) for d in (-20, 10)]
    result = fit(Room, logs, ["wall.G"], sample_time=10)
    assert result.values == pytest.approx({"wall.G": 20}, rel=1e-4)
    assert result.row_values.to_numpy().ravel() == pytest.approx([285, 315])


@pytest.mark.parametrize(
    ("tables", "options", "message"),
    [
        ([], {}, "at least one table"),
        (["a.csv"], {"predict": "./a.csv"}, "given twice"),
        ([log(), log().drop(columns="time")], {}, "--sample-time"),
        ([log(), log().drop(columns="x")], {}, "table 2 has no measurements"),
        ([log(), log()], {"columns": {"Force": "F"}}, "No table has a column 'Force'"),
        ([log(), log()], {"per_log": ["k"]}, "for all logs and per log"),
        (log().drop(columns="time"), {"per_log": ["x"]}, "per_log is for logs"),
    ],
)
def test_mistakes_are_named(driven, tables, options, message):
    with pytest.raises(RamairError, match=message):
        fit(driven, tables, [*TRUE], **options)


class Echo(Model):
    def __init__(self):
        self.duration, self.gain = Parameter(0.03, unit="s"), Parameter(1.0)
        self.y = Output()
        self.experiment = Experiment(stop=5, step=1e-3)

    def equations(self):
        yield self.y == self.gain * delay(ca.sin(300 * time), self.duration)


@pytest.fixture(scope="module")
def echo(tmp_path_factory):
    return build(Echo, tmp_path_factory.mktemp("echo") / "echo.fmu", scenario=False)


def test_a_fit_reports_what_the_solver_warns_of(echo):
    t = np.linspace(0, 5, 51)
    table = pd.DataFrame({"time": t, "y": 2 * np.sin(300 * np.maximum(t - 3, 0))})
    with pytest.warns(FitWarning) as caught:
        result = fit(echo, table, ["gain"], set={"duration": 3}, step=1e-3)
    assert [str(w.message) for w in caught] == [*result.warnings]
    assert any("delay" in text for text in result.warnings)


def test_a_sweep_reports_what_the_solver_warns_of(echo):
    quiet, warned = sweep(echo, grid={"duration": [0.03, 3]}, jobs=1)["warning message"]
    assert (quiet, "delay" in warned) == ("", True)
