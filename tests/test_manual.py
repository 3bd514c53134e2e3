"""The manual's examples run as written, its links lead somewhere, and its reference is current."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"```(\w+)\n(.*?)```(?:\s+Save that as `(.*?)`)?", re.DOTALL)

# Commands that have tests of their own, since they take long or need a cluster or a second tool.
ELSEWHERE = re.compile(
    r"validate (?!\w+\.fmu)|validate$|--scheduler|bleed.air|(native|python)\.toml"
    r"|complete_python_fmu"
)


def name(page):
    return page.relative_to(ROOT).as_posix()


def commands(script):
    lines = script.replace("\\\n", " ").splitlines()
    return [
        line
        for line in lines
        if re.match(r"ramair |fmpy (validate|simulate)|python -m zipfile", line)
        and not ELSEWHERE.search(line)
    ]


def steps(page):
    """Each is a file to save, or a command to run."""
    for language, text, file in BLOCK.findall(page.read_text(encoding="utf-8")):
        named = re.match(r"# (\w+\.py)\n", text)
        if file or named:
            yield file or named[1], text
        elif language == "python" and not ELSEWHERE.search(text):
            yield "example.py", text
            yield None, "python example.py"
        elif language == "sh":
            yield from ((None, command) for command in commands(text))


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if any(steps(page))], ids=name)
def test_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for file, text in steps(page):
        if file:
            (tmp_path / file).write_text(text, encoding="utf-8")
            continue
        environment = os.environ | {"PATH": path}
        done = subprocess.run(
            text, shell=True, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{text}\n{done.stderr}"
        assert "warning" not in done.stderr.lower(), f"{text}\n{done.stderr}"


def test_the_readme_s_model_is_short():
    (model,) = (text for file, text in steps(ROOT / "README.md") if file)
    assert len(model.splitlines()) < 25


def test_the_set_up_file_shown_is_the_one_shipped():
    shown = (ROOT / "docs" / "cosimulation.md").read_text(encoding="utf-8")
    assert (ROOT / "examples" / "loop.toml").read_text(encoding="utf-8") in shown


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_component_reference_is_current():
    generator = runpy.run_path(str(ROOT / "docs" / "generate_components.py"))
    stored = {
        page.name: page.read_text(encoding="utf-8") for page in generator["FOLDER"].glob("*.md")
    }
    assert stored == generator["pages"](), "Run `make docs`."
