"""Count the changes to the components' equations that the tests and cases catch.

Each mutant is tried in a copy of the tree. A run goes on where its journal ends.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

from .checks import Checks
from .mutants import shuffled

ROOT = Path(__file__).parents[2]
VERSION = 1
COMMANDS = {
    "pytest": ["-m", "pytest", "-xq", "--tb=no", "-rfE", "-p", "no:cacheprovider"],
    "validate": ["-m", "ramair.cli", "validate"],
}


class Copy:
    """The tree under the name of its package, where it hides the installed one."""

    def __init__(self, folder, timeout):
        self.root, self.timeout = Path(folder, "ramair"), timeout
        shutil.copytree(ROOT, self.root, ignore=shutil.ignore_patterns(".*", "out", "build"))
        found = self.python("-c", "import ramair.components as c; print(c.__file__)").stdout
        if not Path(found.strip()).is_relative_to(self.root):
            raise SystemExit(f"The copy imports {found.strip()}, so no mutant would be run.")

    def python(self, *arguments):
        return subprocess.run(
            [sys.executable, *arguments],
            cwd=self.root,
            env=os.environ | {"PYTHONPATH": str(self.root.parent), "COLUMNS": "1000"},
            capture_output=True,
            text=True,
            timeout=self.timeout,
        )

    def failure(self, check):
        """The check, narrowed to the test that fails; or None if it passes."""
        done = self.python(*COMMANDS[check[0]], check[1])
        named = re.search(r"^(?:FAILED|ERROR) (tests/[^\s\[]+)", done.stdout, re.MULTILINE)
        return None if done.returncode == 0 else ("pytest", named[1]) if named else check

    def first_failure(self, mutant, checks):
        path = self.root / mutant.path
        source = path.read_bytes()
        path.write_bytes(mutant.applied(source))
        try:
            return next(filter(None, map(self.failure, checks)), None)
        finally:
            path.write_bytes(source)


def verdict(copy, mutant, checks, fails_anyway):
    try:
        failed = copy.first_failure(mutant, checks)
    except subprocess.TimeoutExpired as error:
        return {"outcome": "timed out", "by": error.cmd[-1]}
    if failed is None:
        return {"outcome": "survived", "by": f"{len(checks)} checks"}
    if fails_anyway(failed):
        raise SystemExit(f"{failed[1]} fails without a mutant too. Mend it, and run this again.")
    return {"outcome": "caught", "by": failed[1]}


def read_journal(path):
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    entries = [json.loads(line) for line in lines]
    if any(entry["version"] != VERSION for entry in entries):
        raise SystemExit(f"{path} is of another version. Delete it.")
    return {entry["mutant"]: entry for entry in entries}


def main():
    parser = argparse.ArgumentParser("python -m tests.mutation", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--only", default="", metavar="TEXT", help="in the paths of the files")
    parser.add_argument("--nearest", type=int, metavar="N", help="run at most N files and cases")
    parser.add_argument("--retry", action="store_true", help="try those not caught once more")
    parser.add_argument("--timeout", type=float, default=900, help="seconds for a file or case")
    parser.add_argument("--journal", type=Path, default=ROOT / "out" / "mutants.jsonl")
    parser.add_argument("--list", action="store_true", help="print the mutants, and run nothing")
    options = parser.parse_args()
    mutants = [m for m in shuffled(ROOT, options.seed) if options.only in m.path][: options.count]
    if options.list or not mutants:
        print("\n".join(map(str, mutants)) or "There is no such mutant.")
        return int(not mutants)

    known = read_journal(options.journal)
    options.journal.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        copy = Copy(folder, options.timeout)
        checks, fails_anyway = Checks(copy.root), cache(copy.failure)
        for mutant in mutants:
            before = known.get(str(mutant))
            if before and (before["outcome"] == "caught" or not options.retry):
                continue
            began, nearest = time.monotonic(), checks.nearest(mutant)[: options.nearest]
            entry = verdict(copy, mutant, nearest, fails_anyway)
            known[str(mutant)] = entry = {"version": VERSION, "mutant": str(mutant), **entry}
            with options.journal.open("a", encoding="utf-8") as journal:
                journal.write(json.dumps(entry) + "\n")
            spent = time.monotonic() - began
            print(f"{mutant}\n  {entry['outcome']} in {spent:.0f} s: {entry['by']}", flush=True)

    left = [entry for m in mutants if (entry := known[str(m)])["outcome"] != "caught"]
    print(f"\nCaught {len(mutants) - len(left)} of {len(mutants)}.")
    for entry in left:
        print(f"{entry['outcome']} ({entry['by']}): {entry['mutant']}")
    return int(bool(left))


if __name__ == "__main__":
    sys.exit(main())
