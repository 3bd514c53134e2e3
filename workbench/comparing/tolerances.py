"""How far each variable may be off: by a share of its scale, or by an amount."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ...fmu_build.package.names import wildcard
from ...modelling.errors import RamairError, did_you_mean
from ...modelling.units import parse_value
from ..simulators import Signal

Tolerance: TypeAlias = "float | str | Sequence[float | str] | Mapping[str, float | str]"
"""A share such as "1%" or 0.01, an amount such as "0.5 K", "NAME=" and either, or several."""

_USUAL = 0.01
_LEAST_RANGE = 1e-3  # of a variable's size
_SMALL = 0.1  # of its nominal value
_NUMBER = re.compile(r"\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)


def scale_of(signal: Signal, values: np.ndarray) -> float:
    """What a share is a share of: the range of the values, or their peak if that is less."""
    if signal.dtype is bool:
        return 1.0
    size = float(np.abs(values).max())
    if signal.nominal and size < _SMALL * abs(signal.nominal):
        return _SMALL * abs(signal.nominal)
    return max(min(float(np.ptp(values)), size), _LEAST_RANGE * size, 1e-12)


@dataclass(frozen=True)
class _Entry:
    pattern: str | None
    share: float | None
    amount: str

    def matches(self, signal: Signal) -> bool:
        if self.pattern is not None:
            return re.fullmatch(wildcard(self.pattern), signal.name) is not None
        try:
            return self.share is not None or self.amount_for(signal) >= 0
        except RamairError:
            return False

    def amount_for(self, signal: Signal) -> float:
        return replace(signal, relative=True, items={}).parse(self.amount)


class Tolerances:
    """An entry with a name overrides one without, an amount a share, and the later the earlier."""

    def __init__(self, given: Tolerance) -> None:
        if isinstance(given, Mapping):
            given = [f"{name}={value}" for name, value in given.items()]
        texts = given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
        entries = [_Entry(None, _USUAL, ""), *(_entry(str(text)) for text in texts)]
        self._entries = sorted(entries, key=lambda e: 2 if e.pattern else e.share is None)
        self.share = [e.share for e in entries if not e.pattern and e.share is not None][-1]

    def check(self, signals: Collection[Signal]) -> None:
        """Refuse an entry that is for none of these variables."""
        for entry in self._entries:
            found = [signal for signal in signals if entry.matches(signal)]
            if entry.pattern is not None and not found:
                hint = did_you_mean(entry.pattern, (signal.name for signal in signals))
                raise RamairError(f"The tolerance names no variable: {entry.pattern!r}.{hint}")
            if entry.share is None and not found:
                raise RamairError(f"The tolerance {entry.amount!r} has the unit of no variable.")
            for signal in found if entry.share is None else ():
                entry.amount_for(signal)

    def allowed(self, signal: Signal, scale: float) -> float:
        """In the variable's unit."""
        entry = next(entry for entry in reversed(self._entries) if entry.matches(signal))
        return entry.amount_for(signal) if entry.share is None else entry.share * scale


def _entry(text: str) -> _Entry:
    name, _, value = (part.strip() for part in text.rpartition("="))
    found = _NUMBER.fullmatch(value)
    if found is None or not (number := parse_value("tolerance", found[1], None)) >= 0:
        raise RamairError(
            f'A tolerance is a share such as 1%, or an amount such as "T=0.5 K", not {text!r}.'
        )
    if found[2] in ("%", "percent"):
        return _Entry(name or None, number / 100, value)
    if name or found[2]:
        return _Entry(name or None, None, value)
    if number >= 1:
        raise RamairError(f"A tolerance of {value} would be {100 * number:g}%. Write {value}%.")
    return _Entry(None, number, value)
