"""Units, by pint: reading their spellings, their dimensions, and conversions."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

from .errors import RamairError

BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd")
_BASE_DIMENSIONS = ("mass", "length", "time", "current", "temperature", "substance", "luminosity")
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_DEGREES = re.compile(r"(?:°|\bdeg(?:rees?|\.)?)[ _]*([CFK])(?:elsius|ahrenheit|elvin)?\b", re.I)
_ANGLE = re.compile(
    r"°(?![ _]*[CFK])|\b(m?rad(ians?)?|deg(rees?)?(?![ _.]*[CFK])|rp[ms]|rev(olutions?)?|turns?)\b",
    re.I,
)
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
    # To pint, "deg C" would be an angle times a charge.
    spelt = _DEGREES.sub(lambda m: "K" if m[1] in "Kk" else f"deg{m[1].upper()}", text.strip())
    spelt = re.sub(r"(?<=[A-Za-z\d)])\.(?=[A-Za-z(])", "*", spelt)
    spelt = re.sub(r"(?<=[A-Za-z])(-?\d)(?![A-Za-z\d_])", r"**\1", spelt)
    if re.search(r"\d[\s)]*(\^|\*\*)", spelt):  # pint would compute a tower of powers
        raise RamairError(f"{text!r} is not a known unit.")
    try:
        return _registry().parse_units("" if spelt in ("1", "-") else spelt)
    except Exception as error:  # pint's parser raises errors of many unrelated types
        raise RamairError(f"{text!r} is not a known unit.") from error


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


def conversion(source: str, target: str, relative: bool = False) -> tuple[float, float]:
    """The `(factor, offset)` that turns a value in the unit `source` into one in `target`."""
    if dimension(source) != dimension(target):
        raise RamairError(f"{source!r} cannot be converted to {target!r}: the dimensions differ.")
    # To pint an angle is a pure number, so it would take 1/min for rad/min.
    if "1" not in (source, target) and bool(_ANGLE.search(source)) != bool(_ANGLE.search(target)):
        raise RamairError(
            f"{source!r} cannot be converted to {target!r}: only one of them has an angle. "
            "A speed of rotation is in rpm or rad/s."
        )
    (a, b), (c, d) = to_si(source, relative), to_si(target, relative)
    return a / c, (b - d) / c


def parse_value(name: str, given: object, unit: str | None, relative: bool = False) -> float:
    """The value of `name` in `unit`, from a number, a truth value or text such as "4000 ft"."""
    if isinstance(given, str):
        if given.strip().lower() in _TRUTHS:
            return _TRUTHS[given.strip().lower()]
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
