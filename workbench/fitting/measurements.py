"""The tables of a fit."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from ...modelling.errors import RamairError
from ..simulators import Signal
from ..tables.reading import Renames, TableSource, check_matched, has_times, read_table

Tables: TypeAlias = "TableSource | Sequence[TableSource]"
Labelled: TypeAlias = "dict[str, TableSource]"


def labelled(fitted: Tables, predicted: Tables) -> tuple[Labelled, Labelled]:
    """Each table under its file's name, its path if the names repeat, or else its number."""
    first, second = ([*t] if isinstance(t, list | tuple) else [t] for t in (fitted, predicted))
    if not first:
        raise RamairError("Give at least one table of measurements.")
    tables: list = first + second
    paths = [os.fspath(t) if isinstance(t, str | os.PathLike) else "" for t in tables]
    for path in filter(None, paths):
        if sum(Path(other).resolve() == Path(path).resolve() for other in filter(None, paths)) > 1:
            raise RamairError(f"{path} is given twice.")
    names = [Path(path).name for path in paths]
    labels = [
        (name if names.count(name) == 1 else path) or f"table {number}"
        for number, (name, path) in enumerate(zip(names, paths, strict=True), 1)
    ]
    pairs = list(zip(labels, tables, strict=True))
    return dict(pairs[: len(first)]), dict(pairs[len(first) :])


def are_logs(
    tables: Labelled,
    signals: Mapping[str, Signal],
    columns: Renames | None,
    sample_time: float | str | None,
) -> bool:
    """Whether they have times, or are operating points."""
    return sample_time is not None or any(has_times(t, signals, columns) for t in tables.values())


def read_measurements(
    tables: Labelled,
    signals: Mapping[str, Signal],
    in_time: bool,
    columns: Renames | None,
    sample_time: float | str | None,
) -> dict[str, pd.DataFrame]:
    """Each with the time or its own rows as the index."""
    found, matched = {}, set[str]()
    for label, table in tables.items():
        data = read_table(
            table,
            signals,
            timed=in_time,
            gaps=True,
            rename=columns,
            sample_time=sample_time,
            matched=matched if len(tables) > 1 else None,
        )
        if in_time:
            data = data.set_index("time")
        elif isinstance(table, pd.DataFrame):
            data.index = table.index[data.index.to_numpy() - 2]  # the header was row 1
        data.attrs = {}
        found[label] = data
    if len(tables) > 1:
        check_matched(columns, matched)
    return found
