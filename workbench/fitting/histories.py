"""What a model gives for logs: each is one run, which starts at its first row."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ...fmu_build.replay.stimuli import sampled
from ..running.stepping import driven_inputs
from .predictions import Rig, Values, failing

_BLOCK_STEPS = 8192


class History:
    """One log. With `hold`, its inputs keep a row's value until the next row."""

    def __init__(self, rig: Rig, given: pd.DataFrame, hold: bool) -> None:
        looks = given.index.to_numpy(dtype=float)
        self.rig, self.settings, self.times = rig, dict(rig.settings), rig.times(looks[0], looks)
        looked, self._rows = np.unique(np.searchsorted(self.times, looks), return_inverse=True)
        self._is_read = np.isin(np.arange(len(self.times)), looked)
        varying = {}
        for name in given.columns:
            column = given[name].dropna()
            if np.ptp(column.to_numpy()) == 0:
                self.settings[name] = float(column.iloc[0])
            else:
                varying[name] = np.column_stack([column.index, column])
        signals = rig.simulator.signals
        self._points = points = driven_inputs(rig.simulator, self.settings, varying)
        self._held = {n: signals[n].is_held or (hold and n in varying) for n in points}
        self.has_ramps = any(
            (np.diff(p, axis=0) != 0).all(axis=1).any()
            for n, p in points.items()
            if not self._held[n]
        )

    def __call__(self, values: Values, division: int) -> np.ndarray:
        """The measured variables at each row, with every step divided into `division`.

        An FMU holds its inputs over a step. To hold the value at its start would delay them by
        half a step, so each step gets the value at its middle.
        """
        simulator, settings = self.rig.simulator, {**self.settings, **values}
        if simulator.has_fixed_step and division > 1:
            longest = settings.get("solver.step", simulator.signals["solver.step"].start or 0.0)
            settings["solver.step"] = longest / division
        names = [name for name in self._points if name not in values]
        write, read = simulator.writer(names), simulator.reader(self.rig.measured)
        now = float(self.times[0])
        simulator.reset()
        simulator.set(settings)
        write(written := self._inputs(names, self.times[:1], self.times[:1])[0])
        simulator.initialise(now)
        found, step, through = [read()], simulator.step, simulator.feeds_through
        for time, during, after, is_read in self._steps(names, division):
            if during != written:
                write(written := during)
            step(now, time - now)
            now = time
            if is_read:
                if through and after != written:
                    write(written := after)
                found.append(read())
        return np.array(found, dtype=float)[self._rows]

    def _steps(
        self, names: list[str], division: int
    ) -> Iterator[tuple[float, list[float], list[float], bool]]:
        """Each step's end, the inputs during it and at its end, and whether a row is there."""
        size = _BLOCK_STEPS // division
        for first in range(0, len(self.times) - 1, size):
            whole = self.times[first : first + size + 1]
            starts = (
                whole[:-1, None] + np.diff(whole)[:, None] * np.arange(division) / division
            ).ravel()
            ends, is_read = np.append(starts[1:], whole[-1]), np.zeros(len(starts), dtype=bool)
            is_read[division - 1 :: division] = self._is_read[first + 1 : first + size + 1]
            during = self._inputs(names, starts, (starts + ends) / 2)
            after = self._inputs(names, ends, ends)
            yield from zip(ends.tolist(), during, after, is_read.tolist(), strict=True)

    def _inputs(
        self, names: list[str], held_at: np.ndarray, ramps_at: np.ndarray
    ) -> list[list[float]]:
        columns = [
            sampled(self._points[n], held_at if self._held[n] else ramps_at, self._held[n])
            for n in names
        ]
        return np.array(columns).reshape(len(names), len(held_at)).T.tolist()


class Histories:
    """Several logs, whose rows follow each other. `runs` has the log of each row."""

    def __init__(self, rig: Rig, given: Mapping[str, pd.DataFrame], hold: bool) -> None:
        self.rig, self.labels = rig, list(given)
        self.logs = [History(rig, table, hold) for table in given.values()]
        self.runs = np.repeat(np.arange(len(given)), [len(table) for table in given.values()])

    def __call__(self, shared: Values, own: Mapping[int, Values], division: int = 1) -> np.ndarray:
        """`own` has the logs to compute, each with the values fitted for it alone."""
        result = np.full((len(self.runs), len(self.rig.measured)), np.nan)
        for run, values in own.items():
            with failing(f"{self.labels[run]}: " if len(self.logs) > 1 else ""):
                result[self.runs == run] = self.logs[run]({**shared, **values}, division)
        return result
