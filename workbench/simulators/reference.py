"""A model under the reference solver."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ...compiler import Dae
from ...fmu_build.package.variables import FmuVariable, interface
from ...fmu_build.reference import ReferenceSolver
from .base import Defaults, Signal, Simulator

_STEADY = "solver.steady"


def signal_of(variable: FmuVariable) -> Signal:
    a = variable.var.attributes
    return Signal(
        variable.var.name,
        variable.causality,
        a.dtype,
        a.unit,
        a.display_unit,
        a.relative,
        variable.start,
        a.min,
        a.max,
        variable.variability,
        a.doc or "",
    )


def defaults_of(dae: Dae) -> Defaults:
    experiment = dae.flat.experiment
    return Defaults(0.0, experiment.stop, experiment.communication_step, experiment.input_points)


class ReferenceSimulator(Simulator):
    """It has the variables of the model's FMU, and refuses what that would refuse."""

    def __init__(self, dae: Dae) -> None:
        variables = interface(dae, None)
        self.name = dae.flat.name
        self.signals = {v.var.name: signal_of(v) for v in variables}
        if dae.initialisation.from_steady_state:
            self.signals[_STEADY] = Signal(_STEADY, "parameter", bool, start=1.0)
        self.defaults = defaults_of(dae)
        self._dae, self._variables = dae, {v.var.name: v for v in variables}
        self._used = True
        self._warnings: list[str] = []
        self.reset()

    def reset(self) -> None:
        if self._used:
            self._solver = ReferenceSolver(self._dae, warn=self._warnings.append)
        self._steady, self._started, self._used = True, False, False
        self._given: dict[FmuVariable, float] = {}

    def take_warnings(self) -> list[str]:
        taken = list(dict.fromkeys(self._warnings))
        self._warnings.clear()
        return taken

    def writer(self, names: Sequence[str]) -> Callable[[Sequence[float]], None]:
        signals = [self.signal(name) for name in names]

        def write(values: Sequence[float]) -> None:
            self._used = True
            for signal, value in zip(signals, values, strict=True):
                if signal.name == _STEADY:
                    self._steady = bool(value)
                else:
                    variable = self._variables[signal.name]
                    last = self._given.get(variable, variable.start) if self._started else None
                    self._given[variable] = variable.admit(value, last, self._warnings.append)
                    self._solver.set(variable.var, self._given[variable])

        return write

    def reader(self, names: Sequence[str]) -> Callable[[], Sequence[float]]:
        variables = [self._variables[n].var for n in names if self.signal(n).name != _STEADY]
        flags = [i for i, name in enumerate(names) if name == _STEADY]
        solver, function = self._solver, self._solver.reader(variables)

        def read() -> Sequence[float]:
            nonlocal solver, function
            if solver is not self._solver:
                solver, function = self._solver, self._solver.reader(variables)
            values = function().tolist()
            for i in flags:
                values.insert(i, float(self._steady))
            return values

        return read

    def initialise(self, time: float) -> None:
        self._used = self._started = True
        self._solver.initialise(time, self._steady)

    def step(self, time: float, step: float) -> None:
        self._solver.advance(time + step)
