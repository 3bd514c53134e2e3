"""The bleed-air precooler on its test rig (Chyrva, 2018, §2.9)."""

from __future__ import annotations

import casadi as ca

from ..components.gas import AIR, MassFlowSource, Reservoir, TwoPort
from ..components.plate_exchanger import PlateExchanger, Thermistor, Venturi
from ..components.thermal import FixedTemperature
from ..components.tube_exchanger import GasPassage
from ..components.units import KGF_CM2
from ..modelling import (
    Equations,
    Experiment,
    Input,
    Model,
    Output,
    Parameter,
    Variable,
    connect,
    in_stream,
)
from .fitted import fitted

__all__ = ["HxBench"]


class Line(Model):
    """One air line: supply, Venturi, the exchanger's passage, outlet duct, thermistor, and a draw.

    A negative flow enters at the far end, at the same temperature.
    """

    def __init__(self, m: ca.SX, p: ca.SX, T: ca.SX, venturi: Venturi, passage: TwoPort) -> None:
        self._m, self._T, self._passage = m, T, passage
        self.supply, self.venturi = Reservoir(p, T), venturi
        self.duct, self.thermistor = GasPassage(0.0), Thermistor()
        self.draw = MassFlowSource(-m, T)
        self.T_out = Variable(unit="K", display_unit="degC", doc="Of the air that leaves")
        self.Q = Variable(unit="W", doc="Heat that the air gives up")

    def connections(self) -> Equations:
        """The line's schematic, for the model that also holds the exchanger."""
        yield connect(self.supply.port, self.venturi.a)
        yield connect(self.venturi.b, self._passage.a)
        yield connect(self._passage.b, self.duct.a)
        yield connect(self.duct.b, self.thermistor.port, self.draw.port)

    def equations(self) -> Equations:
        h = ca.if_else(self._m >= 0, in_stream(self.draw.port.h), in_stream(self.supply.port.h))
        yield self.T_out == AIR.T_from_h(h)
        yield self.Q == ca.fabs(self._m) * (AIR.h(self._T) - h)


class HxBench(Model):
    """The exchanger, bare and with a metre of duct at each port, between two metered air lines.

    By default it warms up in the first of the published modes.
    `resolved` and `grid` are those of `PlateExchanger`.
    """

    def __init__(self, *, resolved: int = 3, grid: tuple[int, int] = (4, 4)) -> None:
        self.m_hot, self.m_cold = _flow(2604 / 3600), _flow(1825 / 3600)
        self.T_hot_in, self.T_cold_in = _temperature(444.15), _temperature(301.15)
        self.p_hot_in, self.p_cold_in = _pressure(3.1 * KGF_CM2), _pressure(2.7 * KGF_CM2)
        self.T_ambient = _temperature(293.15)
        self.T_hot_out = Output(unit="K", display_unit="degC", doc="Hot air leaving")
        self.T_cold_out = Output(unit="K", display_unit="degC", doc="Cold air leaving")
        self.Q_hot = Output(unit="W", display_unit="kW", doc="Given up by the hot air")
        self.Q_cold = Output(unit="W", display_unit="kW", doc="Taken up by the cold air")
        self.Q_ambient = Output(unit="W", display_unit="kW", doc="Lost to the surroundings")
        self.choked = Output(dtype=bool, doc="An inlet pressure is too low to drive its flow")

        values = fitted("hx-bench")
        self.K = Parameter(values["K"], unit="1", min=0, doc="Factor on heat transfer, fitted")
        self.alpha_outside = Parameter(
            values["alpha_outside"], unit="W/(m2.K)", min=0, doc="To the surroundings, fitted"
        )
        self.exchanger = PlateExchanger(
            K=self.K,
            alpha_outside=self.alpha_outside,
            insulation=None,
            stub_length=1.0,
            imposed_flow=True,
            resolved=resolved,
            grid=grid,
        )
        hot_meter, cold_meter = Venturi(0.070, 0.042, K=4.197), Venturi(0.080, 0.048, K=5.507)
        self.hot = Line(self.m_hot, self.p_hot_in, self.T_hot_in, hot_meter, self.exchanger.hot)
        self.cold = Line(
            self.m_cold, self.p_cold_in, self.T_cold_in, cold_meter, self.exchanger.cold
        )
        self.room = FixedTemperature(self.T_ambient)
        self.experiment = Experiment(stop=120, step=0.1, solver_step=1e-3)

    def equations(self) -> Equations:
        hot, cold, exchanger = self.hot, self.cold, self.exchanger
        yield hot.connections()
        yield cold.connections()
        yield connect(self.room.port, exchanger.ambient, hot.duct.wall, cold.duct.wall)
        yield self.T_hot_out == hot.T_out
        yield self.T_cold_out == cold.T_out
        yield self.Q_hot == hot.Q
        yield self.Q_cold == -cold.Q
        yield self.Q_ambient == self.room.port.Q
        yield self.choked == ca.logic_or(exchanger.hot.choked, exchanger.cold.choked)


def _flow(start: float) -> Input:
    return Input(unit="kg/s", start=start, min=-5, max=5, doc="Negative if reversed")


def _temperature(start: float) -> Input:
    return Input(unit="K", start=start, min=180, max=1000, display_unit="degC")


def _pressure(start: float) -> Input:
    return Input(unit="Pa", start=start, min=1e3, display_unit="bar", doc="Absolute")
