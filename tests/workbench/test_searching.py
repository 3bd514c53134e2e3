import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from ramair.modelling import RamairError, SimulationError
from ramair.workbench import AccuracyWarning, stays, worst_case
from ramair.workbench.searching.optimiser import SpentError, minimise


def branin(x, y):
    x, y = 15 * x - 5, 15 * y
    bowl = (y - 5.1 * x**2 / (4 * np.pi**2) + 5 * x / np.pi - 6) ** 2
    return bowl + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x) + 10


def camel(x, y):
    x, y = 6 * x - 3, 4 * y - 2
    return (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2


def two_wells(x, y, z):
    wide = np.exp(-((x - 0.2) ** 2 + (y - 0.2) ** 2 + (z - 0.3) ** 2) / 0.1)
    narrow = np.exp(-((x - 0.8) ** 2 + (y - 0.7) ** 2 + (z - 0.75) ** 2) / 0.05)
    return -np.maximum(wide, 2 * narrow)


def cliff(x, y):
    return np.where(x < 0.637, np.abs(y - 0.3) - x, np.inf)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("function", "least", "within"),
    [
        (branin, 5 / (4 * np.pi), 1e-4),
        (camel, -1.0316285, 1e-4),
        (two_wells, -2, 1e-3),
        (cliff, -0.637, 5e-3),
    ],
)
def test_the_optimiser_finds_known_minima_in_200_evaluations(function, least, within, seed):
    seen = {}

    def evaluate(rows):
        for row in map(tuple, rows):
            if len(seen) == 200:
                raise SpentError
            seen[row] = float(function(*row))
        return np.array([seen[tuple(row)] for row in rows])

    minimise(evaluate, function.__code__.co_argcount, 200, seed)
    assert min(seen.values()) == pytest.approx(least, abs=within)


def coolest(result):
    return stays(result, "T", below="300 K")


SEARCH = {"vary": {"heat": ("1 kW", "2 kW"), "cut": (0, "1 min")}, "faults": {"cut": {"on": False}}}


@pytest.fixture(scope="module")
def serial(room):
    return worst_case(room, margin=coolest, runs=12, jobs=1, **SEARCH)


def test_conditions_and_a_fault_s_time_are_searched(serial):
    assert serial.values == {"heat": 2000, "cut": 60}
    assert serial.margin == pytest.approx(20 - 40 * (1 - np.exp(-0.6)), abs=1e-4)
    assert (serial.result["on"].sum(), serial.verdict.time, len(serial.runs)) == (60, 60, 12)
    assert serial and repr(serial).startswith("The worst of 12 runs has heat = 2 kW, cut = 60 s. T")


@pytest.mark.slow
def test_a_minimum_inside_the_range_is_found_under_a_controller(room):
    class Ramp:
        calls = 0

        def __call__(self, plant):
            self.calls += 1
            plant["heat"] = 1000 * (self.calls == 1)

    # After a pulse of 50 s and 50 s more, the rise is (a - a²)/G, with a = exp(-50 G/C).
    options = {"controller": Ramp(), "period": 50, "step": 50, "resolution": 50, "jobs": 2}
    worst = worst_case(
        room, {"air.C": (500, 2e4)}, lambda r: 280 - r["T"].iloc[-1], runs=30, **options
    )
    assert worst.values["air.C"] == pytest.approx(2500 / np.log(2), rel=2e-3)
    assert worst.margin == pytest.approx(-5, abs=1e-4)
    assert not worst


@pytest.mark.slow
def test_on_dask_the_search_is_the_same(room, serial):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **options) as cluster:
        address = cluster.scheduler_address
        worst = worst_case(room, margin=coolest, runs=12, scheduler=address, **SEARCH)
    assert_frame_equal(worst.runs, serial.runs, check_exact=True)


def test_a_setup_is_searched_and_failed_runs_are_told(room):
    setup = {"models": {"a": {"target": room}}, "stop": 100}
    vary = {"on": (False, True), "a.heat": (0, 12_000)}
    with pytest.warns(AccuracyWarning, match="runs failed. The first has on = True.*hot"):
        worst = worst_case(setup, vary, lambda r: [1e3, 400 - r["a.T"].max()], runs=24, jobs=1)
    assert worst.values["on"] is True
    assert worst.margin > 0 and not worst
    assert worst.runs["margin"].isna().tolist() == (worst.runs["error message"] != "").tolist()


def test_a_controller_s_traceback_comes_back_from_the_worker(room):
    with pytest.raises(
        SimulationError, match=r"(?s)runs failed.*test_searching.*ZeroDivisionError"
    ):
        worst_case(room, {"heat": (0, 1)}, coolest, controller=lambda plant: 1 / 0, runs=3, jobs=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": {}}, "Give `vary`"),
        ({"vary": {"haet": (0, 1)}}, "Did you mean 'heat'"),
        ({"vary": {"power": (0, 1)}}, "calculated by the model"),
        ({"vary": {"heat": (0, 1, 2)}}, "its least and its greatest"),
        ({"vary": {"heat": (-1, 1)}}, "minimum is 0 W"),
        ({"set": {"heat": 1}}, "both varied and given"),
        ({"faults": {"cut": {"on": False}}}, "needs a range"),
        ({"vary": {"cut": (0, 1)}, "faults": {"cut": {"of": False}}}, "no variable 'of'"),
        ({"stop": 0}, "after the start"),
    ],
)
def test_mistakes_are_refused_before_any_run(room, options, message):
    with pytest.raises(RamairError, match=message):
        worst_case(room, **{"vary": {"heat": (0, 1)}, "margin": pytest.fail, **options})
