"""One compression stroke of a marine dual-fuel two-stroke, during which gas is let in."""

from __future__ import annotations

import math
from typing import Any

from ..components.crank import SliderCrank
from ..components.gas import Orifice, Reservoir
from ..components.gas_admission import AdmissionTiming, PremixedCylinder, methane
from ..components.rotational import Speed
from ..components.units import RPM
from ..modelling import Equations, Experiment, Model, Output, Parameter, connect, require

__all__ = ["GasAdmission"]


class GasAdmission(Model):
    """At which crank angle must the gas valve close, to admit `fuel` against the rising pressure?

    The question is that of Belousov, Gritsuk and Verbovsky; every value is assumed. Angles count
    from top dead centre. The run starts as the air is trapped, and the valve opens only once.
    Nothing burns, and the walls take no heat.
    """

    def __init__(self) -> None:
        angle: dict[str, Any] = {"unit": "rad", "display_unit": "deg"}
        pressure: dict[str, Any] = {"unit": "Pa", "display_unit": "bar"}
        self.p_gas = Parameter(11e5, **pressure, min=1e4, doc="Of the supply, absolute (assumed)")
        self.open_angle = Parameter(
            math.radians(-100), **angle, max=0, doc="Of the valve (assumed)"
        )
        self.fuel = Parameter(0.025, unit="kg", min=0, doc="The mass wanted (assumed)")

        self.close_angle = Output(**angle, doc="It follows the crank until the valve has closed")
        self.admitted = Output(unit="kg", doc="Gas that has entered so far")
        self.delivered = Output(dtype=bool, doc="The valve has closed on all of `fuel`")
        self.m_flow = Output(unit="kg/s", doc="Through the valve")
        self.p = Output(**pressure, doc="Cylinder pressure")
        self.T = Output(unit="K", doc="Of the charge")
        self.angle = Output(**angle, doc="Of the crank")

        self.T_gas = Parameter(310.0, unit="K", min=200, doc="Of the supply (assumed)")
        self.valve_area = Parameter(3e-4, unit="m2", min=0, doc="Effective, when open (assumed)")
        self.speed = Parameter(
            120 * RPM, unit="rad/s", min=0.1, display_unit="rpm", doc="(assumed)"
        )
        self.bore = Parameter(0.5, unit="m", min=0.01, doc="(assumed)")
        self.stroke = Parameter(2.0, unit="m", min=0.01, doc="(assumed)")
        self.rod_ratio = Parameter(0.45, unit="1", doc="Crank radius over rod length (assumed)")
        self.compression_ratio = Parameter(12.0, unit="1", min=2, doc="From trapping (assumed)")
        self.trap_angle = Parameter(
            math.radians(-120),
            **angle,
            min=-math.pi,
            max=-0.1,
            doc="Start of compression (assumed)",
        )
        self.p_charge = Parameter(3.2e5, **pressure, min=1e4, doc="As trapped, absolute (assumed)")
        self.T_charge = Parameter(340.0, unit="K", min=200, doc="As trapped (assumed)")

        self.drive = Speed(self.speed)
        self.crank = SliderCrank(self.stroke, self.rod_ratio)
        gap = self.crank.travel(self.trap_angle) / (self.compression_ratio - 1)
        self.cylinder = PremixedCylinder(
            self.bore,
            math.pi / 4 * self.bore**2 * gap,
            methane(),
            p_start=self.p_charge,
            T_start=self.T_charge,
        )
        self.supply = Reservoir(self.p_gas, self.T_gas, gas=methane())
        self.timing = AdmissionTiming(self.crank.phi, None, None, self.open_angle, self.fuel)
        self.valve = Orifice(self.timing.is_open * self.valve_area, gas=methane())
        self.experiment = Experiment(stop=0.25, step=1e-3, solver_step=2.5e-4)

    def equations(self) -> Equations:
        yield require(
            self.open_angle >= self.trap_angle - 1e-9,
            "open_angle must not be before trap_angle, or gas would escape through the ports",
        )
        yield connect(self.drive.flange, self.crank.shaft)
        yield connect(self.crank.piston, self.cylinder.pistons[0])
        yield connect(self.supply.port, self.valve.a)
        yield connect(self.valve.b, self.cylinder.admission)
        yield self.timing.m_flow == self.valve.m_flow
        yield self.timing.dp == self.valve.dp

        yield self.close_angle == self.timing.close_angle
        yield self.admitted == self.timing.admitted
        yield self.delivered == self.timing.delivered
        yield self.m_flow == self.valve.m_flow
        yield self.p == self.cylinder.p
        yield self.T == self.cylinder.T
        yield self.angle == self.crank.phi

    def initial_equations(self) -> Equations:
        yield self.crank.phi == self.trap_angle
