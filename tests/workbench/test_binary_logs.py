"""MDF, TDMS, MAT and Parquet files, made and checked with their own libraries."""

import gzip
import sys
import zipfile

import asammdf
import nptdms
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io

from ramair.modelling import RamairError
from ramair.workbench.running.recording import check_output
from ramair.workbench.simulators import Signal
from ramair.workbench.tables import TableWarning, formats, read_table, write_table
from ramair.workbench.tables.formats import frames

pytestmark = pytest.mark.filterwarnings("error")

SIGNALS = {"heat": Signal("heat", unit="W"), "T": Signal("T", unit="K"), "gear": Signal("gear")}
FAST, SLOW = np.array([0, 0.5, 1]), np.array([0.25, 1.25])
HEAT, T = np.array([1.0, 2, 3]), np.array([20.0, 30])
START = np.datetime64("2024-03-01T10:00:00", "us")


def mdf(path, version="4.10"):
    file = asammdf.MDF(version=version)
    scaled = {"a": 0.5, "b": 10}
    file.append(
        [asammdf.Signal(HEAT, FAST, "kW", "heat"), asammdf.Signal(HEAT, FAST, "V", "spare")]
    )
    file.append([asammdf.Signal(np.int16([20, 40]), SLOW, "°C", "T", conversion=scaled)])
    file.save(path).replace(path)
    file.close()


def tdms(path, *channels):
    with nptdms.TdmsWriter(path) as writer:
        writer.write_segment([nptdms.ChannelObject(*channel) for channel in channels])


def waveforms(path):
    fast = {"unit_string": "kW", "wf_increment": 0.5, "wf_start_time": START}
    slow = {"NI_UnitDescription": "Deg C", "wf_increment": 1.0}
    slow["wf_start_time"] = START + np.timedelta64(250, "ms")
    tdms(path, ("a", "heat", HEAT, fast), ("a", "T", T, slow))


def groups(path):
    tdms(
        path,
        ("fast", "heat [kW]", HEAT),
        ("fast", "Time", 1e3 * FAST, {"unit_string": "ms"}),
        ("slow", "Time", SLOW),
        ("slow", "T", T, {"unit_string": "degC"}),
    )


def mat(path, **variables):
    scipy.io.savemat(path, variables, appendmat=False)


def parquet(path):
    stamps = START + np.array([0, 250, 500, 1000, 1250], "timedelta64[ms]")
    schema = pa.schema(
        [
            ("timestamp", pa.timestamp("us", "Europe/Prague")),
            pa.field("heat", pa.int32(), metadata={"unit": "kW"}),
            ("T [degC]", pa.float32()),
            ("spare", pa.string()),
        ]
    )
    columns = [stamps, [1, None, 2, 3, None], [None, 20, None, None, 30], [*"abcde"]]
    pq.write_table(pa.table(columns, schema=schema), path)


WRITERS = {
    "MDF 4": mdf,
    "MDF 3": lambda path: mdf(path, "3.30"),
    "TDMS waveforms": waveforms,
    "TDMS groups": groups,
    "Parquet": parquet,
    "MAT vectors": lambda path: mat(
        path, T=T, T_time=SLOW, T_unit="degC", heat=HEAT, t_heat=FAST, units={"heat": "kW"}, n=3
    ),
    "MAT structures": lambda path: mat(
        path,
        heat={"time": FAST, "values": HEAT, "unit": "kW"},
        out={"time": SLOW, "signals": {"values": T, "label": "T [degC]", "dimensions": 1}},
    ),
    "MAT matrices": lambda path: mat(
        path,
        a={"data": np.c_[FAST, HEAT], "names": ["time", "heat"], "units": ["s", "kW"]},
        b={"time": SLOW, "T_degC": T},
    ),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_channels_have_their_units_and_their_own_times(kind, tmp_path):
    WRITERS[kind](path := tmp_path / "log.dat")
    table = read_table(path, SIGNALS, gaps=True, rename={"sp*": None}).set_index("time")
    assert table["heat"].dropna().to_dict() == {0: 1e3, 0.5: 2e3, 1: 3e3}
    assert table["T"].dropna().to_dict() == pytest.approx({0.25: 293.15, 1.25: 303.15})


@pytest.mark.parametrize("kind", ["MDF 4", "Parquet", "MAT vectors"])
def test_a_file_that_is_cut_short_is_refused_quietly(kind, tmp_path, capfd):
    WRITERS[kind](path := tmp_path / "log.dat")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(RamairError, match=r"cannot read the .* file .*log.dat"):
        read_table(path, SIGNALS, gaps=True, rename={"*": None})
    assert capfd.readouterr() == ("", "")


def test_a_tdms_file_that_is_cut_short_is_warned_of(tmp_path):
    tdms(path := tmp_path / "log.tdms", ("a", "heat", np.arange(100.0)))
    path.write_bytes(path.read_bytes()[:-80])
    with pytest.warns(TableWarning, match=r"log.tdms"):
        assert read_table(path, SIGNALS, sample_time="10 Hz").iloc[-1].tolist() == [8.9, 89]


def test_named_states_and_invalid_samples_in_mdf(tmp_path):
    file, states = asammdf.MDF(), {"val_0": 1, "text_0": b"low", "val_1": 2, "text_1": b"high"}
    invalid = np.array([False, True, False])
    gear = asammdf.Signal(np.uint8([1, 2, 1]), FAST, name="gear", conversion=states)
    file.append([gear, asammdf.Signal(HEAT, FAST, "W", "heat", invalidation_bits=invalid)])
    table = read_table(file.save(tmp_path / "log.mf4"), SIGNALS, gaps=True)
    file.close()
    np.testing.assert_array_equal(table, [[0, 1, 1], [0.5, 2, np.nan], [1, 1, 3]])


def test_a_name_in_two_groups_is_told_by_its_group(tmp_path):
    tdms(path := tmp_path / "log.tdms", ("a", "heat", HEAT), ("b", "heat", 2 * HEAT))
    with pytest.raises(RamairError, match="is heat too"):
        read_table(path, SIGNALS, sample_time=1)
    table = read_table(path, SIGNALS, sample_time=1, rename={"a/heat": None})
    assert table["heat"].tolist() == [2, 4, 6]


def test_the_result_of_a_modelica_tool(tmp_path):
    def text(*lines):
        return np.array([[*line.ljust(30)] for line in lines])

    matrices = {
        "Aclass": text("Atrajectory", "1.1", "", "binTrans"),
        "name": text("Time", "k", "q", "heat").T.copy(),
        "description": text("Time in [s]", "", "[W]", "Heat [kW|MW]").T.copy(),
        "dataInfo": np.array([[0, 1, 0, -1], [1, 2, 0, 0], [2, 2, 0, -1], [2, -2, 0, -1]]).T,
        "data_1": np.array([[0.0, 1], [7, 7]]),
        "data_2": np.array([FAST, HEAT]),
    }
    scipy.io.savemat(tmp_path / "dsres.mat", matrices, format="4")
    table = read_table(tmp_path / "dsres.mat", SIGNALS, rename={"q": None})
    np.testing.assert_array_equal(table, np.c_[FAST, -1e3 * HEAT])


def test_a_frame_with_dates_keeps_its_units_through_pandas(tmp_path):
    frame = pd.DataFrame({"heat": HEAT}, index=pd.date_range(START, periods=3, freq="500ms"))
    frame.attrs["units"] = {"heat": "kW"}
    frame.to_parquet(tmp_path / "log.parquet")
    for source in (frame, tmp_path / "log.parquet"):
        assert read_table(source, SIGNALS).set_index("time")["heat"].to_dict() == {
            0: 1e3,
            0.5: 2e3,
            1: 3e3,
        }


def test_a_sound_file_of_another_kind_is_not_called_damaged(tmp_path):
    with zipfile.ZipFile(tmp_path / "zip", "w") as archive:
        archive.writestr("content.xml", "<a/>")
    (tmp_path / "gzip").write_bytes(gzip.compress(b"time,heat\n0,1\n"))
    (tmp_path / "HDF5").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(99))
    (tmp_path / "7.3").write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400))
    for path in tmp_path.iterdir():
        with pytest.raises(RamairError, match=f" is .*{path.name}") as caught:
            read_table(path, SIGNALS)
        assert "damaged" not in str(caught.value).replace(str(path), "")


@pytest.mark.parametrize(
    ("kind", "package"), [("MDF 4", "asammdf"), ("TDMS groups", "nptdms"), ("Parquet", "pyarrow")]
)
def test_a_missing_extra_is_named(kind, package, tmp_path, monkeypatch):
    WRITERS[kind](path := tmp_path / "log.dat")
    form = formats.of_content(path)
    monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.delitem(sys.modules, f"{formats.__name__}.{form.name.lower()}", raising=False)
    with pytest.raises(RamairError, match=r"pip install 'ramair\[files\]'"):
        read_table(path, SIGNALS)
    if form.suffix:
        with pytest.raises(RamairError, match=f"need {package}"):
            check_output(path.with_suffix(form.suffix))


def test_other_tools_read_what_is_written(tmp_path):
    count = frames.CHUNK_ROWS + 2
    time = np.arange(count) / 8
    frame = pd.DataFrame({"time": time, "a.T[1]": 280 + time, "units": time > 1})
    frame.attrs["units"] = {"time": "s", "a.T[1]": "K"}
    for suffix in ("parquet", "mat", "mf4"):
        write_table(frame, tmp_path / f"out.{suffix}")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "out.parquet"), frame)
    assert pq.read_schema(tmp_path / "out.parquet").field(1).metadata == {b"unit": b"K"}
    loaded = scipy.io.loadmat(tmp_path / "out.mat", simplify_cells=True)
    assert (loaded["a_T_1_"] == 280 + loaded["time"]).all()
    assert (loaded["units"]["a_T_1_"], loaded["units_2"].sum()) == ("K", count - 9)
    with asammdf.MDF(tmp_path / "out.mf4") as file:
        channel = file.get("a.T[1]")
    assert channel.unit == "K"
    np.testing.assert_array_equal([channel.timestamps, channel.samples], [time, 280 + time])


@pytest.mark.parametrize("suffix", ["parquet", "mat", "mf4"])
def test_a_table_without_times_and_with_text(suffix, tmp_path, monkeypatch):
    frame = pd.DataFrame({"heat": [1.5, np.nan], "message": ["", "=Ω"]})
    frame.attrs["units"] = {"heat": "kW"}
    write_table(frame, path := tmp_path / f"out.{suffix}")
    back = read_table(path, SIGNALS, timed=False, gaps=True, others="keep")
    assert back[["heat", "message"]].fillna(-1).values.tolist() == [[1500, ""], [-1, "=Ω"]]
    monkeypatch.setattr(frames, "VERSION", 0)
    with pytest.raises(RamairError, match="newer ramair"):
        read_table(path, SIGNALS)


@pytest.mark.parametrize(
    ("value", "message"), [(280.0, "has 1 values"), (1j * HEAT, "not a number")]
)
def test_a_variable_in_a_mat_file_is_never_passed_over(value, message, tmp_path):
    mat(path := tmp_path / "log.mat", time=FAST, heat=HEAT, T=value)
    with pytest.raises(RamairError, match=f"{message}.*--ignore T"):
        read_table(path, SIGNALS)
