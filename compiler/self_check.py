"""The compiler's check of its own result. Every solver would agree on a mistake made here."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import casadi as ca

from ..modelling.errors import listing
from .blocks import Assignment, Block
from .flat import Kind, Var, Variables


class InternalError(Exception):
    """A fault of ramair's, not of the model."""

    def __init__(self, problem: str) -> None:
        super().__init__(f"ramair's compiler has made a mistake: {problem}. Please report it.")


def check_order(blocks: Sequence[Block], variables: Variables, states: Collection[Var]) -> None:
    """Each block may read only `states`, what is not continuous, and what earlier ones computed."""
    pending = {var for block in blocks for var in block.members}
    if len(pending) != sum(len(block.members) for block in blocks):
        raise InternalError("a variable is computed twice")
    computed = set(states)

    def read(reader: Var, *expressions: ca.SX) -> None:
        unknown = [
            var.name
            for var in variables.within(*expressions)
            if var in pending or (var.kind is Kind.CONTINUOUS and var not in computed)
        ]
        if unknown:
            raise InternalError(f"{reader.name} is computed from {listing(unknown)}, not yet known")

    def settle(var: Var) -> None:
        pending.discard(var)
        computed.add(var)

    for block in blocks:
        for var in () if isinstance(block, Assignment) else block.tears:
            settle(var)
        for assignment in (block,) if isinstance(block, Assignment) else block.inner:
            read(assignment.var, assignment.value)
            settle(assignment.var)
        if not isinstance(block, Assignment):
            read(block.tears[0], *block.residuals)


def check_resolved(
    expressions: Sequence[ca.SX], variables: Variables, known: Collection[Var]
) -> None:
    """What the solvers get may hold no continuous variable but the `known` ones."""
    within = variables.within(*expressions)
    if free := [var.name for var in within if var.kind is Kind.CONTINUOUS and var not in known]:
        raise InternalError(f"nothing gives the value of {listing(free)}")
