"""`air-turbine` against its published design point, and an exact spin-up."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from ...components.units import RPM
from ...workbench import run
from ..calibrations import calibration, matching
from ..rows import Row, case

__all__ = ["spin_up"]


@calibration("air-turbine")
def nozzle() -> dict[str, float]:
    """The nozzle that gives the propeller 460 kW from the assumed supply."""
    design = pd.DataFrame({"propeller_power [kW]": [460.0]})
    area = {"nozzle_area": (1e-4, 1e-2, 2e-3)}
    return matching("air-turbine", design, area, settle=60, step=60)


@cache
def spin_up() -> pd.DataFrame:
    """The default run from rest, with the `exact_speed` of the propeller beside ours.

    With y the speed over its design value, the turbine's torque goes as 2 − y and the
    propeller's as y². Then τ dy/dt = (1 − y)(2 + y), where τ is the angular momentum over the
    torque at the design point, both seen from the propeller.
    """
    result = run("air-turbine", step=0.1, record=["J_turbine", "J_propeller"])
    speed, power = 2400 * RPM, 460e3
    inertia = result["J_propeller"] + 0.98 * 3.8709**2 * result["J_turbine"]
    decay = np.exp(-3 * result["time"] * power / (inertia * speed**2))
    return result.assign(exact_speed=speed * 2 * (1 - decay) / (2 + decay))


@case("air-turbine/design-point", against="simulation")
def design_point() -> Iterator[Row]:
    """The nozzle is sized for the propeller's values, and the gear gives the turbine's."""
    end = spin_up().iloc[-1]
    for part, power, speed in (("propeller", 460, 2400), ("turbine", 470, 9290)):
        role = "fitted" if part == "propeller" else "verified"
        yield Row(f"{part} power [kW]", power, end[f"{part}_power"] / 1e3, 0.003 * power, role)
        yield Row(f"{part} speed [rpm]", speed, end[f"{part}_speed"] / RPM, 0.003 * speed, role)


@case("air-turbine/spin-up", against="exact")
def exact_spin_up() -> Iterator[Row]:
    """Two inertias on a rigid gear, which needs index reduction, against the exact solution."""
    result = spin_up()
    for t in (0.5, 1, 2, 5):
        exact, ours = (
            float(np.interp(t, result["time"], result[name])) / RPM
            for name in ("exact_speed", "propeller_speed")
        )
        yield Row(f"propeller speed at {t:g} s [rpm]", exact, ours, 0.5, "verified")
