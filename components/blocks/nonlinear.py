"""The limits of sensors and actuators."""

from __future__ import annotations

import casadi as ca

from ...modelling import (
    Discrete,
    Equations,
    Model,
    Parameter,
    Signal,
    Value,
    Variable,
    der,
    initial,
    no_event,
    require,
    when,
)
from ..limits import clip


class Limiter(Model):
    """Its input, kept between `y_min` and `y_max`."""

    def __init__(self, u: Value | None, y_min: Value, y_max: Value) -> None:
        self.u, self.y_min, self.y_max = Signal(u), Signal(y_min), Signal(y_max)
        self.y = Variable(doc="Output")

    def equations(self) -> Equations:
        yield require(self.y_min <= self.y_max, "y_min must not exceed y_max")
        yield self.y == clip(self.u, self.y_min, self.y_max)


class RateLimiter(Model):
    """Follows its input exactly, but rises by at most `rising` in a second, and falls by `falling`.

    `falling` is positive, and by default the same. Without `y_start` it starts at its input.
    """

    def __init__(
        self,
        u: Value | None,
        rising: Value,
        falling: Value | None = None,
        *,
        y_start: Value | None = None,
        nominal: float | None = None,
    ) -> None:
        self.u = Signal(u, doc="Input")
        self.rising = Signal(rising, min=0, doc="Fastest rise, per second")
        fall = self.rising if falling is None else falling
        self.falling = Signal(fall, min=0, doc="Fastest fall, per second")
        self.y_start = None if y_start is None else Parameter(y_start, doc="Initial value")
        self.y = Variable(start=self.y_start, nominal=nominal, doc="Output")

    def equations(self) -> Equations:
        rate = ca.if_else(self.y < self.u, self.rising, -self.falling)
        yield der(self.y) == ca.if_else(initial(), self.u - self.y, rate)  # for a steady start

    def initial_equations(self) -> Equations:
        if self.y_start is None:
            yield self.y == self.u


class Quantiser(Model):
    """Its input, rounded to the nearest multiple of `resolution`. A half is rounded up.

    Where `y` drives a state, each of its steps is an event. If several would fall within one
    solver step, as those of an encoder do, pass `locate=False`.
    """

    def __init__(self, u: Value | None, resolution: Value, *, locate: bool = True) -> None:
        self._locate = locate
        self.u = Signal(u, doc="Input")
        self.resolution = Parameter(resolution, min=0, doc="Height of a step")
        self.y = Variable(doc="Output")

    def equations(self) -> Equations:
        count = ca.floor(self.u / self.resolution + 0.5)
        yield require(self.resolution > 0, "the resolution must be above zero")
        yield self.y == self.resolution * (count if self._locate else no_event(count))


class Hysteresis(Model):
    """A relay: `y` turns true as its input rises above `high`, and false as it falls below `low`.

    If the input starts between the two, `y` starts as `y_start`.
    """

    def __init__(self, u: Value | None, low: Value, high: Value, *, y_start: bool = False) -> None:
        self.u = Signal(u, doc="Input")
        self.low = Signal(low, doc="Below this it turns off")
        self.high = Signal(high, doc="Above this it turns on")
        self.y_start = Parameter(y_start, dtype=bool, doc="Initial value between the thresholds")
        self.y = Discrete(start=self.y_start, dtype=bool)

    def equations(self) -> Equations:
        yield require(self.low <= self.high, "low must not exceed high")
        yield when(self.u > self.high, {self.y: True}).elsewhen(self.u < self.low, {self.y: False})
