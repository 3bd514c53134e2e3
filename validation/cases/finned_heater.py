"""`finned-heater` against the paper on finned surfaces in a disturbed air flow."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

import pandas as pd

from ...components.coil import FinnedCoil, bend_profile
from ...components.gas import MassFlowSource, Reservoir
from ...components.units import ATM
from ...modelling import Equations, Model, Output, Parameter, connect
from ...systems.finned_heater import SKEW, ZONES
from ...systems.fitted import fitted
from ...workbench import run
from ..calibrations import calibration, matching
from ..rows import Baseline, Row, case

__all__ = ["MISPRINTS", "PUBLISHED", "k_ratio"]

MISPRINTS: list[tuple[str, str, str]] = []
"""None is known. The copy that we have lacks the figures and most formulas."""

PUBLISHED = {1: 1.37, 6: 0.87}


class _Pair(Model):
    """The two published coils behind the same bend, since one fit must span both."""

    def __init__(self) -> None:
        self.turbulence, self.h_factor = Parameter(1.0, unit="1"), Parameter(1.0, unit="1")
        bend: dict[str, Any] = {"turbulence": self.turbulence, "h_factor": self.h_factor}
        self.fans = [MassFlowSource(1.44, 283.15) for _ in PUBLISHED]
        self.coils = [
            FinnedCoil(n, m_water=1, T_water_in=353.15, profile=bend_profile(SKEW, ZONES), **bend)
            for n in PUBLISHED
        ]
        self.rooms = [Reservoir(ATM, 293.15) for _ in PUBLISHED]
        self.ratio = [Output(unit="1") for _ in PUBLISHED]

    def equations(self) -> Equations:
        for fan, coil, room, ratio in zip(
            self.fans, self.coils, self.rooms, self.ratio, strict=True
        ):
            yield connect(fan.port, coil.a)
            yield connect(coil.b, room.port)
            yield ratio == coil.k / coil.k_0


@calibration("finned-heater")
def bend() -> dict[str, float]:
    """The bend's turbulence and the factor on h, from the published k/k0 of one row and of six."""
    table = pd.DataFrame({f"ratio[{i}] [1]": [k] for i, k in enumerate(PUBLISHED.values())})
    free = {"turbulence": (0, 5, 1.0), "h_factor": (0.1, 2, 1.0)}
    return matching(_Pair, table, free, settle=0.1, step=0.1)


@calibration("finned-heater-one-row")
def turbulence_alone() -> dict[str, float]:
    """The bend's turbulence from the published k/k0 of one row, with no factor on h."""
    table = pd.DataFrame({"ratio[0] [1]": [PUBLISHED[1]]})
    return matching(_Pair, table, {"turbulence": (0, 5, 1.0)}, settle=0.1, step=0.1)


@cache
def k_ratio(rows: int, disturbance: float = 1.0, *, empirical_factor: bool = True) -> float:
    """k/k₀ at the default air flow. It follows the flow at once."""
    bend = {} if empirical_factor else {**fitted("finned-heater-one-row"), "h_factor": 1}
    result = run("finned-heater", set={"rows": rows, "disturbance": disturbance, **bend}, stop=0.1)
    return float(result["k_ratio"].iloc[-1])


@case("finned-heater/rows", against="measurement")
def by_rows() -> Iterator[Row]:
    """k/k₀ behind the bend. Between its two values, the paper says only "about linear"."""
    for rows in range(1, 7):
        if rows in PUBLISHED:
            yield Row(f"k/k0, {rows} row(s) [1]", PUBLISHED[rows], k_ratio(rows), 0.02, "fitted")
        else:
            line = PUBLISHED[1] + (PUBLISHED[6] - PUBLISHED[1]) * (rows - 1) / 5
            guess = Baseline(line, "a line through the two fitted values")
            name = f"k/k0, {rows} rows, against a line [1]"
            yield Row(name, line, k_ratio(rows), None, "predicted", baseline=guess)
    yield Row(
        "k/k0, 6 rows, from one row and without h_factor [1]",
        PUBLISHED[6],
        k_ratio(6, empirical_factor=False),
        0.02,
        "predicted",
        "Turbulence and a plausible profile do not bring k below k0. The paper's two values are "
        "its extremes over three bends, and may not come from the same one.",
        0.25,
        baseline=Baseline(1.0, "the bend has no effect"),
    )


@case("finned-heater/undisturbed", against="exact")
def undisturbed() -> Iterator[Row]:
    """Even, calm air gives k = k₀."""
    for rows in PUBLISHED:
        yield Row(f"k/k0, {rows} row(s) [1]", 1, k_ratio(rows, 0.0), 1e-12, "verified")
