"""Hold generated networks against their independent solutions.

For seeds from FIRST up to LAST: python -m tests.fmu_build.networks.survey FIRST LAST
"""

import sys
from collections import Counter
from typing import NamedTuple

import numpy as np

from ramair.modelling import SimulationError
from ramair.validation import residuals
from ramair.workbench.running.stepping import simulate
from ramair.workbench.simulators import open_simulator

from .generator import FAMILIES, network

ALLOWED_ERROR, ALLOWED_RESIDUAL = 0.02, 1e-5


class Verdict(NamedTuple):
    outcome: str
    error: float = np.nan  # of a state, relative to its range
    residual: float = np.nan
    detail: str = ""


def judge(seed, solver="realtime", solve=lambda seed, net: net.solve()):
    """Only the FMU's own warnings count, since a rig has no other."""
    net = network(seed)
    exact = solve(seed, net)
    if exact is None:
        return Verdict("no independent solution")
    with open_simulator(net, {}, solver) as (simulator, _):
        try:
            result = simulate(simulator, record=["*"])
        except SimulationError as error:
            return Verdict("failed", detail=str(error))
        said = simulator.take_warnings()
    # What hardly moves, such as a blocked current, is held against a thousandth of its like.
    kinds = np.array([name.rpartition(".")[2] for name in net.compared])
    ranges = np.ptp(exact, axis=0)
    ranges = np.maximum(ranges, [1e-3 * max(ranges[kinds == kind].max(), 1) for kind in kinds])
    errors = np.abs(result[net.compared].to_numpy() - exact) / ranges
    row, worst = np.unravel_index(errors.argmax(), errors.shape)
    found = residuals(net, result)
    is_right, has_warned = errors.max() <= ALLOWED_ERROR, bool(said)
    outcome = {
        (True, False): "right",
        (True, True): "right, but warned",
        (False, True): "wrong, and warned",
        (False, False): "SILENTLY WRONG",
    }[is_right, has_warned]
    if found.max() > ALLOWED_RESIDUAL:
        outcome, said = "BREAKS AN EQUATION", [found.idxmax()]
    return Verdict(
        outcome, errors.max(), found.max(), f"{net.compared[worst]} in row {row}. {' '.join(said)}"
    )


def survey(seeds, **options):
    counts, largest = Counter(), 0.0
    for seed in seeds:
        verdict, family = judge(seed, **options), FAMILIES[seed % len(FAMILIES)].__name__
        counts[family, verdict.outcome] += 1
        largest = np.fmax(largest, verdict.residual)
        if verdict.outcome != "right":
            print(
                f"{seed} {family}: {verdict.outcome}, error {verdict.error:.2%}, "
                f"residual {verdict.residual:.0e}: {verdict.detail}",
                flush=True,
            )
    for (family, outcome), count in sorted(counts.items()):
        print(family, outcome, count)
    print(f"The largest residual is {largest:.1e}.")


if __name__ == "__main__":
    survey(range(int(sys.argv[1]), int(sys.argv[2])))
