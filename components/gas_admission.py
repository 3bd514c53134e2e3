"""Fuel gas that is let into a cylinder during compression, as in a dual-fuel engine."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import casadi as ca

from ..modelling import (
    Discrete,
    Equations,
    Model,
    Parameter,
    Signal,
    Value,
    Variable,
    actual_stream,
    der,
    when,
)
from .cylinder import Cylinder
from .fuels import METHANE, R_MOLAR, FlueGas
from .gas import AIR, Gas, GasPort
from .gas.ports import P_STANDARD, T_STANDARD

__all__ = ["AdmissionTiming", "PremixedCylinder", "methane"]

METHANE_CP = {
    250: 2136,
    300: 2230,
    400: 2531,
    500: 2899,
    600: 3272,
    700: 3628,
    800: 3959,
    1000: 4538,
    1200: 5010,
}
"""In J/(kg K) by temperature in K, of the ideal gas, from CoolProp."""


@cache
def methane() -> Gas:
    """Methane from 250 to 1200 K, over which its cp doubles. Its transport properties are air's."""
    return Gas.from_table(R_MOLAR / METHANE.molar_mass, [*METHANE_CP], [*METHANE_CP.values()])


@dataclass(frozen=True, eq=False, repr=False)
class _Charge(FlueGas):
    """Flue gas in which the mass fraction `share` of unburnt `fuel` takes the place of air."""

    fuel: Gas
    share: Any

    def _mixed(self, method: str, x: Any) -> Any:
        change = getattr(self.fuel, method)(x) - getattr(AIR, method)(x)
        return super()._mixed(method, x) + self.share * change


class PremixedCylinder(Cylinder):
    """A `Cylinder` whose air takes up an unburnt `gas` through the port `admission`.

    The gas mixes at once, and changes the charge's mass, energy, gas constant and heat capacity.
    It leaves with its share of what flows out of any port. Nothing burns.
    """

    def __init__(
        self,
        bore: Value,
        clearance: Value,
        gas: Gas,
        *,
        pistons: int = 1,
        p_start: Value = P_STANDARD,
        T_start: Value = T_STANDARD,
        p_back: Value = P_STANDARD,
    ) -> None:
        super().__init__(
            bore, clearance, pistons=pistons, p_start=p_start, T_start=T_start, p_back=p_back
        )
        self.m_gas = Variable(unit="kg", start=0, nominal=1e-3, doc="Of the gas in the charge")
        self.admission = GasPort(gas=gas)
        self._admitted, self._share = gas, self.m_gas / self.m
        fields: dict[str, Any] = vars(self.gas) | {"R": self.gas.R + self._share * (gas.R - AIR.R)}
        self.gas = _Charge(**fields, fuel=gas, share=self._share)

    def _other_species(self) -> tuple[Value, Value]:
        port = self.admission
        in_place_of_air = (self._admitted.u(self.T) - AIR.u(self.T)) * der(self.m_gas)
        return port.m_flow, port.m_flow * actual_stream(port.h) - in_place_of_air

    def equations(self) -> Equations:
        yield super().equations()
        port = self.admission
        yield port.p == self.p
        yield port.h == self.gas.h(self.T)
        mixed = ca.fmin(port.m_flow, 0) + ca.fmin(self.inlet.m_flow, 0) + self.exhaust.m_flow
        yield der(self.m_gas) == ca.fmax(port.m_flow, 0) + self._share * mixed


class AdmissionTiming(Model):
    """Opens a gas valve once, at `open_angle`, and shuts it when the mass `wanted` has passed.

    It shuts short of that when the pressure difference `dp` over the valve is gone, so the flow
    never reverses; and at the latest at an `angle` of zero, which is dead centre.
    """

    def __init__(
        self, angle: Value, m_flow: Value | None, dp: Value | None, open_angle: Value, wanted: Value
    ) -> None:
        self.angle = Signal(angle, unit="rad", display_unit="deg")
        self.m_flow = Signal(m_flow, unit="kg/s", doc="Through the valve")
        self.dp = Signal(dp, unit="Pa", doc="The supply's pressure less the cylinder's")
        self.open_angle = Parameter(open_angle, unit="rad", max=0, display_unit="deg")
        self.wanted = Parameter(wanted, unit="kg", min=0)
        self.admitted = Variable(unit="kg", start=0, nominal=1e-3, doc="So far")
        self.is_open = Discrete(start=False)
        self.has_opened = Discrete(start=False)
        self.delivered = Discrete(start=False, doc="It has shut on the whole mass")
        self.shut_at = Discrete(start=self.open_angle, unit="rad", display_unit="deg")
        self.close_angle = Variable(
            unit="rad", display_unit="deg", doc="The last at which it was open"
        )

    def equations(self) -> Equations:
        is_due = ca.logic_and(self.angle >= self.open_angle, ca.logic_not(self.has_opened))
        is_full = ca.logic_and(self.is_open, self.admitted >= self.wanted)
        is_late = ca.logic_and(self.is_open, ca.logic_or(self.dp <= 0, self.angle >= 0))
        shut: dict[Variable, Value] = {self.is_open: False, self.shut_at: self.angle}
        yield (
            when(is_due, {self.is_open: True, self.has_opened: True})
            .elsewhen(is_full, {**shut, self.delivered: True})
            .elsewhen(is_late, shut)
        )
        yield der(self.admitted) == self.m_flow
        yield self.close_angle == ca.if_else(self.is_open, self.angle, self.shut_at)
