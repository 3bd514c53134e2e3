"""The cells of a gas-dynamic pipe, and the faces between them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import casadi as ca

from ...modelling import Equations, Model, Value, Variable, der, no_event
from ..gas import Gas


@dataclass(frozen=True, eq=False)
class State:
    """The gas on one side of a face: density, velocity, pressure and ratio of specific heats."""

    rho: ca.SX
    v: ca.SX
    p: ca.SX
    k: Value

    @property
    def c(self) -> ca.SX:
        """The speed of sound."""
        return ca.sqrt(ca.fmax(self.k * self.p / self.rho, 0))

    def mirrored(self) -> State:
        """The same, seen from the pipe's other end."""
        return replace(self, v=-self.v)


Flux = tuple[ca.SX, ca.SX, ca.SX]
"""Mass, momentum and energy per unit area and time, from a to b."""


class Cell(Model):
    """A slice of the pipe, which conserves mass, momentum and energy.

    Density, velocity and pressure vary linearly across it, with van Leer's limited slopes.
    """

    def __init__(self, p_start: ca.SX, T_start: ca.SX, gas: Gas) -> None:
        self.gas = gas
        rho_start = gas.density(p_start, T_start)
        self.rho = Variable(unit="kg/m3", start=rho_start, min=0, doc="Density")
        self.G = Variable(unit="kg/(m2.s)", start=0.0, nominal=400.0, doc="Mass flux")
        self.E = Variable(unit="J/m3", start=rho_start * gas.u(T_start), doc="Total energy")
        self.v = Variable(unit="m/s", nominal=300.0, doc="Velocity")
        self.p = Variable(unit="Pa", start=p_start, min=0, display_unit="bar", doc="Static")
        self.T = Variable(unit="K", start=T_start, display_unit="degC", doc="Static")
        self.k = Variable(unit="1", start=1.4, doc="Ratio of specific heats")
        self.rise = {
            name: Variable(unit=unit, doc="From the centre to the face towards b")
            for name, unit in (("rho", "kg/m3"), ("v", "m/s"), ("p", "Pa"))
        }

    def equations(self) -> Equations:
        yield self.v == self.G / self.rho
        yield self.T == self.gas.T_from_u(self.E / self.rho - self.v**2 / 2)
        yield self.p == self.rho * self.gas.R * self.T
        yield self.k == self.gas.k(self.T)

    def at(self, place: int) -> State:
        """The gas at the face towards a (−1), the centre (0) or the face towards b (1)."""
        rho, v, p = (getattr(self, name) + place * rise for name, rise in self.rise.items())
        return State(rho, v, p, self.k)

    def slopes(self, before: Cell, after: Cell) -> Equations:
        """The slopes between these neighbours. A cell that stands in for one is level."""
        for name, rise in self.rise.items():
            a, b = (getattr(y, name) - getattr(x, name) for x, y in ((before, self), (self, after)))
            yield rise == ca.fmax(a * b, 0) * (a + b) / ((a + b) ** 2 + 1e-30)

    def balances(self, inflow: Flux, outflow: Flux, dx: ca.SX, drag: ca.SX) -> Equations:
        """The Euler equations. `drag` is the loss coefficient per unit length, times the speed."""
        mass, momentum, energy = ((i - o) * (1 / dx) for i, o in zip(inflow, outflow, strict=True))
        yield der(self.rho) == mass
        yield der(self.G) == momentum - drag / 2 * self.G
        yield der(self.E) == energy


class Face(Model):
    """The HLLC approximate Riemann solver, with Davis's estimates of the wave speeds."""

    def __init__(self, gas: Gas) -> None:
        self.gas = gas
        self.mass = Variable(unit="kg/(m2.s)", doc="Flux from a to b")
        self.momentum = Variable(unit="Pa", doc="Flux from a to b")
        self.energy = Variable(unit="W/m2", doc="Flux from a to b")

    def flux(self) -> Flux:
        """What crosses the face."""
        return self.mass, self.momentum, self.energy

    def waves(self, left: State, right: State) -> Equations:
        """The face's equations, given the gas on its two sides."""
        c_left, c_right = left.c, right.c
        slowest = ca.fmin(left.v - c_left, right.v - c_right)
        fastest = ca.fmax(left.v + c_left, right.v + c_right)
        swept_left, swept_right = left.rho * (slowest - left.v), right.rho * (fastest - right.v)
        push = right.p - left.p + swept_left * left.v - swept_right * right.v
        contact = push / (swept_left - swept_right)
        # Only the side from which the contact moves away decides the flux.
        from_left = no_event(contact >= 0)
        sides = zip(
            (left.rho, left.v, left.p, slowest, ca.fmin(slowest, 0)),
            (right.rho, right.v, right.p, fastest, ca.fmax(fastest, 0)),
            strict=True,
        )
        rho, v, p, wave, passed = (ca.if_else(from_left, a, b) for a, b in sides)
        swept = rho * (wave - v)
        e = self.gas.u(p / (self.gas.R * rho)) + v * v / 2
        rho_star = swept / (wave - contact)
        e_star = e + (contact - v) * (contact + p / swept)
        yield self.mass == rho * v + passed * (rho_star - rho)
        yield self.momentum == rho * v * v + p + passed * (rho_star * contact - rho * v)
        yield self.energy == v * (rho * e + p) + passed * (rho_star * e_star - rho * e)
