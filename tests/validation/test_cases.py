"""The notebooks run the cases, and fail on a miss. These tests see that no case escapes them."""

import ast
import re
from collections import Counter
from pathlib import Path

import pytest

from ramair.validation.notebooks.__main__ import FOLDER
from ramair.validation.notebooks.display import compared
from ramair.validation.rows import cases

ROOT = Path(__file__).parents[2]


def test_each_case_is_in_one_notebook():
    found = Counter(name for path in FOLDER.glob("*.ipynb") for name in compared(path))
    assert found == Counter(list(cases()))


def test_each_case_that_the_manual_cites_exists():
    systems = "|".join({name.partition("/")[0] for name in cases()})
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    cited = set(re.findall(rf"[` ]((?:{systems})/[a-z-]+)[` \n]", text))
    assert cited
    assert cited - set(cases()) == set()


@pytest.mark.parametrize("folder", ["validation/data", "systems/data"])
def test_each_table_is_read_by_a_case(folder):
    arguments = {
        argument.value
        for module in (ROOT / "validation/cases").glob("*.py")
        for node in ast.walk(ast.parse(module.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call)
        for argument in node.args
        if isinstance(argument, ast.Constant)
    }
    tables = {path.name for path in (ROOT / folder).iterdir()}
    assert tables
    assert tables - arguments == set()
