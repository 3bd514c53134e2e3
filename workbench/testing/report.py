"""The tests of a pytest session as one HTML page, with a plot for each requirement."""

from __future__ import annotations

import inspect
from collections import Counter
from collections.abc import Sequence
from html import escape
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import pytest

from ...fmu_build.files import check_writable, replacing
from ...modelling.errors import RamairError, first_paragraph
from ..plotting.time_series import embedded

_MOST_PLOTTED = 20  # requirements of one test
_ORDER = ("failed", "error", "failed as expected", "passed unexpectedly", "passed", "skipped")
_STYLES = {"failed": "failed", "error": "failed", "passed": "passed"}


def described(item: pytest.Item, verdicts: Sequence[Any]) -> dict[str, Any]:
    """What the page needs of a test, as plain data. Failed requirements are plotted first."""
    plotted = sorted(verdicts, key=lambda verdict: verdict.passed)[:_MOST_PLOTTED]
    return {
        "doc": first_paragraph(inspect.getdoc(item.obj) or "") if hasattr(item, "obj") else "",  # pyright: ignore[reportAttributeAccessIssue]
        "verdicts": [
            [bool(v.passed), repr(v), embedded(v.plot(), 90) if v in plotted else ""]
            for v in verdicts
        ],
    }


class Report:
    """A plugin of the process that starts the session."""

    def __init__(self, path: Path, config: pytest.Config) -> None:
        try:
            if path.suffix.lower() not in (".html", ".htm"):
                raise RamairError(f"Cannot write {path}: end the report's name in .html.")
            check_writable(path)
        except RamairError as error:
            raise pytest.UsageError(str(error)) from None
        self._path, self._title = path, f"Tests of {config.rootpath.name}"
        self._reports: list[Any] = []
        self._warnings: dict[str, dict[str, None]] = {}

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.when == "call" or not report.passed:
            self._reports.append(report)

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self._reports.append(report)

    def pytest_warning_recorded(self, warning_message: Any, nodeid: str) -> None:
        if issubclass(warning_message.category, UserWarning):
            self._warnings.setdefault(nodeid, {})[str(warning_message.message)] = None

    def pytest_sessionfinish(self) -> None:
        reports = sorted(self._reports, key=lambda r: (_ORDER.index(_outcome(r)), _place(r)))
        counts = Counter(map(_outcome, reports))
        template = files(__name__.rpartition(".")[0]).joinpath("report.html")
        page = Template(template.read_text(encoding="utf-8")).substitute(
            title=escape(self._title),
            outcome="failed" if counts["failed"] or counts["error"] else "passed",
            summary=", ".join(f"{n} {outcome}" for outcome, n in counts.items()) or "No test ran",
            tests="\n".join(self._section(report, len(reports) <= 3) for report in reports),
            version=escape(version("ramair")),
        )
        with replacing(self._path) as partial:
            partial.write_text(page, encoding="utf-8", errors="replace")

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        terminalreporter.write_line(f"Wrote {self._path}")

    def _section(self, report: Any, is_open: bool) -> str:
        outcome, found = _outcome(report), getattr(report, "ramair", {})
        verdicts = found.get("verdicts", ())
        reason = report.longrepr[2] if outcome == "skipped" else getattr(report, "wasxfail", "")
        notes = [found.get("doc"), reason]
        notes += [f"Warning: {text}" for text in self._warnings.get(report.nodeid, ())]
        parts = [f"<p>{escape(note)}</p>" for note in notes if note]
        for passed, sentence, image in verdicts:
            parts.append(
                f'<p class="verdict {"passed" if passed else "failed"}">{escape(sentence)}</p>'
            )
            parts += [f'<img alt="The plot of this requirement" src="{image}">'] if image else []
        if report.failed:
            folded = "" if any(not passed for passed, *_ in verdicts) else " open"
            traceback = f"<pre>{escape(report.longreprtext)}</pre>"
            parts.append(f"<details{folded}><summary>Traceback</summary>{traceback}</details>")
        opened = " open" if is_open or outcome not in ("passed", "skipped") else ""
        badge = f'<span class="badge {_STYLES.get(outcome, "other")}">{outcome}</span>'
        summary = f"<summary>{badge} {escape(report.nodeid)}</summary>"
        return f'<details class="test"{opened}>{summary}{"".join(parts)}</details>'


def _place(report: Any) -> tuple[str, int, str]:
    """In the order of the source, whichever worker has run it."""
    file, line, _ = getattr(report, "location", None) or ("", 0, "")
    return file, line or 0, report.nodeid


def _outcome(report: Any) -> str:
    if hasattr(report, "wasxfail"):
        return "failed as expected" if report.skipped else "passed unexpectedly"
    return "error" if report.failed and report.when != "call" else report.outcome
