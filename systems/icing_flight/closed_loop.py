"""The flight with the bleed air's controllers."""

from __future__ import annotations

from ...components.units import CELSIUS
from ...modelling import Equations, Experiment
from ..bleed_air.closed_loop import OneSide
from .aircraft import FLIGHT_TRUTHS, Airborne, FlightSide

ENTRY, EXIT = 180.0, 448.0
"""When the default flight enters its cloud and leaves it, 17.4 nautical miles on."""

LWC = 0.415e-3
"""The continuous maximum of 14 CFR 25, appendix C, at −10 °C and 20 µm."""

FLIGHT = {
    "throttle": [(0, 1), (145, 1), (155, 0.6), (480, 0.6), (485, 0)],
    "altitude": [(0, 500), (150, 3000), (480, 3000), (600, 1500)],
    "T_outside": [
        (0, CELSIUS + 6.25),
        (150, CELSIUS - 10),
        (480, CELSIUS - 10),
        (600, CELSIUS - 0.25),
    ],
    "airspeed": [(0, 100), (150, 120), (480, 120), (600, 110)],
    "lwc": [(0, 0), (ENTRY - 1, 0), (ENTRY + 1, LWC), (EXIT - 1, LWC), (EXIT + 1, 0)],
    "ice_protection": [(0, 0), (100, 1), (470, 0)],
}
"""The inputs of the default flight."""


class IcingFlight(Airborne, OneSide):
    """One side of the bleed air with its controllers, engine, pack and wing, in an icing cloud.

    The default flight climbs to 3000 m, holds in a continuous maximum cloud at −10 °C, and descends
    at idle. Ice protection is switched on in the climb. The sizes are assumed.

    Args:
        cells: Along the heated zone of the leading edge.
    """

    def __init__(self, cells: int = 8) -> None:
        super().__init__()
        self._declare_faults()
        self.control = self._declare_controls(senses_stage=True)
        self.side = FlightSide(self, *self.control.set_points(), cells=cells)
        self._close_loop(FLIGHT_TRUTHS)
        self.experiment = Experiment(
            stop=600, step=0.1, solver_step=1e-3, inputs=FLIGHT, steady=True
        )

    def equations(self) -> Equations:
        yield Airborne.equations(self)
        yield OneSide.equations(self)
