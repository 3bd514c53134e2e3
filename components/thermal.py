"""Lumped heat storage and transfer."""

from __future__ import annotations

from ..modelling import (
    Constant,
    Equations,
    Model,
    Parameter,
    Port,
    Signal,
    Value,
    Variable,
    der,
    require,
)
from .materials import Metal

__all__ = [
    "Convection",
    "FixedTemperature",
    "HeatCapacitor",
    "HeatFlowSensor",
    "HeatPort",
    "HeatSource",
    "MetalBody",
    "Radiation",
    "TemperatureSensor",
    "ThermalConductor",
    "Thermometer",
]


class HeatPort(Port):
    """A temperature, and the heat that flows into the component."""

    def __init__(self) -> None:
        self.T = Variable(unit="K", start=293.15, display_unit="degC")
        self.Q = Variable(unit="W", flow=True)


class HeatCapacitor(Model):
    """A body of uniform temperature: C dT/dt = Q."""

    def __init__(self, C: Value, T_start: Value = 293.15) -> None:
        self.C = Signal(C, unit="J/K", min=0, doc="Heat capacity")
        self.T_start = Parameter(T_start, unit="K", min=0, display_unit="degC")
        self.T = Variable(unit="K", start=self.T_start, display_unit="degC")
        self.port = HeatPort()

    def equations(self) -> Equations:
        yield require(self.C > 0, "the heat capacity C must be above zero")
        yield self.port.T == self.T
        yield self.C * der(self.T) == self.port.Q


class MetalBody(Model):
    """A piece of metal of uniform temperature: ρ V c(T) dT/dt = Q.

    Valid while the Biot number h L/k is below about 0.1.
    """

    def __init__(self, metal: Metal, volume: Value, T_start: Value = 293.15) -> None:
        self._metal = metal
        self.volume = Parameter(volume, unit="m3", min=0)
        self.T_start = Parameter(T_start, unit="K", min=0, display_unit="degC")
        self.T = Variable(unit="K", start=self.T_start, display_unit="degC")
        self.C = Variable(unit="J/K", doc="Heat capacity")
        self.port = HeatPort()

    def equations(self) -> Equations:
        yield require(self.volume > 0, "the volume must be above zero")
        yield self.port.T == self.T
        yield self.C == self._metal.density * self.volume * self._metal.specific_heat(self.T)
        yield self.C * der(self.T) == self.port.Q


class ThermalConductor(Model):
    """Heat flow in proportion to a temperature difference, without storage."""

    def __init__(self, G: Value) -> None:
        self.G = Signal(G, unit="W/K", min=0, doc="Conductance")
        self.a, self.b = HeatPort(), HeatPort()

    def equations(self) -> Equations:
        yield self.a.Q + self.b.Q == 0
        yield self.a.Q == self.G * (self.a.T - self.b.T)


class Convection(Model):
    """Newton's law of cooling, Q = h A (T_solid − T_fluid). `h` may be a correlation."""

    def __init__(self, h: Value | None, area: Value) -> None:
        self.h = Signal(h, unit="W/(m2.K)", min=0, doc="Heat-transfer coefficient")
        self.area = Signal(area, unit="m2", min=0)
        self.solid, self.fluid = HeatPort(), HeatPort()

    def equations(self) -> Equations:
        yield self.solid.Q + self.fluid.Q == 0
        yield self.solid.Q == self.h * self.area * (self.solid.T - self.fluid.T)


class Radiation(Model):
    """Radiation between two grey surfaces, Q = ε σ A (T_a⁴ − T_b⁴).

    For a convex body in large surroundings, ε is the body's own emissivity. Between close
    parallel surfaces it is 1/(1/ε_a + 1/ε_b − 1).
    """

    def __init__(self, emissivity: Value, area: Value) -> None:
        self.emissivity = Parameter(emissivity, unit="1", min=0, max=1)
        self.area = Signal(area, unit="m2", min=0)
        self.sigma = Constant(5.670374419e-8, unit="W/(m2.K4)", doc="Stefan–Boltzmann constant")
        self.a, self.b = HeatPort(), HeatPort()

    def equations(self) -> Equations:
        yield self.a.Q + self.b.Q == 0
        yield self.a.Q == self.emissivity * self.sigma * self.area * (self.a.T**4 - self.b.T**4)


class FixedTemperature(Model):
    """Holds its port at a temperature, which may be an expression."""

    def __init__(self, T: Value | None) -> None:
        self.T = Signal(T, unit="K", min=0, display_unit="degC")
        self.port = HeatPort()

    def equations(self) -> Equations:
        yield self.port.T == self.T


class HeatSource(Model):
    """Delivers a heat flow, which may be an expression, out of its port."""

    def __init__(self, Q: Value | None) -> None:
        self.Q = Signal(Q, unit="W")
        self.port = HeatPort()

    def equations(self) -> Equations:
        yield self.port.Q == -self.Q


class TemperatureSensor(Model):
    """Reads the temperature of its port, and draws no heat."""

    def __init__(self) -> None:
        self.T = Variable(unit="K", display_unit="degC")
        self.port = HeatPort()

    def equations(self) -> Equations:
        yield self.port.Q == 0
        yield self.T == self.port.T


class Thermometer(Model):
    """A sensor that lags, τ dT/dt = T_port − T, and draws no heat. It starts settled."""

    def __init__(self, tau: Value) -> None:
        self.tau = Signal(tau, unit="s", min=1e-9, doc="Time constant")
        self.T = Variable(unit="K", start=293.15, display_unit="degC", doc="Reading")
        self.port = HeatPort()

    def equations(self) -> Equations:
        yield self.port.Q == 0
        yield self.tau * der(self.T) == self.port.T - self.T

    def initial_equations(self) -> Equations:
        yield der(self.T) == 0


class HeatFlowSensor(Model):
    """Reads the heat that flows through it from `a` to `b`, without resistance."""

    def __init__(self) -> None:
        self.Q = Variable(unit="W")
        self.a, self.b = HeatPort(), HeatPort()

    def equations(self) -> Equations:
        yield self.a.T == self.b.T
        yield self.a.Q == self.Q
        yield self.b.Q == -self.Q
