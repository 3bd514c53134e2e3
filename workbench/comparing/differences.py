"""What `compare` finds."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ..plotting.time_series import save_figure
from .overlay import Trace, overlay

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PLOTTED = 12


@dataclass(frozen=True, eq=False, repr=False)
class Differences:
    """It is true if the comparison has passed.

    Args:
        labels: Of the table, and of its reference.
        traces: Of the columns that both have, the furthest past its tolerance first.
        problems: Why it has not passed.
        notes: What was not compared.
    """

    labels: tuple[str, str]
    traces: list[Trace]
    problems: list[str]
    notes: list[str]

    @property
    def passed(self) -> bool:
        return not self.problems

    def __bool__(self) -> bool:
        return self.passed

    @property
    def table(self) -> pd.DataFrame:
        """By column: the `largest` difference, its `time`, `rms`, `allowed`, `unit`, `passed`."""
        rows = {
            t.signal.name: (
                t.peak,
                t.peak_time,
                t.rms,
                t.allowed,
                t.signal.unit,
                t.peak <= t.allowed,
            )
            for t in self.traces
        }
        columns = ["largest", "time", "rms", "allowed", "unit", "passed"]
        return pd.DataFrame(list(rows.values()), pd.Index(rows), pd.Index(columns))

    @property
    def verdict(self) -> str:
        if self.problems:
            return " ".join(self.problems)
        return f"{self.labels[0]} agrees with {self.labels[1]} in {len(self.traces)} column(s)."

    def plot(self, output: str | os.PathLike[str] | None = None) -> Figure:
        """The columns that differ most, each over its reference."""
        figure = overlay(self.traces[:_MOST_PLOTTED], self.labels)
        if output is not None:
            save_figure(figure, output)
        return figure

    def __repr__(self) -> str:
        return "\n".join([self.table.to_string(), *self.notes, self.verdict])
