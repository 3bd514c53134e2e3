"""DataFrames, and the columns that every format writes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....modelling.errors import RamairError
from ..channels import Channel, Log

VERSION = 1
"""Of results in the binary formats, each of which keeps it in its own metadata."""

CHUNK_ROWS = 2**18


@dataclass(frozen=True, eq=False)
class Field:
    """A column to write. `values` may be a view of a file, to be read a chunk at a time."""

    name: str
    unit: str | None
    values: np.ndarray
    dtype: type = float

    def chunk(self, first: int, count: int = CHUNK_ROWS) -> np.ndarray:
        return np.ascontiguousarray(self.values[first : first + count], dtype=self.dtype)


def check_version(version: object, label: object) -> None:
    if str(version) != str(VERSION):
        raise RamairError(f"{label} was written by a newer ramair. Upgrade to read it.")


def fields_of(frame: pd.DataFrame) -> Sequence[Field]:
    units, types = frame.attrs.get("units", {}), {"f": float, "b": bool, "i": int, "u": int}
    return [
        Field(str(name), units.get(name), column.to_numpy(), types.get(column.dtype.kind, str))
        for name, column in frame.items()
    ]


def with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """An index with a name is a column, and so is one of dates or durations."""
    if frame.index.name is None and frame.index.dtype.kind in "Mm" and "time" not in frame:
        frame = frame.rename_axis("time")
    if frame.index.name is not None and frame.index.name not in frame.columns:
        return frame.reset_index()
    return frame


def is_numeric(frame: pd.DataFrame) -> bool:
    """Any other frame is read as a sheet is, since it may hold rows of units."""
    kinds = [dtype.kind for dtype in with_index(frame).dtypes]
    return bool(frame.size) and all(kind in "fiubMm" for kind in kinds)


def frame_log(frame: pd.DataFrame) -> Log:
    frame, units = with_index(frame), frame.attrs.get("units", {})

    def cells(column: pd.Series) -> np.ndarray:
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            return column.dt.tz_convert(None).to_numpy()
        is_plain = isinstance(column.dtype, np.dtype)
        return column.to_numpy() if is_plain else column.to_numpy(float, na_value=np.nan)

    channels = []
    for name, column in frame.items():
        title, *stated = map(str, name) if isinstance(name, tuple) else (str(name), units.get(name))
        channels.append(Channel(title, lambda c=column: cells(c), [u for u in stated if u]))
    rows = np.arange(2, len(frame) + 2)  # as in a file
    return Log("The table", channels, header_row=1, rows=rows, width=len(channels))
