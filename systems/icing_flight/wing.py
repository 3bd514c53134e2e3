"""One wing's leading edge, heated by the jets of its spray tube."""

from __future__ import annotations

from typing import Any

from ...components.gas import MassFlowSource, Reservoir
from ...components.icing import Cloud, LeadingEdge, PiccoloJets
from ...modelling import Equations, Model, Output, Rate, Value, connect
from ..bleed_air.interface import TEMPERATURE

WING: dict[str, dict[str, Any]] = {
    "T_skin": {**TEMPERATURE, "doc": "At the nose of the leading edge"},
    "T_skin_coldest": {**TEMPERATURE, "doc": "The lowest, on the heated zone"},
    "ice": {"unit": "m", "display_unit": "mm", "doc": "The thickest, on the heated zone"},
    "runback_ice": {"unit": "kg/m", "doc": "Behind the heated zone, for a metre of span"},
}
"""The attributes of what a wing reports."""


class Wing(Model):
    """Takes the air that the holes pass, at the temperature `T`, and lets it out overboard.

    Nothing here acts back on the bleed air, so it is a slow partition.
    """

    def __init__(
        self, cloud: Cloud, m_flow: Value, T: Value, holes_area: Value, *, cells: int = 8
    ) -> None:
        self.edge = edge = LeadingEdge(cloud, cells=cells)
        self.holes = MassFlowSource(m_flow, T)
        self.jets = PiccoloJets(holes_area, edge.heated_area, cells)
        self.overboard = Reservoir(cloud.p, cloud.T)
        self._reports = edge.T_nose, edge.T_coldest, edge.ice, edge.runback_ice
        for name, attributes in WING.items():
            setattr(self, name, Output(**attributes))
        self.rate = Rate(0.01)

    def equations(self) -> Equations:
        yield connect(self.holes.port, self.jets.a)
        yield connect(self.jets.b, self.overboard.port)
        for jets, skin in zip(self.jets.heat, self.edge.heat, strict=True):
            yield connect(jets, skin)
        for name, value in zip(WING, self._reports, strict=True):
            yield getattr(self, name) == value
