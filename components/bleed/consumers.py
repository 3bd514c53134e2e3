"""What draws on the supply."""

from __future__ import annotations

import casadi as ca

from ...modelling import Equations, Parameter, Signal, Value
from ..gas import TwoPort
from ..gas.dynamics import nozzle_flux


class AirConditioning(TwoPort):
    """A pack as its supply sees it: an ideal flow control valve, which passes `demand` from a to b.

    When the pressure does not suffice, it passes what a nozzle of the area `area` would. With
    `one_way`, nothing flows back.
    """

    def __init__(self, demand: Value | None, area: Value, *, one_way: bool = False) -> None:
        super().__init__()
        self._one_way = one_way
        self.demand = Signal(demand, unit="kg/s", min=0, doc="Wanted mass flow")
        self.area = Parameter(area, unit="m2", min=0, doc="Effective area when open (assumed)")

    def equations(self) -> Equations:
        yield super().equations()
        p, T = self.upstream()
        most = self.area * nozzle_flux(p, T, self.dp, gas=self.gas, transition=1e-2)
        yield self.m_flow == ca.fmin(self.demand, ca.fmax(most, 0) if self._one_way else most)
