import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from ramair.cli import main
from ramair.modelling import SimulationError
from ramair.systems import CATALOGUE
from ramair.validation import Row, rows
from ramair.validation import run_cases as validating
from ramair.workbench.running import pacing

ROOT = Path(__file__).parents[2]
TANK = '''
import math
from ramair.modelling import *

class Tank(Model):
    """A tank [/b] that fills."""

    def __init__(self, parts=1):
        self.flow = Input(unit="m3/s", start=1)
        self.area = Parameter(2, unit="m2", min=0)
        self.level = Output(unit="m", start=0, display_unit="cm")
        self.experiment = Experiment(stop=4, step=1)
        self.room, self.parts = Parameter(9 - self.area, unit="m2", min=0), range(parts)

    def equations(self):
        yield self.area * der(self.level) == self.flow
        yield require(self.level < 3.2, "it is [bold]full[/x] :fire:")

class Unbalanced(Model):
    def __init__(self):
        self.x = Variable()

class Mathematical(Tank):
    def equations(self):
        yield self.level == math.sqrt(self.flow)

class Misspelt(Tank):
    def equations(self):
        yield self.levl == 1

class Mismatched(Tank):
    def equations(self):
        yield self.level == self.area
'''


@pytest.fixture
def ramair(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("tank.py").write_text(TANK)
    Path("broken.py").write_text("class (")
    Path("junk.fmu").write_text("junk")

    def call(line):
        status = main(shlex.split(line))
        return status, *capsys.readouterr()

    return call


def test_help_imports_nothing_heavy():
    code = "import sys, ramair.cli; ramair.cli.main(['--help']); print(*sys.modules)"
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "Commands:" in out
    assert not {"numpy", "casadi", "pandas", "rich", "pint", "fmpy"} & {*out.split()}


def test_version_and_list(ramair):
    assert re.fullmatch(r"ramair \d\S+\n", ramair("--version")[1])
    status, out, _ = ramair("list")
    assert status == 0
    assert [line.split()[0] for line in out.splitlines()[2:]] == [*CATALOGUE]
    assert "Cannot be loaded" not in out


def test_check(ramair):
    status, out, _ = ramair("check tank.py:Tank --equations --diagram tank.png")
    assert status == 0
    assert "A tank [/b] that fills." in out
    assert "area*der(level) = flow   (tank.py:16)" in out
    assert Path("tank.png").exists()


def test_build_and_run(ramair):
    assert (
        ramair("build tank.py:Tank --set 'area=4e4 cm^2' --solver-step '10 ms' --expose io")[0] == 0
    )
    status, out, err = ramair("run Tank.fmu -o a.csv --plot a.pdf --stop 2 --record solver.step")
    assert (status, err) == (0, "Wrote a.csv\nWrote a.pdf\n")
    assert re.search(r"level +cm +0 +50 +0 +50", out)
    lines = Path("a.csv").read_text().splitlines()
    assert lines[0] == "time [s],level [m],flow [m3/s],solver.step [s]"
    assert [float(cell) for cell in lines[-1].split(",")] == pytest.approx([2, 0.5, 1, 0.01])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run aero-engin", "Did you mean 'aero-engine'"),
        ("run none.fmu", "Cannot read none.fmu"),
        ("run none.py:Tank", "Cannot read none.py"),
        ("run junk.fmu -o a.csv", "junk.fmu is damaged"),
        ("run tank.py:Tnak", "Did you mean 'Tank'"),
        ("run tank.py:Tank -o a.csv --input none.csv", "Cannot read none.csv"),
        ("run tank.py:Tank -o a.csv --set aera=1", "Did you mean 'area'"),
        ("run tank.py:Tank -o a.csv --set area=-1", "minimum is 0"),
        ("run tank.py:Tank -o a.csv --set area=10", "area as set: room is below its minimum"),
        ("run tank.py:Tank -o a.csv --set area", "NAME=VALUE"),
        ("run tank.py:Tank -o a.csv --set parts=few", "tank.py:13: TypeError"),
        ("run tank.py:Tank -o a.csv --stop soon", "'soon' is not a number"),
        ("run tank.py:Tank -o a.csv --step -1", "step must be positive"),
        ("run tank.py:Tank -o a.csv --solver-step 0", "must be positive"),
        ("run tank.py:Tank -o a.csv --solver-step tiny", "'tiny' is not a number"),
        ("run tank.py:Tank -o none/a.csv", "there is no folder none"),
        ("run tank.py:Tank -o tank.py", "end its name in .csv"),
        ("run tank.py:Tank -o a.csv --plot a.doc", ".png, .svg or .pdf"),
        ("run tank.py:Tank --speed", "No such option"),
        ("build tank.py:Unbalanced", "too few for these variables:\n  x "),
        ("build tank.py:Mathematical", "tank.py:25"),
        ("build tank.py:Tank -o tank.py", ".fmu"),
        ("build tank.py:Tank --platform amiga", "amiga"),
        ("build junk.fmu", "an FMU already"),
        ("check tank.py:Misspelt", "tank.py:29"),
        ("check broken.py", "broken.py:1"),
        ("check junk.fmu --diagram a.png", "Give the model"),
        ("validate aero-engin", "Did you mean 'aero-engine'"),
    ],
)
def test_a_mistake_gets_a_short_message_and_leaves_no_file(ramair, line, message):
    before = {*Path().iterdir()}
    status, out, err = ramair(line)
    assert (status, out) == (2, "")
    assert message in err
    assert "Traceback" not in err
    assert len(err) < 600
    assert {*Path().iterdir()} == before


def test_a_value_that_a_built_fmu_cannot_start_with_is_a_mistake(ramair):
    assert ramair("build tank.py:Tank -o tank.fmu")[0] == 0
    status, _, err = ramair("run tank.fmu --set area=10")
    assert status == 2
    assert "area as set: room is below its minimum" in err


def test_a_failed_step(ramair):
    status, _, err = ramair("run tank.py:Tank --stop 10 -o a.csv")
    assert status == 1
    assert "it is [bold]full[/x] :fire:" in err
    assert "The 7 rows until then are in a.partial.csv." in err
    assert not Path("a.csv").exists()


def test_a_paced_run_shows_values_and_keeps_its_rows_when_interrupted(ramair, monkeypatch):
    status, _, err = ramair("run tank.py:Tank --realtime --stop 0.02 --step 0.01")
    assert status == 0
    assert "level = 1 cm" in err
    assert re.search(r"\d overruns in 2 steps", err)

    def interrupt(span):
        if span > 1.5:
            raise KeyboardInterrupt

    monkeypatch.setattr(pacing, "sleep", interrupt)
    status, _, err = ramair("run tank.py:Tank --realtime --stop 6 -o a.csv")
    assert status == 130
    assert "Interrupted. The" in err
    assert len(Path("a.partial.csv").read_text().splitlines()) > 3


@pytest.mark.filterwarnings("always")
def test_a_warning_is_one_line(ramair):
    status, _, err = ramair("build tank.py:Mismatched")
    assert status == 0
    assert re.fullmatch(r"Warning: tank.py:33: .*dimensions do not match.*\nWrote .*\n", err)


@pytest.fixture
def toy_cases(monkeypatch):
    def failing():
        yield Row("first", 1, 1, 0.1, "verified")
        raise SimulationError("it blew up")

    known = {
        "good/near": lambda: [Row("T [K]", 1, 1.05, 0.1, "fitted"), Row("x", 1, 9, None, "fitted")],
        "good/known": lambda: [Row("p [bar]", 1, 1.5, 0.1, "predicted", "a misprint", 0.6)],
        "bad/worse": lambda: [Row("p [bar]", 1, 1.7, 0.1, "predicted", "a misprint", 0.6)],
        "bad/failing": failing,
    }
    for module in (rows, validating):
        monkeypatch.setattr(module, "cases", lambda: known)


@pytest.mark.usefixtures("toy_cases")
def test_validate(ramair):
    status, out, _ = ramair("validate good")
    assert status == 0
    assert re.search(r"T \[K\] +1 +1.05 +\+0.05 +0.1 +fitted +ok", out)
    assert out.startswith("Rows: 3. Predictions of a measurement: none.")
    assert re.search(r"predicted +known miss \[1\], bound 0.6 *\n\[1\] a misprint", out)
    status, out, _ = ramair("validate")
    assert status == 1
    assert "Known misses: 1. Misses: 2.\nThe misses are in bad/worse, bad/failing." in out
    status, out, _ = ramair("validate bad --json")
    worse, first, failed = json.loads(out, parse_constant=pytest.fail)
    assert status == 1
    assert worse == {
        "case": "bad/worse",
        "quantity": "p [bar]",
        "published": 1,
        "computed": 1.7,
        "tolerance": 0.1,
        "bound": 0.6,
        "role": "predicted",
        "passed": False,
        "known_miss": "a misprint",
        "acceptable": False,
        "against": None,
        "runs_model": True,
        "baseline": None,
        "baseline_rule": None,
        "baseline_passed": None,
    }
    assert first["passed"]
    assert (failed["computed"], failed["passed"]) == (None, False)
    assert "it blew up" in failed["quantity"]


@pytest.mark.parametrize("command", ["check", "build", "run", "validate"])
def test_the_manual_has_every_option(ramair, command):
    manual = (ROOT / "docs" / "command-line.md").read_text(encoding="utf-8")
    options = {*re.findall(r"--[a-z-]+", ramair(f"{command} --help")[1])}
    assert not options - {*re.findall(r"--[a-z-]+", manual)}


def examples(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.slow
def test_the_manuals_two_tables_give_one_result(ramair):
    assert ramair("build aero-engine -o engine.fmu")[0] == 0
    for number, table in enumerate(examples("files.md", "csv")[:2]):
        Path("in.csv").write_text(table)
        assert ramair(f"run engine.fmu --input in.csv --stop 90 --step 1 -o {number}.csv")[0] == 0
    clean, untidy = (pd.read_csv(f"{number}.csv").to_numpy() for number in range(2))
    assert untidy == pytest.approx(clean)
