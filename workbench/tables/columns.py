"""What a result tells of its columns, and the units in which they are shown."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from ...modelling.errors import RamairError, did_you_mean
from ...modelling.units import conversion
from ..simulators import Signal

_SIGNS = {"degC": "°C", "degF": "°F", "deg": "°", "percent": "%", "Ohm": "Ω", "ohm": "Ω"}


def described(columns: Mapping[str, Signal]) -> dict[Hashable, Any]:
    """The `attrs` of a table whose columns hold these variables."""
    scales: dict[str | None, dict[str | None, tuple[float, float]]] = {}
    for signal in columns.values():
        if signal.display_scale:
            scales.setdefault(signal.unit, {})[signal.display_unit] = signal.display_scale
    return {
        "units": {name: signal.unit for name, signal in columns.items()},
        "display_units": {name: s.display_unit for name, s in columns.items() if s.display_unit},
        "display_scales": scales,
        "relative": [name for name, signal in columns.items() if signal.relative],
    }


def signal_in(result: pd.DataFrame, name: str) -> Signal:
    """What a result tells of one of its columns."""
    if name not in result:
        raise RamairError(f"The result has no column {name!r}.{did_you_mean(name, result.columns)}")
    unit, shown = (result.attrs.get(kind, {}).get(name) for kind in ("units", "display_units"))
    return Signal(
        name,
        dtype={"b": bool, "i": int}.get(result[name].dtype.kind, float),
        unit=unit,
        display_unit=shown,
        relative=name in result.attrs.get("relative", ()),
        display_scale=result.attrs.get("display_scales", {}).get(unit, {}).get(shown),
    )


def display(signal: Signal) -> tuple[str, float, float]:
    """The label of the unit to show a variable in, and the factor and offset that lead to it."""
    shown, (factor, offset) = signal.unit or "", (1.0, 0.0)
    if signal.unit and signal.display_unit:
        with suppress(RamairError):  # another exporter's spelling
            factor, offset = signal.display_scale or conversion(signal.unit, signal.display_unit)
            shown = signal.display_unit
    shown = re.sub(r"[A-Za-z]+", lambda word: _SIGNS.get(word[0], word[0]), shown)
    shown = re.sub(r"(?<=[A-Za-z])(?:\^|\*\*)?([234])(?!\w)", lambda m: "²³⁴"[int(m[1]) - 2], shown)
    label = "" if shown == "1" else re.sub(r"[.*]", "·", shown)
    return label, factor, 0.0 if signal.relative else offset
