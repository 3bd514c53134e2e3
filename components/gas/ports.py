"""The gas port, and the base of the components that gas flows through."""

from __future__ import annotations

import casadi as ca

from ...modelling import Equations, Model, ModelError, Port, Value, Variable, in_stream, no_event
from ..units import ATM
from .properties import AIR, Gas

P_STANDARD, T_STANDARD = ATM, 293.15


class GasPort(Port):
    """A pressure, the mass flow into the component, and the total enthalpy of gas that leaves.

    Ports of different `gas` cannot be joined; one without takes any. With `sensing=True` the port
    only reads, and takes no part in mixing. `p_start` is the first guess of its pressure.
    """

    def __init__(
        self, *, gas: Gas | None = None, sensing: bool = False, p_start: Value = P_STANDARD
    ) -> None:
        if not isinstance(gas, Gas | None):
            raise ModelError(
                f"`gas` is a Gas, such as AIR, Gas.perfect(R, k) or a fuel's vapour, not {gas!r}."
            )
        self.medium = gas
        self.p = Variable(unit="Pa", start=p_start, display_unit="bar")
        self.m_flow = Variable(unit="kg/s", flow=True, min=0 if sensing else None)
        self.h = Variable(unit="J/kg", stream=True, start=AIR.h(T_STANDARD))


class TwoPort(Model):
    """A flow element: it stores no gas, and by default exchanges no heat.

    A subclass calls `super().__init__(gas=gas)`, yields `super().equations()`, and adds one
    equation for `m_flow`. To heat or cool the gas, it overrides `outflow`.
    """

    def __init__(self, *, gas: Gas = AIR) -> None:
        self.gas = gas
        self.a, self.b = GasPort(gas=gas), GasPort(gas=gas)
        self.m_flow = Variable(unit="kg/s", doc="Mass flow from a to b")
        self.dp = Variable(
            unit="Pa", nominal=1e4, display_unit="bar", relative=True, doc="p at a less p at b"
        )

    def equations(self) -> Equations:
        yield self.a.m_flow == self.m_flow
        yield self.b.m_flow == -self.m_flow
        yield self.dp == self.a.p - self.b.p
        yield self.outflow()

    def outflow(self) -> Equations:
        """The enthalpy of gas that leaves through each port."""
        yield self.a.h == in_stream(self.b.h)
        yield self.b.h == in_stream(self.a.h)

    def upstream(self) -> tuple[ca.SX, ca.SX]:
        """The pressure and total temperature on the side of the higher pressure.

        The temperature jumps only where the flow that depends on it is zero, so it is no event.
        """
        h = ca.if_else(no_event(self.a.p >= self.b.p), in_stream(self.a.h), in_stream(self.b.h))
        return ca.fmax(self.a.p, self.b.p), self.gas.T_from_h(h)

    def inlet_temperature(self) -> ca.SX:
        """The total temperature of the gas that enters, for a part whose flow is set elsewhere."""
        h = ca.if_else(self.m_flow >= 0, in_stream(self.a.h), in_stream(self.b.h))
        return self.gas.T_from_h(h)
