"""Read a table as people save it."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from ...modelling.errors import RamairError, did_you_mean, listing
from ..simulators.base import TIME, Signal
from .headers import Column, Names, clean, find_header, is_blank, is_units, unit_conversion
from .numbers import CellError, decimal_mark, parse_cells
from .sheets import Sheet, sheet_of_frame, sheets_of_file

TableSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
"""A CSV, TSV or xlsx file, "book.xlsx:Sheet", or a DataFrame."""

_BLOCK_ROWS = 256  # with many more alive at once, the garbage collector takes most of the time


@dataclass(frozen=True)
class _Block:
    """Some rows: their numbers, and each column's cells as the lines of one compact text."""

    numbers: np.ndarray
    texts: list[str]


def read_table(
    source: TableSource,
    signals: Mapping[str, Signal],
    *,
    timed: bool = True,
    gaps: bool = False,
    others: Literal["refuse", "ignore", "keep"] = "refuse",
    rename: Mapping[str, str | None] | None = None,
) -> pd.DataFrame:
    """Read a table whose columns are a model's variables.

    Args:
        signals: The variables, by name.
        timed: Whether it needs a column `time`, which must not run backwards.
        gaps: Whether an empty cell is NaN rather than a mistake.
        others: What to do with a column that names no variable. One that is kept is text.
        rename: The variables of columns that are headed otherwise. None skips a column.

    Returns:
        Columns of floats under the variables' names and in their units, which are in
        `attrs["units"]`. The index holds the numbers of the rows in the file, and
        `attrs["places"]` says where each column is, for messages.
    """
    signals = {**signals, "time": TIME} if timed else signals
    if isinstance(source, pd.DataFrame):
        sheets = [sheet_of_frame(source)]
    else:
        sheets = sheets_of_file(os.fspath(source), [*signals, *(rename or {})])
    sheet, number, columns = find_header(sheets, Names(signals, rename or {}))
    rows = enumerate(sheet.rows(), 1)
    _, titles = next(islice(rows, number - 1, None))
    head = f"{sheet.label}, row {number}"
    for name in rename or {}:
        if not any(name in column.matches for column in columns):
            titles = [column.title for column in columns]
            raise RamairError(f"{head}: there is no column {name!r}.{did_you_mean(name, titles)}")
    _check_columns(head, columns, signals, timed, others == "refuse")
    body: Iterator[tuple[int, list[str]]] = ((n, r) for n, r in rows if r != titles)
    first = next(((n, row) for n, row in body if not is_blank(row)), None)
    if first and _states_units(first[1], columns):
        head = f"{sheet.label}, row {first[0]}"
        columns = _with_units(head, columns, first[1])
    elif first:
        body = chain([first], body)
    blocks = list(_blocks(sheet, body, columns))
    if not blocks:
        raise RamairError(f"{sheet.label} has no rows below its header.")
    known = [column for column in columns if column.is_variable]
    mark = decimal_mark((b.texts[c.place] for b in blocks for c in known), sheet.delimiter)
    found: dict[str, object] = {}
    for column in (column for column in columns if column.name or not column.matches):
        if column.matches:
            signal = signals[column.name]
            try:
                unit = unit_conversion(column.unit or "", signal)
            except RamairError as error:
                raise RamairError(f"{head}, {column}: {error}") from None
            allowed = gaps and signal is not TIME
            found[column.name] = _values(sheet, blocks, column, mark, signal, unit, allowed)
        elif column.title and others == "keep":
            cells = (clean(c) for block in blocks for c in block.texts[column.place].split("\n"))
            found[column.name] = [f"{c} {column.unit}" if c and column.unit else c for c in cells]
        elif others == "refuse":
            _check_unnamed(sheet, blocks, column)
    frame = pd.DataFrame(found, index=np.concatenate([block.numbers for block in blocks]))
    frame.attrs["units"] = {column.name: signals[column.name].unit for column in known}
    frame.attrs["places"] = {column.name: (sheet.label, str(column)) for column in known}
    if timed:
        _check_time(frame)
    return frame


def cell_error(frame: pd.DataFrame, name: str, position: int, problem: str) -> RamairError:
    """An error that cites the row and column of a value of a table that was read."""
    label, column = frame.attrs["places"][name]
    return RamairError(f"{label}, row {frame.index[position]}, {column}: {problem}")


def _check_columns(
    head: str, columns: Sequence[Column], signals: Mapping[str, Signal], timed: bool, strict: bool
) -> None:
    if timed and not any(column.is_variable and column.name == "time" for column in columns):
        titles = listing(repr(column.title[:30]) for column in columns if column.title)
        raise RamairError(f"{head}: there is no column 'time'. The columns are {titles}.")
    seen: dict[str, Column] = {}
    for column in columns:
        if len(column.matches) > 1:
            raise RamairError(
                f"{head}, {column}: this may be {' or '.join(column.matches)}. Spell it exactly."
            )
        if column.name and column.name not in signals and (strict or column.matches):
            raise RamairError(
                f"{head}, {column}: there is no variable {column.name!r}."
                + (did_you_mean(column.name, signals) or " Rename the column, or delete it.")
            )
        if column.is_variable and seen.setdefault(column.name, column) is not column:
            raise RamairError(f"{head}, {column}: {seen[column.name]} is {column.name} too.")


def _states_units(row: Sequence[str], columns: Sequence[Column]) -> bool:
    return is_units([row[c.place] for c in columns if c.is_variable and c.place < len(row)])


def _with_units(head: str, columns: Sequence[Column], row: Sequence[str]) -> list[Column]:
    result = list(columns)
    for column, cell in zip(columns, row, strict=False):
        unit = clean(cell)
        unit = unit[1:-1].strip() if unit[:1] + unit[-1:] in ("[]", "()") else unit
        unit = "" if unit in ("-", "–") else unit
        if unit and column.unit not in (None, unit) and column.is_variable:
            raise RamairError(f"{head}, {column}: the unit {unit!r} differs from the header's.")
        result[column.place] = replace(column, unit=unit or column.unit)
    return result


def _blocks(
    sheet: Sheet, body: Iterator[tuple[int, list[str]]], columns: Sequence[Column]
) -> Iterator[_Block]:
    width = len(columns)
    while some := list(islice(body, _BLOCK_ROWS)):
        some = [(n, row) for n, row in some if (row and row[0][:1].isdigit()) or not is_blank(row)]
        for number, row in some:
            if len(row) != width:
                if "".join(row[width:]).strip():
                    hint = " With decimal commas, use semicolons between cells."
                    raise RamairError(
                        f"{sheet.label}, row {number}, column {width + 1}: this cell has no header."
                        + (hint if sheet.delimiter == "," else "")
                    )
                row[:] = [*row, *[""] * width][:width]
        if some:
            texts = [_lines(cells) for cells in zip(*(row for _, row in some), strict=True)]
            yield _Block(np.array([number for number, _ in some]), texts)


def _lines(cells: Sequence[str]) -> str:
    text = "\n".join(cells)
    return text if text.count("\n") < len(cells) else "\n".join(map(clean, cells))


def _values(
    sheet: Sheet,
    blocks: Sequence[_Block],
    column: Column,
    mark: str | None,
    signal: Signal,
    unit: tuple[float, float],
    gaps: bool,
) -> np.ndarray:
    parts = []
    for block in blocks:
        try:
            parts.append(parse_cells(block.texts[column.place], mark, signal, unit, gaps))
        except CellError as error:
            row = block.numbers[error.place]
            raise RamairError(f"{sheet.label}, row {row}, {column}: {error}") from None
    return np.concatenate(parts)


def _check_unnamed(sheet: Sheet, blocks: Sequence[_Block], column: Column) -> None:
    """A column without a header may be empty, or number the rows as pandas and R do."""
    for block in blocks:
        for row, cell in zip(block.numbers, block.texts[column.place].split("\n"), strict=True):
            if cell.strip() and not (column.place == 0 and cell.isdigit()):
                raise RamairError(f"{sheet.label}, row {row}, {column}: this cell has no header.")


def _check_time(frame: pd.DataFrame) -> None:
    times = frame["time"].to_numpy()
    for k in np.flatnonzero(np.diff(times) < 0)[:1].tolist():
        problem = f"time runs backwards, from {times[k]:.12g} s to {times[k + 1]:.12g} s."
        raise cell_error(frame, "time", k + 1, f"{problem} Sort the rows by time.")
