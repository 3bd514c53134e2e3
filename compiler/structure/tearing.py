"""Tear an algebraic loop: iterate on a few variables, and compute the rest from them."""

from __future__ import annotations

from collections.abc import Sequence

from ..graphs import Rows, transposed

LONGEST_CHAIN = 8
"""A longer run of substitutions would fill the torn system, and amplify rounding errors."""


def tear(
    rows: Rows, solvable: Sequence[dict[int, int]], preference: Sequence[int]
) -> tuple[list[int], list[tuple[int, int]], list[int]]:
    """Greedy tearing, after Cellier.

    Args:
        rows: The unknowns of each equation.
        solvable: For each equation the unknowns that it can safely be solved for, each with what
            that adds to the length of a chain.
        preference: All unknowns, the best to iterate on first.

    Returns:
        The tear variables, the `(equation, unknown)` pairs in order, and the residual equations.
    """
    containing = transposed(rows, len(preference))
    open_count = [len(row) for row in rows]
    depth: dict[int, int] = {}  # of each unknown that is known by now
    tears: list[int] = []
    inner: list[tuple[int, int]] = []
    ready: list[int] = []

    def settle(unknown: int, chain: int) -> None:
        depth[unknown] = chain
        for e in containing[unknown]:
            open_count[e] -= 1
            if open_count[e] == 1:
                ready.append(e)

    for candidate in preference:
        if candidate in depth:
            continue
        tears.append(candidate)
        settle(candidate, 0)
        for e in ready:
            last = [u for u in rows[e] if u not in depth]
            if len(last) == 1 and last[0] in solvable[e]:
                chain = solvable[e][last[0]] + max(depth.get(u, 0) for u in rows[e])
                if chain <= LONGEST_CHAIN:
                    inner.append((e, last[0]))
                    settle(last[0], chain)
        ready.clear()
    used = {e for e, _ in inner}
    return tears, inner, [e for e in range(len(rows)) if e not in used]
