"""What the rows above and below a table's titles say of its columns."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ...modelling.unit_spellings import DoubtfulUnitError, UnknownUnitError
from ..simulators.base import Signal
from .channels import clean
from .headers import Column, folded
from .stated_units import failure

VALUE = re.compile(
    r"['=\"\s]*([-+−(]?[.,]?\d|(true|false|on|off|yes|no)\s*$"
    r"|([a-z]{3,9},? ){1,2}\d\d?,? ([a-z]{3,9} )?\d{4}\b)",  # as in "Mar 1, 2024"
    re.IGNORECASE,
)

_UNIT_LABEL = re.compile(
    r"\W*(?:(?:y|vertical|eng\w*\.?|phys\w*\.?)[ _])?"
    r"(?:units?|einheit(?:en)?|unit[ée]s?|unidad(?:es)?)(?:[ _]label)?\s*(?:[:=]\s*(.*))?",
    re.IGNORECASE,
)
_STATISTICS = ("Avg", "Smp", "Min", "Max", "Tot", "Std", "Med", "WVc", "TMx", "TMn")  # Campbell's
_TIME_FORMAT = re.compile(r"(?i)TS|UTC|GMT.*|[ymdhs]+(?:[-/.: ][ymdhsf0]+)+")


@dataclass
class Statements:
    """`units` and `remarks` are by the columns' places. `preamble` has the rows that fit none."""

    units: dict[int, list[str]] = field(default_factory=dict)
    remarks: dict[int, list[str]] = field(default_factory=dict)
    preamble: list[str] = field(default_factory=list)
    row_below: int | None = None  # which of the rows below the titles has units


def is_blank(row: Sequence[str]) -> bool:
    """Whether a row is empty, a comment, a rule or a code fence."""
    text = "".join(row).strip()
    comment = text.startswith("#") and not re.match(r"#[A-Z/]+[!?0A]", text)  # not as #N/A
    is_rule = len(text) > 3 and not text.strip("-=: ")
    return not text or comment or text.startswith("```") or is_rule


def has_no_values(row: Sequence[str]) -> bool:
    """A 1 may be a value or a unit, so it counts as a unit beside a real one."""
    cells = {cell.strip() for cell in row}
    if any(VALUE.match(cell) and not re.fullmatch(r"1(/\D.*)?", cell) for cell in cells):
        return False
    return bool(cells - {"", "1", "-"}) if "1" in cells else any(cells)


def statements(
    above: Sequence[Sequence[str]],
    below: Sequence[Sequence[str]],
    columns: Sequence[Column],
    signals: Mapping[str, Signal],
) -> Statements:
    found = Statements()
    used = {c.place: signals[c.name] for c in columns if c.name in signals}
    for index, row in enumerate([*above, *below], -len(above)):
        cells, is_labelled = _aligned(row, len(columns))
        is_under = index >= 0 and not is_blank(row)
        is_whole = len(cells) > max(used, default=0) and not re.search("[:=]", "".join(cells[1:]))
        if is_under:
            cells = ["" if cell in _STATISTICS and k else cell for k, cell in enumerate(cells)]
        if (is_whole or is_under) and (is_labelled or _has_units(cells, used, is_under)):
            if index >= 0 and found.row_below is None:
                found.row_below = index
            for place, cell in enumerate(cells):
                found.units.setdefault(place, []).extend([cell] if cell else [])
        elif is_under:
            for column, cell in zip(columns, cells, strict=False):
                if cell and folded(cell) not in (folded(column.label), folded(column.name)):
                    found.remarks.setdefault(column.place, []).append(cell)
        elif line := ", ".join(cell for cell in map(clean, row) if cell):
            found.preamble.append(line[:1000])
    return found


def _aligned(row: Sequence[str], width: int) -> tuple[list[str], bool]:
    """The cells over the columns, without brackets or a label, and whether there was a label."""
    cells = [clean(cell) for cell in row]
    cells[:1] = [cell.lstrip("#").strip() for cell in cells[:1]]
    labels = [_UNIT_LABEL.fullmatch(cell[:100]) for cell in cells]
    cells = [label[1] or "" if label else cell for label, cell in zip(labels, cells, strict=True)]
    if cells and labels[0] and not cells[0] and any(cells[width:]):  # it has a column to itself
        cells = cells[1:]
    bare = [c[1:-1].strip() if c[:1] + c[-1:] in ("[]", "()") else c for c in cells]
    return bare, any(labels[:1])


def _has_units(cells: Sequence[str], used: Mapping[int, Signal], is_under: bool) -> bool:
    """Under the titles, one unit makes a row of units. Above them, other text is likelier."""
    verdicts = {
        place: None
        if signal.name == "time" and _TIME_FORMAT.fullmatch(cell)
        else failure(cell, signal)
        for place, cell in enumerate(cells)
        if cell not in ("", "-", "–") and len(cell) < 40 and (signal := used.get(place))
    }
    if is_under:
        return not verdicts or any(v is not UnknownUnitError for v in verdicts.values())
    fitting = [place for place, v in verdicts.items() if v in (None, DoubtfulUnitError)]
    starts_well = not cells[0] or 0 in fitting or (0 not in used and len(fitting) > 1)
    return starts_well and bool(fitting) and 2 * len(fitting) >= len(verdicts)
