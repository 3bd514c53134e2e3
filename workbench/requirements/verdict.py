"""What a requirement finds."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..plotting.time_series import save_figure
from ..testing import collection

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """It is true if the requirement is met, and it reads as a sentence.

    Args:
        margin: How much stricter the limit could have been, in the variable's SI unit. It is
            negative if the requirement is not met.
        time: The instant that decides the margin.
        requirement: What was asked.
        finding: What the result shows.
        resolution: The longest time in which the variable was not seen.
    """

    passed: bool
    margin: float
    time: float
    requirement: str
    finding: str
    resolution: float
    _draw: Callable[[], Figure]

    def __post_init__(self) -> None:
        collection.note(self)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return f"{self.requirement}, {'and' if self.passed else 'but'} {self.finding}"

    def plot(self, output: str | os.PathLike[str] | None = None) -> Figure:
        """The variable, with its limits and where it breaches them."""
        figure = self._draw()
        if output is not None:
            save_figure(figure, output)
        return figure
