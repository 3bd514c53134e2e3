import csv
import datetime
import tracemalloc

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ramair.modelling import RamairError
from ramair.workbench.simulators import Signal
from ramair.workbench.tables import read_table, write_table
from ramair.workbench.tables.writing import number_lines

SIGNALS = {
    signal.name: signal
    for signal in (
        Signal("T", unit="K"),
        Signal("G", unit="kg/s"),
        Signal("p", unit="Pa"),
        Signal("dT", unit="K", relative=True),
        Signal("share", unit="1"),
        Signal("on", dtype=bool),
        Signal("cells[3].T_in", unit="K"),
        Signal("der(x)", unit="m/s"),
        Signal("w", unit="rad/s"),
        Signal("f", unit="Hz"),
        Signal("m", unit="kg"),
        Signal("M", unit="N.m"),
        Signal("mass", unit="kg"),
        Signal("Mass", unit="kg"),
        Signal("расход", unit="kg/s"),
    )
}
CLEAN = "time [s],T [°C],G (kg/h),p [kgf/cm²]\n0,-5.5,1800,1\n1.5,20,3600,2.5\n"
EXPECTED = {"time": [0, 1.5], "T": [267.65, 293.15], "G": [0.5, 1], "p": [98066.5, 245166.25]}
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
BODY = CLEAN.partition("\n")[2]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, SIGNALS, **options)

    return read


def assert_expected(table):
    assert {*table} == {*EXPECTED}
    for name, values in EXPECTED.items():
        assert table[name].tolist() == pytest.approx(values, rel=1e-12)


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": SEMICOLONS,
    "semicolons and points": CLEAN.replace(",", ";"),
    "thousands": SEMICOLONS.replace("1800", "1.800").replace("3600", "3\xa0600,0"),
    "quoted commas": CLEAN.replace("-5.5", '"-5,5"').replace("1800", '"1,800.0"'),
    "declared delimiter": "sep=;\n" + SEMICOLONS,
    "spaces": "time T[degC]  G[kg/h] p[at]\n  0 -5.5  1800 1\n1.5   20  3600 2.5\n",
    "numpy's header": "# " + CLEAN,
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850")
    },
    "cp1251": ("Опыт 7\n" + CLEAN.replace("²", "2")).encode("cp1251"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "title": "Bench test, run 7\nTime,12:30:00\n\n" + CLEAN,
    "title over semicolons": "Time, T, and more\n" + SEMICOLONS,
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "comments and fences": f"```csv\n{CLEAN}# the end\n```\n",
    "row of units": "time,T,G,p\ns,°C,[kg/h],(kgf/cm^2)\n" + BODY,
    "other case": "TIME [S], t [°c] ,g (KG/H),P [kgf/cm2]\n" + BODY,
    "units after a sign": 't/s,T in degC,G / kg/h,"p, kgf/cm²"\n' + BODY,
    "units in cells": "time,T,G,p\n0:00:00,−5.5 ℃,.5,1 at\n1500 ms,20°C,1,2.5 at\n",
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "row numbers": "," + CLEAN.replace("\n0", "\n0,0").replace("\n1.5", "\n1,1.5"),
    "repeated header": CLEAN.replace("1.5", CLEAN.partition("\n")[0] + "\n1.5"),
    "version": "# ramair table 1\n" + CLEAN,
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_like_the_clean_file(read, form):
    assert_expected(read(FORMS[form]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,Tx\n0,1\n", r"row 1, column 2 \(Tx\): there is no variable 'Tx'. Did you mean 'T'"),
        ("title\ntime,T [kg]\n0,1\n", r"row 2, column 2 \(T \[kg\]\): 'kg' is not a unit of T"),
        ("time,w [1/min]\n0,1\n", "only one of them has an angle"),
        ("time,f [rpm]\n0,1\n", "only one of them has an angle"),
        ("time,T [deg*K]\n0,1\n", "only one of them has an angle"),
        ("time,p [MPA]\n0,1\n", "'MPA' is not a unit of p"),
        ("time,T\n0,1\n\n2,1\n1,1\n", r"row 5, column 1 \(time\): time runs backwards"),
        ("time;p\n0;1.234\n", r"row 2, column 2 \(p\): '1.234' may be .* Write 1.2340 or 1234"),
        ('time,p\n0,"1,234"\n', "'1,234' may be"),
        ("time\tp\n0.5\t1,5\n1\t1.234\n", "row 3, column 2 .* may be"),
        ("time,p\n0,1,5\n", "row 2, column 3: this cell has no header. With decimal commas"),
        ("time,,p\n0,7,5\n", "row 2, column 2: this cell has no header"),
        ("time,p\n0,1\n1\n", "row 3, column 2 .* no value"),
        ("time,p\n1,-\n2,3\n", "row 2, column 2 .* no value"),
        ("time,p\n0,1\n#N/A,2\n", "row 3, column 1 .* no value"),
        *[
            (f"time,p\n0,{cell}\n", "row 2, column 2")
            for cell in ("inf", "1e999", "1_0", "1.2.3", "5-", "1/2", "1 2", "=1+1", "yes")
        ],
        ("time,p\n0,2024-01-02\n", "row 2, column 2 .* not a number"),
        ("time,MASS\n0,1\n", "may be mass or Mass"),
        ("time,p,P [bar]\n0,1,1\n", r"column 3 \(P \[bar\]\): column 2 \(p\) is p too"),
        ("time,p [bar]\ns,kPa\n0,1\n", "row 2, column 2 .* differs from the header's"),
        ("p,T\n0,1\n", "no column 'time'"),
        ("0,1\n1,2\n", "no header"),
        ("", "no header"),
        ("time,p\n", "no rows"),
        ("# ramair table 2\ntime,p\n0,1\n", "newer ramair"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + b"x" * 99, "not a table"),
        (b"PK\x03\x04junk", "not an xlsx workbook"),
        (b"\xd0\xcf\x11\xe0junk", "Save it as .xlsx"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*may be cut short")
def test_a_mistake_is_named_with_its_place(read, content, message):
    with pytest.raises(RamairError, match=message):
        read(content)


def test_names_with_brackets_and_kinds_of_value(read):
    table = read(
        "time,cells[3].T_in [degC],der(x) (km/h),dT [°F],share [%],on,m,M\n0,0,36,9,50,TRUE,1,2"
    )
    assert table.iloc[0].tolist() == pytest.approx([0, 273.15, 10, 5, 0.5, 1, 1, 2])
    assert table.attrs["units"]["M"] == "N.m"


@pytest.mark.parametrize(
    ("title", "value"),
    [
        *[(f"T [{u}]", 278.15) for u in ("Deg C", "DEGC", "degrees Celsius", "° C", "ºC", "C")],
        *[(f"T [{u}]", 5) for u in ("DEG K", "°K", "k")],
        ("T [Deg. F]", 258.15),
        ("w [RPM]", np.pi / 6),
        ("w [°/s]", np.pi / 36),
        ("f [1/min]", 1 / 12),
    ],
)
def test_degrees_and_turns(read, title, value):
    assert read(f"time,{title}\n0,5\n").iloc[0, 1] == pytest.approx(value)


def test_a_name_tells_the_code_page(read):
    assert read("time;расход\n0;2\n".encode("cp1251"))["расход"].tolist() == [2]


def test_options(read):
    content = "point,outlet [degC],p,T,size [mm]\na,10,,x,3\n"
    rename = {"outlet": "T", "T": None}
    table = read(content, timed=False, gaps=True, others="keep", rename=rename)
    assert table.fillna(-1).loc[2].to_dict() == {"point": "a", "T": 283.15, "p": -1, "size": "3 mm"}
    assert [*read(content, timed=False, gaps=True, others="ignore", rename=rename)] == ["T", "p"]
    with pytest.raises(RamairError, match="no column 'outlte'"):
        read(content, timed=False, rename={"outlte": "T"})


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Notes on the test"])
    data = book.create_sheet("data")
    titles = ["time", "T [°C]", "G (kg/h)", "p [kgf/cm²]"]
    for row in (
        ["Run 7"],
        [],
        titles,
        [datetime.timedelta(0), "-5,5", 1800, 1],
        [1.5, 20, 3600, 2.5],
    ):
        data.append(row)
    book.save(path)
    assert_expected(read_table(path, SIGNALS))

    other = book.create_sheet("other")
    other.append(["time", "share [%]", "p", "T"])
    other.append([0, 0.25, 1.234, "0,5"])
    other["B2"].number_format = "0%"
    book.save(path)
    with pytest.raises(RamairError, match=r"Name one: .*book.xlsx:data, .*book.xlsx:other"):
        read_table(path, SIGNALS)
    assert read_table(f"{path}:other", SIGNALS).iloc[0].tolist() == [0, 0.25, 1.234, 0.5]


def test_a_frame_is_read_with_its_units():
    frame = pd.DataFrame({"T": [20.0]}, index=pd.Index([1.125], name="time"))
    frame.attrs["units"] = {"T": "degC"}
    assert read_table(frame, SIGNALS).iloc[0].tolist() == [1.125, 293.15]


@settings(max_examples=40)
@given(
    st.lists(st.floats(-1e30, 1e30), min_size=1, max_size=5), st.sampled_from([",.", ";,", "\t,"])
)
def test_numbers_survive_any_dialect(tmp_path_factory, values, dialect):
    delimiter, mark = dialect
    rows = [f"0.5{delimiter}{value!r}".replace(".", mark) for value in values]
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    path.write_text("\n".join([f"time{delimiter}p", *rows]))
    assert read_table(path, SIGNALS)["p"].tolist() == values


def test_written_text_stays_text(tmp_path):
    frame = pd.DataFrame({"=x": [-1.5, np.nan], "note": ["@SUM(A1)", '-2,"a"\r=b']})
    frame.attrs["units"] = {"=x": "m"}
    write_table(frame, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="") as file:
        rows = list(csv.reader(file))
    assert rows == [["'=x [m]", "note"], ["-1.5", "'@SUM(A1)"], ["", '\'-2,"a"\r=b']]
    signals = {"=x": Signal("=x", unit="m")}
    back = read_table(tmp_path / "out.csv", signals, timed=False, gaps=True, others="ignore")
    assert back["=x"].iloc[0] == -1.5


@pytest.mark.slow
def test_a_long_table_takes_few_bytes_a_row(read):
    count = 50_000
    content = "time,p\n" + "".join(f"{k},{k % 7}.5\n" for k in range(count))
    read("time,p\n0,1")
    tracemalloc.start()
    table = read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert table["p"].to_numpy() == pytest.approx(np.arange(count) % 7 + 0.5)
    assert peak < 100 * count


@settings(max_examples=60)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=12))
def test_written_numbers_keep_15_digits(values):
    rows = np.array([values, values[::-1]])
    back = np.loadtxt(number_lines(rows).decode().splitlines(), delimiter=",")
    assert back == pytest.approx(rows, rel=6e-15, abs=0)


def test_written_numbers_are_short():
    rows = np.array([[3 * 0.1, -0.0, 100.0, 1], [10.05, 1 / 3, 2 / 3 * 1e9, -20.0]])
    assert number_lines(rows) == b"0.3,0,100,1\n10.05,0.333333333333333,666666666.666667,-20\n"
    assert number_lines(np.array([[1, np.inf], [np.nan, 0.5]])) == b"1,inf\n,0.5\n"
    assert number_lines(rows[:0]) == b""
