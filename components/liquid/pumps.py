"""Pumps: a centrifugal one with a curve, and one that displaces a fixed volume."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import casadi as ca
import numpy as np

from ...modelling import (
    Equations,
    ModelError,
    Parameter,
    Signal,
    Value,
    Variable,
    der,
    in_stream,
    no_event,
    require,
)
from ..curves import squared_flow
from ..gas.dynamics import signed_root
from ..gas.ports import T_STANDARD
from ..limits import clip
from ..rotational import Flange
from .holdup import Holdup
from .ports import GRAVITY
from .properties import WATER, Liquid

_LAG = 1e-3  # s, of the mass in a casing


class _Machine(Holdup):
    """Gives `power` to the liquid in its casing."""

    def __init__(self, V: Value, p_start: Value | None, T_start: Value, liquid: Liquid) -> None:
        self.V = Parameter(V, unit="m3", min=1e-12, doc="Of the liquid in the casing (assumed)")
        super().__init__(self.V, p_start, T_start, liquid)
        self.dp_suction = Parameter(
            5e3, unit="Pa", min=1, doc="What the inlet needs above the vapour pressure (assumed)"
        )
        self.T = Variable(unit="K", start=self.T_start, display_unit="degC", doc="In the casing")
        self.flow = Variable(unit="m3/s", nominal=1e-3, doc="Volume flow from a to b")
        self.power = Variable(unit="W", doc="Taken from the shaft")
        self.starved = Variable(unit="1", doc="The share of its action that cavitation takes")

    def _starving(self, p: ca.SX) -> ca.SX:
        return clip(1 - (p - self.liquid.vapour_pressure(self.T)) / self.dp_suction, 0, 1)

    def equations(self) -> Equations:
        if not self.liquid.may_cavitate:
            yield require(
                self.starved <= 0,
                "the pump cavitates, or has emptied its tank. Raise the pressure at its inlet, or "
                "use liquid.allowing(cavitation=True) to go on with what reaches it",
            )
        yield self._balances([self.T], lambda T, warmer: self.power, _LAG)


class Pump(_Machine):
    """A centrifugal pump from a to b. Its curve scales with speed by the affinity laws.

    Between and beyond the points, the head is linear in the square of the flow. So two points
    give the usual parabola, liquid may flow backwards, and a pump at rest is a resistance. It
    takes the hydraulic power, and a loss that grows with the cube of speed and warms the liquid.

    Args:
        flows, heads: The curve at full speed, in m³/s and in metres of liquid. The heads must fall.
        speed: As a share of full speed, 1 by default. It may be an expression.
        design_speed: Full speed in rad/s. It adds the `flange`, which then sets the speed.
        efficiency: That at the curve's greatest hydraulic power.
        V: The liquid in its casing. By default, what the largest flow brings in 0.1 s.
        p_start: The mean pressure to start from, as in a closed loop. By default it is settled.
    """

    def __init__(
        self,
        flows: Sequence[float],
        heads: Sequence[float],
        speed: Value | None = None,
        *,
        design_speed: Value | None = None,
        efficiency: Value = 0.7,
        V: Value | None = None,
        p_start: Value | None = None,
        T_start: Value = T_STANDARD,
        liquid: Liquid = WATER,
    ) -> None:
        flows, heads = _curve(flows, heads)
        self.flows = [
            Parameter(x, unit="m3/s", min=0, doc="Of a point on the curve") for x in flows
        ]
        self.heads = [Parameter(x, unit="m", min=0, doc="Of a point on the curve") for x in heads]
        if speed is not None and design_speed is not None:
            raise ModelError("Give a Pump a `speed`, or a `design_speed` and a shaft, not both.")
        super().__init__(0.1 * flows[-1] if V is None else V, p_start, T_start, liquid)
        self.efficiency = Parameter(
            efficiency, unit="1", min=0.01, max=1, doc="At the greatest hydraulic power (assumed)"
        )
        self.head = Variable(unit="m", doc="Rise of pressure, in metres of liquid")
        self.flange = None
        if design_speed is not None:
            self.flange = Flange()
            self.design_speed = Parameter(
                design_speed, unit="rad/s", min=1e-3, display_unit="rpm", doc="Full speed"
            )
        elif speed is None:
            speed = 1.0
        self.speed = Signal(speed, unit="1", doc="As a share of full speed")

    def equations(self) -> Equations:
        yield super().equations()
        density, n = self.liquid.density(self.T), self.speed
        flows, heads = self.flows, self.heads
        for (q1, h1), (q2, h2) in pairwise(zip(flows, heads, strict=True)):
            yield require(ca.logic_and(q1 < q2, h1 > h2), "the flows must rise and the heads fall")
        yield require(n > -0.01, "the pump turns backwards, where its curve does not hold")
        yield self.starved == self._starving(self.a.p) * ca.fmin(100 * ca.fabs(n), 1)
        yield self.head == -self.dp / (density * GRAVITY)
        square = squared_flow(self.head, n * n * (1 - self.starved), flows, heads)
        yield self.flow == signed_root(square, 1e-4 * flows[-1] ** 2)
        yield self.m_flow == density * self.flow

        hydraulic = ca.fmax(self.flow, 0) * ca.fmax(-self.dp, 0)
        loss = density * GRAVITY * self._best() * (1 / self.efficiency - 1) * (1 - self.starved)
        per_speed = hydraulic * n / (n * n + 1e-12) + loss * n * ca.fabs(n)
        yield self.power == per_speed * n
        if self.flange is not None:
            yield der(self.flange.phi) == n * self.design_speed
            yield self.flange.tau == per_speed / self.design_speed

    def _best(self) -> ca.SX:
        """The greatest product of flow and head."""
        best = ca.SX(0)
        for (q1, h1), (q2, h2) in pairwise(zip(self.flows, self.heads, strict=True)):
            fall = (h1 - h2) / (q2**2 - q1**2)
            q = clip(ca.sqrt((h1 / fall + q1**2) / 3), q1, q2)
            best = ca.fmax(best, q * (h1 - fall * (q**2 - q1**2)))
        return best


class DisplacementPump(_Machine):
    """A gear or piston pump from a to b, and as well a motor: V̇ = D ω/2π − leakage Δp.

    It takes the torque D Δp/2π + d ω, and what it loses warms the liquid.

    Args:
        displacement: D, for one revolution. It may be an expression, as for a swash plate.
        V: The liquid in its casing.
        p_start: The mean pressure to start from, as in a closed loop. By default it is settled.
    """

    def __init__(
        self,
        displacement: Value,
        *,
        leakage: Value = 0.0,
        d: Value = 0.0,
        V: Value = 1e-4,
        p_start: Value | None = None,
        T_start: Value = T_STANDARD,
        liquid: Liquid = WATER,
    ) -> None:
        super().__init__(V, p_start, T_start, liquid)
        self.displacement = Signal(displacement, unit="m3", doc="Volume for one revolution")
        self.leakage = Parameter(leakage, unit="m3/(s.Pa)", min=0, doc="Back to the lower pressure")
        self.d = Parameter(d, unit="N.m.s/rad", min=0, doc="Viscous friction")
        self.w = Variable(unit="rad/s", display_unit="rpm", doc="Speed of the shaft")
        self.flange = Flange()

    def equations(self) -> Equations:
        yield super().equations()
        per_radian = self.displacement / (2 * math.pi)
        swept = per_radian * self.w
        forward = clip(1e9 * swept, -1, 1)  # ±1, unless it all but stands
        starved = ca.fmax(forward * self._starving(self.a.p), -forward * self._starving(self.b.p))
        yield self.w == der(self.flange.phi)
        yield self.starved == starved
        yield self.flow == swept * (1 - self.starved) + self.leakage * self.dp
        a, b, from_a = self.a, self.b, no_event(self.flow >= 0)
        p, h = ca.if_else(from_a, a.p, b.p), ca.if_else(from_a, in_stream(a.h), in_stream(b.h))
        yield self.m_flow == self.liquid.density(self.liquid.T_from_h(h, p), p) * self.flow
        yield self.flange.tau == self.d * self.w - per_radian * (1 - self.starved) * self.dp
        yield self.power == self.flange.tau * self.w


def _curve(flows: Sequence[float], heads: Sequence[float]) -> tuple[list[float], list[float]]:
    try:
        points = np.array([flows, heads], dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or points.size < 4 or not (np.isfinite(points) & (points >= 0)).all():
        raise ModelError(
            "A Pump's `flows` and `heads` are lists of the same length: two or more numbers, "
            "none below zero."
        )
    if not ((np.diff(points[0]) > 0) & (np.diff(points[1]) < 0)).all():
        raise ModelError(
            "A Pump's flows must rise and its heads fall, so that each head has one flow. "
            "Leave out the points before the highest head."
        )
    return points[0].tolist(), points[1].tolist()
