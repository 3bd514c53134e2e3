"""PID controllers, continuous and sampled."""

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
    pre,
    require,
    sample,
    when,
)
from ..limits import clip
from .linear import SHORTEST, Lag

_UNLIMITED = 1e30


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
        self.T_track = Parameter(T_track, unit="s", min=SHORTEST, doc="Time to unwind")
        self.integral_start = Parameter(integral_start)
        self.integral = Variable(start=self.integral_start, doc="The integral term")
        self.filter = Lag(self.error, T_filter)
        self.y = Variable(doc="Output")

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
        self.period = Parameter(period, unit="s", min=SHORTEST)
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
