"""The whole valve, without its controller."""

from __future__ import annotations

import casadi as ca

from ...modelling import (
    Equations,
    Model,
    Parameter,
    Rate,
    Signal,
    Value,
    Variable,
    connect,
    initial,
)
from ..gas import GasPort, Reservoir
from ..gas.ports import P_STANDARD, T_STANDARD
from ..provenance import assume
from .actuator import Actuator
from .butterfly import Butterfly
from .pilot import Reducer, Seat, Tap
from .solenoid import Solenoid
from .stiction import Stiction


class ElectropneumaticValve(Model):
    """A butterfly valve from `a` to `b`, moved by its own supply air (Chyrva, 2018, figure 3.1).

    Air tapped at `a` passes a reducer. The fill solenoid admits it to the actuator while
    energised, which opens the valve. The vent solenoid lets it out unless energised, so the valve
    closes when power is lost. With only the vent energised, the valve holds. It starts shut.

    Args:
        fill, vent: Whether each solenoid has its 27 V.
        vent_area: The vent seat's effective area. The default rounds that of `valve-bench`.
        p_ambient, T_ambient: The surroundings. The pilot air is at `T_ambient`.
        T_start: The temperature of the coils at the start.
        slow_release: The solenoids freewheel, without their RC circuits.
        fast_opening: A fault, which may begin during a run: the fill seat passes
            `fault_factor` times as much air.
        stiction: A fault: the dry friction from which the piston breaks away.
        disc_leak, fill_leak, vent_leak: Faults: the effective area that is left when the disc or a
            seat is shut. A held valve creeps open through the fill seat, and shut through the vent.
        trim: For a steady start, in which it need not be shut. While that is sought, the fill seat
            is open by this share, or the vent seat if it is negative. Give a controller's error.
    """

    def __init__(
        self,
        fill: Value | None,
        vent: Value | None,
        *,
        diameter: Value = 0.0614,
        vent_area: Value = 4e-7,
        p_ambient: Value = P_STANDARD,
        T_ambient: Value = T_STANDARD,
        T_start: Value = T_STANDARD,
        slow_release: Value = False,
        fast_opening: Value = False,
        stiction: Value = 0.0,
        disc_leak: Value = 0.0,
        fill_leak: Value = 0.0,
        vent_leak: Value = 0.0,
        trim: Value | None = None,
    ) -> None:
        self.fill = Signal(fill, dtype=bool, doc="27 V on the fill solenoid, which opens it")
        self.vent = Signal(vent, dtype=bool, doc="27 V on the vent solenoid, which shuts it")
        self.p_ambient = Signal(p_ambient, unit="Pa", min=0, display_unit="bar")
        self.T_ambient = Signal(T_ambient, unit="K", min=0, display_unit="degC")
        self.T_start = Parameter(T_start, unit="K", min=0, display_unit="degC")
        self.slow_release = Signal(slow_release, dtype=bool, doc="No RC circuits")
        self.fast_opening = Signal(fast_opening, dtype=bool, doc="Fault: the fill seat is too wide")
        self.stiction = Signal(stiction, unit="N", min=0, doc="Fault: the piston's dry friction")
        self.disc_leak = Signal(disc_leak, unit="m2", min=0, doc="Fault: past the shut disc")
        self.fill_leak = Signal(fill_leak, unit="m2", min=0, doc="Fault: past the shut fill seat")
        self.vent_leak = Signal(vent_leak, unit="m2", min=0, doc="Fault: past the shut vent seat")
        self.fill_area = Parameter(6e-7, unit="m2", min=0, doc="Of the fill seat (assumed)")
        self.vent_area = Parameter(vent_area, unit="m2", min=0, doc="Of the vent seat (fitted)")
        self.fault_factor = Parameter(4.0, unit="1", min=0, doc="On the fill area (assumed)")
        self.substep = Parameter(
            2.5e-4, unit="s", min=1e-6, doc="Longest step while an armature is under way"
        )
        self.angle = Variable(unit="rad", display_unit="deg", doc="Of the disc, from shut")
        self.m_flow = Variable(unit="kg/s", doc="Mass flow past the disc")

        T = self.T_ambient
        self.fill_solenoid, self.vent_solenoid = (
            Solenoid(command, slow_release=self.slow_release, T_ambient=T, T_start=self.T_start)
            for command in (self.fill, self.vent)
        )
        fill_area = self.fill_area * ca.if_else(self.fast_opening, self.fault_factor, 1)
        filling, venting = self.fill_solenoid.lift, 1 - self.vent_solenoid.lift
        f_static = self.stiction
        if trim is not None:
            self.trim = Signal(trim, unit="1", doc="Works the seats in a steady start")
            filling = ca.if_else(initial(), self.trim, filling)
            # If the supply is too weak for `trim` to vanish, a trickle keeps the pilot determinate.
            venting = ca.if_else(initial(), ca.fmax(-self.trim, 0.01 * self.trim), venting)
            f_static = ca.if_else(initial(), 0, f_static)  # or many positions would be steady
        precharge = 0.0 if trim is None else None
        self.reducer = Reducer(p_ambient=self.p_ambient, T=T, precharge=precharge)
        self.fill_seat = Seat(fill_area, filling, T, leak=self.fill_leak)
        self.vent_seat = Seat(self.vent_area, venting, T, leak=self.vent_leak)
        self.outside = Reservoir(self.p_ambient, T)
        self.actuator = Actuator(p_ambient=self.p_ambient, T=T, precharge=precharge)
        self.butterfly = Butterfly(diameter, leak=self.disc_leak)
        self.friction = Stiction(f_static, self.actuator.load(self.butterfly.aerodynamic.tau))
        self.a, self.b, self.tap = GasPort(), GasPort(), Tap()
        assume(self.butterfly.disc.J)

        # The chamber sums every error in a seat's timing, while nothing else needs a short step.
        moving = ca.logic_or(self.fill_solenoid.moving, self.vent_solenoid.moving)
        self.rate = Rate(limit=ca.if_else(moving, self.substep, 1e-3))

    def equations(self) -> Equations:
        yield connect(self.a, self.tap.a)
        yield connect(self.tap.b, self.butterfly.a)
        yield connect(self.tap.pilot, self.reducer.a)
        yield connect(self.butterfly.b, self.b)
        yield connect(self.reducer.b, self.fill_seat.a)
        yield connect(self.fill_seat.b, self.actuator.port, self.vent_seat.a)
        yield connect(self.vent_seat.b, self.outside.port)
        yield connect(self.actuator.shaft, self.butterfly.shaft)
        yield connect(self.actuator.piston.flange, self.friction.flange)
        yield self.angle == self.butterfly.angle
        yield self.m_flow == self.butterfly.m_flow
