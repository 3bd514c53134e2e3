"""One cylinder of the 10D100, a two-stroke locomotive diesel with opposed pistons."""

from __future__ import annotations

import math

import casadi as ca

from ..components.crank import OpposedCranks
from ..components.cylinder import CycleIntegral, CyclePeak, Cylinder, PistonPort, Wiebe
from ..components.cylinder_heat import FORMULAS
from ..components.fuels import DIESEL
from ..components.gas import Reservoir
from ..components.rotational import Speed
from ..components.thermal import FixedTemperature, HeatCapacitor, ThermalConductor
from ..components.units import RPM
from ..modelling import (
    Discrete,
    Equations,
    Experiment,
    Input,
    Model,
    ModelError,
    Output,
    Parameter,
    Rate,
    Value,
    connect,
    der,
    when,
)
from .fitted import fitted

__all__ = ["DieselCycle"]

DEGREE = math.pi / 180
RATED_SPEED = 850 * RPM
HALF_DEGREE = 0.5 * DEGREE / RATED_SPEED
T_COOLANT, T_LINER = 350.0, 430.0
LONGEST_STEP = 2e-4
"""The ports' linear zone and the peak detector keep an explicit step stable up to this."""
_UNSTATED = {"woschni": ["swirl"], "kavtaradze": ["interval"]}
"""What the paper leaves out of a formula, and is fitted."""


def _angle(degrees: float, doc: str) -> Parameter:
    return Parameter(degrees * DEGREE, unit="rad", display_unit="deg", doc=doc)


def _ratio(top: Value, bottom: Value) -> ca.SX:
    """Zero until a cycle is complete, and for a cycle without fuel."""
    return ca.if_else(bottom != 0, top / bottom, 0)


class DieselCycle(Model):
    """The cycle of Nguyen Van Duong and Bilogub (2018), with scavenging and walls that warm up.

    The leading piston uncovers the exhaust ports, and the trailing one the inlet ports. Angles
    count from the smallest volume. The run starts at the largest, with warm walls.

    Args:
        formula: The heat-transfer formula, a key of `components.cylinder_heat.FORMULAS`.
        fixed_walls: Hold the walls at their starting temperatures, as the paper does.
    """

    def __init__(self, formula: str = "woschni", *, fixed_walls: bool = False) -> None:
        if formula not in FORMULAS:
            raise ModelError(f"There is no formula {formula!r}. Use one of {', '.join(FORMULAS)}.")
        fit = fitted("diesel-cycle")
        self.speed = Input(unit="rad/s", start=RATED_SPEED, min=0, display_unit="rpm")
        self.fuel = Input(unit="kg", start=fit["fuel"], min=0, doc="Fuel for a cycle (fitted)")
        self.p_charge = Input(
            unit="Pa", start=fit["p_charge"], min=1e4, display_unit="bar", doc="Absolute (fitted)"
        )
        self.T_charge = Input(unit="K", start=320.0, min=200, doc="In the air box (assumed)")

        self.p = Output(unit="Pa", display_unit="bar", doc="Cylinder pressure")
        self.T = Output(unit="K", doc="Gas temperature")
        self.alpha = Output(unit="W/(m2.K)", doc="Heat-transfer coefficient")
        self.T_liner, self.T_piston = Output(unit="K"), Output(unit="K", doc="Mean of both")
        self.wall_heat_share = Output(unit="1", doc="Last cycle: wall heat over the fuel's")
        self.indicated_efficiency = Output(unit="1", doc="Last cycle: work over the fuel's heat")
        self.p_max = Output(unit="Pa", display_unit="bar", doc="Last cycle: peak pressure")
        self.T_mean = Output(unit="K", doc="Last cycle: mean over time")
        self.alpha_mean = Output(unit="W/(m2.K)", doc="Last cycle: wall heat over ∫ A ΔT dt")
        self.excess_air = Output(unit="1", doc="Last cycle: trapped air over the fuel's demand")

        self.C = Parameter(FORMULAS[formula].C_PUBLISHED, min=0, doc="The formula's coefficient")
        self.bore = Parameter(0.207, unit="m", min=0.01, display_unit="mm")
        self.compression_ratio = Parameter(14.8, unit="1", min=2, doc="From the inlet's closing")
        self.inlet_closes = _angle(-122, "Start of compression (assumed)")
        self.exhaust_opens = _angle(118, "End of expansion (assumed)")
        self.back_pressure = Parameter(
            fit["back_pressure"],
            unit="1",
            min=0.1,
            max=1,
            doc="Exhaust over charge pressure (fitted)",
        )
        self.T_liner_start = Parameter(T_LINER, unit="K", min=200, doc="Surface (assumed)")
        self.T_piston_start = Parameter(
            fit["T_piston_start"], unit="K", min=200, doc="Crowns (fitted)"
        )
        self._build_cylinder(fit["burn_duration"])
        self.heat = FORMULAS[formula](
            self.cylinder,
            self.burning,
            piston_speed=self.cranks.stroke * self.speed / math.pi,
            swept_volume=2 * self.cranks.stroke * self.cylinder.area,
            C=self.C,
            **{name: fit[f"heat.{name}"] for name in _UNSTATED.get(formula, ())},
        )
        self._build_walls(fixed_walls)
        self._build_meters()
        self.rate = Rate(method="explicit", limit=LONGEST_STEP)
        self.experiment = Experiment(stop=1.0, step=2 * HALF_DEGREE, solver_step=HALF_DEGREE)

    def _build_cylinder(self, duration: float) -> None:
        self.rod_ratio = Parameter(0.2, unit="1", doc="Crank radius over rod length (assumed)")
        self.crank_phase = _angle(12, "Lead of the exhaust piston (assumed)")
        self.burn_start = _angle(-3, "Start of burning (assumed)")
        self.burn_duration = _angle(duration / DEGREE, "Duration of burning (fitted)")
        self.burn_shape = Parameter(0.9, unit="1", doc="Wiebe's m (assumed)")
        self.port_width = Parameter(0.45, unit="m", doc="Of each row of ports (assumed)")
        self.port_Cd = Parameter(0.75, unit="1", doc="Their discharge coefficient (assumed)")
        self.T_manifold = Parameter(650.0, unit="K", doc="Of exhaust that flows back (assumed)")
        self.drive = Speed(self.speed)
        self.cranks = cranks = OpposedCranks(0.254, self.rod_ratio, self.crank_phase)
        self.burning = Wiebe(
            cranks.shaft.phi,
            self.fuel,
            start=self.burn_start,
            duration=self.burn_duration,
            m=self.burn_shape,
            completeness=0.99,
        )
        self.air_box = Reservoir(self.p_charge, self.T_charge)
        self.manifold = Reservoir(self.back_pressure * self.p_charge, self.T_manifold)
        self.inlet, self.exhaust = (
            PistonPort(
                crank.s, crank.travel(angle), self.port_width, Cd=self.port_Cd, transition=0.02
            )
            for crank, angle in (
                (cranks.trailing, self.inlet_closes),
                (cranks.leading, self.exhaust_opens),
            )
        )
        least = cranks.travel(0)
        gap = (cranks.travel(self.inlet_closes) - least) / (self.compression_ratio - 1)
        self.cylinder = Cylinder(
            self.bore,
            clearance=math.pi / 4 * self.bore**2 * (gap - least),
            burn_rate=self.burning.m_flow,
            opening=ca.fmax(self.inlet.opening, self.exhaust.opening),
            pistons=2,
            p_start=1.65e5,
            T_start=400.0,
        )

    def _build_walls(self, fixed: bool) -> None:
        """The cooling holds the starting temperatures at full load, with a wall share of 20 %."""
        self.C_liner = Parameter(1e4, unit="J/K", doc="Heat capacity (assumed)")
        self.C_piston = Parameter(2e3, unit="J/K", doc="Heat capacity of a crown (assumed)")
        self.G_liner = Parameter(820.0, unit="W/K", doc="Conductance to the coolant (assumed)")
        self.G_piston = Parameter(45.0, unit="W/K", doc="From a crown to the oil (assumed)")
        self.T_coolant = Parameter(T_COOLANT, unit="K", doc="Water and oil (assumed)")
        walls = [(self.C_liner, self.T_liner_start), *2 * [(self.C_piston, self.T_piston_start)]]
        self.liner, *self.pistons = (
            FixedTemperature(T) if fixed else HeatCapacitor(C, T_start=T) for C, T in walls
        )
        self.jacket = ThermalConductor(self.G_liner)
        self.oil_cooling = [ThermalConductor(self.G_piston) for _ in range(2)]
        self.coolant = FixedTemperature(self.T_coolant)

    def _build_meters(self) -> None:
        angle, gas, heat = self.cranks.shaft.phi, self.cylinder, self.heat
        self.period = CycleIntegral(1.0, angle, nominal=0.1)
        self.work = CycleIntegral(gas.p * der(gas.V), angle, nominal=1e4)
        self.wall_heat = CycleIntegral(heat.gas.Q, angle, nominal=1e4)
        self.T_integral = CycleIntegral(gas.T, angle, nominal=50)
        self.area_dT = CycleIntegral(heat.area * (gas.T - heat.T_wall), angle, nominal=5)
        self.peak = CyclePeak(gas.p, angle, tau=LONGEST_STEP / 2, nominal=1e7)
        self.cycle_fuel = Discrete(start=0.0, unit="kg", doc="Fuel of the last cycle")
        self.cycle_air = Discrete(start=0.0, unit="kg", doc="Air trapped in the last cycle")

    def equations(self) -> Equations:
        cylinder, heat = self.cylinder, self.heat
        yield connect(self.drive.flange, self.cranks.shaft)
        yield connect(self.cranks.leading.piston, cylinder.pistons[0])
        yield connect(self.cranks.trailing.piston, cylinder.pistons[1])
        yield connect(self.air_box.port, self.inlet.a)
        yield connect(self.inlet.b, cylinder.inlet)
        yield connect(cylinder.exhaust, self.exhaust.a)
        yield connect(self.exhaust.b, self.manifold.port)
        yield connect(cylinder.heat, heat.gas)
        yield connect(heat.liner, self.liner.port, self.jacket.a)
        for crown, piston, cooling in zip(heat.ends, self.pistons, self.oil_cooling, strict=True):
            yield connect(crown, piston.port, cooling.a)
        yield connect(self.coolant.port, self.jacket.b, *(oil.b for oil in self.oil_cooling))

        yield self.p == cylinder.p
        yield self.T == cylinder.T
        yield self.alpha == heat.alpha
        yield self.T_liner == self.liner.T
        yield self.T_piston == (self.pistons[0].T + self.pistons[1].T) / 2
        yield when(
            self.work.angle >= self.work.end,
            {self.cycle_fuel: self.burning.injected, self.cycle_air: cylinder.air_trapped},
        )
        fuel_heat = DIESEL.heating_value * self.cycle_fuel
        yield self.wall_heat_share == _ratio(self.wall_heat.y, fuel_heat)
        yield self.indicated_efficiency == _ratio(self.work.y, fuel_heat)
        yield self.p_max == self.peak.y
        yield self.T_mean == _ratio(self.T_integral.y, self.period.y)
        yield self.alpha_mean == _ratio(self.wall_heat.y, self.area_dT.y)
        yield self.excess_air == _ratio(self.cycle_air, DIESEL.air_demand * self.cycle_fuel)

    def initial_equations(self) -> Equations:
        yield self.cranks.shaft.phi == -math.pi
