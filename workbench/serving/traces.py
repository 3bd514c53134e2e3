"""The variables that are on a chart, at each row."""

from __future__ import annotations

from array import array
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..simulation import Simulation

MOST_TRACES = 64
BUCKETS = 600  # across a chart


class Traces:
    """A variable that is not recorded has values only from when it was first asked for.

    So each list of values lines up with the end of the list of times.
    """

    def __init__(self, simulation: Simulation, history: float) -> None:
        self._simulation, self._length = simulation, round(history / simulation.step) + 1
        self._recorded = set(simulation.result.columns)
        self._times = array("d")
        self._values: dict[str, array[float]] = {}  # the one that was last asked for is last
        simulation.control(self._sample, rewind=False)

    def _sample(self, simulation: Simulation) -> None:
        found = [simulation[name] for name in self._values]
        self._times.append(simulation.time)
        for values, value in zip(self._values.values(), found, strict=True):
            values.append(value)
        if len(self._times) > 1.05 * self._length:
            for values in (self._times, *self._values.values()):
                del values[: -self._length]

    def cut(self, time: float) -> None:
        """Forget the samples from this time on."""
        count = len(self._times) - bisect_left(self._times, time)
        for values in (self._times, *self._values.values()):
            del values[max(len(values) - count, 0) :]

    def follow(self, names: Sequence[str]) -> None:
        known = self._recorded.intersection(names).difference(self._values)
        if known:
            rows, times = self._simulation.result, np.array(self._times)
            first, half = rows["time"].iloc[0], self._simulation.step / 2
            places = np.searchsorted(rows["time"], times[times > first - half] - half)
            self._values |= {n: array("d", rows[n].to_numpy(float)[places]) for n in known}
        for name in names:
            self._values[name] = self._values.pop(name, array("d"))
        for name in list(self._values)[:-MOST_TRACES]:
            del self._values[name]

    def _course(self, name: str, since: float) -> tuple[np.ndarray, np.ndarray]:
        """With the present, which has not been sampled yet."""
        simulation, times, values = self._simulation, self._times, self._values[name]
        count = min(len(times) - bisect_left(times, since), len(values))
        times, values = times[len(times) - count :], values[len(values) - count :]
        if not count or times[-1] < simulation.time:
            times.append(simulation.time)
            values.append(simulation[name])
        return np.array(times), np.array(values)

    def envelope(self, name: str, since: float, width: float) -> tuple[np.ndarray, np.ndarray]:
        """Times and values: the least and the greatest in each bucket of time, so every peak."""
        times, values = self._course(name, since)
        if width < 2 * self._simulation.step:
            return times, values
        firsts = np.flatnonzero(np.diff(np.floor(times / width), prepend=-np.inf))
        lasts = np.append(firsts[1:], len(times)) - 1
        low, high = np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
        pairs = np.where(values[firsts] <= values[lasts], [low, high], [high, low])
        return np.column_stack([times[firsts], times[lasts]]).ravel(), pairs.T.ravel()

    def result(self) -> pd.DataFrame:
        """The simulation's, and a column for each further variable, with NaN before it came."""
        result = self._simulation.result
        rows, slack = result["time"].to_numpy(), 1e-6 * self._simulation.step
        for name in [name for name in self._values if name not in self._recorded]:
            times, values = self._course(name, rows[0] - slack)
            places = np.searchsorted(times, rows - slack).clip(max=len(times) - 1)
            result[name] = np.where(rows > times[0] - slack, values[places], np.nan)
            result.attrs["units"][name] = self._simulation.variables[name].unit
        return result
