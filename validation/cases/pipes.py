"""Both pipes against exact solutions, and against Chyrva (2018), §4.2."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from functools import cache

import casadi as ca
import numpy as np
import pandas as pd

from ...compiler import translate
from ...components.gas import Gas, Orifice, Reservoir
from ...components.pipes import GasDynamicPipe, InsulatedWall, QuasiSteadyPipe
from ...components.thermal import FixedTemperature
from ...components.units import ATM
from ...modelling import Equations, Model, Output, connect
from ...systems.pipe_startup import PipeStartup
from ...workbench import run
from ..exact_gas import fanno_flux, shock_tube_density
from ..rows import Baseline, Row, case

MISPRINTS = [
    ("m = 0.3965 in (2.29)", "0.0404", "The printed value is for kgf/cm² and cm², not SI"),
    ("Critical pressure ratio 1.83", "1.893", "((k + 1)/2)^(k/(k − 1)) for k = 1.4"),
    (
        "T/R and 2/(2 + k) in the orifice flow (3.24, 3.25)",
        "The standard isentropic forms",
        "The printed forms have the wrong dimension and the wrong choking point",
    ),
    ("e = c_p T, and ω/2", "c_v T, and ω²/2", "Internal and kinetic energy per unit mass"),
]

R, K = 287.05, 1.4
PERFECT = Gas.perfect(R, K)
BORE, HOT = 0.063, 503.15
SOD_LEFT, SOD_RIGHT = (1e5, 1.0), (1e4, 0.125)
"""Sod's (1978) pressure and density on each side, in SI."""


def sod_tube(cells: int) -> GasDynamicPipe:
    """A closed tube of 1 m with Sod's two states."""
    p, rho = np.repeat([SOD_LEFT, SOD_RIGHT], cells // 2, axis=0).T
    return GasDynamicPipe(1.0, BORE, 0.0, cells, p, p / (R * rho), gas=PERFECT)


@cache
def shock_tube(cells: int) -> pd.DataFrame:
    """Density `rho` beside `rho_exact` along `x`, at Sod's time of 0.2."""
    stop = 0.2 / math.sqrt(SOD_LEFT[0] / SOD_LEFT[1])
    names = [f"cells[{i}].rho" for i in range(cells)]
    result = run(sod_tube(cells), record=names, stop=stop, step=stop)
    x = (np.arange(cells) + 0.5) / cells
    exact = shock_tube_density((x - 0.5) / stop, SOD_LEFT, SOD_RIGHT, K)
    return pd.DataFrame({"x": x, "rho": result[names].to_numpy()[-1], "rho_exact": exact})


@case("pipe-startup/shock-tube", against="exact")
def check_shock_tube() -> Iterator[Row]:
    """Sod's shock tube: the L1 error of density, and its fall with refinement."""
    errors = {}
    for cells in (50, 200):
        tube = shock_tube(cells)
        errors[cells] = abs(tube.rho - tube.rho_exact).sum() / tube.rho_exact.sum()
    yield Row("L1 error of density, 200 cells [%]", 0.0, 100 * errors[200], 1.0, "verified")
    fall = errors[200] / errors[50]
    yield Row.within("Error with 200 cells over that with 50 [1]", 0.0, 0.5, fall, "verified")


@case("pipe-startup/closed-pipe", against="exact")
def check_closed_pipe() -> Iterator[Row]:
    """Shocks run to and fro for 0.2 s, in air with friction, between closed ends."""
    pipe = GasDynamicPipe(1.8, BORE, 0.02, 20, [5 * ATM] * 8 + [ATM] * 12, [HOT] * 8 + [300.0] * 12)
    result = run(pipe, record=["m", "E"], stop=0.2, step=1e-3)
    for name, column in (("mass", result.m), ("energy", result.E)):
        drift = abs(column / column[0] - 1).max()
        yield Row(f"Largest relative change of {name} [1]", 0.0, drift, 1e-10, "verified")


class FannoBench(Model):
    """Both pipes side by side, 7.5 m × 63 mm, from a supply at 5 atm and 230 °C."""

    def __init__(self) -> None:
        self.quasi_steady, self.finite_volume = Output(unit="kg/s"), Output(unit="kg/s")
        self.supply = Reservoir(5 * ATM, HOT, gas=PERFECT)
        self.back = Reservoir(ATM, HOT, gas=PERFECT)
        self.pipes = [
            QuasiSteadyPipe(7.5, BORE, 0.02, gas=PERFECT),
            GasDynamicPipe(7.5, BORE, 0.02, 20, self.back.p, HOT, courant=0.7, gas=PERFECT),
        ]

    def equations(self) -> Equations:
        yield connect(self.supply.port, *(pipe.a for pipe in self.pipes))
        yield connect(self.back.port, *(pipe.b for pipe in self.pipes))
        yield self.quasi_steady == self.pipes[0].m_flow
        yield self.finite_volume == self.pipes[1].m_flow


def fanno_flow(ratio: float) -> float:
    """The exact flow through `FannoBench`'s pipes, at this ratio of back to supply pressure."""
    flux = fanno_flux(5 * ATM, HOT, ratio * 5 * ATM, 0.02 * 7.5 / BORE, R, K)
    return flux * math.pi / 4 * BORE**2


@cache
def fanno() -> pd.DataFrame:
    """Both pipes' steady flows beside the `exact` one, by `ratio` of back to supply pressure."""
    rows = []
    for ratio in (0.98, 0.8, 0.5, 0.2):
        p_back = ratio * 5 * ATM
        with warnings.catch_warnings():
            # The long substeps blur the first fronts, but only the steady flow is compared.
            warnings.filterwarnings("ignore", r".* follow pipes\[1\]\.cells")
            result = run(FannoBench, set={"back.p": p_back}, stop=1.5, step=0.1, solver_step=1e-3)
        end = result.iloc[-1]
        rows.append((ratio, fanno_flow(ratio), end.quasi_steady, end.finite_volume))
    return pd.DataFrame(rows, columns=["ratio", "exact", "quasi_steady", "finite_volume"])


@case("pipe-startup/fanno", against="exact")
def check_fanno() -> Iterator[Row]:
    """Steady flow with friction. The pipe chokes below a pressure ratio of 0.33."""
    for ratio, exact, *flows in fanno().to_numpy().tolist():
        for name, flow, share in zip(
            ("Quasi-steady", "Finite-volume"), flows, (0.005, 0.02), strict=True
        ):
            quantity = f"{name} flow at a pressure ratio of {ratio} [kg/s]"
            yield Row(quantity, exact, flow, share * exact, "verified")


def settling_time(result: pd.DataFrame, names: list[str], band: float) -> float:
    """When one of these flows is last further than the share `band` from its final value."""
    flows = result[names].to_numpy()
    outside = (abs(flows / flows[-1] - 1) > band).any(axis=1)
    return float(result.time.to_numpy()[outside].max(initial=0.0))


@cache
def startup() -> pd.DataFrame:
    """The flows at both ends of `pipe-startup`."""
    return run(PipeStartup, stop=0.3, step=2e-4)


def _echo(length: float) -> Baseline:
    return Baseline(2 * length / math.sqrt(K * R * 303.15), "sound's way there and back")


@case("pipe-startup/settling", against="simulation")
def check_settling() -> Iterator[Row]:
    """1.8 m × 63 mm, opened to 5 atm, is steady within 0.1 s."""
    time = settling_time(startup(), ["m_in", "m_out"], 0.001)
    quantity = "Time to settle within 0.1 % [s]"
    yield Row.within(quantity, 0.0, 0.1, time, "predicted", baseline=_echo(1.8))


class OrificeLine(Model):
    """7.5 m × 63 mm with a 30 mm orifice at 5 m, opened to 5 atm and 230 °C.

    Assumed: the discharge coefficient, the friction factor, and air at rest at 1 atm and 30 °C.
    """

    def __init__(self) -> None:
        self.m_in, self.m_out = Output(unit="kg/s"), Output(unit="kg/s")
        self.supply, self.ambient = Reservoir(5 * ATM, HOT), Reservoir(ATM, 303.15)
        self.before = GasDynamicPipe(5.0, BORE, 0.02, 30, ATM, 303.15)
        self.orifice = Orifice(math.pi / 4 * 0.03**2, 0.8)
        self.behind = GasDynamicPipe(2.5, BORE, 0.02, 15, ATM, 303.15)

    def equations(self) -> Equations:
        yield connect(self.supply.port, self.before.a)
        yield connect(self.before.b, self.orifice.a)
        yield connect(self.orifice.b, self.behind.a)
        yield connect(self.behind.b, self.ambient.port)
        yield self.m_in == self.before.m_flow
        yield self.m_out == -self.behind.b.m_flow


@cache
def orifice_line() -> pd.DataFrame:
    """The flows at both ends and through the orifice."""
    return run(OrificeLine, record=["orifice.m_flow"], stop=0.8, step=5e-4)


@case("pipe-startup/orifice-line", against="simulation")
def report_orifice_line() -> Iterator[Row]:
    """Our settling time beside that of the thesis's CFD, whose criterion is not known."""
    result = orifice_line()
    for place, names in (("the orifice", ["orifice.m_flow"]), ("both ends", ["m_in", "m_out"])):
        for band in (0.1, 0.02):
            quantity = f"Time for the flow at {place} to settle within {100 * band:.0f} % [s]"
            time = settling_time(result, names, band)
            yield Row(quantity, 0.048, time, None, "predicted", baseline=_echo(7.5))


class InsulatedDuct(Model):
    """5 m × 63 mm with the default wall: 0.23 kg/s of air at 230 °C, in a bay at −10 °C."""

    def __init__(self) -> None:
        self.cooling = Output(unit="K/m")
        self.supply, self.ambient = Reservoir(3 * ATM, HOT), Reservoir(ATM, HOT)
        self.orifice = Orifice(4.2e-4)
        self.wall = InsulatedWall()
        self.duct = QuasiSteadyPipe(5.0, BORE, wall=self.wall)
        self.bay = FixedTemperature(263.15)

    def equations(self) -> Equations:
        yield connect(self.supply.port, self.orifice.a)
        yield connect(self.orifice.b, self.duct.a)
        yield connect(self.duct.b, self.ambient.port)
        yield connect(self.wall.outside, self.bay.port)
        T_out = self.duct.gas.T_from_h(self.duct.b.h)
        yield self.cooling == (self.supply.T - T_out) / self.duct.length


@case("pipe-startup/heat-loss", against="measurement")
def report_heat_loss() -> Iterator[Row]:
    """The thesis calls 1–3 K a metre usual. Our insulation is assumed, so it is only reported."""
    cooling = run(InsulatedDuct, steady=True, stop=0.01, step=0.01).cooling[0]
    quantity, guess = "Cooling along an insulated duct [K/m]", Baseline(0, "no loss")
    yield Row(quantity, 2.0, cooling, None, "predicted", baseline=guess)


def operations(model: PipeStartup) -> int:
    """The operations that give a model's outputs and derivatives once, set-up included."""
    dae = translate(model)
    outputs = [dae.flat.variables[output] for output in (model.m_in, model.m_out)]
    return ca.n_nodes(ca.cse(ca.vertcat(*dae.solution.rates(dae.states), *dae.values(outputs))))


@case("pipe-startup/cost", against="requirement")
def check_cost() -> Iterator[Row]:
    """Operations in a step of 1 ms: the quasi-steady pipe must need at most an eighth.

    Both are evaluated twice in a step or substep. The count needs no clock, and understates the
    gain, since most of the quasi-steady pipe's operations are done only once, at the start.
    """
    limit = run(PipeStartup, record=["pipe.longest_step"], step=1e-3)["pipe.longest_step"]
    substeps = np.ceil(1e-3 / limit.to_numpy()).mean()
    share = operations(PipeStartup(quasi_steady=True)) / (substeps * operations(PipeStartup()))
    yield Row.within("Quasi-steady over gas-dynamic cost [1]", 0.0, 1 / 8, share, "verified")
