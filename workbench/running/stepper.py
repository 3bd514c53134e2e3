"""The loop that steps a simulator, for `run`, `cosim` and `Simulation`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..simulators import RunEnded, Simulator
from .inputs import sampled_rows

_BLOCK_NUMBERS = 50_000

Watch = Callable[[float, Callable[[], Sequence[float]]], None]
"""Takes the time, and a function that reads the recorded variables."""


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
        # A step of a small model takes less time than Python, so the loop reads only what it
        # computes. The other columns are filled in afterwards.
        computed = [name for name in self._columns if not simulator.holds(name)]
        self._computed = [self._columns[name] for name in computed]
        self._read = simulator.reader(computed)
        self._readers: dict[str, Callable[[], Sequence[float]]] = {}
        self._writers: dict[str, Callable[[Sequence[float]], None]] = {}
        self._held: dict[str, float] = {}
        self._table_row: list[float] = []
        self._times: list[float] = []  # of the samples of this block
        self._changes: list[tuple[int, int, float]] = []  # in it: a sample, a column and a value
        self._follow(list(points))

    @property
    def rows_in_block(self) -> int:
        """How many to pass to `advance` at once, if no sample lies between them."""
        return _BLOCK_NUMBERS // (len(self._columns) + 1) + 1

    def _follow(self, names: Sequence[str]) -> None:
        self._followed = {name: self._tables[name] for name in names}
        write, places = self._simulator.writer(names), list(self._followed.values())
        is_whole = len(places) == len(self._tables)
        self._write_row = write if is_whole else lambda row: write([row[i] for i in places])

    def start(self, time: float) -> None:
        simulator = self._simulator
        self._table_row = sampled_rows(simulator, self._points, np.array([time]))[0].tolist()
        self._write_row(self._table_row)
        simulator.initialise(time)
        self.time = time
        held = [name for name in self._columns if simulator.holds(name)]
        self._held = dict(zip(held, simulator.reader(held)(), strict=True))

    def get(self, name: str) -> float:
        if name in self._followed:
            return self._table_row[self._followed[name]]
        if name in self._held:
            return self._held[name]
        if name not in self._readers:
            self._readers[name] = self._simulator.reader([name])
        return self._readers[name]()[0]

    def set(self, name: str, value: float) -> None:
        """From now on the variable has this value, and follows no table."""
        if name in self._followed:
            self._follow([other for other in self._followed if other != name])
        elif self._held.get(name) == value:
            return
        if name not in self._writers:
            self._writers[name] = self._simulator.writer([name])
        self._writers[name]((value,))
        if self._simulator.holds(name):
            self._held[name] = value
            if name in self._columns:
                self._changes.append((len(self._times), self._columns[name], value))

    def save(self) -> Callable[[], None]:
        """Returns the way back to here, for all but the simulator's own state."""
        time, row, held, followed = self.time, self._table_row, {**self._held}, [*self._followed]

        def restore() -> None:
            self.time, self._table_row, self._held = time, row, {**held}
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
            watch: Is called with each sample.
        """
        row_times = instants if is_row is None else instants[is_row]
        instants, is_row = _subdivided(self.time, instants, is_row, self._resolution)
        held, followed, table = {**self._held}, self._followed, np.empty((0, 0))
        is_new = np.zeros(len(instants), bool)
        changes = iter(())
        if followed:
            table = np.vstack(
                [self._table_row, sampled_rows(self._simulator, self._points, row_times)]
            )
            is_new[is_row] = differs = (table[1:] != table[:-1]).any(axis=1)
            changes = iter(table[1:][differs].tolist())

        step, read, now = self._simulator.step, self._read, self.time
        times, flat = list[float](), list[float]()
        self._times, self._changes = times, []
        due = math.inf if actions is None else actions.due - actions.slack
        failure = None
        try:
            for time, has_changed in zip(instants.tolist(), is_new.tolist(), strict=True):
                while time >= due and actions and (early := actions.due) < time - actions.slack:
                    step(now, early - now)
                    self.time = now = early
                    actions.act(now)
                    due = actions.due - actions.slack
                    flat += read()
                    times.append(now)
                if time > now:
                    step(now, time - now)
                    now = time
                if has_changed:
                    self._table_row = row = next(changes)
                    self._write_row(row)
                if time >= due and actions:
                    self.time = now
                    actions.act(now)
                    due = actions.due - actions.slack
                flat += read()
                times.append(now)
                if watch is not None:
                    watch(now, self._read_all)
        except RunEnded as end:
            failure = end
            if end.time > now:
                now = end.time
                flat += read()
                times.append(now)
        except BaseException as error:  # a controller may raise anything
            failure = error
        self.time = now

        samples = np.empty((len(times), len(self._columns) + 1))
        is_planned = failure is None and len(times) == len(instants)
        samples[:, 0] = instants if is_planned else times
        shape = len(times), len(self._computed)
        samples[:, self._computed] = np.fromiter(flat, float, math.prod(shape)).reshape(shape)
        if given := [name for name in held if name in self._columns]:
            samples[:, [self._columns[name] for name in given]] = [held[name] for name in given]
        if shown := [name for name in followed if name in self._columns]:
            if len(row_times) == len(times) and is_planned:
                values = table[1:]
            else:
                values = table[np.searchsorted(row_times, samples[:, 0], "right")]
            samples[:, [self._columns[n] for n in shown]] = values[:, [followed[n] for n in shown]]
        for first, column, value in self._changes:
            samples[first:, column] = value
        self._changes = []
        if not is_planned:
            is_row = np.isin(samples[:, 0], row_times)
            is_row[-1:] |= isinstance(failure, RunEnded)
        if len(self._names) > len(self._columns):
            samples = samples[:, [0, *(self._columns[name] for name in self._names)]]
        yield Block(samples, is_row)
        if failure is not None:
            raise failure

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
