"""A program written against a release keeps working. Additions pass, and losses fail."""

import pytest

from ramair.systems import CATALOGUE

from . import surface
from .surface import RELEASED, losses, read


def test_no_name_or_argument_is_lost():
    assert losses(read(RELEASED / "python.txt"), surface.python_names()) == []


def test_no_command_or_flag_is_lost():
    assert losses(read(RELEASED / "commands.txt"), surface.commands()) == []


def test_no_system_is_lost():
    assert losses(read(RELEASED / "catalogue.txt"), CATALOGUE) == []


@pytest.mark.slow
@pytest.mark.parametrize("label", [*read(RELEASED / "catalogue.txt"), *surface.VARIANTS])
def test_no_variable_of_an_fmu_is_lost(label, tmp_path):
    released = read(RELEASED / "variables" / f"{label}.txt")
    assert losses(released, surface.variables(label, tmp_path)) == []


def signature(function):
    return [f"ramair.m:f{surface.arguments(function)}"]


@pytest.mark.parametrize(
    ("changed", "loss"),
    [
        (lambda a, b=1, *, c=2: 0, None),
        (lambda a=0, b=1, c=2, d=3, *, e=4, **more: 0, None),
        (lambda a, b=1: 0, "c is gone"),
        (lambda a, b=1, **more: 0, "c is gone"),
        (lambda x, b=1, *, c=2: 0, "a is gone"),
        (lambda a, /, b=1, *, c=2: 0, "a is gone"),
        (lambda a, c=2, b=1: 0, "b is no longer argument 2"),
        (lambda a, *, b=1, c=2: 0, "b is no longer argument 2"),
        (lambda a, b, *, c=2: 0, "b is now required"),
        (lambda a, b=1, *, c=2, d: 0, "d is now required"),
    ],
)
def test_a_changed_signature_is_judged(changed, loss):
    found = losses(signature(lambda a, b=1, *, c=2: 0), signature(changed))
    assert f"ramair.m:f: {loss}" in found if loss else found == []


@pytest.mark.parametrize(
    ("file", "old", "new", "loss"),
    [
        ("python", "workbench:sweep(", "workbench:scan(", "ramair.workbench:sweep is gone"),
        ("python", ":Fit.rms", ":Fit.error", "ramair.workbench:Fit.rms is gone"),
        ("python", "[journal], ", "", "ramair.workbench:sweep: journal is gone"),
        ("python", "extends SimulationError", "", "RunError extends SimulationError is gone"),
        ("commands", "ramair cosim", "ramair couple", "ramair cosim is gone"),
        ("commands", "[--realtime]", "[--paced]", "ramair run: --realtime is gone"),
        ("commands", "[--jobs VALUE]", "--jobs VALUE", "--jobs VALUE is now required"),
        ("catalogue", "hx-bench", "exchanger", "hx-bench is gone"),
        ("variables/air-turbine", "Real solver.", "Integer solver.", "Real solver.step is gone"),
    ],
)
def test_a_loss_from_the_record_is_found(file, old, new, loss):
    released = read(RELEASED / f"{file}.txt")
    found = losses(released, [line.replace(old, new) for line in released])
    assert any(sentence.endswith(loss) for sentence in found)


def test_the_record_grows_and_never_shrinks(tmp_path):
    file = tmp_path / "record.txt"
    names = [f"local Real der(wall[{i},{j}].T)" for i in (0, 1, 2, 5) for j in range(12)]
    surface.add(file, names[:5])
    surface.add(file, names)
    with pytest.raises(SystemExit, match=r"wall\[0,0\].T\) is gone"):
        surface.add(file, names[1:])
    assert sorted(read(file)) == sorted(names)
    assert "local Real der(wall[{0..2},{0..11}].T)\n" in file.read_text()
