"""What particular instruments do: lay a table out in their own way, or state its sampling."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from ...modelling.errors import RamairError
from ...modelling.units import parse_value
from .channels import Sampling
from .sheets import Sheet

Rows = Sequence[Sequence[str]]

_NUMBER = r"[-+]?\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?"
_SAMPLING = re.compile(
    r"\W*(?:(?:sampl(?:e|ing)|scan|log(?:ging)?)[ _]?(?:interval|time|period|rate|frequency)"
    rf"|interval|dt|fs)\s*(?:[(\[](\w+)[)\]])?[\s:=,]*(?:\w+:)?({_NUMBER})[\s,]*([^\s,]*)[\s,]*",
    re.IGNORECASE,
)


def plain_layout(sheet: Sheet, head: Rows) -> Sheet:
    """The sheet as an ordinary table, with every column in its place. `head` is its first rows."""
    first = [cell.strip() for cell in head[0]] if head else []
    if first[:1] == ["Record Length"] and len(first) > 4 and first[3]:
        return _without_panels(sheet, head)
    titled = [cell for cell in first if cell]
    if titled[-2:] == ["Start", "Increment"] and len(head) > 1:
        with suppress(ValueError, IndexError):
            place = first.index("Start")
            return _timed(sheet, place, float(head[1][place]), float(head[1][place + 1]))
    return sheet


def _without_panels(sheet: Sheet, head: Rows) -> Sheet:
    """Tektronix and Siglent oscilloscopes list their settings in three columns beside the data."""
    panels = [place for place, cell in enumerate(head[0]) if cell.strip() == "Record Length"]
    titles, units = ([""] * len(head[0]) for _ in range(2))
    for place in (place for place in panels if place + 4 < len(titles)):
        setting = {row[place].strip(): row[place + 1] for row in head if len(row) > place + 1}
        titles[place + 3 : place + 5] = "time", setting.get("Source", "")
        units[place + 3 : place + 5] = (
            setting.get(f"{axis} Units", "") for axis in ("Horizontal", "Vertical")
        )
    added = [] if head[0][3].strip() == "Source" else [titles, units]

    def rows() -> Iterator[list[str]]:
        yield from map(list, added)
        for row in sheet.rows():
            for place in panels:
                row[place : place + 3] = [""] * len(row[place : place + 3])
            yield row

    return replace(sheet, rows=rows, first=1 - len(added))


def _timed(sheet: Sheet, place: int, start: float, increment: float) -> Sheet:
    """Rigol oscilloscopes number their samples, and give a start and an increment beside them."""

    def rows() -> Iterator[list[str]]:
        source = sheet.rows()
        titles, units = (row[:place] for row in islice(source, 2))
        if units[0].strip() == "Sequence":
            yield from (["time", *titles[1:]], ["s", *units[1:]])
            for row in source:
                with suppress(ValueError, IndexError):
                    row[0] = f"{start + increment * int(row[0]):.14e}"
                yield row
        else:
            yield from ([*titles, "time"], [*units, "s"])
            for count, row in enumerate(source):
                time = [f"{start + increment * count:.14e}"] if row else []
                yield [*row, *[""] * place][:place] + time

    return replace(sheet, rows=rows)


def stated_sampling(above: Rows, place: int) -> Sampling | None:
    """Of a column, from the rows above its header."""
    labelled = {row[0].strip(): row[place].strip() for row in above if len(row) > place > 0}
    if labelled.get("Delta_X") and labelled.get("X_Dimension", "Time") == "Time":  # LabVIEW
        with suppress(ValueError):
            texts = labelled["Delta_X"], labelled.get("X0") or "0"
            return Sampling(*(float(text.replace(",", ".")) for text in texts))  # pyright: ignore[reportArgumentType]
    for row in above:
        line = " ".join(row)
        if len(line) < 200 and (stated := _SAMPLING.fullmatch(line)):
            in_seconds = row[0].strip() == "Sample Interval"  # as oscilloscopes write it
            unit = stated[3] or stated[1] or ("s" if in_seconds else "")
            if unit and not re.fullmatch(r"[1-9]\d{0,2},\d{3}", stated[2]):
                with suppress(RamairError):
                    return Sampling(sample_interval(f"{stated[2].replace(',', '.')} {unit}"))
    return None


def sample_interval(given: float | str) -> float:
    """From a time, or from a rate such as "100 Hz"."""
    is_rate = isinstance(given, str) and re.search(r"(?i)(hz|sa?/s)\s*$", given)
    if is_rate:
        given = re.sub(r"(?i)sa?/s\s*$", "Hz", str(given))
    value = parse_value("the sample time", given, "Hz" if is_rate else "s")
    if not value > 0:
        raise RamairError(f"The sample time must be positive, not {given}.")
    return 1 / value if is_rate else value
