"""A solenoid with its switching circuit."""

from __future__ import annotations

import casadi as ca

from ...modelling import Equations, Model, Parameter, Signal, Value, Variable, connect
from .. import electrical as el
from ..gas.ports import T_STANDARD
from ..provenance import assume
from ..thermal import FixedTemperature, HeatCapacitor, ThermalConductor
from ..translational import Fixed, Force, Mass, Spring


class Solenoid(Model):
    """A coil that pulls an armature against a preloaded spring: (3.10) to (3.13), Chyrva (2018).

    U = I R(T) + L dI/dt, and the pull is k I². The coil heats itself and cools to surroundings of
    -60 to 120 °C. When the switch opens, a resistor and a capacitor across the coil take its
    current within about 3 ms. With `slow_release` the current freewheels instead, as through an
    ideal diode, and decays with L/R. The inductance depends on neither travel nor saturation.
    Every value but the 27 V is assumed.

    `lift` goes from 0, released, to 1, pulled in. `moving` holds until it has followed a command.
    """

    def __init__(
        self,
        energised: Value | None,
        *,
        slow_release: Value = False,
        T_ambient: Value = T_STANDARD,
        T_start: Value = T_STANDARD,
    ) -> None:
        self.energised = Signal(energised, dtype=bool)
        self.slow_release = Signal(slow_release, dtype=bool, doc="Freewheel, without RC circuit")
        self.k = Parameter(560.0, unit="N/A2", min=0, doc="Pull over current squared (assumed)")
        self.stroke = Parameter(4e-4, unit="m", min=1e-6, doc="Travel of the armature (assumed)")
        self.lift = Variable(unit="1", doc="Share of the stroke")
        self.moving = Variable(dtype=bool, doc="The armature is not yet where it is commanded")

        self.supply, self.ground = el.VoltageSource(27.0), el.Ground()
        self.switch = el.Switch(self.energised, R_on=0.1)
        self.winding, self.coil = el.HeatingResistor(120.0), el.Inductor(2.4)
        self.snubber, self.capacitor = el.Resistor(1000.0), el.Capacitor(4.7e-6, nominal=100.0)
        freewheeling = ca.logic_and(self.slow_release, ca.logic_not(self.energised))
        self.freewheel = el.Switch(freewheeling, R_on=0.1)

        self.copper, self.cooling = HeatCapacitor(25.0, T_start), ThermalConductor(0.2)
        self.surroundings = FixedTemperature(T_ambient)

        self.magnet, self.body = Force(self.k * self.coil.i**2), Fixed()
        self.armature = Mass(5e-3, s_start=0, s_min=0, s_max=self.stroke, nominal=4e-4)
        self.spring = Spring(1000.0, preload=2.0)
        assume(self.winding.R, self.coil.L, self.snubber.R, self.capacitor.C, self.copper.C)
        assume(self.cooling.G, self.armature.m, self.spring.c, self.spring.preload)

    def equations(self) -> Equations:
        yield connect(self.supply.p, self.switch.p)
        yield connect(self.switch.n, self.winding.p, self.snubber.p, self.freewheel.p)
        yield connect(self.winding.n, self.coil.p)
        yield connect(self.snubber.n, self.capacitor.p)
        yield connect(self.coil.n, self.capacitor.n, self.freewheel.n, self.supply.n, self.ground.p)
        yield connect(self.winding.port, self.copper.port, self.cooling.a)
        yield connect(self.cooling.b, self.surroundings.port)
        yield connect(self.body.flange, self.spring.a)
        yield connect(self.armature.flange, self.spring.b, self.magnet.flange)
        yield self.lift == self.armature.s / self.stroke
        yield self.moving == (ca.fabs(self.lift - self.energised) > 1e-9)
