"""Run one check in this process. It imports no component until then, so it can be forked."""

import gc
import json
import os
import sys
from pathlib import Path

import pytest

PYTEST = ["-q", "--tb=no", "--assert=plain", "-p", "no:cacheprovider"]


class Recorder:
    """A pytest plugin. It notes each test's outcome and time, and the lines that it ran."""

    def __init__(self, folder, order):
        self.folder, self.order = f"{folder}{os.sep}", order
        self.tests = {}
        self.lines = self.imported = set()

    def trace(self, frame, event, _):
        file = frame.f_code.co_filename
        if not file.startswith(self.folder):
            return None
        self.lines.add(f"{Path(file[len(self.folder) :]).as_posix()}:{frame.f_lineno}")
        return self.trace

    def begin(self, name):
        self.lines = set()
        self.tests[name] = {"passed": True, "seconds": 0.0, "lines": self.lines}

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items):
        if self.order is not None:
            found = {item.nodeid: item for item in items}
            items[:] = [found[name] for name in self.order if name in found]

    def pytest_runtest_logstart(self, nodeid):
        self.begin(nodeid)

    def pytest_runtest_logreport(self, report):
        self.tests[report.nodeid]["passed"] &= not report.failed
        self.tests[report.nodeid]["seconds"] += report.duration


def work(root, check, order, answer):
    """Without an `order`, run and trace all. With one, run those tests until one fails."""
    gc.freeze()  # or each collection would copy all that was inherited
    os.chdir(root)
    sys.path.insert(0, str(root.parent))
    for name in [name for name in sys.modules if name.partition(".")[0] == "tests"]:
        del sys.modules[name]  # they are of the original tree
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    recorder = Recorder(root / "components", order)
    if order is None:
        sys.settrace(recorder.trace)
    if check[0] == "pytest":
        status = pytest.main([*PYTEST, *["-x"] * bool(order), check[1]], [recorder])
    else:
        from ramair.cli import main

        recorder.begin(check[1])
        status = main(["validate", check[1]])
        recorder.tests[check[1]]["passed"] = not status
    sys.settrace(None)
    import ramair.components

    result = {
        "passed": not status,
        "tests": recorder.tests,
        "imported": recorder.imported,
        "components": ramair.components.__file__,
    }
    answer.write_text(json.dumps(result, default=sorted), encoding="utf-8")
