import numpy as np
import pandas as pd
import pytest

from ramair.fmu_build import build
from ramair.modelling import RamairError
from ramair.workbench import compare, run

from .plants import Room


def table(times, **columns):
    times = np.asarray(times, float)
    return pd.DataFrame({"time": times} | {name: f(times) for name, f in columns.items()})


FINE, COARSE = np.arange(0, 10.001, 0.01), np.arange(0, 10, 0.037)


@pytest.mark.parametrize(("first", "second"), [(FINE, COARSE), (COARSE, FINE), (FINE, FINE)])
def test_an_offset_is_found_on_any_grids(first, second):
    shifted = table(first, y=lambda t: np.sin(t) + 0.02, z=np.cos)
    result = compare(shifted, table(second, y=np.sin, z=np.cos))
    assert result.table.loc["y", ["largest", "rms"]].tolist() == pytest.approx([0.02] * 2, rel=3e-3)
    assert result.table.loc["z", "largest"] < 1e-5
    assert result.table["passed"].to_dict() == {"y": False, "z": True}
    assert not result
    assert "in y." in result.verdict
    assert compare(shifted, table(second, y=np.sin), tolerance="2.1%")


def test_on_one_grid_every_sample_counts():
    wrong = table(range(5), y=lambda t: t % 2 + 0.5 * (t == 2))
    found = compare(wrong, table(range(5), y=lambda t: t % 2)).table.loc["y"]
    assert (found["largest"], found["time"]) == (0.5, 2)


@pytest.mark.parametrize("late", [0, 0.1])
def test_a_jump_between_samples_is_no_difference_but_a_late_one_is(late):
    def signals(at):
        return {"y": lambda t: np.sin(t) + 3 * (t > at), "on": lambda t: t > at}

    result = compare(table(FINE, **signals(4.0321 + late)), table(COARSE, **signals(4.0321)))
    assert result.table["passed"].tolist() == [not late] * 2
    assert result.table["largest"].max() == pytest.approx(3 if late else 0, abs=1e-3)


def test_rows_before_and_after_an_event_are_both_right():
    events = pd.DataFrame({"time": [0, 1, 1, 2], "y": [0, 0, 5, 5]})
    for at_the_event, passed in ((0, True), (5, True), (6, False)):
        plain = pd.DataFrame({"time": [0, 1, 2], "y": [0, at_the_event, 5]})
        assert compare(plain, events).passed == compare(events, plain).passed == passed


@pytest.fixture
def log(tmp_path):
    """Of `Room`, with a logger's names, units, clock and rate, and an error of 0.1 K."""
    t = np.arange(0, 100.2, 0.3)
    rows = [f"{1e3 * (s + 5):.0f};{7.05 + 20 * (1 - np.exp(-s / 100)) - 0.1:.5f};1;12" for s in t]
    path = tmp_path / "log.csv"
    path.write_text("\n".join(["time [ms];CH1 [degC];power [kW];battery", *rows]))
    return path


OPTIONS = {"columns": {"CH1": "T"}, "shift": "-5 s"}


def test_a_rig_s_log_is_held_against_the_fmu(room, log, tmp_path):
    result = compare(log, room, plot=tmp_path / "a.png", **OPTIONS)
    assert result.table["largest"].to_dict() == pytest.approx({"T": 0.1, "power": 0}, abs=1e-4)
    assert result.table.loc["T", "allowed"] == pytest.approx(0.2 * (1 - np.exp(-1)), rel=1e-5)
    assert result.passed
    assert result.notes == [f"Only {log} has battery."]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert compare(log, run(room), **OPTIONS).table["largest"]["T"] == pytest.approx(0.1, abs=1e-4)


@pytest.mark.parametrize(
    ("tolerance", "passed"),
    [
        (0.005, False),
        ("0.09 degC", False),
        ("0.11 degC", True),
        (["T=0.11", "0.1%"], True),
        (["?=0.05 K", "50%"], False),
        ({"T": "0.5%"}, False),
    ],
)
def test_forms_of_tolerance(room, log, tolerance, passed):
    assert compare(log, room, tolerance=tolerance, **OPTIONS).passed == passed


def test_a_log_that_ends_early_fails_against_an_fmu(room):
    early = run(room, stop=60)
    assert "only from 0 to 60 s, of 0 to 100 s" in compare(early, room).verdict
    assert compare(early, room, stop="1 min")
    assert "only from 0 to 60 s" in compare(early, run(room)).notes[0]


def test_a_log_without_times(room, tmp_path):
    values = 280 + 20 * (1 - np.exp(-np.arange(201) / 200))
    (tmp_path / "log.csv").write_text("T\n" + "\n".join(map(str, values)))
    assert compare(tmp_path / "log.csv", room, sample_time=0.5, tolerance=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": "1"}, "Write 1%"),
        ({"tolerance": "-1%"}, "A tolerance is"),
        ({"tolerance": "t=1 K"}, "Did you mean 'T'"),
        ({"tolerance": "1 bar"}, "unit of no variable"),
        ({"tolerance": "T=1 bar"}, "dimensions differ"),
        ({"columns": {"CH9": "T"}}, "No table has a column 'CH9'"),
        ({"columns": {"power": None}}, "share no column"),
        ({"shift": 500}, "no time at which to compare"),
        ({"plot": "a.txt"}, "image"),
    ],
)
def test_mistakes_are_named(room, log, options, message):
    with pytest.raises(RamairError, match=message):
        compare(log, room, **OPTIONS | options)


def test_an_fmu_without_expected_outputs(log, tmp_path):
    with pytest.raises(RamairError, match="carries no expected outputs"):
        compare(log, build(Room, tmp_path / "a.fmu", scenario=False))
