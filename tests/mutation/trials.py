"""Try mutants in a copy of the tree, on the tests that run the changed line."""

import hashlib
import json
import multiprocessing
import os
import re
import shutil
from importlib.util import cache_from_source
from pathlib import Path

from .worker import work

# Importing these takes longer than most tests, so each check is forked from a process that has.
PRELOADED = [
    *("pytest", "hypothesis", "CoolProp.CoolProp", "fluids", "ht", "scipy.integrate"),
    *("scipy.optimize", "scipy.signal", "ambiance", "ramair.workbench.running.run_model"),
    *("ramair.fmu_build.assembly", "ramair.fmu_build.reference.solver"),
]


def digest(files):
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()


class Copy:
    """The tree under the name of its package, where it hides the installed one.

    What each check does on the unchanged tree is kept in the folder `baselines`.
    """

    def __init__(self, tree, folder, baselines, timeout):
        self.root, self.baselines, self.timeout = Path(folder, "ramair"), baselines, timeout
        ignored = shutil.ignore_patterns(".*", "out", "build", "docs", "mutation")
        shutil.rmtree(self.root, ignore_errors=True)
        shutil.copytree(tree, self.root, ignore=ignored)
        files = (
            file for file in self.root.rglob("*.*") if file.is_file() and file.suffix != ".pyc"
        )
        self.state = digest(file for file in files if not file.is_relative_to(self.root / "tests"))
        os.environ |= {"PYTHONPATH": str(self.root.parent), "OMP_NUM_THREADS": "1"}
        os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
        self.processes = multiprocessing.get_context("forkserver")
        self.processes.set_forkserver_preload(PRELOADED)

    def run(self, check, order=None):
        answer = self.root.with_name("answer.json")
        answer.unlink(missing_ok=True)
        process = self.processes.Process(target=work, args=(self.root, check, order, answer))
        process.start()
        process.join(self.timeout)
        if process.is_alive():
            process.kill()
            process.join()
            raise TimeoutError(check[1])
        if not answer.exists():
            if (process.exitcode or 0) < 0:  # killed, which says nothing of the mutant
                raise TimeoutError(check[1])
            return {"passed": False, "tests": {}, "imported": []}
        result = json.loads(answer.read_text(encoding="utf-8"))
        if not Path(result["components"]).is_relative_to(self.root):
            raise SystemExit(f"The copy imports {result['components']}, so no mutant would be run.")
        return result

    def text(self, check):
        return (self.root / check[1]).read_text(encoding="utf-8") if check[0] == "pytest" else ""

    def baseline(self, check):
        name = hashlib.sha256(repr((self.state, check, self.text(check))).encode()).hexdigest()[:32]
        path = self.baselines / f"{name}.json"
        if not path.exists():
            result = self.run(check)
            if not result["passed"]:
                print(f"{check[1]} fails without a mutant. What fails there cannot catch one.")
                if not result["tests"]:
                    return result
            self.baselines.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(result), encoding="utf-8")
        return json.loads(path.read_text(encoding="utf-8"))

    def failure(self, mutant, check, order):
        """The name of the first test that fails with the mutant, or None."""
        path = self.root / mutant.path
        source, compiled = path.read_bytes(), Path(cache_from_source(str(path)))
        path.write_bytes(mutant.applied(source))
        compiled.unlink(missing_ok=True)
        try:
            result = self.run(check, order)
        finally:
            path.write_bytes(source)
            compiled.unlink(missing_ok=True)
        failed = (name for name, test in result["tests"].items() if not test["passed"])
        return None if result["passed"] else next(failed, check[1])


def ordered_tests(baseline, source, mutant):
    """The tests that pass unchanged and run the mutant's line, the quickest first.

    If the file's `source` shares results between tests, its other tests follow.
    """
    line = f"{mutant.path.removeprefix('components/')}:{mutant.line}"
    tests = baseline["tests"]
    running = {name for name, test in tests.items() if line in test["lines"]}
    is_shared = line in baseline["imported"] or (running and re.search("scope=|cache", source))
    passing = (name for name in (tests if is_shared else running) if tests[name]["passed"])
    return sorted(passing, key=lambda name: (name not in running, tests[name]["seconds"]))


def verdict(copy, mutant, checks, most=None):
    """Try at most `most` of the checks that run the mutant's line."""
    tried, unfinished = 0, []
    for check in checks:
        if tried == most:
            break
        try:
            if order := ordered_tests(copy.baseline(check), copy.text(check), mutant):
                tried += 1
                if failed := copy.failure(mutant, check, order):
                    return {"outcome": "caught", "by": failed}
        except TimeoutError:
            unfinished.append(check[1])
    if unfinished:
        return {"outcome": "timed out", "by": ", ".join(unfinished)}
    return {"outcome": "survived", "by": f"{tried} checks"}
