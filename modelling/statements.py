"""What a model may yield besides equations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import casadi as ca

from .errors import ModelError, caller
from .model import Model, Port, Statement, own_members
from .symbols import Value, Variable, as_expression

End: TypeAlias = Port | Variable


@dataclass(frozen=True, eq=False)
class Connection(Statement):
    ends: tuple[End, ...]


Clause: TypeAlias = tuple[ca.SX, tuple[tuple[Variable, ca.SX], ...]]
"""A condition, and the targets that it assigns with their new values."""


@dataclass(frozen=True, eq=False)
class When(Statement):
    branches: tuple[Clause, ...]

    def elsewhen(self, condition: Value, assignments: Mapping[Variable, Value]) -> When:
        """Add a branch, which acts only if no earlier one acts at the same instant."""
        return When(self.branches + when(condition, assignments).branches)


@dataclass(frozen=True, eq=False)
class Requirement(Statement):
    condition: ca.SX
    message: str


@dataclass(frozen=True, eq=False)
class HardStop(Statement):
    position: Variable
    lower: ca.SX | None
    upper: ca.SX | None
    velocity: Variable | None


def connect(*ends: Port | Variable) -> Connection:
    """Join two or more ports of one kind, or make two or more plain variables equal."""
    check_ends("connect", ends)
    if len({id(end) for end in ends}) < 2:
        raise ModelError(f"{caller()}: connect needs at least two different ports.")
    return Connection(ends)


def check_ends(statement: str, ends: Sequence[object]) -> None:
    """Refuse all but ports, or plain variables."""
    for end in ends:
        if isinstance(end, Model):
            ports = [f".{name}" for name, member in own_members(end) if isinstance(member, Port)]
            raise ModelError(
                f"{caller()}: {statement} was given a whole {type(end).__name__}. "
                + (f"Name one of its ports: {', '.join(ports)}." if ports else "It has no port.")
            )
        if not isinstance(end, End):
            hint = " Unpack it with *." if isinstance(end, list | tuple) else ""
            raise ModelError(
                f"{caller()}: {statement} takes ports, not a {type(end).__name__}.{hint}"
            )
    if len({isinstance(end, Port) for end in ends}) > 1:
        raise ModelError(f"{caller()}: {statement} cannot join a port with a plain variable.")


def when(condition: Value, assignments: Mapping[Variable, Value]) -> When:
    """At the instant that `condition` becomes true, give each target its new value.

    A target is a `Discrete` variable or a state. A condition that holds at the start acts then.
    """
    if not isinstance(assignments, Mapping):
        raise ModelError(f"{caller()}: when takes its assignments as {{target: new value}}.")
    if not all(isinstance(target, Variable) for target in assignments):
        raise ModelError(f"{caller()}: a target of when must be a variable, not an expression.")
    pairs = tuple((t, as_expression(v, "an assigned value")) for t, v in assignments.items())
    return When(((as_expression(condition, "the condition of when"), pairs),))


def require(condition: Value, message: str) -> Requirement:
    """An assertion: the step fails with `message` when `condition` does not hold."""
    return Requirement(as_expression(condition, "the condition of require"), str(message))


def stop(
    position: Variable,
    lower: Value | None = None,
    upper: Value | None = None,
    *,
    velocity: Variable | None = None,
) -> HardStop:
    """Keep a state between limits, which are numbers or expressions of parameters.

    With `velocity`, the stop is an inelastic impact: the body rests there until the forces pull
    it away. Without, the state merely stops changing, like a limited integrator.
    """
    if not isinstance(position, Variable) or not isinstance(velocity, Variable | None):
        raise ModelError(f"{caller()}: stop acts on variables, not on expressions.")
    if lower is None and upper is None:
        raise ModelError(f"{caller()}: stop needs a lower limit, an upper limit or both.")
    low, high = (None if x is None else as_expression(x, "a limit") for x in (lower, upper))
    return HardStop(position, low, high, velocity)
