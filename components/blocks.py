"""Control blocks and test signals.

A block takes its input as an expression, or as `None` to be given by an equation of the parent.
Its result is `y`. Signals carry no unit, so that a block serves any quantity.
"""

from __future__ import annotations

import casadi as ca

from ..modelling import (
    Discrete,
    Equations,
    Model,
    Parameter,
    Signal,
    Value,
    Variable,
    delay,
    der,
    initial,
    pre,
    require,
    sample,
    time,
    when,
)
from .limits import clip

__all__ = ["PID", "Delay", "Lag", "Limiter", "PulseWidthModulator", "Ramp", "SampledPID", "Step"]

_UNLIMITED = 1e30
_SHORTEST = 1e-9  # s, for times that divide


class Step(Model):
    """`before` until the instant `at`, and `after` from then on."""

    def __init__(self, at: Value, *, before: Value = 0.0, after: Value = 1.0) -> None:
        self.at = Parameter(at, unit="s")
        self.before, self.after = Parameter(before), Parameter(after)
        self.y = Variable()

    def equations(self) -> Equations:
        yield self.y == ca.if_else(time >= self.at, self.after, self.before)


class Ramp(Model):
    """Goes linearly from `before` to `after`, starting at the instant `at`."""

    def __init__(
        self, at: Value, duration: Value, *, before: Value = 0.0, after: Value = 1.0
    ) -> None:
        self.at = Parameter(at, unit="s")
        self.duration = Parameter(duration, unit="s", min=_SHORTEST)
        self.before, self.after = Parameter(before), Parameter(after)
        self.y = Variable()

    def equations(self) -> Equations:
        rising = ca.if_else(time >= self.at, (time - self.at) / self.duration, 0)
        share = ca.if_else(time >= self.at + self.duration, 1, rising)
        yield self.y == self.before + share * (self.after - self.before)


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
        self.u = Signal(u)
        self.T = Signal(T, unit="s", min=_SHORTEST, doc="Time constant")
        self.y_start = None if y_start is None else Parameter(y_start)
        self.y = Variable(start=self.y_start, nominal=nominal)

    def equations(self) -> Equations:
        yield self.T * der(self.y) == self.u - self.y

    def initial_equations(self) -> Equations:
        if self.y_start is None:
            yield self.y == self.u


class Limiter(Model):
    """Its input, kept between `y_min` and `y_max`."""

    def __init__(self, u: Value | None, y_min: Value, y_max: Value) -> None:
        self.u, self.y_min, self.y_max = Signal(u), Signal(y_min), Signal(y_max)
        self.y = Variable()

    def equations(self) -> Equations:
        yield require(self.y_min <= self.y_max, "y_min must not exceed y_max")
        yield self.y == clip(self.u, self.y_min, self.y_max)


class Delay(Model):
    """Its input as it was `duration` ago; until then `y_start`, or the input's first value."""

    def __init__(self, u: Value | None, duration: Value, *, y_start: Value | None = None) -> None:
        self.u = Signal(u)
        self.duration = Parameter(duration, unit="s", min=0)
        self.y_start = None if y_start is None else Parameter(y_start)
        self.y = Variable()

    def equations(self) -> Equations:
        yield self.y == delay(self.u, self.duration, self.y_start)


class _ThreeTerms(Model):
    """The error, gains and limits that both PID controllers have."""

    def __init__(
        self, error: Value | None, gains: tuple[Value, Value, Value], limits: tuple[Value, Value]
    ) -> None:
        self.error = Signal(error, doc="Set point less measurement")
        self.kp = Signal(gains[0], doc="Proportional gain")
        self.ki = Signal(gains[1], doc="Integral gain")
        self.kd = Signal(gains[2], doc="Derivative gain")
        self.y_min, self.y_max = Signal(limits[0]), Signal(limits[1])

    def _limited(self, demand: Value) -> ca.SX:
        return clip(demand, self.y_min, self.y_max)

    def equations(self) -> Equations:
        yield require(self.y_min <= self.y_max, "y_min must not exceed y_max")


class PID(_ThreeTerms):
    """y = kp e + ki ∫e dt + kd de/dt, limited, with anti-windup by back-calculation.

    The derivative is filtered with `T_filter`, and starts at zero. At a limit, the integral
    gives up the excess with the time constant `T_track`. Without integral gain it stays at
    `integral_start`, which is then a bias.
    """

    def __init__(
        self,
        error: Value | None,
        kp: Value,
        *,
        ki: Value = 0.0,
        kd: Value = 0.0,
        y_min: Value = -_UNLIMITED,
        y_max: Value = _UNLIMITED,
        T_filter: Value = 0.01,
        T_track: Value = 0.1,
        integral_start: Value = 0.0,
    ) -> None:
        super().__init__(error, (kp, ki, kd), (y_min, y_max))
        self.T_track = Parameter(T_track, unit="s", min=_SHORTEST, doc="Time to unwind")
        self.integral_start = Parameter(integral_start)
        self.integral = Variable(start=self.integral_start, doc="The integral term")
        self.filter = Lag(self.error, T_filter)
        self.y = Variable()

    def equations(self) -> Equations:
        yield from super().equations()
        slope = (self.error - self.filter.y) / self.filter.T
        demand = self.kp * self.error + self.integral + self.kd * slope
        unwinding = (ca.fabs(self.ki) > 0) * (self.y - demand) / self.T_track
        yield self.y == self._limited(demand)
        yield der(self.integral) == self.ki * self.error + unwinding


class SampledPID(_ThreeTerms):
    """A PID controller that acts every `period`, by backward differences, and holds `y` between.

    Against windup, the integral grows no further than takes `y` to its limit. The derivative is
    filtered with `T_filter`, and is zero at the first sample.
    """

    def __init__(
        self,
        error: Value | None,
        period: Value,
        kp: Value,
        *,
        ki: Value = 0.0,
        kd: Value = 0.0,
        y_min: Value = -_UNLIMITED,
        y_max: Value = _UNLIMITED,
        T_filter: Value = 0.0,
        integral_start: Value = 0.0,
    ) -> None:
        super().__init__(error, (kp, ki, kd), (y_min, y_max))
        self.period = Parameter(period, unit="s", min=_SHORTEST)
        self.T_filter = Parameter(T_filter, unit="s", min=0, doc="Lag of the derivative")
        self.integral_start = Parameter(integral_start)
        self.integral = Discrete(start=self.integral_start, doc="The integral term")
        self.slope = Discrete(start=0.0, doc="Filtered rate of the error")
        self.last_error = Discrete(start=0.0)
        self.started = Discrete(start=False)
        self.y = Discrete(start=self.integral_start)

    def equations(self) -> Equations:
        yield from super().equations()
        change = pre(self.started) * (self.error - pre(self.last_error))
        slope = (self.T_filter * self.slope + change) / (self.T_filter + self.period)
        direct = self.kp * self.error + self.kd * self.slope
        lowest = ca.fmin(self.integral, self.y_min - direct)
        highest = ca.fmax(self.integral, self.y_max - direct)
        summed = self.integral + self.ki * self.period * self.error
        yield when(
            sample(self.period),
            {
                self.slope: slope,
                self.integral: clip(summed, lowest, highest),
                self.y: self._limited(direct + self.integral),
                self.last_error: self.error,
                self.started: True,
            },
        )


class PulseWidthModulator(Model):
    """`y` holds for the share `duty` of each period. The duty is read as the period begins."""

    def __init__(self, duty: Value | None, period: Value) -> None:
        self.duty = Signal(duty, unit="1", doc="Values beyond 0 and 1 act as these")
        self.period = Parameter(period, unit="s", min=_SHORTEST)
        self.end = Discrete(unit="s", start=0.0, doc="When the present pulse ends")
        self.y = Discrete(start=False)

    def equations(self) -> Equations:
        # A full pulse ends beyond the next period's start, so that rounding leaves no gap.
        length = self.period * ca.if_else(self.duty >= 1, 2, self.duty)
        end, first_end = time + length, self.period * ca.floor(time / self.period) + length
        yield (
            when(sample(self.period), {self.end: end, self.y: end > time})
            .elsewhen(initial(), {self.end: first_end, self.y: first_end > time})
            .elsewhen(time >= self.end, {self.y: False})
        )
