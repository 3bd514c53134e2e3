"""pytest's hooks: a failed requirement reads as a sentence, and `--ramair-report` plots each."""

from __future__ import annotations

from collections.abc import Generator
from pathlib import Path
from typing import Any

import pytest

from .collection import collecting

_VERDICTS: dict[str, list[Any]] = {}  # of the running test; older pytests have no stash
_QUOTED = 40  # characters of a sentence that pytest leaves when it cuts one short


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("ramair").addoption(
        "--ramair-report",
        metavar="FILE.html",
        help="Write one page with each test's requirements and their plots.",
    )


def pytest_configure(config: pytest.Config) -> None:
    given = config.getoption("ramair_report")
    if given and not hasattr(config, "workerinput"):  # xdist's workers pass theirs on
        from .report import Report

        config.pluginmanager.register(Report(config.invocation_params.dir / Path(given), config))


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_setup(item: pytest.Item) -> Generator[None, Any, None]:
    with collecting() as _VERDICTS[item.nodeid]:
        yield


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, Any, None]:
    with collecting() as verdicts:
        outcome = yield
    verdicts = _VERDICTS[item.nodeid] = _VERDICTS.get(item.nodeid, []) + verdicts
    if outcome.excinfo and isinstance(error := outcome.excinfo[1], AssertionError):
        _reword(error, verdicts)


def _reword(error: AssertionError, verdicts: list[Any]) -> None:
    """Of `assert verdict` and `assert verdict.passed`, pytest would print all the arguments."""
    text = str(error)
    line = text.partition("\n")[0]
    for verdict in reversed(verdicts):
        start = repr(verdict)[:_QUOTED]
        is_bare = line.startswith(f"assert {start}")
        is_attribute = line == "assert False" and f"where False = {start}" in text
        if not verdict.passed and (is_bare or is_attribute):
            error.args = (repr(verdict),)
            return


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    report = (yield).get_result()
    if report.when == "setup" and report.passed:
        return
    verdicts = _VERDICTS.pop(item.nodeid, [])
    if item.config.getoption("ramair_report") and report.when != "teardown":
        from .report import described

        report.ramair = described(item, verdicts)  # xdist sends a report's attributes along
