"""The electropneumatic valve on its bench, against chapter 3 of Chyrva (2018)."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from itertools import product

import numpy as np
import pandas as pd

from ...components.units import ATM, CELSIUS, KGF_CM2
from ...systems.fitted import fitted
from ...systems.valve_bench import ValveBench
from ...workbench import run
from ...workbench.fitting import fit
from ..calibrations import calibration
from ..fmus import fmu
from ..rows import Baseline, Row, case, published

MISPRINTS = [
    (
        "+N dx/dτ and a spring force that grows with travel in (3.3) and (3.18)",
        "Both with the opposite sign",
        "Springs and friction oppose motion.",
    ),
    (
        "+(T_coil − T_air) times the thermal resistance in (3.13)",
        "−area · (T_coil − T_air)/resistance",
        "A hot coil loses heat, and the more so the smaller the resistance.",
    ),
    (
        "The rod's lever is the whole crank, L, in (3.19) and (3.22)",
        "L sin(α + α₀)",
        "With (3.23), only this lever makes the shaft's work equal the rod's.",
    ),
    (
        "α = acos((1 − (x + L(1 − cos α₀)))/L) in (3.23)",
        "α = acos(1 − (x + L(1 − cos α₀))/L) − α₀",
        "As printed it takes a length from 1, and α is not zero at x = 0.",
    ),
    (
        "§3.2: energising the vent solenoid vents",
        "Releasing it vents",
        "§3.5 says so, and in the log it stays energised except during a vent pulse.",
    ),
    ("2700 kg/s in §3.4", "2700 kg/h", "The bench supplies at most 2500 kg/h."),
]

FRAME, MILLISECOND = 0.4, 1e-3
P_SET = 2 * KGF_CM2
SOLENOIDS = ("valve.fill_solenoid", "valve.vent_solenoid")
SUPPLIES = [1.7, 3.0, 4.5, 6.0]  # kgf/cm² gauge
PRECHARGE = "valve.actuator.chamber.precharge"

# The log gives no supply. Assumed: cold air, at the top of the 3-4 kgf/cm² met in flight.
LOG_BENCH = {"closed_loop": False, "p_ambient": 0.98 * KGF_CM2, "p_supply": 4 * KGF_CM2}
# Its rows are 30 ms apart. These starts agree with every row that shows a solenoid switched.
FIRST_FILL, VENT_START = 2109.845, 2117.06
RENEWAL = 0.24  # s, between the log's readings of pressure
SETTLING = 2.0  # s, from the precharged start to the log's last stretch

Points = list[tuple[float, float]]


def commands(pulses: Iterable[tuple[float, float]]) -> dict[str, Points]:
    """The 27 V inputs for `(start, width)` pulses: fill if the width is positive, else vent."""
    points: dict[str, Points] = {"fill": [(0, 0)], "vent": [(0, 1)]}
    for start, width in pulses:
        name, during = ("fill", 1) if width > 0 else ("vent", 0)
        edge = start - MILLISECOND / 2  # between two steps, so that rounding cannot move it
        points[name] += [(edge, during), (edge + abs(width), 1 - during)]
    return points


def regulate(settings: Mapping[str, object], stop: float = 30.0) -> pd.DataFrame:
    """Open from shut and hold 2 kgf/cm²."""
    return run(fmu("valve-bench"), set={"p_set": P_SET, **settings}, stop=stop, step=0.05)


def worst_pressure(runs: Iterable[pd.DataFrame], after: float = 15.0) -> float:
    """The pressure furthest from the set point, in kgf/cm²."""
    p = np.concatenate([result["p"][result["time"] >= after] for result in runs])
    return float(p[np.argmax(abs(p - P_SET))] / KGF_CM2)


def supply(gauge: float, celsius: float = 20.0) -> dict[str, float]:
    return {"p_supply": ATM + gauge * KGF_CM2, "T_supply": CELSIUS + celsius}


@case("valve-bench/holding", against="requirement")
def holding() -> Iterator[Row]:
    """Holds 2.0 kgf/cm² from 15 to 30 s, with air of 15 and 230 °C in a bay of -60 to 120 °C.

    The controller is ours, and was designed to meet this and `scatter`. So both count as fitted.
    """
    for gauge in SUPPLIES:
        runs = (
            regulate(supply(gauge, air) | {"T_ambient": CELSIUS + bay})
            for air, bay in ((15, -60), (15, 20), (230, -60), (230, 120))
        )
        quantity = f"Worst pressure, supply {gauge} kgf/cm² gauge [kgf/cm²]"
        yield Row(quantity, 2.0, worst_pressure(runs), 0.1, "fitted")


def specimen(springs: float, coils: float) -> dict[str, float]:
    """A valve with every spring's preload and stiffness, and each coil's R and L, scaled."""
    valve = ValveBench().valve
    solenoid, actuator = valve.fill_solenoid, valve.actuator
    sprung = {
        "valve.reducer.p_set": valve.reducer.p_set,
        "valve.reducer.c": valve.reducer.c,
        "valve.actuator.spring.c": actuator.spring.c,
        "valve.actuator.spring.preload": actuator.spring.preload,
    }
    wound = {}
    for name in SOLENOIDS:
        sprung[f"{name}.spring.c"] = solenoid.spring.c
        sprung[f"{name}.spring.preload"] = solenoid.spring.preload
        wound |= {f"{name}.winding.R": solenoid.winding.R, f"{name}.coil.L": solenoid.coil.L}
    return {
        name: factor * float(parameter.attributes.binding or 0)
        for factor, group in ((springs, sprung), (coils, wound))
        for name, parameter in group.items()
    }


def fixed_widths(fill: float, vent: float) -> dict[str, object]:
    """The settings that make every pulse as wide as given."""
    return {
        "controller.self_tuning": False,
        "controller.filling.offset_start": fill,
        "controller.venting.offset_start": vent,
        "controller.filling.slope_start": 0,
        "controller.venting.slope_start": 0,
    }


@cache
def slow_opening(*, fixed: bool, stiff: bool) -> pd.DataFrame:
    """150 s at the highest supply, with the log's widths or self-tuning, on one of two valves."""
    widths = fixed_widths(0.008, 0.015) if fixed else {}
    return regulate({**widths, **(specimen(1.15, 1.15) if stiff else {}), **supply(6.0)}, 150)


@case("valve-bench/scatter", against="requirement")
def scatter() -> Iterator[Row]:
    """Springs and coils 15 % off: self-tuning holds the pressure, and fixed widths do not.

    The log's 8 ms pulses open the nominal valve, slowly, but hardly lift a stiffer one's armature.
    With 10 ms or more both valves arrive, though at different times.
    """
    for springs, coils in product((0.85, 1.15), repeat=2):
        runs = (
            regulate(specimen(springs, coils) | supply(gauge) | {"T_ambient": CELSIUS + bay})
            for gauge, bay in product((1.7, 6.0), (-60, 120))
        )
        quantity = f"Worst pressure, springs × {springs}, coils × {coils} [kgf/cm²]"
        yield Row(quantity, 2.0, worst_pressure(runs), 0.1, "fitted")

    for name, fixed, stiff, p in (
        ("Fixed widths, nominal valve", True, False, 2.0),
        ("Self-tuning, stiff valve", False, True, 2.0),
        ("Fixed widths, stiff valve: stays shut", True, True, ATM / KGF_CM2),
    ):
        late = worst_pressure([slow_opening(fixed=fixed, stiff=stiff)], after=120)
        yield Row(f"{name}, worst from 120 to 150 s [kgf/cm²]", p, late, 0.1, "fitted")


def _log() -> tuple[pd.DataFrame, pd.DataFrame]:
    """The log before and after its longest gap."""
    log = published("valve-bench-log.csv")
    resumed = int(np.argmax(np.diff(log["time [s]"]))) + 1
    return log.iloc[:resumed], log.iloc[resumed:]


@cache
def replay_first_pulses() -> pd.DataFrame:
    """The log's first stretch. A frame in a gap takes the wider of the widths around it."""
    log = _log()[0]
    times, widths = log["time [s]"].to_numpy(), log["fill_pulse [ms]"].to_numpy() * MILLISECOND
    pulses = [
        (float(start - times[0]), float(max(widths[times <= start][-1], widths[times > start][0])))
        for start in np.arange(FIRST_FILL, times[-1], FRAME)
    ]
    stop = times[-1] - times[0]
    result = run("valve-bench", set=LOG_BENCH, input=commands(pulses), stop=stop, step=MILLISECOND)
    return result.assign(time=result["time"] + times[0])


def vent_pulse_table() -> pd.DataFrame:
    """The log's last stretch, each millisecond: the commands, and `p` where it is fresh.

    The logged pressure is renewed only every 0.24 s, so the rows between are no measurements.
    """
    log = _log()[1]
    origin = log["time [s]"].iloc[0] - SETTLING
    times, p = log["time [s]"].to_numpy() - origin, log["p [kgf/cm^2]"].to_numpy() * KGF_CM2
    vent, fill = (
        log[f"{name}_pulse [ms]"].to_numpy().max() * MILLISECOND for name in ("vent", "fill")
    )
    points = commands([(VENT_START - origin, -vent), (VENT_START - origin + FRAME, fill)])
    grid = np.arange(round(times[-1] / MILLISECOND) + 1) * MILLISECOND
    table = {"time": grid, "p": np.full(len(grid), np.nan)}
    for name, edges in points.items():
        at, level = np.array(edges).T
        table[name] = level[np.searchsorted(at, grid, side="right") - 1]
    changed = np.diff(p, prepend=0) != 0
    fresh = changed | (times >= times[changed][-1] + RENEWAL)
    table["p"][np.rint(times[fresh] / MILLISECOND).astype(int)] = p[fresh]
    return pd.DataFrame(table)


@cache
def replay_vent_pulse() -> pd.DataFrame:
    """The run of `vent_pulse_table`, with the log's pressures as `p_logged`."""
    table = vent_pulse_table()
    result = run(
        "valve-bench",
        set=LOG_BENCH | {PRECHARGE: fitted("valve-bench")["precharge"]},
        input={name: table[["time", name]].to_numpy().tolist() for name in ("fill", "vent")},
        stop=table["time"].iloc[-1],
        step=MILLISECOND,
    )
    return result.assign(p_logged=table["p"])


@calibration("valve-bench")
def vent_fit() -> dict[str, float]:
    """The vent seat's area, and the actuator's charge after the log's gap, to the 111 ms pulse."""
    ranges = {"valve.vent_area": (1e-7, 2e-6, 4e-7), PRECHARGE: (1e5, 5e5, 2.5e5)}
    values = fit("valve-bench", vent_pulse_table(), ranges, set=LOG_BENCH, step=MILLISECOND).values
    return {"vent_area": values["valve.vent_area"], "precharge": values[PRECHARGE]}


@case("valve-bench/log", against="measurement")
def bench_log() -> Iterator[Row]:
    """Table 3.1: shut through 2.4 s of short fill pulses, and a vent pulse of 111 ms.

    The first stretch guided the assumed preload and dead volume, so it counts as fitted too.
    """
    highest, widest = replay_first_pulses()[["p", "angle"]].to_numpy().max(axis=0)
    yield Row("Highest pressure while shut [kgf/cm²]", 0.98, highest / KGF_CM2, 0.01, "fitted")
    yield Row("Widest angle while shut [deg]", 0.0, np.degrees(widest), 0.1, "fitted")
    fresh = replay_vent_pulse().dropna().loc[:, ["p_logged", "p"]].to_numpy() / KGF_CM2
    moments = ("before", "at the end of", "0.25 s after", "0.5 s after")
    for moment, (logged, p) in zip(moments, fresh, strict=True):
        yield Row(f"Pressure {moment} the vent pulse [kgf/cm²]", logged, p, 0.1, "fitted")


@cache
def set_point_step(*, slow: bool, tuning: bool) -> pd.DataFrame:
    """The 30 s after the set point falls from 2.0 to 1.7 kgf/cm², with time counted from then."""
    settings = {"slow_release": slow, "controller.self_tuning": tuning}
    points = [(0, P_SET), (19.975, P_SET), (19.975, 1.7 * KGF_CM2)]
    result = run(fmu("valve-bench"), set=settings, input={"p_set": points}, stop=50, step=0.05)
    return result.assign(time=result["time"] - 20).query("time >= 0")


def settling_time(result: pd.DataFrame) -> float:
    """The last time at which the pressure is more than 0.1 kgf/cm² from its set point."""
    t, p, p_set = result[["time", "p", "p_set"]].to_numpy().T
    return float(t[abs(p - p_set) > 0.1 * KGF_CM2].max(initial=0))


@case("valve-bench/slow-release", against="measurement")
def slow_release() -> Iterator[Row]:
    """A step from 2.0 to 1.7 kgf/cm², with and without the RC circuits.

    A freewheeling coil swallows the short vent pulses of a width law that suits the RC circuit.
    Self-tuning makes up for it, so the lag shows with the tuning off. The thesis gives neither
    its steps nor its widths: this case was chosen to show the lag, whose length depends on both.
    """

    def lag(slow: bool, tuning: bool) -> float:
        return settling_time(set_point_step(slow=slow, tuning=tuning))

    yield Row.within("Slow release: time to settle [s]", 5, 10, lag(True, False), "fitted")
    quantity = "RC circuit: time to settle [s]"
    yield Row.within(quantity, 0, 2, lag(False, False), "fitted", against="requirement")
    yield Row.within(
        "Slow release with self-tuning: time to settle [s]",
        5,
        10,
        lag(True, True),
        "predicted",
        known_miss="Our self-tuning makes up for the slow release. The thesis's law is another.",
        bound=7.5,
        baseline=Baseline(FRAME, "one frame"),
    )


@cache
def pulse_train(solver: str) -> pd.DataFrame:
    """Fill and vent pulses at the highest supply, where the pressure is most sensitive to them."""
    widths = np.array([60] * 8 + [30, 15, 10, 10, -10, -20, 10, -100, 25]) * MILLISECOND
    pulses = [(0.1 + k * FRAME, width) for k, width in enumerate(widths)]
    with warnings.catch_warnings():
        # The spool's first stroke is followed to about 1 %. What that does to `p` is measured here.
        warnings.filterwarnings("ignore", r".* follow valve\.reducer\.spool\.v")
        return run(
            "valve-bench",
            set={"closed_loop": False, **supply(6.0, 230)},
            input=commands(pulses),
            stop=len(widths) * FRAME,
            step=5 * MILLISECOND,
            solver=solver,
        )


@case("valve-bench/real-time-step", against="ourselves")
def real_time_step() -> Iterator[Row]:
    """The FMU at 1 ms against the reference solver, with the same 17 pulses and no feedback."""
    gap = abs(pulse_train("realtime")["p"] - pulse_train("reference")["p"]).max()
    yield Row("Largest difference in pressure [Pa]", 0.0, gap, 1000.0, "verified")
