"""The values of inputs over time."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from ...modelling.errors import RamairError, listing
from ..simulators import Signal, Simulator
from ..tables.reading import TableSource, cell_error, read_table

Inputs: TypeAlias = "TableSource | Mapping[str, Any]"
"""A table with a column `time`, or for each input its `(time, value)` points."""


def input_points(simulator: Simulator, given: Inputs | None) -> dict[str, np.ndarray]:
    """For each input or tunable parameter that is given, checked rows of time and value."""
    if given is None:
        return {}
    if isinstance(given, Mapping):
        return {name: _checked(simulator.signal(name), points) for name, points in given.items()}
    table = read_table(given, simulator.signals)
    names = [str(name) for name in table if name != "time"]
    driven = [name for name in names if simulator.signals[name].can_vary]
    unused = [name for name in names if name not in driven]
    label = table.attrs["places"]["time"][0]
    if not driven:
        inputs = listing(simulator.names("input")) or "none"
        raise RamairError(f"{label} has no input of {simulator.name}. Its inputs are: {inputs}.")
    is_result = {*simulator.names("output", "input")} <= {*names}
    if unused and not is_result:
        message = f"{label}: these columns are not inputs, and are ignored: {listing(unused)}."
        warnings.warn(message, stacklevel=2)
    for name in driven:
        if refused := simulator.signals[name].first_refused(table[name].to_numpy()):
            raise cell_error(table, name, *refused)
    return {name: np.asfortranarray(table[["time", name]].to_numpy()) for name in driven}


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


def sampled(points: Any, times: np.ndarray, held: bool) -> np.ndarray:
    """Values between points, linear or `held`. At a repeated time the later value holds."""
    t, v = np.asarray(points, dtype=float).T
    reached = times + 1e-12 + 1e-14 * np.abs(times)  # 3 * 0.3 has reached 0.9
    passed = np.searchsorted(t, reached, side="right")
    before, after = np.maximum(passed - 1, 0), np.minimum(passed, len(t) - 1)
    if held:
        return v[before]
    span = np.where(after > before, t[after] - t[before], np.inf)
    values = v[before] + np.clip((times - t[before]) / span, 0, 1) * (v[after] - v[before])
    return np.clip(values, np.minimum(v[before], v[after]), np.maximum(v[before], v[after]))


def sampled_rows(
    simulator: Simulator, points: Mapping[str, np.ndarray], times: np.ndarray
) -> np.ndarray:
    """For each time, a row of the inputs' values."""
    columns = [
        sampled(p, times, simulator.signals[k].dtype is not float) for k, p in points.items()
    ]
    return np.array(columns).reshape(len(points), len(times)).T
