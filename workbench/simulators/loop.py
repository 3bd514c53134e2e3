"""The innermost loop of a run: step, let the inputs follow their table, and sample."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

DONE, DUE, PAUSED = range(3)
"""Why a loop has stopped; as in loop.c."""

Writer = Callable[[Sequence[float]], None]


class Steppable(Protocol):
    def writer(self, names: Sequence[str]) -> Writer: ...

    def reader(self, names: Sequence[str]) -> Callable[[], Sequence[float]]: ...

    def step(self, time: float, step: float) -> None: ...


class Leg(NamedTuple):
    """A part of a run.

    Args:
        instants: At which to sample. The first may be the present.
        change_times: Those of them at which the inputs change.
        table: The inputs' present values, and then a row for each change.
    """

    instants: np.ndarray
    change_times: np.ndarray
    table: np.ndarray


class Loop(Protocol):
    """Takes a simulator through one leg after another. Its attributes hold after a failure too."""

    time: float
    written: int  # the row of the leg's table that is in force
    sampled: int

    def follow(self, places: Mapping[str, int]) -> None:
        """From now on these inputs follow the table, each in the column given."""
        ...

    def begin(self, leg: Leg, time: float, patience: float) -> None:
        """`run` is to pause after a sample at least every `patience` seconds of the clock."""
        ...

    def run(self, due: float, slack: float) -> int:
        """Go on to the leg's end, a pause, or the time `due`, which the next call samples.

        An instant within `slack` of that time stands for it.
        """
        ...

    def end_at(self, time: float) -> None:
        """Sample where the model has ended its run."""
        ...

    def samples(self) -> np.ndarray:
        """Of this leg. The first column is the time; those that it does not read are unset."""
        ...


def row_writer(simulator: Steppable, places: Mapping[str, int]) -> Callable[[np.ndarray], None]:
    """A function that sets each variable from its place in a row."""
    write, columns = simulator.writer(list(places)), np.array(list(places.values()), int)
    return lambda row: write(row[columns].tolist())


class PythonLoop:
    """For any simulator. `columns` has the place of each variable in a sample of `width`."""

    def __init__(self, simulator: Steppable, columns: Mapping[str, int], width: int) -> None:
        self._simulator, self._columns, self._width = simulator, list(columns.values()), width
        self._step, self._read = simulator.step, simulator.reader(list(columns))
        self.time, self.written = math.nan, 0
        self._times: list[float] = []

    @property
    def sampled(self) -> int:
        return len(self._times)

    def follow(self, places: Mapping[str, int]) -> None:
        self._write = row_writer(self._simulator, places)

    def begin(self, leg: Leg, time: float, patience: float) -> None:
        self.time, self.written, self._table = time, 0, leg.table
        self._ahead = leg.instants[::-1].tolist()
        self._change_times = [*leg.change_times.tolist(), math.inf]
        self._times, self._values = [], list[float]()
        self._pauses, self._owes_sample = patience < math.inf, False

    def run(self, due: float, slack: float) -> int:
        ahead, now = self._ahead, self.time
        while True:
            if self._owes_sample:
                self._values += self._read()
                self._times.append(now)
                self._owes_sample = False
                if self._pauses:
                    return PAUSED
            if not ahead:
                return DONE
            instant = ahead[-1]
            goal = due if due < instant - slack else ahead.pop()
            if goal > now:
                self._step(now, goal - now)
                self.time = now = goal
            if self._change_times[self.written] <= now:
                self.written += 1
                self._write(self._table[self.written])
            self._owes_sample = True
            if instant >= due - slack:
                return DUE

    def end_at(self, time: float) -> None:
        self.time = time
        self._values += self._read()
        self._times.append(time)

    def samples(self) -> np.ndarray:
        shape = len(self._times), len(self._columns)
        samples = np.empty((shape[0], self._width))
        samples[:, 0] = self._times
        samples[:, self._columns] = np.fromiter(self._values, float, math.prod(shape)).reshape(
            shape
        )
        return samples
