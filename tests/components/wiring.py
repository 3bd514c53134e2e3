"""Small networks for the tests of mechanical and electrical parts."""

import warnings
from operator import attrgetter

import pytest

from ramair.modelling import Model, connect
from ramair.workbench import AccuracyWarning, run

SOLVERS = ["realtime", "adaptive", pytest.param("reference", marks=pytest.mark.slow)]


class Net(Model):
    """`wires` names the ports of each connection, as in "source.p load.p; source.n load.n"."""

    def __init__(self, wires="", **parts):
        self._wires = [wire.split() for wire in wires.split(";") if wire]
        for name, part in parts.items():
            setattr(self, name, part)

    def equations(self):
        for wire in self._wires:
            yield connect(*attrgetter(*wire)(self))


def simulate(model, stop, step=0.01, solver_step=1e-3, **options):
    """All variables of a run that gives no warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", AccuracyWarning)
        return run(model, stop=stop, step=step, solver_step=solver_step, record=["*"], **options)
