import pytest

from ramair.validation import Row, rows, validate
from ramair.validation.evidence import counts, headline
from ramair.validation.rows import Baseline, case

NEAR, FAR = Baseline(10.5, "a near guess"), Baseline(13, "a far guess")


@pytest.fixture
def found(monkeypatch):
    rows.cases()
    monkeypatch.setattr(rows, "_CASES", {})

    @case("rig/check", against="measurement")
    def check():
        yield Row("telling", 10, 10.2, 1, "predicted", baseline=FAR)
        yield Row("easy", 10, 10.2, 1, "predicted", baseline=NEAR)
        yield Row("no baseline", 10, 10.2, 1, "predicted")
        yield Row("known", 10, 12, 1, "predicted", "A misprint.", 3, baseline=FAR)
        yield Row("new", 10, 12, 1, "predicted", baseline=FAR)
        yield Row("reported", 10, 10.2, None, "predicted", baseline=FAR)
        yield Row("fitted", 10, 10, 1, "fitted", baseline=FAR)
        yield Row("reworked", 10, 10, 1, "predicted", against="simulation", runs_model=False)
        yield Row.within("range", 9, 11, 10, "verified", against="exact")

    return validate("rig")


def test_only_a_prediction_that_is_met_where_its_baseline_fails_counts_as_such(found):
    assert counts(found) == [
        ["a measurement", "predicted", 6, 3, 1, 2, 1],
        ["a measurement", "fitted", 1, 1, None, 0, 0],
        ["the publication's simulation", "model not run", 1, 1, None, 0, 0],
        ["an exact solution", "verified", 1, 1, None, 0, 0],
    ]
    assert "measurement: 3 of 5 met, 1 of them where the baseline fails" in headline(found)
    assert "simulation: none" in headline(found)


def test_a_row_without_a_source_is_counted_as_such():
    assert counts([Row("x", 1, 1, 0, "verified")])[0][0] == "an unstated source"


def test_the_json_has_the_source_and_the_baseline(found):
    keys = ("against", "baseline", "baseline_rule", "baseline_passed")
    telling, easy, bare = ([row.as_dict()[key] for key in keys] for row in found[:3])
    assert telling == ["measurement", 13, "a far guess", False]
    assert easy == ["measurement", 10.5, "a near guess", True]
    assert bare == ["measurement", None, None, None]
