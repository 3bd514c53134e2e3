"""Step a simulator and sample it, for `run`, `cosim` and `Simulation`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..simulators import RunEnded, Simulator
from ..simulators.loop import DONE, DUE, Leg, PythonLoop
from .inputs import sampled_rows

_BLOCK_NUMBERS = 50_000


class Watch(Protocol):
    """Is called with a sample at least every `interval` of the clock, and with a block's last."""

    interval: float

    def __call__(self, time: float, read: Callable[[], Sequence[float]]) -> None: ...


class Block(NamedTuple):
    """Samples of the time and the recorded variables. Those that are no row lie between rows."""

    samples: np.ndarray
    is_row: np.ndarray


class Actions(Protocol):
    """What is to be done at given times. Times that differ by less than `slack` are the same."""

    due: float
    slack: float

    def act(self, time: float) -> None: ...


class Stepper:
    """Steps a simulator, lets its inputs follow their tables, and samples the named variables.

    Args:
        points: Of the inputs. They take a new value at each row.
        resolution: The longest time between two samples; by default that between the rows.
    """

    def __init__(
        self,
        simulator: Simulator,
        points: Mapping[str, np.ndarray],
        names: Sequence[str],
        resolution: float | None = None,
    ) -> None:
        self.time = math.nan
        self._simulator, self._points, self._resolution = simulator, points, resolution
        self._names = list(names)  # of which one may be given twice
        self._columns = {name: i for i, name in enumerate(dict.fromkeys(names), 1)}
        self._tables = {name: i for i, name in enumerate(points)}
        # The loop reads only what the model computes. The other columns are filled in afterwards.
        computed = {name: i for name, i in self._columns.items() if not simulator.holds(name)}
        width = len(self._columns) + 1
        self._loop = simulator.compiled_loop(computed, width) or PythonLoop(
            simulator, computed, width
        )
        self._readers: dict[str, Callable[[], Sequence[float]]] = {}
        self._writers: dict[str, Callable[[Sequence[float]], None]] = {}
        self.held: dict[str, float] = {}
        """The values of what can be set, and follows no table."""
        self._table_row: list[float] = []
        self._changes: list[tuple[int, int, float]] = []  # in a block: sample, column and value
        self._follow(list(points))

    @property
    def rows_in_block(self) -> int:
        """How many to pass to `advance` at once, if no sample lies between them."""
        return _BLOCK_NUMBERS // (len(self._columns) + 1) + 1

    def _follow(self, names: Sequence[str]) -> None:
        self._followed = {name: self._tables[name] for name in names}
        self._loop.follow(self._followed)

    def start(self, time: float) -> None:
        simulator = self._simulator
        self._table_row = sampled_rows(simulator, self._points, np.array([time]))[0].tolist()
        simulator.writer(list(self._points))(self._table_row)
        simulator.initialise(time)
        self.time = time
        held = [
            name for name in self._columns if simulator.holds(name) and name not in self._points
        ]
        self.held = dict(zip(held, simulator.reader(held)(), strict=True))

    def get(self, name: str) -> float:
        if name in self.held:
            return self.held[name]
        if name in self._followed:
            return self._table_row[self._followed[name]]
        if name not in self._readers:
            self._readers[name] = self._simulator.reader([name])
        return self._readers[name]()[0]

    def set(self, name: str, value: float) -> None:
        """From now on the variable has this value, and follows no table."""
        if name in self._followed:
            self._follow([other for other in self._followed if other != name])
        elif self.held.get(name) == value:
            return
        if name not in self._writers:
            self._writers[name] = self._simulator.writer([name])
        self._writers[name]((value,))
        if self._simulator.holds(name):
            self.held[name] = value
            if name in self._columns:
                self._changes.append((self._loop.sampled, self._columns[name], value))

    def save(self) -> Callable[[], None]:
        """Returns the way back to here, for all but the simulator's own state."""
        time, row, held, followed = self.time, self._table_row, {**self.held}, [*self._followed]

        def restore() -> None:
            self.time, self._table_row, self.held = time, row, {**held}
            self._follow(followed)

        return restore

    def advance(
        self,
        instants: np.ndarray,
        is_row: np.ndarray | None = None,
        watch: Watch | None = None,
        actions: Actions | None = None,
    ) -> Iterator[Block]:
        """Step through the instants, of which the first may be the present. Yields one block.

        The samples before a failure or an interrupt are yielded before it is raised. So are those
        up to the instant of a `RunEnded`.

        Args:
            is_row: For each instant; by default all are.
        """
        row_times = instants if is_row is None else instants[is_row]
        instants, marks = _subdivided(self.time, instants, is_row, self._resolution)
        held, followed, loop = {**self.held}, self._followed, self._loop
        leg = self._leg(instants, row_times)
        loop.begin(leg, self.time, math.inf if watch is None else watch.interval)
        self._changes, failure = [], None
        try:
            self._run(leg.table, watch, actions)
        except RunEnded as end:
            failure = end
            if end.time > loop.time:
                loop.end_at(end.time)
        except BaseException as error:  # a controller may raise anything
            failure = error
        self.time, self._table_row = loop.time, leg.table[loop.written].tolist()

        samples = loop.samples()
        self._fill_in(samples, leg, held, followed)
        if failure is not None or len(samples) != len(instants):
            next_rows = np.append(row_times, math.inf)[row_times.searchsorted(samples[:, 0])]
            marks = next_rows == samples[:, 0]
            marks[-1:] |= isinstance(failure, RunEnded)
        if len(self._names) > len(self._columns):
            samples = samples[:, [0, *(self._columns[name] for name in self._names)]]
        yield Block(samples, marks)
        if failure is not None:
            raise failure

    def _leg(self, instants: np.ndarray, row_times: np.ndarray) -> Leg:
        table = np.array([self._table_row])
        if not self._followed:
            return Leg(instants, row_times[:0], table)
        table = np.concatenate([table, sampled_rows(self._simulator, self._points, row_times)])
        is_new = np.ones(len(table), bool)
        is_new[1:] = (table[1:] != table[:-1]).any(axis=1)
        return Leg(instants, row_times[is_new[1:]], table[is_new])

    def _run(self, table: np.ndarray, watch: Watch | None, actions: Actions | None) -> None:
        loop, run, row, watched = self._loop, self._loop.run, 0, 0
        while True:
            stop = run(math.inf, 0.0) if actions is None else run(actions.due, actions.slack)
            self.time = time = loop.time
            if loop.written != row:
                row = loop.written
                self._table_row = table[row].tolist()
            if stop == DUE and actions is not None:
                actions.act(time)
                continue
            if watch is not None and loop.sampled > watched:
                watched = loop.sampled
                watch(time, self._read_all)
            if stop == DONE:
                return

    def _fill_in(
        self, samples: np.ndarray, leg: Leg, held: Mapping[str, float], followed: Mapping[str, int]
    ) -> None:
        """The columns of what the model is given. `held` and `followed` are as the leg began."""
        columns = self._columns
        if given := [name for name in held if name in columns]:
            samples[:, [columns[name] for name in given]] = [held[name] for name in given]
        if shown := [name for name in followed if name in columns]:
            values = leg.table[:, [followed[name] for name in shown]]
            if len(values) > 1:
                values = values[leg.change_times.searchsorted(samples[:, 0], "right")]
            samples[:, [columns[name] for name in shown]] = values
        ends: dict[int, int] = {}
        while self._changes:
            first, column, value = self._changes.pop()
            samples[first : ends.get(column), column] = value
            ends[column] = first

    def _read_all(self) -> list[float]:
        return [self.get(name) for name in self._names]


def _subdivided(
    now: float, instants: np.ndarray, is_row: np.ndarray | None, resolution: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """With further instants, evenly spaced, wherever two are more than `resolution` apart."""
    is_row = np.ones(len(instants), bool) if is_row is None else is_row
    if resolution is None:
        return instants, is_row
    spans = instants - np.concatenate([[now], instants[:-1]])
    rounding = 1e-6 + 4 * math.ulp(now) / resolution
    parts = np.maximum(np.ceil(spans / resolution - rounding), 1).astype(int)
    owner = np.repeat(np.arange(len(instants)), parts)
    left = np.cumsum(parts)[owner] - 1 - np.arange(len(owner))  # parts up to the owner's instant
    return instants[owner] - left * (spans / parts)[owner], is_row[owner] & (left == 0)
