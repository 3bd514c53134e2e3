"""The conditions of `when` clauses: how far each is from holding, and those that never could."""

from __future__ import annotations

from collections.abc import Container

import casadi as ca

from ...modelling.errors import ModelError
from ..expressions import frontier, is_affine, key, walk

_LOGIC = (ca.OP_AND, ca.OP_OR, ca.OP_NOT)


def _atoms(condition: ca.SX) -> list[ca.SX]:
    """The parts that the condition's and, or and not combine."""
    return frontier([condition], lambda node: node.op() in _LOGIC)


def refuse_equality(name: str, condition: ca.SX, moving: Container[int]) -> None:
    """No step ends at exactly the instant at which time or a state has a given value."""
    for atom in _atoms(condition):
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
        for atom in _atoms(condition)
    }
    for node_key, node, children in walk(condition, distances):
        parts = [distances[key(child)] for child in children]
        if node.op() == ca.OP_NOT:
            distances[node_key] = -parts[0]
        else:
            distances[node_key] = (ca.fmin if node.op() == ca.OP_AND else ca.fmax)(*parts)
    return distances[key(condition)]
