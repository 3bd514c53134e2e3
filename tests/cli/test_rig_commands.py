"""The path to a rig: qualify, build, load, compare."""

import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from ramair.cli import main

RINGING = """
from ramair.modelling import Experiment, Model, Output, Variable, der

class Bell(Model):
    def __init__(self):
        self.x, self.v = Output(start=1.0), Variable(start=0.0)
        self.experiment = Experiment(stop=1, step=0.01)

    def equations(self):
        yield [der(self.x) == 100 * self.v, der(self.v) == -100 * self.x]
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_qualify_gives_a_verdict_a_report_and_json(capsys):
    Path("bell.py").write_text(RINGING)
    assert main(["qualify", "bell.py", "--step", "10ms", "--tolerance", "1%", "--json"]) == 1
    found = json.loads(capsys.readouterr().out)
    assert (found["passed"], set(found["errors"])) == (False, {"x", "v"})
    assert 0 < found["step_time"]["mean"] <= found["step_time"]["worst"]
    assert "does not suit" in Path("bell-report.html").read_text(encoding="utf-8")

    assert main(["qualify", "bell.py", "--step", str(found["longest_step"]), "-o", "a.html"]) == 0
    assert "Passed: Bell suits a step of" in capsys.readouterr().out
    assert main(["qualify", "bell.py", "--tolerance", "much"]) == 2


def test_fmpy_replays_a_closed_fmu_and_compare_judges_its_log(capsys):
    assert main(["build", "aero-engine", "--closed", "-o", "engine.fmu"]) == 0
    with zipfile.ZipFile("engine.fmu") as archive:
        inputs = archive.extract("extra/org.fmi-standard.fmi-ls-ref/inputs.csv")
    replay = ["simulate", "engine.fmu", "--input-file", inputs, "--output-file", "log.csv"]
    fmpy = shutil.which("fmpy", path=Path(sys.executable).parent)
    subprocess.run([fmpy, *replay, "--output-interval", "0.01", "--stop-time", "90"], check=True)
    command = ["compare", "log.csv", "engine.fmu", "--tolerance", "1e-7%"]
    assert main([*command, "--stop", "90", "--plot", "a.png"]) == 0
    assert Path("a.png").exists()
    assert main(command) == 1
    assert main([*command, "--stop", "90", "--shift", "1"]) == 1
    assert "differs from engine.fmu" in capsys.readouterr().out
