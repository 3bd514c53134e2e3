"""A sparse LU factorisation of fixed pattern, pivoting on the diagonal.

The matrix is I/(γh) − J, whose diagonal dominates as the step shrinks. The result does not depend
on how states are scaled. The runtime write_assertions each pivot.
"""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca

from .loop_rolling import roll_in_order
from .program import (
    COPY,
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

    factor: list[Sequence[Statement]] = []
    for some in rounds:  # those of one round are independent, so like operations go together
        factor += [[(ca.OP_INV, at(k, k), (at(k, k),))] for k, _, _ in some]
        factor += [[scaled(upper[k, j], k, j, k) for j in right] for k, _, right in some]
        factor += [
            [(SUBTRACT_PRODUCT, at(i, j), (at(i, k), upper[k, j])) for j in right for i in below]
            for k, below, right in some
        ]
    factor += [[scaled(lower[i, k], i, k, k) for i in below] for k, below, _ in pivots]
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

    def pieces(groups: list[Sequence[Statement]]) -> Routine:
        statements = [statement for group in groups for statement in group]
        items = roll_in_order(groups, budget) if len(statements) > LONGEST_UNROLLED else statements
        if compiled and sum(6 if isinstance(i, Repeat) else 1 for i in items) <= LARGEST_COMPILED:
            return cut_into_pieces(items, PIECE_SIZE, budget)
        runs = (statements[i : i + budget // 4] for i in range(0, len(statements), budget // 4))
        return [Piece(list(run), cost=4 * len(run)) for run in runs]

    return SparseLu(matrix, len(index), vector, pieces(factor), pieces(solve))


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


def _in_a_row(program: Program, entries: list[tuple[int, int]]) -> dict[tuple[int, int], int]:
    return {entry: slot for slot, entry in enumerate(entries, program.allocate(len(entries)))}


def _eliminate(n: int, index: dict[tuple[int, int], int]) -> list[list[Pivot]]:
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
