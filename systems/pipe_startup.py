"""A pipe at rest that is suddenly opened to a supply of compressed air."""

from __future__ import annotations

from ..components.gas import Reservoir
from ..components.pipes import GasDynamicPipe, QuasiSteadyPipe
from ..components.units import ATM
from ..modelling import Equations, Experiment, Input, Model, Output, Parameter, connect

__all__ = ["PipeStartup"]


class PipeStartup(Model):
    """The start-up of a bleed-air duct, 1.8 m × 63 mm, from Chyrva (2018), §4.2.

    A shock runs down the pipe, the supply's air follows it, and the flow settles choked.

    Args:
        cells: How finely the pipe is divided.
        quasi_steady: Use the pipe without waves, which is steady at once.
    """

    def __init__(self, *, cells: int = 30, quasi_steady: bool = False) -> None:
        self.p_supply = Input(
            unit="Pa", start=5 * ATM, min=1e3, display_unit="bar", doc="Total pressure"
        )
        self.T_supply = Input(
            unit="K", start=303.15, min=200, display_unit="degC", doc="Total temperature (assumed)"
        )
        self.m_in = Output(unit="kg/s", doc="Mass flow from the supply")
        self.m_out = Output(unit="kg/s", doc="Mass flow to the surroundings")
        self.p_ambient = Parameter(ATM, unit="Pa", min=1e3, display_unit="bar")
        self.T_ambient = Parameter(303.15, unit="K", min=200, display_unit="degC")
        self.friction = Parameter(0.02, unit="1", min=0, doc="Darcy's friction factor (assumed)")

        self.supply = Reservoir(self.p_supply, self.T_supply)
        self.pipe = (
            QuasiSteadyPipe(1.8, 0.063, self.friction)
            if quasi_steady
            else GasDynamicPipe(1.8, 0.063, self.friction, cells, self.p_ambient, self.T_ambient)
        )
        self.ambient = Reservoir(self.p_ambient, self.T_ambient)
        self.experiment = Experiment(stop=0.1, step=1e-4, solver_step=1e-3)

    def equations(self) -> Equations:
        yield connect(self.supply.port, self.pipe.a)
        yield connect(self.pipe.b, self.ambient.port)
        yield self.m_in == self.pipe.a.m_flow
        yield self.m_out == -self.pipe.b.m_flow
