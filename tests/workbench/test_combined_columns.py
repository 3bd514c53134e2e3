"""Several columns that give one variable."""

import numpy as np
import pandas as pd
import pytest

from ramair.modelling import RamairError
from ramair.workbench.simulators import Signal
from ramair.workbench.tables import read_table

pytestmark = pytest.mark.filterwarnings("error::ramair.workbench.tables.TableWarning")

SIGNALS = {name: Signal(name, unit="K") for name in ("T", "T_air")}
LOG = "time,TC1,TC2,TC3,T_air\n0,10,20,60,280\n1,40,,10,281\n"


@pytest.fixture
def read(tmp_path):
    def read(text, rename, **options):
        (tmp_path / "log.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "log.csv", SIGNALS, rename=rename, **{"gaps": True} | options)

    return read


@pytest.mark.parametrize(
    ("function", "value"), [("mean", 30), ("min", 10), ("MAX", 60), ("sum", 90)]
)
def test_each_function_works_row_by_row_and_keeps_gaps(read, function, value):
    table = read(LOG, {f"{function}(tc?)": "T"})
    np.testing.assert_array_equal(
        table[["time", "T", "T_air"]], [[0, value, 280], [1, np.nan, 281]]
    )


def test_columns_are_converted_first_and_need_no_times(read):
    table = read("A [degC],B [degF]\n0,212\n", {"mean(?)": "T"}, timed=False)
    assert table["T"].tolist() == pytest.approx([323.15])


@pytest.mark.parametrize("other", [{"TC2": None}, {"#3": "T_air", "T_air": None}])
def test_a_column_that_another_option_names_is_left_out(read, other):
    table = read(LOG, {"mean(TC?)": "T [degC]", **other})
    assert table["T"].tolist() == pytest.approx([308.15, 298.15])


def test_a_title_that_looks_like_a_function_is_a_title(read):
    assert read("time,x,mean(x)\n0,1,5\n", {"mean(x)": "T [K]", "*": None})["T"].tolist() == [5]


def test_a_data_frame_is_read_alike():
    frame = pd.DataFrame({"a1": [1.0, 2.0], "a2": [3.0, 6.0]})
    assert read_table(frame, SIGNALS, rename={"mean(a*)": "T"}, sample_time=5)["T"].tolist() == [
        2,
        4,
    ]


@pytest.mark.parametrize(
    ("text", "rename", "message"),
    [
        (LOG, {"mean(CHT?)": "T"}, r"there is no column 'CHT\?'"),
        (LOG, {"TC?": "T"}, r'write "mean\(TC\?\)"'),
        (LOG, {"mean(T*)": "T"}, r"this may be T_air or mean\(T\*\)"),
        (LOG, {"mean(TC?)": "T", "max(TC?)": "T_air"}, r"may be mean\(TC\?\) or max"),
        (LOG, {"mean(TC?)": "T_air"}, "is T_air too"),
        (LOG, {"mean(TC?)": "time"}, "times cannot be combined"),
        (LOG, {"mean(TC?)": "T [bar]"}, r'--column "mean\(TC\?\)=T \[UNIT\]"'),
        ("A_time,A,B_time,B\n0,1,0,2\n1,1,2,2\n", {"mean(?)": "T"}, "not sampled at the same"),
    ],
)
def test_what_could_be_misread_is_refused(read, text, rename, message):
    with pytest.raises(RamairError, match=message):
        read(text, rename)
