"""The ends, faces and cells of the gas pipes, against exact gas dynamics."""

import math

import casadi as ca
import fluids
import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from ramair.components.gas import Gas
from ramair.components.pipes import GasDynamicPipe, InsulatedWall, QuasiSteadyPipe
from ramair.components.pipes.ends import End
from ramair.components.pipes.finite_volumes import Face, State
from ramair.modelling import Model
from ramair.validation.exact_gas import fanno_flux

from ..instants import instant

R, K, CP = 287.0, 1.4, 1004.5
GAS = Gas.perfect(R, K)
RHO, P = 1.2, 1e5
C = math.sqrt(K * P / RHO)


class Holder(Model):
    def __init__(self, part, equations):
        self.x, self._equations = part, equations

    def equations(self):
        yield self._equations(self.x)


def state(rho, v, p):
    return State(*map(ca.SX, (rho, v, p)), K)


def euler_flux(rho, v, p):
    return np.array([rho * v, rho * v * v + p, v * (3.5 * p + rho * v * v / 2)])


def at_the_end(v, p_port):
    """Density, velocity and pressure there, if the gas inside has RHO, v and P."""
    end = Holder(End(ca.SX(P), GAS), lambda end: end.wave(state(RHO, v, P), ca.SX(0.01)))
    at = instant(end, {"x.port.p": p_port, "in_stream(x.port.h)": CP * 400})
    v, p = at["x.v"], at["x.p"]
    rho = at["x.port.m_flow"] / 0.01 / v
    assert at["x.signal_speed"] == approx(abs(v) + math.sqrt(K * p / rho))
    assert 3.5 * p / rho + v * v / 2 == approx(at["x.port.h"] if v < 0 else CP * 400)
    return rho, v, p


def test_outflow_against_a_higher_pressure_meets_rankine_and_hugoniot():
    rho, v, p = at_the_end(-250, 1.8e5)
    shock = (rho * v + RHO * 250) / (rho - RHO)
    assert p == approx(1.8e5)
    assert shock > 0
    assert euler_flux(rho, v - shock, p) == approx(euler_flux(RHO, -250 - shock, P))


@pytest.mark.parametrize("p_port", [7e4, 1e3])
def test_a_rarefaction_keeps_entropy_and_riemann_s_invariant_until_it_chokes(p_port):
    rho, v, p = at_the_end(-50, p_port)
    c = math.sqrt(K * p / rho)
    assert p / rho**K == approx(P / RHO**K)
    assert v - 5 * c == approx(-50 - 5 * C)
    assert (p, -v) == approx((p_port, -v) if p_port > 1e4 else (p, c))


def test_a_weak_shock_is_swept_out_of_a_supersonic_outlet():
    assert at_the_end(-2 * C, 2e5) == approx((RHO, -2 * C, P))


@pytest.mark.parametrize(("inside", "p_port"), [(0, 1.02e5), (0, 2e5), (100, 1.5e5), (0, 50e5)])
def test_gas_enters_without_loss_behind_the_shock_that_it_drives(inside, p_port):
    def pressure(v):
        return p_port * (1 - v * v / (2 * CP * 400)) ** 3.5

    def mismatch(v):
        mach = math.sqrt(1 + (pressure(v) / P - 1) * 6 / 7)
        return inside + C * (mach - 1 / mach) / 1.2 - v

    sonic = math.sqrt(K * R * 400 / 1.2)
    _, v, p = at_the_end(inside, p_port)
    assert v == approx(sonic if mismatch(sonic) > 0 else brentq(mismatch, 0, sonic), rel=2e-3)
    assert p == approx(pressure(v))


def across(left, right):
    at = instant(Holder(Face(GAS), lambda face: face.waves(state(*left), state(*right))), {})
    return np.array([at["x.mass"], at["x.momentum"], at["x.energy"]])


@pytest.mark.parametrize("v", [-500, -100, 100, 500])
def test_a_face_is_exact_for_a_contact(v):
    upwind = euler_flux(RHO if v > 0 else 0.5, v, P)
    assert across((RHO, v, P), (0.5, v, P)) == approx(upwind)


@pytest.mark.parametrize("v", [-100, 100])
def test_a_face_is_exact_for_sound(v):
    dp, dv, impedance = 10.0, 0.01, RHO * C
    rise, gain = (dp - impedance * dv) / 2, (dv - dp / impedance) / 2
    exact = euler_flux(RHO + rise / C**2, v + gain, P + rise)
    found, still = across((RHO, v, P), (RHO + dp / C**2, v + dv, P + dp)), euler_flux(RHO, v, P)
    assert found - still == approx(exact - still, rel=2e-3)


@pytest.mark.parametrize("roughness", [None, 1e-4])
def test_a_linear_wave_of_density_is_carried_exactly_and_braked_by_the_wall(roughness):
    pipe = GasDynamicPipe(2.5, 0.05, 0.02, 5, roughness=roughness, zeta=0.5, gas=GAS)
    given = {"a.p": P, "b.p": P, "in_stream(a.h)": CP * 300, "in_stream(b.h)": CP * 300}
    for i, rho in enumerate([1.0, 1.1, 1.2, 1.3, 1.4]):
        given |= {f"cells[{i}].rho": rho, f"cells[{i}].G": -40 * rho}
        given[f"cells[{i}].E"] = 2.5 * P + 800 * rho
    at = instant(pipe, given)
    Re = 48 * 0.05 / GAS.viscosity(P / (R * 1.2))
    f = 0.02 if roughness is None else fluids.friction_factor(Re, 2e-3)
    assert at["faces[1].mass"] == approx(-40 * 1.15)
    assert at["der(cells[2].rho)"] == approx(40 * 0.2)
    assert at["der(cells[2].E)"] == approx(800 * 8)
    drag = fluids.dP_from_K(f * 50 + 0.5, 1.2, 40) / 2.5
    assert at["der(cells[2].G)"] + 40 * 8 == approx(drag, rel=1e-3)
    volume = math.pi / 4 * 0.05**2 * 2.5
    assert [at["m"], at["E"]] == approx([1.2 * volume, (2.5 * P + 960) * volume])
    assert at["m_flow"] == approx(-40 * volume / 2.5)
    assert at["longest_step"] == approx(0.25 * 0.5 / (40 + math.sqrt(K * P)), rel=0.02)


@pytest.mark.parametrize("zeta", [0, 2, 5, 20])
@pytest.mark.parametrize("p_back", [0.9e5, 1e3])
def test_a_rough_pipe_passes_fanno_s_flow_with_colebrook_s_friction(zeta, p_back):
    def flux(Re):
        return fanno_flux(P, 300, p_back, 100 * fluids.friction_factor(Re, 1e-5) + zeta, R, K)

    per_flux = 0.01 / GAS.viscosity(300)
    Re = brentq(lambda Re: flux(Re) * per_flux - Re, 4000, 1e6)
    pipe = QuasiSteadyPipe(1.0, 0.01, roughness=1e-7, zeta=zeta, gas=GAS)
    given = {"a.p": P, "b.p": p_back, "in_stream(a.h)": CP * 300, "in_stream(b.h)": CP * 500}
    at = instant(pipe, given)
    assert at["Re"] == approx(Re, rel=0.01)
    assert at["m_flow"] == approx(flux(Re) * math.pi / 4e4, rel=0.01)


def test_gas_nears_a_pipe_s_wall_by_colburn_s_analogy_in_both_directions():
    pipe = QuasiSteadyPipe(3.0, 0.05, 0.02, wall=InsulatedWall(T_start=350), gas=GAS)
    given = {"a.p": P, "b.p": 1.1e5, "in_stream(a.h)": CP * 300, "in_stream(b.h)": CP * 500}
    at = instant(pipe, given)
    kept = math.exp(-0.02 / 8 / GAS.prandtl(400) ** (2 / 3) * 0.15 / (0.05**2 / 4))
    assert [at["a.h"] / CP, at["b.h"] / CP] == approx([350 + 150 * kept, 350 - 50 * kept])
    assert at["wall.Q"] == approx(-at["m_flow"] * CP * 150 * (1 - kept))
