"""Laws that no linearised step can follow, and what the solvers say when they cannot either."""

import warnings

import casadi as ca
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from ramair.components import electrical
from ramair.fmu_build import build
from ramair.modelling import (
    Experiment,
    Input,
    Model,
    Output,
    Parameter,
    SimulationError,
    connect,
    delay,
    der,
    time,
)
from ramair.workbench import AccuracyWarning, cosim, run

pytestmark = pytest.mark.filterwarnings("error::ramair.workbench.AccuracyWarning")
SOLVERS = pytest.mark.parametrize("solver", ["realtime", "adaptive", "reference"])


class Lag(Model):
    def __init__(self, rate, start=0.0):
        self.x, self.law = Output(start=start), rate
        self.experiment = Experiment(stop=1, step=0.01, solver_step=0.01)

    def equations(self):
        yield der(self.x) == self.law(self.x)


ENDS = {
    "overflow": (lambda x: 5 - 1e6 * ca.fmax(x - 2, 0), 2 + 5e-6),
    "saturating valve": (lambda x: 40 - 100 * ca.fmin(ca.fmax((x - 3) / 1e-3, 0), 1), 3.0004),
    "exponential": (lambda x: 7 - 1e-12 * ca.exp(ca.fmin(x / 0.025, 60)), 0.025 * np.log(7e12)),
    "brake": (lambda x: 3 - 9 * (1 + ca.tanh((x - 1) / 1e-5)) / 2, 1 + 1e-5 * np.arctanh(-1 / 3)),
    # It waits on the slope until t = 1/2, and then gains (t - 1/2)².
    "break-away": (lambda x: 2 * time - ca.tanh(x / 1e-6), 0.25),
}


@SOLVERS
@pytest.mark.parametrize("name", ENDS)
def test_a_steep_law_ends_where_it_should(name, solver):
    law, end = ENDS[name]
    tolerance = 1e-3 if name == "break-away" else 1e-6
    assert run(Lag(law), solver=solver).x.iloc[-1] == pytest.approx(end, abs=tolerance)


class Bridge(Model):
    """A rectifier with a choke. Between pulses, only leaks hold the load's potential."""

    def __init__(self):
        self.mains = electrical.VoltageSource(40 * ca.sin(100 * time))
        self.ground, self.battery = electrical.Ground(), electrical.VoltageSource(28)
        self.diodes, self.choke = [electrical.Diode() for _ in range(4)], electrical.Inductor(0.01)
        self.load = electrical.Resistor(0.01)
        self.experiment = Experiment(stop=0.6, step=1e-3, solver_step=1e-4)

    def equations(self):
        a, b, c, d = self.diodes
        yield connect(self.mains.p, a.p, c.n)
        yield connect(self.mains.n, b.p, d.n, self.ground.p)
        yield connect(a.n, b.n, self.choke.p)
        yield connect(self.choke.n, self.load.p)
        yield connect(self.load.n, self.battery.p)
        yield connect(self.battery.n, c.p, d.p)


def test_a_rectifier_charges_a_battery_and_never_drains_it():
    current = run(Bridge(), record=["choke.i"])["choke.i"]

    def peak(level):
        """Of an ideal bridge, whose diodes drop a constant voltage."""
        on = np.arcsin(level / 40)
        return 80 * np.cos(on) - level * (np.pi - 2 * on)

    assert current.min() > -1e-6
    drop = brentq(lambda v: 0.08 * np.log(peak(28 + v) / 2e-9) - v, 0, 5)
    assert current.max() == pytest.approx(peak(28 + drop), rel=0.03)


class Swing(Model):
    def __init__(self, frequency=60.0, size=1.0):
        self.w, self.size = Parameter(frequency), size
        self.x, self.v = Output(start=0.0), Output(start=0.0)
        self.experiment = Experiment(stop=4, step=0.01, solver_step=0.01)

    def equations(self):
        yield der(self.x) == self.w * self.v
        yield der(self.v) == self.w * (self.size - self.x)


@pytest.mark.parametrize("size", [1e-10, 1, 1e7])
@pytest.mark.parametrize("frequency", [1, 30, 300, 30_000])
def test_an_oscillation_is_right_or_the_fmu_warns(frequency, size):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = run(Swing(frequency, size), record=["solver.warnings"])
    error = np.abs(result.x / size - 1 + np.cos(frequency * result.time)).max() / 2
    has_warned = result["solver.warnings"].iloc[-1] > 0
    assert error < 0.02 or has_warned
    assert has_warned == (frequency > 1)


def test_run_and_cosim_name_the_variable():
    with pytest.warns(AccuracyWarning) as said:
        run(Swing(300))
    assert any("too long to follow" in str(each.message) for each in said)
    with pytest.warns(AccuracyWarning, match=r"swing: .* too long to follow [xv]"):
        cosim({"version": 1, "models": {"swing": {"target": Swing(300)}}})


def test_the_adaptive_solver_follows_a_state_however_small():
    result = run(Swing(10, 1e-10), solver="adaptive")
    np.testing.assert_allclose(result.x / 1e-10, 1 - np.cos(10 * result.time), atol=2e-3)


@SOLVERS
def test_a_failure_names_the_variable_and_nothing_is_printed(solver, capfd):
    with pytest.raises(SimulationError, match=r"\bx\b"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        run(Lag(lambda x: 2 * x**2, start=1.0), solver=solver)
    assert capfd.readouterr() == ("", "")


@SOLVERS
def test_a_decay_does_not_depend_on_the_start_time(solver):
    result = run(Lag(lambda x: -2 * x, start=1.0), solver=solver, start=2e9, stop=2e9 + 1)
    assert result.x.iloc[-1] == pytest.approx(np.exp(-2), rel=1e-3)


@SOLVERS
def test_a_hidden_nan_is_told(solver):
    with pytest.warns(AccuracyWarning, match="has no value, which fmin, fmax or a comparison"):
        run(Lag(lambda x: ca.fmin(ca.sqrt(0.5 - time), 0.1)), solver=solver)


class Echo(Model):
    def __init__(self):
        self.wait, self.y = Parameter(0.01), Output()
        self.experiment = Experiment(stop=12, step=1e-3)

    def equations(self):
        yield self.y == delay(ca.sin(300 * time), self.wait)


def test_a_delay_that_outgrows_its_buffer_warns(tmp_path):
    with pytest.warns(AccuracyWarning, match="delay"):
        run(build(Echo(), tmp_path / "echo.fmu"), set={"wait": 10})


class Meter(Model):
    def __init__(self):
        self.flow, self.total = Input(start=0.0), Output(start=0.0)
        self.experiment = Experiment(stop=10, step=1)

    def equations(self):
        yield der(self.total) == self.flow


def test_an_input_pulse_between_two_steps_is_told(tmp_path):
    table = tmp_path / "flow.csv"
    rows = {"time": [0, 3.2, 3.2, 3.4, 3.4, 10], "flow": [0, 0, 1, 1, 0, 0]}
    pd.DataFrame(rows).to_csv(table, index=False)
    with pytest.warns(AccuracyWarning, match=r"flow has a pulse near t = 3\.2"):
        run(Meter(), input=table)
    with pytest.warns(AccuracyWarning, match="meter: The input flow has a pulse"):
        cosim({"version": 1, "models": {"meter": {"target": Meter(), "input": str(table)}}})
    assert run(Meter(), input=table, step=0.1).total.iloc[-1] == pytest.approx(0.2)
