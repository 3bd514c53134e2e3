"""What the tests need to look into an FMU, and to drive it from FMPy or from C."""

import ctypes
import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy import fmi2
from fmpy.fmi1 import FMICallException
from fmpy.logging import addLoggerProxy

C_FOLDER = Path(__file__).parent / "c"
# FMPy's copy of the headers ignores FMI2_FUNCTION_PREFIX; this one is the standard's.
HEADERS = Path(find_spec("fmu_manipulation_toolbox").origin).parent / "resources" / "fmi"


def leave_out(reason):
    """CI must run every check. Elsewhere, pytest's summary says which were left out."""
    __tracebackhide__ = True
    if os.environ.get("CI") == "true":
        pytest.fail(f"This check cannot run: {reason}.")
    pytest.skip(f"left out: {reason}; .ci/run lists the Debian packages")


def need(*tools):
    """Each is a command, or the absolute path of a file."""
    __tracebackhide__ = True
    for tool in tools:
        if not (Path(tool).exists() if Path(tool).is_absolute() else shutil.which(tool)):
            leave_out(f"{tool} is not installed")


def execute(*command, **options):
    """Runs a program that must succeed, and returns the finished process."""
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=600, **options
    )
    assert done.returncode == 0, f"{command}:\n{done.stdout[-2000:]}\n{done.stderr[-6000:]}"
    return done


def numbers(*command, **options):
    """The table that a program prints."""
    return np.loadtxt(execute(*command, **options).stdout.splitlines())


def script_path(name):
    """A command that was installed beside this Python."""
    return Path(sys.executable).with_name(name)


class Fmu:
    """A built FMU, unpacked beside itself."""

    def __init__(self, path):
        self.path, self.folder = Path(path), Path(path).with_suffix("")
        fmpy.extract(str(path), str(self.folder))
        self.description = fmpy.read_model_description(str(self.folder), validate=False)
        self.variables = {v.name: v for v in self.description.modelVariables}
        self.identifier = self.description.coSimulation.modelIdentifier
        self.source = self.folder / "sources" / f"{self.identifier}.c"
        self.inputs = [v for v in self.variables.values() if v.causality == "input"]
        self.outputs = [v for v in self.variables.values() if v.causality == "output"]
        self.step = float(self.description.defaultExperiment.stepSize)

    def library(self, folder="linux64"):
        (found,) = (self.folder / "binaries" / folder).iterdir()
        return found

    def references(self, *names):
        return [self.variables[name].valueReference for name in names]

    def input_rows(self, times):
        """The default experiment's inputs at these times, each held from its last point."""
        stored = json.loads((self.folder / "extra/org.ramair/experiment.json").read_text())
        rows = np.empty((len(times), len(self.inputs)))
        for i, v in enumerate(self.inputs):
            start = {"true": 1, "false": 0}.get(v.start, v.start)
            t, values = np.array(stored["inputs"].get(v.name, [(0, start)]), dtype=float).T
            rows[:, i] = values[np.maximum(np.searchsorted(t, times, side="right") - 1, 0)]
        return rows

    def script(self, rows, stride=1, values=None):
        """A script for the programs in c/, by default of the default experiment."""
        values = self.input_rows(np.arange(rows) * stride * self.step) if values is None else values
        lines = [f"{self.description.guid} {self.step!r} {stride} {rows}"]
        for group in (self.inputs, self.outputs):
            lines += [len(group), *(f"{v.type[0]} {v.valueReference}" for v in group)]
        lines += [" ".join(repr(float(value)) for value in row) for row in values]
        path = self.folder / "script.txt"
        path.write_text("\n".join(map(str, lines)))
        return path


# FMPy's proxy keeps the last logger for the whole process, so that one must never be freed.
LOGS = [[]]
LOGGER = fmi2.fmi2CallbackLoggerTYPE(lambda key, *rest: LOGS[key or 0].append(rest[3].decode()))


class FMU2Instance(fmi2.FMU2Slave):
    """An instance in this process, with variables by name and a list of what it has logged.

    FMPy tells the FMI version from the start of the class's name.
    """

    def __init__(self, fmu, guid=None):
        super().__init__(
            guid=guid or fmu.description.guid,
            unzipDirectory=str(fmu.folder),
            modelIdentifier=fmu.identifier,
            instanceName="test",
        )
        self.fmu, self.log, self.time = fmu, [], 0.0
        self.hooks = hooks = fmi2.fmi2CallbackFunctions()
        LOGS.append(self.log)
        hooks.logger, hooks.componentEnvironment = LOGGER, len(LOGS) - 1
        hooks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(fmpy.calloc)
        hooks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(fmpy.free)
        addLoggerProxy(ctypes.byref(hooks))
        self.instantiate(callbacks=hooks, loggingOn=True)

    def __getitem__(self, name):
        variable = self.fmu.variables[name]
        return getattr(self, f"get{variable.type}")([variable.valueReference])[0]

    def __setitem__(self, name, value):
        variable = self.fmu.variables[name]
        value = value if variable.type == "Real" else int(value)
        getattr(self, f"set{variable.type}")([variable.valueReference], [value])

    def start(self, time=0.0, **values):
        self.time = time
        self.setupExperiment(startTime=time)
        for name, value in values.items():
            self[name] = value
        self.enterInitializationMode()
        self.exitInitializationMode()
        return self

    def advance(self, step, count=1):
        """Returns the outputs after each step."""
        rows, begin = [], self.time
        for i in range(count):
            self.doStep(begin + i * step, step)
            rows.append([self[v.name] for v in self.fmu.outputs])
        self.time = begin + count * step
        return np.array(rows, dtype=float)

    def refusal(self, function, *arguments, status=fmi2.fmi2Error):
        """The message of a call that must fail."""
        self.log.clear()
        with pytest.raises(FMICallException) as failure:
            function(*arguments)
        assert failure.value.status == status
        return self.log[-1]
