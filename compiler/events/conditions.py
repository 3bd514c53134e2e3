"""The conditions of `when` clauses: how far each is from holding, and those that never could."""

from __future__ import annotations

from collections.abc import Container, Mapping

import casadi as ca

from ...modelling.errors import ModelError
from ..expressions import ZERO, frontier, is_affine, key, substitute, walk
from ..flat import Variables
from ..look_ups import evaluate

_LOGIC = (ca.OP_AND, ca.OP_OR, ca.OP_NOT)


def atoms(condition: ca.SX) -> list[ca.SX]:
    """The parts that the condition's and, or and not combine."""
    return frontier([condition], lambda node: node.op() in _LOGIC)


def refuse_equality(name: str, condition: ca.SX, moving: Container[int]) -> None:
    """No step ends at exactly the instant at which time or a state has a given value."""
    for atom in atoms(condition):
        if atom.is_op(ca.OP_EQ):
            gap = atom.dep(0) - atom.dep(1)
            if any(key(symbol) in moving for symbol in ca.symvar(gap)) and is_affine(gap, moving):
                raise ModelError(
                    f"In {name}, == compares something that changes continuously, and would "
                    "hardly ever hold. Use >= or <=."
                )


def distance(condition: ca.SX) -> ca.SX:
    """Positive where the condition holds, and continuous where it can be."""
    distances = {
        key(atom): atom.dep(1) - atom.dep(0)
        if atom.op() in (ca.OP_LT, ca.OP_LE)
        else ca.if_else(atom, 1e100, -1e100)  # too far from zero to hide a neighbour's crossing
        for atom in atoms(condition)
    }
    for node_key, node, children in walk(condition, distances):
        parts = [distances[key(child)] for child in children]
        if node.op() == ca.OP_NOT:
            distances[node_key] = -parts[0]
        else:
            distances[node_key] = (ca.fmin if node.op() == ca.OP_AND else ca.fmax)(*parts)
    return distances[key(condition)]


def outruns(
    condition: ca.SX, assigned: Mapping[int, ca.SX], moving: Container[int], variables: Variables
) -> ca.SX:
    """Holds where a clause moves its own threshold on by a fixed amount, as a counter does.

    Had it acted at the threshold, its condition would be false now. So if that still holds, the
    clause has fallen behind and must act again.
    """
    result = ZERO
    for atom in atoms(condition):
        if atom.op() not in (ca.OP_LT, ca.OP_LE) or not any(
            key(s) in moving for s in ca.symvar(atom)
        ):
            continue
        gap = atom.dep(1) - atom.dep(0)
        shift = substitute([gap], assigned)[0] - gap

        def at(share: float, shift: ca.SX = shift) -> float:
            def value(symbol: ca.SX) -> float:
                var = variables[symbol]
                return var.value + share * var.nominal * (key(symbol) in moving)

            return float(evaluate(shift, value))

        shifts = [at(share) for share in (0.0, 0.37, -2.9)]
        if shifts[0] and max(shifts) - min(shifts) <= 1e-6 * abs(shifts[0]):
            result = ca.logic_or(result, ca.logic_and(atom, shift < 0))
    return result
