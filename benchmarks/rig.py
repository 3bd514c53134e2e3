"""Step an FMU from C, through its default experiment."""

from __future__ import annotations

import ctypes
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import fmpy
import numpy as np
from fmpy.fmi2 import FMU2Slave

from ramair.fmu_build.toolchain.c_compiler import compile_library, host_platform
from ramair.workbench.running.inputs import sampled
from ramair.workbench.simulators.fmu_file import read_defaults

REPEATS = 5
SPREAD = 10.0
"""Runs are repeated for this many seconds, since a shared host is slow for seconds at a time."""

_KINDS = ("Real", "Integer", "Boolean")  # in the order in which stepper.c sets them
_FUNCTIONS = ("fmi2SetReal", "fmi2SetInteger", "fmi2SetBoolean", "fmi2DoStep", "fmi2GetReal")


class _Rig(ctypes.Structure):
    _fields_ = [
        *((name, ctypes.c_void_p) for name in ("instance", *_FUNCTIONS, "inputs", "outputs")),
        *((name, ctypes.c_size_t) for name in ("reals", "integers", "booleans", "output_count")),
    ]


@cache
def load_c(*units: str) -> ctypes.CDLL:
    """Compile C with the compiler and flags of our FMUs, and load it."""
    with tempfile.NamedTemporaryFile(suffix=".so") as file:
        file.write(compile_library(units, host_platform()))
        file.flush()
        return ctypes.CDLL(file.name)


def address(array: np.ndarray | None) -> ctypes.c_void_p:
    return ctypes.c_void_p(None if array is None else array.ctypes.data)


@dataclass(frozen=True)
class Pass:
    """One run through the experiment."""

    seconds: float  # of CPU time
    outputs: np.ndarray  # after each step
    durations: np.ndarray | None


@dataclass(frozen=True)
class StepTimes:
    """In seconds."""

    mean: float  # of CPU time
    each: np.ndarray  # by the wall clock

    @property
    def percentile(self) -> float:
        return float(np.quantile(self.each, 0.999))

    @property
    def worst(self) -> float:
        return float(self.each.max())


class Rig:
    def __init__(self, folder: str, step: float | None, stop: float | None) -> None:
        self._description = description = fmpy.read_model_description(folder, validate=False)
        experiment: Any = read_defaults(description, Path(folder), "The FMU")
        self.step, points = step or experiment.step, experiment.inputs
        self.steps = round((stop or experiment.stop) / self.step)
        variables = description.modelVariables
        self.outputs = [v for v in variables if v.causality == "output" and v.type == "Real"]
        self._given = [
            v for kind in _KINDS for v in variables if v.name in points and v.type == kind
        ]
        times = self.step * np.arange(self.steps)
        self.inputs = {
            v.name: sampled(points[v.name], times, v.type != "Real") for v in self._given
        }
        assert description.coSimulation is not None
        self.fmu: Any = FMU2Slave(
            guid=description.guid,
            unzipDirectory=folder,
            modelIdentifier=description.coSimulation.modelIdentifier,
        )

    def _start(self, settings: Mapping[str, float]) -> None:
        fmu = self.fmu
        fmu.instantiate()
        first = {name: values[0] for name, values in self.inputs.items()} | dict(settings)
        for v in self._description.modelVariables:
            if (value := first.get(v.name)) is not None:
                value = value if v.type == "Real" else int(value)
                getattr(fmu, f"set{v.type}")([v.valueReference], [value])
        fmu.setupExperiment(startTime=0.0)
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()

    def run(
        self,
        settings: Mapping[str, float] = {},
        each_step: bool = False,
        at_end: Callable[[int], None] = lambda instance: None,
    ) -> Pass:
        fmu, steps = self.fmu, self.steps
        self._start(settings)
        counts = [sum(v.type == t for v in self._given) for t in _KINDS]
        table = np.array(list(self.inputs.values())).reshape(len(self.inputs), steps).T
        reals = np.ascontiguousarray(table[:, : counts[0]])
        wholes = np.ascontiguousarray(table[:, counts[0] :], dtype=np.int32)
        references = [
            np.array([v.valueReference for v in group], dtype=np.uint32)
            for group in (self._given, self.outputs)
        ]
        functions = [ctypes.cast(getattr(fmu.dll, name), ctypes.c_void_p) for name in _FUNCTIONS]
        rig = _Rig(fmu.component, *functions, *map(address, references), *counts, len(self.outputs))
        results = np.full((steps, len(self.outputs)), np.nan)  # written to, so that it is paged in
        durations = np.full(steps, np.nan) if each_step else None
        step_all = load_c(Path(__file__).with_name("stepper.c").read_text()).step_all
        step_all.restype = ctypes.c_double
        tables = map(address, (reals, wholes, results, durations))
        seconds = step_all(
            ctypes.byref(rig), ctypes.c_long(steps), ctypes.c_double(self.step), *tables
        )
        at_end(fmu.component)
        fmu.fmi2FreeInstance(fmu.component)
        if seconds < 0:
            raise RuntimeError("A step failed.")
        return Pass(seconds, results, durations)

    def time_steps(self) -> StepTimes:
        """Runs are deterministic, so a step's median over several leaves out interruptions."""
        seconds, durations, began = [], [], time.perf_counter()
        while len(seconds) < REPEATS or time.perf_counter() - began < SPREAD:
            seconds.append(self.run().seconds)
            durations.append(np.asarray(self.run(each_step=True).durations))
        return StepTimes(statistics.median(seconds) / self.steps, np.median(durations, axis=0))


@contextmanager
def mounted(path: Path, step: float | None = None, stop: float | None = None) -> Iterator[Rig]:
    with tempfile.TemporaryDirectory() as folder:
        fmpy.extract(path, folder)
        yield Rig(folder, step, stop)
