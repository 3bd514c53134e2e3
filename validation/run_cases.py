"""Run validation cases."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from ..modelling.errors import RamairError, did_you_mean
from .rows import Case, Row, cases


def validate(
    case: str | None = None, *, progress: Callable[[str, int, int], None] | None = None
) -> list[Row]:
    """The rows of one case, of all cases of one system, or of every case.

    A case whose model fails gives a row that misses, with the cause, and the others go on.

    Args:
        case: "system/check" or "system".
        progress: Is given the case that starts, the number done and the number in all.
    """
    known = cases()
    chosen = [name for name in known if case in (None, name, name.partition("/")[0])]
    if not chosen:
        names = [*known, *(name.partition("/")[0] for name in known)]
        raise RamairError(
            f"There is no validation case {case!r}.{did_you_mean(case or '', names)} "
            "See `ramair validate --list`."
        )
    rows: list[Row] = []
    for done, name in enumerate(chosen):
        if progress is not None:
            progress(name, done, len(chosen))
        rows += [replace(row, case=name) for row in _rows(known[name])]
    return rows


def _rows(case: Case) -> list[Row]:
    rows: list[Row] = []
    try:
        rows += case()
    except RamairError as error:
        rows.append(Row(f"The case did not finish: {error}", math.nan, math.nan, 0.0, "verified"))
    return rows
