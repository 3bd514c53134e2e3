"""The manual's examples run as written, its links lead somewhere, and its reference is current."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from ramair.modelling import Parameter
from ramair.modelling.loading import catalogue, load
from ramair.modelling.model import Part, own_members

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
AIRCRAFT = ROOT / "docs" / "your-aircraft.md"
BLOCK = re.compile(r"```(\w+)\n(.*?)```(?:\s+Save that as `(.*?)`)?", re.DOTALL)

# Commands that have tests of their own, since they take long or need a cluster or a second tool.
ELSEWHERE = re.compile(
    r"validate (?!\w+\.fmu)|validate$|--scheduler|bleed.air|(native|python)\.toml"
    r"|complete_python_fmu|icing-flight"
)


def name(page):
    return page.relative_to(ROOT).as_posix()


def commands(script):
    lines = script.replace("\\\n", " ").splitlines()
    return [
        line
        for line in lines
        if re.match(r"ramair |pytest |fmpy (validate|simulate)|python -m zipfile", line)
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


def follow(page, tmp_path):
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


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if any(steps(p)) and p != AIRCRAFT], ids=name)
def test_examples_run(page, tmp_path):
    follow(page, tmp_path)


@pytest.mark.slow
def test_your_own_aircraft_has_its_sensor_its_exchanger_and_its_numbers(tmp_path):
    follow(AIRCRAFT, tmp_path)
    result = pd.read_csv(tmp_path / "aircraft.csv").rename(columns=lambda header: header.split()[0])
    start = result.iloc[0]
    assert start.altitude == pytest.approx(14_000 * 0.3048)
    assert (start.T_supply, start.T_sensed) == pytest.approx((463.15, 465.15), abs=1e-3)
    # The air is cooled from 348 to 190 °C, at over 1 kJ/(kg K), and both exchangers have a share.
    assert 0.1 < start.Q_second / (start.m_conditioning * 1000 * (348 - 190)) < 0.9
    assert not result.tripped.any()
    assert result.p_ice.iloc[-1] == pytest.approx(result.p_ice_set.iloc[-1], abs=9807)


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


def test_the_component_reference_has_each_parameter_of_the_parts_that_the_systems_use():
    parts, missing, seen = [load(system)[0] for system in catalogue()], set(), set()
    while parts:
        part = parts.pop()
        members = dict(own_members(part))
        parts += [m for m in members.values() if isinstance(m, Part) and id(m) not in seen]
        seen.update(map(id, members.values()))
        _, folder, module, *_ = type(part).__module__.split(".")
        page = ROOT / "docs" / "components" / f"{module}.md"
        if folder == "components" and page.exists():
            text = page.read_text(encoding="utf-8")
            section = text.partition(f"## {type(part).__name__}\n")[2].partition("\n## ")[0]
            own = [n for n, m in members.items() if isinstance(m, Parameter) and n[0] != "_"]
            missing |= {
                (type(part), n) for n in own if section and f"`{n.split('[')[0]}" not in section
            }
    assert len(seen) > 1000
    assert not missing
