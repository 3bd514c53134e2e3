"""Tell from its title which variable a column holds."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ...fmu_build.package.names import wildcard
from ...modelling.errors import RamairError
from ..simulators.base import Signal
from .channels import clean
from .combined import function_and_pattern

_LONGEST = 300  # characters in a title that is searched for a unit
_BRACKETED = [
    re.compile(r"(.+?)\s*\[([^\[\]]*)\]"),
    re.compile(r"(.+?)\s*\(((?:[^()]|\([^()]*\))*)\)"),
]
_AFTER_A_SIGN = re.compile(r"(.+?)\s*(?:,|/| in )\s*(.+)")
_LAST_WORD = re.compile(r"(.+)[_ ]([^_ ]+)")
_SERIAL_NUMBER = re.compile(r" \([^()]*: [^()]*\)$| c:[\d ]+$")  # as HOBO loggers add
_TIME_WORDS = r"time(?:stamps?)?|zeit(?:stempel)?|temps|tiempo|tempo"
_TIME = re.compile(
    rf"(?:{_TIME_WORDS})(?:\.?\d+)?|date(?:/|and|&)?time|datum/?(?:uhr)?zeit|uhrzeit|timeofday"
    r"|(?:elapsed|rel|relative|abs|absolute|test|run|sim|unix|epoch|utc|local|lcl)time(?:stamp)?"
    r"|elapsed|epoch|unix|utc|xvalue|xaxis|seconds?"
)
_DATE = re.compile(r"(?:lcl|local|utc)?date|datum|fecha")
_TIME_UNIT = re.compile(r"[mµμun]?s|m?secs?|(?:milli)?seconds?|min|minutes?|h|hours?", re.I)


@dataclass(frozen=True)
class Column:
    """What a title says.

    Args:
        label: The title without its unit.
        name: The variable that it holds, or "" if that is unknown or it is to be skipped.
        matches: The variables' names or the keys of `rename` that the title fits.
        unit: What the title states as a unit.
        hint: A part of the title that may be a unit, or a part of a name.
        given: The unit that `rename` gives it.
        is_renamed: Whether `rename` names it, or skips it.
        time_of: The place of the one column whose time it holds.
        function: What combines it with the other columns of its variable, such as "mean".
    """

    place: int
    title: str
    label: str
    name: str = ""
    matches: tuple[str, ...] = ()
    unit: str = ""
    hint: str = ""
    given: str | None = None
    is_renamed: bool = False
    time_of: int | None = None
    function: str = ""

    @property
    def is_unknown(self) -> bool:
        return not (self.name or self.is_renamed)

    @property
    def is_date(self) -> bool:
        return bool(_DATE.fullmatch(folded(self.label)))

    def __str__(self) -> str:
        return f"column {self.place + 1}" + (f" ({self.title[:60]})" if self.title else "")


def folded(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).casefold()


def is_time_unit(text: str) -> bool:
    return bool(_TIME_UNIT.fullmatch(text))


def is_pattern(header: str) -> bool:
    return "*" in header or "?" in header


def name_and_unit(text: str) -> tuple[str, str | None]:
    """Of "NAME [unit]". The space tells a unit from an index."""
    stated = re.fullmatch(r"(.*\S)\s+\[([^\[\]]*)\]", text.strip())
    return (stated[1], stated[2].strip()) if stated else (text.strip(), None)


class Names:
    """Matches titles to variables: exactly, or else whatever their letter case and spacing."""

    def __init__(self, signals: Mapping[str, Signal], rename: Mapping[str, str | None]) -> None:
        self.signals, self.rename = signals, rename
        self._exact = dict.fromkeys([*signals, *rename])
        self._loose: dict[str, list[str]] = {}
        for spelling in self._exact:
            self._loose.setdefault(folded(spelling), []).append(spelling)
        self._patterns = {
            key: re.compile(wildcard(key), re.IGNORECASE)
            for key, name in rename.items()
            if name is None and is_pattern(key)
        }
        self._combinations = {
            key: (call[0], re.compile(wildcard(call[1]), re.IGNORECASE))
            for key, name in rename.items()
            if name is not None and (call := function_and_pattern(key))
        }

    def columns(self, titles: Sequence[str], groups: Sequence[str] = ()) -> list[Column]:
        """A channel in a group may also be called "group/title"."""
        found = [
            self._column(place, clean(title), groups[place] if groups else "")
            for place, title in enumerate(titles)
        ]
        if "time" in self.signals:
            places = {folded(column.label): column.place for column in found}
            found = [self._own_time(c, places) if c.is_unknown else c for c in found]
        literal = {key for column in found for key in column.matches}
        keys = [key for key in self._combinations if key not in literal]
        return [self._combined(column, keys) for column in found] if keys else found

    def _combined(self, column: Column, keys: Sequence[str]) -> Column:
        """A column that a pattern fits, but that has another meaning too, stays ambiguous."""
        if column.is_renamed or column.name == "time":
            return column
        texts = filter(None, (column.title, column.label))
        fitting = {
            key: None for t in texts for key in keys if self._combinations[key][1].fullmatch(t)
        }
        if not fitting:
            return column
        member = self._matched(column, [*fitting])
        if len(fitting) > 1 or column.name not in ("", member.name):
            return replace(member, matches=(*column.matches, *fitting))
        return replace(member, function=self._combinations[member.matches[0]][0])

    def without_ignored(self, columns: Sequence[Column], width: int | None) -> list[Column]:
        """Apply the patterns among the skipped headers. They spare what lies beyond the header."""

        def skipped(column: Column) -> Column:
            if column.is_renamed or column.name == "time" or column.place >= (width or 2**31):
                return column
            keys = [
                key
                for key, pattern in self._patterns.items()
                if pattern.fullmatch(column.title) or pattern.fullmatch(column.label)
                if key != "*" or column.is_unknown
            ]
            return replace(column, name="", matches=(keys[0],), is_renamed=True) if keys else column

        return [skipped(column) for column in columns]

    def _spellings(self, name: str) -> list[str]:
        found = [name] if name in self._exact else self._loose.get(folded(name), []) if name else []
        return [key for key in found if key in self.rename] or found

    def _column(self, place: int, title: str, group: str) -> Column:
        title = title.removeprefix("#").strip() if place == 0 else title
        bare = _SERIAL_NUMBER.sub("", title[: _LONGEST + 1])
        forms = [*_BRACKETED, _AFTER_A_SIGN] if len(title) <= _LONGEST else []
        splits = [(m[1], m[2].strip()) for form in forms if (m := form.fullmatch(bare))]
        whole = _whole(Column(place, title, bare), splits)
        for key in (f"#{place + 1}", f"{group}/{title}"):
            if key in self.rename:
                return self._matched(whole, [key])
        for label, unit in [(title, ""), (bare, ""), *splits]:
            found, column = self._spellings(label), Column(place, title, label, unit=unit)
            if label not in self.rename and self._is_t(place, label, unit):
                return replace(column, name="time")
            if found:
                return self._matched(
                    whole if not unit and found[0] in self.rename else column, found
                )
        return self._unlisted(whole, [(bare, ""), *splits])

    def _matched(self, column: Column, found: Sequence[str]) -> Column:
        if found[0] not in self.rename:
            return replace(column, name=found[0], matches=tuple(found))
        meant = self.rename[found[0]] or ""
        name, given = (meant, None) if meant in self.signals else name_and_unit(meant)
        if name not in self.signals and (tight := _BRACKETED[0].fullmatch(name)):
            name, given = (tight[1], tight[2]) if tight[1] in self.signals else (name, given)
        return replace(column, name=name, given=given, matches=tuple(found), is_renamed=True)

    def _is_t(self, place: int, label: str, unit: str) -> bool:
        if "time" not in self.signals or not re.fullmatch(r"[tT](?:[_. ]?\d+)?", label):
            return False
        if label in self.signals and (label != "T" or self.signals[label].unit == "s"):
            return False
        return is_time_unit(unit) or (label == "t" and place == 0)

    def _unlisted(self, whole: Column, splits: Sequence[tuple[str, str]]) -> Column:
        """A title that is another word for time, or a name with its unit as in "heat_kW"."""
        last = _LAST_WORD.fullmatch(whole.label) if not whole.unit else None
        timed = [*splits, (last[1], last[2])] if last and is_time_unit(last[2]) else splits
        for label, unit in timed if "time" in self.signals else ():
            column = Column(whole.place, whole.title, label, "time", unit=unit)
            if _TIME.fullmatch(folded(label)) or column.is_date or self._is_t(0, label, unit):
                return column
        if last and (found := self._spellings(last[1])):
            column = self._matched(Column(whole.place, whole.title, last[1], unit=last[2]), found)
            if column.name in self.signals and is_plain_unit(last[2], self.signals[column.name]):
                return column
        return whole

    def _own_time(self, column: Column, places: Mapping[str, int]) -> Column:
        """A title such as "time_heat" or "heat time"."""
        word = rf"(?P<word>{_TIME_WORDS}|t)"
        for form in (rf"{word}[_ .](?P<other>.+)", rf"(?P<other>.+)[_ .]{word}"):
            named = re.fullmatch(form, column.label[:_LONGEST], re.IGNORECASE)
            place = places.get(folded(named["other"])) if named else None
            is_temperature = named and named["word"] == "T" and not is_time_unit(column.unit)
            if place is not None and not is_temperature:
                return replace(column, name="time", hint="", time_of=place)
        return column


def _whole(column: Column, splits: Sequence[tuple[str, str]]) -> Column:
    """A title that no known name divides. Only brackets that stand apart surely hold a unit."""
    title = column.label
    if not splits:
        last = _LAST_WORD.fullmatch(title)
        return replace(column, hint=last[2] if last else title)
    label, unit = splits[0]
    sign = title[len(label) :]
    if sign.startswith((" [", " (", ", ", " / ")) or (sign[0] == "[" and not unit.isdigit()):
        return replace(column, label=label, unit=unit)
    return replace(column, hint=unit)


def is_plain_unit(word: str, signal: Signal) -> bool:
    """Whether a word in a name is a unit of the variable, and hardly anything else."""
    if len(word) < 2 and word not in "KWVN%" and word != signal.unit:
        return False
    try:
        signal.conversion(word)
    except RamairError:
        return False
    return word.lower() not in ("in", "min", "at", "pi", "rev", "count") or signal.unit == "s"
