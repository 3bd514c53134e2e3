"""Operators on expressions. Each leaves an opaque call node, which flattening resolves."""

from __future__ import annotations

import casadi as ca

from .errors import ModelError, caller
from .symbols import Value, Variable, as_expression


def _marker(name: str, arity: int) -> ca.Function:
    arguments = [ca.SX.sym(f"a{i}") for i in range(arity)]
    return ca.Function(name, arguments, [sum(arguments, ca.SX(0))], {"never_inline": True})


_ARITIES = dict.fromkeys(("der", "pre", "in_stream", "actual_stream", "no_event", "sample"), 1)
_ARITIES |= {"stuck": 1, "sample_from": 2, "delay": 2, "delay_from": 3}
_MARKERS = {name: _marker(name, n) for name, n in _ARITIES.items()}

INITIAL = ca.SX.sym("initial")


def _mark(name: str, *arguments: Value) -> ca.SX:
    return _MARKERS[name].call([as_expression(a, f"an argument of {name}") for a in arguments])[0]


def der(expression: Value) -> ca.SX:
    """The time derivative of any expression."""
    return _mark("der", expression)


def pre(expression: Value) -> ca.SX:
    """In a `when` clause's assignment: the value just before the event."""
    return _mark("pre", expression)


def no_event(expression: Value) -> ca.SX:
    """The expression, with the comparisons and other jumps in it simply evaluated, not located."""
    return _mark("no_event", expression)


def stuck(expression: Value) -> ca.SX:
    """Holds while the expression stays at zero on a jump, such as that of its `sign`.

    It also holds for the instant in which the expression reaches zero. So in
    `if_else(stuck(v), static, kinetic) * sign(v)`, `static` decides whether a body stops, and when
    it breaks away.
    """
    return _mark("stuck", expression)


def sample(period: Value, start: Value | None = None) -> ca.SX:
    """A condition for `when` that holds at the instants `start + k * period`, k = 0, 1, ...

    Without `start`, it holds at every whole multiple of the period, before zero too.
    """
    return _mark("sample", period) if start is None else _mark("sample_from", period, start)


def delay(expression: Value, duration: Value, start: Value | None = None) -> ca.SX:
    """The value `duration` seconds ago. Until then it is `start`, or the initial value."""
    if start is None:
        return _mark("delay", expression, duration)
    return _mark("delay_from", expression, duration, start)


def initial() -> ca.SX:
    """A condition that holds during initialisation, the search for a steady state included."""
    return INITIAL


def _stream(name: str, variable: Variable) -> ca.SX:
    if not (isinstance(variable, Variable) and variable.attributes.stream):
        raise ModelError(f"{caller()}: {name} takes a port's variable declared with stream=True.")
    return _mark(name, variable)


def in_stream(variable: Variable) -> ca.SX:
    """The value that a stream variable has in fluid that enters through its port."""
    return _stream("in_stream", variable)


def actual_stream(variable: Variable) -> ca.SX:
    """The value in the fluid that passes the port now: `in_stream` on inflow, else its own."""
    return _stream("actual_stream", variable)
