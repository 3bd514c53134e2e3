"""Calls that must not end a rig's test."""

import math

import pytest
from fmpy import fmi2, simulate_fmu
from fmpy.fmi1 import FMICallException

from ramair.fmu_build import build
from ramair.modelling import Input, Model, Output, Parameter, Variable, der, require

from .models import Everything, Lag


def set_real(fmu, **values):
    """The status of one call."""
    references = (fmi2.fmi2ValueReference * len(values))(*fmu.fmu.references(*values))
    numbers = (fmi2.fmi2Real * len(values))(*values.values())
    return fmu.dll.fmi2SetReal(fmu.component, references, len(values), numbers)


def test_an_input_out_of_range_is_clamped_counted_and_logged_once(instance):
    fmu = instance(Lag).start()
    statuses = [set_real(fmu, u=u) for u in (100 + 1e-7, 50, -1e9, 101)]
    assert statuses == [fmi2.fmi2Warning, fmi2.fmi2OK, fmi2.fmi2Warning, fmi2.fmi2Warning]
    assert fmu.dll.fmi2DoStep(fmu.component, 0.0, 0.5, 1) == fmi2.fmi2OK
    assert (fmu["u"], fmu["solver.warnings"]) == (100, 3)
    assert fmu["y"] == pytest.approx(200 * (1 - math.exp(-1)), rel=1e-6)
    (message,) = fmu.log
    assert message.startswith("u was set to 100 at t = 0 s, but its range is -100 to 100")
    fmu.reset()
    fmu["u"] = 101
    assert len(fmu.log) == 2


class Vessel(Model):
    def __init__(self):
        self.T, self.y = Input(start=300.0, min=200), Output()
        self.gear = Input(start=1, dtype=int, min=0.5, max=4.5)
        self.size, self.x = Parameter(-1.0), Variable(start=1.0, min=0)

    def equations(self):
        yield self.y == self.gear / self.T
        yield der(self.x) == 0
        yield require(self.size * self.x > 0, "the size must be set")


def test_zeros_during_initialisation_are_clamped_too(instance):
    fmu = instance(Vessel, scenario=False)
    fmu["size"] = 1
    fmu.enterInitializationMode()
    fmu["T"], fmu["gear"] = 0, 0
    assert fmu["y"] == 1 / 200
    fmu["T"], fmu["gear"] = 400, 9
    fmu.exitInitializationMode()
    assert fmu["y"] == 4 / 400
    assert len(fmu.log) == 2


def test_a_strict_fmu_fails_on_such_an_input(instance):
    fmu = instance(Lag).start(**{"solver.strict": True})
    assert "its range is -100 to 100" in fmu.refusal(fmu.__setitem__, "u", 101)
    assert "after an error" in fmu.refusal(fmu.doStep, 0, 0.1)


def test_an_fmu_can_be_built_strict(tmp_path):
    path = build(Lag, tmp_path / "lag.fmu", set={"solver.strict": "true"})
    with pytest.raises(FMICallException):
        simulate_fmu(path, start_values={"u": 101})


def test_a_parameter_out_of_range_is_discarded(instance):
    fmu = instance(Lag).start()
    assert set_real(fmu, tau=-1, gain=3) == set_real(fmu, tau=-1) == fmi2.fmi2Discard
    assert fmu.log == ["tau cannot be set to -1: its range is 1e-09 to inf. It stays at 0.5."]
    assert fmu.advance(0.5)[0, 0] == pytest.approx(3 * (1 - math.exp(-1)), rel=1e-6)
    assert (set_real(fmu, tau=1), set_real(fmu, tau=0)) == (fmi2.fmi2OK, fmi2.fmi2Discard)
    assert len(fmu.log) == 2
    assert set_real(instance(Vessel, scenario=False), x=-1) == fmi2.fmi2Discard


def test_a_get_before_initialisation_changes_nothing(instance):
    fmu = instance(Lag)
    fmu["x_start"] = 0.25
    assert [fmu[name] for name in ("u", "tau", "speed", "y", "direct")] == [1, 0.5, 2, 0.25, 2]
    assert fmu.start(7.0)["clock"] == 7
    asked, plain = instance(Everything), instance(Everything)
    assert [asked[name] for name in asked.fmu.variables]
    assert (asked.start(k=3).advance(0.01, 30) == plain.start(k=3).advance(0.01, 30)).all()


def test_a_get_before_the_model_can_start_warns(instance):
    fmu = instance(Vessel, scenario=False)
    assert fmu["y"] == 0
    assert "y reads as 0 until the model can start" in fmu.log[0]
    assert fmu.start(size=1)["y"] == 1 / 300


@pytest.mark.parametrize("backend", ["native", "python"])
def test_a_step_of_zero_and_a_fixed_parameter_set_to_its_value(instance, backend):
    fmu = instance(Lag, backend=backend).start(x_start=1)
    fmu.doStep(0.0, 0.0)
    fmu.advance(0.25)
    fmu.doStep(0.25, 0.0)
    fmu["x_start"] = 1
    assert fmu.advance(0.25)[0, 0] == pytest.approx(2 - math.exp(-1), rel=1e-6)
    assert fmu.log == []


def test_calls_that_ask_for_nothing(instance):
    fmu = instance(Lag)
    with pytest.raises(FMICallException) as refusal:
        fmu.getStatus(fmi2.fmi2DoStepStatus)
    assert refusal.value.status == fmi2.fmi2Discard
    fmu.start().setRealInputDerivatives([], [], [])
    fmu.setRealInputDerivatives(fmu.fmu.references("u"), [1], [0.0])
    assert fmu.getRealOutputDerivatives([], []) == []
    assert fmu.advance(0.5)[0, 1] == 0.5
    fmu.terminate()
    fmu.terminate()
    fmu.setReal([], [])
    assert fmu.log == []
    fmu.reset()
    slope = fmu.fmu.references("u"), [1], [1.0]
    assert "not supported" in fmu.refusal(fmu.start().setRealInputDerivatives, *slope)
