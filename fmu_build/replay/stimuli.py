"""Inputs that are given as `(time, value)` points."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np


def sampled(points: Any, times: np.ndarray, held: bool) -> np.ndarray:
    """Values between points, linear or `held`. At a repeated time the later value holds."""
    t, v = np.asarray(points, dtype=float).T
    passed = np.searchsorted(t, _reached(times), side="right")
    before, after = np.maximum(passed - 1, 0), np.minimum(passed, len(t) - 1)
    if held:
        return v[before]
    span = np.where(after > before, t[after] - t[before], np.inf)
    values = v[before] + np.clip((times - t[before]) / span, 0, 1) * (v[after] - v[before])
    return np.clip(values, np.minimum(v[before], v[after]), np.maximum(v[before], v[after]))


def _reached(times: np.ndarray) -> np.ndarray:
    return times + 1e-12 + 1e-14 * np.abs(times)  # 3 * 0.3 has reached 0.9


def _steps_to(times: np.ndarray, step: float) -> np.ndarray:
    """The number of the first communication point that has reached each time."""
    numbers = np.floor(times / step)
    return np.where(_reached(step * numbers) >= times, numbers, numbers + 1)


def jumps(points: Any, held: bool, step: float) -> np.ndarray:
    """The numbers of the communication points after the first at which an input has jumped."""
    t, v = np.asarray(points, dtype=float).T
    numbers = _steps_to(t[1:][(np.diff(v) != 0) & (held | (np.diff(t) == 0))], step)
    return numbers[numbers > 0]


def stimulus_table(inputs: Mapping[str, tuple[Any, bool]], step: float, count: int) -> np.ndarray:
    """Few rows of the time and the inputs, each given by its points and whether it is held.

    All rows lie on communication points, and a jump has two. So importers agree on the inputs of
    each step, whether or not they would shorten a step to meet a jump.
    """
    jumped = [jumps(points, held, step) for points, held in inputs.values()]
    bends = [
        _steps_to(np.asarray(points, dtype=float)[:, 0], step) for points, _ in inputs.values()
    ]
    knots = np.unique(np.concatenate([[0, count], *bends, *(bend - 1 for bend in bends)]))
    knots = knots[(knots >= 0) & (knots <= count)]
    after = np.column_stack(
        [step * knots, *(sampled(p, step * knots, h) for p, h in inputs.values())]
    )
    before = after.copy()
    for column, numbers in enumerate(jumped, 1):
        rows = np.flatnonzero(np.isin(knots, numbers))
        before[rows, column] = after[rows - 1, column]
    both = np.stack([before, after], axis=1).reshape(2 * len(knots), -1)
    return both[np.column_stack([(before != after).any(axis=1), np.full(len(knots), True)]).ravel()]
