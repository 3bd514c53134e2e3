"""`fmin`, `fmax` and comparisons make a number of a NaN, so a root may fail unseen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca

from .blocks import Assignment, Block
from .expressions import key, operations, walk
from .flat import Assertion, FlatModel, Var, derivatives_of
from .graphs import reach

PARTIAL = {ca.OP_SQRT, ca.OP_LOG, ca.OP_LOG1P, ca.OP_POW, ca.OP_CONSTPOW}
PARTIAL |= {ca.OP_ASIN, ca.OP_ACOS, ca.OP_ACOSH, ca.OP_ATANH}
"""Operations that have no value for some arguments."""

_OF_POSITIVES = {ca.OP_SQRT, ca.OP_LOG, ca.OP_POW, ca.OP_CONSTPOW}
_POSITIVE = {
    ca.OP_SQ,
    ca.OP_FABS,
    ca.OP_EXP,
    ca.OP_COSH,
    ca.OP_HYPOT,
    ca.OP_SQRT,
    ca.OP_LT,
    ca.OP_LE,
}
_KEEP_POSITIVE = {ca.OP_ADD, ca.OP_MUL, ca.OP_DIV, ca.OP_INV, ca.OP_TWICE, ca.OP_FMIN}
_HIDING = {ca.OP_FMIN, ca.OP_FMAX, ca.OP_LT, ca.OP_LE}


def hidden_nan_assertions(
    flat: FlatModel, blocks: Sequence[Block], states: Sequence[Var]
) -> list[Assertion]:
    """Warnings for the operands of those that may be NaN, as far as the signs do not rule that out.

    What stands in a branch of an `if_else` is taken to be guarded by it. What also reaches a rate
    or an output unhidden fails the step by itself.
    """
    assignments = [a for b in blocks for a in ((b,) if isinstance(b, Assignment) else b.inner)]
    if operations([a.value for a in assignments]).isdisjoint(PARTIAL):
        return []
    nodes: dict[int, _Node] = {}
    for assignment in assignments:
        for node_key, node, operands in walk(assignment.value, nodes):
            below = [nodes[key(operand)] for operand in operands]
            nodes[node_key] = _Node(
                node, node.op(), below, _is_positive(flat, node, below), assignment
            )
        value, var = nodes[key(assignment.value)], assignment.var
        is_positive = value.is_positive or var.limits[0] >= 0
        nodes[key(var.symbol)] = _Node(var.symbol, ca.OP_ASSIGN, [value], is_positive, assignment)
    shown = [*derivatives_of(states), *(flat.stand_in(v)[0] for v in flat.variables if v.is_output)]
    roots = [nodes[key(var.symbol)] for var in shown if key(var.symbol) in nodes]
    exposed = set(reach(roots, lambda node: node.passing))
    unguarded = set(
        reach(roots, lambda node: node.operands[: 1 if node.op == ca.OP_IF_ELSE_ZERO else 2])
    )
    doubtful: set[_Node] = set()
    found = {}
    for node in nodes.values():
        if (node.may_fail and node not in exposed) or not doubtful.isdisjoint(node.passing):
            doubtful.add(node)
        if node.op in _HIDING and node in unguarded:
            message = (
                f"the equation at {node.assignment.equation.source} takes a root, power or "
                "logarithm that has no value, which fmin, fmax or a comparison then hides"
            )
            for operand in (operand for operand in node.operands if operand in doubtful):
                is_number = operand.expression <= ca.inf
                found.setdefault(
                    operand, Assertion(is_number, message, node.assignment.var.rate, True)
                )
    return list(found.values())


@dataclass(eq=False, slots=True)
class _Node:
    expression: ca.SX
    op: int
    operands: list[_Node]
    is_positive: bool  # or zero
    assignment: Assignment  # the first that has it

    @property
    def passing(self) -> list[_Node]:
        """The operands whose NaN it passes on."""
        return [] if self.op in _HIDING or self.op == ca.OP_IF_ELSE_ZERO else self.operands

    @property
    def may_fail(self) -> bool:
        if self.op not in PARTIAL or (self.op in _OF_POSITIVES and self.operands[0].is_positive):
            return False
        return not _is_whole_power(self.operands)


def _is_whole_power(operands: list[_Node]) -> bool:
    return len(operands) == 2 and operands[1].expression.is_integer()


def _is_positive(flat: FlatModel, node: ca.SX, operands: list[_Node]) -> bool:
    if not operands:
        return float(node) >= 0 if node.is_constant() else flat.variables[node].limits[0] >= 0
    op, signs = node.op(), [operand.is_positive for operand in operands]
    if op in (ca.OP_POW, ca.OP_CONSTPOW):
        return signs[0] or not _is_whole_power(operands)
    if op in (ca.OP_FMAX, ca.OP_IF_ELSE_ZERO):
        return any(signs) if op == ca.OP_FMAX else signs[1]
    return op in _POSITIVE or (op in _KEEP_POSITIVE and all(signs))
