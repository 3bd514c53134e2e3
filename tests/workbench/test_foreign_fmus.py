"""An FMU of another exporter, run as the standard says."""

import builtins
import subprocess
import sys

import pytest

from ramair.modelling import Input, Model, Output, RamairError
from ramair.workbench import AccuracyWarning, RunError, cosim, run

from .plants import altered


def value_set(fmu, name, given):
    return run(fmu, set={name: given}, record=[name], stop=1)[name].iloc[-1]


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("rise", "5 degC", 5),
        ("level", "5 degC", 278.15),
        ("torque", "2 kN.m", 2000),
        ("torque", "3 kgfm", 30),
        ("mass", "500 kg", 0.5),
        ("mass", "2 ton", 2),
        ("mode", "Full load", 5),
        ("mode", "off", 1),
        ("mode", "5", 5),
    ],
)
def test_values_are_read_by_the_fmu_s_own_definitions(foreign, name, given, expected):
    assert value_set(foreign, name, given) == pytest.approx(expected, rel=1e-12)


def test_a_difference_in_our_own_fmu_has_no_offset():
    class Heated(Model):
        def __init__(self):
            self.dT, self.y = Input(unit="K", relative=True, start=0), Output(unit="K")

        def equations(self):
            yield self.y == self.dT

    assert value_set(Heated, "dT", "5 degC") == 5


def test_a_table_is_read_by_them_too(foreign, tmp_path):
    (tmp_path / "u.csv").write_text("time,u [kN.m]\n0,2\n9,2\n")
    assert run(foreign, input=tmp_path / "u.csv")["at_start"][0] == 2000


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("mass", "2 m", "'m' cannot be converted to 'ton'"),
        ("mode", "Full lode", "Did you mean 'Full load'"),
        ("mode", 2, "none of its items, off, Full load"),
        ("file", "a\0b", "null character"),
    ],
)
def test_what_they_rule_out_is_refused(foreign, name, given, message):
    with pytest.raises(RamairError, match=message):
        run(foreign, set={name: given})


def test_a_string_and_the_default_tolerance_are_passed(foreign):
    first = run(foreign, set={"file": "größe.txt"}).iloc[0]
    assert (first["length"], first["tolerance"]) == (11, 1e-5)
    with pytest.raises(RamairError, match="file is a String"):
        run(foreign, record=["file"])


@pytest.mark.parametrize(("strict", "at_entry"), [(False, 7), (True, 0)])
@pytest.mark.parametrize("given", [{"set": {"u": 7}}, {"input": {"u": [(0, 7), (1, 8)]}}])
def test_inputs_are_set_in_initialisation_mode(foreign, strict, at_entry, given):
    options = given | {"set": {"strict": strict, "file": "abc", **given.get("set", {})}}
    alone = run(foreign, **options).iloc[0]
    member = {"target": str(foreign), **options}
    together = cosim({"version": 1, "models": {"a": member}}).iloc[0]
    for name, expected in (("at_start", 7), ("at_entry", at_entry), ("length", 3)):
        assert alone[name] == together[f"a.{name}"] == expected


def test_a_discrete_real_input_is_held(foreign):
    result = run(foreign, input={"level": [(0, 1), (2, 3), (4, 5)], "u": [(0, 1), (4, 5)]})
    assert result["echo"].tolist() == [0, 1, 1, 3, 3]
    assert result["u"].tolist() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("categories", [True, False])
def test_warnings_are_shown_once_each(foreign, tmp_path, categories):
    def change(name, content):
        return content if categories else content.replace(b'"logStatusWarning"/>', b'"other"/>')

    with pytest.warns(AccuracyWarning) as caught:
        run(altered(foreign, tmp_path / "a.fmu", change), set={"warn_from": 1})
    assert [str(warning.message) for warning in caught] == ["level of channel #4 is odd at t = 1"]


def test_a_warning_without_a_message_is_shown_too(foreign):
    with pytest.warns(AccuracyWarning, match="step from t = 2 s, but no reason") as caught:
        run(foreign, set={"warn_from": 2, "silent": True})
    assert len(caught) == 1


def test_messages_are_formatted_where_fmpy_has_no_proxy(foreign, monkeypatch):
    """As on ARM Linux."""
    usual = builtins.__import__

    def failing(name, *arguments, **options):
        if name == "fmpy.logging":
            raise OSError("wrong ELF class")
        return usual(name, *arguments, **options)

    monkeypatch.setattr(builtins, "__import__", failing)
    monkeypatch.setenv("RAMAIR_LOOP", "python")
    with pytest.warns(AccuracyWarning, match="is odd at t = 3$"):
        run(foreign, set={"warn_from": 3})


@pytest.mark.parametrize(("end", "times"), [(2, [0, 1, 2]), (2.5, [0, 1, 2, 2.5])])
def test_an_fmu_may_end_its_run(foreign, tmp_path, end, times):
    result = run(foreign, tmp_path / "result.csv", set={"end": end})
    assert result["time"].tolist() == result["clock"].tolist() == times
    assert result.attrs["ended"] == f"Foreign ended its run at t = {end} s."
    assert len((tmp_path / "result.csv").read_text().splitlines()) == len(times) + 1
    with pytest.raises(RunError, match="declined to step from t"):
        run(foreign, set={"end": end, "silent": True})


def test_it_ends_a_co_simulation_too(foreign):
    models = {"a": {"target": str(foreign), "set": {"end": 3}}, "b": {"target": str(foreign)}}
    with pytest.warns(UserWarning, match="ended its run at t = 3 s"):
        result = cosim({"version": 1, "step": 2, "models": models})
    assert result[["time", "a.clock", "b.clock"]].to_numpy().T.tolist() == [[0, 2, 3]] * 3


def test_a_pending_step_is_waited_for(foreign):
    assert run(foreign, set={"pending": True})["clock"].tolist() == [0, 1, 2, 3, 4]


class Source(Model):
    def __init__(self):
        self.load = Input(unit="kg", start=0)
        self.torque, self.T = Output(unit="N.m"), Output(unit="K")

    def equations(self):
        yield [self.torque == 3, self.T == 300]


def test_wires_go_by_base_units_and_tell_a_difference_from_a_temperature(foreign):
    def wired(sink, source):
        models = {"a": {"target": str(foreign)}, "b": {"target": Source, "step": 1}}
        return cosim({"version": 1, "stop": 2, "models": models, "wires": {sink: source}})

    assert wired("a.u", "b.torque")["a.at_start"][0] == 3
    assert wired("a.level", "b.T")["a.echo"].iloc[-1] == 300
    with pytest.raises(RamairError, match="different units"):
        wired("b.load", "a.at_entry")
    with pytest.raises(RamairError, match=r"a\.echo is a difference"):
        wired("a.level", "a.echo")


def test_ctrl_c_stops_a_step_that_never_ends(foreign, tmp_path):
    command = ["-m", "ramair.cli", "run", foreign, "--set", "hang_from=0", "-o", "r.csv"]
    done = subprocess.run(
        [sys.executable, *command], cwd=tmp_path, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 130
    assert done.stderr.startswith("Interrupted.")
    assert [path.name for path in tmp_path.iterdir()] == ["r.partial.csv"]
