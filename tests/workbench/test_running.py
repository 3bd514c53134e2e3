import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ramair.components.pipes import GasDynamicPipe
from ramair.fmu_build import build
from ramair.modelling import RamairError
from ramair.workbench import AccuracyWarning, RunError, run
from ramair.workbench.running import pacing, recording
from ramair.workbench.tables import TableWarning

from .plants import Oscillator, Room


def heated(time, power=1000):
    return 280 + power / 50 * (1 - np.exp(-time / 100))


@pytest.mark.parametrize("solver", ["realtime", "adaptive", "reference"])
def test_the_default_run_follows_the_exact_solution(solver):
    result = run(Room, solver=solver)
    assert [*result] == ["time", "T", "power", "heat", "on"]
    assert result["T"].to_numpy() == pytest.approx(heated(np.arange(101)), abs=1e-4)
    assert result.attrs["units"] == {"time": "s", "T": "K", "power": "W", "heat": "W", "on": None}
    assert result["on"].dtype == bool


def test_settings_and_times_take_units(room):
    result = run(room, set={"heat": "2 kW"}, start=10, stop="1 min", step="15000 ms")
    assert result["time"].tolist() == [10, 25, 40, 55, 60]
    assert result["T"].to_numpy() == pytest.approx(heated(result["time"] - 10, 2000), abs=1e-4)


def test_a_row_shows_the_inputs_that_hold_from_its_time(room):
    points = {"heat": [(0, 0), (0.9, 0), (0.9, 600), (1.5, 0)], "on": [(0, 1), (1.4, 0)]}
    result = run(room, input=points, stop=1.8, step=0.3)
    assert result["heat"].tolist() == pytest.approx([0, 0, 0, 600, 300, 0, 0])
    assert result["on"].tolist() == [True] * 5 + [False] * 2
    assert result["power"].tolist() == pytest.approx([0, 0, 0, 600, 300, 0, 0])
    assert result["T"][3] == 280 < result["T"][4]


def test_a_result_read_back_as_input_gives_itself(room, tmp_path):
    path, points = tmp_path / "first.csv", {"heat": [(0, 0), (40, 900), (40, 100)]}
    first = run(room, path, input=points, record=["air.*"])
    assert path.read_text().startswith("time [s],T [K],power [W],heat [W],on,air.")
    assert pd.read_csv(path).to_numpy() == pytest.approx(first.to_numpy(float), rel=1e-14)
    with warnings.catch_warnings(action="error"):
        for source in (path, first):
            assert run(room, input=source)["T"].to_numpy() == pytest.approx(first["T"], rel=1e-14)
    with pytest.raises(RamairError, match="is an input"):
        run(room, path, input=path)


def test_columns_of_an_input_file(room, tmp_path):
    path = tmp_path / "input.csv"
    path.write_text("time,heat [kW],wall.G,T\n0,2,100,1\n")
    with pytest.warns(UserWarning, match="ignored: T"):
        assert run(room, input=path, stop=2000)["T"].iloc[-1] == pytest.approx(300)
    path.write_text("time,heat [kW]\n0,2\n\n1,-2\n")
    with pytest.raises(RamairError, match=r"row 4, column 2 .* -2000 W: its minimum is 0 W"):
        run(room, input=path)
    path.write_text("time,T\n0,2\n")
    with pytest.raises(RamairError, match="Its inputs are: heat, on"):
        run(room, input=path)


def test_record_takes_wildcards(room):
    assert [*run(room, record=["wall.?.Q"], stop=1)][5:] == ["wall.a.Q", "wall.b.Q"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"record": ["air.t_"]}, "Did you mean 'air.T'"),
        ({"record": ["x*"]}, "matches 'x\\*'"),
        ({"stop": 0}, "stop must be after the start"),
        ({"stop": float("nan")}, "not finite"),
        ({"stop": "3 kg"}, "dimensions differ"),
        ({"step": 0}, "step must be positive"),
        ({"step": 1e-20}, "too short"),
        ({"stop": 1e9}, "limit of 1 GiB"),
        ({"input": {"heat": [(1, 0), (0, 0)]}}, "order of time"),
        ({"input": {"heat": [1, 2]}}, r"needs \(time, value\) points"),
        ({"input": {"T": [(0, 1)]}}, "not an input"),
        ({"solver": "refrence"}, "Did you mean 'reference'"),
        ({"solver": "reference"}, "has its solver built in"),
        ({"steady": True}, "Build it with --steady"),
    ],
)
def test_bad_arguments(room, arguments, message):
    with pytest.raises(RamairError, match=message):
        run(room, **arguments)


def test_a_failed_step_keeps_its_rows_and_the_earlier_result(room, tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("earlier")
    with pytest.raises(RunError, match=r"too \[bold\]hot.*out.partial.csv") as caught:
        run(room, path, set={"heat": 12_000})
    rows = int(100 * np.log(2)) + 1  # it is halfway to 520 K then
    assert len(caught.value.partial) == len(pd.read_csv(tmp_path / "out.partial.csv")) == rows
    assert path.read_text() == "earlier"
    assert len([*tmp_path.iterdir()]) == 2


def test_a_run_beyond_the_memory_limit_is_streamed(room, tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "MEMORY_LIMIT", 100_000)
    with pytest.warns(UserWarning, match="one in 65"):
        kept = run(room, tmp_path / "out.csv", step=0.01)
    whole = pd.read_csv(tmp_path / "out.csv").to_numpy()
    assert len(whole) == 10_001
    assert kept.to_numpy(float) == pytest.approx(whole[::65])
    with pytest.raises(RamairError, match="free on disk"):
        run(room, tmp_path / "out.csv", step=1e-11 * 2)


def test_a_paced_run_waits_for_the_clock_and_counts_overruns(room, monkeypatch):
    clock, seen = [50.0], []
    monkeypatch.setattr(pacing, "perf_counter", lambda: clock[0])
    monkeypatch.setattr(pacing, "sleep", lambda span: clock.__setitem__(0, clock[0] + span))

    def stall(status):
        seen.append(status)
        clock[0] += 3.5 * (status.time == 4)  # from t = 3, so the steps to 5 and 6 end late

    result = run(room, stop=10, realtime=True, progress=stall)
    assert clock[0] == pytest.approx(60)
    assert result.attrs["overruns"] == seen[-1].overruns == 2
    assert {s.name: v for s, v in seen[-1].values.items()}["T"] == result["T"].iloc[-1]


@pytest.fixture(scope="module")
def oscillator(tmp_path_factory):
    return build(Oscillator, tmp_path_factory.mktemp("oscillator") / "oscillator.fmu")


@pytest.mark.parametrize(
    ("w", "times"),
    [(3, {}), (50, {}), (3, {"step": 50}), (0.5, {"stop": 10_000})],
    ids=["out of phase", "wiped out", "few rows", "slow drift"],
)
def test_a_wrong_result_is_warned_of(oscillator, w, times):
    with pytest.warns(
        AccuracyWarning, match="step of 0.1 s is too coarse: .*x |too long to follow"
    ):
        result = run(oscillator, set={"w": w}, **times)
    assert np.abs(result["x"] - np.cos(w * result["time"])).max() > 0.2


def test_an_error_late_in_a_run_is_found(oscillator):
    with pytest.warns(AccuracyWarning, match=r"from t = 7[0-4](\.\d)? s"):
        run(oscillator, set={"w": 20}, input={"rest": [(70, 1), (70, 0)]})


@pytest.mark.parametrize(("w", "damping"), [(0.3, 0), (50, 1), (5000, 1)])
def test_a_fine_step_or_a_fast_transient_is_not_warned_of(oscillator, w, damping):
    with warnings.catch_warnings(action="error"):
        settings, jump = {"w": w, "damping": damping}, {"rest": [(70, 0), (70, 1)]}
        result = run(oscillator, set=settings, input=jump, record=["solver.error_max"])
    assert (result["solver.error_max"].iloc[-1] > 0.003) == (damping > 0)


@pytest.mark.slow
def test_a_cell_that_a_wave_barely_reaches_is_not_warned_of():
    tube = GasDynamicPipe(1.0, 0.06, 0.0, 50, [1e5] * 25 + [1e4] * 25)
    with warnings.catch_warnings(action="error"):
        result = run(tube, record=["cells[*].rho"], stop=6e-4, step=6e-4)
    moved = np.ptp(result.iloc[:, 1:].to_numpy(), axis=0)
    assert 0 < moved[10] < 0.01 * moved.max()


@pytest.mark.slow
def test_a_million_rows_of_input(room, tmp_path):
    path, count = tmp_path / "long.csv", 1_000_000
    path.write_text("time [ms];heat [kW]\n" + "".join(f"{k};{k % 2},5\n" for k in range(count)))
    result = run(room, input=path, stop=999.999, step=0.001)
    assert len(result) == count
    assert np.abs(result["T"] - heated(result["time"])).max() < 1e-3  # 1 kW on average


@pytest.mark.parametrize("suffix", [".parquet", ".mat", ".mf4", ".MF4"])
def test_a_binary_result_repeats_its_run(room, tmp_path, suffix):
    path, points = (
        tmp_path / f"first{suffix}",
        {"heat": [(0, 0), (40, 900)], "on": [(0, 1), (70, 0)]},
    )
    first = run(room, path, input=points, record=["air.*"])
    assert [*tmp_path.iterdir()] == [path]
    with warnings.catch_warnings(action="error"):
        pd.testing.assert_frame_equal(run(room, input=path, record=["air.*"]), first)


def test_a_binary_result_is_streamed_and_keeps_the_rows_of_a_failed_run(
    room, tmp_path, monkeypatch
):
    monkeypatch.setattr(recording, "MEMORY_LIMIT", 1000)
    with pytest.raises(RunError, match=r"out.partial.parquet"), pytest.warns(match="one in"):
        run(room, tmp_path / "out.parquet", set={"heat": 12_000})
    kept = pd.read_parquet(tmp_path / "out.partial.parquet")
    assert kept["T"].to_numpy() == pytest.approx(heated(np.arange(70), 12_000), abs=1e-3)
    with pytest.raises(RamairError, match="rows of a MAT file"):
        run(room, tmp_path / "out.mat", stop=3e8)


def test_a_result_is_kept_if_its_file_is_open_elsewhere(room, tmp_path, monkeypatch):
    path, replace = tmp_path / "out.csv", Path.replace

    def as_on_windows(source, target):
        if target == path:
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(RamairError, match=r"may have it open. The new file is") as caught:
        run(room, path)
    (kept,) = tmp_path.iterdir()
    assert str(kept) in str(caught.value)
    assert len(pd.read_csv(kept)) == 101


@pytest.mark.parametrize("times", [(2000, 2100), (-5, 0), (100, 101)])
def test_a_table_that_misses_the_run_is_warned_of(room, times):
    with pytest.warns(TableWarning, match="miss the run, from 0 s to 100 s"):
        run(room, input=pd.DataFrame({"time": times, "heat": [1, 2]}))


def test_unix_time_counts_from_the_first_row_unless_the_run_is_in_it(room):
    table = pd.DataFrame({"time": [1.7e9, 1.7e9 + 10], "heat": [0, 100]})
    assert run(room, input=table, stop=10, step=5)["heat"].tolist() == [0, 50, 100]
    late = run(room, input=table, start=1.7e9 + 5, stop=1.7e9 + 10, step=5)
    assert late["heat"].tolist() == [50, 100]
