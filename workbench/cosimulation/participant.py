"""One FMU in a co-simulation."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from ...modelling.errors import RamairError, SimulationError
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
        settings: What it is given before each start.
        points: Of the inputs that follow a table.
        outputs: Those that drive wires.
        first: The place on the bus of the first of them; the others follow.
        wired: For each wired input, the place on the bus of its source.
    """

    def __init__(
        self,
        name: str,
        fmu: FmuSimulator,
        step: float,
        settings: Mapping[str, object],
        points: Mapping[str, np.ndarray],
        outputs: Sequence[str],
        first: int,
        wired: Mapping[str, int],
    ) -> None:
        self.name, self.fmu, self.step, self.wired = name, fmu, step, wired
        self.settings, self.points = settings, points
        self._sources, self._share = list(wired.values()), slice(first, first + len(outputs))
        self._read_outputs, self._write_wired = fmu.reader(outputs), fmu.writer(list(wired))
        self.inputs = list(dict.fromkeys([*wired, *points, *fmu.names("input")]))
        """Their `values` are those for its next step, and are not read from the FMU."""
        self._places = {name: i for i, name in enumerate(self.inputs)}
        self._snapshots: dict[Hashable, tuple] = {}
        self._block: tuple[int, list[list[float]]] = -1, []
        self._start = 0.0
        self._clear()

    def _clear(self) -> None:
        self.count = 0  # of its steps
        self.values = [0.0] * len(self.inputs)
        self.ended: RunEnded | None = None
        self._on_wires: list[float] = []
        self._written: list[float] = []
        self._table_row: list[float] = []
        self._waiting: dict[str, float] = {}
        self._follow(list(self.points))

    def reset(self) -> None:
        self.fmu.reset()
        self.fmu.set(self.settings)
        self._snapshots.clear()
        self._clear()

    def _follow(self, names: Sequence[str]) -> None:
        columns = list(self.points)
        self._followed = {name: columns.index(name) for name in names}
        self._write_table = self.fmu.writer(names)

    def _follow_table(self) -> None:
        number, place = divmod(self.count, _BLOCK)
        if self._block[0] != number:
            times = self._start + self.step * np.arange(number * _BLOCK, (number + 1) * _BLOCK)
            self._block = number, sampled_rows(self.fmu, self.points, times).tolist()
        if (row := self._block[1][place]) != self._table_row:
            self._table_row = row
            self._write_table([row[column] for column in self._followed.values()])
            for name, column in self._followed.items():
                self.values[self._places[name]] = row[column]

    def enter(self, start: float) -> None:
        """Enter initialisation mode."""
        self._start, self._block = start, (-1, [])
        self._follow_table()
        self.fmu.enter_initialisation(start)

    def leave(self) -> None:
        """Leave initialisation mode."""
        self.fmu.exit_initialisation()
        first = len(self.wired) + len(self.points)
        self.values[first:] = self.fmu.reader(self.inputs[first:])()

    def set(self, name: str, value: float, is_at_point: bool) -> None:
        """Between its communication points, the value waits for the next."""
        if name in self._followed:
            self._follow([other for other in self._followed if other != name])
        if not is_at_point:
            self._waiting[name] = value
            return
        self.fmu.writer([name])([value])
        if name in self._places:
            self.values[self._places[name]] = value

    def advance(self) -> None:
        if self._on_wires != self._written:  # only now, since until here its outputs are read
            self._write_wired(self._on_wires)
            self._written = self._on_wires
        try:
            self.fmu.step(self._start + self.step * self.count, self.step)
        except RunEnded as end:
            self.ended = end
        self.count += 1
        if self._followed and not self.ended:
            self._follow_table()
        while self._waiting:
            self.set(*self._waiting.popitem(), is_at_point=True)

    def publish(self, bus: list[float]) -> None:
        bus[self._share] = self._read_outputs()

    def take(self, bus: list[float]) -> None:
        """Take the wired inputs for the next step."""
        self._on_wires = values = [bus[place] for place in self._sources]
        self.values[: len(values)] = values
        if not math.isfinite(sum(values)):
            lost = [n for n, v in zip(self.wired, values, strict=True) if not math.isfinite(v)]
            if lost:
                time = self._start + self.step * self.count
                raise SimulationError(
                    f"The value on the wire to {lost[0]} is not finite at t = {time:.9g} s."
                )

    def reader(self, names: Sequence[str]) -> tuple[Callable[[], list[float]], list[str]]:
        """A function that reads these variables and all the inputs, and the order of its values."""
        computed = [name for name in names if name not in self._places]
        read = self.fmu.reader(computed)
        return lambda: [*read(), *self.values], [*computed, *self.inputs]

    def save(self, key: Hashable) -> None:
        self.fmu.save(key)
        rows = self._on_wires, self._written, self._table_row
        self._snapshots[key] = self.count, [*self.values], rows, {**self._waiting}, self._followed

    def restore(self, key: Hashable) -> None:
        self.fmu.restore(key)
        self.count, values, rows, waiting, followed = self._snapshots[key]
        self._on_wires, self._written, self._table_row = rows
        self.values, self._waiting, self.ended = [*values], {**waiting}, None
        self._follow(list(followed))

    def forget(self, key: Hashable) -> None:
        self.fmu.forget(key)
        self._snapshots.pop(key, None)
