"""The file that describes a co-simulation."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ...modelling.errors import RamairError, did_you_mean, listing
from ...modelling.loading import Target
from ...modelling.units import parse_value
from ..tables.set_files import read_settings
from ..tables.toml_files import check_depth, dotted, read_toml

VERSION = 1
_TOP_KEYS = ("version", "start", "stop", "step", "record", "models", "wires")
_MODEL_KEYS = (
    *("target", "step", "set", "set_file", "initial", "solver", "solver_step", "steady"),
    *("input", "columns", "ignore", "sample_time"),
)
_KINDS = {str: "text in quotes", bool: "true or false", list: "a list", Mapping: "a table"}


@dataclass(frozen=True)
class Member:
    """One of the models, as the setup asks for it."""

    target: Target
    step: float | None
    set: dict[str, Any]
    input: Any
    initial: dict[str, Any]
    solver: str
    solver_step: float | None
    steady: bool | None
    columns: dict[str, str | None]
    sample_time: float | str | None


@dataclass(frozen=True)
class Setup:
    """`wires` gives for each wired input the output that drives it, both as "model.variable"."""

    start: float
    stop: float | None
    step: float | None
    record: list[str]
    models: dict[str, Member]
    wires: dict[str, str]
    set: dict[str, Any] = field(default_factory=dict)  # by the variable's name alone

    def split(self, name: str) -> tuple[str, str]:
        """The model and the variable of "model.variable"."""
        model, _, variable = name.partition(".")
        if model not in self.models or not variable:
            raise RamairError(
                f"{name!r} is not model.variable for any of the models {listing(self.models)}."
                + ("" if model in self.models else did_you_mean(model, self.models))
            )
        return model, variable


def read_setup(source: str | os.PathLike[str] | Mapping[str, Any]) -> Setup:
    """From a TOML file, whose paths are relative to it, or from a mapping of the same shape."""
    if isinstance(source, Mapping):
        check_depth(source)
        return _setup({"version": VERSION, **source}, Path())
    try:
        return _setup(read_toml(Path(source)), Path(source).parent)
    except RamairError as error:
        raise RamairError(f"{source}: {error}") from None


def _setup(top: Mapping[str, Any], folder: Path) -> Setup:
    version = top.get("version")
    if version is None:
        raise RamairError(f"Begin the setup with the line `version = {VERSION}`.")
    if version != VERSION or isinstance(version, bool):
        raise RamairError(f"This ramair reads setups of version {VERSION}, not {version!r}.")
    _check_keys(top, _TOP_KEYS, "")
    listed = _typed(top, "models", Mapping, "")
    if not listed:
        raise RamairError('There is no model. Add a table [models.NAME] with `target = "X.fmu"`.')
    record = _typed(top, "record", list, "") or []
    wires = dotted(_typed(top, "wires", Mapping, ""), "wires")
    for where, name in [*(("record", name) for name in record), *wires.items()]:
        if not isinstance(name, str):
            raise RamairError(f'{where}: {name!r} is not a name such as "model.variable".')
    return Setup(
        parse_value("start", top.get("start", 0.0), "s"),
        None if "stop" not in top else parse_value("stop", top["stop"], "s"),
        _step(top, "step", ""),
        record,
        {name: _member(name, _typed(listed, name, Mapping, "models."), folder) for name in listed},
        wires,
    )


def _member(name: str, table: Mapping[str, Any], folder: Path) -> Member:
    where = f"models.{name}."
    if not re.fullmatch(r"\w[\w-]*", name):
        raise RamairError(f"A model's name takes letters, digits, _ and -, unlike {name!r}.")
    _check_keys(table, _MODEL_KEYS, where)
    target, inputs = table.get("target"), table.get("input")
    if target is None:
        raise RamairError(f"{where}target is missing: give an FMU, a system or file.py:Class.")
    if isinstance(target, str) and re.search(r"\.(fmu$|py$|py:)", target, re.IGNORECASE):
        target = str(folder / target)
    if isinstance(inputs, str):
        inputs = folder / inputs
    elif isinstance(inputs, Mapping):
        inputs = dotted(inputs, f"{where}input")
    elif inputs is not None and not isinstance(inputs, os.PathLike | pd.DataFrame):
        raise RamairError(f"{where}input must be a file's name in quotes, or a table of points.")
    columns = dotted(_typed(table, "columns", Mapping, where), f"{where}columns")
    ignored = _typed(table, "ignore", list, where) or []
    if not all(isinstance(text, str) for text in (*ignored, *filter(None, columns.values()))):
        raise RamairError(f"{where}columns and ignore take text in quotes.")
    set_file = _typed(table, "set_file", str, where)
    return Member(
        target,
        _step(table, "step", where),
        (read_settings(folder / set_file) if set_file else {})
        | dotted(_typed(table, "set", Mapping, where), f"{where}set"),
        inputs,
        dotted(_typed(table, "initial", Mapping, where), f"{where}initial"),
        _typed(table, "solver", str, where) or "realtime",
        _step(table, "solver_step", where),
        _typed(table, "steady", bool, where),
        dict.fromkeys(ignored) | columns,
        table.get("sample_time"),
    )


def _check_keys(table: Mapping[str, Any], known: tuple[str, ...], where: str) -> None:
    for key in table:
        if key not in known:
            advice = did_you_mean(key, known) or f" The keys are: {listing(known, len(known))}."
            if key in _TOP_KEYS:
                advice = " Move it above the first [table]."
            raise RamairError(f"{where}{key} is not a known key.{advice}")


def _typed(table: Mapping[str, Any], key: str, kind: type, where: str) -> Any:
    value = table.get(key)
    if value is not None and not isinstance(value, kind):
        raise RamairError(f"{where}{key} must be {_KINDS[kind]}, not {value!r}.")
    return value


def _step(table: Mapping[str, Any], key: str, where: str) -> float | None:
    if table.get(key) is None:
        return None
    step = parse_value(where + key, table[key], "s")
    if step < 1e-9 or isinstance(table[key], bool):
        raise RamairError(f"{where}{key} must be a time of at least 1 ns, not {table[key]!r}.")
    return step
