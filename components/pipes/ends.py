"""Where a gas-dynamic pipe meets a network."""

from __future__ import annotations

import casadi as ca

from ...modelling import Equations, Model, Variable, actual_stream, in_stream, no_event
from ..gas import Gas, GasPort, dynamics
from ..limits import clip
from .finite_volumes import State


class End(Model):
    """Half a Riemann problem: one wave joins the gas in the pipe to the pressure at the port.

    Gas leaves at the port's pressure, unless it chokes first. It enters from rest at the port's
    pressure and enthalpy, without loss and at most at the speed of sound. Velocities here count
    into the pipe.
    """

    def __init__(self, p_start: ca.SX, gas: Gas) -> None:
        self.gas = gas
        self.port = GasPort(gas=gas, p_start=p_start)
        self.v = Variable(unit="m/s", nominal=300.0, doc="Velocity into the pipe")
        self.p = Variable(unit="Pa", start=p_start, display_unit="bar", doc="Static pressure")
        self.signal_speed = Variable(unit="m/s", nominal=300.0, doc="|v| + c")

    def flux(self, area: ca.SX) -> tuple[ca.SX, ca.SX, ca.SX]:
        """What enters, per unit area. Mass and energy are exactly those of the port."""
        m_flow = self.port.m_flow
        return (
            m_flow / area,
            self.p + m_flow / area * self.v,
            m_flow * actual_stream(self.port.h) / area,
        )

    def wave(self, inside: State, area: ca.SX) -> Equations:
        """The end's equations, given the gas just inside it."""
        gas, p_port = self.gas, self.port.p
        behind = _behind_wave(inside, p_port)
        leaving, entering = _leaving(inside, behind), self._entering(inside, behind.v)
        inflow = no_event(behind.v > 0)
        yield self.v == ca.if_else(inflow, entering.v, leaving.v)
        yield self.p == ca.if_else(inflow, entering.p, leaving.p)
        yield self.signal_speed == ca.fabs(self.v) + ca.if_else(inflow, entering.c, leaving.c)
        yield self.port.m_flow == area * ca.if_else(
            inflow, entering.rho * entering.v, leaving.rho * leaving.v
        )
        T = leaving.p / (gas.R * leaving.rho)
        yield self.port.h == gas.h(T) + ca.fmin(leaving.v, 0) ** 2 / 2

    def _entering(self, inside: State, v_free: ca.SX) -> State:
        """Entering gas loses pressure as it gains speed, which weakens the wave by K v².

        K hardly varies, so two passes find it. They start from the speed inside, which makes
        steady flow exact.
        """
        gas, p_total, h_total = self.gas, self.port.p, in_stream(self.port.h)
        T_total = gas.T_from_h(h_total)
        k = gas.k(T_total)
        critical = ca.sqrt(2 * k / (k + 1) * gas.R * T_total)

        def pressure(v: ca.SX) -> ca.SX:
            return p_total * dynamics.pi(v / critical, k)

        v, v_free = inside.v, ca.fmax(v_free, 0)
        for _ in range(2):
            v = clip(v, critical / 100, critical)
            K = (_shock_jump(inside, p_total) - _shock_jump(inside, pressure(v))) / v**2
            v = 2 * v_free / (1 + ca.sqrt(1 + 4 * K * v_free))
        v = ca.fmin(v, critical)
        p = pressure(v)
        return State(gas.density(p, gas.T_from_h(h_total - v * v / 2)), v, p, k)


def _shock_jump(ahead: State, p: ca.SX) -> ca.SX:
    """The velocity that a shock adds when it raises the pressure to `p`."""
    k = ahead.k
    return (p - ahead.p) / ca.sqrt(ahead.rho * ((k + 1) * p + (k - 1) * ahead.p) / 2)


def _expanded(ahead: State, cooling: ca.SX) -> State:
    """The gas in a rarefaction, where the speed of sound has fallen by the factor `cooling`."""
    k = ahead.k
    thinning = cooling ** (2 / (k - 1))
    v = ahead.v + 2 * ahead.c / (k - 1) * (cooling - 1)
    return State(ahead.rho * thinning, v, ahead.p * thinning * cooling**2, k)


def _behind_wave(ahead: State, p: ca.SX) -> State:
    """The gas behind the shock or rarefaction that brings it to `p`, or to sonic outflow."""
    k = ahead.k
    sonic = ca.fmin((2 - (k - 1) * ahead.v / ahead.c) / (k + 1), 1)
    ratio = ca.fmax(p / ahead.p, 1e-9)
    rarefied = _expanded(ahead, ca.fmax(ratio ** ((k - 1) / (2 * k)), sonic))
    compression = ((k + 1) * ratio + k - 1) / ((k - 1) * ratio + k + 1)
    shocked = State(ahead.rho * compression, ahead.v + _shock_jump(ahead, p), p, k)
    return _either(p > ahead.p, shocked, rarefied)


def _leaving(inside: State, behind: State) -> State:
    """The gas in the outlet. A shock too weak to climb a supersonic stream is swept out."""
    swept_out = ca.logic_and(behind.p > inside.p, behind.rho * behind.v < inside.rho * inside.v)
    return _either(swept_out, inside, behind)


def _either(condition: ca.SX, a: State, b: State) -> State:
    pairs = ((a.rho, b.rho), (a.v, b.v), (a.p, b.p))
    rho, v, p = (ca.if_else(no_event(condition), x, y) for x, y in pairs)
    return State(rho, v, p, a.k)
