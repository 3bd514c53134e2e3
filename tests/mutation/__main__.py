"""Count the changes to the components' equations that the tests and cases catch.

Each mutant is tried in a copy of the tree. A run goes on where its journal ends.
"""

import argparse
import json
import re
import sys
import time
from pathlib import Path

from .checks import Checks
from .mutants import shuffled
from .trials import Copy, verdict

ROOT = Path(__file__).parents[2]
VERSION = 1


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
    parser.add_argument("--checks", default="", metavar="REGEX", help="in their paths or names")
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
    # Always the same folder, as the FMU cache knows a model by the paths of its source too.
    folder = ROOT / "out" / f"tree-of-{options.journal.stem}"
    copy = Copy(ROOT, folder, ROOT / "out" / "baselines", options.timeout)
    checks = Checks(copy.root)
    for mutant in mutants:
        before = known.get(str(mutant))
        if before and (before["outcome"] == "caught" or not options.retry):
            continue
        began = time.monotonic()
        nearest = [check for check in checks.nearest(mutant) if re.search(options.checks, check[1])]
        entry = verdict(copy, mutant, nearest, options.nearest)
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
