"""How much a set of rows shows: their count by what they are compared with, and by role."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import get_args

from .rows import Against, Role, Row

HEADERS = ("Compared with", "Role", "Rows", "Met", "Baseline fails", "Missed", "Only reported")

SOURCES: dict[Against | None, str] = {
    "measurement": "a measurement",
    "simulation": "the publication's simulation",
    "requirement": "a requirement",
    "exact": "an exact solution",
    "ourselves": "our own finer solution",
    None: "an unstated source",
}

_NO_MODEL = "model not run"


def role(row: Row) -> str:
    """As it is shown. A row that does not run the model says nothing about it, in any role."""
    return row.role if row.runs_model else _NO_MODEL


def _telling(rows: Sequence[Row]) -> int:
    """How many are met where a trivial guess is not."""
    return sum(row.verdict == "ok" and row.baseline_passed is False for row in rows)


def counts(rows: Sequence[Row]) -> list[list[str | int | None]]:
    """The lines under `HEADERS`, the strongest evidence first."""
    lines: list[list[str | int | None]] = []
    for against, source in SOURCES.items():
        for name in (*get_args(Role), _NO_MODEL):
            if group := [row for row in rows if (row.against, role(row)) == (against, name)]:
                n = Counter(row.verdict for row in group)
                telling = _telling(group) if name == "predicted" else None
                missed = n["known miss"] + n["MISS"]
                lines.append([source, name, len(group), n["ok"], telling, missed, n["reported"]])
    return lines


def headline(rows: Sequence[Row]) -> str:
    """What the rows predict, in a sentence for measurements and one for simulations."""
    sentences = [f"Rows: {len(rows)}."]
    for against in ("measurement", "simulation"):
        tested = [
            row
            for row in rows
            if (row.against, role(row)) == (against, "predicted") and row.tolerance is not None
        ]
        met = sum(row.passed for row in tested)
        found = f"{met} of {len(tested)} met, {_telling(tested)} of them where the baseline fails"
        sentences.append(f"Predictions of {SOURCES[against]}: {found if tested else 'none'}.")
    return " ".join(sentences)
