"""Read a table as people and loggers save it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from ...modelling.errors import RamairError, did_you_mean
from ..simulators.base import TIME, Signal
from . import formats
from .channels import Cells, Log, TableWarning, clean, each_cell, first_text, is_empty
from .combined import combined, function_and_pattern
from .formats.frames import frame_log, is_numeric
from .header_rows import VALUE
from .headers import Column, Names, is_pattern
from .instruments import sample_interval
from .layout import no_header, sheet_log
from .numbers import CellError, decimal_mark, fault_codes, parse_column
from .offers import column_flag, ignore_flags
from .sheets import sheet_of_frame, sheets_of_file
from .stated_units import column_conversion
from .time_base import Series, TimeBase, merged
from .times import CLOCK, STAMP

TableSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
"""A text, xlsx, MDF, TDMS, MAT or Parquet file, "book.xlsx:Sheet", or a DataFrame."""

Renames: TypeAlias = "Mapping[str, str | None]"
"""For a header, "NAME" or "NAME [unit]"; or None to skip the column."""

_MOST_OFFERED = 6


def read_table(
    source: TableSource,
    signals: Mapping[str, Signal],
    *,
    timed: bool = True,
    gaps: bool = False,
    others: Literal["refuse", "ignore", "keep"] = "refuse",
    rename: Renames | None = None,
    sample_time: float | str | None = None,
    matched: set[str] | None = None,
) -> pd.DataFrame:
    """Read a table whose columns are a model's variables.

    Args:
        signals: The variables, by name.
        timed: Whether it needs times, which must not run backwards.
        gaps: Whether an empty cell is NaN rather than a mistake. So is a channel at the times
            that only other channels have.
        others: What to do with a column that names no variable. One that is kept is text.
        rename: For a header, or a place such as "#2", its "NAME" or "NAME [unit]". None skips the
            column, and then the header may have the wildcards `*` and `?`. So may one in
            `mean()`, `min()`, `max()` or `sum()`, which combines the columns that it fits.
        sample_time: The time between rows, for a table that has no times.
        matched: Collects the keys of `rename` that this table has, for `check_matched`. Without
            it, the table must have them all.

    Returns:
        Columns of floats under the variables' names and in their units, which are in
        `attrs["units"]`. Clock times and dates count from the first row, and `attrs["epoch"]` is
        that date as Unix time. The index holds the numbers of the rows in the file, and
        `attrs["places"]` says where each column is, for messages.
    """
    signals = {**signals, "time": TIME} if timed else signals
    interval = None if sample_time is None else sample_interval(sample_time)
    with _opened(source, Names(signals, rename or {})) as (log, columns):
        keys = {key for column in columns for key in column.matches}
        if matched is None:
            check_matched(rename, keys, log.head, [column.title for column in columns])
        else:
            matched |= keys
        _check_columns(log, columns, signals, timed, others == "refuse")
        mark = _decimal_mark(log, columns)
        used: dict[str, dict[Column, np.ndarray]] = {}
        for c in (c for c in columns if c.name and not (timed and c.name == "time")):
            used.setdefault(c.name, {})[c] = _values(log, columns, c, signals[c.name], mark, gaps)
        places = {column.name: (log.label, str(column)) for column in columns if column.name}
        places |= {c.name: (log.label, c.matches[0]) for c in columns if c.function}
        if timed:
            base = TimeBase(log, columns, mark, interval)
            series = {name: _series(base, members) for name, members in used.items()}
            found, rows, epoch = merged(log.label, series or {"time": base.alone()})
            places.setdefault("time", (log.label, "time"))
        else:
            rows, epoch = _shared_rows(log, used), None
            found = {n: combined(next(iter(m)).function, [*m.values()]) for n, m in used.items()}
        frame = pd.DataFrame(found, index=rows, copy=False)
        frame.attrs = {"units": {name: signals[name].unit for name in found}, "places": places}
        frame.attrs |= {"epoch": epoch, "is_merged": rows is None}
        if rows is None and not gaps and found:
            raise RamairError(f"{log.label}: its channels are not sampled at the same times.")
        for column in (c for c in columns if others == "keep" and c.is_unknown and c.title):
            frame[column.label] = _kept(log, column)
    return frame


def check_matched(
    rename: Renames | None, matched: Collection[str], where: str = "", titles: Sequence[str] = ()
) -> None:
    """Refuse a header in `rename` that no table had."""
    for key, name in (rename or {}).items():
        if key not in matched and not (name is None and is_pattern(key)):
            problem = f"{where}: there is no column" if where else "No table has a column"
            header = call[1] if (call := function_and_pattern(key)) else key
            advice = did_you_mean(header, titles)
            if is_pattern(key) and not call:
                advice = f' To combine several columns, write "mean({key})".'
            raise RamairError(f"{problem} {header!r}.{advice}")


def has_times(source: TableSource, signals: Mapping[str, Signal], rename: Renames | None) -> bool:
    """Whether a table is a time series. A column of dates alone does not make it one."""
    names = Names({**signals, "time": TIME}, rename or {})
    with warnings.catch_warnings(action="ignore"), _opened(source, names) as (log, columns):
        for column, channel in zip(columns, log.channels, strict=True):
            if channel.times or channel.sampling:
                return True
            if column.name == "time":
                is_day = column.is_date and ":" not in first_text(channel.read())
                if column.is_renamed or not is_day:
                    return True
    return False


def table_signals(source: TableSource, rename: Renames | None = None) -> dict[str, Signal]:
    """A table's columns of numbers besides time, as variables in the units that it states."""
    names, found = Names({"time": TIME}, rename or {}), {}
    with warnings.catch_warnings(action="ignore"), _opened(source, names) as (log, columns):
        for column, channel in zip(columns, log.channels, strict=True):
            name = column.name or ("" if column.is_renamed else column.label)
            if name in ("", "time") or channel.is_bookkeeping or is_empty(cells := channel.read()):
                continue
            first = first_text(cells)
            if not first or (
                VALUE.match(first) and not any(f.fullmatch(first) for f in (CLOCK, STAMP))
            ):
                unit = column.given or next(iter(channel.units), column.unit)
                dtype = bool if first[:1].isalpha() else float
                found[name] = Signal(
                    name, dtype=dtype, unit=unit if unit not in ("", "-") else None
                )
    return found


def cell_error(frame: pd.DataFrame, name: str, position: int, problem: str) -> RamairError:
    """An error that cites the row and column of a value of a table that was read."""
    label, column = frame.attrs["places"][name]
    if frame.attrs["is_merged"]:
        return RamairError(f"{label}, {column}, at {frame['time'].iloc[position]:.9g} s: {problem}")
    return RamairError(f"{label}, row {frame.index[position]}, {column}: {problem}")


@contextmanager
def _opened(source: TableSource, names: Names) -> Iterator[tuple[Log, list[Column]]]:
    def with_columns(log: Log) -> tuple[Log, list[Column]]:
        titles, groups = ([getattr(c, key) for c in log.channels] for key in ("title", "group"))
        return log, names.without_ignored(names.columns(titles, groups), log.width)

    if isinstance(source, pd.DataFrame):
        log = (
            frame_log(source) if is_numeric(source) else sheet_log([sheet_of_frame(source)], names)
        )
        yield with_columns(log)
    elif not isinstance(source, str | os.PathLike):
        raise RamairError(
            f"A table is a file's path or a DataFrame, not a {type(source).__name__}."
        )
    elif (binary := formats.of_content(Path(source))) is not None:
        with formats.opened(binary, Path(source)) as log:
            yield with_columns(log)
    else:
        sheets = sheets_of_file(os.fspath(source), [*names.signals, *names.rename])
        yield with_columns(sheet_log(sheets, names))


def _check_columns(
    log: Log, columns: Sequence[Column], signals: Mapping[str, Signal], timed: bool, strict: bool
) -> None:
    seen: dict[str, Column] = {}
    for column in columns:
        where = f"{log.head}, {column}"
        if len(column.matches) > 1:
            flag = column_flag(columns, column, column.matches[0])
            raise RamairError(
                f"{where}: this may be {' or '.join(column.matches)}. Say which, as {flag}."
            )
        if column.name and column.name not in signals:
            advice = did_you_mean(column.name, signals)
            raise RamairError(f"{where}: there is no variable {column.name!r}.{advice}")
        is_time = timed and column.name == "time"
        if is_time and column.function:
            raise RamairError(f"{where}: times cannot be combined. Name one column as the time.")
        first = seen.setdefault(column.name, column)
        is_fellow = column.function and first.matches == column.matches
        if column.name and not (is_time or is_fellow) and first is not column:
            flags = " or ".join(ignore_flags(columns, [c]) for c in (first, column))
            raise RamairError(f"{where}: {first} is {column.name} too. Leave one out with {flags}.")
    if strict:
        _refuse_unknown(log, columns, signals)


def _refuse_unknown(log: Log, columns: Sequence[Column], signals: Mapping[str, Signal]) -> None:
    unknown = [c for c in columns if c.is_unknown and not log.channels[c.place].is_bookkeeping]
    if log.width is not None:  # its cells are at hand
        unknown = [column for column in unknown if _holds_data(log, column)]
    if not unknown:
        return
    first, many = unknown[0], len(unknown) > _MOST_OFFERED
    skip = '--ignore "*"' if many else ignore_flags(columns, unknown)
    which = "it" if len(unknown) == 1 else f"the {len(unknown)} columns that name no variable"
    has_time = "time" not in signals or any(column.name == "time" for column in columns)
    needs_time = not (
        has_time or log.channels[first.place].sampling or log.channels[first.place].times
    )
    name = column_flag(columns, first, "NAME") + (" (NAME may be time)" if needs_time else "")
    advice = f"Name its variable with {name}, or leave {which} out with {skip}."
    if first.title:
        problem = f"there is no variable {first.label[:60]!r}.{did_you_mean(first.label, signals)}"
        raise RamairError(f"{log.head}, {first}: {problem} {advice}")
    cells = log.channels[first.place].read()
    texts = ["?"] if isinstance(cells, np.ndarray) else each_cell(cells)
    position = next((k for k, cell in enumerate(texts) if cell.strip()), 0)
    raise RamairError(f"{log.at(position, first)}: {no_header(log.delimiter)} {advice}")


def _holds_data(log: Log, column: Column) -> bool:
    """A column may be empty, or number the rows without a title, as pandas and R do."""
    cells = log.channels[column.place].read()
    if column.place == 0 and not column.title and isinstance(cells, list):
        return any(cell.strip() and not cell.isdigit() for cell in each_cell(cells))
    return not is_empty(cells)


def _decimal_mark(log: Log, columns: Sequence[Column]) -> str | None:
    """Columns that are skipped count only if the others prove nothing."""

    def proven(chosen: Sequence[Column]) -> str | None:
        cells = (log.channels[column.place].read() for column in chosen)
        return decimal_mark((b for c in cells if isinstance(c, list) for b in c), log.delimiter)

    mark = proven([column for column in columns if column.name])
    return proven(columns) if mark is None and log.width is not None else mark


def _values(
    log: Log,
    columns: Sequence[Column],
    column: Column,
    signal: Signal,
    mark: str | None,
    gaps: bool,
) -> np.ndarray:
    cells = log.channels[column.place].read()
    if isinstance(cells, np.ndarray) and cells.dtype.kind == "m":
        cells, column = cells / np.timedelta64(1, "s"), replace(column, given="s")
    unit = column_conversion(log, columns, column, signal)
    try:
        values = parse_column(cells, mark, signal, unit, gaps)
    except CellError as error:
        skip = f" To leave the column out, add {ignore_flags(columns, [column])}."
        is_text = "not a number" in str(error) and not any(map(VALUE.match, _some(cells)))
        raise RamairError(
            f"{log.at(error.place, column)}: {error}{skip if is_text else ''}"
        ) from None
    if gaps and len(faults := fault_codes(values, unit)):
        code = (values[faults[0]] - unit[1]) / unit[0]
        text = f"{code:.6g} is a logger's code for a fault, so it is read as a gap"
        count = f", in {len(faults):,} rows" if len(faults) > 1 else ""
        warnings.warn(f"{log.at(faults[0], column)}: {text}{count}.", TableWarning, stacklevel=3)
        values[faults] = np.nan
    return values


def _some(cells: Cells) -> list[str]:
    return [] if isinstance(cells, np.ndarray) else cells[0].split("\n")


def _series(base: TimeBase, members: Mapping[Column, np.ndarray]) -> Series:
    """Of one variable, from its one column or from all that are combined."""
    each = {column: base.series(column, values) for column, values in members.items()}
    (first, series), *others = each.items()
    for column, other in others:
        a, b = series.times, other.times
        if (a.kind, a.origin) != (b.kind, b.origin) or not np.array_equal(a.seconds, b.seconds):
            raise RamairError(
                f"{base.log.head}: {first} and {column} are not sampled at the same times, so "
                f"{first.matches[0]} cannot combine them."
            )
    return replace(series, values=combined(first.function, [s.values for s in each.values()]))


def _shared_rows(log: Log, used: Mapping[str, Mapping[Column, np.ndarray]]) -> pd.Index:
    lengths = {
        len(values): column.label if column.function else name
        for name, members in used.items()
        for column, values in members.items()
    }
    if len(lengths) > 1:
        told = " and ".join(f"{name} has {length:,}" for length, name in lengths.items())
        raise RamairError(f"{log.label}: its columns differ in length: {told} values.")
    return log.row_numbers(next(iter(lengths), 0))


def _kept(log: Log, column: Column) -> pd.Series:
    channel = log.channels[column.place]
    cells, unit = channel.read(), column.unit or next(iter(channel.units), "")
    texts = map(str, cells.tolist()) if isinstance(cells, np.ndarray) else each_cell(cells)
    kept = [f"{text} {unit}" if text and unit else text for text in map(clean, texts)]
    return pd.Series(kept, index=log.row_numbers(len(kept)))
