"""Find a table's axes and values among a file's rows."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import ModelError, caller, did_you_mean, listing
from .cells import Row, is_number, numbers, read_rows
from .titles import bare_name, is_unit, stated_units, to_si

Units = Sequence[str | None]


def read_grid(
    path: str | os.PathLike[str], columns: Sequence[str] | None, units: Units | None
) -> tuple[list[np.ndarray], np.ndarray]:
    """The rising axes and the values, in SI. `Table.from_file` describes the arguments."""
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"{caller()}: a table's file is given by its path, not by {path!r}.")
    try:
        if isinstance(columns, str) or isinstance(units, str):
            raise ModelError("`columns` and `units` are lists: one for each axis, then the values.")
        points, stated = _points(*read_rows(_content(Path(path))), columns, units is None)
        if len(units := stated if units is None else units) != points.shape[1]:
            raise ModelError(
                f"`units` needs {points.shape[1]} entries: each axis, then the values."
            )
        factors, offsets = np.array([to_si(unit) for unit in units]).T
        axes, values = _on_grid(points)
    except ModelError as error:
        raise ModelError(f"{caller()}: {path}: {error}") from None
    axes = [f * axis + o for axis, f, o in zip(axes, factors, offsets, strict=False)]
    return axes, factors[-1] * values + offsets[-1]


def _content(path: Path) -> bytes:
    places = list(dict.fromkeys([Path(caller().file).absolute().parent / path, path.absolute()]))
    try:
        found = {place.read_bytes() for place in places if place.is_file()}
    except OSError as error:
        raise ModelError(f"it cannot be read: {error.strerror}.") from None
    if not found:
        raise ModelError(f"there is no file {' or '.join(map(str, places))}.")
    if len(found) > 1:
        raise ModelError(f"{places[0]} and {places[1]} differ. Give the whole path of one.")
    return found.pop()


def _points(
    rows: list[Row], delimiter: str, columns: Sequence[str] | None, find_units: bool
) -> tuple[np.ndarray, Units]:
    """A row of coordinates and value for each entry, and the units that the file states."""
    above, body = _parted(rows, delimiter, columns is None)
    corner, *top = body[0].cells
    if columns is None and not is_number(corner) and len(top) > 1:
        second, *lines = numbers([Row(body[0].line, ["0", *top]), *body[1:]], delimiter)
        points = [(x, y, z) for x, *line in lines for y, z in zip(second[1:], line, strict=True)]
        return np.array(points).reshape(-1, 3), _grid_units(corner, above) if find_units else ()

    titles, units = _header(above, len(body[0].cells), find_units)
    chosen = range(len(titles)) if columns is None else [_place(c, titles) for c in columns]
    if len(chosen) < 2:
        raise ModelError("a table needs a column for its axis, and one for its values.")
    points = np.array(numbers([Row(r.line, [r.cells[i] for i in chosen]) for r in body], delimiter))
    if columns is None and len(chosen) > 2 and len(set(points[:, 0])) == len(points):
        raise ModelError(
            f"it has {len(chosen)} columns. Choose the axis and the values with `columns=`. Or, if "
            "its first row is a second axis, leave that row's first cell empty."
        )
    return points, [units[i] for i in chosen]


def _parted(rows: list[Row], delimiter: str, may_be_grid: bool) -> tuple[list[Row], list[Row]]:
    """The rows of text above the numbers, and the rows of numbers, all cut to the same columns."""

    starts = [i for i, row in enumerate(rows) if row.numbers > 1]
    if not starts:
        raise ModelError("it has no row of two or more numbers.")
    first = next((i for i in starts if rows[i].is_data), starts[0])
    # Just above may stand a grid's second axis, or a row with a misprint, which must not be lost.
    while first and _is_like(rows[first - 1], rows[first]):
        if may_be_grid and not is_number(_filled(rows[first])[0]):
            break
        first -= 1
    body = [rows[first], *(row for row in rows[first + 1 :] if not _is_remark(row))]
    if delimiter == " " and len(body) > 1:  # a grid's corner may have no word, or many
        line, cells = body[0]
        words = len(cells) - len(body[1].cells) + 1
        if words == 0 or (words > 1 and not is_number(cells[0])):
            body[0] = Row(line, [" ".join(cells[:words]), *cells[words:]])
    used = sorted({i for row in body for i, cell in enumerate(row.cells) if cell})

    def cut(row: Row) -> Row:
        return Row(row.line, [row.cells[i] if i < len(row.cells) else "" for i in used])

    def fits(row: Row) -> bool:
        return all(i in used for i, cell in enumerate(row.cells) if cell)

    above = [
        cut(row) if fits(row) else Row(row.line, [" ".join(row.cells)]) for row in rows[:first]
    ]
    return above, list(map(cut, body))


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _is_like(row: Row, data: Row) -> bool:
    """Whether it has half as many numbers as the row of data, or all its cells start as such."""
    filled = _filled(row)
    starts_so = len(filled) > 1 and all(re.match(r"[-+.]?\d", cell) for cell in filled)
    return (2 * row.numbers >= data.numbers or starts_so) and not _is_remark(row)


def _is_remark(row: Row) -> bool:
    text = "".join(row.cells)
    return text.startswith("#") or not re.search(r"\d", text)


def _header(above: list[Row], width: int, find_units: bool) -> tuple[list[str], Units]:
    """The columns' titles, and their units. These are in the titles, or in a row beneath."""
    texts = [[cell.lstrip("#% ") or cell.lstrip("# ") for cell in row.cells] for row in above]
    texts = [row for row in texts if re.search(r"[\w%°]", "".join(row))] or [[""] * width]
    titles, beneath = texts[-1], [""] * width
    if len(texts) > 1 and len(texts[-2]) == len(titles) == width and all(texts[-2]):
        bare = [re.sub(r"^[\[(](.*)[\])]$", r"\1", cell) for cell in titles]
        if any(len(cell) > 1 and is_unit(cell) for cell in bare) or bare != titles:
            titles, beneath = texts[-2], bare
    if len(titles) != width or not all(titles[1:]):
        if find_units:
            _refuse_stray_units(above[-1:])
        return [""] * width, [None] * width
    if not find_units:
        return titles, [None] * width
    names = [bare_name(title) for title in titles]
    stated = [
        [below] if below else stated_units(t, names)
        for t, below in zip(titles, beneath, strict=True)
    ]
    return titles, [units[-1] if units else None for units in stated]


def _grid_units(corner: str, above: list[Row]) -> Units:
    units = stated_units(corner)
    if len(units) < 3:
        _refuse_stray_units(above)
    if len(units) not in (2, 3):
        _refuse_stray_units([Row(0, [corner])])
        units = []
    return [*units, None, None, None][:3]


def _refuse_stray_units(rows: list[Row]) -> None:
    for unit in (unit for row in rows for unit in stated_units(" ".join(row.cells).strip())):
        if is_unit(unit) and to_si(unit) != (1, 0):
            raise ModelError(
                f"it is not clear which numbers are in {unit!r}. State the file's units with "
                "`units=`: one for each axis, then that of the values."
            )


def _place(column: str, titles: list[str]) -> int:
    if (counted := re.fullmatch(r"#(\d+)", str(column))) and 0 < int(counted[1]) <= len(titles):
        return int(counted[1]) - 1
    places = [i for i, title in enumerate(titles) if title and column in (title, bare_name(title))]
    if len(places) != 1:
        known = listing(filter(None, titles))
        raise ModelError(
            f"it has {len(places) or 'no'} columns {column!r}.{did_you_mean(str(column), titles)} "
            f'Give a title, or a place such as "#2". Its titles: {known or "none"}.'
        )
    return places[0]


def _on_grid(points: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    if not np.isfinite(points).all():
        raise ModelError("a number is too large.")
    *coordinates, entries = points.T
    distinct, counts = np.unique(points[:, :-1], axis=0, return_counts=True)
    for point in distinct[counts > 1]:
        raise ModelError(f"it has more than one value at {listing(f'{x:g}' for x in point)}.")
    axes = [np.unique(x) for x in coordinates]
    shape = [len(axis) for axis in axes]
    if min(shape) < 2:
        raise ModelError("each axis needs two or more points.")
    if np.prod(shape, dtype=float) != len(entries):
        raise ModelError(
            f"its {len(entries)} points do not fill a grid of {' × '.join(map(str, shape))}. Add "
            "the others, or choose the axes and the values with `columns=`."
        )
    return axes, entries[np.lexsort(coordinates[::-1])].reshape(shape)
