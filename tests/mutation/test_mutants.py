from pathlib import Path
from types import SimpleNamespace

from .checks import Checks
from .mutants import Mutant, mutants_of
from .trials import ordered_tests, verdict

ROOT = Path(__file__).parents[2]
SOURCE = """
LIMIT = 1 + 2

class Wall:
    def equations(self, cells=2 * 3):
        yield require(self.d - 1 > 0, "too thin")
        yield [0] * 2, self.T[n - 1 :]
        yield self.α == -(a
            - b) ** 2 / 4
""".encode()


def test_only_equations_are_changed_and_each_change_is_the_one_named():
    def computed(source):
        return eval(source.decode().partition("==")[2], {"a": 5, "b": 2})

    found = [(m.kind, computed(m.applied(SOURCE))) for m in mutants_of("wall.py", SOURCE)]
    expected = [("factor", 1.2 * -2.25), ("sign", 2.25), ("exponent", -(3**2.4) / 4)]
    assert found == [*expected, ("sign", -49 / 4)]


def test_a_part_s_own_tests_come_first_and_its_systems_cases_are_reached():
    path = "components/valve/butterfly.py"
    mutant = next(m for m in mutants_of(path, (ROOT / path).read_bytes()) if m.owner == "Butterfly")
    nearest = Checks(ROOT).nearest(mutant)
    assert next(check for check in nearest if "/laws/" not in check[1]) == (
        "pytest",
        "tests/components/test_valve.py",
    )
    assert any(kind == "validate" and name.startswith("valve-bench/") for kind, name in nearest)


MUTANT = Mutant("components/wall.py", "Wall", 7, (0, 1), "sign", "-a", "a")
BASELINE = {
    "imported": [],
    "tests": {
        "slow": {"passed": True, "seconds": 2, "lines": ["wall.py:7"]},
        "quick": {"passed": True, "seconds": 1, "lines": ["wall.py:7"]},
        "broken": {"passed": False, "seconds": 0, "lines": ["wall.py:7"]},
        "elsewhere": {"passed": True, "seconds": 0, "lines": ["wall.py:8"]},
    },
}


def test_only_tests_that_pass_unchanged_and_may_see_the_line_are_run():
    assert ordered_tests(BASELINE, "", MUTANT) == ["quick", "slow"]
    assert ordered_tests(BASELINE, 'fixture(scope="module")', MUTANT)[2:] == ["elsewhere"]


def test_a_timeout_is_no_catch():
    def hang(*_):
        raise TimeoutError

    copy = SimpleNamespace(baseline=lambda _: BASELINE, text=lambda _: "", failure=hang)
    assert verdict(copy, MUTANT, [("pytest", "a.py")]) == {"outcome": "timed out", "by": "a.py"}
