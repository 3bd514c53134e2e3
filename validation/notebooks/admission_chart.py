"""The chart of `gas-admission`: the valve's angles against the supply's pressure."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from ..cases.gas_admission import FUEL, least_pressure, stroke
from .display import Chart, Panel, chart

__all__ = ["angles_chart", "stroke_chart"]

_HIGHEST = 20.0  # bar


def _closing(opening: float) -> pd.Series:
    """From the least pressure up. The curve is steepest there, so the points are closest."""
    least = least_pressure(opening)
    pressures = least + (_HIGHEST - least) * np.linspace(0, 1, 16) ** 3
    angles = [stroke(bar, opening, rows=1)["close_angle"].iloc[-1] for bar in pressures]
    return pd.Series(np.degrees(angles), index=pressures)


def angles_chart() -> Chart:
    """When the valve closes for some openings, and the latest opening that still delivers."""
    closing = {f"Opens at −{-angle}°": _closing(angle) for angle in (-120, -100, -80)}
    least = pd.concat(curve.iloc[:1] for curve in closing.values())
    latest = pd.Series({least_pressure(angle): angle for angle in range(-120, -60, 5)})
    return chart(
        Panel(
            "Closing angle [°]",
            closing,
            {"Least pressure": least},
            title=f"To admit {1e3 * FUEL:g} g",
        ),
        Panel("Latest opening angle [°]", latest, title="Above the line, the supply is too weak"),
        x="Supply pressure [bar]",
    )


def stroke_chart() -> Chart:
    """The flow and the pressure that it meets, for a strong, the default and a weak supply."""
    runs = {f"{bar} bar": stroke(bar, -100, rows=600) for bar in (18, 11, 8)}
    shown = {
        label: run.set_index(run["angle"].map(math.degrees)).loc[-110:-55]
        for label, run in runs.items()
    }
    return chart(
        Panel("Gas flow [kg/s]", {label: run["m_flow"] for label, run in shown.items()}),
        Panel("Cylinder pressure [bar]", {label: run["p"] / 1e5 for label, run in shown.items()}),
        x="Crank angle from top dead centre [°]",
    )
