"""A column of times: seconds, Unix time, clock times or dates."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
import pandas as pd

from ...modelling.errors import RamairError
from .channels import GAPS
from .numbers import CellError

DAY = 86_400.0
UNIX_TIMES = (5e8, 1e10)
"""A time in this range of seconds, from the year 1985 on, is a date."""

_CLOCK = (
    r"(?:(?P<days>\d+) days?,? )?(?P<h>\d{1,6}):(?P<m>[0-5]?\d)(?::(?P<s>[0-5]?\d|60))?"
    r"(?:(?:[.,]|:(?=\d{3}))(?P<part>\d+))? ?(?:(?P<half>[AaPp])\.?[Mm]\.?)?"
    r" ?(?P<zone>[A-Z]{1,5})?(?:(?P<sign>[-+])(?P<ahead>\d\d?)(?::?(?P<more>\d\d))?)?"
)
_DATE = (
    r"(?:[A-Za-z]{3,9},? )?(?P<date>\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d{8}(?=[T _])"
    r"|\d{1,4}[-/. ]{0,2}[A-Za-z]{3,9}[-/., ]{0,2}\d{1,4}"
    r"|[A-Za-z]{3,9}[-/. ]{1,2}\d\d?[-/, ]{1,2}\d{4})"
)
CLOCK, DATE = re.compile(_CLOCK), re.compile(_DATE)
STAMP = re.compile(rf"{_DATE}(?:(?:T|_|,? | - ){_CLOCK})?")
_MONTHS = "january february march april may june july august september october november december"
_ORDERS = ("ymd", "dmy", "mdy")
_GERMAN = str.maketrans("tj", "dy")  # as in TT.MM.JJJJ


class AmbiguousTimeError(RamairError):
    """`formats` are the units that would tell how to read the column."""

    def __init__(self, problem: str, *formats: str) -> None:
        super().__init__(problem)
        self.formats = formats


@dataclass(frozen=True, eq=False)
class Times:
    """Seconds after `origin`, with NaN for a gap. The origin counts from midnight or from 1970."""

    seconds: np.ndarray
    kind: Literal["elapsed", "clock", "date"] = "elapsed"
    origin: float = 0.0


def of_numbers(values: np.ndarray, factor: float) -> Times:
    """`factor` leads to seconds."""
    first = next((value for value in values if value == value), 0)
    if factor * first < UNIX_TIMES[0]:
        return Times(np.multiply(values, factor, dtype=float))
    if factor * first >= UNIX_TIMES[1]:
        problem = f"{first:.15g} is too large for seconds, even as Unix time."
        likely = {1e13: "ms", 1e14: "%Y%m%d%H%M%S", 1e16: "us"}
        raise AmbiguousTimeError(problem, next((likely[n] for n in likely if first < n), "ns"))
    is_whole = values.dtype.kind in "iu"
    seconds = factor * ((values.astype(np.int64) - int(first)) if is_whole else values - first)
    # A double holds such a time to a quarter of a microsecond.
    return Times(seconds if is_whole else seconds.round(6), "date", float(factor * first))


def of_dates(values: np.ndarray) -> Times:
    """From numpy's dates or durations."""
    second, known = np.timedelta64(1, "s"), values[~np.isnat(values)]
    if values.dtype.kind == "m":
        return Times(values / second)
    origin = known[0].astype("datetime64[s]") if len(known) else np.datetime64(0, "s")
    return Times((values - origin) / second, "date", float(origin.astype(np.int64)))


def of_format(cells: Sequence[str], form: str) -> Times:
    """By a format of `strftime`."""
    texts = [None if cell.lower() in GAPS else cell for cell in cells]
    try:
        stamps = pd.to_datetime(pd.Series(texts), format=form, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise RamairError(f"{form!r} is not a format of dates: {error}.") from None
    for place in np.flatnonzero(stamps.isna()).tolist():
        if texts[place] is not None:
            raise CellError(f"{cells[place][:40]!r} does not fit {form!r}.", place)
    return of_dates(stamps.dt.tz_localize(None).to_numpy())


def _matches(cells: Sequence[str], pattern: re.Pattern[str], what: str) -> dict[int, re.Match[str]]:
    found = {}
    for place, cell in enumerate(cells):
        if match := pattern.fullmatch(cell):
            found[place] = match
        elif cell.lower() not in GAPS:
            raise CellError(f"{cell[:40]!r} is not {what}, as the first row is.", place)
    return found


def _spread(count: int, found: dict[int, re.Match[str]], values: object) -> np.ndarray:
    result = np.full(count, np.nan)
    result[list(found)] = values
    return result


def _seconds(place: int, match: re.Match[str], in_minutes: bool = False) -> float:
    """Since midnight, in universal time if it states an offset."""
    if match["h"] is None:
        return 0.0
    hours, minutes, seconds = int(match["h"]), int(match["m"]), int(match["s"] or 0)
    if in_minutes and match["s"] is None:
        hours, minutes, seconds = 0, hours, minutes
    elif (match["part"] and match["s"] is None) or (match["half"] and hours > 12):
        raise CellError(f"{match[0]!r} is not a time.", place)
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"] in "Pp")
    if match["sign"]:
        minutes -= int(f"{match['sign']}1") * (60 * int(match["ahead"]) + int(match["more"] or 0))
    whole = DAY * int(match["days"] or 0) + 3600 * hours + 60 * minutes + seconds
    return whole + float(f"0.{match['part'] or 0}")


def _check_zones(found: dict[int, re.Match[str]]) -> None:
    zones = {place: m["sign"] or m["zone"] for place, m in found.items()}
    kinds = {place: "+" if zone in ("+", "-", "Z") else zone for place, zone in zones.items()}
    first = next(iter(kinds.values()))
    for place, kind in kinds.items():
        if kind != first:
            raise CellError("the time zone changes. Give every row an offset, as +01:00.", place)


def of_clock(cells: Sequence[str], form: str, warn: Callable[[str, str], None]) -> Times:
    """From cells such as 14:30:00, 2:30 PM or 01:30.5. `warn` takes a doubt and another form."""
    found = _matches(cells, CLOCK, "a clock time")
    _check_zones(found)
    first = next(iter(found.values()))
    in_minutes = first["s"] is None and _is_in_minutes(list(found.values()), form.lower(), warn)
    seconds = np.array([_seconds(place, match, in_minutes) for place, match in found.items()])
    period = 3600.0 if in_minutes else DAY
    wraps = np.diff(seconds, prepend=seconds[0]) < -period / 2
    may_wrap = seconds.max() < period and not first["days"] and "elapsed" not in form
    if in_minutes or first["days"] or first["h"] == "0" or int(first["h"]) > 23:
        is_clock = "clock" in form or (may_wrap and wraps.any())
    else:
        is_clock = "elapsed" not in form
        if is_clock and "clock" not in form and 0 < seconds[0] < 3600 and not first["half"]:
            warn(f"{first[0]} is read as a clock time, which counts from this row", "elapsed")
    if may_wrap:
        seconds += period * np.cumsum(wraps)
    return Times(_spread(len(cells), found, seconds), "clock" if is_clock else "elapsed")


def _is_in_minutes(
    found: Sequence[re.Match[str]], form: str, warn: Callable[[str, str], None]
) -> bool:
    """Whether two fields are minutes and seconds, rather than hours and minutes."""
    if re.search(r"m(in)?:s", form) or re.search(r"h:m", form):
        return not re.search(r"h:m", form)
    if found[0]["half"] or found[0]["zone"]:
        return False
    if any(match["part"] or match["s"] or int(match["h"]) > 23 for match in found):
        return True
    if int(found[0]["h"]):
        raise AmbiguousTimeError(
            f"{found[0][0]} may have hours or minutes first.", "hh:mm", "mm:ss"
        )
    warn(f"{found[-1][0]} is read as minutes and seconds", "hh:mm")
    return True


def of_stamps(cells: Sequence[str], form: str) -> Times:
    """From dates, with or without a clock time."""
    found = _matches(cells, STAMP, "a date")
    _check_zones(found)
    dates = {match["date"]: place for place, match in reversed(found.items())}
    days = _days(dict(reversed(dates.items())), form)
    start = days[next(iter(found.values()))["date"]]
    seconds = [DAY * (days[m["date"]] - start) + _seconds(place, m) for place, m in found.items()]
    return Times(_spread(len(cells), found, seconds), "date", DAY * start)


def _days(places: dict[str, int], form: str) -> dict[str, int]:
    """Each date as days since 1970, in the one order of day, month and year that fits them all."""
    dates = sorted(places, key=places.__getitem__)
    stated = "".join(dict.fromkeys(re.findall("[dmy]", form.lower().translate(_GERMAN))))
    is_stated = stated in _ORDERS and re.match(r"(?i)[dmytj]{3}|[dmytj]+[-/. ][dmytj]", form)
    orders = [stated] if is_stated else _ORDERS
    if not is_stated and re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", dates[0]):
        orders = ["dmy"] if all(_day(date, "dmy") for date in dates) else ["mdy", "dmy"]
    read = {order: [_day(date, order) for date in dates] for order in orders}
    valid = {order: [d for d in found if d] for order, found in read.items() if None not in found}
    if not valid:
        wrong = dates[max(found.index(None) for found in read.values())]
        raise CellError(f"{wrong!r} is not a date, in the order of the rows above.", places[wrong])
    # With years of two digits, the wrong order makes the next day a year later.
    likely = {order: found for order, found in valid.items() if not _leaps_a_year(found)} or valid
    first = next(iter(likely.values()))
    spans = {tuple(day - found[0] for day in found) for found in likely.values()}
    if len(spans) > 1 or ({"dmy", "mdy"} <= {*likely} and likely["dmy"] != likely["mdy"]):
        problem = (
            "the day or the month" if "ymd" not in likely else "the day, the month or the year"
        )
        raise AmbiguousTimeError(f"{dates[0]!r} may have {problem} first.", *sorted(likely))
    return {
        date: (day - datetime.date(1970, 1, 1)).days for date, day in zip(dates, first, strict=True)
    }


def _leaps_a_year(days: Sequence[datetime.date]) -> bool:
    return len(days) > 1 and (days[0].day, days[0].month) == (days[1].day, days[1].month)


@cache
def _month(word: str) -> int:
    names = enumerate(_MONTHS.split(), 1)
    return next((number for number, name in names if name.startswith(word.lower())), 0)


def _day(text: str, order: str) -> datetime.date | None:
    parts = re.findall(r"\d+|[A-Za-z]+", text)
    fields = dict(
        zip(order, parts if len(parts) == 3 else (text[:4], text[4:6], text[6:]), strict=True)
    )
    year, month, day = (fields[letter] for letter in "ymd")
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        number = int(month) if month.isdigit() else _month(month)
        century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
        return datetime.date(century + int(year), number, int(day))
    except ValueError:
        return None
