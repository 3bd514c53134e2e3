"""Expose constraints and redundancy that hide in sums of equations.

Matching sees only which variables an equation contains. Two inductors joined by parallel
resistors must carry one current, and the node balances of a circuit without ground add up to
0 = 0, but neither shows until the balances are added. Gaussian elimination on the equations with
constant coefficients finds such sums.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import TypeVar

from ..expressions import ZERO, key, substitute, total
from ..flat import Equation, FlatModel, Kind, Var

K = TypeVar("K", bound=Hashable)
Row = dict[Var, float]


def expose_dependent_equations(flat: FlatModel) -> None:
    """Where a sum of equations is free of algebraic unknowns, put it in the place of one."""
    rows: dict[int, Row] = {}
    for index, equation in enumerate(flat.equations):
        unknowns = [v for v in equation.contains if v.kind is Kind.CONTINUOUS and not v.derivative]
        if unknowns and all(var in equation.linear for var in unknowns):
            rows[index] = {var: equation.linear[var] for var in unknowns}
    users: dict[Var, set[int]] = {}
    for index, row in rows.items():
        for var in row:
            users.setdefault(var, set()).add(index)
    _peel(rows, users)
    originals = list(flat.equations)
    sums = {index: {index: 1.0} for index in rows}
    # The last of a dependent set is the one replaced, so the simplest equations stay as they are.
    for index in sorted(rows, key=lambda i: len(originals[i].contains)):
        row = rows.pop(index)
        if not row:
            flat.equations[index] = _add_up(originals, index, sums[index])
            continue
        for var in row:
            users[var].discard(index)
        largest = max(map(abs, row.values()))
        pivot = min((v for v in row if abs(row[v]) >= 0.1 * largest), key=lambda v: len(users[v]))
        for other in sorted(users[pivot]):
            factor = -rows[other][pivot] / row[pivot]
            add_to(rows[other], row, factor)
            add_to(sums[other], sums[index], factor)
            for var in row:
                (users[var].add if var in rows[other] else users[var].discard)(other)


def _peel(rows: dict[int, Row], users: dict[Var, set[int]]) -> None:
    """Drop each row that alone holds some unknown: no sum with it can cancel."""
    lonely = [var for var, indices in users.items() if len(indices) == 1]
    for var in lonely:
        for index in list(users[var]):
            for other in rows.pop(index):
                users[other].discard(index)
                if len(users[other]) == 1:
                    lonely.append(other)


def add_to(target: dict[K, float], source: dict[K, float], factor: float) -> None:
    for item, value in source.items():
        change = factor * value
        target[item] = target.get(item, 0.0) + change
        if abs(target[item]) <= 1e-12 * abs(change):
            del target[item]


def _add_up(equations: list[Equation], index: int, factors: dict[int, float]) -> Equation:
    """The sum, with the terms that cancel taken out."""
    linear: Row = {}
    rests = []
    for i, factor in factors.items():
        equation = equations[i]
        add_to(linear, equation.linear, factor)
        zeros = {key(var.symbol): ZERO for var in equation.linear}
        rests.append(factor * substitute([equation.residual], zeros)[0])
    residual = total([*(c * var.symbol for var, c in linear.items()), *rests])
    parts = tuple(equations[i] for i in sorted(factors))
    return replace(equations[index], residual=residual, written=(residual, ZERO), parts=parts)
