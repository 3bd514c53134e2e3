"""The test bench of the electropneumatic valve (Chyrva, 2018, §3.4)."""

from __future__ import annotations

from ..components.blocks import Lag
from ..components.gas import Orifice, Reservoir, Volume
from ..components.units import ATM, KGF_CM2
from ..components.valve import ElectropneumaticValve, SelfTuningController
from ..modelling import Equations, Experiment, Input, Model, Output, Parameter, connect
from .fitted import fitted

__all__ = ["ValveBench"]


class ValveBench(Model):
    """Supply → valve → 61.4 mm duct → an orifice that stands for the wing.

    The supply ranges over 1.7 to 6 kgf/cm² gauge and 15 to 230 °C. With `closed_loop=False` there
    is no controller, and the two 27 V commands `fill` and `vent` are inputs in place of `p_set`.
    Stiction and leaks are parameters of `valve`, and are zero by default.
    """

    def __init__(self, *, closed_loop: bool = True) -> None:
        self.p_supply = Input(unit="Pa", start=4 * KGF_CM2, min=1e3, display_unit="bar")
        self.T_supply = Input(unit="K", start=293.15, min=200, max=1000, display_unit="degC")
        self.fast_opening = Input(start=False, doc="Fault: the valve opens too fast")
        self.p_ambient = Parameter(ATM, unit="Pa", min=1e3, display_unit="bar")
        self.T_ambient = Parameter(293.15, unit="K", min=200, max=450, display_unit="degC")
        self.slow_release = Parameter(False, doc="The solenoids have no RC circuits")
        self.p = Output(unit="Pa", display_unit="bar", doc="Absolute pressure behind the valve")
        self.m_flow = Output(unit="kg/s", doc="Mass flow through the valve")
        self.angle = Output(unit="rad", display_unit="deg", doc="Of the disc, from shut")

        if closed_loop:
            self.p_set = Input(unit="Pa", start=2 * KGF_CM2, min=0, display_unit="bar")
            self.sensor_lag = Parameter(0.02, unit="s", min=1e-6, doc="Time constant (assumed)")
            self.sensor = Lag(self.p, self.sensor_lag, y_start=self.p_ambient)
            self.controller = SelfTuningController(self.p_set, self.sensor.y)
            fill, vent = self.controller.fill, self.controller.vent
            inputs = {"p_set": [(0, 2 * KGF_CM2), (15, 2 * KGF_CM2), (15, 1.6 * KGF_CM2)]}
        else:
            fill = self.fill = Input(start=False, doc="27 V on the fill solenoid, which opens it")
            vent = self.vent = Input(start=False, doc="27 V on the vent solenoid, which shuts it")
            inputs = {"fill": [(0, 0), (1, 1), (1.6, 0)], "vent": [(0, 1), (15, 0)]}

        self.supply = Reservoir(self.p_supply, self.T_supply)
        self.valve = ElectropneumaticValve(
            fill,
            vent,
            vent_area=fitted("valve-bench")["vent_area"],
            p_ambient=self.p_ambient,
            T_ambient=self.T_ambient,
            T_start=self.T_ambient,
            slow_release=self.slow_release,
            fast_opening=self.fast_opening,
        )
        self.duct_volume = Parameter(0.02, unit="m3", min=1e-4, doc="Behind the valve (assumed)")
        self.wing_area = Parameter(1e-3, unit="m2", min=0, doc="Of the orifice (assumed)")
        self.duct = Volume(self.duct_volume, self.p_ambient, self.T_ambient)
        self.wing = Orifice(self.wing_area)
        self.room = Reservoir(self.p_ambient, self.T_ambient)
        self.experiment = Experiment(stop=25, step=0.01, solver_step=1e-3, inputs=inputs)

    def equations(self) -> Equations:
        yield connect(self.supply.port, self.valve.a)
        yield connect(self.valve.b, self.duct.ports[0])
        yield connect(self.duct.ports[1], self.wing.a)
        yield connect(self.wing.b, self.room.port)
        yield self.p == self.duct.p
        yield self.m_flow == self.valve.m_flow
        yield self.angle == self.valve.angle
