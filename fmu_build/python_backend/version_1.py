"""Upgrade version 1 of the stored model: a CasADi function, and a pickle of that release's classes.

No class or function that the pickle names is imported or called. Each becomes a plain record.
"""

from __future__ import annotations

import io
import pickle
from typing import Any

import casadi as ca
import numpy as np

from ...compiler import scalars
from .expression_list import ExpressionList

_RECORDS = {
    "Assertion": "assertion",
    "Assignment": "assignment",
    "Attributes": "attributes",
    "Clock": "clock",
    "Dae": "dae",
    "Delay": "delay",
    "Events": "events",
    "Experiment": "experiment",
    "FlatModel": "model",
    "FmuVariable": "fmu_variable",
    "Initialisation": "initialisation",
    "Loop": "loop",
    "Stop": "stop",
    "Trigger": "trigger",
    "Var": "variable",
}
_KINDS = {
    "calculated parameter": "calculated",
    "discrete variable": "discrete",
    "variable": "continuous",
    "delayed value": "delayed",
    "pre": "previous",
}
_TYPES = {"float": "real", "int": "integer", "bool": "boolean"}


class _Object:
    """Stands for an instance of the class that it is named after, or for a call's result."""

    def __init__(self, *arguments: Any) -> None:
        self.arguments = arguments

    def __setstate__(self, state: Any) -> None:
        self.state = state[-1] if isinstance(state, tuple) else state  # a pair if it has slots


class _Tagged(dict[str, Any]):
    """Is in the new form already."""


class _Unpickler(pickle.Unpickler):
    def __init__(self, pickled: bytes, function: ca.Function) -> None:
        super().__init__(io.BytesIO(pickled))
        symbols = ca.SX.sym("v", function.numel_in(0))
        self._stored = scalars(function.call([symbols])[0])
        self.expressions = ExpressionList(scalars(symbols))

    def find_class(self, module: str, name: str) -> Any:
        return type(name, (_Object,), {})

    def persistent_load(self, pid: tuple[Any, ...]) -> Any:
        kind, *content = pid
        if kind == "expression":
            return _Tagged(expression=self.expressions.add(self._stored[content[0]]))
        if kind == "source":
            return _Tagged(source=content)
        return content[0] if kind == "key" else None


def upgrade(stored: bytes) -> dict[str, Any]:
    """From what follows the header line in version 1, to the body of version 2."""
    function, _, pickled = stored.partition(b"\n")
    unpickler = _Unpickler(pickled, ca.Function.deserialize(function.decode()))
    dae, interface, identifier = unpickler.load()
    variables = dae.state["flat"].state["variables"].state["_by_key"].values()
    positions = {var: i for i, var in enumerate(variables)}

    def record(item: _Object) -> Any:
        return {_RECORDS[type(item).__name__]: {k: plain(v) for k, v in item.state.items()}}

    def plain(item: Any) -> Any:
        name = type(item).__name__
        if isinstance(item, type):
            return {"type": _TYPES[item.__name__]}
        if name == "Var":
            return {"var": positions[item]}
        if name == "Kind":
            return {"kind": _KINDS.get(item.arguments[0], item.arguments[0])}
        if name == "scalar":  # numpy's: its type and its bytes
            dtype, data = item.arguments
            return np.frombuffer(data, dtype.arguments[0]).item()
        if isinstance(item, _Object):
            return record(item) if name in _RECORDS else None
        if name == "dict":
            return {"map": plain(list(item.items()))}
        return [plain(entry) for entry in item] if isinstance(item, list | tuple) else item

    return {
        "identifier": identifier,
        "variables": [record(var) for var in variables],
        "flags": {},
        "arrays": [],
        "dae": plain(dae),
        "interface": plain(interface),
        "nodes": unpickler.expressions.nodes,
    }
