import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SUITE = ROOT / "examples" / "bleed_air"


@pytest.mark.slow
def test_each_controller_of_the_example_suite_fails_and_passes_as_published():
    """A sample: the whole suite has each controller with each algorithm."""
    chosen = "(built-in and slowing) or (python and original)"
    chosen += " or (pausing and not python and not built-in)"
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "-k", chosen]
    done = subprocess.run(command, cwd=SUITE, capture_output=True, text=True, timeout=900)
    assert re.search(r"\b33 passed, \d+ deselected, 6 xfailed in", done.stdout), done.stdout


def test_the_python_controller_is_short():
    assert len((SUITE / "python_controller.py").read_text(encoding="utf-8").splitlines()) < 60


@pytest.mark.slow
def test_the_readme_s_test_fails_with_the_sentence_that_it_shows():
    readme, names = (ROOT / "README.md").read_text(encoding="utf-8"), {}
    exec(re.findall(r"```python\n(.*?)```", readme, re.DOTALL)[0], names)
    shown = " ".join(re.findall(r"```text\n(.*?)```", readme, re.DOTALL)[0].split())
    names["stays"] = lambda *given, stays=names["stays"], **options: pytest.fail(
        repr(stays(*given, **options))
    )
    with pytest.raises(pytest.fail.Exception) as caught:
        names["test_more_demand_does_not_overheat_the_supply"]()
    words, numbers = re.compile(r"[^\d.]+"), re.compile(r"-?\d+(?:\.\d+)?")
    found = f"AssertionError: {caught.value}"
    assert words.findall(found) == words.findall(shown)
    expected = [float(number) for number in numbers.findall(shown)]
    assert [float(number) for number in numbers.findall(found)] == pytest.approx(expected, rel=0.01)
