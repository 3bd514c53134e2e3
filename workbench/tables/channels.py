"""What a file of any format holds, before it is matched with a model's variables."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

Cells: TypeAlias = "np.ndarray | list[str]"
"""Numbers, dates or durations; or blocks of text, with a cell in each line."""

GAPS = {"", "-", "--", "---", "–", "—", "na", "n/a", "n.a.", "#n/a", "nan", "-nan", "null", "none"}
"""What stands in a cell for a missing value, in lower case."""


class TableWarning(UserWarning):
    """A table was read, but perhaps not as its writer meant it."""


@dataclass(frozen=True)
class Sampling:
    """Even samples. The first is `start` after `origin`, if there is such a date."""

    interval: float
    start: float = 0.0
    origin: np.datetime64 | None = None


@dataclass(frozen=True, eq=False)
class Channel:
    """A column of a table, or a channel of a binary log.

    Args:
        read: Gives its cells. Those of a channel that is not needed are never read.
        units: What the file states as its unit, outside the title.
        remarks: What else the header says of it.
        group: It shares the time columns of its group.
        times: Gives the seconds of its samples, if it has time stamps of its own.
        sampling: As the file states it.
        is_bookkeeping: Whether the format itself adds it, as a record number.
    """

    title: str
    read: Callable[[], Cells]
    units: Sequence[str] = ()
    remarks: Sequence[str] = ()
    group: str = ""
    times: Callable[[], np.ndarray] | None = None
    sampling: Sampling | None = None
    is_bookkeeping: bool = False


@dataclass(frozen=True, eq=False)
class Log:
    """A file's channels.

    Args:
        label: Names the file in messages.
        preamble: The lines of text before the data.
        notes: Any other text.
        header_row, rows: The numbers of the header's row and of the data's, if it has rows.
        empty_rows: The numbers of the empty rows among the data.
        width: The number of cells in the header.
        units_row: The number of a row of units below the header.
    """

    label: str
    channels: Sequence[Channel]
    preamble: Sequence[str] = ()
    notes: Sequence[str] = ()
    header_row: int | None = None
    rows: np.ndarray | None = None
    empty_rows: Sequence[int] = ()
    width: int | None = None
    delimiter: str | None = None
    units_row: int | None = None

    @property
    def head(self) -> str:
        """Where the titles are, for messages."""
        return f"{self.label}, row {self.header_row}" if self.header_row else self.label

    def row_numbers(self, count: int) -> pd.Index:
        return pd.RangeIndex(1, count + 1) if self.rows is None else pd.Index(self.rows, copy=False)

    def at(self, position: int, column: object) -> str:
        """Where a cell is, for messages."""
        row = position + 1 if self.rows is None else self.rows[position]
        return f"{self.label}, row {row}, {column}"


def clean(cell: str) -> str:
    """Without the spaces, invisible marks and guards that editors and spreadsheets add."""
    text = " ".join(re.sub("[\u200b-\u200f\u2060\u00ad]", "", cell).split())
    if guarded := re.fullmatch(r"=\"(.*)\"|'(.*)'|'(.*)|[“„\"](.*)[”“\"]", text):
        text = guarded[guarded.lastindex or 0].strip()
    return unicodedata.normalize("NFC", text)


def as_block(cells: Sequence[str]) -> str:
    text = "\n".join(cells)
    return text if text.count("\n") < len(cells) else "\n".join(map(clean, cells))


def as_cells(values: np.ndarray) -> Cells:
    """An array from a library, of any type."""
    if values.dtype.kind in "fiubMm" and values.ndim == 1:
        return values
    if values.dtype.kind == "c":
        return [as_block(["complex"] * len(values))]
    texts = (v.decode(errors="replace") if isinstance(v, bytes) else v for v in values.tolist())
    return [as_block(["" if text is None else _as_text(text) for text in texts])]


def _as_text(value: object) -> str:
    text = str(value)
    is_number = not isinstance(value, str) and re.fullmatch(r"-?\d+\.\d{3}", text)
    return f"{text}0" if is_number else text  # not a thousand


def each_cell(blocks: Sequence[str]) -> Iterator[str]:
    return (cell for block in blocks for cell in block.split("\n"))


def first_text(cells: Cells) -> str:
    """The first cell that is no gap, if the cells are text."""
    if isinstance(cells, np.ndarray):
        return ""
    texts = (clean(cell) for cell in each_cell(cells) if cell)
    return next((text for text in texts if text.lower() not in GAPS), "")


def is_empty(cells: Cells) -> bool:
    return not (len(cells) if isinstance(cells, np.ndarray) else first_text(cells))
