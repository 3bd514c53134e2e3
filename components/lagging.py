"""What the sensors of gases and liquids share."""

from __future__ import annotations

import casadi as ca

from ..modelling import Equations, Model, Parameter, Value, Variable, der


class Lagging(Model):
    """A reading that follows its quantity with a first-order lag, and starts settled.

    With `tau=0` there is no lag and no state, and `tau` is not a parameter.
    """

    def _declare_lag(self, tau: Value) -> None:
        ideal = not isinstance(tau, ca.SX) and tau == 0
        self.tau = None if ideal else Parameter(tau, unit="s", min=1e-9, doc="Time constant")

    def _reading(self) -> tuple[Variable, ca.SX]:
        """The reading, and the true value."""
        raise NotImplementedError

    def _lag(self) -> ca.SX:
        reading, true = self._reading()
        return reading == true if self.tau is None else self.tau * der(reading) == true - reading

    def initial_equations(self) -> Equations:
        if self.tau is not None:
            yield der(self._reading()[0]) == 0
