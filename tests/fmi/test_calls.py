"""The order of calls, and what each may be given."""

import math

import numpy as np
import pytest
from fmpy import fmi2

from ramair.modelling import Discrete, Experiment, Model, Output, sample, time, when

from .importer import FMU2Instance
from .models import Everything, Lag


def test_outputs_follow_what_is_set_during_initialisation(instance):
    fmu = instance(Lag)
    fmu["u"] = 3
    fmu.enterInitializationMode()
    assert (fmu["direct"], fmu["y"]) == (6, 0)
    fmu["gain"], fmu["x_start"] = 5, 0.25
    assert (fmu["direct"], fmu["y"]) == (15, 0.25)


def test_a_get_after_a_set_recomputes_without_advancing(instance):
    fmu = instance(Lag).start()
    ((y, clock, _),) = fmu.advance(0.3)
    fmu["u"] = -4
    assert (fmu["direct"], fmu["y"], fmu["clock"]) == (-8, y, clock)


@pytest.mark.parametrize("solver", ["realtime", "adaptive"])
def test_a_tunable_parameter_acts_from_the_next_step(instance, solver):
    fmu = instance(Lag, solver=solver).start()
    fmu.advance(0.5)
    fmu["tau"], fmu["gain"] = 0.25, 5
    fmu.advance(0.5)
    halfway = 2 * (1 - math.exp(-1))
    assert fmu["y"] == pytest.approx(5 + (halfway - 5) * math.exp(-2), abs=1e-5)


def test_each_step_ends_where_it_was_asked_to(instance):
    fmu = instance(Lag).start(-0.7)
    for step in 10 ** np.random.default_rng(1).uniform(-9, -1, 200):
        fmu.advance(step)
        assert fmu["clock"] == fmu.time == fmu.getRealStatus(fmi2.fmi2LastSuccessfulTime)
    assert fmu["y"] == pytest.approx(2 * (1 - math.exp(-2 * (fmu.time + 0.7))), abs=1e-6)


def test_samples_do_not_drift_over_ten_million_steps(instance):
    class Sampler(Model):
        def __init__(self):
            self.count, self.last = Discrete(start=0.0), Discrete(start=0.0)
            self.y = Output()
            self.experiment = Experiment(step=1e-3)

        def equations(self):
            yield when(sample(0.003), {self.count: self.count + 1, self.last: time})
            yield self.y == self.count

    fmu = instance(Sampler).start()
    fmu.advance(10.0, 1000)
    assert fmu["count"] == 3_333_334
    assert fmu["last"] == pytest.approx(9999.999, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("y", 1, "y cannot be set to 1: it is calculated"),
        ("speed", 1, "speed cannot be set to 1: it is calculated"),
        ("x_start", 1, "only until initialisation ends"),
        ("u", math.nan, "not finite"),
        ("gain", math.inf, "not finite"),
    ],
)
def test_a_bad_write_is_refused_by_name(instance, name, value, message):
    fmu = instance(Lag).start()
    assert message in fmu.refusal(fmu.__setitem__, name, value)
    assert fmu["u"] == 1
    assert "after an error" in fmu.refusal(fmu.doStep, 0, 0.1)


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        ("getReal", ([9999],), "No Real variable has the value reference 9999"),
        ("getBoolean", ([0],), "No Boolean variable"),
        ("getString", ([0],), "no String variable"),
        ("doStep", (0.0, -0.1), "positive step"),
        ("doStep", (0.0, math.nan), "positive step"),
        ("doStep", (0.5, 0.1), "the model is at 0 s"),
        ("enterInitializationMode", (), "not allowed after fmi2ExitInitializationMode"),
        ("setupExperiment", (), "not allowed after fmi2ExitInitializationMode"),
        ("cancelStep", (), "not supported"),
    ],
)
def test_a_bad_call_is_refused(instance, call, arguments, message):
    fmu = instance(Lag).start()
    assert message in fmu.refusal(getattr(fmu, call), *arguments)


def test_stepping_is_refused_before_the_start_and_after_the_end(instance):
    fmu = instance(Lag)
    assert "before fmi2EnterInitializationMode" in fmu.refusal(fmu.doStep, 0, 0.1)
    fmu.reset()
    ((y, *_),) = fmu.start().advance(0.1)
    fmu.terminate()
    assert fmu["y"] == y
    assert "after fmi2Terminate" in fmu.refusal(fmu.doStep, 0.1, 0.1)


def test_a_step_may_reach_the_stop_time_but_not_pass_it(instance):
    fmu = instance(Lag)
    fmu.setupExperiment(startTime=0.0, stopTime=0.3)
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()
    fmu.advance(0.1, 3)
    assert "stop time, 0.3 s" in fmu.refusal(fmu.doStep, 0.3, 0.1)
    fmu.reset()
    assert fmu.start().advance(5.0)[0, 1] == 5


def test_a_wrong_guid_gives_no_instance(built):
    with pytest.raises(Exception, match="Failed to instantiate"):
        FMU2Instance(built(Lag), guid=built(Everything).description.guid)


def test_instances_are_independent(instance):
    first, second = instance(Lag).start(gain=1), instance(Lag).start(7.0, gain=3)
    for _ in range(5):
        first.advance(0.1)
        second.advance(0.1)
    assert second["y"] == pytest.approx(3 * first["y"], rel=1e-9)
