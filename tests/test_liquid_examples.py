"""The liquid examples at a step of 1 ms, against scipy on equations that are written here."""

import math
from pathlib import Path

import fluids
import ht
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from ramair.workbench import run

EXAMPLES = Path(__file__).parents[1] / "examples"
ATM, G, T0 = 101_325.0, 9.80665, 293.15

pytestmark = pytest.mark.slow


def check(name, rates, start, corners, outputs):
    """Each output stays within 1 % of its range. `corners` are the instants to restart at."""
    assert len((EXAMPLES / name).read_text(encoding="utf-8").splitlines()) < 50
    result = run(EXAMPLES / name, step=1e-3, record=["solver.warnings"])
    assert result["solver.warnings"].iloc[-1] == 0
    t, states = result.time.to_numpy(), np.empty((len(start), len(result)))
    for begin, end in zip([0, *corners], [*corners, t[-1]], strict=True):
        sizes = 1e-7 * np.maximum(np.abs(start), 1e-3)
        found = solve_ivp(
            rates, (begin, end - 1e-12), start, "LSODA", dense_output=True, rtol=1e-7, atol=sizes
        )
        within = (t >= begin) & (t <= end)
        states[:, within], start = found.sol(t[within]), found.y[:, -1]
    for output, place in outputs.items():
        error = np.abs(result[output] - states[place]).max() / np.ptp(states[place])
        print(f"{name} {output}: {error:.3%}")
        assert error < 0.01, output


def properties(name, keys, low, high):
    T = np.linspace(low, high, 12)
    return CubicSpline(T, np.array([PropsSI(key, "T", T, "P", ATM, name) for key in keys]).T)


def test_the_hydraulic_actuator():
    """The oil's properties are those at 20 °C, and its density is linear in p and T."""
    rho, K, cp, beta, viscosity = 862.65, 1.5e9, 1878.0, 7.43e-4, 0.116
    A, B = math.pi / 4 * 0.05**2, math.pi / 4 * (0.05**2 - 0.028**2)
    p_tank = ATM + rho * G * 0.3

    def denser(p, T):
        return (1 + (p - ATM) / K) / (1 + beta * (T - T0))

    def jet(area, high, low, T):
        """Its mass flow over `rho`. It creeps below a Reynolds number of 10."""
        dp = high - low
        creeping = (10 * viscosity) ** 2 * math.pi / (8 * rho * area) if area else 1.0
        return area * math.sqrt(2 * denser(high, T) / rho) * dp / (dp**2 + creeping**2) ** 0.25

    def rates(t, x):
        s, v, spool, p, p_a, p_b, T, T_a, T_b, p_casing = x.tolist()
        out, back = (2.8e-6 * (0.01 + 0.99 * min(max(u, 0), 1)) for u in (spool, -spool))
        into_a, from_a = jet(out, p, p_a, T), jet(back, p_a, p_tank, T_a)
        into_b, from_b = jet(back, p, p_b, T), jet(out, p_b, p_tank, T_b)
        relief = jet(7e-6 * min(max((p - p_tank - 160e5) / 8e5, 0), 1), p, p_tank, T)
        casing = ((p + p_tank) / 2 - p_casing) / 1e-3  # it fills from both sides
        pumped = 16e-6 * 150 / (2 * math.pi) - 1e-12 * (p - p_tank) - 1e-4 / K * casing / 2
        force = A * (p_a - ATM) - B * (p_b - ATM) - 8e3 * v - 5e4 * s

        def chamber(V, growth, net, pressure, T_own, inflow, T_arriving):
            mixing = max(inflow, 0) * (T_arriving - T_own) / V
            adiabatic = beta * T0 / (rho * cp)
            squeezing = (net / denser(pressure, T_own) - growth) / V + beta * mixing
            rise = squeezing / (1 / K - beta * adiabatic)
            return rise, mixing + adiabatic * rise

        def throttled(to):
            return T + (1 - beta * T0) * (p - to) / (rho * cp)

        compressed = T0 + (beta * T0 + 1e-12 * p / pumped) * (p - p_tank) / (rho * cp)
        changes = (
            chamber(1e-3, 0, pumped - relief - into_a - into_b, p, T, pumped, compressed),
            chamber(A * (0.01 + s), A * v, into_a - from_a, p_a, T_a, into_a, throttled(p_a)),
            chamber(
                A * 0.01 + B * (0.3 - s), -B * v, into_b - from_b, p_b, T_b, into_b, throttled(p_b)
            ),
        )
        target = 0.0 if t < 0.2 else 0.2 if t < 1.8 else 0.05
        held = s <= 0 and force < 0
        motion = [v, 0 if held else force / 80, (40 * (target - s) - spool) / 0.01]
        return [*motion, *np.transpose(changes).ravel(), casing]

    start = [0, 0, 0, ATM, ATM, ATM, T0, T0, T0, ATM]
    outputs = {"s": 0, "p_supply": 3, "p_a": 4, "p_b": 5}
    check("hydraulic_actuator.py", rates, start, [0.2, 1.8], outputs)


def test_the_cooling_loop():
    glycol = properties("INCOMP::MEG-50%", "DCVL", 280, 350)
    D, L, area = 0.008, 2.0, math.pi / 4 * 0.008**2

    def between(Re, laminar, turbulent):
        if 2300 < Re < 4000:
            return np.interp(Re, [2300, 4000], [laminar(2300), turbulent(4000)])
        return laminar(Re) if Re <= 2300 else turbulent(Re)

    def rates(t, x):
        T_plate, T_tank, T_pump, *cells, T_out, T_air = x
        n = np.interp(t, [40, 41, 50, 51], [1, 0, 0, 1])
        (rho, cp, mu, k), rho_pump = glycol(np.mean(cells)), glycol(T_pump)[0]

        def surplus(m):
            Re = m * D / (area * mu)
            wall = between(
                Re, lambda x: 64 * x, lambda x: fluids.friction_factor(x, 1.9e-4) * x * x
            )
            lost = (wall * L / D + 4 * Re**2) * (mu / D) ** 2 / (2 * rho)
            return 8 * G * rho_pump * (n * n - (m / rho_pump / 4e-4) ** 2) - lost

        m = max(brentq(surplus, 0, 1), 1e-9)
        Pr = mu * cp / k
        nusselt = between(
            m * D / (area * mu),
            lambda x: max(3.66, ht.laminar_entry_Seider_Tate(x, Pr, L, D)),
            lambda x: ht.turbulent_Gnielinski(x, Pr, (0.79 * math.log(x) - 1.64) ** -2),
        )
        film, warming, heats = nusselt * k * math.pi * L / 4, [], []
        for before, T in zip([T_pump, *cells], cells, strict=False):
            ntu = min(film / (m * cp), 500)
            inlet_share = m * cp / film - 1 / math.expm1(ntu)
            heats.append(film * (T_plate - T - inlet_share * (before - T)))
            warming.append((m * cp * (before - T) + heats[-1]) / (rho * area * L / 4 * cp))

        hot, cold = m * glycol(T_out)[1], 0.25 * 1005
        least, most = sorted([hot, cold])
        share = ht.effectiveness_from_NTU(120 / least, least / most, "crossflow approximate")
        Q = share * least * (cells[-1] - T0) + max(120 - 100 * least, 0) * (T_out - T_air)
        pumping = (
            rho
            * G
            * 8
            * n
            * (m / rho * n * (1 - (m / rho / 4e-4 / (n or 1)) ** 2) + 6.6e-5 * n * n)
        )
        return [
            (2000 - sum(heats)) / 900,
            m * (T_out - T_tank) / (1064.9 * 4e-4),
            (m * (T_tank - T_pump) + pumping / cp) / (1064.9 * 4e-5),
            *warming,
            (hot * (cells[-1] - T_out) - Q) / 750,
            (cold * (T0 - T_air) + Q) / 750,
        ]

    check("cooling_loop.py", rates, [T0] * 9, [40, 41, 50, 51], {"T_plate": 0, "T_coolant": 7})


def test_the_pump_and_valve():
    water = properties("Water", "DC", 290, 370)

    def rates(t, x):
        T_block, T = x
        n, opening = (np.interp(t, [at, at + 0.1], [0.5, 1]) for at in (0.4, 0.9))
        quadratic = 998.2 * (2 * G / 2e-4**2 + 0.5 / (7e-5 * 100 ** (opening - 1)) ** 2)
        rho, cp = water(T)
        flow = max(np.roots([quadratic, 1e8 * 998.2 / rho, -998.2 * G * 2 * n * n]))
        Q = 400 * (T_block - T)
        return [(4e3 - Q) / 40, (Q - 998.2 * flow * 4182 * (T - T0)) / (rho * 1e-5 * cp)]

    check("pump_and_valve.py", rates, [T0, T0], [0.4, 0.9], {"T_block": 0, "T_water": 1})
