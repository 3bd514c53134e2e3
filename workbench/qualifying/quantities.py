"""Times and shares as text."""

from __future__ import annotations

_UNITS = ((1.0, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns"))


def duration(seconds: float, digits: int = 3) -> str:
    rounded = float(f"{seconds:.{digits}g}")
    size, unit = next((unit for unit in _UNITS if rounded >= unit[0]), _UNITS[-1])
    return f"{rounded / size:.10g} {unit}"


def step_text(seconds: float) -> str:
    """With all the digits that a round step has, so that it can be typed in again."""
    return duration(seconds, 6)


def percent(share: float) -> str:
    return "<0.0001%" if 0 < share < 1e-6 else f"{float(f'{100 * share:.2g}'):g}%"
