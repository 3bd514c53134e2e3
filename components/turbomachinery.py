"""Rotors that exchange work with a gas."""

from __future__ import annotations

from collections.abc import Sequence

import casadi as ca
import numpy as np

from ..modelling import (
    Equations,
    Model,
    ModelError,
    Parameter,
    Table,
    Value,
    Variable,
    der,
    in_stream,
    no_event,
    require,
)
from .curves import squared_flow
from .gas import AIR, Gas, Restriction, TwoPort
from .gas.dynamics import TRANSITION, nozzle_flux, signed_root
from .limits import clip
from .rotational import Flange
from .units import ATM

__all__ = ["Compressor", "MappedCompressor", "Propeller", "Turbine"]

Rows = Sequence[Sequence[float]] | np.ndarray


class Turbine(Restriction):
    """An impulse turbine behind a nozzle that chokes.

    The efficiency is η = η_d x (2 − x), with x the ratio of blade speed to jet speed over its
    design value. Torque thus falls linearly with speed, from twice the design torque at rest, and
    brakes beyond x = 2. The isentropic drop is taken with cp at the inlet, which for air from
    500 K and a pressure ratio of 8 is 1 % low. Gas that flows backwards does no work.

    Args:
        area: The nozzle's effective throat area.
        design_speed, design_pressure_ratio, design_temperature: A point at which the efficiency
            peaks, at `peak_efficiency`.
    """

    def __init__(
        self,
        area: Value,
        *,
        design_speed: Value,
        design_pressure_ratio: Value,
        design_temperature: Value,
        peak_efficiency: Value = 0.8,
        gas: Gas = AIR,
    ) -> None:
        super().__init__(gas=gas)
        self.area = Parameter(area, unit="m2", min=0, doc="Effective area of the nozzle's throat")
        self.design_speed = Parameter(design_speed, unit="rad/s", min=1e-3, display_unit="rpm")
        self.design_pressure_ratio = Parameter(
            design_pressure_ratio, unit="1", min=1.001, doc="Inlet over outlet (assumed)"
        )
        self.design_temperature = Parameter(
            design_temperature, unit="K", min=100, display_unit="degC", doc="Inlet (assumed)"
        )
        self.peak_efficiency = Parameter(
            peak_efficiency,
            unit="1",
            min=0,
            max=1,
            doc="Isentropic, to the static outlet (assumed)",
        )
        self.w = Variable(unit="rad/s", display_unit="rpm", doc="Speed of the shaft")
        self.drop = Variable(unit="J/kg", doc="Isentropic drop of enthalpy")
        self.swirl = Variable(unit="m2/s", doc="Angular momentum that each kg gives the rotor")
        self.power = Variable(unit="W", display_unit="kW", doc="Given to the shaft")
        self.flange = Flange()

    def effective_area(self) -> ca.SX:
        return self.area

    def outflow(self) -> Equations:
        yield self.a.h == in_stream(self.b.h)
        yield self.b.h == in_stream(self.a.h) - self.swirl * self.w

    def equations(self) -> Equations:
        yield super().equations()
        p, T = self.upstream()
        design_drop = self._drop(self.design_temperature, 1 / self.design_pressure_ratio)
        jet = ca.sqrt(ca.fmax(self.drop / design_drop, 1e-12))  # its speed, against design
        design_swirl = self.peak_efficiency * design_drop / self.design_speed
        yield self.w == der(self.flange.phi)
        yield self.drop == self._drop(T, self.b.p / p)
        yield self.swirl == design_swirl * (2 * jet - self.w / self.design_speed)
        # At zero flow this has the slope of `actual_stream`, so a step from there keeps energy.
        yield self.flange.tau == -ca.if_else(self.m_flow > 0, self.m_flow, 0) * self.swirl
        yield self.power == -self.flange.tau * self.w

    def _drop(self, T: Value, p_ratio: Value) -> ca.SX:
        cp = self.gas.cp(T)
        return cp * T * (1 - p_ratio ** (self.gas.R / cp))


class _Impeller(TwoPort):
    """Works on gas that flows from a to b. Gas that flows backwards is only throttled.

    A subclass gives `m_flow` and `swirl`.
    """

    def __init__(self, design_pressure: Value, design_temperature: Value, gas: Gas) -> None:
        super().__init__(gas=gas)
        self.design_pressure = Parameter(
            design_pressure, unit="Pa", min=1, display_unit="bar", doc="At the inlet"
        )
        self.design_temperature = Parameter(
            design_temperature, unit="K", min=50, display_unit="degC", doc="At the inlet"
        )
        self.w = Variable(unit="rad/s", display_unit="rpm", doc="Speed of the shaft")
        self.T = Variable(unit="K", start=self.design_temperature, display_unit="degC", doc="At a")
        self.pressure_ratio = Variable(unit="1", start=1.0, doc="p at b over p at a")
        self.swirl = Variable(unit="m2/s", doc="Angular momentum that the rotor gives each kg")
        self.power = Variable(unit="W", display_unit="kW", doc="Taken from the shaft")
        self.flange = Flange()

    def outflow(self) -> Equations:
        yield self.a.h == in_stream(self.b.h)
        yield self.b.h == in_stream(self.a.h) + self.swirl * self.w

    def equations(self) -> Equations:
        yield super().equations()
        yield self.w == der(self.flange.phi)
        yield self.T == self.gas.T_from_h(in_stream(self.a.h))
        yield self.pressure_ratio == self.b.p / self.a.p
        yield self.flange.tau == ca.if_else(self.m_flow > 0, self.m_flow, 0) * self.swirl
        yield self.power == self.flange.tau * self.w

    def _head(self, T: Value, ratio: Value) -> ca.SX:
        """The isentropic rise of enthalpy, with cp at the mean temperature."""
        cp = self.gas.cp(T * (1 + ratio ** (self.gas.R / self.gas.cp(T))) / 2)
        return cp * T * (ratio ** (self.gas.R / cp) - 1)


class Compressor(_Impeller):
    """A centrifugal compressor that passes through its design point, and has its peak there.

    The impeller gives a head that grows with the square of speed, and the gas then loses some of
    it in a throat that chokes. The work falls with the flow, as with blades that sweep back. At
    rest it is an orifice, and the gas turns it. It does not surge: its pressure ratio falls all
    the way from zero flow. `flow_share` tells how far it is from its design point.

    Args:
        design_flow, design_pressure_ratio, design_speed: With `efficiency`, the design point.
        design_pressure, design_temperature: The inlet's state at that point.
        head_rise: The isentropic head at zero flow, over that at the design point.
    """

    def __init__(
        self,
        *,
        design_flow: Value,
        design_pressure_ratio: Value,
        design_speed: Value,
        efficiency: Value = 0.78,
        design_pressure: Value = ATM,
        design_temperature: Value = 288.15,
        head_rise: Value = 1.2,
        gas: Gas = AIR,
    ) -> None:
        super().__init__(design_pressure, design_temperature, gas)
        self.design_flow = Parameter(design_flow, unit="kg/s", min=1e-9, doc="Mass flow")
        self.design_pressure_ratio = Parameter(
            design_pressure_ratio, unit="1", min=1.001, doc="Outlet over inlet"
        )
        self.design_speed = Parameter(
            design_speed, unit="rad/s", min=1e-3, display_unit="rpm", doc="Speed of the shaft"
        )
        self.efficiency = Parameter(
            efficiency, unit="1", min=0.01, max=1, doc="Isentropic, at the design point (assumed)"
        )
        self.head_rise = Parameter(
            head_rise, unit="1", min=1.01, max=2, doc="Head at zero flow over design (assumed)"
        )
        self.flow_share = Variable(unit="1", doc="Volume flow in the throat, over that at design")

    def equations(self) -> Equations:
        yield super().equations()
        gas, n, p_design = self.gas, self.w / self.design_speed, self.design_pressure
        head = self._head(self.design_temperature, self.design_pressure_ratio)
        p0, T0 = self._lifted(p_design, self.design_temperature, head)
        flux0 = nozzle_flux(p0, T0, p0 - p_design * self.design_pressure_ratio, gas=gas)
        p, T = self._lifted(self.a.p, self.T, head * n * n)
        T_up = ca.if_else(no_event(p >= self.b.p), T, gas.T_from_h(self.a.h))
        flux = nozzle_flux(ca.fmax(p, self.b.p), T_up, p - self.b.p, gas=gas)
        yield self.m_flow == self.design_flow * flux / flux0
        yield self.flow_share == flux / flux0 * gas.density(p0, T0) / gas.density(p, T)
        sweep = 2 * (self.head_rise - 1)  # puts the peak of efficiency at the design point
        design_swirl = head / (self.efficiency * self.design_speed)
        yield self.swirl == design_swirl * ((1 + sweep) * n - sweep * ca.fmax(self.flow_share, 0))

    def _lifted(self, p: ca.SX, T: ca.SX, head: ca.SX) -> tuple[ca.SX, ca.SX]:
        """The total state before the throat."""
        rise = self.head_rise * head / self.gas.cp(T)
        return p * (1 + rise / T) ** (self.gas.cp(T) / self.gas.R), T + rise


class MappedCompressor(_Impeller):
    """A compressor that follows a map, in speed and flow corrected to the design inlet state.

    Between the speed lines and below them, down to rest, flow scales with speed and head with its
    square. Beyond a line's last point, its last slope goes on. Before the first, the head rises
    by 5 % to zero flow (assumed). It does not surge there, but `surge_margin` is below zero. The
    step fails 10 % above the highest speed.

    Args:
        speeds: The rising corrected speeds of two or more lines, in rad/s.
        flows, pressure_ratios, efficiencies: For each speed a row of equally many points, from
            surge to choke. Along a row, the pressure ratio must fall and the flow may not.
    """

    def __init__(
        self,
        speeds: Sequence[float] | np.ndarray,
        flows: Rows,
        pressure_ratios: Rows,
        efficiencies: Rows,
        *,
        design_pressure: float = ATM,
        design_temperature: float = 288.15,
        gas: Gas = AIR,
    ) -> None:
        super().__init__(design_pressure, design_temperature, gas)
        self._speeds, self._map = _checked_map(speeds, flows, pressure_ratios, efficiencies)
        self.corrected_speed = Variable(unit="rad/s", display_unit="rpm", doc="ω √(T_design/T)")
        self.corrected_flow = Variable(unit="kg/s", doc="ṁ √(T/T_design) p_design/p")
        self.surge_margin = Variable(unit="1", doc="Flow over that of the surge line, less 1")

    def equations(self) -> Equations:
        yield super().equations()
        top, root = self._speeds[-1], ca.sqrt(self.T / self.design_temperature)
        n, shares = self.corrected_speed / top, self._speeds[:, None] / top
        flow, ratio, efficiency = self._map
        head = ratio ** (2 / 7) - 1  # over cp T. It only interpolates, so air's k does for any gas.
        flows, heads, losses = (
            [Table(self._speeds, column, "hold")(self.corrected_speed) for column in table.T]
            for table in (flow / shares, head / shares**2, 1 / efficiency)
        )
        given = self.pressure_ratio ** (2 / 7) - 1
        square = squared_flow(given, n * n, [0, *flows], [1.05 * heads[0], *heads])
        width = TRANSITION * flows[0] ** 2 / heads[0]
        yield require(n < 1.1, "the compressor turns over 10 % faster than its map reaches")
        yield self.corrected_speed == self.w / root
        yield self.corrected_flow == signed_root(square, width)
        yield self.m_flow == self.corrected_flow * self.a.p / self.design_pressure / root
        yield self.surge_margin == self.corrected_flow / (flows[0] * ca.fmax(n, 1e-6)) - 1

        loss = losses[0]
        for i in range(len(heads) - 1):
            span = n * n * (heads[i] - heads[i + 1]) + 1e-12
            loss += (losses[i + 1] - losses[i]) * clip((n * n * heads[i] - given) / span, 0, 1)
        on_line = (1 + clip(given, n * n * heads[-1], n * n * 1.05 * heads[0])) ** 3.5
        work = loss * self._head(self.T, on_line)
        yield self.swirl == work * self.w / (self.w**2 + (1e-4 * top) ** 2)


def _checked_map(
    speeds: Sequence[float] | np.ndarray, *tables: Rows
) -> tuple[np.ndarray, np.ndarray]:
    try:
        lines, points = np.array(speeds, dtype=float), np.array(tables, dtype=float)
    except (TypeError, ValueError):
        lines, points = np.empty(0), np.empty((0, 0, 0))
    if points.ndim != 3 or lines.shape != points.shape[1:2] or min(points.shape) < 2:
        raise ModelError(
            "A compressor's map needs two or more speeds, and for each a row of flows, of pressure "
            "ratios and of efficiencies. All rows need the same number of points, two or more."
        )
    flow, ratio, efficiency = points
    rules = {
        "has a value that is not finite": np.isfinite(points).all(axis=0),
        "needs a speed above zero and above the one before": np.diff(lines, prepend=0)[:, None] > 0,
        "needs flows above zero that do not fall": (flow > 0) & (np.diff(flow, prepend=0) >= 0),
        "needs a first pressure ratio above 1": ratio[:, :1] > 1,
        "needs pressure ratios of 1 or more that fall. Leave out the points before the highest": (
            (ratio >= 1) & (np.diff(ratio, prepend=np.inf) < 0)
        ),
        "needs efficiencies above 0 and up to 1": (efficiency > 0) & (efficiency <= 1),
    }
    for problem, holds in rules.items():
        for speed in lines[~holds.all(axis=1)]:
            raise ModelError(f"In a compressor's map, the line of {speed:g} rad/s {problem}.")
    return lines, points


class Propeller(Model):
    """A propeller of fixed pitch in still air: torque grows with the square of speed."""

    def __init__(self, design_power: Value, design_speed: Value) -> None:
        self.design_power = Parameter(design_power, unit="W", min=0, display_unit="kW")
        self.design_speed = Parameter(design_speed, unit="rad/s", min=1e-3, display_unit="rpm")
        self.w = Variable(unit="rad/s", display_unit="rpm", doc="Speed of the shaft")
        self.power = Variable(unit="W", display_unit="kW", doc="Taken from the shaft")
        self.flange = Flange()

    def equations(self) -> Equations:
        yield self.w == der(self.flange.phi)
        yield self.flange.tau == self.design_power / self.design_speed**3 * self.w * ca.fabs(self.w)
        yield self.power == self.flange.tau * self.w
