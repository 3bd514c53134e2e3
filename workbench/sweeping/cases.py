"""The cases of a sweep, from a table, a grid, or every row of one with every point of the other."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Mapping

import numpy as np

from ...modelling.errors import RamairError
from ...modelling.units import sharing_unit
from ..simulators import Signal, Simulator
from ..tables.reading import Renames, TableSource, read_table
from .job import Case

MOST_CASES = 1_000_000
Axes = Mapping[str, str | Iterable[object]]


def list_cases(
    simulator: Simulator,
    table: TableSource | None,
    grid: Axes,
    columns: Renames | None,
    matched: set[str],
) -> list[Case]:
    """In order: the table's rows vary slowest, and the grid's last name fastest."""
    rows: list[Case] = [{}]
    if table is not None:
        frame = read_table(table, simulator.signals, timed=False, rename=columns, matched=matched)
        names = [_swept(simulator, str(name)).name for name in frame]
        rows = [dict(zip(names, row, strict=True)) for row in frame.to_numpy().tolist()]
    axes = {name: _axis(_swept(simulator, name), given) for name, given in grid.items()}
    for name in axes:
        if name in rows[0]:
            raise RamairError(f"{name} is both in the table and on the grid. Drop one of the two.")
    if not axes and not rows[0]:
        raise RamairError("There is nothing to sweep. Give a grid, or a table of cases.")
    count = len(rows) * math.prod(map(len, axes.values()))
    if count > MOST_CASES:
        raise RamairError(f"{count:,} cases exceed the limit of {MOST_CASES:,}. Thin the grid.")
    return [
        row | dict(zip(axes, point, strict=True))
        for row in rows
        for point in itertools.product(*axes.values())
    ]


def _swept(simulator: Simulator, name: str) -> Signal:
    try:
        signal = simulator.signal(name)
    except RamairError as error:
        raise RamairError(
            f"{error} All cases share one FMU, so only its parameters and inputs can be swept."
        ) from None
    if not signal.settable:
        raise RamairError(f"{name} cannot be swept: it is calculated by the model.")
    return signal


def _axis(signal: Signal, given: str | Iterable[object]) -> list[float]:
    """Values, or text: "1, 2, 5 km", or "0:5:11 km" for first, last and count."""
    name, count = signal.name, 0
    if isinstance(given, str) and ":" in given:
        spread = re.fullmatch(r"([^:]*):([^:]*):\s*(\d{1,7})(?![\d.]|[eE][-+]?\d)([^:]*)", given)
        if spread is None or not 2 <= (count := int(spread[3])) <= MOST_CASES:
            raise RamairError(
                f"{name}: a range is FIRST:LAST:COUNT with a count of 2 or more, up to the limit "
                f"of {MOST_CASES:,}, not {given!r}."
            )
        given = sharing_unit([spread[1], f"{spread[2]} {spread[4]}"])
    elif isinstance(given, str):
        given = sharing_unit(given.split(","))
    elif not isinstance(given, Iterable):
        raise RamairError(f"{name}: give a list of values, not {given!r}.")
    given = list(itertools.islice(given, MOST_CASES + 1))  # it may have no end
    if len(given) > MOST_CASES:
        raise RamairError(f"The values of {name} exceed the limit of {MOST_CASES:,} cases.")
    values = [signal.parse(item) for item in given]
    if not values:
        raise RamairError(f"{name} has no values on the grid.")
    return np.linspace(values[0], values[1], count).tolist() if count else values
