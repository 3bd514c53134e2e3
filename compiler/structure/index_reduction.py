"""Reduce the index, and choose states by Mattsson and Söderlind's dummy derivatives (1993)."""

from __future__ import annotations

import math
import zlib
from dataclasses import replace

import casadi as ca
import numpy as np

from ...modelling.errors import ModelError, listing
from ..expressions import ONE, column, scalars
from ..flat import Assertion, Equation, FlatModel, Kind, Var, symbols_of
from ..graphs import FREE, UnionFind
from ..look_ups import evaluate
from ..text import equation_text
from .diagnosis import equation_lines
from .pantelides import pantelides

HIGHEST_ORDER = 12
LARGEST_WATCHED = 12
SINGULAR = 50.0
"""The step fails when the rest has become this many times more sensitive to the states."""

# How much a variable is wanted as a state.
_ANY, _UNDER_DER, _FIXED, _PREFERRED, _BESIDE_NEEDED, _NEEDED = range(6)


def reduce_index(flat: FlatModel) -> tuple[list[Var], int]:
    """Add differentiated constraints. Returns the states, and the most differentiations."""
    wanted = _state_priorities(flat)
    for var, priority in wanted.items():
        if priority >= _PREFERRED:  # with a derivative it counts as known, which makes constraints
            flat.variables.derivative(var)
    levels = _differentiate_constraints(flat)
    dummies = _choose_dummies(flat, levels, wanted)
    states = [
        var
        for var in flat.variables.of_kind(Kind.CONTINUOUS)
        if var.derivative is not None and var.derivative not in dummies and var not in flat.aliases
    ]
    return states, max((equation.order for equation in flat.equations), default=0)


def _state_priorities(flat: FlatModel) -> dict[Var, int]:
    wanted: dict[Var, int] = {}
    for var in flat.variables.of_kind(Kind.CONTINUOUS):
        if var not in flat.aliases and (var.under_der or var.attributes.prefer):
            a = var.attributes
            wanted[var] = _PREFERRED if a.prefer else _FIXED if a.fixed else _UNDER_DER
    for branch in flat.branches:
        for target, _ in branch.assignments:
            if target.kind is Kind.CONTINUOUS:
                wanted[flat.stand_in(target)[0]] = _NEEDED
    for limits in flat.stops:
        for var in filter(None, (limits.position, limits.velocity)):
            wanted[flat.stand_in(var)[0]] = _NEEDED
    # A position and its velocity are good states together or not at all.
    for equation in flat.equations:
        if len(equation.contains) == len(equation.linear) == 2:
            pair = [var.integral or var for var in equation.contains]
            if all(var in wanted for var in pair) and pair != equation.contains:
                shared = min(max(wanted[var] for var in pair), _BESIDE_NEEDED)
                wanted.update({var: max(wanted[var], shared) for var in pair})
    return wanted


def _differentiate_constraints(flat: FlatModel) -> list[list[Equation]]:
    """Returns, for each differentiated equation, its successive derivatives."""
    variables, equations = flat.variables, flat.equations
    unknowns = [v for v in variables.of_kind(Kind.CONTINUOUS) if v not in flat.aliases]
    index = {var: i for i, var in enumerate(unknowns)}
    derivative_of = [index[var.derivative] if var.derivative else FREE for var in unknowns]

    def row(equation: Equation) -> list[int]:
        return [index[var] for var in equation.contains if var.kind is Kind.CONTINUOUS]

    def differentiate(e: int) -> None:
        equation = equations[e]
        if equation.order == HIGHEST_ORDER:
            raise ModelError(
                f"{flat.name} is singular: differentiating this equation never determines its "
                f"variables.\n  {equation_text(replace(equation, order=0))}"
            )
        for i in rows[e]:
            if derivative_of[i] == FREE:
                unknowns.append(variables.derivative(unknowns[i]))
                derivative_of[i] = index[unknowns[-1]] = len(derivative_of)
                derivative_of.append(FREE)
        residual = variables.differentiate(
            equation.residual, lambda: f"The constraint {equation_text(equation)}"
        )
        equations.append(replace(equation, residual=residual, order=equation.order + 1))
        rows.append(row(equations[-1]))

    rows = [row(equation) for equation in equations]
    originals = len(rows)
    successor = pantelides(rows, derivative_of, differentiate)
    chains = []
    for e in range(originals):
        chain = []
        while (e := successor[e]) != FREE:
            chain.append(equations[e])
        if chain:
            chains.append(chain)
    return chains


def _choose_dummies(
    flat: FlatModel, chains: list[list[Equation]], wanted: dict[Var, int]
) -> set[Var]:
    """Level by level, from the highest derivatives down, make one dummy for each constraint."""
    dummies: set[Var] = set()
    candidates = {v for c in chains for v in c[-1].contains if v.integral and not v.derivative}
    while chains:
        groups: UnionFind[Equation | Var] = UnionFind()
        for chain in chains:
            groups.find(chain[-1])
            for var in chain[-1].contains:
                if var in candidates:
                    groups.join(chain[-1], var)
        chosen: list[Var] = []
        for group in groups.groups():
            equations = [item for item in group if isinstance(item, Equation)]
            options = sorted((v for v in group if isinstance(v, Var)), key=lambda v: v.name)
            chosen += _choose(flat, equations, options, wanted)
        dummies.update(chosen)
        candidates = {v.integral for v in chosen if v.integral and v.integral.integral}
        chains = [chain[:-1] for chain in chains if len(chain) > 1]
    return dummies


def _choose(
    flat: FlatModel, equations: list[Equation], options: list[Var], wanted: dict[Var, int]
) -> list[Var]:
    residuals = column([equation.residual for equation in equations])
    jacobian = ca.jacobian(residuals, symbols_of(options))
    jacobian = ca.mtimes(jacobian, ca.diag(ca.SX([var.nominal for var in options])))
    priorities = np.array([wanted.get(var.integral or var, _ANY) for var in options])
    for at_start in (True, False):
        values = evaluate(jacobian, lambda s, exact=at_start: _guess(flat.variables[s], exact))
        picked = _independent_columns(values.full(), priorities)
        if picked is not None:
            if at_start:
                _watch(flat, jacobian, values.full(), picked, options)
            return [options[i] for i in picked]
    lines = "\n".join(equation_lines([replace(equation, order=0) for equation in equations]))
    raise ModelError(
        f"{flat.name} is not well posed: these constraints repeat or contradict each other.\n"
        + lines
    )


def _guess(var: Var, exact: bool) -> float:
    """A variable's start value, else a value that is no special case and the same every time."""
    known = var.is_constant or var.attributes.start is not None
    scatter = zlib.crc32(var.name.encode()) / 2**32
    if known and (exact or var.attributes.dtype is not float):
        return var.value
    return var.value * (1 + 0.1 * scatter) if var.value else (0.3 + 0.5 * scatter) * var.nominal


def _independent_columns(matrix: np.ndarray, priorities: np.ndarray) -> list[int] | None:
    """One column for each row: the least wished for first, then the largest."""
    if not matrix.size or not np.isfinite(matrix).all():
        return None
    rest = matrix / np.maximum(np.abs(matrix).max(axis=1, keepdims=True), 1e-300)
    rest /= (sizes := np.maximum(np.linalg.norm(rest, axis=0), 1e-14))
    picked = []
    for _ in range(len(matrix)):
        norms = np.linalg.norm(rest, axis=0)
        usable = norms > 1e-11
        if not usable.any():
            return None
        scores = np.where(usable & (priorities == priorities[usable].min()), norms * sizes, 0)
        best = int(np.argmax(scores > (1 - 1e-9) * scores.max()))  # ties go by name
        picked.append(best)
        direction = rest[:, best] / norms[best]
        rows = np.flatnonzero(direction)
        for _ in range(2):  # twice, to keep the rest orthogonal despite rounding
            rest[rows] -= np.outer(direction[rows], direction[rows] @ rest[rows])
    return picked


def _watch(
    flat: FlatModel, jacobian: ca.SX, values: np.ndarray, picked: list[int], options: list[Var]
) -> None:
    """Assert that the chosen states still determine the variables that they displaced.

    Near a singular point the constraints have two solutions close together, and Newton's method
    would pass from one to the other unnoticed. The signs of it are that the constraints'
    determinant vanishes, and that a displaced variable becomes ever more sensitive to the states.
    """
    kept = [i for i, var in enumerate(options) if i not in picked]
    displaced = [n for n, i in enumerate(picked) if (options[i].integral or options[i]).under_der]
    constant = all(var.is_constant for var in flat.variables.within(jacobian))
    if constant or not kept or not displaced or len(picked) > LARGEST_WATCHED:
        return
    sensitivity = ca.solve(jacobian[:, picked], jacobian[:, kept])[displaced, :]
    initial = np.linalg.solve(values[:, picked], values[:, kept])[displaced, :]

    def names(indices: list[int]) -> str:
        return listing((options[i].integral or options[i]).name for i in indices)

    message = (
        f"the chosen states ({names(kept)}) have become singular: here they no longer determine "
        f"{names([picked[n] for n in displaced])}. Declare better states with prefer=True"
    )
    calm = ca.sumsqr(sensitivity) < SINGULAR**2 * (1 + float(np.sum(initial**2)))
    determinant = math.prod(scalars(ca.diag(ca.qr(jacobian[:, picked])[1])), start=ONE)
    regular = ca.fabs(determinant) > 0.1 * abs(float(np.linalg.det(values[:, picked])))
    flat.assertions.append(Assertion(ca.densify(ca.logic_or(calm, regular)), message))
