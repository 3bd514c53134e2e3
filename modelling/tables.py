"""Look-up tables on a rectangular grid."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from typing import Any, Literal

import casadi as ca
import numpy as np

from .arrays import Array, array
from .errors import ModelError, caller
from .symbols import Value, as_expression
from .table_files.layout import read_grid

MOST_ENTRIES = 1_000_000

_FEW_POINTS = 64  # on an axis: each at which the table bends at all is a corner
_BEND = 2e-3  # of the table's range: what makes a corner on a longer axis


class Table:
    """Linear interpolation in any number of dimensions. Call it with one argument an axis.

    A look-up is an expression, so it can be differentiated and solved for an argument. It finds
    its cell by bisection, and at a grid point it gives exactly that entry.

    Args:
        axes: The rising grid points of one axis, or a sequence of such axes.
        values: Nested sequences, the first axis outermost, with a million entries at most. An
            entry may be a parameter.
        extrapolate: Beyond the grid, "linear" extends the last cell and "hold" keeps its edge.
    """

    def __init__(
        self, axes: Any, values: Any, extrapolate: Literal["linear", "hold"] = "linear"
    ) -> None:
        axes = axes if len(axes) > 0 and np.ndim(axes[0]) > 0 else [axes]
        shape = [len(axis) for axis in axes]
        if math.prod(shape) > MOST_ENTRIES:
            raise ModelError(
                f"{caller()}: this table has {math.prod(shape):,} entries, and the limit is "
                f"{MOST_ENTRIES:,}. Thin its axes."
            )
        grids = [np.array([float(x) for x in axis]) for axis in axes]
        for grid in grids:
            if len(grid) < 2 or not (np.isfinite(grid).all() and (np.diff(grid) > 0).all()):
                raise ModelError(f"{caller()}: a table's axis needs two or more rising points.")
        if extrapolate not in ("linear", "hold"):
            raise ModelError(f'{caller()}: extrapolate is "linear" or "hold", not {extrapolate!r}.')
        self._hold = extrapolate == "hold"
        numbers, self._symbolic = _entries(values, shape)
        self._numbers = array(numbers)
        self._axes = [
            self._axis(grid, np.moveaxis(numbers.reshape(shape), i, 0).reshape(len(grid), -1))
            for i, grid in enumerate(grids)
        ]

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        extrapolate: Literal["linear", "hold"] = "linear",
        *,
        columns: Sequence[str] | None = None,
        units: Sequence[str | None] | None = None,
    ) -> Table:
        """The table in a text file or an xlsx workbook, converted to SI.

        The file has a column for each axis and one for the values, with a row for each point. Or
        it is a grid: the first axis down its first column, the second along its first row, and
        no number in the corner. Points may be in any order. Titles may state units, as
        `speed [rpm]` does; a grid's corner states those of both axes, and then that of the values.

        Args:
            path: If relative, it is looked for beside the calling file and in the current folder.
            columns: Of a file with more, the titles of the axes and then of the values. "#2" is
                the second column.
            units: Those of the axes and then of the values, in place of what the file states.
                None takes the numbers as they are.
        """
        return cls(*read_grid(path, columns, units), extrapolate)

    def _axis(self, grid: np.ndarray, rows: np.ndarray) -> Array:
        if self._symbolic:
            return array(grid, is_axis=True, corners=grid.tolist(), is_monotonic=False)
        corners = _corners(grid, rows)
        rises = np.diff(rows, axis=0)
        return array(
            grid,
            is_axis=True,
            corners=grid[corners if self._hold else corners[1:-1]].tolist(),
            is_monotonic=not ((rises > 0).any(axis=0) & (rises < 0).any(axis=0)).any(),
        )

    def __call__(self, *point: Value) -> ca.SX:
        if len(point) != len(self._axes):
            raise ModelError(
                f"{caller()}: this table takes {len(self._axes)} argument(s), not {len(point)}."
            )
        positions, shares = [ca.SX(0)], []
        for axis, argument in zip(self._axes, point, strict=True):
            x, grid, size = (
                as_expression(argument, "a table's argument"),
                axis.values,
                len(axis.values),
            )
            near = axis.look_up(x)
            other = near + 1 - 2 * (near == size - 1)
            begin, end = (array(grid).look_up(position) for position in (near, other))
            inside = ca.fmin(ca.fmax(x, grid[0]), grid[-1]) if self._hold else x
            shares.append((inside - begin) / (end - begin))
            positions = [p * size + position for p in positions for position in (near, other)]
        entries = [self._entry(position) for position in positions]
        for share in reversed(shares):
            entries = [
                a + share * (b - a) for a, b in zip(entries[::2], entries[1::2], strict=True)
            ]
        return entries[0]

    def _entry(self, position: ca.SX) -> ca.SX:
        chosen = (ca.if_else(position == i, entry, 0) for i, entry in self._symbolic.items())
        return sum(chosen, self._numbers.look_up(position))


def _entries(values: Any, shape: list[int]) -> tuple[np.ndarray, dict[int, ca.SX]]:
    """The numbers in a row, and by position the expressions, for which zeros stand among them."""
    entries = [values]
    for size in shape:
        if not all(isinstance(e, Sequence | np.ndarray) and len(e) == size for e in entries):
            wanted = " × ".join(map(str, shape))
            raise ModelError(f"{caller()}: this table's axes call for {wanted} values.")
        entries = [entry for row in entries for entry in row]
    symbolic = {}
    for i, entry in enumerate(entries):
        if not (isinstance(entry, float | int) and math.isfinite(entry)):
            expression = as_expression(entry, "a table's entry")
            entries[i] = float(expression) if expression.is_constant() else 0.0
            if not math.isfinite(entries[i]):
                raise ModelError(f"{caller()}: a table's entry is not finite.")
            if not expression.is_constant():
                symbolic[i] = expression
    return np.array(entries, dtype=float), symbolic


def _corners(grid: np.ndarray, rows: np.ndarray) -> list[int]:
    """The points that Douglas and Peucker's thinning keeps, both ends among them."""
    allowed = np.ptp(rows) * (1e-12 if len(grid) <= _FEW_POINTS else _BEND)
    kept, spans = [0, len(grid) - 1], [(0, len(grid) - 1)]
    for first, last in spans:
        if len(kept) > 20_000:  # noise
            return list(range(len(grid)))
        shares = (grid[first:last, None] - grid[first]) / (grid[last] - grid[first])
        gaps = np.abs(rows[first] + shares * (rows[last] - rows[first]) - rows[first:last]).max(
            axis=1
        )
        if gaps.max() > allowed:
            widest = first + np.flatnonzero(gaps >= 0.999 * gaps.max())
            kept.append(int(widest[len(widest) // 2]))
            spans += [(first, kept[-1]), (kept[-1], last)]
    return sorted(kept)
