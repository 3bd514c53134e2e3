"""The actions of a run as a table of inputs, and the command that replays it."""

from __future__ import annotations

import shlex
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...fmu_build.replay.stimuli import sampled
from ...modelling.errors import RamairError, listing
from ..simulators import Signal
from ..tables.writing import header, text_line
from .timeline import Timeline

FILE = "actions.csv"
_BLOCK = 1000  # rows


@dataclass(frozen=True)
class Recipe:
    """How the simulation was opened.

    Args:
        options: Those of the command line that bear on the result, but for `--set`.
        foreign: Inputs that a replay cannot take: the wired ones, and the user's own signals.
    """

    target: str
    options: Sequence[str]
    settings: Mapping[str, object]
    foreign: Collection[str]
    is_setup: bool
    has_input: bool


class Replay:
    """Copies what it needs, so that the run may go on while the table is written."""

    def __init__(self, timeline: Timeline, recipe: Recipe) -> None:
        simulation = timeline.simulation
        self._start, self._stop, self._slack = timeline.start, simulation.time, timeline.slack
        self._recipe, self._step, self._tables = recipe, simulation.step, simulation.tables
        actions, variables = timeline.actions(), simulation.variables
        self._rows = actions.rows
        self._numbers = {name: number for number, name in enumerate(actions.names)}
        self._before = dict(zip(actions.names, actions.before, strict=True))
        inputs = [name for name, signal in variables.items() if signal.causality == "input"]
        names = [*inputs, *self._tables]
        if recipe.is_setup and not recipe.has_input:  # its models follow their tables more finely
            names = [name for name in names if name not in self._tables]
        names += [actions.names[int(n)] for n in np.unique(self._rows[:, 2]) if n >= 0]
        self._columns = {name: variables[name] for name in names if name not in recipe.foreign}
        for name in self._columns.keys() - self._before.keys() - self._tables.keys():
            self._before[name] = float(simulation[name])
        whole = {n: simulation.variable(n).name for n in recipe.settings if n in simulation}
        # A setting would override its column.
        self._settings = {
            name: value
            for name, value in recipe.settings.items()
            if whole.get(name) not in self._columns
        }

    def command(self) -> str:
        """Only `serve` takes both a setup and a table."""
        recipe = self._recipe
        words = ["ramair", "serve" if recipe.is_setup else "run", recipe.target]
        words += ["--input", FILE] * bool(self._columns)
        words += [] if recipe.is_setup else ["--stop", f"{self._stop:.15g}"]
        words += recipe.options
        for name, value in self._settings.items():
            words += ["--set", f"{name}={value}"]
        return shlex.join(words)

    def doubts(self) -> list[str]:
        """Why the replay may differ from the run."""
        found, (_, times, numbers, _) = [], self._rows.T
        shown = np.isin(numbers, [self._numbers.get(name, -1) for name in self._columns])
        steps = (times - self._start) / self._step
        if (np.abs(steps - np.round(steps)) * self._step > self._slack).any():
            found.append("The run has acted between rows, and a table acts only at rows.")
        if (shown & (numbers >= 0) & (times <= self._start + self._slack)).any():
            found.append(
                "Values were set at the very start. A table sets them before the initialisation, "
                "so it may start from another state."
            )
        tables = {name: self._tables[name] for name in self._columns if name in self._tables}
        varying = [name for name, points in tables.items() if np.ptp(points[:, 1])]
        if self._recipe.is_setup and varying:
            found.append(
                f"In a replay, {listing(varying)} will change at rows, not at each step of a model."
            )
        return found

    def _points(self, signal: Signal) -> np.ndarray:
        """What a variable has followed until it was first set, and then a step for each change."""
        name, start, stop = signal.name, self._start, self._stop
        own = self._rows[self._rows[:, 2] == self._numbers.get(name, np.nan)][:, [1, 3]]
        points = self._tables[name] if name in self._tables else [(start, self._before[name])]
        points = np.array(points)
        if len(own):
            own = own[np.argsort(own[:, 0], kind="stable")]
            own = own[np.diff(own[:, 0], append=np.inf) > self._slack]  # the last of each instant
            first = own[0, 0]
            left = sampled(points, own[:1, 0], signal.is_held)
            points = points[points[:, 0] <= first + self._slack]
            points[:, 0] = np.minimum(points[:, 0], first)
            old = np.column_stack([own[:, 0], np.concatenate([left, own[:-1, 1]])])
            changes = old[:, 1] != own[:, 1]
            changes[0] = True
            steps = own[:, None] if signal.is_held else np.stack([old, own], axis=1)
            points = np.vstack([points, steps[changes].reshape(-1, 2)])
        if points[0, 0] > start:
            points = np.vstack([(start, points[0, 1]), points])
        return np.vstack([points, (stop, points[-1, 1])]) if points[-1, 0] < stop else points

    def lines(self) -> Iterator[bytes]:
        """Each column has its own times, with gaps between them. Numbers keep all their digits."""
        if not self._columns:
            raise RamairError("There is nothing to replay: no input or parameter has been set.")
        columns = [self._points(signal) for signal in self._columns.values()]
        times = [points[:, 0] for points in columns]
        # The imaginary part counts the repeats of a time.
        keys = [t + 1j * (np.arange(len(t)) - np.searchsorted(t, t)) for t in times]
        rows = np.unique(np.concatenate(keys))
        table = np.full((len(rows), len(columns) + 1), np.nan)
        table[:, 0] = rows.real
        for place, (key, points) in enumerate(zip(keys, columns, strict=True), 1):
            table[np.searchsorted(rows, key), place] = points[:, 1]
        yield text_line(["time [s]", *(header(n, s.unit) for n, s in self._columns.items())])
        for first in range(0, len(table), _BLOCK):
            block = table[first : first + _BLOCK].tolist()
            yield b"".join(text_line(map(_cell, row)) for row in block)


def _cell(value: float) -> str:
    return repr(value).removesuffix(".0") if value == value else ""
