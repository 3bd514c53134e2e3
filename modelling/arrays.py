"""The numbers of tables, held as data: an expression only refers to them."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

_BY_NAME: dict[str, Array] = {}  # an expression outlives its table, and holds only the name


@dataclass(frozen=True, eq=False)
class Array:
    """Looking up an axis gives the position of its last point that is not above the argument, or 0.

    Looking up any other array gives the entry at a position. Both pass a NaN on.
    """

    name: str
    values: np.ndarray
    is_axis: bool
    corners: tuple[float, ...]  # of an axis: the points at which its table bends noticeably
    is_monotonic: bool  # its table is, along this axis

    @cached_property
    def symbol(self) -> ca.SX:
        """What stands for it in the compiler."""
        return ca.SX.sym(self.name)

    @cached_property
    def _function(self) -> ca.Function:
        positions, x = np.arange(len(self.values), dtype=float), ca.MX.sym("x")
        grid, entries = (self.values, positions) if self.is_axis else (positions, self.values)
        mode = {"lookup_mode": ["binary" if self.is_axis else "exact"]}
        line = ca.interpolant("line", "linear", [grid.tolist()], entries, mode)
        inside = ca.if_else(x < grid[0], grid[0], ca.if_else(x > grid[-1], grid[-1], x))
        return ca.Function(self.name, [x], [line(inside)], {"never_inline": True})

    def look_up(self, x: ca.SX) -> ca.SX:
        """As an expression that CasADi itself can evaluate and differentiate."""
        if x.is_constant():
            found = ca.SX(self._function.call([ca.DM(float(x))])[0])
        else:
            found = self._function.call([x])[0]
        return ca.floor(found) if self.is_axis else found


def array(
    values: Sequence[float] | np.ndarray,
    *,
    is_axis: bool = False,
    corners: Sequence[float] = (),
    is_monotonic: bool = True,
) -> Array:
    """The one `Array` with this content."""
    data = np.array(values, dtype=float).ravel()
    facts = (is_axis, tuple(map(float, corners)), is_monotonic)
    digest = hashlib.sha256(data.tobytes() + repr(facts).encode()).hexdigest()[:24]
    name = f"{'position' if is_axis else 'entry'}_{digest}"
    return _BY_NAME.setdefault(name, Array(name, data, *facts))


def array_named(name: str) -> Array | None:
    return _BY_NAME.get(name)


def is_of_an_array(function: str) -> bool:
    """Whether this names an array's function, or a derivative that CasADi has made of that."""
    return "_".join(function.split("_")[-2:]) in _BY_NAME
