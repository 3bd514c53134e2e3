import math

import fluids
import numpy as np
import pytest
from scipy.optimize import brentq

from ramair.compiler import translate
from ramair.components.gas import AIR, Reservoir
from ramair.components.pipes import GasDynamicPipe, InsulatedWall, QuasiSteadyPipe
from ramair.components.pipes.friction import friction_times_reynolds, reynolds
from ramair.modelling import time
from ramair.validation import exact_gas
from ramair.workbench import run

from ..networks import Network


def darcy(Re, roughness):
    if 2300 < Re < 4000:
        return np.interp(Re, [2300, 4000], [64 * 2300, darcy(4000, roughness) * 4000**2]) / Re**2
    return 64 / Re if Re <= 2300 else fluids.Clamond(Re, roughness)


@pytest.mark.parametrize("roughness", [0, 1e-4, 0.02])
@pytest.mark.parametrize("zeta", [0, 5, 500])
def test_both_directions_of_the_law_against_fluids(roughness, zeta):
    for Re in [*np.geomspace(1e-3, 2300, 6), *np.geomspace(4000, 1e8, 9)]:
        f = darcy(Re, roughness)
        assert friction_times_reynolds(Re, roughness) == pytest.approx(f * Re, rel=5e-4)
        drive = (100 * f + zeta) * Re**2
        assert reynolds(-drive, 100, roughness, zeta) == pytest.approx(-Re, rel=5e-4)


def duct(pipe, p):
    links = "left.port pipe.a, pipe.b right.port"
    return Network(links, left=Reservoir(p, 300), pipe=pipe, right=Reservoir(1e5, 300))


def exact_flow(p, length, diameter):
    def surplus(flux):
        loss = darcy(flux * diameter / AIR.viscosity(300), 1e-5 / diameter) * length / diameter
        return exact_gas.fanno_flux(p, 300, 1e5, loss, AIR.R, 1.4) - flux

    return brentq(surplus, 0.1, 1e4) * math.pi / 4 * diameter**2


def test_it_makes_no_algebraic_loop():
    pipe = QuasiSteadyPipe(1.0, 0.01, roughness=1e-5, wall=InsulatedWall())
    assert not translate(duct(pipe, 2e5)).loops


@pytest.mark.slow
def test_the_pipes_from_laminar_flow_to_choking():
    sizes = {"tube": (2.0, 0.002), "stub": (0.2, 0.02), "line": (30.0, 0.02)}
    p = 1e5 + 20 * 5e4 ** (time / 3.0)
    ducts = {k: duct(QuasiSteadyPipe(*size, roughness=1e-5), p) for k, size in sizes.items()}
    ducts["waves"] = duct(GasDynamicPipe(2.0, 0.002, cells=10, roughness=1e-5), 1.01e5)
    result = run(Network(**ducts), stop=3, step=0.25, record=["*"]).iloc[2:]
    for name, size in sizes.items():
        exact = [exact_flow(p, *size) for p in result[f"{name}.left.p"]]
        assert result[f"{name}.pipe.m_flow"].to_numpy() == pytest.approx(exact, rel=0.01), name
    assert result["tube.pipe.Re"].min() < 100
    exact = exact_flow(1.01e5, *sizes["tube"])
    assert result["waves.pipe.m_flow"].iloc[-1] == pytest.approx(exact, rel=0.02)
