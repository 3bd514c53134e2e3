"""The modelling language."""

from .errors import ModelError, ModelWarning, RamairError, SimulationError
from .experiment import Experiment, Rate
from .model import Equations, Model, Port
from .operators import actual_stream, delay, der, in_stream, initial, no_event, pre, sample
from .statements import connect, require, stop, when
from .symbols import Constant, Discrete, Input, Output, Parameter, Signal, Value, Variable, time
from .tables import Table
from .variants import disconnect, insert

__all__ = [
    "Constant",
    "Discrete",
    "Equations",
    "Experiment",
    "Input",
    "Model",
    "ModelError",
    "ModelWarning",
    "Output",
    "Parameter",
    "Port",
    "RamairError",
    "Rate",
    "Signal",
    "SimulationError",
    "Table",
    "Value",
    "Variable",
    "actual_stream",
    "connect",
    "delay",
    "der",
    "disconnect",
    "in_stream",
    "initial",
    "insert",
    "no_event",
    "pre",
    "require",
    "sample",
    "stop",
    "time",
    "when",
]
