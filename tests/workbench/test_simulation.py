import itertools
import json
import traceback
from collections import deque
from dataclasses import dataclass, field

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from ramair.modelling import RamairError
from ramair.workbench import AccuracyWarning, RunError, Simulation, cosim, run
from ramair.workbench.running.between_rows import course

from .plants import Oscillator, Room


def heated(time, power=1000):
    return 280 + power / 50 * (1 - np.exp(-time / 100))


@pytest.fixture
def pair(room):
    models = {"a": {"target": room, "step": 0.5}, "b": {"target": room, "step": 2}}
    return {"step": 1, "models": models, "wires": {"b.heat": "a.power"}}


@pytest.fixture(params=["own", "stateless", "setup"])
def anything(request, room, stateless, pair):
    """A target, and the prefix of the room's variables in it."""
    target = {"own": room, "stateless": stateless, "setup": pair}[request.param]
    return target, "a." * (request.param == "setup")


def test_in_any_pieces_it_gives_what_run_gives(room):
    table = {"heat": [(0, 0), (7, 900), (7, 100)], "on": [(0, 1), (9, 0)]}
    with Simulation(room, input=table, record=["air.T"]) as plant:
        for duration in (0.3, "700 ms", 0, 4.2, None, 6.3):
            plant.advance(duration)
    assert plant.time == pytest.approx(12.5)
    assert_frame_equal(plant.result, run(room, input=table, record=["air.T"], stop=12.5))


def test_a_setup_gives_what_cosim_gives(pair):
    with Simulation(pair, set={"a.heat": "2 kW"}) as both:
        both.advance(20)
        assert both["heat"] == both["b.heat"] == 2000
        with pytest.raises(RamairError, match=r"T may be a\.T or b\.T"):
            both["T"]
        with pytest.raises(RamairError, match=r"it is wired to a\.power"):
            both["b.heat"] = 1
    assert_frame_equal(both.result, cosim(pair, set={"heat": "2 kW"}, stop=20))
    assert both.result["b.T"].iloc[-1] == pytest.approx(heated(20, 2000), abs=1e-4)


def test_a_value_set_between_a_model_s_points_waits_for_the_next(pair):
    with Simulation(pair) as both:
        both.at(3, {"b.on": False})
        both.advance(6)
        assert both["b.T"] == pytest.approx(280 + (heated(4) - 280) * np.exp(-0.02), abs=1e-4)


@pytest.mark.parametrize("solver", ["realtime", "reference"])
def test_values_are_set_and_read_by_name_with_units(solver):
    with Simulation(Room, solver=solver, experiment=False) as plant:
        plant.advance("5 s")
        assert (plant["T"], plant["heat"], plant["on"]) == (pytest.approx(280), 0, True)
        plant["heat"] = "2 kW"
        assert plant.get("power", "kW") == pytest.approx(2)
        assert plant.result["power"].tolist() == [0] * 5 + [2000]
        saved = plant.save()
        plant.advance(3)
        plant.restore(saved)
        plant.advance("1 min")
        assert plant.get("air.T", "degC") == pytest.approx(heated(60, 2000) - 273.15, abs=1e-4)
        assert [type(plant[name]) for name in ("T", "on", "people")] == [float, bool, int]


def test_a_fault_acts_at_its_instant_between_rows(room):
    with Simulation(room, step=10) as plant:
        plant.at("12.345 s", {"on": False})
        plant.advance(30)
    cooled = 280 + (heated(12.345) - 280) * np.exp(-(30 - 12.345) / 100)
    assert plant.result["time"].tolist() == [0, 10, 20, 30]
    assert plant.result["on"].tolist() == [True, True, False, False]
    assert plant.result["T"].iloc[-1] == pytest.approx(cooled, abs=1e-5)


def test_a_sampled_loop_follows_its_difference_equation(anything):
    target, prefix = anything

    def proportional(plant):
        plant[f"{prefix}heat"] = 200 * (300 - plant[f"{prefix}T"])

    with Simulation(target) as plant:
        plant.control(proportional, period="4 s")
        plant.advance(40)
    decay = np.exp(-0.04)
    exact = 296 - 16 * (decay - 4 * (1 - decay)) ** np.arange(11)
    assert plant.result[f"{prefix}T"][::4].to_numpy() == pytest.approx(exact, abs=1e-5)
    assert plant.result[f"{prefix}heat"][3] == 4000


def test_controllers_keep_their_own_periods_and_follow_the_faults(room):
    calls = []
    with Simulation(room, step=1) as plant:
        plant.control(lambda p: calls.append(("fast", round(p.time, 9), p["on"])), "250 ms")
        plant.control(lambda p: calls.append(("slow", round(p.time, 9), p["on"])), 0.75)
        plant.at(0.75, {"on": False})
        plant.advance(0.75)
        assert not plant["on"]
        plant.advance(0.25)
    assert [call[:2] for call in calls] == [
        *[("fast", 0), ("slow", 0), ("fast", 0.25), ("fast", 0.5)],
        *[("fast", 0.75), ("slow", 0.75)],
    ]
    assert [call[2] for call in calls] == [True] * 4 + [False] * 2


def test_a_pulse_between_rows_acts_and_is_kept(room):
    def pulse(plant):
        plant["on"] = True
        plant.at(plant.time + 0.033, {"on": False})

    with Simulation(room, set={"on": False}, step=5, signals={"mode": 0, "p": "2 bar"}) as plant:
        plant.advance(1)
        plant.control(pulse, period=10)
        plant.at(2, {"mode": 3, "p": "1 atm"})
        plant.advance(4)
    result = plant.result
    assert not result["on"].any()
    times, values, _ = course(result, "on")
    assert np.sum(np.diff(times) * values[:-1]) == pytest.approx(0.033)
    assert result["T"].iloc[-1] == pytest.approx(280 + 33 / 5e3 * np.exp(-0.04), abs=1e-5)
    assert result[["mode", "p"]].to_numpy().tolist() == [[0, 2e5], [3, pytest.approx(101325)]]
    assert json.dumps(result.attrs)  # as pandas does for Parquet


LEVEL, TALLY = 0.0, {"calls": 0}


def with_globals(plant, name):
    global LEVEL
    LEVEL += 1
    TALLY["calls"] += 1
    plant[name] = LEVEL + TALLY["calls"]


@dataclass(slots=True)
class Filter:
    total: float = 0.0
    recent: deque = field(default_factory=lambda: deque(maxlen=3))
    weights: np.ndarray = field(default_factory=lambda: np.zeros(2))
    noise: np.random.Generator = field(default_factory=lambda: np.random.default_rng(1))


class Stateful:
    def __init__(self, prefix):
        self.filter, self.prefix = Filter(), prefix

    def update(self, plant):
        own = self.filter
        own.total += 1
        own.weights += 1
        own.recent.append(own.noise.random())
        plant[f"{self.prefix}wall.G"] = own.total + own.weights[0] + sum(own.recent)


def test_restore_rewinds_the_model_the_rows_the_controllers_and_the_faults(anything):
    (target, prefix), count = anything, 0

    def with_closure(plant):
        nonlocal count
        count += 1
        plant["count"] = count

    with Simulation(target, signals={"count": 0}) as plant:
        plant.control(with_closure)
        plant.control(lambda plant: with_globals(plant, f"{prefix}heat"), 2)
        plant.control(Stateful(prefix).update, 3)
        plant.at(12, {f"{prefix}on": False})
        plant.advance(5)
        early, before = plant.save(), plant.result
        plant.advance(15)
        late, whole = plant.save(), plant.result
        plant.restore(early)
        assert (plant.time, count) == (5, 5)
        assert_frame_equal(plant.result, before, check_exact=True)
        plant.at(7, {f"{prefix}on": False})
        plant.control(lambda plant: None)
        plant.advance(4)
        plant.restore(early)
        plant.advance(15)
        assert_frame_equal(plant.result, whole, check_exact=True)
        plant.restore(early)
        plant.restore(late)
        assert_frame_equal(plant.result, whole, check_exact=True)


def test_restore_lets_an_input_follow_its_table_again(room):
    with Simulation(room, input={"heat": [(0, 0), (10, 100)]}) as plant:
        saved = plant.save()
        plant.at(2, {"heat": 7})
        plant.advance(4)
        assert plant.result["heat"].tolist() == plant.result["power"].tolist() == [0, 10, 7, 7, 7]
        plant.restore(saved)
        plant.advance(4)
        assert plant.result["power"].tolist() == [0, 10, 20, 30, 40]


def test_state_that_cannot_be_rewound_is_warned_of(room):
    counter = itertools.count()
    with Simulation(room) as plant:
        plant.control(lambda plant: next(counter))
        with pytest.warns(UserWarning, match="holds a count"):
            plant.save()


def test_it_goes_on_from_the_last_instant_before_a_failed_step(anything):
    target, prefix = anything
    with Simulation(target, set={"a.heat": 0, "b.on": False} if prefix else {}) as plant:
        plant[f"{prefix}heat"] = 12_000
        with pytest.raises(RunError, match="hot") as failure:
            plant.advance(100)
        stop = plant.time
        assert 69 <= stop < 100 * np.log(2)
        assert failure.value.partial["time"].iloc[-1] == stop
        assert plant[f"{prefix}T"] == pytest.approx(heated(stop, 12_000), abs=1e-3)
        plant[f"{prefix}heat"] = 0
        plant.advance(100)
        cooled = 280 + (heated(stop, 12_000) - 280) / np.e
        assert plant[f"{prefix}T"] == pytest.approx(cooled, abs=1e-3)
    assert plant.result["time"][:170].tolist() == list(range(170))


def test_a_controller_s_exception_is_its_own_and_the_rows_are_kept(room):
    def divides(plant):
        plant["heat"] = 100 / (3 - round(plant.time))

    with pytest.raises(ZeroDivisionError) as caught, Simulation(room) as plant:
        plant.control(divides)
        plant.advance(10)
    assert traceback.extract_tb(caught.value.__traceback__)[-1].name == "divides"
    assert caught.value.__notes__ == ["In the controller divides, at t = 3 s."]
    assert plant.result["heat"].tolist() == pytest.approx([100 / 3, 50, 100, 100])


def test_the_solver_s_warnings_are_given_and_listed():
    with Simulation(Oscillator, set={"w": 50}) as plant:
        saved = plant.save()
        with pytest.warns(AccuracyWarning, match="may be wrong"):
            plant.advance(10)
        assert "may be wrong" in plant.warnings[0]
        plant.restore(saved)
        assert plant.warnings == []


def test_old_rows_are_dropped_on_request(room):
    with Simulation(room, step=0.1, history="1 min") as plant:
        plant.advance(3000)
        assert plant.result["time"].to_numpy() == pytest.approx(np.arange(29400, 30001) / 10)
        assert plant.rows(since=2999.8)["time"].tolist() == pytest.approx([2999.8, 2999.9, 3000])
        assert len(plant._history._chunks) <= 2


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda p: p["haet"], "Did you mean 'heat'"),
        (lambda p: p.set({"heat": 5, "T": 1}), "T cannot be set: it is calculated"),
        (lambda p: p.set({"air.T_start": 1}), "fixed once the run has started"),
        (lambda p: p.set({"heat": -1}), "its minimum is 0 W"),
        (lambda p: p.set({"heat": float("nan")}), "not finite"),
        (lambda p: p.set({"on": 2}), "neither true nor false"),
        (lambda p: p.at(5, {"heat": "3 kg"}), "dimensions differ"),
        (lambda p: p.at(0.5, {"heat": 1}), "has passed"),
        (lambda p: p.advance(-1), "use `restore`"),
        (lambda p: p.advance(1e12), "limit of 1 GiB"),
        (lambda p: p.control("pid.fmu"), "function of the simulation"),
        (lambda p: p.control(print, period=0), "positive time"),
        (lambda p: p.restore(None), "what `save`"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(room, mistake, message):
    with Simulation(room) as plant:
        plant.advance(1)
        with pytest.raises(RamairError, match=message):
            mistake(plant)
        plant.advance(1)
        assert plant["T"] == pytest.approx(heated(2), abs=1e-5)


def test_what_is_not_possible_is_refused(room, stateless):
    with Simulation(stateless) as plant, pytest.raises(RamairError, match="multiple of that"):
        plant.at(0.5, {"on": False})
    with pytest.raises(RamairError, match="is closed"):
        plant.advance(1)
    with Simulation(room) as plant, pytest.raises(RamairError, match="controller cannot advance"):
        plant.control(lambda plant: plant.advance(1))
        plant.advance(1)
