"""Text files and workbooks as rows of text."""

from __future__ import annotations

import codecs
import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...modelling.errors import RamairError, did_you_mean, listing
from ...modelling.units import titled
from .formats.frames import with_index

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ("cp1252", "cp1251", "cp1250", "cp850", "mac_roman")
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted workbook. Save it as .xlsx or as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"\x89HDF": "an HDF5 file, which ramair does not read. Export it as Parquet or as CSV",
    b"TDSh": "the index of a TDMS file. Give the .tdms file beside it",
}
_MOST_UNPACKED = 2**31
_SHEET = re.compile(r"(.*\.xls[xm]):(.+)", re.IGNORECASE)


@dataclass(frozen=True)
class Sheet:
    """One way to see a file as rows: a worksheet, or a text split at one delimiter."""

    label: str
    rows: Callable[[], Iterator[list[str]]]
    delimiter: str | None = None
    first: int = 1  # the number of its first row


def sheets_of_file(name: str, expected: Collection[str]) -> list[Sheet]:
    """`expected` are names that may be in the header; they help to tell a code page."""
    chosen = _SHEET.fullmatch(name)
    path = Path(chosen[1] if chosen else name)
    try:
        if path.is_char_device() or path.is_block_device():
            raise RamairError(f"{path} is a device, not a table.")
        data = path.read_bytes()
    except (OSError, ValueError) as error:
        raise RamairError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    if data.startswith(b"PK\x03\x04"):
        return _worksheets(data, str(path), chosen[2] if chosen else None)
    for mark, what in _OTHER_FILES.items():
        if data.startswith(mark):
            raise RamairError(f"{path} is {what}.")
    data = _as_utf8(data, str(path), expected)
    declared = re.match(rb'"?sep=([ -~\t])"?[\r\n]', data)
    delimiters = declared[1].decode() if declared else ",;\t| "
    return [Sheet(str(path), partial(_split, data, d, str(path)), d) for d in delimiters]


def sheet_of_frame(frame: pd.DataFrame) -> Sheet:
    frame = with_index(frame)
    units = frame.attrs.get("units", {})

    def rows() -> Iterator[list[str]]:
        yield [titled(str(name), units.get(name)) for name in frame]
        for row in frame.itertuples(index=False, name=None):
            yield [_cell_text(value) for value in row]

    return Sheet("The table", rows)


def _as_utf8(data: bytes, label: str, expected: Collection[str]) -> bytes:
    encoding, start = (
        next((name for mark, name in _MARKS if data.startswith(mark)), None),
        data[:400],
    )
    if encoding is None and start.count(0) > len(start) // 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise RamairError(f"{label} is damaged: it is not valid {encoding} text.") from None
        # Numbers are the same in every code page, and a wrong guess makes a name or unit unknown.
        signs = [*"°²³µ·", *(name for name in expected if not name.isascii())]
        heads = {page: data[:65536].decode(page, "replace") for page in _CODE_PAGES}
        page = max(heads, key=lambda page: sum(sign in heads[page] for sign in signs))
        text = data.decode(page, "replace")
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        raise RamairError(
            f"{label} is not a table. Give a text, xlsx, MDF, TDMS, MAT or Parquet file."
        )
    return text.replace("\ufeff", "").encode()


def _split(data: bytes, delimiter: str, label: str) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    source = (line.strip() for line in lines) if delimiter == " " else lines
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error:
        raise RamairError(
            f"{label}, row {reader.line_num}: a quotation mark is open, or a cell is over the "
            f"limit of {csv.field_size_limit():,} characters."
        ) from None


def _worksheets(data: bytes, label: str, chosen: str | None) -> list[Sheet]:
    import openpyxl  # slow to import, and most tables are text

    def damaged(error: Exception) -> RamairError:
        return RamairError(f"{label} is damaged, or not an xlsx workbook: {error}.")

    def rows(sheet: Any) -> Iterator[list[str]]:
        try:
            sheet.reset_dimensions()  # some programs state them wrongly, which would drop rows
            for row in sheet.iter_rows():
                yield [_cell_text(c.value, _shown_unit(c.number_format or "")) for c in row]
        except Exception as error:
            raise damaged(error) from None

    _check_archive(data, label)
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except Exception as error:  # of zipfile, of the XML parser, or of a missing part
        raise damaged(error) from None
    if chosen is not None and chosen not in book.sheetnames:
        raise RamairError(
            f"{label} has no sheet {chosen!r}.{did_you_mean(chosen, book.sheetnames)} "
            f"It has: {listing(book.sheetnames)}."
        )
    return [
        Sheet(f"{label}:{sheet.title}", partial(rows, sheet))
        for sheet in book.worksheets
        if sheet.title == chosen or (chosen is None and sheet.sheet_state == "visible")
    ]


def _check_archive(data: bytes, label: str) -> None:
    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return  # openpyxl says why
    if not any(re.fullmatch(r"xl/.*workbook.*\.xml", member.filename) for member in members):
        raise RamairError(
            f"{label} is a zip archive, but not an xlsx workbook. Unpack it, or if it is another "
            "kind of spreadsheet, save it as .xlsx or as CSV."
        )
    if sum(member.file_size for member in members) > _MOST_UNPACKED:
        raise RamairError(f"{label} unpacks to more than the limit of {_MOST_UNPACKED >> 30} GiB.")


@lru_cache(maxsize=256)
def _shown_unit(number_format: str) -> str:
    """The unit that a format such as `0.0 "kW"` shows behind a number."""
    shown = re.fullmatch(r'[#0,.E+?]*[#0?]((?:"[^"]*"|\\.| )+)', number_format.partition(";")[0])
    if shown:
        return re.sub(r'["\\]', "", shown[1]).strip().replace("%", "percent")
    return "%" if "%" in number_format else ""


def _cell_text(value: Any, unit: str = "") -> str:
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.17e} s"
    if value is None or (not isinstance(value, str) and pd.isna(value) is True):
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool) and unit:
        return f"{100 * value if unit == '%' else value:.17e} {unit}"
    if isinstance(value, float | np.floating):
        text = repr(float(value))
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text  # not a thousand
    return str(value)
