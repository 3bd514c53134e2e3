"""The bleed-air system against §4.10 of Chyrva (2018), and against itself.

The outcomes are qualitative, and the plant was sized to give them, so they count as fitted.
Algorithms 1 and 2 run as published, without our relief. Run as a script, this module does in full
the four checks of which the cases take a sample.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product

import pandas as pd

from ...components.units import CELSIUS, KGF_CM2
from ..rows import Against, Role, Row, case
from .bleed_air_balances import balances
from .bleed_air_envelope import envelope, random_run
from .bleed_air_runs import FAULT_CASES, closed_loop, cosimulated, replayed

__all__ = [
    "ALGORITHMS",
    "MISPRINTS",
    "band_rows",
    "outcome",
    "steepest_rise",
    "time_to_set_pressure",
    "twin_run",
]

MISPRINTS = [
    ("ξ = 10⁻⁸ for a shut check valve in §4.4", "Shut: no flow", "So small a loss is wide open."),
    (
        "The bay's rise in temperature is Q over the skin's resistance, in §4.8",
        "Q · resistance/area",
        "As printed it is no temperature, and better insulation would cool the bay.",
    ),
]

T_LIMIT = CELSIUS + 260
P_BAND = 0.1 * KGF_CM2
LONG = 150.0
"""The end of the runs with a jammed louvre, by when the exchanger has all but stopped warming."""

ALGORITHMS = "Original", "Algorithm 1", "Algorithm 2"
_SOME_RUNS = ("normal", 0), ("fast-opening", 2), ("louvre-jammed", 0), ("both-faults", 1)


_ONE_PULSE = (
    "The first pulses of the faulty valve pass more air than the jammed exchanger can cool, before "
    "the temperature has answered. Pausing or slowing cannot take that back."
)
_HIDDEN_RISE = (
    "Our controllers heed the hotter supply. That is at first the sound side, which levels off and "
    "hides the rise of the jammed one. The dissertation models only one side."
)


def outcome(
    statement: str,
    expected: bool,
    found: object,
    role: Role = "fitted",
    *,
    against: Against | None = None,
) -> Row:
    """A row for a statement that holds or does not."""
    quantity = f"{statement} [1 = yes]"
    return Row(quantity, float(expected), float(bool(found)), 0.0, role, against=against)


def _peak(name: str, result: pd.DataFrame) -> Row:
    peak = result.T_supply.max() - CELSIUS
    return Row(
        f"{name}: hottest supply, beside the limit [degC]",
        260,
        peak,
        None,
        "fitted",
        against="requirement",
    )


def _first(result: pd.DataFrame, condition: pd.Series) -> float:
    return min(result.time[condition], default=math.inf)


def time_to_set_pressure(result: pd.DataFrame) -> float:
    """When the wing's pressure first comes within 0.1 kgf/cm² of its set point."""
    return _first(result, result.p_ice > result.p_ice_set - P_BAND)


def steepest_rise(result: pd.DataFrame) -> float:
    """Of the wing's pressure over one 0.4 s frame, in Pa/s."""
    return (result.p_ice.diff(4) / result.time.diff(4)).max()


def band_rows(result: pd.DataFrame, settled: float) -> Iterator[Row]:
    """The worst errors before ice protection is announced, and from `settled` on."""
    before, after = result[result.time < 20], result[result.time >= settled]
    for quantity, target, values, band in (
        ("Supply without ice protection [degC]", 180, before.T_supply - CELSIUS, 10),
        ("Supply with ice protection [degC]", 230, after.T_supply - CELSIUS, 10),
        (
            "Wing pressure less set point [kgf/cm²]",
            0,
            (after.p_ice - after.p_ice_set) / KGF_CM2,
            0.1,
        ),
    ):
        worst = values[(values - target).abs().idxmax()]
        yield Row(quantity, target, worst, band, "fitted", against="requirement")


@case("bleed-air/normal", against="simulation")
def normal() -> Iterator[Row]:
    """With a normal opening, every algorithm stays under the limit and settles in its bands."""
    for algorithm, name in enumerate(ALGORITHMS):
        result = closed_loop("normal", algorithm, stop=80.0)
        yield outcome(f"{name}: exceeds the limit", False, result.T_supply.max() > T_LIMIT)
        yield outcome(f"{name}: warns", False, result.ice_warning.any(), against="requirement")
        yield _peak(name, result)
        for row in band_rows(result, 55):
            yield replace(row, quantity=f"{name}. {row.quantity}")


@case("bleed-air/fast-opening", against="simulation")
def fast_opening() -> Iterator[Row]:
    """A fast valve overheats the supply. Algorithm 1 then opens sooner, and 2 more smoothly."""
    results = original, first, second = [closed_loop("fast-opening", a) for a in range(3)]
    yield outcome("Original: exceeds the limit", True, original.T_supply.max() > T_LIMIT)
    for name, result in zip(ALGORITHMS, results, strict=True):
        if result is not original:
            yield outcome(f"{name}: trips", False, result.tripped.any())
        yield _peak(name, result)
    sooner = time_to_set_pressure(first) < time_to_set_pressure(second) < math.inf
    yield outcome("Both reach the set pressure, algorithm 1 sooner", True, sooner)
    yield outcome("Algorithm 2 is smoother", True, steepest_rise(second) < steepest_rise(first))


@case("bleed-air/louvre-jammed", against="simulation")
def louvre_jammed() -> Iterator[Row]:
    """A jammed louvre trips the original. The others keep the supply, and warn."""
    for algorithm, name in enumerate(ALGORITHMS):
        result = closed_loop("louvre-jammed", algorithm, stop=LONG if algorithm else 50.0)
        if algorithm == 0:
            yield outcome(f"{name}: trips by 50 s", True, _first(result, result.tripped) <= 50)
        else:
            low = time_to_set_pressure(result) == math.inf
            warned = result.ice_warning[result.time >= 50].all()
            yield outcome(f"{name}: trips by {LONG:g} s", False, result.tripped.any())
            yield outcome(f"{name}: the wing's pressure stays low", True, low)
            yield outcome(f"{name}: warns from 50 s on", True, warned)
        yield _peak(name, result)


@case("bleed-air/both-faults", against="simulation")
def both_faults() -> Iterator[Row]:
    """The same with a fast valve too. The source has only a figure, so this is inferred."""
    for algorithm, name in enumerate(ALGORITHMS):
        result = closed_loop("both-faults", algorithm, stop=80.0 if algorithm else 50.0)
        if algorithm == 0:
            yield outcome(f"{name}: trips by 50 s", True, result.tripped.any())
        else:
            row = outcome(f"{name}: trips by 80 s", False, result.tripped.any())
            yield replace(row, known_miss=_ONE_PULSE, bound=1.0)
            helped = closed_loop("both-faults", algorithm, stop=LONG, relief=True).tripped.any()
            statement = f"{name}, with our relief: trips by {LONG:g} s"
            yield outcome(statement, False, helped, against="requirement")
        yield _peak(name, result)


def twin_run(algorithm: int, *, relief: bool) -> pd.DataFrame:
    """Both sides for 80 s, with the left louvre jammed."""
    return closed_loop(
        "louvre-jammed", algorithm, system="bleed-air-twin", stop=80.0, relief=relief
    )


@case("bleed-air-twin/louvre-jammed", against="requirement")
def twin() -> Iterator[Row]:
    """One jammed louvre costs both sides. Only with our relief do 1 and 2 keep air conditioning."""
    for algorithm, relief in ((0, False), (1, False), (2, False), (1, True), (2, True)):
        name = ALGORITHMS[algorithm] + ", with our relief" * relief
        result = twin_run(algorithm, relief=relief)
        least = result[["m_conditioning_left", "m_conditioning_right"]].to_numpy().min()
        if algorithm == 0:
            left, right = _first(result, result.tripped_left), _first(result, result.tripped_right)
            yield outcome(f"{name}: left trips, then right, by 50 s", True, left < right <= 50)
        kept = 0.33 if algorithm else 0.0
        row = Row(f"{name}: least flow to air conditioning [kg/s]", kept, least, 1e-3, "fitted")
        yield replace(row, known_miss=_HIDDEN_RISE, bound=0.34) if algorithm and not relief else row


def cosimulation(runs: Iterable[tuple[str, int]] = _SOME_RUNS) -> Iterator[Row]:
    """The plant's FMU with the controllers' FMU, against `bleed-air`."""
    for faults, algorithm in runs:
        apart, whole = cosimulated(faults, algorithm), closed_loop(faults, algorithm)
        same = (apart["controller.tripped"] == whole.tripped).all()
        error = (apart["plant.T_supply"] - whole.T_supply).abs().max()
        name = f"{ALGORITHMS[algorithm]}, {faults}"
        yield outcome(f"{name}: the same trips", True, same, "verified")
        yield Row(f"{name}: largest difference of T_supply [K]", 0, error, 2, "verified")


@case("bleed-air/balances", against="exact")
def conservation() -> Iterator[Row]:
    """What has entered less what is stored, at its worst over the default scenario."""
    sums = balances()
    for what, yardstick in (("mass", "mass bled"), ("energy", "heat exchanged")):
        error = (sums[f"{what} in"] - sums[f"{what} stored"]).abs().max() / sums[yardstick].iloc[-1]
        yield Row(f"Missing {what}, of the {yardstick} [%]", 0, 100 * error, 0.1, "verified")


def envelope_points(count: int = 12) -> Iterator[Row]:
    """It starts at rest and runs, at the first of 200 seeded points of the flight envelope."""
    points = envelope(count)
    yield Row(f"Failed runs of {len(points)}", 0, (points.failure != "").sum(), 0, "verified")
    yield Row("Drift of the supply from its start [K]", 0, points.drift.max(), 1e-3, "verified")


def random_commands(duration: float = 180.0) -> Iterator[Row]:
    """No step fails under random commands and faults, in a changing flight."""
    yield Row("Time reached [s]", duration, random_run(duration).time.iloc[-1], 0, "verified")


def reference(start: float = 31.9, stop: float = 32.7) -> Iterator[Row]:
    """The real-time FMU against the reference solver, while recorded commands open the valve."""
    ours, exact = (replayed(solver, start, stop) for solver in ("realtime", "reference"))
    for name, unit, tolerance in (
        ("T_supply", "K", 0.5),
        ("p_supply", "Pa", 2e3),
        ("p_ice", "Pa", 2e3),
    ):
        error = float((ours[name] - exact[name]).abs().to_numpy().max())
        yield Row(f"Largest error of {name} [{unit}]", 0, error, tolerance, "verified")


case("bleed-air/cosimulation", against="ourselves")(cosimulation)
case("bleed-air/envelope", against="requirement")(envelope_points)
case("bleed-air-plant/random", against="requirement")(random_commands)
case("bleed-air-plant/reference", against="ourselves")(reference)


def _in_full() -> bool:
    passed = True
    for rows in (
        cosimulation(product(FAULT_CASES, range(3))),
        envelope_points(200),
        random_commands(3600.0),
        reference(0.0, 50.0),
    ):
        for row in rows:
            print(f"{row.quantity}: {row.computed:.4g}{'' if row.passed else ' MISS'}", flush=True)
            passed &= row.passed
    return passed


if __name__ == "__main__":
    sys.exit(not _in_full())
