"""What `serve` says where its libraries are missing. tests/workbench has its other tests."""

import sys
from types import ModuleType

import pytest

from ramair.cli import main


@pytest.mark.parametrize(
    ("module", "flags", "extra"),
    [("tornado", [], "panel"), ("cantools", ["--dbc", "a.dbc", "--can", "virtual:0"], "panel,can")],
)
def test_without_its_extra_it_says_how_to_install_it(module, flags, extra, monkeypatch, capsys):
    for name in ("tornado", "can", "cantools"):
        monkeypatch.setitem(sys.modules, name, None if name == module else ModuleType(name))
    assert main(["serve", "bleed-air", *flags]) == 2
    assert f"pip install 'ramair[{extra}]'" in capsys.readouterr().err
