"""Find the table in a text file or a workbook: its header, what stands around it, and its data."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np

from ...modelling.errors import RamairError, listing
from .channels import GAPS, Channel, Log, TableWarning, as_block, clean
from .header_rows import VALUE, has_no_values, is_blank, statements
from .headers import Column, Names, is_time_unit
from .instruments import plain_layout, stated_sampling
from .sheets import Sheet

VERSION = 1
"""Of the format of results. Any later one will say so in a first line, `# ramair table 2`."""

SEARCHED_ROWS = 500
_MOST_HEADER_ROWS = 12  # below the titles
_MOST_NOTES = 200
_BLOCK_ROWS = 256  # with many more alive at once, the garbage collector takes most of the time

Row = list[str]


@dataclass(frozen=True)
class _Header:
    """`index` counts the rows above it. A table without one has the index -1."""

    rating: tuple[int, ...]
    sheet: Sheet
    head: list[Row]
    index: int
    titles: Row


def sheet_log(sheets: Sequence[Sheet], names: Names) -> Log:
    """Of the sheet and the header that name the most variables."""
    heads = [_head(sheet) for sheet in sheets]
    found = _best_header(heads, names)
    sheet, above = found.sheet, found.head[: max(found.index, 0)]
    columns = names.without_ignored(names.columns(found.titles), len(found.titles))
    rows = islice(enumerate(sheet.rows(), sheet.first), found.index + 1, None)
    below: list[tuple[int, Row]] = []
    for number, row in rows:
        if not is_blank(row) and not (len(below) < _MOST_HEADER_ROWS and _is_header(row, columns)):
            rows = chain([(number, row)], rows)
            break
        if "".join(row).strip():
            below.append((number, row))
    width = max(len(row) for row in [found.titles, *found.head[found.index + 1 :][-20:]])
    repeats = [*found.head[found.index : found.index + 1], *(row for _, row in below)]
    body = _Body(sheet, columns, width)
    body.read((number, row) for number, row in rows if row not in repeats)
    said = statements(above, [row for _, row in below], columns, names.signals)
    titles = [*found.titles, *[""] * width][:width]
    channels = [
        Channel(
            title,
            lambda place=place: body.texts[place],
            said.units.get(place, ()),
            said.remarks.get(place, ()),
            sampling=stated_sampling(above, place),
            is_bookkeeping=_is_bookkeeping(titles, place, said.units.get(place, ())),
        )
        for place, title in enumerate(titles)
    ]
    others = [head[:20] for other, head in heads if other is not sheet and not sheet.delimiter]
    return Log(
        sheet.label,
        channels,
        said.preamble,
        body.notes + [", ".join(row) for head in others for row in head if has_no_values(row)],
        max(found.index + sheet.first, 1),
        np.concatenate(body.numbers),
        body.empty_rows,
        len(found.titles),
        sheet.delimiter,
        None if said.row_below is None else below[said.row_below][0],
    )


def _is_bookkeeping(titles: Row, place: int, units: Sequence[str]) -> bool:
    """Campbell's record number, or LabVIEW's last column."""
    title = titles[place]
    return (title == "RECORD" and "RN" in units) or (title == "Comment" and titles[0] == "X_Value")


def _is_header(row: Row, columns: Sequence[Column]) -> bool:
    """Below the titles. It may have some numbers, but not in the columns that are read."""
    used = [row[c.place].strip() for c in columns if c.name and c.place < len(row)]
    numbers = sum(bool(VALUE.match(cell)) for cell in row)
    if any(cell.lower() not in GAPS for cell in used):
        return has_no_values(used) and (has_no_values(row) or 2 * numbers < _filled(row))
    return has_no_values(row)


def _head(sheet: Sheet) -> tuple[Sheet, list[Row]]:
    def first_rows(sheet: Sheet) -> list[Row]:
        rows: list[Row] = []
        try:
            rows += islice(sheet.rows(), SEARCHED_ROWS)
        except RamairError:
            if not rows and sheet.delimiter is None:
                raise
        return rows

    rows = first_rows(sheet)
    version = re.match(r"# ramair table (\d{1,9})", " ".join(rows[0])) if rows else None
    if version and int(version[1]) > VERSION:
        raise RamairError(f"{sheet.label} was written by a newer ramair. Upgrade to read it.")
    plain = plain_layout(sheet, rows)
    return (sheet, rows) if plain is sheet else (plain, first_rows(plain))


def _best_header(heads: Sequence[tuple[Sheet, list[Row]]], names: Names) -> _Header:
    def rating(header: _Header) -> tuple[int, ...]:
        return header.rating

    rated = (max(_rated(*head, names), key=rating, default=None) for head in heads)
    found = [header for header in rated if header]
    best = max(found, key=rating, default=None)
    by_place = any(re.fullmatch(r"#\d+", key) for key in names.rename)
    if by_place and not (best and any(best.rating[:2])):
        best = _headerless(heads) or best
    if best is None:
        label = heads[0][0].label if heads else "The workbook"
        raise RamairError(
            f"{label} has no header in its first {SEARCHED_ROWS} rows. Name the columns in a row "
            'above the numbers, or by their places: --column "#1=time" --column "#2=NAME [UNIT]".'
        )
    rivals = [other.sheet.label for other in found if other.rating[0] == best.rating[0] > 0]
    if best.sheet.delimiter is None and len(rivals) > 1:
        raise RamairError(f"Several sheets could be meant. Name one: {listing(rivals)}.")
    return best


def _filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _rated(sheet: Sheet, rows: list[Row], names: Names) -> Iterator[_Header]:
    data = [row for row in rows if not is_blank(row) and not has_no_values(row)]
    width = max(map(_filled, data[-5:]), default=0)
    longest = 2 * max(map(len, data[-5:] or rows), default=0) + 50
    for index, row in enumerate(rows):
        if _filled(row) > longest:  # prose
            continue
        words = sum(bool(cell.strip()) and not VALUE.match(cell) for cell in row)
        is_wordy = 2 * words > _filled(row)
        if not (is_wordy or (words and index < 50 and not re.match(r"\W*\d", row[0]))):
            continue
        titles = list(row)
        under = rows[index + 1] if index + 1 < len(rows) else []
        place = next((k for k, cell in enumerate(under[: len(row)]) if cell.strip()), 0)
        is_unnamed = clean(row[place]) in ("", "X", "Source") and not any(row[:place])
        if is_unnamed and under and is_time_unit(clean(under[place]).strip("[]()")):
            titles[place] = "time"  # oscilloscopes leave it to the unit to say so
        columns = names.columns(titles)
        known = {c.name or c.matches for c in columns if c.title and (c.name or c.matches)}
        titled = sum(bool(column.title) for column in columns)
        fits = width > 1 and (titled == width or (titled > width and len(row) == len(data[-1])))
        # Spaces delimit only if nothing else does, since they also stand before units.
        count = 0 if sheet.delimiter == " " and not fits else len(known)
        if is_wordy or count:
            rating = (count, fits, sheet.delimiter != " ", words, not is_blank(row))
            yield _Header(rating, sheet, rows, index, titles)


def _headerless(heads: Sequence[tuple[Sheet, list[Row]]]) -> _Header | None:
    """The first delimiter that divides the first row into values, of which commas come last."""
    order = [None, "\t", ";", "|", ",", " "]
    found = []
    for sheet, rows in sorted(
        heads, key=lambda h: order.index(h[0].delimiter) if h[0].delimiter in order else 0
    ):
        index = next((k for k, row in enumerate(rows) if not is_blank(row)), None)
        if index is not None and not has_no_values(rows[index]):
            found.append(_Header((), sheet, rows, -1, [""] * len(rows[index])))
    return next((header for header in found if len(header.titles) > 1), found[0] if found else None)


@dataclass
class _Body:
    """The data: for each column, blocks of compact text."""

    sheet: Sheet
    columns: Sequence[Column]
    width: int
    texts: list[list[str]] = field(default_factory=list)
    numbers: list[np.ndarray] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    empty_rows: list[int] = field(default_factory=list)
    _has_warned: bool = False

    def read(self, rows: Iterator[tuple[int, Row]]) -> None:
        self.texts = [[] for _ in range(self.width)]
        while some := list(islice(rows, _BLOCK_ROWS)):
            some = [(n, r) for n, r in some if (r and r[0][:1].isdigit()) or self._is_data(n, r)]
            for number, row in some:
                if len(row) != self.width:
                    self._fill(number, row)
            if some:
                self.numbers.append(np.array([number for number, _ in some]))
                for texts, cells in zip(
                    self.texts, zip(*(r for _, r in some), strict=True), strict=True
                ):
                    texts.append(as_block(cells))
        if not self.numbers:
            raise RamairError(f"{self.sheet.label} has no rows below its header.")

    def _is_data(self, number: int, row: Row) -> bool:
        text = "".join(row).strip()
        if not text:
            self.empty_rows.append(number)
            return False
        is_sentence = len(self.columns) > 1 and " " in text and text == row[0].strip()
        if is_blank(row) or (is_sentence and not re.search(r"\d", text)):
            self.notes += [", ".join(row)][: _MOST_NOTES - len(self.notes)]
            return False
        return True

    def _fill(self, number: int, row: Row) -> None:
        where, delimiter = f"{self.sheet.label}, row {number}", self.sheet.delimiter
        if "".join(row[self.width :]).strip():
            raise RamairError(f"{where}, column {self.width + 1}: {no_header(delimiter)}")
        lost = [column for column in self.columns[len(row) :] if column.name]
        if delimiter == " " and len(row) < len(self.columns) and (lost or len(row) > 1):
            raise RamairError(
                f"{where} has too few cells, and spaces do not tell which is missing."
            )
        if lost and lost[0].name != "time" and delimiter and not self._has_warned:
            self._has_warned = True
            text = f"{where} ends before {lost[0]}, which is read as a gap. It may be cut short."
            warnings.warn(text, TableWarning, stacklevel=2)
        row[:] = [*row, *[""] * self.width][: self.width]


def no_header(delimiter: str | None) -> str:
    hint = " With decimal commas, use semicolons between cells." if delimiter == "," else ""
    return f"this cell has no header.{hint}"
