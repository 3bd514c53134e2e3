"""What a fit found."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..plotting.time_series import save_figure
from .plots import comparison

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FitWarning(UserWarning):
    """A fit gave values, but some of them should not be trusted."""


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The outcome of `fit`, in SI. It prints as a report.

    Args:
        values: The shared parameters, fit to pass on as `set`.
        row_values: The parameters fitted for each row.
        parameters: For each fitted number its `value`, `unit`, standard `error`, and the `low`
            and `high` ends of its 95 % confidence interval.
        measured, computed: A column for each measured variable. The index is the time, or the
            table's own. `attrs["units"]` has the units.
        left_out: The residuals of each row under a fit to all the other rows, if asked for.
        warnings: What should not be trusted, and why.
    """

    values: dict[str, float]
    row_values: pd.DataFrame
    parameters: pd.DataFrame
    measured: pd.DataFrame
    computed: pd.DataFrame
    left_out: pd.DataFrame | None
    warnings: tuple[str, ...]

    @property
    def residuals(self) -> pd.DataFrame:
        """Computed less measured; NaN where nothing was measured."""
        return self.computed - self.measured

    @property
    def rms(self) -> dict[str, float]:
        """The root mean square of each column's residuals, unweighted."""
        return _rms(self.residuals)

    @property
    def r_squared(self) -> dict[str, float]:
        """The share of each column's variance that the model explains; NaN if it has none."""
        spread = _rms(self.measured - self.measured.mean())
        varies = {name: column.nunique() > 1 for name, column in self.measured.items()}
        return {
            name: 1 - (rms / spread[name]) ** 2 if varies[name] else np.nan
            for name, rms in self.rms.items()
        }

    @property
    def table(self) -> pd.DataFrame:
        """The time or row, then each variable's measured and computed values and residuals."""
        kinds = {"measured": self.measured, "computed": self.computed, "residual": self.residuals}
        if self.left_out is not None:
            kinds["residual left out"] = self.left_out
        columns = {f"{name} {kind}": (name, kind) for name in self.measured for kind in kinds}
        frame = pd.DataFrame({title: kinds[k][n].to_numpy() for title, (n, k) in columns.items()})
        frame.insert(0, self.measured.index.name or "row", self.measured.index)
        units = self.measured.attrs["units"]
        frame.attrs["units"] = {"time": "s"} | {t: units[name] for t, (name, _) in columns.items()}
        return frame

    def plot(self, output: str | os.PathLike[str] | None = None) -> Figure:
        """Plot the model beside the measurements, and the residuals; to a file if one is given."""
        figure = comparison(self.measured, self.computed)
        if output is not None:
            save_figure(figure, output)
        return figure

    def __repr__(self) -> str:
        return "\n\n".join([self.report(), *(f"Warning: {text}" for text in self.warnings)])

    def report(self) -> str:
        """The parameters and the quality of the match, as text."""
        units = self.measured.attrs["units"]
        quality = pd.DataFrame(
            {
                "points": self.measured.count(),
                "unit": {name: units[name] or "" for name in self.measured},
                "RMS": self.rms,
                "worst": self.residuals.abs().max(),
                "R²": self.r_squared,
            }
        )
        if self.left_out is not None:
            quality["RMS left out"] = pd.Series(_rms(self.left_out))
        headed = self.parameters.rename(columns={"low": "95 % from", "high": "to"}).rename_axis(
            None
        )
        tables = [t.to_string(float_format="{:.6g}".format, na_rep="-") for t in (headed, quality)]
        return "\n\n".join(tables)


def _rms(frame: pd.DataFrame) -> dict[str, float]:
    return {str(name): float(np.sqrt((column**2).mean())) for name, column in frame.items()}
