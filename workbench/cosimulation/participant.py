"""One FMU in a co-simulation."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from ...modelling.errors import RamairError, SimulationError
from ..running.input_pulses import warn_of_short_pulses
from ..running.inputs import sampled_rows
from ..simulators import RunEnded
from ..simulators.fmu import FmuSimulator

_BLOCK = 4096


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Put the model's name before the message of a failure."""
    try:
        yield
    except RamairError as error:
        error.args = (f"{name}: {error}",)
        raise


class Participant:
    """It stays at its last communication point until the others have reached its next.

    So whatever is read from it is never from the future.

    Args:
        points: Of the inputs that follow a table.
        outputs: Those that drive wires.
        first: The place on the bus of the first of them; the others follow.
        wired: For each wired input, the place on the bus of its source.
        recorded: The variables of the result.
    """

    def __init__(
        self,
        name: str,
        fmu: FmuSimulator,
        step: float,
        points: Mapping[str, np.ndarray],
        outputs: Sequence[str],
        first: int,
        wired: Mapping[str, int],
        recorded: Sequence[str],
    ) -> None:
        self.name, self.fmu, self.step, self.wired = name, fmu, step, wired
        self._points, self._sources = points, list(wired.values())
        self._share = slice(first, first + len(outputs))
        self._read_outputs, self._read_recorded = fmu.reader(outputs), fmu.reader(recorded)
        self._write_wired, self._write_table = fmu.writer(list(wired)), fmu.writer(list(points))
        inputs = [*wired, *points]
        self._shown = [(recorded.index(n), i) for i, n in enumerate(inputs) if n in recorded]
        self.recorded = recorded
        self.row: list[float] = []
        self.ended: RunEnded | None = None

    def _schedule(self, start: float) -> Iterator[tuple[float, list[float]]]:
        """Each communication point, with the table's values there."""
        for first in itertools.count(0, _BLOCK):
            times = start + self.step * np.arange(first, first + _BLOCK)
            rows = sampled_rows(self.fmu, self._points, times)
            yield from zip(times.tolist(), rows.tolist(), strict=True)

    def warn_of_short_pulses(self, start: float, stop: float) -> None:
        if any(len(table) > 2 for table in self._points.values()):
            times = start + self.step * np.arange(round((stop - start) / self.step) + 1)
            warn_of_short_pulses(self.fmu, self._points, times, f"{self.name}: ")

    def enter(self, start: float) -> None:
        """Enter initialisation mode."""
        self._coming = self._schedule(start)
        self._time, self._table = next(self._coming)
        self._write_table(self._table)
        self._written = self._table
        self.fmu.enter_initialisation(start)

    def advance(self) -> None:
        time = self._time
        self._time, self._table = next(self._coming)
        try:
            self.fmu.step(time, self.step)
        except RunEnded as end:
            self.ended = end
        if self.fmu.feeds_through and not self.ended:
            self._follow_table()

    def _follow_table(self) -> None:
        if self._table != self._written:
            self._write_table(self._table)
            self._written = self._table

    def publish(self, bus: list[float]) -> None:
        bus[self._share] = self._read_outputs()

    def take(self, bus: list[float], record: bool) -> None:
        """Set the inputs for the next step. FMI allows no reading after that, so record first."""
        values = [bus[place] for place in self._sources]
        if not math.isfinite(sum(values)):
            lost = [n for n, v in zip(self.wired, values, strict=True) if not math.isfinite(v)]
            if lost:
                raise SimulationError(
                    f"The value on the wire to {lost[0]} is not finite at t = {self._time:.9g} s."
                )
        if record:
            self.row, inputs = list(self._read_recorded()), values + self._table
            for column, place in self._shown:
                self.row[column] = inputs[place]
        if not self.ended:
            self._write_wired(values)
            self._follow_table()
