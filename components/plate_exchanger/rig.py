"""The instruments of an exchanger's test rig."""

from __future__ import annotations

import casadi as ca
import numpy as np

from ...modelling import Constant, Equations, ModelError, Parameter, Value, Variable
from ..gas import AIR, Gas, TemperatureSensor, TwoPort

NTC3950 = (7.13149499849e-4, 2.18181199162e-4, 8.4510023e-8)
"""Steinhart and Hart's A, B and C of a 100 kΩ bead (Chyrva, 2018)."""
B57164K = (1.09868581232989e-3, 1.7891209144653e-4, 1.3033191395e-7)
"""The same of the rig's other thermistor."""


class Thermistor(TemperatureSensor):
    """A bead in the gas at `port`, whose temperature `T` lags and starts settled.

    Its resistance `R` obeys Steinhart and Hart's 1/T = A + B ln R + C ln³ R (Chyrva, 2018, 2.31),
    solved by Cardano's formula. The default time constant is assumed.
    """

    def __init__(
        self,
        tau: Value = 2.0,
        *,
        coefficients: tuple[float, float, float] = NTC3950,
        gas: Gas = AIR,
    ) -> None:
        super().__init__(tau, gas=gas)
        self.A = Parameter(coefficients[0], unit="1/K")
        self.B = Parameter(coefficients[1], unit="1/K", min=1e-12)
        self.C = Parameter(coefficients[2], unit="1/K", min=1e-12)
        self.ohm = Constant(1.0, unit="Ohm", doc="The unit of R in the law")
        self.R = Variable(unit="Ohm", doc="Resistance")

    def equations(self) -> Equations:
        yield super().equations()
        p, q = self.B / (3 * self.C), (1 / self.T - self.A) / (2 * self.C)
        root = (q + ca.sqrt(q**2 + p**3)) ** (1 / 3)
        yield self.R == self.ohm * ca.exp(root - p / root)


class Venturi(TwoPort):
    """A Venturi meter for air, which recovers all its pressure.

    `dp_throat` is what its transducer sees. `reading` is the flow that a rig infers from that:
    G = K ε √(Δp p/T)/9.807 in kg/h, with the expansion factor ε (Chyrva, 2018, 2.32). The two
    flows agree within 0.01 % until the throat is sonic; then the reading stays behind.

    Args:
        diameter, throat: Of the duct and of the throat, as numbers.
        K: The constant on the meter's certificate.
    """

    def __init__(self, diameter: float, throat: float, K: Value) -> None:
        if not 0 < throat <= 0.8 * diameter:
            raise ModelError("A Venturi's throat must be positive and at most 0.8 of its diameter.")
        super().__init__()
        self._modulus = (throat / diameter) ** 2
        self.K = Parameter(K, min=1e-9, doc="Meter constant, for kg/h")
        self.dp_throat = Variable(unit="Pa", display_unit="kPa", relative=True, doc="Signed")
        self.reading = Variable(unit="kg/s", doc="The flow that follows from dp_throat")

    def _expansion_squared(self, x: ca.SX | np.ndarray) -> ca.SX | np.ndarray:
        """ε² at Δp/p = x."""
        m2, density = self._modulus**2, (1 - x) ** (2 / 1.4)
        return (1 - m2) * 3.5 * density * (1 - (1 - x) ** (0.4 / 1.4)) / ((1 - m2 * density) * x)

    def equations(self) -> Equations:
        yield super().equations()
        yield self.a.p == self.b.p
        scale = self.K / (9.807 * 3600) * self.a.p / ca.sqrt(self.inlet_temperature())

        # (G/scale)² = x ε²(x) has no closed inverse. But 1/ε² is smooth in the root of the
        # distance from its sonic maximum, so a polynomial in that root inverts it.
        x = np.linspace(1e-6, 0.6, 6001)
        load = x * np.asarray(self._expansion_squared(x))
        x, load = x[: load.argmax() + 1], load[: load.argmax() + 1]
        inverse = np.polyfit(np.sqrt(1 - load / load[-1]), x / load, 7)
        now = ca.fmin((self.m_flow / scale) ** 2, load[-1])
        ratio = now * ca.polyval(ca.SX(inverse), ca.sqrt(1 - now / load[-1]))
        yield self.dp_throat == ca.sign(self.m_flow) * ratio * self.a.p

        seen = ca.fabs(self.dp_throat) / self.a.p
        squared = seen * self._expansion_squared(ca.fmax(seen, 1e-8))
        yield self.reading == ca.sign(self.dp_throat) * scale * ca.sqrt(squared)
