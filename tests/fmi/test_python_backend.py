"""FMUs that run Python."""

import math
import sys

import fmpy
import pytest
from fmpy import fmi2
from fmpy.validation import validate_fmu

from ramair.fmu_build import build, complete_python_fmu
from ramair.fmu_build.python_backend import model_format
from ramair.modelling import RamairError

from .importer import execute, script_path
from .models import Everything, Lag

SLAVE = """
from pythonfmu import Fmi2Causality, Fmi2Slave, Fmi2Variability, Real

class Gauge(Fmi2Slave):
    def __init__(self, **arguments):
        super().__init__(**arguments)
        self.p, self.T = 1e5, 20.0
        self.register_variable(Real("p", causality=Fmi2Causality.input))
        self.register_variable(Real("T", causality=Fmi2Causality.output))

    def do_step(self, time, step):
        return True
"""


def test_it_follows_the_exact_solution_and_resets(instance):
    fmu = instance(Lag, backend="python")
    for gain in (3, 4):
        fmu.start(50.0, gain=gain, x_start=1).advance(0.25, 4)
        assert fmu["y"] == pytest.approx(gain + (1 - gain) * math.exp(-2), abs=1e-7)
        fmu["u"] = 2
        assert (fmu["clock"], fmu["direct"]) == (51, 2 * gain)
        fmu.reset()


def test_it_agrees_with_the_native_fmu(instance):
    options = ({"backend": "python"}, {"solver": "adaptive"})
    python, native = (instance(Everything, **o).start(gear=2).advance(0.02, 15) for o in options)
    assert python == pytest.approx(native, abs=2e-4)


@pytest.mark.slow
def test_it_runs_elsewhere_without_the_models_file(built):
    """In a new process, ten times over, and on after failures."""
    code = (
        "import gc, sys, fmpy\n"
        "for u in [1, 9.5] * 5:\n"
        "    options = {'stop_time': 0.03, 'start_values': {'u': u}}\n"
        "    try: print(fmpy.simulate_fmu(sys.argv[1], **options)['ticks'][-1])\n"
        "    except fmpy.fmi1.FMICallException: print('failed')\n"
        "    gc.collect()\n"
    )
    path = built(Everything, backend="python").path
    assert execute(sys.executable, "-c", code, path).stdout.split() == ["3", "failed"] * 5


def test_a_failure_is_fatal_and_says_why(instance):
    fmu = instance(Everything, backend="python").start()
    fmu["u"] = 9.5
    assert "100% too high: %s %n" in fmu.refusal(fmu.advance, 0.1, status=fmi2.fmi2Fatal)
    fmu = instance(Everything, backend="python").start()
    assert "its range is" in fmu.refusal(fmu.__setitem__, "k", 0, status=fmi2.fmi2Fatal)


def test_an_input_is_clamped(instance):
    fmu = instance(Lag, backend="python").start()
    fmu["u"], fmu["u"] = 101, 102
    assert fmu["direct"] == 200
    assert fmu.log == ["u was set outside its range, -100 to 100. It is clamped."]


def test_it_does_not_pass_the_stop_time_and_says_what_it_needs(instance):
    fmu = instance(Lag, backend="python")
    fmu.setupExperiment(startTime=0.0, stopTime=0.3)
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()
    fmu.advance(0.1, 3)
    assert "stop time, 0.3 s" in fmu.refusal(fmu.doStep, 0.3, 0.1, status=fmi2.fmi2Fatal)
    needs = (fmu.fmu.folder / "documentation/externalDependencies.txt").read_text()
    assert "Python 3.11" in needs and "ramair" in needs


def test_a_newer_format_is_refused(built, monkeypatch):
    stored = (built(Lag, backend="python").folder / "resources/model.ramair").read_bytes()
    monkeypatch.setattr(model_format, "version", lambda _: "0.0.1")
    with pytest.raises(RamairError, match=r"but 0\.0\.1 is installed"):
        model_format.read_model(stored.replace(b'"version": 2', b'"version": 3', 1))


def test_a_build_leaves_the_import_path_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("RAMAIR_CACHE", str(tmp_path))
    before = list(sys.path)
    build(Lag, tmp_path / "a.fmu", backend="python")
    assert sys.path == before


def test_a_handwritten_fmu_validates_once_completed(tmp_path):
    (tmp_path / "gauge.py").write_text(SLAVE)
    execute(script_path("pythonfmu"), "build", "-f", "gauge.py", cwd=tmp_path)
    path = tmp_path / "Gauge.fmu"
    assert validate_fmu(str(path))
    complete_python_fmu(path, units={"p": "Pa"}, display_units={"p": "bar"})
    complete_python_fmu(path, units={"T": "degC"}, display_units={"T": "degF"})
    assert validate_fmu(str(path)) == []
    pascal, celsius = fmpy.read_model_description(path).unitDefinitions
    assert (pascal.baseUnit.kg, pascal.displayUnits[0].factor) == (1, 1e-5)
    assert celsius.baseUnit.offset == 273.15
    assert (celsius.displayUnits[0].factor, celsius.displayUnits[0].offset) == pytest.approx(
        (1.8, 32)
    )
    assert fmpy.read_model_description(path).modelVariables[0].displayUnit == "bar"

    complete = path.read_bytes()
    for arguments, message in (
        ({"units": {"pp": "Pa"}}, "Did you mean 'p'"),
        ({"units": {"p": "Pascals per gnu"}}, "not a known unit"),
        ({"display_units": {"p": "ft"}}, "dimensions differ"),
    ):
        with pytest.raises(RamairError, match=message):
            complete_python_fmu(path, **arguments)
    assert path.read_bytes() == complete
    with pytest.raises(RamairError, match="not an FMU"):
        complete_python_fmu(tmp_path / "gauge.py")
