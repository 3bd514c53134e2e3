"""What both pipes share."""

from __future__ import annotations

import math

from ...modelling import Model, Parameter, Value


class Bore(Model):
    """A round bore with wall friction and local losses."""

    def _declare_bore(
        self, length: Value, diameter: Value, friction: Value, zeta: Value, roughness: Value | None
    ) -> None:
        """With a `roughness`, the pipe gives the friction, and `friction` is not used."""
        self.length = Parameter(length, unit="m", min=1e-6)
        self.diameter = Parameter(diameter, unit="m", min=1e-6, display_unit="mm")
        self.zeta = Parameter(zeta, unit="1", min=0, doc="Local losses, spread along the pipe")
        self.area = Parameter(math.pi / 4 * self.diameter**2, unit="m2")
        self.roughness = None
        if roughness is not None:
            self.roughness = Parameter(
                roughness, unit="m", min=0, display_unit="mm", doc="Of the wall"
            )
            return
        self.friction = Parameter(friction, unit="1", min=0, doc="Darcy's friction factor")
        self.loss = Parameter(
            self.friction * self.length / self.diameter + self.zeta, unit="1", doc="f L/D + ζ"
        )
