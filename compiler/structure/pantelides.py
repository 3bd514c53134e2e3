"""Pantelides' algorithm (SIAM J. Sci. Stat. Comput. 9, 1988), on a graph of integers."""

from __future__ import annotations

from collections.abc import Callable

from ..graphs import FREE, augment, match


def pantelides(
    rows: list[list[int]],
    derivative_of: list[int],
    differentiate: Callable[[int], None],
) -> list[int]:
    """Differentiate equations until all can be matched to highest derivatives.

    Args:
        rows: The unknowns of each equation.
        derivative_of: For each unknown its derivative, or FREE.
        differentiate: Appends to `rows` the derivative of the given equation, and to
            `derivative_of` any new unknown, so that all its unknowns have a derivative.

    Returns:
        For each equation its derivative, or FREE.
    """

    def highest(unknown: int) -> bool:
        return derivative_of[unknown] == FREE

    equation_of = match([list(filter(highest, row)) for row in rows], len(derivative_of))
    matched = set(equation_of)
    successor = [FREE] * len(rows)
    for root in [e for e in range(len(rows)) if e not in matched]:
        while (reached := augment(rows, equation_of, root, highest)) is not None:
            equations, unknowns = reached
            for equation in equations:
                successor[equation] = len(rows)
                successor.append(FREE)
                differentiate(equation)
            equation_of += [FREE] * (len(derivative_of) - len(equation_of))
            for unknown in unknowns:
                equation_of[derivative_of[unknown]] = successor[equation_of[unknown]]
            root = successor[root]
    return successor
