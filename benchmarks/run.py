"""Measure every built-in system and the heat chain, and print the tables of docs/benchmarks.md."""

from __future__ import annotations

import argparse
import math
import tempfile
from collections.abc import Iterable
from pathlib import Path

from compare import Comparison, Timing, Window, compare
from overhead import overhead
from scaling import CHAIN, build_cost, step_ratio

from ramair.fmu_build import build
from ramair.modelling.loading import catalogue
from ramair.systems.diesel_cycle import HALF_DEGREE

SUBJECTS: dict[str, tuple[str, dict[str, object]]] = {
    **{name: (name, {}) for name in catalogue()},
    **{f"chain-{n}": (CHAIN, {"nodes": n}) for n in (10, 100, 1000, 10_000)},
}
STEPS = {
    **dict.fromkeys(("valve-bench", "hx-bench", "bleed-air", "bleed-air-twin"), 1e-3),
    "icing-flight": 1e-3,
    "diesel-cycle": HALF_DEGREE,
}
"""A rig's communication step, where the default experiment takes a longer one."""

WINDOWS = {
    "aero-engine": Window(0.0, 400.0),
    "hx-bench": Window(0.0, 2.0),
    **{name: Window(25.1, 25.7, at_rest=16.0) for name in SUBJECTS if "bleed-air" in name},
    **{name: Window(25.1, 25.7, at_rest=16.0) for name in SUBJECTS if "icing-flight" in name},
    "chain-10000": Window(0.0, 0.25),
}
"""For the systems on which the peers would take too long over the whole run."""

GROWTH = ("chain-1000", "chain-10000")
BUILT = ("aero-engine", "valve-bench", "hx-bench", "bleed-air-plant", *GROWTH)
PEERS = ("IDAS", "CVODES", "rosenbrock", "pythonfmu")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*titles: str) -> None:
    print()
    row(*titles)
    print("|---" + "|--:" * (len(titles) - 1) + "|")


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{value:,.{max(0, 2 - math.floor(math.log10(value)))}f}"


def cell(timing: Timing) -> str:
    if math.isnan(timing.seconds):
        return timing.note
    return f"{figure(1e6 * timing.seconds)} ({timing.error:.0e})"


def steps(names: Iterable[str], folder: Path, with_peers: bool) -> None:
    times = ("Mean, µs", "99.9 %, µs", "Worst, µs")
    heading("System", "States", "Step, ms", *times, "× real time", "× floor")
    results: list[Comparison] = []
    for name in names:
        r = compare(name, *SUBJECTS[name], folder, STEPS.get(name), WINDOWS.get(name), with_peers)
        results.append(r)
        mean = r.times.mean
        times = (figure(1e6 * seconds) for seconds in (mean, r.times.percentile, r.times.worst))
        floor = f"{r.over_floor:.1f}" if r.states else ""
        row(name, r.states, f"{1e3 * r.step:.4g}", *times, figure(r.step / mean), floor)
    if with_peers:
        heading("System", "ramair", *PEERS, "IDAS ÷ ramair", "Fastest peer ÷ ramair")
    for r in (r for r in results if r.timings):
        ratios = [r.timings[peer].seconds / r.timings["ramair"].seconds for peer in PEERS]
        fastest = min(ratio for ratio in ratios if not math.isnan(ratio))
        gains = ("" if math.isnan(ratio) else figure(ratio) for ratio in (ratios[0], fastest))
        row(r.name, *map(cell, r.timings.values()), *gains)


def builds(names: Iterable[str], folder: Path) -> None:
    heading("System", "Translation, s", "Build, s", "Cached build, s", "Memory, MB")
    costs = {}
    for name in names:
        cost = costs[name] = build_cost(*SUBJECTS[name])
        row(name, *map(figure, (cost.translation, cost.build, cost.cached, cost.memory / 1e6)))
    if costs.keys() >= set(GROWTH):
        small, large = (costs[name] for name in GROWTH)
        step = step_ratio(*(build(CHAIN, folder / f"{n}.fmu", set=SUBJECTS[n][1]) for n in GROWTH))
        ratios = (step, large.build / small.build, large.memory / small.memory)
        heading("Growth", "Step", "Build", "Memory")
        row(" to ".join(GROWTH), *map(figure, ratios))


def runs(names: Iterable[str], folder: Path) -> None:
    heading("System", "Bare script, s", "`ramair run`, s", "With its CSV, s", "That ÷ bare")
    for name in names:
        bare, plain, written = overhead(build(SUBJECTS[name][0], folder / "run.fmu"))
        row(name, *map(figure, (bare, plain, written, written / bare)))


def main() -> None:
    parts = ("steps", "peers", "builds", "runs")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(SUBJECTS)}")
    parser.add_argument("--only", choices=parts, action="append", help="peers includes steps")
    options = parser.parse_args()
    if unknown := set(options.names) - set(SUBJECTS):
        parser.error(f"unknown: {', '.join(sorted(unknown))}")
    names, chosen = options.names or list(SUBJECTS), options.only or parts
    with tempfile.TemporaryDirectory() as folder:
        if "steps" in chosen or "peers" in chosen:
            steps(names, Path(folder), "peers" in chosen)
        if "builds" in chosen:
            builds(options.names or BUILT, Path(folder))
        if "runs" in chosen:
            runs([n for n in names if n in ("aero-engine", "bleed-air-plant")], Path(folder))


if __name__ == "__main__":
    main()
