"""Signals that follow from time."""

from __future__ import annotations

import math

import casadi as ca

from ...modelling import (
    Discrete,
    Equations,
    Model,
    Parameter,
    Signal,
    Value,
    Variable,
    initial,
    sample,
    time,
    when,
)
from .linear import SHORTEST
from .random_numbers import MODULUS, normal


class Step(Model):
    """`before` until the instant `at`, and `after` from then on."""

    def __init__(self, at: Value, *, before: Value = 0.0, after: Value = 1.0) -> None:
        self.at = Parameter(at, unit="s")
        self.before, self.after = Parameter(before), Parameter(after)
        self.y = Variable(doc="Output")

    def equations(self) -> Equations:
        yield self.y == ca.if_else(time >= self.at, self.after, self.before)


class Ramp(Model):
    """Goes linearly from `before` to `after`, starting at the instant `at`."""

    def __init__(
        self, at: Value, duration: Value, *, before: Value = 0.0, after: Value = 1.0
    ) -> None:
        self.at = Parameter(at, unit="s")
        self.duration = Parameter(duration, unit="s", min=SHORTEST)
        self.before, self.after = Parameter(before), Parameter(after)
        self.y = Variable(doc="Output")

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
        self.y = Variable(doc="Output")

    def equations(self) -> Equations:
        t = time if self.at is None else time - self.at
        wave = self.amplitude * ca.sin(2 * math.pi * self.frequency * t + self.phase)
        yield self.y == self.offset + (wave if self.at is None else ca.if_else(t >= 0, wave, 0))


class Pulse(Model):
    """`high` for the time `width` in each `period` from the instant `at` on, and else `low`."""

    def __init__(
        self, period: Value, width: Value, *, at: Value = 0.0, low: Value = 0.0, high: Value = 1.0
    ) -> None:
        self.period = Parameter(period, unit="s", min=SHORTEST, doc="From one pulse to the next")
        self.width = Parameter(width, unit="s", min=0, doc="Duration of a pulse")
        self.at = Parameter(at, unit="s", doc="When the first pulse begins")
        self.low = Signal(low, doc="Value between pulses")
        self.high = Signal(high, doc="Value during a pulse")
        self.on = Discrete(dtype=bool, doc="A pulse lasts")
        self.y = Variable(doc="Output")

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
        self.period = Parameter(period, unit="s", min=SHORTEST, doc="How long a value is held")
        self.seed = Parameter(seed, dtype=int, min=0, max=MODULUS - 1, doc="Picks the sequence")
        self.mean = Signal(mean, doc="Mean value")
        self.draw = Discrete(doc="The present value, for a mean of 0 and a sigma of 1")
        self.y = Variable(doc="Output")

    def equations(self) -> Equations:
        number = ca.floor(time / self.period + 0.5)
        yield when(sample(self.period), {self.draw: normal(self.seed, number)})
        yield self.y == self.mean + self.sigma * self.draw

    def initial_equations(self) -> Equations:
        yield self.draw == normal(self.seed, ca.floor(time / self.period + 1e-6))


class PulseWidthModulator(Model):
    """`y` holds for the share `duty` of each period. The duty is read as the period begins."""

    def __init__(self, duty: Value | None, period: Value) -> None:
        self.duty = Signal(duty, unit="1", doc="Values beyond 0 and 1 act as these")
        self.period = Parameter(period, unit="s", min=SHORTEST)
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
