"""Algebraic loops in generated code, and derivatives through them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from ...compiler import (
    FREE,
    Loop,
    Solution,
    column,
    incidence,
    key,
    match,
    scalars,
    size_of_terms,
    symbols_of,
)
from ...modelling.errors import listing
from .program import Piece, Record
from .scheduler import Scheduler


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """`matrix` times `unknowns` equals `right`. The unknowns are a dense matrix of symbols."""

    matrix: ca.SX
    right: ca.SX
    unknowns: ca.SX

    @property
    def expressions(self) -> list[ca.SX]:
        return nonzeros(self.matrix) + nonzeros(self.right)


def nonzeros(matrix: ca.SX) -> list[ca.SX]:
    return scalars(ca.vec(matrix.nz[:])) if matrix.nnz() else []


def solve_loops(code: Scheduler, solution: Solution, expressions: Sequence[ca.SX]) -> None:
    """Solve the loops on which the expressions depend."""
    for loop in solution.loops_for(expressions):
        where = listing(dict.fromkeys(str(equation.source) for equation in loop.equations), 4)
        name = f"{listing(var.name for var in loop.tears)} (equations at {where})"
        if any(equation.order for equation in loop.equations) or any(
            var.under_der for var in loop.tears
        ):
            name += ". The chosen states may have become singular; see prefer=True"
        if loop.linear:
            system = LinearSystem(loop.jacobian(), loop.right_side(), symbols_of(loop.tears))
            solve_linear(code, system, name)
        else:
            _newton(code, loop, name)


def solve_linear(code: Scheduler, system: LinearSystem, name: str = "") -> None:
    """Without a name for its failure, a singular system gives zeros."""
    record, rows, columns = _band(code, system.matrix, system.right.size2())
    record["entries"] = code.store_row(nonzeros(system.matrix))
    record["right"] = code.store_row(scalars(ca.vec(system.right[rows, :])))
    slots = [code.slot(symbol) for symbol in scalars(ca.vec(system.unknowns[columns, :]))]
    record.update(unknowns=code.program.add_integers(slots), name=name, is_linear=1)
    _append(code, record, 0)


def _newton(code: Scheduler, loop: Loop, name: str) -> None:
    program, matrix = code.program, loop.jacobian()
    entries = nonzeros(matrix)
    record, rows, columns = _band(code, matrix, 1)
    sizes = [size_of_terms(loop.residuals[row]) for row in rows]
    unknowns = {key(var.symbol) for var in loop.tears}
    moving = code.prepare([*loop.residuals, *entries, *sizes], unknowns)
    code.forget(moving)  # this scheduler may have solved the loop before
    before = code.cut()
    record["right"] = code.store_row([loop.residuals[row] for row in rows])
    record["residual"] = residual = code.cut()
    record["entries"] = code.store_row(entries + sizes)
    record["jacobian"] = jacobian = code.cut()
    # The runtime leaves the residuals' values as they are at the solution, but not the Jacobian's.
    code.forget(moving - code.prepare(loop.residuals, unknowns))
    tears = [loop.tears[i] for i in columns]
    record["unknowns"] = program.add_integers(code.slot(var.symbol) for var in tears)
    record["ranges"] = program.add_reals(x for var in tears for x in (var.nominal, *var.limits))
    record.update(work=program.allocate(4 * len(tears)), name=name)
    code.append(before)
    _append(code, record, 2 * sum(piece.cost for piece in residual + jacobian))


def _append(code: Scheduler, record: Record, cost: int) -> None:
    size, lower = record["size"], record["lower"]
    assert isinstance(size, int) and isinstance(lower, int)
    code.program.loops.append(record)
    code.append([Piece(loop=len(code.program.loops) - 1, cost=cost + 20 * size * (lower + 1))])


def _band(code: Scheduler, matrix: ca.SX, right_sides: int) -> tuple[Record, list[int], list[int]]:
    """Order rows and columns for a narrow band, in which pivoting costs bounded work and space."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee  # slow to import

    n = matrix.size1()
    triplets = list(zip(*matrix.sparsity().get_triplet(), strict=True))
    pattern: list[list[int]] = [[] for _ in range(n)]
    for i, j in triplets:
        pattern[i].append(j)
    row_of = match(pattern, n)
    spare = iter(sorted(set(range(n)) - set(row_of)))
    row_of = [next(spare) if row == FREE else row for row in row_of]
    columns = reverse_cuthill_mckee(incidence([pattern[row] for row in row_of], n)).tolist()
    rows = [row_of[j] for j in columns]
    new_row, new_column = np.argsort(rows).tolist(), np.argsort(columns).tolist()
    places = [(new_row[i], new_column[j]) for i, j in triplets]
    lower = max([0, *(i - j for i, j in places)])
    upper = max([0, *(j - i for i, j in places)]) + lower  # row exchanges widen it
    width, program = lower + upper + 1, code.program
    record: Record = {
        "size": n,
        "lower": lower,
        "upper": upper,
        "right_sides": right_sides,
        "entry_count": len(places),
        "places": program.add_integers(i * width + lower + j - i for i, j in places),
        "band": program.allocate(n * (width + 2)),
    }
    return record, rows, columns


def total_jacobian(
    loops: Sequence[Loop], expressions: Sequence[ca.SX], symbols: Sequence[ca.SX]
) -> tuple[ca.SX, list[LinearSystem]]:
    """The Jacobian of resolved expressions, through loops by the implicit function theorem.

    It holds the unknowns of the returned systems, which must be solved first and in order.
    """
    x, systems = column(symbols), []
    tears, sensitivities = ca.SX(0, 1), ca.SX(0, len(symbols))

    def derivative(vector: ca.SX) -> ca.SX:
        direct = ca.jacobian(vector, x)
        if not tears.numel():
            return direct
        return direct + ca.mtimes(ca.jacobian(vector, tears), sensitivities)

    for loop in loops:
        z, matrix = symbols_of(loop.tears), loop.jacobian()
        right = -derivative(column(loop.residuals))
        used = sorted(set(right.sparsity().get_col()))
        if not used:
            continue
        rows = ca.SX(z.numel(), len(symbols))
        if z.numel() == 1:
            rows[:, used] = right[:, used] / matrix
        else:
            unknowns = ca.SX.sym("s", z.numel(), len(used))
            systems.append(LinearSystem(matrix, ca.densify(right[:, used]), unknowns))
            rows[:, used] = unknowns
        tears, sensitivities = ca.vertcat(tears, z), ca.vertcat(sensitivities, rows)
    return ca.sparsify(derivative(column(expressions))), systems
