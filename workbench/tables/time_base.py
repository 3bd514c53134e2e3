"""Give each channel its times, and put all on one time axis."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...modelling.errors import RamairError, listing
from ..simulators.base import TIME
from . import times
from .channels import Log, Sampling, TableWarning, clean, each_cell, first_text
from .headers import Column
from .numbers import CellError, parse_column
from .offers import column_flag, ignore_flags
from .stated_units import column_conversion
from .time_columns import TimeColumn, time_columns
from .times import AmbiguousTimeError, Times

_SERIAL_DAYS = (36_526, 54_789)  # the years 2000 to 2049
_NO_UNIT = re.compile(r"(?i)TS|UTC|GMT.*|unix|epoch|elapsed|clock")


@dataclass(frozen=True, eq=False)
class Series:
    """The samples of a channel, and their rows' numbers. Channels may share `times`."""

    times: Times
    values: np.ndarray
    rows: pd.Index


@dataclass
class TimeBase:
    """`mark` is the table's decimal mark, and `interval` the sample time that the user states."""

    log: Log
    columns: Sequence[Column]
    mark: str | None
    interval: float | None

    @cached_property
    def followed(self) -> dict[int, TimeColumn]:
        return time_columns(self.log, self.columns)

    @cached_property
    def _parsed(self) -> dict[object, Times]:
        return {}

    def series(self, column: Column, values: np.ndarray) -> Series:
        """Without the rows that have neither a time nor a value."""
        found, source = self._times(column, len(values))
        if len(found.seconds) != len(values):
            flag = ignore_flags(self.columns, [column])
            raise RamairError(
                f"{self.log.head}, {column}: it has {len(values):,} values, but {source} has "
                f"{len(found.seconds):,} times. Leave it out with {flag}."
            )
        timeless = np.isnan(found.seconds)
        for k in np.flatnonzero(timeless & ~np.isnan(values))[:1].tolist():
            problem = "there is no value. Fill the cell, or delete the row."
            raise RamairError(f"{self.log.at(k, source)}: {problem}")
        rows = self.log.row_numbers(len(values))
        if timeless.any():
            found = Times(found.seconds[~timeless], found.kind, found.origin)
            values, rows = values[~timeless], rows.delete(np.flatnonzero(timeless))
        for k in np.flatnonzero(found.seconds[1:] < found.seconds[:-1])[:1].tolist():
            a, b = found.seconds[k : k + 2] - (0 if found.kind == "elapsed" else found.seconds[0])
            raise RamairError(
                f"{self.log.label}, row {rows[k + 1]}, {source}: time runs backwards, from "
                f"{a:.12g} s to {b:.12g} s. Sort the rows by time."
            )
        return Series(found, values, rows)

    def alone(self) -> Series:
        """The times of a table in which no other column is read."""
        found = [column for column in self.columns if column.name == "time"]
        if not found:
            raise RamairError(f"{self.log.head}: no column names a variable, or time.")
        count = len(self._times(found[0], 0)[0].seconds)
        series = self.series(found[0], np.full(count, np.nan))
        return Series(series.times, series.times.seconds, series.rows)

    def _times(self, column: Column, count: int) -> tuple[Times, Column]:
        channel = self.log.channels[column.place]
        time = (column,) if column.name == "time" else self.followed.get(column.place)
        if channel.times is not None and not (time and time[0].is_renamed):
            return self._compared(Times(channel.times()), column, ""), column
        if time is not None:
            if time not in self._parsed:
                remedy = f" To use it, add {ignore_flags(self.columns, time)}."
                self._parsed[time] = self._compared(self._read(time), time[-1], remedy)
            return self._parsed[time], time[-1]
        sampling = self._sampling(column)
        if (sampling, count) not in self._parsed:
            seconds = sampling.start + sampling.interval * np.arange(count)
            found = Times(seconds)
            if sampling.origin is not None:
                date = times.of_dates(np.array([sampling.origin]))
                found = Times(seconds + date.seconds[0], "date", date.origin)
            self._parsed[sampling, count] = found
        return self._parsed[sampling, count], column

    def _warn(self, column: Column, text: str) -> None:
        warnings.warn(f"{self.log.head}, {column}: {text}", TableWarning, stacklevel=2)

    def _compared(self, found: Times, column: Column, remedy: str) -> Times:
        if self.interval and not np.allclose(np.diff(found.seconds), self.interval, 1e-3, 0, True):
            self._warn(column, f"the file has times, so the sample time is not used.{remedy}")
        return found

    def _sampling(self, column: Column) -> Sampling:
        log, stated = self.log, self.log.channels[column.place].sampling
        if stated is None and self.interval is None:
            titles = listing(repr(c.title[:30]) for c in self.columns if c.title)
            raise RamairError(
                f"{log.head}: there is no column 'time' for {column}. The columns are {titles}. "
                'Name one with --column "HEADER=time [s]", or give --sample-time.'
            )
        if log.rows is not None and len(np.unique(np.diff(log.rows))) > 1:
            for row in (row for row in log.empty_rows if log.rows[0] < row < log.rows[-1]):
                raise RamairError(
                    f"{log.label}, row {row} is empty. It may be a missing sample, on which all "
                    "later times depend. Write NaN in it, or delete it."
                )
        if stated and math.isclose(self.interval or stated.interval, stated.interval):
            if not stated.interval > 0:
                raise RamairError(
                    f"{log.head}, {column}: its sample time is 0. Give --sample-time."
                )
            return stated
        if stated:
            self._warn(
                column, f"the sample time that the file states, {stated.interval:g} s, is not used."
            )
        return Sampling(self.interval or 0.0)

    def _read(self, time: TimeColumn) -> Times:
        log, column = self.log, time[0]

        def flag(form: str) -> str:
            return column_flag(self.columns, column, f"time [{form}]")

        def warn(doubt: str, form: str) -> None:
            self._warn(column, f"{doubt}. If that is wrong, give {flag(form)}.")

        try:
            return self._parse(time, warn)
        except CellError as error:
            raise RamairError(f"{log.at(error.place, column)}: {error}") from None
        except AmbiguousTimeError as error:
            flags = " or ".join(map(flag, error.formats))
            raise RamairError(
                f"{log.at(0, column)}: {error} Say how to read it, with {flags}."
            ) from None

    def _parse(self, time: TimeColumn, warn: Callable[[str, str], None]) -> Times:
        column, channel = time[0], self.log.channels[time[0].place]
        cells, stated = channel.read(), [column.unit, *channel.units]
        form = column.given or next((text for text in stated if text), "")
        first = first_text(cells)
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "Mm":
            return times.of_dates(cells)
        is_clock = times.CLOCK.fullmatch(first)
        if "%" in form or is_clock or times.STAMP.fullmatch(first):
            parts = [self._texts(part) for part in time]
            texts = [" ".join(row).strip() for row in zip(*parts, strict=True)]
            if "%" in form:
                return times.of_format(texts, form)
            if not is_clock:
                return times.of_stamps(texts, form)
            if not re.fullmatch(r"0:\d\d:[\d.,]+", first) or all(":" in t or not t for t in texts):
                return times.of_clock(texts, form, warn)
        plain = _NO_UNIT.fullmatch(form)
        factor = 1.0 if plain else column_conversion(self.log, self.columns, column, TIME)[0]
        if isinstance(cells, np.ndarray):
            found = times.of_numbers(cells, factor)
        else:
            found = times.of_numbers(parse_column(cells, self.mark, TIME, (factor, 0), True), 1.0)
        start = found.seconds[0] if len(found.seconds) else 0.0
        if not form and factor == 1 and _SERIAL_DAYS[0] < start < _SERIAL_DAYS[1]:
            doubt = f"{start:.12g} may be a spreadsheet's date in days"
            if column.label != "time":
                raise AmbiguousTimeError(f"{doubt}, or seconds.", "d", "s")
            warn(f"{doubt}, but is read as seconds", "d")
        return found

    def _texts(self, column: Column) -> list[str]:
        cells = self.log.channels[column.place].read()
        if isinstance(cells, np.ndarray):
            return [f"{value:.17g}" for value in cells.tolist()]
        return [
            c if c[:1].isdigit() and c[-1].isdigit() and c.isascii() and "  " not in c else clean(c)
            for c in each_cell(cells)
        ]


def merged(
    label: str, series: Mapping[str, Series]
) -> tuple[dict[str, np.ndarray], pd.Index | None, float | None]:
    """The columns on one time axis, with NaN where a channel has no sample.

    Also the rows' numbers, if the channels share them, and the Unix time of 0 s, if it is known.
    """
    distinct = list({id(s.times): s.times for s in series.values()}.values())
    kinds = {found.kind for found in distinct}
    if len(kinds) > 1:
        examples = {s.times.kind: name for name, s in series.items()}
        words = {"elapsed": "seconds", "clock": "clock times", "date": "dates"}
        told = " and ".join(f"{name} has {words[kind]}" for kind, name in examples.items())
        raise RamairError(
            f"{label}: {told}, so they cannot be lined up. Leave out a time column with --ignore."
        )
    axes, epoch = _from_the_first(distinct)
    own = {name: axes[id(s.times)] for name, s in series.items()}
    first = next(iter(own))
    if all(axis is own[first] or np.array_equal(axis, own[first]) for axis in axes.values()):
        values = {name: s.values for name, s in series.items() if name != "time"}
        return {"time": own[first]} | values, series[first].rows, epoch
    time, places = _union(axes)
    columns = {"time": time}
    for name, found in series.items():
        columns[name] = np.full(len(time), np.nan)
        columns[name][places[id(found.times)]] = found.values
    return columns, None, epoch


def _from_the_first(distinct: Sequence[Times]) -> tuple[dict[int, np.ndarray], float | None]:
    filled = [found for found in distinct if len(found.seconds)]
    if not filled or filled[0].kind == "elapsed":
        return {id(found): found.seconds for found in distinct}, None
    shifts = {id(found): found.origin - filled[0].origin for found in distinct}
    if filled[0].kind == "clock":  # midnight may lie between their starts
        for found in filled:
            shifts[id(found)] = times.DAY * round(
                (filled[0].seconds[0] - found.seconds[0]) / times.DAY
            )
    start = min(shifts[id(found)] + found.seconds[0] for found in filled)
    axes = {id(found): (found.seconds + (shifts[id(found)] - start)).round(9) for found in distinct}
    return axes, filled[0].origin + start if filled[0].kind == "date" else None


def _union(axes: Mapping[int, np.ndarray]) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """All times, and each axis's places among them. A time that one axis repeats stays repeated."""
    size = max(float(np.abs(axis).max(initial=1e-12)) for axis in axes.values())
    digits = 13 - math.ceil(math.log10(size))  # 3 * 0.1 is the same time as 0.3
    axes = {key: axis.round(digits) for key, axis in axes.items()}
    distinct = np.unique(np.concatenate(list(axes.values())))
    slots = {key: np.searchsorted(distinct, axis) for key, axis in axes.items()}
    repeats = np.ones(len(distinct), dtype=int)
    for slot in slots.values():
        repeats = np.maximum(repeats, np.bincount(slot, minlength=len(distinct)))
    starts = np.cumsum(repeats) - repeats
    places = {
        key: starts[slot] + np.arange(len(slot)) - np.searchsorted(slot, slot)
        for key, slot in slots.items()
    }
    return np.repeat(distinct, repeats), places
