"""Run several FMUs that are wired together."""

from .run_cosimulation import cosim

__all__ = ["cosim"]
