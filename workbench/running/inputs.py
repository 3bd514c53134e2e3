"""The values of inputs over time."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ...fmu_build.replay.stimuli import sampled
from ...modelling.errors import RamairError, listing
from ..simulators import Signal, Simulator
from ..tables.channels import TableWarning
from ..tables.reading import Renames, TableSource, cell_error, read_table
from ..tables.times import UNIX_TIMES

Inputs: TypeAlias = "TableSource | Mapping[str, Any]"
"""A table with a column `time`, or for each input its `(time, value)` points."""


def input_points(
    simulator: Simulator,
    given: Inputs | None,
    columns: Renames | None = None,
    sample_time: float | str | None = None,
    span: tuple[float, float] | None = None,
    matched: set[str] | None = None,
) -> dict[str, np.ndarray]:
    """For each input or tunable parameter that is given, checked rows of time and value.

    `span` is the start and the stop of the run. The other options are those of `read_table`.
    """
    if given is None or isinstance(given, Mapping):
        if matched is None and (columns or sample_time is not None):
            raise RamairError("--column, --ignore and --sample-time need a table. Give --input.")
        return {name: _checked(simulator.signal(name), p) for name, p in (given or {}).items()}
    signals = simulator.signals
    table = read_table(
        given, signals, gaps=True, rename=columns, sample_time=sample_time, matched=matched
    )
    names = [str(name) for name in table if name != "time"]
    driven = [name for name in names if signals[name].can_vary]
    unused = [name for name in names if name not in driven]
    label = table.attrs["places"]["time"][0]
    if not driven:
        inputs = listing(simulator.names("input")) or "none"
        raise RamairError(
            f"{label} has no input of {simulator.name}. Its inputs are: {inputs}. Name a column's "
            'input with --column "HEADER=NAME".'
        )
    is_result = {*simulator.names("output", "input")} <= {*names}
    if unused and not is_result:
        message = f"{label}: these columns are not inputs, and are ignored: {listing(unused)}."
        warnings.warn(message, TableWarning, stacklevel=2)
    points = {name: _samples(table, signals[name]) for name in driven}
    if span is not None:
        if table.attrs["epoch"] and span[0] >= UNIX_TIMES[0]:  # the run itself is in Unix time
            for samples in points.values():
                samples[:, 0] += table.attrs["epoch"]
        _warn_if_missed(label, points, *span)
    return points


def _samples(table: pd.DataFrame, signal: Signal) -> np.ndarray:
    """A column's own samples, without its gaps."""
    values = table[signal.name].to_numpy()
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        label, column = table.attrs["places"][signal.name]
        raise RamairError(
            f"{label}, {column}: it is empty. Fill it, or leave it out with --ignore."
        )
    if refused := signal.first_refused(values[known]):
        raise cell_error(table, signal.name, known[refused[0]], refused[1])
    return np.array([table["time"].to_numpy()[known], values[known]]).T


def _warn_if_missed(
    label: str, points: Mapping[str, np.ndarray], start: float, stop: float
) -> None:
    def misses(first: float, last: float) -> bool:
        return first >= stop or last < start or first < last == start

    missed = [name for name, samples in points.items() if misses(*samples[[0, -1], 0])]
    if missed:
        first, last = points[missed[0]][[0, -1], 0]
        warnings.warn(
            f"{label}: the samples of {listing(missed)} are from {first:.9g} s to {last:.9g} s, "
            f"and miss the run, from {start:.9g} s to {stop:.9g} s. One value holds throughout. "
            "Check --start and --stop, and the unit of time.",
            TableWarning,
            stacklevel=3,
        )


def _checked(signal: Signal, given: Any) -> np.ndarray:
    if not signal.can_vary:
        raise RamairError(f"{signal.name} is not an input, nor a parameter that may vary in a run.")
    try:
        points = np.asfortranarray([(0, given)] if np.isscalar(given) else given, dtype=float)
    except (TypeError, ValueError):
        points = np.empty((0, 2))
    if points.ndim != 2 or points.shape[1] != 2 or not len(points):
        raise RamairError(f"The input {signal.name} needs (time, value) points, as numbers.")
    if not np.isfinite(points[:, 0]).all() or (np.diff(points[:, 0]) < 0).any():
        raise RamairError(f"The input {signal.name} needs its points in the order of time.")
    if refused := signal.first_refused(points[:, 1]):
        raise RamairError(refused[1])
    return points


def sampled_rows(
    simulator: Simulator, points: Mapping[str, np.ndarray], times: np.ndarray
) -> np.ndarray:
    """For each time, a row of the inputs' values."""
    columns = [sampled(p, times, simulator.signals[k].is_held) for k, p in points.items()]
    return np.array(columns).reshape(len(points), len(times)).T
