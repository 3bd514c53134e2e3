"""The wing of `icing-flight` alone, through every regime: its balances, and finer cells."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

from ...components.gas import AIR
from ...components.icing import Cloud, water
from ...components.units import CELSIUS
from ...modelling import Experiment, Model, Signal, Table, Value, time
from ...systems.icing_flight.wing import Wing
from ...workbench import run
from ..rows import Row, case

__all__ = ["WingBench", "regimes", "sums", "tour"]

_SPEED, _T_AIR, _T_JETS = 120.0, CELSIUS - 10, CELSIUS + 215
_CELLS = [*(f"wing.edge.cells[{i}]" for i in range(8)), "wing.edge.aft[0]", "wing.edge.aft[1]"]
_REGIMES = "dry", "rime", "glaze", "wet"


def _levels(*changes: tuple[float, float]) -> Value:
    """From zero, a ramp of a second to each new value.

    It is a function of time, since the steps of a held input would upset the sums.
    """
    times, values = [0.0], [0.0]
    for start, value in changes:
        times += [start, start + 1]
        values += [values[-1], value]
    return Table(times, values, extrapolate="hold")(time)


class WingBench(Model):
    """The wing at 3000 m and −10 °C, as it is and with twice the cells, under cloud and heat.

    A wisp of rime sublimes. Rime then turns into glaze, and heat sheds it. The heat is cut until
    the water freezes again, the cloud ends, and heat returns and dries the skin.
    """

    def __init__(self) -> None:
        lwc = _levels((1, 2e-5), (3, 0), (30, 1.5e-4), (50, 8e-4), (170, 0), (235, 4e-4))
        flow = _levels((70, 0.55), (100, 0.15), (120, 0.04), (145, 0), (190, 0.55))
        self.lwc, self.m_flow = Signal(lwc, unit="kg/m3"), Signal(flow, unit="kg/s")
        self.cloud = Cloud(_SPEED, 70.1e3, _T_AIR, self.lwc, 20e-6)
        self.wing = Wing(self.cloud, self.m_flow, _T_JETS, 1.8e-3)
        self.fine = Wing(self.cloud, self.m_flow, _T_JETS, 1.8e-3, cells=16)
        self.experiment = Experiment(stop=260, step=0.02, solver_step=5e-3, steady=True)


@cache
def tour() -> pd.DataFrame:
    """The bench's run, with what the balances need of each cell."""
    each = "T mass frozen area capacity alpha catch T_recovery evaporation shedding run_off"
    record = [f"{cell}.{name}" for cell in _CELLS for name in each.split()]
    record += [f"{wing}.{name}" for wing in ("wing", "fine") for name in ("T_skin", "*ice")]
    record += ["fine.edge.cells*.T", "wing.jets.b.h", "m_flow", "lwc", "solver.warnings"]
    return run(WingBench, record=record)


def _cells(name: str) -> np.ndarray:
    return tour()[[f"{cell}.{name}" for cell in _CELLS]].to_numpy()


def regimes() -> np.ndarray:
    """Of each cell at each instant, as an index into dry, rime, glaze and wet."""
    warmth = _cells("T") - CELSIUS
    return np.select([_cells("mass") < 5e-4, warmth < -1e-6, warmth < 1e-6], [0, 1, 2], 3)


@cache
def sums() -> pd.DataFrame:
    """What has entered the wing and what it stores, from temperatures, masses and flows.

    `caught` and `heated` are the yardsticks: the drops that struck, and the heat of the jets.
    """
    result, area, warmth = tour(), _cells("area"), _cells("T") - CELSIUS
    mass, frozen, catch = _cells("mass"), _cells("frozen"), _cells("catch")
    evaporation, shedding = _cells("evaporation"), _cells("shedding")
    h_ice, h_liquid = water.C_ICE * warmth - water.FUSION, water.C_LIQUID * warmth
    h_drops = water.C_LIQUID * (_T_AIR - CELSIUS) + _SPEED**2 / 2
    h_vapour = water.VAPORISATION + water.C_VAPOUR * warmth
    convection = _cells("alpha") * (_cells("T") - _cells("T_recovery"))
    leaving = _cells("run_off")[:, -1]
    jets = (result.m_flow * (AIR.h(_T_JETS) - result["wing.jets.b.h"])).to_numpy()

    def total(per_area: np.ndarray) -> np.ndarray:
        return (per_area * area).sum(axis=1)

    lost = total(convection + evaporation * h_vapour + shedding * h_ice) + leaving * h_liquid[:, -1]
    rates = {
        "water in": total(catch - evaporation - shedding) - leaving,
        "energy in": jets + total(catch) * h_drops - lost,
        "caught": total(catch),
        "heated": jets,
    }
    stored = {
        "water stored": total(mass),
        "energy stored": total(
            _cells("capacity") * warmth + frozen * h_ice + (mass - frozen) * h_liquid
        ),
    }
    return pd.DataFrame(
        {name: cumulative_trapezoid(x, result.time, initial=0) for name, x in rates.items()}
        | {name: x - x[0] for name, x in stored.items()},
        index=result.time,
    )


@case("icing-flight/wing-balances", against="exact")
def balances() -> Iterator[Row]:
    """Water and energy, at their worst over a run through every change between the regimes."""
    found = sums()
    for what, yardstick in (("water", "caught"), ("energy", "heated")):
        error = (found[f"{what} in"] - found[f"{what} stored"]).abs().max()
        share = 100 * error / found[yardstick].iloc[-1]
        of = "the water caught" if what == "water" else "the jets' heat"
        yield Row(f"Missing {what}, of {of} [%]", 0, share, 0.1, "verified")
    states = regimes()
    changes = {(a, b) for a, b in zip(states[:-1].flat, states[1:].flat, strict=True)}
    ring = [(i, (i + turn) % len(_REGIMES)) for i in range(len(_REGIMES)) for turn in (1, -1)]
    quantity = "Changes seen, both ways round " + " – ".join([*_REGIMES, "dry"])
    yield Row(quantity, len(ring), len(changes.intersection(ring)), 0, "verified")
    yield Row("Warnings of the solver", 0, tour()["solver.warnings"].iloc[-1], 0, "verified")


@case("icing-flight/wing-cells", against="ourselves")
def cells() -> Iterator[Row]:
    """The same run with 16 cells in place of 8. The thickest ice is a ridge, which they sharpen."""
    result = tour()
    nose = np.abs((result["wing.T_skin"] - result["fine.T_skin"]).to_numpy()).max()
    fine = result[[f"fine.edge.cells[{i}].T" for i in range(16)]].to_numpy()
    gaps = np.abs(_cells("T")[:, :8] - fine.reshape(-1, 8, 2).mean(axis=2))
    yield Row("Largest change of T_skin [K]", 0, nose, 2, "verified")
    yield Row("Largest change of any cell [K]", 0, gaps.max(), 2, "verified")
    for name, title, scale in (
        ("ice", "Thickest ice [mm]", 1e3),
        ("runback_ice", "Most runback ice [kg/m]", 1),
    ):
        ours, finer = (
            scale * result[f"{wing}.{name}"].to_numpy().max() for wing in ("wing", "fine")
        )
        yield Row(title, finer, ours, None, "verified")
