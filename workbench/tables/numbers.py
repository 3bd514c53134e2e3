"""Cells as numbers, whichever way they mark decimals and thousands."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ...modelling.errors import RamairError
from ...modelling.units import parse_value
from ..simulators.base import Signal
from .channels import GAPS, Cells, clean
from .stated_units import Conversion, unit_conversion

_FAULT_CODES = (-6999, -7999, -9999, -99999, 9.9e37, -9.9e37, 9.91e37)  # Campbell's, and SCPI's
_NO_VALUE = "there is no value. Fill the cell, or delete the row."
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_NUMBER = re.compile(r"([-+]?)((?:\d|[.,]\d)(?:[\d.,]|[ '’]\d{3}(?!\d))*)([eEdD][-+]?\d+)? ?(.*)")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # a decimal fraction, or thousands
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([., '’])\d{3})(?:\1\d{3})*")


def _proof(mark: str, other: str) -> re.Pattern[str]:
    """Finds a cell that shows `mark` to be the decimal mark."""
    m, o = re.escape(mark), re.escape(other)
    fraction = rf"(?:0?|\d{{4,}}|\d+(?:[{o} '’\xa0\u202f]\d{{3}})+){m}\d+"
    odd = rf"\d+{m}(?:\d{{1,2}}|\d{{4,}}|\d+[eE][-+]?\d+)"
    return re.compile(rf"^[ '+−-]*(?:{fraction}|{odd}|\d+(?:{o}\d{{3}}){{2,}})(?![\d.,])", re.M)


_PROOFS = {".": _proof(".", ","), ",": _proof(",", ".")}


class CellError(RamairError):
    """`place` counts the cells that were given."""

    def __init__(self, problem: str, place: int) -> None:
        super().__init__(problem)
        self.place = place


def decimal_mark(texts: Iterable[str], delimiter: str | None) -> str | None:
    """The decimal mark that a table's cells prove. Each text holds cells, one a line.

    Without proof it is "", a presumed point. It is None if there is proof of both marks, or of
    neither between semicolons, which go with both.
    """
    proven: set[str] = set()
    for text in texts:
        proven |= {m for m in ".," if m not in proven and m in text and _PROOFS[m].search(text)}
    if len(proven) == 1:
        return proven.pop()
    return None if proven or delimiter == ";" else ""


def parse_column(
    cells: Cells, mark: str | None, signal: Signal, unit: Conversion, gaps: bool
) -> np.ndarray:
    """In the variable's unit. `unit` converts the cells that state none."""
    if isinstance(cells, list):
        parts, count = [], 0
        for text in cells:
            parts.append(_parse_block(text, count, mark, signal, unit, gaps))
            count += len(parts[-1])
        return np.concatenate(parts)
    if cells.dtype.kind == "M":
        raise CellError("a date is not a number.", 0)
    values = np.multiply(cells, unit[0], dtype=float)
    values += unit[1]
    for place in np.flatnonzero(np.isinf(values) if gaps else ~np.isfinite(values))[:1].tolist():
        raise CellError(_NO_VALUE if np.isnan(values[place]) else "it is not finite.", place)
    return values


def fault_codes(values: np.ndarray, unit: Conversion) -> np.ndarray:
    """The places of numbers such as -9999, if they lie far from all the others."""
    ends = (end.reduce(values, initial=unit[1]) for end in (np.fmin, np.fmax))
    least, most = ((end - unit[1]) / unit[0] for end in ends)
    if least > -6998 and most < 9e37:
        return np.empty(0, dtype=int)
    written = (values - unit[1]) / unit[0]
    large = np.flatnonzero(np.abs(written) > 6998)
    is_code = np.zeros(len(large), dtype=bool)
    for code in _FAULT_CODES:
        is_code |= np.abs(written[large] / code - 1) < 1e-7
    found = large[is_code]
    if not len(found):
        return found
    others = np.delete(np.nan_to_num(written), found)
    least, most = (-others.min(initial=0), others.max(initial=0))
    return found[np.abs(written[found]) > 2 * np.where(written[found] < 0, least, most)]


def _parse_block(
    text: str, first: int, mark: str | None, signal: Signal, unit: Conversion, gaps: bool
) -> np.ndarray:
    factor, offset = unit
    plain = text.replace(",", ".") if mark == "," else text
    if "_" not in text and (mark in (".", "") or "." not in text):
        with suppress(ValueError):
            values = np.array(plain.split("\n"), dtype=float)
            if np.isfinite(values).all():
                return factor * values + offset
    cells, known = text.split("\n"), {}
    for cell in dict.fromkeys(cells):
        try:
            known[cell] = _parse(clean(cell), mark, signal, unit, gaps)
        except RamairError as error:
            raise CellError(str(error), first + cells.index(cell)) from None
    return np.array([known[cell] for cell in cells])


def _parse(cell: str, mark: str | None, signal: Signal, unit: Conversion, gaps: bool) -> float:
    if len(cell) > 400:
        raise RamairError(f"{cell[:40]!r}... is not a number.")
    if cell.lower() in GAPS:
        if gaps:
            return np.nan
        raise RamairError(_NO_VALUE)
    if cell in signal.items:
        return signal.items[cell]
    if signal.unit == "s" and (clock := _CLOCK.fullmatch(cell)):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    match = _NUMBER.fullmatch(re.sub("^[−–]", "-", cell))
    if match is None and signal.dtype is bool:
        with suppress(RamairError):
            return parse_value(signal.name, cell, None)
    if match is None or re.match(r"[-+/:*_\d]", match[4]):
        raise RamairError(f"{cell[:40]!r} is not a number.")
    sign, digits, exponent, own_unit = match.groups()
    if exponent and _EITHER.fullmatch(digits):
        mark = digits[-4]
    value = float(f"{sign}{_plain(digits, mark)}e{(exponent or 'e0')[1:]}")
    factor, offset = unit_conversion(own_unit, signal) if own_unit else unit
    if not np.isfinite(factor * value):
        raise RamairError(f"{cell[:40]!r} is too large.")
    return factor * value + offset


def _plain(digits: str, mark: str | None) -> str:
    """Without thousands separators, and with a decimal point."""
    if _EITHER.fullmatch(digits):
        used = digits[-4]
        if mark is None or (mark == "" and used == ","):
            whole = digits.replace(used, "")
            raise RamairError(
                f"{digits!r} may be a decimal fraction or {whole}, and the other cells do not "
                f"tell which. Write {digits}0 or {whole}."
            )
        return digits.replace(used, "." if used == (mark or ".") else "")
    whole, fraction = digits, ""
    last = max(digits.rfind("."), digits.rfind(","))
    if last >= 0 and digits.count(digits[last]) == 1:
        whole, fraction = digits[:last], digits[last + 1 :]
    if not re.fullmatch(r"\d*", fraction) or not (
        re.fullmatch(r"\d*", whole) or _GROUPED.fullmatch(whole)
    ):
        raise RamairError(f"{digits!r} is not a number.")
    return re.sub(r"\D", "", whole) + "." + fraction
