"""The error between rates: it is either small, or the FMU warns of it."""

import casadi as ca
import numpy as np
import pytest
from scipy.linalg import expm

from ramair.components.gas import Orifice, Reservoir, Volume
from ramair.components.thermal import HeatCapacitor, HeatSource, ThermalConductor
from ramair.modelling import (
    Input,
    Model,
    Output,
    Parameter,
    Rate,
    Variable,
    connect,
    der,
    time,
    when,
)
from ramair.workbench import AccuracyWarning, run

pytestmark = pytest.mark.filterwarnings("error::ramair.workbench.AccuracyWarning")

TOO_SELDOM = "the rates exchange their values too seldom"
SLOW, FAST = [Rate(0.01), Rate(0.01, "explicit")], [Rate(2.5e-4), Rate(2.5e-4, "explicit")]


class Integrator(Model):
    def __init__(self, rate, start):
        self.x, self.u, self.y = Variable(start=start), Variable(), Output()
        self.rate = rate

    def equations(self):
        yield der(self.x) == self.u
        yield self.y == self.x


class Pair(Model):
    """x' = A x + (push, 0), with its second state at another rate."""

    def __init__(self, rate):
        self.A = [Parameter(0.0) for _ in range(4)]
        self.push = Parameter(0.0)
        self.a, self.b = Integrator(None, 1.0), Integrator(rate, 0.0)

    def equations(self):
        yield self.a.u == self.A[0] * self.a.y + self.A[1] * self.b.y + self.push
        yield self.b.u == self.A[2] * self.a.y + self.A[3] * self.b.y


def error_of_pair(rate, A, stop, push=0.0):
    """The largest error as a share of the range, and the run."""
    values = {f"A[{i}]": a for i, a in enumerate(np.ravel(A))} | {"push": push}
    names = ["a.x", "b.x"]
    r = run(Pair(rate), stop=stop, step=0.01, solver_step=1e-3, set=values, record=names)
    whole = np.block([[np.array(A), np.array([[push], [0]])], [np.zeros((1, 3))]])
    exact = np.array([expm(whole * t)[:2] @ [1, 0, 1] for t in r.time])
    return (np.abs(r[names] - exact) / np.ptp(exact, axis=0)).max(axis=None)


@pytest.mark.parametrize("rate", SLOW)
def test_a_delay_that_drives_an_oscillation_is_told(rate):
    """Each step is late by only 0.25 % of the range, but around the loop that undamps it."""
    with pytest.warns(AccuracyWarning, match=TOO_SELDOM):
        assert error_of_pair(rate, [[0, 1], [-1, 0]], stop=20) > 0.04


@pytest.mark.parametrize("rate", SLOW)
def test_a_slower_oscillation_is_right_and_quiet(rate):
    assert error_of_pair(rate, [[0, 0.3], [-0.3, 0]], stop=20) < 0.005


@pytest.mark.parametrize("rate", FAST)
def test_the_delays_of_a_fast_partition_cancel_around_a_loop(rate):
    assert error_of_pair(rate, [[0, 20], [-20, 0]], stop=20) < 0.01


def test_stiff_states_that_hold_each_other_back_are_told():
    with pytest.warns(AccuracyWarning, match=TOO_SELDOM):
        assert error_of_pair(FAST[0], [[-2e3, 2e3], [2e3, -2e3]], stop=2, push=20) > 0.1


class Sampled(Model):
    """A slow lag of the square of a wave, and of a switch."""

    def __init__(self):
        self.omega, self.on = Parameter(0.0), Input(start=False)
        self.wave, self.lag = Integrator(None, 0.0), Integrator(Rate(0.02), 0.0)

    def equations(self):
        yield self.wave.u == self.omega * ca.cos(self.omega * time)
        yield self.lag.u == self.wave.x**2 + ca.if_else(self.on, 1, 0) - self.lag.x


def sampled(**options):
    return run(Sampled, stop=5, step=0.005, solver_step=2e-4, record=["lag.x"], **options)["lag.x"]


def test_a_wave_that_is_always_sampled_at_zero_is_told():
    with pytest.warns(AccuracyWarning, match=TOO_SELDOM + " to follow lag.x"):
        assert sampled(set={"omega": 100 * np.pi}).max() < 0.01  # it should come to 0.5


def test_a_pulse_between_two_samples_is_told():
    with pytest.warns(AccuracyWarning, match=TOO_SELDOM + " to follow lag.x"):
        assert sampled(input={"on": [(0, 0), (1.005, 1), (1.015, 0)]}).max() == 0


def test_a_step_that_is_only_late_is_no_cause():
    x = sampled(input={"on": [(0, 0), (1.005, 1)]})
    assert x.iloc[-1] == pytest.approx(1 - np.exp(1.005 - 5), abs=1e-3)


class Sawtooth(Model):
    def __init__(self, rate):
        self.slope, self.ramp = Parameter(1.0), Integrator(rate, 0.0)

    def equations(self):
        yield self.ramp.u == self.slope
        yield when(self.ramp.x > 1, {self.ramp.x: 0})


@pytest.mark.parametrize(("rate", "exchange"), [(SLOW[0], 0.01), (FAST[0], 1e-3)])
def test_late_events_are_told_once_their_delays_add_up(rate, exchange):
    def lag(steps_in_a_period, periods):
        period = steps_in_a_period * exchange
        stop = round((periods + 0.5) * steps_in_a_period) * exchange
        times = {"stop": stop, "step": exchange, "solver_step": 1e-3}
        r = run(Sawtooth(rate), set={"slope": 1 / period}, record=["ramp.x"], **times)
        return stop / period % 1 - r["ramp.x"].iloc[-1]

    assert 0 < lag(500.5, 4) < 0.01
    with pytest.warns(AccuracyWarning, match="the delays between rates add up in the when clause"):
        assert lag(50.5, 10) > 0.05


class Heated(Model):
    """Mains power into a slow body, which loses it to another."""

    def __init__(self):
        self.source = HeatSource(100 * ca.sin(100 * np.pi * time) ** 2)
        self.slow, self.other = HeatCapacitor(50.0, 300.0), HeatCapacitor(50.0, 300.0)
        self.slow.rate = Rate(0.02)
        self.link = ThermalConductor(10.0)

    def equations(self):
        yield connect(self.source.port, self.slow.port, self.link.a)
        yield connect(self.link.b, self.other.port)


def test_a_flow_that_the_flux_correction_makes_right_is_no_cause():
    r = run(Heated, stop=10, step=0.02, solver_step=1e-3, record=["slow.T", "other.T"])
    assert (r["slow.T"] + r["other.T"]).iloc[-1] == pytest.approx(600 + 10, abs=0.1)


class Tapped(Model):
    """A junction without a volume, whose mix is a loop. Only its fast branch is open."""

    def __init__(self):
        self.supply, self.area = Reservoir(4e5, 300.0), Parameter(0.0)
        self.shut, self.seat = Orifice(self.area), Orifice(1e-6)
        self.duct, self.cavity = Volume(1e-3, 1e5, ports=1), Volume(1e-4, 1e5, ports=1)
        self.cavity.rate = Rate(2.5e-4)

    def equations(self):
        yield connect(self.supply.port, self.shut.a, self.seat.a)
        yield connect(self.shut.b, self.duct.ports[0])
        yield connect(self.seat.b, self.cavity.ports[0])


def test_a_flow_within_a_loop_is_not_corrected_in_a_branch_that_it_passes():
    r = run(Tapped, stop=1, step=0.01, solver_step=1e-3, record=["duct.p", "cavity.p"])
    assert r["cavity.p"].iloc[-1] > 3.9e5
    np.testing.assert_allclose(r["duct.p"], 1e5, rtol=1e-9)
