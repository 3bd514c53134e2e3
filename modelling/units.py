"""Units, by pint: reading their spellings, their dimensions, and conversions."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

from .errors import RamairError
from .unit_spellings import (
    DoubtfulUnitError,
    UnknownUnitError,
    normalised,
    pressure_reference,
    readings,
)

BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd")
_BASE_DIMENSIONS = ("mass", "length", "time", "current", "temperature", "substance", "luminosity")
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_LONGEST = 200  # characters in a unit, or in a value with one
_TRUTHS = {"true": 1.0, "on": 1.0, "yes": 1.0, "false": 0.0, "off": 0.0, "no": 0.0}


@cache
def _registry() -> Any:
    import pint  # slow to import, and not every command needs it

    registry = pint.UnitRegistry()
    registry.define("@alias ohm = Ohm")
    return registry


@cache
def _parse(text: str) -> Any:
    """Besides pint's spellings, this takes Modelica's, such as "W/(m2.K)"."""
    _check_length(text)
    spelt = re.sub(r"(?<=[A-Za-z\d)])\.(?=[A-Za-z(])", "*", normalised(text))
    spelt = re.sub(r"(?<=[A-Za-z])(-?\d)(?![A-Za-z\d_])", r"**\1", spelt)
    # pint would compute a tower of powers, and drop what follows a comma or a hash.
    if re.search(r"\d[\s)]*(\^|\*\*)|\d{3}|[^\w\s*/^().%‰°-]", spelt):
        raise UnknownUnitError(f"{text!r} is not a known unit.")
    try:
        unit = _registry().parse_units("" if spelt in ("1", "-") else spelt)
        _registry().get_root_units(unit, check_nonmult=False)
    except Exception as error:  # pint's parser raises errors of many unrelated types
        raise UnknownUnitError(f"{text!r} is not a known unit.") from error
    return unit


def _check_length(text: str) -> None:
    if len(text) > _LONGEST:
        raise UnknownUnitError(f"{text[:20]!r}... is over the limit of {_LONGEST} characters.")


@cache
def dimension(unit: str) -> tuple[float, ...]:
    """The unit's exponents of `BASE_UNITS`."""
    found = _parse(unit).dimensionality
    return tuple(float(found.get(f"[{name}]", 0)) for name in _BASE_DIMENSIONS)


def dimension_text(exponents: tuple[float, ...]) -> str:
    """A dimension in base units, such as "kg.m2.s-3"."""
    factors = zip(BASE_UNITS, exponents, strict=True)
    return ".".join(name + ("" if e == 1 else f"{e:g}") for name, e in factors if e) or "1"


@cache
def to_si(unit: str, relative: bool = False) -> tuple[float, float]:
    """The `(factor, offset)` for which SI value = factor * value + offset.

    A `relative` quantity, such as a temperature difference, has no offset.
    """
    quantity = _registry().Quantity
    zero, one = quantity(0.0, _parse(unit)), quantity(1.0, _parse(unit))
    factor = float((one - zero).to_base_units().magnitude)
    if math.isclose(factor, 1.0, rel_tol=1e-14):
        factor = 1.0
    return factor, 0.0 if relative else float(zero.to_base_units().magnitude)


@lru_cache(maxsize=4096)
def conversion(source: str, target: str, relative: bool = False) -> tuple[float, float]:
    """The `(factor, offset)` that turns a value in the unit `source` into one in `target`.

    `source` is spelt as people do, and the dimension of `target` tells which reading is meant. A
    gauge pressure states its ambient, as in "barg + 1013 hPa", unless it is `relative`.

    Raises:
        UnknownUnitError: If `source` is no unit.
        DoubtfulUnitError: If it could be misread.
    """
    if source == target:
        return 1.0, 0.0
    _check_length(source)
    written, _, ambient = (part.strip() for part in normalised(source).partition(" + "))
    written, is_gauge = pressure_reference(written)
    (a, b), (c, d) = to_si(_meant(written, target), relative), to_si(target, relative)
    if ambient and dimension(target) != dimension("Pa"):
        raise UnknownUnitError(f"{source!r} is not a known unit.")
    if ambient and not relative:
        if not ambient[-1].isalpha() or (pressure := parse_value("ambient", ambient, "Pa")) <= 0:
            raise DoubtfulUnitError(f"The ambient in {source!r} must be a pressure with a unit.")
        b += pressure
    elif is_gauge and not relative:
        raise DoubtfulUnitError(
            f"{source!r} is a gauge pressure. State the ambient, as in '{source} + 1013 hPa', or "
            f"write {written!r} if the variable is a gauge pressure too."
        )
    return a / c, (b - d) / c


def _meant(written: str, target: str) -> str:
    """The reading of a unit that has the dimension of `target`."""
    found, known = readings(written, _registry()), []
    for reading in filter(None, found):
        with suppress(UnknownUnitError):
            dimension(reading)
            known.append(reading)
    if not known:
        raise UnknownUnitError(f"{written!r} is not a known unit.")
    alike = [reading for reading in known if dimension(reading) == dimension(target)]
    if not alike:
        raise RamairError(f"{written!r} cannot be converted to {target!r}: the dimensions differ.")
    # To pint an angle is a pure number, so it would take 1/min for rad/min.
    fitting = [r for r in alike if "1" in (r, target) or _has_angle(r) == _has_angle(target)]
    if not fitting:
        raise RamairError(
            f"{written!r} cannot be converted to {target!r}: only one of them has an angle. "
            "A speed of rotation is in rpm or rad/s."
        )
    if fitting[0] != found[0] and len({f"{to_si(reading)[0]:.9g}" for reading in fitting}) > 1:
        raise DoubtfulUnitError(f"{written!r} may be {fitting[0]} or {fitting[-1]}.")
    return fitting[0]


def _has_angle(unit: str) -> bool:
    return "radian" in str(_registry().get_root_units(_parse(unit), check_nonmult=False)[1])


def parse_value(name: str, given: object, unit: str | None, relative: bool = False) -> float:
    """The value of `name` in `unit`, from a number, a truth value or text such as "4000 ft"."""
    if isinstance(given, str):
        if given.strip().lower() in _TRUTHS:
            return _TRUTHS[given.strip().lower()]
        if len(given) > _LONGEST:
            raise RamairError(f"{name}: the value is over the limit of {_LONGEST} characters.")
        match = _QUANTITY.fullmatch(given)
        if match is None:
            raise RamairError(f"{name}: {given!r} is not a number, with or without a unit.")
        value = float(match[1])
        if match[2]:
            try:
                factor, offset = conversion(match[2], unit or "1", relative)
            except RamairError as error:
                raise RamairError(f"{name} = {given}: {error}") from None
            value = factor * value + offset
    else:
        try:
            value = float(given)  # pyright: ignore[reportArgumentType]
        except (TypeError, ValueError):
            raise RamairError(f"{name}: {given!r} is not a number.") from None
        except OverflowError:
            raise RamairError(f"{name}: the value is too large.") from None
    if not math.isfinite(value):
        raise RamairError(f"{name}: {given!r} is not finite.")
    return value


def titled(name: str, unit: str | None) -> str:
    """As a column or an axis is headed."""
    return f"{name} [{unit}]" if unit else name


def sharing_unit(items: Sequence[str]) -> list[str]:
    """The last item's unit holds for the bare numbers before it, as in "1, 2, 5 km"."""
    matches = [_QUANTITY.fullmatch(item) for item in items]
    unit = matches[-1][2] if matches[-1] else ""
    return [
        (f"{item} {unit}" if match and not match[2] else item).strip()
        for item, match in zip(items, matches, strict=True)
    ]
