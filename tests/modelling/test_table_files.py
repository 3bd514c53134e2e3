import math

import numpy as np
import openpyxl
import pytest
from scipy.interpolate import RegularGridInterpolator

from ramair.modelling import ModelError, Table
from ramair.workbench import run

RPM = math.pi / 30


@pytest.fixture
def read(tmp_path):
    def read(content, *arguments, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Table.from_file(path, *arguments, **options)

    return read


LINE = "x,y\n0,1.5\n1000,-2.25\n2000,1234.5\n"


@pytest.mark.parametrize(
    "content",
    [
        LINE,
        LINE.partition("\n")[2],
        LINE.encode("utf-16"),
        LINE.encode("utf-16-be"),
        LINE.replace("\n", "\r\n").encode("utf-8-sig"),
        "Prüfstand 3, März\n\nx;y\n0;1,5\n\n1.000;-2,25\n2.000;1.234,5\nEnde\n".encode("cp1252"),
        '# a remark, 1, 2\n"x","f(x)"\n"0","1.5"\n"1,000","−2.25"\n"2,000","1,234.5"\n# 3 rows\n',
        "# x y\n  0.  1.5e0\n  1.e3  -2.25\n  2000  1234.5\n",
        "\tx\ty\t\n\t2000\t1234.5\t\n\t0\t1.5\t\n\t1000\t-2.25\t\n",
    ],
)
def test_two_columns_as_people_save_them(read, content):
    table = read(content)
    assert [float(table(x)) for x in (0, 500, 1000, 2000)] == [1.5, -0.375, -2.25, 1234.5]


@pytest.mark.parametrize(
    "content",
    [
        ",10,20,40\n0,1,2,3\n1,4,5,7\n",
        "Serial,7\nx \\ y,40,20,10\n1,7,5,4\n0,3,2,1\n",
        "   10 20 40\n0  1 2 3\n1  4 5 7\n",
        "x over y  10 20 40\n0  1 2 3\n1  4 5 7\n",
        "x,y,z\n0,10,1\n1,10,4\n0,20,2\n1,20,5\n1,40,7\n0,40,3\n",
    ],
)
def test_a_grid_or_a_row_for_each_point(read, content):
    expected = RegularGridInterpolator(([0, 1], [10, 20, 40]), [[1, 2, 3], [4, 5, 7]])
    table = read(content)
    for point in ((0, 40), (1, 10), (0.25, 33)):
        assert float(table(*point)) == pytest.approx(expected(point))


@pytest.mark.parametrize(
    ("head", "options"),
    [
        ("speed [rpm],T (°C)", {}),
        ("speed_rpm,T in degC", {}),
        ("speed,T\nrpm,°C", {}),
        ("n [1/min],T [C]", {"units": ["rpm", "degC"]}),
    ],
)
def test_units_are_converted(read, head, options):
    assert float(read(f"{head}\n0,0\n600,50\n", **options)(300 * RPM)) == pytest.approx(298.15)


def test_a_grid_s_corner_has_its_units(read):
    table = read("n [rpm] \\ load [%]: fuel [g/s],0,100\n0,0,2\n600,4,10\n")
    assert float(table(300 * RPM, 0.5)) == pytest.approx(4e-3)


def test_columns_are_chosen_and_the_edge_may_be_held(read):
    content = "note,x,a [kW],b\nold,0,1,5\nnew,1,2,7\n,2,3,9\n"
    assert float(read(content, columns=["x", "a"])(3)) == 4000
    assert float(read(content, "hold", columns=["#2", "b"])(-1)) == 5


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Map"], [], ["p [bar]", "y"], [1, 1.234], [2, 2.234]):
        book.active.append(row)
    book.save(tmp_path / "map.xlsx")
    assert float(Table.from_file(tmp_path / "map.xlsx")(1.5e5)) == pytest.approx(1.734)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no row of two or more numbers"),
        (b"\x89PNG\0\0\0\rIHDR", "not a table"),
        (b"PK\x03\x04 and no more", "damaged"),
        ("x,y\n0,1\n", "two or more points"),
        ("x,y\n0,1\n1,\n2,3\n", "row 3, column 2: there is no value"),
        ("n/a,1\n1,2\n2,3\n", "row 1, column 1: 'n/a' is not a number"),
        ("1O,2O\n1,2\n2,3\n", "row 1, column 1: '1O' is not a number"),
        (",10,NaN,40\n0,1,2,3\n1,4,5,7\n", "row 1, column 3: 'NaN' is not a number"),
        ("x,y\n0,1\n1,1e999\n", "too large"),
        ("x,y\n0,1\n1,2\n1,3\n", "more than one value at 1"),
        ("x;y\n0;1.500\n1;2.500\n", "may be a fraction"),
        ("x;y\n0;1.5\n1;2,5\n", "decimal point, and others"),
        ("0,10,20\n1,2,3\n2,4,5\n", "first cell empty"),
        ("x,y,z\n0,0,1\n0,1,2\n1,0,3\n", "do not fill a grid of 2 × 2"),
        ("x,T [C]\n0,1\n1,2\n", "may mean more than one thing"),
        ("n [1/min],y\n0,1\n1,2\n", "may mean more than one thing"),
        ("x,p [barg]\n0,1\n1,2\n", "gauge"),
        ("x,y [blorb]\n0,1\n1,2\n", "not a known unit"),
        ("Power [kW]\n,1,2\n0,1,2\n1,3,4\n", "which numbers are in 'kW'"),
    ],
)
def test_what_could_be_misread_is_refused(read, content, message):
    with pytest.raises(ModelError, match=rf"table\.csv: .*{message}"):
        read(content)


MODEL = """
from ramair.modelling import Model, Output, Table, time

class Ramp(Model):
    def __init__(self):
        self.y = Output()

    def equations(self):
        yield self.y == Table.from_file("ramp.csv")(time)
"""


def test_the_file_is_found_beside_the_model_and_a_change_is_built_anew(tmp_path, monkeypatch):
    (tmp_path / "ramp.py").write_text(MODEL)
    for end in (4, 6):
        (tmp_path / "ramp.csv").write_text(f"t,y\n0,0\n2,{end}\n")
        result = run(tmp_path / "ramp.py", stop=1, step=0.5)
        assert result.y.tolist() == pytest.approx(np.array([0, 0.25, 0.5]) * end)

    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "ramp.csv").write_text("t,y\n0,0\n2,8\n")
    monkeypatch.chdir(tmp_path / "other")
    with pytest.raises(ModelError, match="differ"):
        run(tmp_path / "ramp.py")
    with pytest.raises(ModelError, match="there is no file"):
        Table.from_file("absent.csv")
