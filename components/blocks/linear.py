"""Linear dynamics."""

from __future__ import annotations

from ...modelling import (
    Equations,
    Model,
    Parameter,
    Signal,
    Value,
    Variable,
    delay,
    der,
    stop,
)

SHORTEST = 1e-9
"""The least value of a time that divides, in s."""


class Integrator(Model):
    """dy/dt = u. It stops at `y_min` and `y_max` if they are given, and does not wind up."""

    def __init__(
        self,
        u: Value | None,
        *,
        y_start: Value = 0.0,
        y_min: Value | None = None,
        y_max: Value | None = None,
        nominal: float | None = None,
    ) -> None:
        self.u = Signal(u, doc="Input")
        self.y_start = Parameter(y_start, doc="Initial value")
        self.y_min = None if y_min is None else Parameter(y_min, doc="Lower limit")
        self.y_max = None if y_max is None else Parameter(y_max, doc="Upper limit")
        self.y = Variable(start=self.y_start, nominal=nominal, doc="Output")

    def equations(self) -> Equations:
        yield der(self.y) == self.u
        if self.y_min is not None or self.y_max is not None:
            yield stop(self.y, self.y_min, self.y_max)


class Lag(Model):
    """A first-order lag, T dy/dt = u - y. Without `y_start` it starts settled on its input."""

    def __init__(
        self,
        u: Value | None,
        T: Value,
        *,
        y_start: Value | None = None,
        nominal: float | None = None,
    ) -> None:
        self.u = Signal(u, doc="Input")
        self.T = Signal(T, unit="s", min=SHORTEST, doc="Time constant")
        self.y_start = None if y_start is None else Parameter(y_start)
        self.y = Variable(start=self.y_start, nominal=nominal, doc="Output")

    def equations(self) -> Equations:
        yield self.T * der(self.y) == self.u - self.y

    def initial_equations(self) -> Equations:
        if self.y_start is None:
            yield self.y == self.u


class Delay(Model):
    """Its input as it was `duration` ago; until then `y_start`, or the input's first value."""

    def __init__(self, u: Value | None, duration: Value, *, y_start: Value | None = None) -> None:
        self.u = Signal(u, doc="Input")
        self.duration = Parameter(duration, unit="s", min=0)
        self.y_start = None if y_start is None else Parameter(y_start)
        self.y = Variable(doc="Output")

    def equations(self) -> Equations:
        yield self.y == delay(self.u, self.duration, self.y_start)
