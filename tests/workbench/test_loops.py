"""The loop in C gives what the loop in Python gives, to the last bit."""

import warnings

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from ramair.fmu_build.replay import host_library
from ramair.modelling import RamairError
from ramair.workbench import RunError, Simulation, run
from ramair.workbench.running.between_rows import worth_keeping
from ramair.workbench.running.stepper import Block
from ramair.workbench.simulators import FmuSimulator

from .plants import Oscillator, altered


@pytest.fixture
def both(monkeypatch):
    """Does a job with each loop, compares all that comes of it, and returns that."""

    def outcome(loop, job):
        monkeypatch.setenv("RAMAIR_LOOP", loop)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                result, failure = job(), None
            except RunError as error:
                result, failure = error.partial, str(error)
        return result, [failure, *(str(warning.message) for warning in caught)]

    def compare(job):
        (result, said), (expected, expected_said) = (
            outcome(k, job) for k in ("compiled", "python")
        )
        assert_frame_equal(result, expected, check_exact=True)
        assert (said, result.attrs) == (expected_said, expected.attrs)
        if "between_rows" in expected.attrs:
            kept = (frame.attrs["between_rows"].kept.tobytes() for frame in (result, expected))
            assert next(kept) == next(kept)
        return result, said

    return compare


@pytest.fixture
def python_steps(monkeypatch):
    steps, step = [], FmuSimulator.step
    monkeypatch.setattr(FmuSimulator, "step", lambda *given: (steps.append(given), step(*given)))
    return steps


TABLE = {"heat": [(0, 0), (7, 900), (7, 100), (20, 100)], "on": [(0, 1), (9, 0), (12.3, 1)]}
FOREIGN_TABLE = {"u": [(0, 1), (2, 5)], "level": [(0, 1), (1, 3), (3.05, 5)]}


def test_a_run_of_our_fmu(both, room):
    table = TABLE | {"people": [(0, 1), (5, 3)]}
    result, said = both(lambda: run(room, input=table, record=["*"], resolution=0.1, stop=30.25))
    assert said == [None]
    assert len(result.attrs["between_rows"].kept)


def test_a_failure(both, room):
    result, said = both(lambda: run(room, set={"heat": 12_000}, resolution=0.25))
    assert "hot" in said[0]
    assert result["time"].iloc[-1] == 69


def test_the_solver_s_warnings(both):
    _, said = both(lambda: run(Oscillator, set={"w": 50}, record=["solver.warnings"]))
    assert "may be wrong" in said[1]


@pytest.mark.parametrize("is_variable", [True, False])
@pytest.mark.parametrize(
    ("settings", "last", "text"),
    [
        ({}, 4, None),
        ({"pending": True}, 4, None),
        ({"warn_from": 1}, 4, "is odd at t = 1"),
        ({"warn_from": 2, "silent": True}, 4, "from t = 2 s, but no reason"),
        ({"end": 2.55}, 2.55, None),
        ({"end": 2.55, "silent": True}, 2.5, "declined to step from t = 2.5 s"),
    ],
)
def test_another_exporter_s_fmu_gets_the_same_calls(
    both, foreign, tmp_path, is_variable, settings, last, text
):
    def fixed(name, content):
        return content.replace(b'StepSize="true"', b'StepSize="false"')

    fmu = foreign if is_variable else altered(foreign, tmp_path / "fixed.fmu", fixed)
    result, said = both(lambda: run(fmu, set=settings, input=FOREIGN_TABLE, step=0.1))
    assert result["time"].iloc[-1] == pytest.approx(last)
    assert result["calls"].is_unique
    assert text in said[-1] if text else said == [None]


def wandering(target, names, table, seed):
    """A simulation with controllers, timed values and restores, at random times."""
    random, (given, switched, seen) = np.random.default_rng(seed), names

    def controller(plant):
        if random.random() < 0.5 and plant.time > 1:
            plant[given] = plant[seen] % 7 + plant[switched]
            plant.at(plant.time + 0.2 * random.random(), {given: 3})

    with Simulation(target, input=table, step=0.5, resolution=0.1) as plant:
        plant.control(controller, period=random.choice([0.03, 0.1, 0.37, 1]), rewind=False)
        plant.at(6 * random.random(), {switched: 1})
        saved = plant.save()
        for choice in random.random(12):
            plant.advance(random.choice([0.5, 2, random.random()]))
            if choice < 0.2:
                plant.restore(saved)
            elif choice < 0.5:
                saved = plant.save()
        plant.advance(1)
    return plant.result


@pytest.mark.parametrize("seed", range(6))
def test_a_simulation(both, room, foreign, seed):
    both(lambda: wandering(room, ("heat", "on", "T"), TABLE, seed))
    both(lambda: wandering(foreign, ("u", "level", "calls"), FOREIGN_TABLE, seed))


def test_bends_of_values_that_are_not_finite(monkeypatch):
    values = np.random.default_rng(0).choice([0, 0, 0, 1, 1e308, np.inf, np.nan], (400, 3))
    block = Block(np.column_stack([np.arange(400) // 1.1, values]), np.arange(400) % 9 == 0)
    compiled = worth_keeping(block, 9)
    monkeypatch.setenv("RAMAIR_LOOP", "python")
    assert compiled.tobytes() == worth_keeping(block, 9).tobytes()


def test_python_takes_few_of_the_steps(room, foreign, python_steps):
    run(room, step=0.01, progress=lambda status: None)
    run(foreign, step=0.01, input=FOREIGN_TABLE)
    with Simulation(room) as plant:
        plant.control(lambda plant: plant.set({"heat": plant.time}))
        plant.advance(100)
    assert len(python_steps) < 50  # the first of each run, and more if the machine is busy


def test_without_a_compiler_python_takes_all(room, python_steps, monkeypatch, request):
    def missing():
        raise RamairError("Cannot run the C compiler.")

    monkeypatch.setattr(host_library, "own_library", missing)
    host_library._can_compile.cache_clear()
    request.addfinalizer(host_library._can_compile.cache_clear)
    with pytest.raises(RunError, match="hot"):
        run(room, set={"heat": 12_000})
    assert len(python_steps) == 70


def test_another_choice_of_loop_is_refused(room, monkeypatch):
    monkeypatch.setenv("RAMAIR_LOOP", "fmpy")
    with pytest.raises(RamairError, match="RAMAIR_LOOP is compiled or python"):
        run(room)


@pytest.mark.filterwarnings("ignore:level of channel")
def test_ctrl_c_is_heard_though_the_fmu_logs_and_the_run_can_go_on(foreign):
    options = {"set": {"warn_from": 0}, "input": FOREIGN_TABLE, "step": 0.01}
    with Simulation(foreign, **options | {"set": {"warn_from": 0, "interrupt_at": 1.5}}) as plant:
        with pytest.raises(KeyboardInterrupt):
            plant.advance(200)
        assert 1.5 <= plant.time < 200
        plant.advance(200 - plant.time)
    assert_frame_equal(plant.result, run(foreign, stop=200, **options), check_exact=True)
