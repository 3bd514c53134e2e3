"""Logs of invented flights, in an engine monitor's columns and units. It does not use ramair."""

import numpy as np
import pandas as pd
from scipy.integrate import odeint

ENGINE = {
    "G_gas": 19,
    "n_gas": 0.5,
    "dT_gas": 170,
    "G_air": 45,
    "n_air": 0.7,
    "wash": 30,
    "lag": 20,
}
"""The values that a fit of `LoggedCylinder` should find."""

# Climb in ft/min, airspeed in kt, rpm, fuel in US gal/h, and exhaust temperature in °F.
TAXI, CLIMB = (0, 0, 950, 2.2, 1050), (700, 75, 2450, 15, 1320)
RICH, LEAN = (0, 100, 2350, 10.5, 1330), (0, 105, 2400, 8.3, 1470)
SLOW, GLIDE = (0, 55, 2100, 7, 1300), (-700, 80, 1100, 2, 950)
PHASES = [TAXI, CLIMB, RICH, LEAN, SLOW, GLIDE, CLIMB, GLIDE, TAXI]


def head_temperature(time, inputs, T_start, engine=ENGINE):
    """In SI. The columns of `inputs` are altitude, T_air, airspeed, speed, fuel flow, T_exhaust."""

    def rates(state, t):
        altitude, T_air, airspeed, speed, fuel, T_exhaust = (
            np.interp(t, time, u) for u in inputs.T
        )
        density = 101_325 * (1 - altitude / 44_330.8) ** 5.25588 / (287.05 * T_air)
        true_airspeed = airspeed * (1.225 / density) ** 0.5
        flux = density * np.hypot(true_airspeed, engine["wash"] * speed / (80 * np.pi))
        head, probe = state
        T_gas = T_exhaust - engine["dT_gas"]
        gained = engine["G_gas"] * (fuel / 1e-5) ** engine["n_gas"] * (T_gas - head)
        lost = engine["G_air"] * (flux / (1.225 * 50)) ** engine["n_air"] * (head - T_air)
        return (gained - lost) / 5000, (head - probe) / engine["lag"]

    return odeint(rates, [T_start, T_start], time, hmax=5, rtol=1e-7)[:, 1]


def write_log(path, seed, noise=0.5):
    """A flight of about 20 minutes, with a row every 5 s and `noise` in °F on each head."""
    random = np.random.default_rng(seed)
    phases = np.array(PHASES) * random.uniform(0.95, 1.05, (len(PHASES), 5))
    rows = np.repeat(phases, random.integers(20, 35, len(PHASES)), axis=0)
    climb, knots, rpm, gallons, exhaust = rows.T
    feet = random.uniform(500, 5000) + np.cumsum(climb) / 12
    celsius = random.uniform(0, 30) - 0.002 * feet
    si = [0.3048 * feet, celsius + 273.15, knots * 1852 / 3600, rpm * np.pi / 30]
    si += [gallons * 3.785411784e-3 / 3600, (exhaust + 459.67) / 1.8]
    time = 5.0 * np.arange(len(rows))
    head = 1.8 * head_temperature(time, np.array(si).T, random.uniform(340, 390)) - 459.67
    log = {"Alt": feet, "OAT": celsius, "IAS": knots, "RPM": rpm, "FFlow": gallons}
    for number, offset in enumerate([-15, -4, 7, 12], 1):
        log[f"EGT{number}"] = exhaust - offset
        log[f"CHT{number}"] = head + offset + random.normal(0, noise, len(rows))
    pd.DataFrame(log).assign(Volts=28).round(3).to_csv(path, index=False)
