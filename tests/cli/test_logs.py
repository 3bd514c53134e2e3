"""Loggers' files, set files and helper modules, through the commands."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ramair.cli import main

PROBE = """
from ramair.modelling import Input, Model, Output, Parameter

class Probe(Model):
    def __init__(self):
        self.heat, self.T_air = Input(unit="W"), Input(unit="K", start=280)
        self.flow, self.gain = Input(unit="m3/s"), Parameter(1.0, unit="1")
        self.offset, self.y = Parameter(0.0, unit="W"), Output(unit="W")

    def equations(self):
        yield self.y == self.gain * self.heat + self.offset
"""
RUN = ["run", "probe.py", "--stop", "10", "--step", "5", "-o", "out.csv"]
EXTRA = "time [s],heat [W],battery [V],remark\n0,1,12.4,start\n10,2,12.3,\n"
WARM = {"heat [W]": [1500] * 3, "T_air [K]": [293.15] * 3}


@pytest.fixture(autouse=True)
def probe(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("probe.py", PROBE)


def save(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")
    return name


def column(name, file="out.csv"):
    return pytest.approx(pd.read_csv(file)[name].tolist())


@pytest.mark.parametrize(
    ("content", "flags", "expected"),
    [
        ("s,kW,degC\ntime,heat,T_air\n0,1.5,20\n10,1.5,20\n", [], WARM),
        (
            "Channels\t2\nY_Unit_Label\tkW\tdegC\n***End_of_Header***\n"
            "time\theat\tT_air\n0\t1.5\t20\n10\t1.5\t20\n",
            [],
            WARM,
        ),
        ("time [s],T_air [Grad C]\n0,20\n1,20\n", [], {"T_air [K]": [293.15] * 3}),
        ("time,heat [W]\n14:30:00,0\n14:30:10,1000\n14:30:20,2000\n", [], {"y [W]": [0, 500, 1e3]}),
        (
            "time,heat [W]\n2024-03-01 10:00:00,1\n2024-03-01 10:00:10,2\n",
            [],
            {"y [W]": [1, 1.5, 2]},
        ),
        (EXTRA, ["--ignore", "battery", "--ignore", "remark"], {"y [W]": [1, 1.5, 2]}),
        ('"time","heat"\n"s","kW"\n"","Avg"\n0,1\n10,2\n', [], {"y [W]": [1e3, 1.5e3, 2e3]}),
        (
            "time [s],heat [W],T_air [degC]\n0,1,20\n5,,23\n10,2,22\n",
            [],
            {"y [W]": [1, 1.5, 2], "T_air [K]": [293.15, 296.15, 295.15]},
        ),
        (
            "a=b\n1\n2\n",
            ["--column", "a=b=heat [kW]", "--sample-time", "5 s"],
            {"y [W]": [1e3, 2e3, 2e3]},
        ),
    ],
)
def test_a_log_drives_a_run(content, flags, expected, capsys):
    assert main([*RUN, "--input", save("log.txt", content), *flags]) == 0
    assert "Warning" not in capsys.readouterr().err
    assert {name: column(name) for name in expected} == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time [s],heat [dBm]\n0,30\n", "logarithmic"),
        ("time [s],flow [nl/min]\n0,60\n", "normal or standard volume"),
        (EXTRA, "--ignore battery --ignore remark"),
    ],
)
def test_a_log_is_refused(content, message, capsys):
    assert main([*RUN, "--input", save("log.csv", content)]) == 2
    assert message in capsys.readouterr().err


def test_each_model_of_a_cosimulation_has_its_own_helpers():
    for folder, value in (("a", 2), ("b", 5)):
        save(f"{folder}/params.py", f"K = {value}")
        save(f"{folder}/model.py", "import params" + PROBE.replace("(0.0,", "(params.K,"))
    models = "".join(f'[models.{name}]\ntarget = "{name}/model.py"\n' for name in "ab")
    assert (
        main(
            [
                "cosim",
                save("two.toml", f"version = 1\nstop = 1\nstep = 1\n{models}"),
                "-o",
                "out.csv",
            ]
        )
        == 0
    )
    assert (column("a.y [W]"), column("b.y [W]")) == ([2, 2], [5, 5])


def test_a_cosimulation_takes_the_table_options_from_its_setup_and_its_flags(capsys):
    save("a.csv", "P,spare\n1,0\n2,0\n")
    save("b.csv", "time,P,note\n0,3,x\n")
    save("a.toml", 'offset = "1 kW"\ngain = 7')
    setup = (
        'version = 1\nstop = 1\nstep = 1\n[models.a]\ntarget = "probe.py"\ninput = "a.csv"\n'
        'columns = { P = "heat [kW]" }\nignore = ["spare"]\nsample_time = "1 s"\nstep = 1\n'
        'set_file = "a.toml"\nset = { gain = 2 }\n'
        '[models.b]\ntarget = "probe.py"\ninput = "b.csv"\n'
    )
    command = ["cosim", save("two.toml", setup), "--column", "P=b.heat", "--ignore", "note"]
    assert main([*command, "--set-file", save("b.toml", "b.gain = 5"), "-o", "out.csv"]) == 0
    assert (column("a.y [W]"), column("b.y [W]")) == ([3e3, 5e3], [15, 15])
    assert main([*command, "--ignore", "nte"]) == 2
    assert "No table has a column 'nte'" in capsys.readouterr().err


@pytest.mark.slow
def test_a_sweep_takes_the_table_options_and_overrides_a_set_file():
    command = ["sweep", "probe.py", "--cases", save("cases.csv", "no,b\n1,1\n2,2\n"), "--jobs", "1"]
    command += ["--input", save("in.csv", "P\n1\n3\n"), "--sample-time", "2", "--stop", "1"]
    command += ["--column", "b=offset [kW]", "--column", "P=heat", "--ignore", "no"]
    command += ["--grid", "gain=10", "--set-file", save("set.toml", "gain = 3")]
    assert main([*command, "-o", "out.parquet"]) == 0
    assert pd.read_parquet("out.parquet")["y final"].tolist() == pytest.approx([1020, 2020])


def test_a_worker_waits_on_a_pipe_that_is_not_its_standard_input():
    script = (
        "import os; from ramair.workbench.sweeping.worker import take_standard_input as take; "
        "pipe = take(); print(os.read(0, 9), pipe.read())"
    )
    done = subprocess.run([sys.executable, "-c", script], input=b"job", capture_output=True)
    assert done.stdout.split() == [b"b''", b"b'job'"]


@pytest.mark.parametrize("values", ["fit.toml", "fit.csv"])
def test_a_fit_writes_a_set_file(values, capsys):
    for name, heat in (
        ("a", np.array([1, 2, 4])),
        ("b", np.array([7, 5])),
        ("c", np.array([9, 8])),
    ):
        pd.DataFrame({"heat": heat, "out [kW]": 3e-3 * heat + 0.5}).to_csv(f"{name}.csv")
    command = ["fit", "probe.py", "a.csv", "b.csv", "--predict", "c.csv", "--sample-time", "1"]
    assert main([*command, "--column", "out=y", "-p", "gain", "-p", "offset", "-o", values]) == 0
    assert "y (c.csv, predicted)" in capsys.readouterr().out
    more = save("more.toml", 'heat = "5 W"\nT_air = "1 degC"')
    assert main([*RUN, "--set-file", values, "--set-file", more, "--set", "heat=2"]) == 0
    assert (column("y [W]"), column("T_air [K]")) == ([506] * 3, [274.15] * 3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("gain = " + "[" * 600 + "]" * 600, "nested more than 32 deep"),
        ("gain = " + "{a=" * 600 + "1" + "}" * 600, "nested more than 32 deep"),
        ("gain = " + "[" * 40 + "]" * 40, "nested more than 32 deep"),
        ("a." * 100_000 + "a = 1", "nested more than 32 deep"),
        ("[" + "a." * 600 + "a]", "nested more than 32 deep"),
        ("gain = " + "9" * 5000, "thousands of digits"),
        (" " * (2**24 + 1), "limit of 16 MiB"),
        ("version = 2", "version 1, not 2"),
        ("gain = 2 W", "not valid TOML"),
    ],
    ids=lambda text: text[:12],
)
def test_toml_past_a_limit_is_refused(content, message, capsys):
    save("bad.toml", content)
    for command in (["cosim", "bad.toml"], [*RUN, "--set-file", "bad.toml"]):
        assert main(command) == 2
        assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("gian = 2", "Did you mean 'gain'"),
        ('offset = "2 kg"', "dimensions differ"),
        ("gain = " + "9" * 400, "too large"),
        ("gain = 2024-03-01", "not a number"),
        ("gain = 1\n[values]\noffset = 2", "outside the table"),
        ("# nothing", "sets nothing"),
    ],
    ids=lambda text: text[:12],
)
def test_mistakes_in_a_set_file(content, message, capsys):
    assert main([*RUN, "--set-file", save("bad.toml", content)]) == 2
    assert message in capsys.readouterr().err
