"""`icing-flight` against what it must do. Its sizes are assumed, and nothing here is measured.

Run as a script, this module does in full the two checks of which the cases take a sample.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product

from ...components.units import CELSIUS
from ...systems.icing_flight.closed_loop import ENTRY, EXIT
from ..rows import Row, case
from .bleed_air import ALGORITHMS, outcome
from .icing_flight_runs import (
    clouds,
    default_flight,
    envelope,
    heat_map,
    jammed,
    standard_day,
    unprotected,
    worst_cloud,
)

__all__ = ["JAMMED"]

JAMMED = {name: (algorithm, False) for algorithm, name in enumerate(ALGORITHMS)}
"""By name, each algorithm and whether it has our relief."""
JAMMED |= {f"{ALGORITHMS[algorithm]} with relief": (algorithm, True) for algorithm in (1, 2)}

_HEIGHTS = {0: (0, 130), 3000: (90, 170), 6000: (105, 200), 9000: (120, 230), 11_000: (140, 240)}
"""Altitudes, each with a low and a high true airspeed."""

_DAYS = [
    (altitude, airspeed, throttle, slam)
    for altitude, speeds in _HEIGHTS.items()
    for airspeed, (throttle, slam) in product(
        speeds, ((0.4, False), (0.8, False), (1, False), (1, True))
    )
]
_SOME_DAYS = (0, 0, 1, True), (9000, 120, 1, False), (11_000, 140, 0.8, False)


@case("icing-flight/default", against="requirement")
def default() -> Iterator[Row]:
    """In the default flight the protected edge stays clear, and without protection it ices."""
    flight, off = default_flight(), unprotected()
    coldest = flight.T_skin_coldest[flight.time.between(ENTRY, EXIT)].min() - CELSIUS
    yield Row("Protected: thickest ice [mm]", 0, 1e3 * flight.ice.max(), 0, "fitted")
    yield Row("Protected: runback ice [kg/m]", 0, flight.runback_ice.max(), None, "fitted")
    yield Row("Protected: coldest skin in the cloud [degC]", 0, coldest, None, "fitted")
    yield outcome("Protected: trips or warns", False, (flight.tripped | flight.ice_warning).any())
    yield outcome("Unprotected: over 1 mm of ice", True, off.ice.max() > 1e-3)
    yield Row("Unprotected: thickest ice [mm]", 0, 1e3 * off.ice.max(), None, "fitted")
    cabin = flight.T_cabin[(flight.T_cabin - CELSIUS - 22).abs().idxmax()] - CELSIUS
    yield Row("Cabin, at its furthest from the set point [degC]", 22, cabin, 3, "fitted")
    warnings = flight["solver.warnings"].iloc[-1] + off["solver.warnings"].iloc[-1]
    yield Row("Warnings of the solver", 0, warnings, 0, "verified", against="ourselves")


@case("icing-flight/louvre-jammed", against="requirement")
def louvre_jammed() -> Iterator[Row]:
    """What each algorithm costs in ice, after 100 s in cloud with a jammed louvre."""
    for name, (algorithm, relief) in JAMMED.items():
        end = jammed(algorithm, relief=relief).iloc[-1]
        trips = outcome(f"{name}: trips", algorithm == 0, end.tripped)
        yield trips if relief or algorithm == 0 else replace(trips, tolerance=None)
        yield Row(f"{name}: ice on the heated zone [mm]", 0, 1e3 * end.ice, None, "fitted")
        yield Row(f"{name}: runback ice [g/m]", 0, 1e3 * end.runback_ice, None, "fitted")


def fault_free(days: Iterable[tuple[float, float, float, bool]] = _SOME_DAYS) -> Iterator[Row]:
    """Without a fault it does not trip on a standard day, from sea level to 11,000 m."""
    for altitude, airspeed, throttle, slam in days:
        result = standard_day(altitude, airspeed, throttle, slam=slam)
        what = "throttle opened" if slam else f"switched on at throttle {throttle:g}"
        name = f"{altitude:g} m, {airspeed:g} m/s, {what}"
        end = result.iloc[-1]
        yield outcome(
            f"{name}: trips, or ends too hot", False, end.tripped or end.T_supply > CELSIUS + 260
        )
        hottest = result.T_supply.max() - CELSIUS
        yield Row(f"{name}: hottest supply, beside the limit [degC]", 260, hottest, None, "fitted")


def envelope_points(first: int = 0, end: int = 8) -> Iterator[Row]:
    """It starts and runs at the first of 500 seeded points of the flight and icing envelopes."""
    points = envelope(first, end)
    yield Row(
        f"Failed runs, of points {first + 1} to {end}",
        0,
        (points.failure != "").sum(),
        0,
        "verified",
    )
    yield Row("Runs in which the solver warns", 0, (points.warnings > 0).sum(), 0, "verified")


@case("icing-flight/worst-cloud", against="ourselves")
def worst() -> Iterator[Row]:
    """The search finds a cloud as bad as the worst of the sweep's 21."""
    table = clouds().round(9).merge(heat_map().round(9), on=["T_outside", "drop"])
    same = (table.lwc - table["cloud.lwc final"]).abs() < 1e-8
    yield Row(
        "Clouds with the table's water content", 12, same.sum(), 0, "verified", against="exact"
    )
    found, swept = worst_cloud(), 1e3 * heat_map().runback_rate.max()
    yield Row(
        "Runback ice in the worst cloud [g/(m.s)]", swept, -1e3 * found.margin, None, "verified"
    )
    yield outcome(
        "It is at least 95 % of the sweep's worst",
        True,
        -1e3 * found.margin >= 0.95 * swept > 0,
        "verified",
    )


case("icing-flight/standard-day", against="requirement")(fault_free)
case("icing-flight/envelope", against="requirement")(envelope_points)


def _shown(rows: Iterable[Row]) -> bool:
    passed = True
    for row in rows:
        print(f"{row.quantity}: {row.computed:.4g}{'' if row.passed else ' MISS'}", flush=True)
        passed &= row.passed
    return passed


def _in_full() -> bool:
    passed = True
    for first in range(0, 500, 50):
        points = envelope(first, first + 50)
        odd = points[(points.failure != "") | (points.warnings > 0) | points.tripped]
        if len(odd):
            print("These failed, warned or tripped:", odd.to_string(), sep="\n")
        passed &= _shown(envelope_points(first, first + 50))
    return _shown(fault_free(_DAYS)) and passed


if __name__ == "__main__":
    sys.exit(not _in_full())
