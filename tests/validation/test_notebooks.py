import re

import nbformat
import pytest

from ramair.modelling.errors import RamairError
from ramair.validation import Row, rows
from ramair.validation.notebooks import __main__ as command
from ramair.validation.notebooks.display import compare, evidence
from ramair.validation.rows import Baseline

NOTEBOOKS = {path.stem: path for path in sorted(command.FOLDER.glob("*.ipynb"))}


@pytest.mark.slow
@pytest.mark.parametrize("name", NOTEBOOKS)
def test_notebook_runs_without_a_new_or_worsened_miss(name):
    assert command.main([name, "--check"]) == 0


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_notebook_is_stored_small_with_its_outputs_and_no_local_path(name):
    path = NOTEBOOKS[name]
    assert path.stat().st_size < 600_000
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    outputs = [output for cell in code for output in cell.outputs]
    assert {output.output_type for output in outputs} == {"execute_result"}
    for output in outputs:
        text = output.data["text/plain"] + output.data.get("text/html", "")
        assert not re.search(r"(?<![\w<])/\w+/\w+| at 0x", text)
    prose = "".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    for link in re.findall(r"\]\(([\w./-]+)\)", prose):
        assert (path.parent / link).exists()


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_notebook_opens_with_its_count_and_labels_every_row(name):
    cells = nbformat.read(NOTEBOOKS[name], as_version=4).cells
    first = next(cell for cell in cells if cell.cell_type == "code")
    assert first.source.endswith(f'evidence("{name}")')
    assert "unstated" not in first.outputs[0].data["text/html"]


@pytest.fixture
def shown(monkeypatch):
    def show(*given, **options):
        monkeypatch.setitem(rows._CASES, "rig/check", lambda: given)
        return compare("rig/check", **options).text

    return show


@pytest.mark.parametrize(
    "given",
    [
        [Row("T [K]", 300, 302, 1, "predicted")],
        [Row("T [K]", 300, 304, 1, "predicted", "A misprint.", 3)],
        [Row("T [K]", 300, float("nan"), None, "predicted")],
        [],
    ],
)
def test_a_miss_or_an_empty_case_raises(shown, given):
    with pytest.raises(RamairError, match="rig/check"):
        shown(*given)


@pytest.mark.parametrize("grid", [None, r"(?P<column>T) at (?P<row>.+ s)"])
def test_a_known_miss_is_shown_as_a_miss_with_its_reason(shown, grid):
    text = shown(
        Row("T at <1 s [K]", 300, 302.5, 1, "predicted", "A misprint.", 3),
        Row("T at 2 s [K]", 310, 310.5, 1, "fitted"),
        grid=grid,
    )
    for part in ("&lt;1 s", "302.5", "310.5", "fitted", "missed [1]", "[1] A misprint."):
        assert part in text
    assert "1 missed, 1 within tolerance" in text


@pytest.mark.parametrize("grid", [None, r"(?P<column>T) at (?P<row>.+ s)"])
def test_a_baseline_stands_beside_its_prediction(shown, grid):
    guess = Baseline(293, "the <room's> value")
    text = shown(Row("T at 1 s [K]", 300, 300.5, 1, "predicted", baseline=guess), grid=grid)
    assert "293, fails" in text
    assert "the &lt;room" in text


def test_the_count_covers_the_notebooks_cases_and_runs_each_once(trial, monkeypatch):
    calls = []

    def check():
        calls.append(1)
        return [Row("T [K]", 300, 302, 1, "predicted", against="measurement")]

    monkeypatch.setitem(rows._CASES, "rig/check", check)
    monkeypatch.chdir(trial('compare("rig/check")').parent)
    assert "measurement: 0 of 1 met" in evidence("trial").text
    with pytest.raises(RamairError, match="new or worsened miss"):
        compare("rig/check")
    assert len(calls) == 1


def test_a_range_is_shown_by_its_ends(shown):
    assert "195 to 200" in shown(Row.within("T [K]", 195, 200, 198, "predicted"))


@pytest.fixture
def trial(monkeypatch, tmp_path):
    monkeypatch.setattr(command, "FOLDER", tmp_path)

    def write(code):
        path = tmp_path / "trial.ipynb"
        nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), path)
        return path

    return write


@pytest.mark.slow
def test_a_rerun_stores_the_same_outputs_each_time_and_a_check_stores_none(trial):
    path = trial("import sys; print(sys.executable, file=sys.stderr); 6 * 7")
    before = path.read_bytes()
    assert command.main(["--check"]) == 0
    assert path.read_bytes() == before
    assert command.main([]) == 0
    first = path.read_bytes()
    (output,) = nbformat.read(path, as_version=4).cells[0].outputs
    assert output.data == {"text/plain": "42"}
    assert command.main(["trial.ipynb"]) == 0
    assert path.read_bytes() == first


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("1 / 0", "ZeroDivisionError"),
        (
            "import warnings; from ramair.modelling import ModelWarning\n"
            "warnings.warn('odd units', ModelWarning)",
            "ModelWarning: odd units",
        ),
    ],
)
def test_a_failed_notebook_is_reported_and_left_as_it_was(trial, capsys, code, message):
    path = trial(code)
    before = path.read_bytes()
    assert command.main([]) == 1
    assert message in capsys.readouterr().err
    assert path.read_bytes() == before


def test_a_damaged_notebook_is_reported(trial, capsys):
    trial("").write_text("{")
    assert command.main([]) == 1
    assert "Cannot read" in capsys.readouterr().err


def test_an_unknown_name_lists_the_notebooks(capsys):
    with pytest.raises(SystemExit, match="2"):
        command.main(["nothing"])
    assert "exact-solutions" in capsys.readouterr().err
