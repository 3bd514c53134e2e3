"""A sparse LU factorisation of fixed pattern, pivoting on the diagonal.

The matrix is I/(γh) − J, whose diagonal dominates as the step shrinks. The result does not depend
on how states are scaled. The runtime checks each pivot.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import casadi as ca

from .loop_rolling import roll_in_order
from .program import (
    COPY,
    ELIMINATE_ROW,
    SUBTRACT_PRODUCT,
    Piece,
    Program,
    Repeat,
    Routine,
    Statement,
    cut_into_pieces,
)
from .scheduler import LONGEST_UNROLLED, PIECE_SIZE

LARGEST_COMPILED = 8000
"""With more statements than this, outside loops, the compiler would take too long."""

TILE, MOST_TILES = 2048, 24  # unknowns in one; each tile adds its own loops to the code

Pivot = tuple[int, list[int], list[int]]  # with the rows below it and the columns to its right
Places = dict[tuple[int, int], int]  # by row and column


@dataclass(frozen=True)
class SparseLu:
    matrix: int  # the first slot: the given entries, then fill. Pivots become their inverses.
    size: int
    vector: int  # the first slot of the right side, which becomes the solution
    factor: Routine
    solve: Routine


def plan_lu(
    program: Program, states: int, entries: Sequence[tuple[int, int]], compiled: bool, budget: int
) -> SparseLu:
    """Plan for a matrix with these `(row, column)` entries, of which the diagonal comes first.

    Rows beyond the `states` are the border, whose right side is zero.
    """
    n = 1 + max(i for i, _ in entries)
    index = {entry: i for i, entry in enumerate(entries)}
    rounds = _eliminate(n, index)
    matrix, vector = program.allocate(len(index)), program.allocate(n)

    def at(i: int, j: int) -> int:
        return matrix + index[i, j]

    # The factors go into rows of their own, in the order in which solving reads them.
    pivots = _in_tiles(rounds, n)
    lower = _in_a_row(program, [(i, k) for k, below, _ in pivots for i in below])
    upper = _in_a_row(program, [(k, j) for k, _, right in pivots for j in right])

    def scaled(slot: int, i: int, j: int, k: int) -> Statement:
        return ca.OP_MUL, slot, (at(i, j), at(k, k))

    def factor() -> list[Sequence[Statement]]:
        groups: list[Sequence[Statement]] = []
        for some in rounds:  # those of one round are independent, so like operations go together
            groups += [[(ca.OP_INV, at(k, k), (at(k, k),))] for k, _, _ in some]
            groups += [[scaled(upper[k, j], k, j, k) for j in right] for k, _, right in some]
            groups += [
                [
                    (SUBTRACT_PRODUCT, at(i, j), (at(i, k), upper[k, j]))
                    for j in right
                    for i in below
                ]
                for k, below, right in some
            ]
        return groups + [[scaled(lower[i, k], i, k, k) for i in below] for k, below, _ in pivots]

    solve: list[Sequence[Statement]] = [[(COPY, vector + i, (0.0,))] for i in range(states, n)]
    solve += [
        [(SUBTRACT_PRODUCT, vector + i, (lower[i, k], vector + k)) for i in below]
        for k, below, _ in pivots
    ]
    solve += [[(ca.OP_MUL, vector + k, (vector + k, at(k, k)))] for k in range(n)]
    solve += [
        [(SUBTRACT_PRODUCT, vector + k, (upper[k, j], vector + j)) for j in right[::-1]]
        for k, _, right in pivots[::-1]
    ]

    return SparseLu(
        matrix,
        len(index),
        vector,
        (compiled and _as_code(factor(), budget))
        or _as_tape(_by_rows(program, matrix, index, rounds, lower, upper), budget),
        (compiled and _as_code(solve, budget))
        or _as_tape(((statement, 1) for group in solve for statement in group), budget),
    )


def _as_code(groups: list[Sequence[Statement]], budget: int) -> Routine | None:
    statements = [statement for group in groups for statement in group]
    items = roll_in_order(groups, budget) if len(statements) > LONGEST_UNROLLED else statements
    fits = sum(6 if isinstance(item, Repeat) else 1 for item in items) <= LARGEST_COMPILED
    return cut_into_pieces(items, PIECE_SIZE, budget) if fits else None


def _as_tape(statements: Iterable[tuple[Statement, int]], budget: int) -> Routine:
    """Each statement comes with the number of its operations."""
    pieces: Routine = []
    for statement, operations in statements:
        if not pieces or pieces[-1].cost + 4 * operations > budget:
            pieces.append(Piece())
        pieces[-1].statements.append(statement)
        pieces[-1].cost += 4 * operations
    return pieces


def _by_rows(
    program: Program,
    matrix: int,
    index: Places,
    rounds: list[list[Pivot]],
    lower: Places,
    upper: Places,
) -> list[tuple[Statement, int]]:
    """The same factors from tables that grow with their size, and not with the work."""
    pivots = [pivot for some in rounds for pivot in some]
    left: list[list[int]] = [[] for _ in pivots]
    rows, operations = [0] * len(pivots), [0] * len(pivots)
    for k, below, right in pivots:
        head = [len(left[k]) // 3, len(right), upper[k, right[0]] if right else 0]
        rows[k] = program.add_integers([*head, *right, *(index[k, j] for j in right), *left[k]])
        for i in (k, *below):
            operations[i] += 1 + len(right)
        for i in below:
            left[i] += k, index[i, k], lower[i, k]
    work, table = program.allocate(len(pivots)), program.add_integers(rows)
    return [((ELIMINATE_ROW, work, (matrix, table, k)), operations[k]) for k, _, _ in pivots]


def _in_tiles(rounds: list[list[Pivot]], n: int) -> list[Pivot]:
    """An order that takes each stretch of the vector through all rounds while it is cached.

    A pivot joins a later tile if one that it waits for is in that.
    """
    tile = [k // max(TILE, n // MOST_TILES) for k in range(n)]
    pivots = [pivot for some in rounds for pivot in some]
    for k, below, right in pivots:
        for i in (*below, *right):
            tile[i] = max(tile[i], tile[k])
    return sorted(pivots, key=lambda pivot: tile[pivot[0]])


def _in_a_row(program: Program, entries: list[tuple[int, int]]) -> Places:
    return {entry: slot for slot, entry in enumerate(entries, program.allocate(len(entries)))}


def _eliminate(n: int, index: Places) -> list[list[Pivot]]:
    """Order the pivots by Markowitz's rule, adding the fill to `index`.

    Each round takes all cheap pivots that do not touch each other. That costs a little more fill
    than taking the cheapest alone, but a chain is then not one long wait for the last result.
    """
    rows: list[set[int]] = [set() for _ in range(n)]
    columns: list[set[int]] = [set() for _ in range(n)]
    for i, j in index:
        if i != j:
            rows[i].add(j)
            columns[j].add(i)

    def cost(k: int) -> int:
        return len(rows[k]) * len(columns[k])

    heap = [(cost(k), k) for k in range(n)]
    heapq.heapify(heap)
    done, rounds = [False] * n, []
    while heap:
        pivots: list[Pivot] = []
        touched: set[int] = set()
        cheap = 0.0
        while heap and (not pivots or heap[0][0] <= cheap):
            listed, k = heapq.heappop(heap)
            if done[k] or k in touched or listed != cost(k):
                continue
            cheap = cheap or max(4, 1.3 * listed)
            done[k] = True
            pivots.append((k, sorted(columns[k]), sorted(rows[k])))
            touched |= rows[k] | columns[k]
        for k, below, right in pivots:
            for j in right:
                columns[j].discard(k)
            for i in below:
                rows[i].discard(k)
                for j in right:
                    if (i, j) not in index:
                        index[i, j] = len(index)
                        rows[i].add(j)
                        columns[j].add(i)
        for i in touched:
            heapq.heappush(heap, (cost(i), i))
        rounds.append(sorted(pivots))
    return rounds
