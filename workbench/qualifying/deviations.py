"""The errors of a run against the tight solution."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..simulators import Signal

PEAK_FACTOR = 10
"""How many times its tolerance an error may reach for a moment."""

_JUMP = 8  # a change of so many times those beside it


@dataclass(frozen=True, eq=False)
class Deviation:
    """Of one variable, in its unit."""

    signal: Signal
    scale: float
    allowed: float
    peak: float
    rms: float

    @property
    def excess(self) -> float:
        """Above 1, it fails."""
        return max(self.rms, self.peak / PEAK_FACTOR) / self.allowed

    @property
    def peak_excess(self) -> float:
        return self.peak / self.allowed


def errors(values: np.ndarray, tight: np.ndarray, share: float) -> np.ndarray:
    """The one less the other, but for a jump that comes a little early or late.

    That is by one row, or by a `share` of the time since the jump before.
    """
    apart, changes = values - tight, np.diff(tight)
    sizes = np.abs(changes)
    beside = np.maximum(np.append(sizes[1:], 0), np.insert(sizes[:-1], 0, 0))
    jumps = np.flatnonzero(sizes > _JUMP * beside) if len(sizes) else np.empty(0, int)
    widths = np.maximum(1, share * np.diff(jumps, prepend=0)).astype(int)
    for first, sign in ((jumps + 1 - widths, 1), (jumps + 1, -1)):  # if early, and if late
        offsets = np.arange(widths.sum()) - np.repeat(np.cumsum(widths) - widths, widths)
        rows = np.minimum(np.repeat(first, widths) + offsets, len(apart) - 1).clip(0)
        other = apart[rows] - sign * np.repeat(changes[jumps], widths)
        apart[rows] = np.where(np.abs(other) < np.abs(apart[rows]), other, apart[rows])
    return apart


def deviations(
    rows: np.ndarray, tight: np.ndarray, limits: Sequence[tuple[Signal, float, float]], share: float
) -> list[Deviation]:
    """Of the first columns, one for each of `limits`: a variable, its scale and its tolerance."""
    found, count = [], min(len(rows), len(tight))
    for i, limit in enumerate(limits):
        apart = errors(rows[:count, i].copy(), tight[:count, i].copy(), share)
        found.append(Deviation(*limit, float(np.abs(apart).max()), float(np.mean(apart**2) ** 0.5)))
    return found
