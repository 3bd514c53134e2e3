"""Tell a kink from a jump: do both sides of a switch give the same values where they meet?

No algebra decides that for all laws, so it is tried at scattered points. Doubt counts as a jump,
which costs time but not accuracy.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from weakref import WeakKeyDictionary

import casadi as ca
import numpy as np

from ..buffered import Buffered
from ..expressions import Rewriter, column, key, substitute
from ..flat import FlatModel, Kind, Var
from ..look_ups import evaluable, write_out
from .staircases import Staircase

_POINTS, _ITERATIONS = 48, 30
_WRITERS: WeakKeyDictionary[FlatModel, Rewriter] = WeakKeyDictionary()
"""One for each model, since the expressions of its switches have much in common."""


def is_continuous(
    flat: FlatModel, values: Sequence[ca.SX], level: ca.SX, staircase: Staircase, u: ca.SX
) -> bool:
    """Whether the `values`, in which the symbol `level` stands for the staircase at `u`, are."""
    read = [var for var in flat.variables.within(u, *values) if var in flat.calculated]
    u, *values = evaluable(
        substitute([u, *values], {key(v.symbol): flat.calculated[v] for v in read}),
        _WRITERS.setdefault(flat, Rewriter(write_out)),
    )
    symbols = [symbol for symbol in ca.symvar(column([u, *values])) if key(symbol) != key(level)]
    variables, x = [flat.variables[symbol] for symbol in symbols], column(symbols)
    points, upper = _scattered(variables), staircase.above_nearest_jump(u)
    above, surface = _batched([x], [upper, staircase.edges(upper)[0]])(points)
    switching, side = _batched([x], [u]), _batched([x, level], values)

    def gap(where: np.ndarray) -> np.ndarray:
        return np.abs(side(where, above[None]) - side(where, above[None] - staircase.rise))

    moving = {key(symbol) for symbol in ca.symvar(u)}
    with np.errstate(all="ignore"):
        for i, var in enumerate(variables):
            if key(var.symbol) not in moving or var.kind not in (Kind.CONTINUOUS, Kind.TIME):
                continue
            roots = _roots(lambda where: switching(where)[0] - surface, points, i, var.nominal)
            found = np.isfinite(roots[i])
            if found.sum() < 3:
                continue
            on, beside, off = (gap(roots + share * (points - roots)) for share in (0, 1e-6, 1))
            typical = np.nan_to_num(off[:, ::2], posinf=0).max(axis=1, keepdims=True)
            rounding = 1e-9 * np.abs(side(roots, above[None])) + 1e-15 * typical
            if (found & (on > 0.1 * beside + 1e-6 * off + rounding)).any():
                return False
            # Another factor may hide the jump, and then the sides agree everywhere.
            if (found & np.isfinite(on) & (off > 0)).any(axis=0).sum() >= 3:
                return True
    return False


def _batched(inputs: list[ca.SX], outputs: Sequence[ca.SX]) -> Callable[..., np.ndarray]:
    function = ca.Function("batched", inputs, [column(outputs)]).map(_POINTS)
    call = Buffered(function)
    return lambda *given: call(*(a.T.ravel() for a in given))[0].reshape(_POINTS, len(outputs)).T


def _roots(
    function: Callable[[np.ndarray], np.ndarray], points: np.ndarray, row: int, nominal: float
) -> np.ndarray:
    """The points, with one row moved to the function's root by the secant method; or to NaN."""
    roots, best = points.copy(), np.full(_POINTS, np.nan)
    last, value = points[row], function(points)
    least, roots[row] = 1e-12 * np.abs(value), points[row] * (1 + 1e-4) + 1e-8 * nominal
    for _ in range(_ITERATIONS):
        before, value = value, function(roots)
        is_better = np.abs(value) < least
        best, least = (
            np.where(is_better, roots[row], best),
            np.where(is_better, np.abs(value), least),
        )
        step = value * (roots[row] - last) / (value - before)
        if not (np.abs(step) > 1e-16 * np.abs(roots[row])).any():
            break
        last, roots[row] = roots[row].copy(), roots[row] - step
    roots[row] = best
    return roots


def _scattered(variables: Sequence[Var]) -> np.ndarray:
    """A row for each variable: near its start value in half of the points, and else far from it."""
    random, rows = np.random.default_rng(0), []
    is_near = np.arange(_POINTS) % 2 == 0
    for var in variables:
        near = var.value * random.uniform(0.9, 1.1, _POINTS)
        far = var.nominal * 10 ** random.uniform(-2, 2, _POINTS)
        if var.limits[0] < 0 and not var.is_constant:
            far *= random.choice([-1, 1], _POINTS)
        row = np.where((is_near | var.is_constant) & (var.value != 0), near, far)
        if var.attributes.dtype is not float:
            row = random.integers(*((0, 2) if var.attributes.dtype is bool else (-1, 4)), _POINTS)
        if var.kind is Kind.FLAG and var.attributes.dtype is float:
            row = np.full(_POINTS, var.value)
        rows.append(row)
    return np.array(rows, dtype=float).reshape(len(variables), _POINTS)
