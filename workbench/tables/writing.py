"""Write tables, as CSV or in the format that the file's suffix names."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import orjson
import pandas as pd

from ...fmu_build.files import replacing
from ...modelling.units import titled
from . import formats
from .formats.frames import fields_of

_DIGITS = 15  # all that a spreadsheet keeps, and they print 3 * 0.1 as 0.3
_TENS = np.array([float(10**k) for k in range(23)])  # the powers of ten that a double holds exactly


def as_text(cell: str) -> str:
    """With an apostrophe before what a spreadsheet would take for a formula."""
    return f"'{cell}" if cell.lstrip()[:1] in tuple("=+-@") or cell[:1] in ("\t", "\r") else cell


def header(name: str, unit: str | None) -> str:
    return as_text(titled(name, unit))


def text_line(cells: Iterable[str]) -> bytes:
    line = io.StringIO()
    csv.writer(line).writerow(cells)  # its own line ending makes it quote both \r and \n
    return line.getvalue().removesuffix("\r\n").encode() + b"\n"


def number_lines(rows: np.ndarray) -> bytes:
    """Formatting would take longer than stepping. orjson does it several times faster than `%`."""
    if not (rows.size and np.isfinite(rows).all()):  # JSON has no NaN
        return b"".join(text_line(map(_cell, row)) for row in rows.tolist())
    text = orjson.dumps(np.ascontiguousarray(_rounded(rows)), option=orjson.OPT_SERIALIZE_NUMPY)
    lines = text[2:-2].replace(b"],[", b"\n") + b"\n"
    return lines.replace(b".0,", b",").replace(b".0\n", b"\n")


def _rounded(values: np.ndarray) -> np.ndarray:
    """To `_DIGITS`, so that the shortest text has no more. Beyond 1e-8 to 1e15 they stay whole."""
    places = _DIGITS - 1 - np.floor(np.log10(np.abs(values) + 1e-300)).astype(int)
    scale = _TENS.take(places, mode="clip")
    in_reach = (places >= 0) & (places < len(_TENS))
    return np.where(in_reach, np.rint(values * scale) / scale, values) + 0.0  # -0 + 0 is 0


def write_table(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table of numbers and text, with the units of `attrs["units"]`.

    A name that ends in .parquet, .mat or .mf4 gives that format, and any other gives CSV.
    """
    if (form := formats.of_suffix(Path(path))) is not None:
        with replacing(Path(path)) as partial:
            form.module(Path(path)).write(partial, fields_of(frame))
        return
    units = frame.attrs.get("units", {})
    with replacing(Path(path)) as partial, partial.open("wb") as file:
        file.write(text_line(header(str(name), units.get(name)) for name in frame))
        for row in frame.itertuples(index=False, name=None):
            file.write(text_line(map(_cell, row)))


def _cell(value: object) -> str:
    if pd.isna(value) is True:
        return ""
    is_number = isinstance(value, int | float | np.number | np.bool_)
    return f"{value:.{_DIGITS}g}" if is_number else as_text(str(value))
