"""What a model gives for the measured cells of a table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...modelling.errors import RamairError, SimulationError
from ..running.inputs import input_points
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

    def observe(
        self, settings: Values, points: Mapping[str, np.ndarray], times: np.ndarray, where: str = ""
    ) -> np.ndarray:
        """The measured variables at each time. A value that is refused counts as a failed run."""
        try:
            result = simulate(
                self.simulator, set=settings, input=points, record=self.measured, times=times
            )
        except RamairError as error:
            raise SimulationError(f"{where}{error}") from None
        return result[self.measured].to_numpy(dtype=float)


class OperatingPoints:
    """Each row is a run of its own under constant inputs, read at its start or once settled."""

    def __init__(self, rig: Rig, given: pd.DataFrame, settle: float | None) -> None:
        defaults = rig.simulator.defaults
        self.rig, self._labels = rig, given.index
        self._times = rig.times(defaults.start, np.array([defaults.start + (settle or 0.0)]))
        base = {name: points[0][1] for name, points in defaults.inputs.items()} | dict(rig.settings)
        self._rows = [
            base | dict(zip(given.columns, row, strict=True)) for row in given.to_numpy().tolist()
        ]

    def __call__(self, shared: Values, own: Mapping[int, Values]) -> np.ndarray:
        """`own` has the rows to compute, each with the values fitted for it alone."""
        result = np.full((len(self._rows), len(self.rig.measured)), np.nan)
        for row, values in own.items():
            settings, where = {**self._rows[row], **shared, **values}, f"Row {self._labels[row]}: "
            result[row] = self.rig.observe(settings, {}, self._times, where)[-1]
        return result


class History:
    """The rows are instants of one run, which starts at the first of them."""

    def __init__(self, rig: Rig, given: pd.DataFrame) -> None:
        looks = given.index.to_numpy(dtype=float)
        self.rig, self._settings, self._times = rig, dict(rig.settings), rig.times(looks[0], looks)
        self._looks = np.searchsorted(self._times, looks)
        varying = {}
        for name in given.columns:
            column = given[name].dropna()
            if np.ptp(column.to_numpy()) == 0:
                self._settings[name] = float(column.iloc[0])
            else:
                varying[name] = np.column_stack([column.index, column])
        self._points = input_points(rig.simulator, varying)

    def __call__(self, shared: Values, own: Mapping[int, Values]) -> np.ndarray:
        settings = {**self._settings, **shared}
        return self.rig.observe(settings, self._points, self._times)[self._looks]
