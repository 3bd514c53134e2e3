"""Keep a Jacobian sparse although many states meet in one value.

A node without capacity, a mean, or a large loop makes each rate depend on each state. As further
unknowns of the linear system, with a row each and no right side, such values give the same step
from a matrix that stays sparse.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import casadi as ca

from ...compiler import FREE, Loop, Rewriter, Solution, column, key, match, rebuild, walk

MANY = 16
"""A value joins the border if at least this many states enter it, and rates depend on it."""


@dataclass(eq=False)
class Bordered:
    rows: list[ca.SX]  # the rates, then a residual for each further unknown
    unknowns: list[ca.SX] = field(default_factory=list)
    values: dict[int, ca.SX] = field(default_factory=dict)  # of the unknowns that are new symbols
    loops: list[Loop] = field(default_factory=list)  # whose tear variables are among them


def border(solution: Solution, rates: Sequence[ca.SX], states: Sequence[ca.SX]) -> Bordered:
    result = Bordered(list(rates))
    if len(states) < 2 * MANY:
        return result
    if ca.jacobian_sparsity(column(rates), column(states)).nnz() > 3 * MANY * len(states):
        _cut_hubs(result, states)
    own = {key(state) for state in states}
    for loop in solution.loops_for(rates):
        if sum(key(symbol) in own for symbol in ca.symvar(column(loop.residuals))) >= MANY:
            _add_loop(result, loop)
    return result


def _cut_hubs(result: Bordered, states: Sequence[ca.SX]) -> None:
    """Sets of states and of rates are kept as the bits of integers."""
    order: dict[int, list[int]] = {}
    for rate in result.rows:
        for node_key, _, children in walk(rate, order):
            order[node_key] = [key(child) for child in children]
    readers = dict.fromkeys(order, 0)
    for i, rate in enumerate(result.rows):
        readers[key(rate)] |= 1 << i
    for node_key in reversed(order):
        for child in order[node_key]:
            readers[child] |= readers[node_key]
    sources = {key(state): 1 << i for i, state in enumerate(states)}
    hubs: dict[int, ca.SX] = {}
    for node_key, children in order.items():
        found = sources.get(node_key, 0)
        for child in children:
            found |= sources[child]
        if found.bit_count() >= MANY and readers[node_key].bit_count() >= MANY:
            found = 1 << (len(states) + len(hubs))
            hubs[node_key] = ca.SX.sym("hub")
        sources[node_key] = found
    residuals = []

    def cut(node: ca.SX, children: list[ca.SX]) -> ca.SX | None:
        symbol = hubs.get(key(node))
        if symbol is not None:
            result.unknowns.append(symbol)
            result.values[key(symbol)] = node
            residuals.append(rebuild(node, children) - symbol)
        return symbol

    rewrite = Rewriter(cut)
    result.rows = [rewrite(rate) for rate in result.rows] + residuals


def _add_loop(result: Bordered, loop: Loop) -> None:
    """Each tear variable gets a residual that contains it, to be its pivot."""
    tears = [var.symbol for var in loop.tears]
    index = {key(symbol): i for i, symbol in enumerate(tears)}
    pattern = [[index[key(s)] for s in ca.symvar(r) if key(s) in index] for r in loop.residuals]
    row_of = match(pattern, len(tears))
    if FREE not in row_of:
        result.rows += [loop.residuals[row] for row in row_of]
        result.unknowns += tears
        result.loops.append(loop)
