"""What a fit found."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..plotting.time_series import save_figure
from ..tables.set_files import write_settings
from .plots import comparison

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FitWarning(UserWarning):
    """A fit gave values, but some of them should not be trusted."""


class _Compared:
    measured: pd.DataFrame
    computed: pd.DataFrame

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


@dataclass(frozen=True, eq=False)
class Comparison(_Compared):
    """A model beside measurements, in SI. The index has the log, and then the time or the row."""

    measured: pd.DataFrame
    computed: pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Fit(_Compared):
    """The outcome of `fit`, in SI. It prints as a report.

    Args:
        values: The shared parameters, fit to pass on as `set`.
        row_values: The parameters fitted for each row, or for each log.
        parameters: For each fitted number its `value`, `unit`, standard `error`, and the `low`
            and `high` ends of its 95 % confidence interval.
        measured, computed: A column for each measured variable. The index is the time, or the
            table's own; with several tables, the log comes first. `attrs["units"]` has the units.
        left_out: The residuals of each row or log under a fit to all the others, if asked for.
        warnings: What should not be trusted, and why.
        predicted: The fitted model beside the tables that took no part in the fit, if any.
    """

    values: dict[str, float]
    row_values: pd.DataFrame
    parameters: pd.DataFrame
    measured: pd.DataFrame
    computed: pd.DataFrame
    left_out: pd.DataFrame | None
    warnings: tuple[str, ...]
    predicted: Comparison | None = None

    @property
    def table(self) -> pd.DataFrame:
        """The time or row, then each variable's measured and computed values and residuals.

        With several tables, the last columns name the log, and say whether it was only predicted.
        """
        frames, units = [], {"time": "s"}
        for log, is_predicted, part in self._logs():
            kinds = {
                "measured": part.measured,
                "computed": part.computed,
                "residual": part.residuals,
            }
            if self.left_out is not None and not is_predicted:
                kinds["residual left out"] = _of_log(self.left_out, log)
            columns = {f"{name} {kind}": (name, kind) for name in part.measured for kind in kinds}
            frame = pd.DataFrame({t: kinds[k][n].to_numpy() for t, (n, k) in columns.items()})
            frame.insert(0, part.measured.index.name or "row", part.measured.index)
            units |= {t: part.measured.attrs["units"][name] for t, (name, _) in columns.items()}
            frames.append(frame.assign(log=log, predicted=is_predicted))
        whole = pd.concat(frames, ignore_index=True)
        last = ["log", "predicted"]
        whole = whole.filter([*whole.columns.drop(last), *last * (len(frames) > 1)])
        whole.attrs["units"] = units
        return whole

    def _logs(self) -> list[tuple[str, bool, Comparison]]:
        """Each table's name, whether it was only predicted, and what was measured in it."""
        found = []
        for whole in filter(None, (self, self.predicted)):
            index = whole.measured.index
            for log in index.unique(0) if "log" in index.names else [""]:
                measured = _of_log(whole.measured, log).dropna(axis=1, how="all")
                computed = _of_log(whole.computed, log).filter(measured.columns)
                found.append((log, whole is not self, Comparison(measured, computed)))
        return found

    def _titled(self) -> list[tuple[str, str, Comparison]]:
        logs = self._logs()
        fitted = "fitted" if len(logs) > 1 else ""
        return [
            (log, f"{log}, predicted" if only else log or fitted, part) for log, only, part in logs
        ]

    def plot(self, output: str | os.PathLike[str] | None = None) -> Figure:
        """Plot the model beside the measurements, and the residuals; to a file if one is given."""
        figure = comparison([(title, p.measured, p.computed) for _, title, p in self._titled()])
        if output is not None:
            save_figure(figure, output)
        return figure

    def save(self, output: str | os.PathLike[str]) -> None:
        """Write `values` with their units, as a TOML file for `--set-file` and `read_settings`."""
        write_settings(self.values, self.parameters["unit"].to_dict(), output)

    def __repr__(self) -> str:
        return "\n\n".join([self.report(), *(f"Warning: {text}" for text in self.warnings)])

    def report(self) -> str:
        """The parameters and the quality of the match, as text."""
        qualities = []
        for log, title, part in self._titled():
            units = part.measured.attrs["units"]
            quality = pd.DataFrame(
                {
                    "points": part.measured.count(),
                    "unit": {name: units[name] or "" for name in part.measured},
                    "RMS": part.rms,
                    "worst": part.residuals.abs().max(),
                    "R²": part.r_squared,
                }
            )
            if self.left_out is not None and not title.endswith(", predicted"):
                quality["RMS left out"] = pd.Series(_rms(_of_log(self.left_out, log)))
            qualities.append(quality.add_suffix(f" ({title})" if title else "", axis=0))
        headed = self.parameters.rename(columns={"low": "95 % from", "high": "to"})
        tables = (headed.rename_axis(None), pd.concat(qualities))
        return "\n\n".join(t.to_string(float_format="{:.6g}".format, na_rep="-") for t in tables)


def _of_log(frame: pd.DataFrame, log: str) -> pd.DataFrame:
    if "log" not in frame.index.names:
        return frame
    return frame.loc[frame.index.get_level_values(0) == log].droplevel(0)


def _rms(frame: pd.DataFrame) -> dict[str, float]:
    return {str(name): float(np.sqrt((column**2).mean())) for name, column in frame.items()}
