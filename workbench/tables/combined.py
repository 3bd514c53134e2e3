"""Several columns that give one variable, as "mean(CHT?)" asks."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import numpy as np

_FUNCTIONS: dict[str, Callable[..., np.ndarray]] = {
    "mean": np.mean,
    "min": np.min,
    "max": np.max,
    "sum": np.sum,
}
_CALL = re.compile(rf"({'|'.join(_FUNCTIONS)})\((.+)\)", re.IGNORECASE)


def function_and_pattern(header: str) -> tuple[str, str] | None:
    """Of a header such as "mean(CHT?)"; None for any other."""
    call = _CALL.fullmatch(header)
    return (call[1].lower(), call[2].strip()) if call else None


def combined(function: str, columns: Sequence[np.ndarray]) -> np.ndarray:
    """Row by row. A gap in one column is a gap in all: the rest alone would make a false step."""
    return _FUNCTIONS[function](columns, axis=0) if function else columns[0]
