import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "modelling": set(),
    "compiler": {"modelling"},
    "components": {"modelling"},
    "systems": {"modelling", "components"},
    "fmu_build": {"modelling", "compiler"},
    "workbench": {"modelling", "compiler", "components", "systems", "fmu_build"},
    "validation": {"modelling", "compiler", "components", "systems", "fmu_build", "workbench"},
}
MAY_IMPORT["cli"] = set(MAY_IMPORT)


def imports(file):
    """Our files that a file imports, for types too, each with the name taken."""
    tree = ast.parse(file.read_text(encoding="utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = file.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for name in (alias.name for alias in node.names):
                stems = (base / name, base / name / "__init__", base, base / "__init__")
                found = next(p for stem in stems if (p := Path(f"{stem}.py")).exists())
                yield found, name
        elif isinstance(node, ast.Import | ast.ImportFrom):
            assert " ramair" not in ast.unparse(node), f"{file} needs a relative import"


@pytest.fixture(scope="module")
def graph():
    return {f: list(imports(f)) for folder in MAY_IMPORT for f in (ROOT / folder).rglob("*.py")}


def test_folders_import_one_way(graph):
    used = {
        (file.relative_to(ROOT).parts[0], other.relative_to(ROOT).parts[0])
        for file, found in graph.items()
        for other, _ in found
    }
    assert ("workbench", "fmu_build") in used
    assert [(a, b) for a, b in used if b not in {a, *MAY_IMPORT[a]}] == []


def test_the_compiler_has_one_door(graph):
    compiler = ROOT / "compiler"
    entered = {
        other
        for file, found in graph.items()
        for other, _ in found
        if other.is_relative_to(compiler) and not file.is_relative_to(compiler)
    }
    assert entered == {compiler / "__init__.py"}


def test_the_solver_s_c_knows_nothing_of_fmi():
    files = list((ROOT / "fmu_build" / "runtime" / "solver").iterdir())
    assert files
    assert [file.name for file in files if "fmi2" in file.read_text(encoding="utf-8").lower()] == []


def test_no_modules_import_each_other(graph):
    needs = {file: {other for other, _ in found} for file, found in graph.items()}
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) == len(graph)


def test_no_private_name_leaves_its_module(graph):
    assert [(f, name) for f, found in graph.items() for _, name in found if name[0] == "_"] == []


@pytest.mark.slow
def test_a_cached_build_and_a_built_fmu_wait_for_no_slow_library(tmp_path):
    script = (
        "import sys; from ramair.cli import main; assert not main(sys.argv[1:]); "
        "print('loaded:', *sorted({'scipy', 'sympy', 'pint', 'matplotlib'} & {*sys.modules}))"
    )

    def loaded(*arguments):
        command = [sys.executable, "-c", script, *arguments]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
        return done.stdout.rpartition("loaded:")[2].split()

    build = ("build", "aero-engine", "-o", "engine.fmu")
    loaded(*build)
    assert loaded(*build) == []
    assert loaded("run", "engine.fmu", "--stop", "1", "-o", "engine.csv") == []
    assert "matplotlib" in loaded("run", "engine.fmu", "--stop", "1", "--plot", "engine.png")
