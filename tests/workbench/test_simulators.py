import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ramair.modelling import RamairError, SimulationError
from ramair.workbench import check, run
from ramair.workbench.running.stepping import simulate
from ramair.workbench.simulators import open_simulator

from .plants import Room, altered

SOLVERS = ["realtime", "reference"]
XML = "modelDescription.xml"


@pytest.mark.parametrize("solver", SOLVERS)
def test_reset_forgets_settings_and_failures(solver):
    with open_simulator(Room, {}, solver) as (simulator, _):
        read = simulator.reader(["on", "air.C", "people", "T"])
        first = simulate(simulator, step=10)
        with pytest.raises(SimulationError, match="hot"):
            simulate(simulator, set={"heat": 1e5, "air.C": 10}, step=10)
        assert simulate(simulator, times=np.arange(0, 101, 10)).equals(first)
        assert read() == [1, 5e3, 0, first["T"].iloc[-1]]


@pytest.mark.parametrize("solver", SOLVERS)
def test_bad_settings_are_refused(solver):
    with open_simulator(Room, {}, solver) as (simulator, _):
        for settings, message in (
            ({"heat": "-1 kW"}, "-1000 W: its minimum is 0 W"),
            ({"power": 3}, "calculated by the model"),
            ({"people": 1.5}, "whole number"),
            ({"on": 2}, "neither true nor false"),
            ({"haet": 2}, "Did you mean 'heat'"),
        ):
            with pytest.raises(RamairError, match=message):
                simulator.set(settings)
        simulator.initialise(0)
        simulator.writer(["heat"])([-1])
        assert simulator.reader(["power"])() == [0]
        assert "is clamped" in simulator.take_warnings()[0]
        with pytest.raises(RamairError, match="only until"):
            simulator.writer(["air.T_start"])([1])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("steady", "start"), [(True, 300), (False, 280)])
def test_the_steady_start_can_be_turned_off(solver, steady, start):
    settings = {"solver.steady": steady}
    result = run(Room, solver=solver, steady=True, set=settings, stop=1, record=["solver.steady"])
    assert result["T"][0] == pytest.approx(start)
    assert result["solver.steady"][0] == steady


def test_each_open_simulator_gets_its_own_messages(room):
    with open_simulator(room, {}) as (first, _):
        with open_simulator(room, {}) as (second, _):
            second.initialise(0)
        with pytest.raises(SimulationError, match="hot"):
            simulate(first, set={"heat": 1e5})


def in_member(part, change):
    return lambda name, content: change(content) if part in name else content


def in_xml(pattern, new):
    return in_member(XML, lambda xml: re.sub(pattern, new, xml, flags=re.DOTALL))


def described(version, kind):
    xml = (
        f'<fmiModelDescription fmiVersion="{version}" modelName="m" modelIdentifier="m" guid="g" '
        'numberOfContinuousStates="0" numberOfEventIndicators="0">'
    )
    return in_member(XML, lambda _: f"{xml}{kind}<ModelVariables/></fmiModelDescription>")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (in_member(XML, lambda _: None), "no modelDescription.xml"),
        (in_member(XML, lambda xml: xml[:500]), "damaged modelDescription.xml"),
        (in_xml(rb'start="5000.0"', b'start="many"'), "damaged modelDescription.xml"),
        (in_xml(rb'guid="[^"]*"', b'guid="other"'), "cannot be instantiated.*GUID"),
        (in_member("binaries/", lambda _: None), "has no binary for"),
        (in_member("binaries/", lambda _: b"junk" * 99), "cannot be loaded"),
        (in_member("binaries/", lambda b: b[: len(b) // 2]), "cut short|cannot be loaded"),
        (in_member("experiment.json", lambda _: b"{"), "damaged default experiment"),
        (in_member("experiment.json", lambda _: b'{"version": 2}'), "newer ramair"),
        (described("1.0", ""), "is an FMI 1.0 FMU"),
        (described("3.0", '<CoSimulation modelIdentifier="m"/>'), "is an FMI 3.0 FMU"),
        (described("2.0", '<ModelExchange modelIdentifier="m"/>'), "model exchange only"),
    ],
)
def test_an_fmu_that_cannot_run_is_explained(room, tmp_path, change, message):
    folder = Path.cwd()
    with pytest.raises(RamairError, match=message) as caught:
        run(altered(room, tmp_path / "bad.fmu", change))
    assert "bad.fmu" in str(caught.value)
    assert Path.cwd() == folder


def test_a_damaged_archive_is_explained(room, tmp_path):
    whole, path = room.read_bytes(), tmp_path / "bad.fmu"
    for content in (b"", whole[:-200], whole[:2000] + bytes(50) + whole[2050:]):
        path.write_bytes(content)
        for function in (run, check):
            with pytest.raises(RamairError, match=r"bad\.fmu is damaged"):
                function(path)


def test_declared_types_and_a_fixed_communication_step(room, tmp_path):
    types = b'<TypeDefinitions><SimpleType name="P"><Real unit="W" max="5e3"/></SimpleType>'
    steps = [
        in_xml(rb'(name="heat".*?<Real) [^>]*>', rb'\1 declaredType="P" start="0"/>'),
        in_xml(b"<LogCategories>", types + b"</TypeDefinitions><LogCategories>"),
        in_xml(b'StepSize="true"', b'StepSize="false"'),
    ]
    for number, change in enumerate(steps):
        room = altered(room, tmp_path / f"{number}.fmu", change)
    result = run(room, set={"heat": "2 kW"}, stop=2.5)
    assert result["time"].tolist() == [0, 1, 2, 3]
    assert result["heat"][0] == 2000
    with pytest.raises(RamairError, match="maximum is 5000 W"):
        run(room, set={"heat": "6 kW"})


COUNTER = """
from pythonfmu import Fmi2Causality, Fmi2Slave, Fmi2Variability, Integer, Real, String

class Counter(Fmi2Slave):
    def __init__(self, **arguments):
        super().__init__(**arguments)
        self.u, self.total, self.steps, self.note = 0.0, 0.0, 0, "text"
        output = {"causality": Fmi2Causality.output, "variability": Fmi2Variability.discrete}
        self.register_variable(Real("u", causality=Fmi2Causality.input))
        self.register_variable(Real("=total", getter=lambda: self.total, **output))
        self.register_variable(Integer("steps", **output))
        self.register_variable(String("note", **output))

    def do_step(self, time, step):
        if time > 3.5:
            raise ValueError("it is too late")
        self.total, self.steps = self.total + step * self.u, self.steps + 1
        return True
"""


@pytest.mark.slow
def test_an_fmu_of_another_exporter(tmp_path):
    def python(*arguments):
        command = [sys.executable, "-m", *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)

    (tmp_path / "counter.py").write_text(COUNTER)
    (tmp_path / "u.csv").write_text("time,u\n0,0\n10,10\n")
    assert python("pythonfmu", "build", "-f", "counter.py").returncode == 0
    command = ["ramair.cli", "run", "Counter.fmu", "--input", "u.csv", "--step", "1", "-o", "r.csv"]
    assert python(*command, "--stop", "3").returncode == 0
    expected = "time [s],'=total,steps,u\n0,0,0,0\n1,0,1,1\n2,1,2,2\n3,3,3,3\n"
    assert (tmp_path / "r.csv").read_text() == expected
    failed = python(*command, "--stop", "9")
    assert failed.returncode == 1
    assert "t = 4 s" in failed.stderr
    assert "it is too late" in failed.stderr
