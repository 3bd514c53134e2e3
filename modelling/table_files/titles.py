"""The units that a table's titles state."""

from __future__ import annotations

import re
from collections.abc import Collection
from contextlib import suppress

from ..errors import ModelError, RamairError
from ..unit_spellings import DoubtfulUnitError, normalised
from ..units import conversion, dimension, dimension_text

_COMMON = (
    "rpm|m?bar[ag]?|[hkM]Pa|psi[ag]?|k[WNJV]|kNm|[mck]m|ft|kt|m[sAV]|[gl]pm|deg[CF]?|°[CF]?|%|pct"
    "|kg/h|[lL]/min|km/h"
)
_IN_TITLE = re.compile(
    r"\[(?P<square>.*?)\]|\((?P<round>(?:[^()]|\([^()]*\))*)\)"
    rf"|(?<=\w) (?:/|in) (?P<after>\S+)$|(?<=\w)[ _](?P<known>{_COMMON})$"
)
# A title does not say what it measures, so a unit is tried as each of these.
_USUAL = "1 rad rad/s K N N.m W Pa m m2 m3 s kg kg/s m3/s m/s m/s2 J J/kg J/(kg.K) W/K W/(m2.K) V A"


def stated_units(title: str, names: Collection[str] = ()) -> list[str]:
    """Those in a title. What is not in square brackets counts only if it reads as a unit."""
    found = []
    for match in _IN_TITLE.finditer(title):
        text = match[match.lastgroup or 0].strip()
        if match.lastgroup in ("square", "known") or (text not in names and is_unit(text)):
            found.append(text)
    return found


def bare_name(title: str) -> str:
    return re.sub(r" ?[\[(].*[\])]$", "", title)


def is_unit(text: str) -> bool:
    try:
        return bool(_conversions(text))
    except DoubtfulUnitError:
        return True


def to_si(unit: str | None) -> tuple[float, float]:
    """The factor and the offset."""
    if not unit or unit in ("-", "1"):
        return 1.0, 0.0
    try:
        found = _conversions(unit)
    except DoubtfulUnitError as error:
        raise ModelError(f"{error} State the file's units with `units=`.") from None
    if len(found) != 1 or re.fullmatch(r"1?/ ?min|min\^?-1", normalised(unit)):
        problem = "may mean more than one thing" if found else "is not a known unit"
        raise ModelError(
            f'{unit!r} {problem}. State the file\'s units with `units=`, such as "degC" or '
            '"rpm", or None to take a column as it is.'
        )
    return found[0]


def _conversions(unit: str) -> list[tuple[float, float]]:
    targets: list[str] = [*_USUAL.split()]
    found = {}
    with suppress(RamairError):
        targets.append(dimension_text(dimension(unit)))
    for target in targets:
        try:
            factor, offset = conversion(unit, target)
        except DoubtfulUnitError:
            raise
        except RamairError:
            continue
        found.setdefault(f"{factor:.9g} {offset:.9g}", (factor, offset))
    return list(found.values())
