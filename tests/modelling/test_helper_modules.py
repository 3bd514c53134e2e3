import importlib
import os
import sys

import pytest

from ramair.modelling import RamairError
from ramair.modelling.loading import load

MODEL = """
from ramair.modelling import Model
{top}

class Source(Model):
    def __init__(self, option=None):
        pass

    def value(self):
        {late}
        return params.K
"""
FORMS = {
    "a module": ("import params", "", "params.py"),
    "in a method": ("", "import params", "params.py"),
    "by name": ("import importlib; params = importlib.import_module('params')", "", "params.py"),
    "a package": ("import params", "", "params/__init__.py"),
    "in a folder": ("from data import params", "", "data/params.py"),
    "through another": ("from between import params", "", "params.py"),
    "on its own path": (
        "import os, sys; sys.path.append(os.path.dirname(__file__) + '/lib')",
        "import params",
        "lib/params.py",
    ),
}


def write(folder, form, value):
    top, late, helper = FORMS[form]
    (folder / helper).parent.mkdir(parents=True, exist_ok=True)
    (folder / helper).write_text(f"K = {value}\n")
    os.utime(folder / helper, (1e9, 1e9))  # as two edits within a second
    (folder / "between.py").write_text("import params\n")
    (folder / "model.py").write_text(MODEL.format(top=top, late=late))
    return folder / "model.py"


@pytest.mark.parametrize("form", FORMS)
def test_each_model_has_its_own_helpers_and_sees_an_edit(form, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    path = list(sys.path)
    a, b = (load(write(tmp_path / name, form, value))[0] for name, value in (("a", 2), ("b", 5)))
    assert (a.value(), b.value()) == (2, 5)
    assert load(write(tmp_path / "a", form, 7))[0].value() == 7
    assert sys.path == path
    assert not {"params", "data", "between"} & {*sys.modules}


def test_the_program_s_module_of_that_name_is_neither_used_nor_lost(tmp_path, monkeypatch):
    write(tmp_path / "program", "a module", 1)
    monkeypatch.syspath_prepend(tmp_path / "program")
    own = importlib.import_module("params")
    try:
        assert load(write(tmp_path / "a", "a module", 2))[0].value() == 2
        assert sys.modules["params"] is own
    finally:
        del sys.modules["params"]


def test_a_missing_helper_is_not_taken_from_another_model(tmp_path):
    load(write(tmp_path / "a", "a module", 2))
    model = write(tmp_path / "b", "a module", 5)
    (tmp_path / "b" / "params.py").unlink()
    with pytest.raises(RamairError, match="No module named 'params'"):
        load(model)


def test_what_is_nested_too_deeply_is_refused(tmp_path):
    model = write(tmp_path, "a module", 2)
    with pytest.raises(RamairError, match="option is nested too deeply"):
        load(model, {"option": "[" * 600 + "]" * 600})
    model.write_text("x = " + "-" * 100_000 + "1")
    with pytest.raises(RamairError, match="nested more deeply"):
        load(model)
