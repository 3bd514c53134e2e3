"""Match equations to unknowns, sort them into blocks, and solve or tear each block."""

from __future__ import annotations

import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import casadi as ca
import numpy as np

from ...modelling.errors import ModelError
from ..blocks import Assignment, Block, Loop, Solution
from ..expressions import column, is_affine, key, scalars
from ..flat import Assertion, Equation, FlatModel, Kind, Var, pattern, symbols_of
from ..graphs import strong_components
from ..look_ups import evaluate
from .cancellation import Sums
from .closed_form import solve_affine, solve_with_sympy
from .diagnosis import ill_posed, match_all
from .one_kink import solve_one_kink
from .tearing import tear

_TRUTHS = (ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NE, ca.OP_AND, ca.OP_OR, ca.OP_NOT)


@dataclass(eq=False)
class Sorted:
    blocks: list[Block] = field(default_factory=list)
    loops: list[Loop] = field(default_factory=list)  # as torn, also those then solved outright
    conditions: list[Assertion] = field(default_factory=list)  # under which closed forms hold


def sort(flat: FlatModel, equations: Sequence[Equation], unknowns: Sequence[Var]) -> Sorted:
    rows = pattern(equations, unknowns)
    equation_of = match_all(flat, equations, unknowns, rows)
    result, sums = Sorted(), Sums(flat)
    for component in strong_components([rows[e] for e in equation_of]):
        members = sorted((unknowns[u] for u in component), key=lambda var: var.name)
        block = [equations[e] for e in sorted(equation_of[u] for u in component)]
        if len(block) > 1 or not _solve_alone(block[0], members[0], result, sums):
            solve_loop(flat, block, members, result, sums)
            result.conditions += whole_number_assertions(members)
    return result


def whole_number_assertions(variables: Sequence[Var]) -> list[Assertion]:
    """For Integers and Booleans that no assignment of their own rounds."""
    found = []
    for var in variables:
        if var.attributes.dtype is not float:
            shown = var.symbol != 0 if var.attributes.dtype is bool else ca.floor(var.symbol + 0.5)
            message = f"{var.cited} is declared {var.attributes.dtype.__name__}, but is not whole"
            found.append(Assertion(ca.fabs(var.symbol - shown) <= 1e-9, message, var.rate, True))
    return found


def _solve_alone(equation: Equation, var: Var, result: Sorted, sums: Sums) -> bool:
    value = solve_affine(equation, var)
    if value is None and (found := solve_with_sympy(equation, var)):
        value, condition = found
        message = f"the equation at {equation.source} has no solution for {var.name}"
        result.conditions.append(Assertion(condition, message, var.rate))
    if value is not None:
        assignment = Assignment(var, _of_its_type(var, value, equation), equation)
        result.blocks.append(assignment)
        sums.note(assignment)
    return value is not None


def _of_its_type(var: Var, value: ca.SX, equation: Equation) -> ca.SX:
    """The equations must read an Integer or a Boolean as the FMU shows it."""
    dtype = var.attributes.dtype
    if dtype is float or value.op() in _TRUTHS:
        return value
    if value.is_symbolic() and equation.variables[value].attributes.dtype in (dtype, bool):
        return value
    if dtype is bool:
        return value != 0
    return value if value.op() in (ca.OP_FLOOR, ca.OP_CEIL) else ca.floor(value + 0.5)


def solve_loop(
    flat: FlatModel,
    equations: list[Equation],
    unknowns: list[Var],
    result: Sorted,
    sums: Sums | None = None,
) -> None:
    keys = {key(var.symbol) for var in unknowns}
    affine = [is_affine(equation.residual, keys) for equation in equations]
    if all(affine):
        _refuse_singular(flat, equations, unknowns)
    loop = (sums or Sums(flat)).cancelled(_tear(equations, unknowns, affine))
    result.loops.append(loop)
    if not loop.linear and (found := solve_one_kink(flat, loop)):
        result.blocks += [Assignment(loop.tears[0], found[0], loop.equations[0]), *loop.inner]
        result.conditions.append(found[1])
        return
    if not loop.linear or len(loop.tears) > 2:
        result.blocks.append(loop)
        return
    (resolved,) = Solution([loop]).loops
    a, b = ca.densify(resolved.jacobian()), resolved.right_side()
    if len(loop.tears) == 1:
        values = [b / a]
    else:  # Cramer's rule needs no pivot, so it survives any one coefficient passing through zero
        determinant = a[0, 0] * a[1, 1] - a[0, 1] * a[1, 0]
        values = [b[0] * a[1, 1] - b[1] * a[0, 1], b[1] * a[0, 0] - b[0] * a[1, 0]]
        values = [value / determinant for value in values]
    result.blocks += map(Assignment, loop.tears, scalars(column(values)), loop.equations)
    result.blocks += loop.inner


def _tear(equations: list[Equation], unknowns: list[Var], affine: list[bool]) -> Loop:
    index = {var: i for i, var in enumerate(unknowns)}
    rows = pattern(equations, unknowns)
    # Only a constant is a safe divisor: a parameter or a variable may be zero. A step that
    # multiplies by one may amplify errors, so it counts for more of a chain.
    solvable = [
        {
            index[var]: 1 if all(unknowns[u] in equation.linear for u in row) else 3
            for var in equation.linear
            if var in index
        }
        for equation, row in zip(equations, rows, strict=True)
    ]
    uses = Counter(u for row in rows for u in row)
    ways = Counter(u for options in solvable for u in options)
    curved = {
        u
        for row, options, flat_row in zip(rows, solvable, affine, strict=True)
        for u in row
        if not flat_row and u not in options
    }

    def merit(u: int) -> tuple[bool, bool, bool, bool, int]:
        has_guess = unknowns[u].attributes.start is not None
        return ways[u] == 0, u in curved, has_guess and not all(affine), ways[u] < uses[u], uses[u]

    preference = sorted(range(len(unknowns)), key=merit, reverse=True)
    tears, pairs, residuals = tear(rows, solvable, preference)
    inner = []
    for e, u in pairs:
        value = solve_affine(equations[e], unknowns[u])
        assert value is not None
        inner.append(Assignment(unknowns[u], value, equations[e]))
    return Loop(
        tuple(unknowns[u] for u in tears),
        tuple(inner),
        tuple(equations[e].residual for e in residuals),
        tuple(equations[e] for e in residuals),
        linear=all(affine),
    )


def _refuse_singular(flat: FlatModel, equations: list[Equation], unknowns: list[Var]) -> None:
    """Refuse a linear loop that is singular whatever its coefficients' values are."""
    from scipy.sparse.linalg import splu  # slow to import

    residuals = column([equation.residual for equation in equations])
    jacobian = ca.jacobian(residuals, symbols_of(unknowns))
    matrix = None
    for trial in range(6):

        def scatter(symbol: ca.SX, trial: int = trial) -> float:
            var = flat.variables[symbol]
            share = zlib.crc32(f"{trial * 7919}{var.name}{trial}".encode()) / 2**32
            if trial == 0 and var.kind is not Kind.CONTINUOUS:
                return var.value
            return (
                float(share < 0.5) if var.attributes.dtype is bool else (0.5 + share) * var.nominal
            )

        matrix = evaluate(jacobian, scatter).sparse().astype(float)
        if not np.isfinite(matrix.data).all():
            return
        for axis in (1, 0):
            matrix = matrix.multiply(1 / np.maximum(abs(matrix).max(axis=axis).toarray(), 1e-300))
        try:
            if np.abs(splu(matrix.tocsc()).U.diagonal()).min() > 1e-13:
                return
        except RuntimeError:  # exactly singular
            pass
    assert matrix is not None
    raise _singular(flat, matrix.toarray(), equations, unknowns)


def _singular(
    flat: FlatModel, matrix: np.ndarray, equations: list[Equation], unknowns: list[Var]
) -> ModelError:
    left, sizes, right = np.linalg.svd(matrix)
    defect = max(1, int(np.sum(sizes < 1e-12 * sizes[0])))
    over = np.flatnonzero(np.abs(left[:, -defect:]).max(axis=1) > 1e-8)
    under = np.flatnonzero(np.abs(right[-defect:]).max(axis=0) > 1e-8)
    return ill_posed(
        flat, [equations[e] for e in over], defect, [unknowns[u] for u in under], defect
    )
