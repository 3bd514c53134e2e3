"""A file as rows of cells, and cells as numbers."""

from __future__ import annotations

import csv
import io
import re
import warnings
from collections.abc import Iterable
from typing import NamedTuple

from ..errors import ModelError

_GROUPS = r"[1-9]\d{0,2}(?:[%s '’]\d{3})+"
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:{_GROUPS % other}|\d+)(?:[{mark}]\d+)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def numbers(self) -> int:
        return sum(map(is_number, self.cells))

    @property
    def is_data(self) -> bool:
        return self.numbers == sum(map(bool, self.cells)) > 1


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def read_rows(data: bytes) -> tuple[list[Row], str]:
    """The rows that are not empty, and what divides their cells: "" in a workbook."""
    if data.startswith(b"PK\x03\x04"):
        return _rows(_worksheet(data)), ""
    text = _decoded(data)
    lines = re.split(r"\r\n|\r|\n", text)
    ways = [(_rows(_split(line, d) for line in lines), d) for d in "\t;| ," if d in text]
    return max(ways, key=lambda way: _fitness(way[0]), default=([], ""))


def _fitness(rows: list[Row]) -> tuple[int, int]:
    return sum(row.is_data for row in rows), sum(row.numbers > 1 for row in rows)


def numbers(rows: list[Row], delimiter: str) -> list[list[float]]:
    """The cells' values. The cells themselves must tell a decimal point from a comma."""
    for row in rows:
        for place, cell in enumerate(row.cells, 1):
            if not is_number(cell):
                problem = f"{cell[:40]!r} is not a number" if cell else "there is no value"
                raise ModelError(f"row {row.line}, column {place}: {problem}.")
    cells = {cell: row.line for row in rows for cell in row.cells}
    marks = [mark for mark, pattern in _NUMBER.items() if all(map(pattern.fullmatch, cells))]
    if not marks:
        raise ModelError("some numbers have a decimal point, and others a decimal comma.")
    for cell, line in cells.items() if len(marks) == 2 else ():
        if "," in cell or ("." in cell and delimiter == ";"):
            raise ModelError(
                f"row {line}: {cell!r} may be a fraction or have a mark for thousands, and no "
                "other cell tells which. Add a zero to the fraction, or leave out the mark."
            )
    plain = str.maketrans({**dict.fromkeys(",. '’"), marks[0]: "."})
    return [[float(cell.translate(plain)) for cell in row.cells] for row in rows]


def _rows(lines: Iterable[list[str]]) -> list[Row]:
    rows = (Row(i, list(map(_clean, cells))) for i, cells in enumerate(lines, 1))
    return [row for row in rows if any(row.cells)]


def _clean(cell: str) -> str:
    cell = " ".join(re.sub("[\ufeff\u200b]", "", cell).split())
    cell = re.sub(r"^[−–](?=[\d.,])", "-", cell)
    return re.sub(r"^([-+]?\d+)\.(?=$|[eE][-+]?\d+$)", r"\1", cell)  # as Fortran and numpy write


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # a unit in brackets stays with its title
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?: [\[(].*?[\])])?', line)]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _decoded(data: bytes) -> str:
    if data.startswith((b"\xff\xfe\0\0", b"\0\0\xfe\xff")):
        encoding = "utf-32"
    elif data.startswith((b"\xff\xfe", b"\xfe\xff")):
        encoding = "utf-16"
    elif 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:  # digits are the same in every code page
        text = data.decode("cp1252", "replace")
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        raise ModelError("it is not a table. Save it as CSV or as an xlsx workbook.")
    return text


def _worksheet(data: bytes) -> list[list[str]]:
    import openpyxl  # slow to import, and most tables are text

    def text(value: object, shown: str) -> str:
        """A unit that only the cell's format shows is kept, so that the cell is refused."""
        if isinstance(value, float):
            value = f"{value:.17e}"
        return "" if value is None else " ".join([str(value), *re.findall(r'"(.*?)"', shown)])

    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = []
        for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
            sheet.reset_dimensions()  # pyright: ignore[reportAttributeAccessIssue]
            sheets.append([[text(c.value, c.number_format or "") for c in r] for r in sheet.rows])
    except Exception as error:  # of zipfile, of the XML parser, or of a missing part
        raise ModelError(f"it is damaged, or not an xlsx workbook: {error}.") from None
    sheets = [sheet for sheet in sheets if any(row.is_data for row in _rows(sheet))]
    if len(sheets) > 1:
        raise ModelError("several of its sheets hold numbers. Save the one that is meant as CSV.")
    return sheets[0] if sheets else []
