"""Control blocks and test signals.

A block takes its input as an expression, or as `None` to be given by an equation of the parent.
Its result is `y`. Signals carry no unit, so that a block serves any quantity.
"""

from .controllers import PID, SampledPID
from .linear import Delay, Integrator, Lag
from .nonlinear import Hysteresis, Limiter, Quantiser, RateLimiter
from .sources import Noise, Pulse, PulseWidthModulator, Ramp, Sine, Step

__all__ = [
    "PID",
    "Delay",
    "Hysteresis",
    "Integrator",
    "Lag",
    "Limiter",
    "Noise",
    "Pulse",
    "PulseWidthModulator",
    "Quantiser",
    "Ramp",
    "RateLimiter",
    "SampledPID",
    "Sine",
    "Step",
]
