"""Control blocks and test signals.

A block takes its input as an expression, or as `None` to be given by an equation of the parent.
Its result is `y`. Signals carry no unit, so that a block serves any quantity.
"""

from __future__ import annotations

import math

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
    no_event,
    pre,
    require,
    sample,
    stop,
    time,
    when,
)
from .limits import clip
from .random_numbers import MODULUS, normal

__all__ = [
    "PID",
    "Delay",
    "Hysteresis",
    "Integrator",
    "Lag",
    "Limiter",
    "Noise",
    "Pulse",
    "PulseWidthModulator",
    "Quantiser",
    "Ramp",
    "RateLimiter",
    "SampledPID",
    "Sine",
    "Step",
]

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


class Sine(Model):
    """y = offset + amplitude sin(2π frequency t + phase).

    With `at`, t counts from that instant, and until then y is `offset`.
    """

    def __init__(
        self,
        amplitude: Value,
        frequency: Value,
        *,
        phase: Value = 0.0,
        offset: Value = 0.0,
        at: Value | None = None,
    ) -> None:
        self.amplitude = Signal(amplitude, doc="Half the swing")
        self.frequency = Parameter(frequency, unit="Hz", min=0, doc="Cycles in a second")
        self.phase = Parameter(phase, unit="rad", display_unit="deg", doc="Angle at t = 0")
        self.offset = Signal(offset, doc="Mean value")
        self.at = None if at is None else Parameter(at, unit="s", doc="When it begins")
        self.y = Variable()

    def equations(self) -> Equations:
        t = time if self.at is None else time - self.at
        wave = self.amplitude * ca.sin(2 * math.pi * self.frequency * t + self.phase)
        yield self.y == self.offset + (wave if self.at is None else ca.if_else(t >= 0, wave, 0))


class Pulse(Model):
    """`high` for the time `width` in each `period` from the instant `at` on, and else `low`."""

    def __init__(
        self, period: Value, width: Value, *, at: Value = 0.0, low: Value = 0.0, high: Value = 1.0
    ) -> None:
        self.period = Parameter(period, unit="s", min=_SHORTEST, doc="From one pulse to the next")
        self.width = Parameter(width, unit="s", min=0, doc="Duration of a pulse")
        self.at = Parameter(at, unit="s", doc="When the first pulse begins")
        self.low = Signal(low, doc="Value between pulses")
        self.high = Signal(high, doc="Value during a pulse")
        self.on = Discrete(dtype=bool, doc="A pulse lasts")
        self.y = Variable()

    def equations(self) -> Equations:
        begins, ends = sample(self.period, self.at), sample(self.period, self.at + self.width)
        yield when(begins, {self.on: self.width > 0}).elsewhen(
            ends, {self.on: self.width >= self.period}
        )
        yield self.y == ca.if_else(self.on, self.high, self.low)

    def initial_equations(self) -> Equations:
        t = time - self.at
        yield self.on == ca.logic_and(t >= 0, ca.fmod(t, self.period) < self.width)


class Noise(Model):
    """White Gaussian noise: an independent value at each multiple of `period`, held in between.

    A value depends only on the `seed` and on the number of its period, so every run and solver
    gives the same. Give each source its own seed. No value is further than 6.1 `sigma` from `mean`.
    """

    def __init__(self, sigma: Value, period: Value, seed: int, *, mean: Value = 0.0) -> None:
        self.sigma = Signal(sigma, min=0, doc="Standard deviation")
        self.period = Parameter(period, unit="s", min=_SHORTEST, doc="How long a value is held")
        self.seed = Parameter(seed, dtype=int, min=0, max=MODULUS - 1, doc="Picks the sequence")
        self.mean = Signal(mean, doc="Mean value")
        self.draw = Discrete(doc="The present value, for a mean of 0 and a sigma of 1")
        self.y = Variable()

    def equations(self) -> Equations:
        number = ca.floor(time / self.period + 0.5)
        yield when(sample(self.period), {self.draw: normal(self.seed, number)})
        yield self.y == self.mean + self.sigma * self.draw

    def initial_equations(self) -> Equations:
        yield self.draw == normal(self.seed, ca.floor(time / self.period + 1e-6))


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
        self.u = Signal(u)
        self.y_start = Parameter(y_start, doc="Initial value")
        self.y_min = None if y_min is None else Parameter(y_min, doc="Lower limit")
        self.y_max = None if y_max is None else Parameter(y_max, doc="Upper limit")
        self.y = Variable(start=self.y_start, nominal=nominal)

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
        self.u = Signal(u)
        self.rising = Signal(rising, min=0, doc="Fastest rise, per second")
        fall = self.rising if falling is None else falling
        self.falling = Signal(fall, min=0, doc="Fastest fall, per second")
        self.y_start = None if y_start is None else Parameter(y_start, doc="Initial value")
        self.y = Variable(start=self.y_start, nominal=nominal)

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
        self.u = Signal(u)
        self.resolution = Parameter(resolution, min=0, doc="Height of a step")
        self.y = Variable()

    def equations(self) -> Equations:
        count = ca.floor(self.u / self.resolution + 0.5)
        yield require(self.resolution > 0, "the resolution must be above zero")
        yield self.y == self.resolution * (count if self._locate else no_event(count))


class Hysteresis(Model):
    """A relay: `y` turns true as its input rises above `high`, and false as it falls below `low`.

    If the input starts between the two, `y` starts as `y_start`.
    """

    def __init__(self, u: Value | None, low: Value, high: Value, *, y_start: bool = False) -> None:
        self.u = Signal(u)
        self.low = Signal(low, doc="Below this it turns off")
        self.high = Signal(high, doc="Above this it turns on")
        self.y_start = Parameter(y_start, dtype=bool, doc="Initial value between the thresholds")
        self.y = Discrete(start=self.y_start, dtype=bool)

    def equations(self) -> Equations:
        yield require(self.low <= self.high, "low must not exceed high")
        yield when(self.u > self.high, {self.y: True}).elsewhen(self.u < self.low, {self.y: False})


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
