"""A column's unit, from wherever its file states one."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterator, Sequence

from ...modelling.errors import RamairError
from ...modelling.unit_spellings import DoubtfulUnitError, UnknownUnitError
from ..simulators.base import Signal
from .channels import Log, TableWarning
from .headers import Column, is_plain_unit
from .offers import column_flag

Conversion = tuple[float, float]
"""A factor and an offset."""

_NONE = (1.0, 0.0)
_WORD = re.compile(r"(?<![^\s,;:=(\[\"'])[^\s,;:=()\[\]\"']{1,20}(?![^\s,;:=()\[\]\"'])")
_IN_BRACKETS = re.compile(r"[\[({<]([^\[\](){}<>]+)[\])}>]")
_GAUGE = re.compile(r"(?i)(?<![a-z])(gauge|gage)(?![a-z])")
_ALSO_WORDS = ("in", "at", "min", "pi", "day", "year", "rev")
_MOST_WORDS = 2000  # of a file's notes that are tried as units


def unit_conversion(written: str, signal: Signal) -> Conversion:
    """From a unit, as people write it, to the variable's."""
    switch = signal.dtype is bool and written.lower() in ("bool", "boolean", "0/1", "on/off")
    if written in (signal.unit, "", "-", "–") or switch:
        return _NONE
    try:
        return signal.conversion(written)
    except DoubtfulUnitError:
        raise
    except RamairError as error:
        if signal.unit is None:
            problem = f"{signal.name} declares no unit, so {written!r} cannot be converted."
        else:
            problem = (
                f"{written!r} is not a unit of {signal.name}, which is in {signal.unit}: {error}"
            )
        raise type(error)(problem) from None


def failure(written: str, signal: Signal) -> type[RamairError] | None:
    """The kind of error that a unit would give."""
    try:
        unit_conversion(written, signal)
    except RamairError as error:
        return type(error)
    return None


def column_conversion(
    log: Log, columns: Sequence[Column], column: Column, signal: Signal
) -> Conversion:
    """A unit that the file states is used or refused. One that it may state is warned of."""
    flag = column_flag(columns, column, f"{column.name} [UNIT]")

    def warn(text: str) -> None:
        warnings.warn(f"{log.head}, {column}: {text}", TableWarning, stacklevel=4)

    try:
        stated = _stated(log, column, signal)
        if column.given is not None:
            given = unit_conversion(column.given, signal)
            for unit in stated:
                if not failure(unit, signal) and _differ(given, unit_conversion(unit, signal)):
                    warn(f"the file states {unit}, but it is read as {column.given}, as asked.")
            return given
        found = [unit_conversion(unit, signal) for unit in stated]
        for unit, other in zip(stated, found, strict=True):
            if _differ(other, found[0]):
                raise RamairError(f"the unit {unit!r} differs from the header's, {stated[0]!r}.")
    except RamairError as error:
        is_below = log.units_row and log.channels[column.place].units
        head = f"{log.label}, row {log.units_row}" if is_below else log.head
        raise RamairError(f"{head}, {column}: {error} Give the unit with {flag}.") from None
    is_absolute = signal.unit == "Pa" and not signal.relative
    if is_absolute and any(map(_GAUGE.search, (column.title, *log.preamble))):
        warn(f"it is read as an absolute pressure, but the file says gauge. Say which with {flag}.")
    elif not found and (doubt := next(_doubts(log, column, signal), None)):
        warn(f"it is read in {signal.unit or 'no unit'}, but {doubt}. Give its unit with {flag}.")
    return found[0] if found else _NONE


def _differ(a: Conversion, b: Conversion) -> bool:
    return not all(math.isclose(x, y, rel_tol=1e-9) for x, y in zip(a, b, strict=True))


def _stated(log: Log, column: Column, signal: Signal) -> list[str]:
    """The title's unit first. Beside another, words in brackets that are no unit are a remark."""
    units = [unit for unit in log.channels[column.place].units if unit not in ("", "-", "–")]
    if column.unit and not (units and failure(column.unit, signal) is UnknownUnitError):
        return [column.unit, *units]
    if column.hint and failure(column.hint, signal) is DoubtfulUnitError:
        if _is_of_the_kind(column.hint, signal):
            return [column.hint, *units]
    elif column.hint and not units and _is_unit_in_title(column, signal):
        return [column.hint]
    inside = [text.strip() for text in _IN_BRACKETS.findall(column.title[:300])]
    inside = [text for text in inside if len(text) > 1 and _could_be(text, signal)]
    return units or (inside if column.is_renamed else []) or list(_in_preamble(log, column, signal))


def _is_unit_in_title(column: Column, signal: Signal) -> bool:
    if column.title.endswith((f"({column.hint})", f"/{column.hint}", f" in {column.hint}")):
        return not column.hint.isdigit() and failure(column.hint, signal) is None
    return is_plain_unit(column.hint, signal)


def _is_of_the_kind(doubtful: str, signal: Signal) -> bool:
    """Whether a doubtful unit in free text could be this variable's."""
    kinds = {"Pa": r"bar|psi|pa|at", "m3/s": r"l|m3|m³|cc|cf", "W": "dbm|dbw", "V": "dbv|mv"}
    pattern = kinds.get(signal.unit or "")
    return bool(pattern and re.search(pattern, doubtful, re.IGNORECASE))


def _could_be(text: str, signal: Signal) -> bool:
    problem = failure(text, signal)
    return not problem or (problem is DoubtfulUnitError and _is_of_the_kind(text, signal))


def _in_preamble(log: Log, column: Column, signal: Signal) -> Iterator[str]:
    """Statements such as "heat in kW", "heat: kW" and "heat [kW]"."""
    if not column.label:
        return
    name = rf"(?<![\w.]){re.escape(column.label)}(?:[ _]units?)?"
    unit = r"([^\s\d,;()\[\]][^\s,;()\[\]]{0,20}?)\.?\s*(?:$|[,;)\]]|and )"
    pattern = re.compile(rf"{name}\s*(?:[:=,(\[]|\s(?:is )?in\s)\s*{unit}")
    for line in log.preamble:
        for match in pattern.finditer(line):
            if _could_be(match[1], signal):
                yield match[1]


def _doubts(log: Log, column: Column, signal: Signal) -> Iterator[str]:
    """Why a column that states no unit may yet have one."""

    def matters(word: str) -> bool:
        problem = failure(word, signal)
        if problem is None:
            return _differ(unit_conversion(word, signal), _NONE)
        return problem is DoubtfulUnitError and _is_of_the_kind(word, signal)

    in_brackets = column.title.endswith(f"({column.hint})") and not column.hint.isdigit()
    if column.hint and signal.unit and (in_brackets or matters(column.hint)):
        yield f"the {column.hint!r} in its title may be a unit"
    for word in re.split(r"[\s_:.-]+|(?<=[a-z])(?=[CF]$)", column.title[:300]):
        is_word = word.lower() in _ALSO_WORDS or (len(word) < 2 and word not in ("C", "F"))
        if column.is_renamed and signal.unit and not is_word and matters(word):
            yield f"the {word!r} in its title may be a unit"
    for remark in log.channels[column.place].remarks:
        yield f"the header also says {remark[:60]!r}"
    tried: set[str] = set()
    for line in (*log.preamble, *log.notes) if signal.unit else ():
        if signal.name == "time" and not re.search(r"(?i)time|unit|zeit|einheit", line):
            continue
        for match in _WORD.finditer(line):
            word, before = match[0].rstrip("."), line[max(match.start() - 20, 0) : match.start()]
            announced = re.search(r"(?i)(?:\bin |units?\W+|[\[(])$", before)
            is_word = len(word) < 2 or word.lower() in _ALSO_WORDS
            if word in tried or re.search(r"\d ?$", before) or (is_word and not announced):
                continue  # after a number it is the unit of that number
            tried.add(word)
            if len(tried) > _MOST_WORDS:
                return
            if word and not word[0].isdigit() and matters(word):
                yield f"the file says {line.strip()[:80]!r}"
