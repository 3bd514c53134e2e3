"""What a model gives for the measured cells of a table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...modelling.errors import RamairError, SimulationError
from ..running.stepping import Grid, simulate
from ..simulators import Simulator

_MOST_STEPS = 10_000_000
Values = Mapping[str, float]


@dataclass(frozen=True)
class Rig:
    """An open model, with the settings that hold for the whole table."""

    simulator: Simulator
    settings: Values
    measured: list[str]
    step: float | str | None

    def times(self, start: float, looks: np.ndarray) -> np.ndarray:
        """Regular steps from `start`, with a communication point added at each look."""
        fixed = np.union1d([start], looks)
        if len(fixed) == 1:
            return fixed
        grid = Grid.of(self.simulator.defaults, start, fixed[-1], self.step)
        if grid.count > _MOST_STEPS:
            raise RamairError(
                f"Each trial would take {grid.count:,} steps of {grid.step:g} s, and the limit is "
                f"{_MOST_STEPS:,}. Give a longer step."
            )
        regular = grid.times()
        after = np.searchsorted(fixed, regular).clip(1, len(fixed) - 1)
        apart = np.minimum(regular - fixed[after - 1], fixed[after] - regular)
        times = np.union1d(fixed, regular[apart > 1e-6 * grid.step])
        if not self.simulator.variable_step and np.ptp(np.diff(times)) > 1e-5 * grid.step:
            raise RamairError(
                f"{self.simulator.name} takes only steps of one length. Give a step that divides "
                "the times of all rows."
            )
        return times

    def initial(self, settings: Values, name: str, time: float) -> float:
        """A variable's value at the start of a run."""
        result = simulate(self.simulator, set=settings, record=[name], times=np.array([time]))
        return float(result[name].iloc[0])


class OperatingPoints:
    """Each row is a run of its own under constant inputs, read at its start or once settled."""

    def __init__(self, rig: Rig, given: pd.DataFrame, settle: float | None) -> None:
        defaults = rig.simulator.defaults
        self.rig, self.runs = rig, np.arange(len(given))
        self.labels = [f"row {' of '.join(map(str, np.atleast_1d(i)[::-1]))}" for i in given.index]
        self._times = rig.times(defaults.start, np.array([defaults.start + (settle or 0.0)]))
        base = {name: points[0][1] for name, points in defaults.inputs.items()} | dict(rig.settings)
        self._rows = [
            base | dict(zip(given.columns, row, strict=True)) for row in given.to_numpy().tolist()
        ]

    def __call__(self, shared: Values, own: Mapping[int, Values]) -> np.ndarray:
        """`own` has the rows to compute, each with the values fitted for it alone."""
        rig = self.rig
        result = np.full((len(self._rows), len(rig.measured)), np.nan)
        for row, values in own.items():
            settings = {**self._rows[row], **shared, **values}
            with failing(f"R{self.labels[row][1:]}: "):
                run = simulate(rig.simulator, set=settings, record=rig.measured, times=self._times)
            result[row] = run[rig.measured].to_numpy(dtype=float)[-1]
        return result


@contextmanager
def failing(where: str) -> Iterator[None]:
    """A value that is refused counts as a failed run."""
    try:
        yield
    except RamairError as error:
        raise SimulationError(f"{where}{error}") from None
