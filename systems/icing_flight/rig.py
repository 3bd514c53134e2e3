"""The flight without controllers, for a rig."""

from __future__ import annotations

from ...modelling import Equations, Experiment
from ..bleed_air.interface import SENSORS
from ..bleed_air.rig import OnRig, pulses
from .aircraft import FLIGHT_TRUTHS, STAGE_SENSOR, Airborne, FlightSide


class IcingFlightPlant(Airborne, OnRig):
    """One side of the bleed air with its engine, pack and wing, without the bleed's controllers.

    The 27 V commands and the faults are Boolean inputs, and the sensors are outputs. A whole flight
    needs a controller, so the default run is a minute at 5000 m on a fixed schedule: ice forms from
    5 s, and from 25 s pulses open the ice valve, whose heat sheds it.

    Args:
        cells: Along the heated zone of the leading edge.
    """

    def __init__(self, cells: int = 8) -> None:
        super().__init__()
        self._declare_rig(SENSORS | STAGE_SENSOR | FLIGHT_TRUTHS)
        self.side = FlightSide(self, self.T_supply_start, self.p_ice_start, cells=cells)
        schedule = {
            "lwc": [(0, 0), (5, 0), (7, 0.415e-3)],
            "louvre_open": [(0, 0), (28, 1), (32, 0)],
            "vent": [(0, 0), (25, 1)],
            "fill": pulses(25.2, 26, 0.033),
        }
        self.experiment = Experiment(stop=60, step=1e-3, inputs=schedule, steady=True)

    def equations(self) -> Equations:
        yield Airborne.equations(self)
        yield OnRig.equations(self)
