"""A translated model as JSON, so that a Python FMU needs none of the user's files.

docs/fmu.md describes the format. Its record and field names are those of `RECORDS`, and stay as
they are when a class or an attribute is renamed.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from dataclasses import MISSING, fields, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import casadi as ca

from ... import compiler as c
from ...modelling.arrays import array
from ...modelling.errors import RamairError, Source
from ...modelling.experiment import Experiment
from ...modelling.symbols import Attributes
from ..package.variables import FmuVariable
from .expression_list import ExpressionList, read_expressions
from .version_1 import upgrade

MODEL_FILE = "model.ramair"
FORMAT = 2

RECORDS: dict[str, tuple[type, str]] = {
    "dae": (c.Dae, "flat states blocks stops events initialisation"),
    "model": (
        c.FlatModel,
        "name experiment assertions initial_assertions parameter_assertions clocks delays "
        "calculated aliases",
    ),
    "experiment": (Experiment, "stop step solver_step"),
    "variable": (c.Var, "name kind attributes value derivative integral"),
    "attributes": (Attributes, "source start min max nominal dtype"),
    "assertion": (c.Assertion, "condition message only_warns"),
    "clock": (c.Clock, "tick period start has_start"),
    "delay": (c.Delay, "output input duration start"),
    "assignment": (c.Assignment, "var value"),
    "loop": (c.Loop, "tears inner residuals linear"),
    "stop": (c.Stop, "position projection beyond"),
    "events": (c.Events, "triggers updates conflicts modes next_instant"),
    "trigger": (c.Trigger, "name condition distance acts resets stop repeats urgent is_switch"),
    "initialisation": (c.Initialisation, "given guesses blocks conditions steady"),
    "fmu_variable": (FmuVariable, "var causality variability start"),
}
"""What the reference solver reads. A field is "stored name=attribute" where those differ."""

_RECORD_NAMES = {cls: name for name, (cls, _) in RECORDS.items()}
_TYPES = {"real": float, "integer": int, "boolean": bool}


def _stored_fields(record: str) -> Iterable[tuple[str, str]]:
    return ((f.partition("=")[0], f.rpartition("=")[2]) for f in RECORDS[record][1].split())


def write_model(dae: c.Dae, interface: Sequence[FmuVariable], identifier: str) -> bytes:
    table = dae.flat.variables
    positions = {var: i for i, var in enumerate(table)}
    expressions = ExpressionList([var.symbol for var in positions])

    def record(item: Any) -> Any:
        name = _RECORD_NAMES[type(item)]
        return {name: {stored: plain(getattr(item, own)) for stored, own in _stored_fields(name)}}

    def plain(item: Any) -> Any:
        if isinstance(item, c.Var):
            return {"var": positions[item]}
        if isinstance(item, ca.SX):
            return {"expression": expressions.add(item)}
        if isinstance(item, c.Kind):
            return {"kind": item.name.lower()}
        if isinstance(item, Source):
            return {"source": [Path(item.file).name, item.line]}
        if isinstance(item, type):
            return {"type": next(name for name, cls in _TYPES.items() if cls is item)}
        if isinstance(item, dict):
            return {"map": plain(list(item.items()))}
        if isinstance(item, list | tuple):
            return [plain(entry) for entry in item]
        return record(item) if type(item) in _RECORD_NAMES else item

    body = {
        "identifier": identifier,
        "variables": [record(var) for var in positions],
        "flags": {name: positions[var] for name, var in table.flags.items()},
        "arrays": [
            [positions[table[a.symbol]], a.is_axis, a.values.tolist()] for a in table.arrays
        ],
        "dae": plain(dae),
        "interface": plain(interface),
        "nodes": expressions.nodes,
    }
    header = {"version": FORMAT, "ramair": version("ramair")}
    return "\n".join(json.dumps(line, default=float) for line in (header, body)).encode()


def read_model(stored: bytes) -> tuple[c.Dae, list[FmuVariable], str]:
    """The DAE, the FMU's variables and its identifier, from any version of the format."""
    first, _, rest = stored.partition(b"\n")
    header = json.loads(first)
    if header["version"] > FORMAT:
        raise RamairError(
            f"This FMU needs ramair {header['ramair']}, but {version('ramair')} is installed. "
            "Upgrade it, or build the FMU again."
        )
    body = upgrade(rest) if header["version"] == 1 else json.loads(rest)
    table = c.Variables()
    variables = list(table)  # time and initial(), with which every model begins
    arrays = {i: array(values, is_axis=is_axis) for i, is_axis, values in body["arrays"]}
    variables += [
        table[table.table(arrays[i]).symbol] if i in arrays else table.new("", c.Kind.FLAG)
        for i in range(len(variables), len(body["variables"]))
    ]
    table.flags.update({name: variables[i] for name, i in body["flags"].items()})
    expressions = read_expressions([var.symbol for var in variables], body["nodes"])
    readers: dict[str, Any] = {
        "var": variables.__getitem__,
        "expression": expressions.__getitem__,
        "kind": lambda name: c.Kind[name.upper()],
        "source": lambda place: Source(*place),
        "type": _TYPES.__getitem__,
        "map": lambda pairs: dict(revived(pairs)),
    }

    def values(name: str, content: dict[str, Any]) -> dict[str, Any]:
        return {own: revived(content[f]) for f, own in _stored_fields(name) if f in content}

    def revived(item: Any) -> Any:
        if not isinstance(item, dict):
            return [revived(entry) for entry in item] if isinstance(item, list) else item
        ((name, content),) = item.items()
        if name in readers:
            return readers[name](content)
        cls = RECORDS[name][0]  # what only messages and the C backend need is not stored
        unused = {f.name: None for f in fields(cls) if f.default is f.default_factory is MISSING}
        return cls(**unused | values(name, content))

    for var, item in zip(variables, body["variables"], strict=True):
        for attribute, value in values("variable", item["variable"]).items():
            setattr(var, attribute, value)
    dae = revived(body["dae"])
    dae.flat.variables, dae.solution = table, c.Solution(dae.blocks)
    if header["version"] == 1:  # its solver looked ahead in time by itself
        ahead = c.TimeEvents(dae.flat, dae.solution, dae.states).condition_ahead
        dae.events.triggers = [
            replace(t, condition=ahead(t.condition)) for t in dae.events.triggers
        ]
    return dae, revived(body["interface"]), body["identifier"]
