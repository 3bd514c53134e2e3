import subprocess
import sys

import pytest
from lxml import html

SUITE = '''
import pandas as pd
import pytest
from ramair.workbench import Simulation, reaches, stays

NAME = "<script>$x^$</script>"
TABLE = pd.DataFrame({"time": [0, 1, 2], NAME: [0.0, 4.0, 0.0]})

def test_passes():
    """A <b>bold</b> claim."""
    assert reaches(TABLE, NAME, above=3)

@pytest.mark.parametrize("label", ["<img src=x>"])
def test_fails(label):
    assert stays(TABLE, NAME, below=2)

def test_fails_by_its_attribute():
    assert stays(TABLE, NAME, below=1).passed

def test_keeps_its_own_words():
    assert stays(TABLE, NAME, below=3).margin > 7

@pytest.mark.xfail(reason="<i>known</i>")
def test_is_known_to_fail():
    assert stays(TABLE, NAME, above=1)

def test_crashes():
    def broken(plant):
        raise KeyError("<u>")
    with Simulation(ROOM) as plant:
        plant.control(broken)
        plant.advance(1)
'''


def pytest_in(folder, *arguments):
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)


@pytest.mark.slow
def test_failures_read_as_sentences_and_the_report_gathers_the_workers_plots(room, tmp_path):
    (tmp_path / "test_it.py").write_text(f"ROOM = {str(room)!r}\n{SUITE}", encoding="utf-8")
    done = pytest_in(tmp_path, "-n", "2", "--ramair-report=report.html")
    assert "4 failed, 1 passed, 1 xfailed" in done.stdout
    for limit, start in ((2, 0.5), (1, 0.25)):
        sentence = f"</script> must stay below {limit}, but it does not from {start} s"
        assert f"E       AssertionError: <script>$x^${sentence}" in done.stdout
    assert "assert -1.0 > 7" in done.stdout

    page = html.parse(tmp_path / "report.html").getroot()
    assert not page.xpath("//script | //b | //i | //u | //link | //*[@href]")
    assert [image.get("src")[:22] for image in page.iter("img")] == ["data:image/png;base64,"] * 5
    text = page.text_content()
    for part in (
        "4 failed, 1 failed as expected, 1 passed",
        "test_fails[<img src=x>]",
        "A <b>bold</b> claim.",
        "<i>known</i>",
        "<script>$x^$</script> must get above 3, and it does at 0.75 s",
        'raise KeyError("<u>")',
        "In the controller broken, at t = 0 s.",
    ):
        assert part in text


def test_it_imports_nothing_heavy_until_it_is_used(tmp_path):
    (tmp_path / "test_it.py").write_text(
        "import sys\ndef test_it():\n"
        "    assert 'ramair.workbench.testing.plugin' in sys.modules\n"
        "    assert not {'numpy', 'pandas', 'casadi', 'matplotlib', 'fmpy'} & {*sys.modules}\n"
    )
    done = pytest_in(tmp_path, "-p", "no:hypothesispytest")
    assert done.returncode == 0, done.stdout
