"""The tests and validation cases that can reach a definition, nearest first."""

import ast
from collections import defaultdict
from importlib.util import resolve_name
from pathlib import PurePosixPath

from ramair.systems import CATALOGUE

TESTS = ["tests/components/**/test_*.py", "tests/systems/test_*.py", "tests/test_*_examples.py"]
SOURCES = ["components", "systems", "validation", "examples"]


def module_name(file):
    return ".".join(["ramair", *PurePosixPath(file).with_suffix("").parts]).removesuffix(
        ".__init__"
    )


def imports(tree, file):
    """The full name behind each that the module imports."""
    package = ".".join(["ramair", *PurePosixPath(file).parent.parts])
    return {
        alias.asname or alias.name: f"{source}.{alias.name}"
        for line in tree.body
        if isinstance(line, ast.ImportFrom)
        for source in [resolve_name("." * line.level + (line.module or ""), package)]
        for alias in line.names
    }


def mentioned(node, module, imported):
    """The full names that it may mean. A string may be a system, or an example's file."""
    for part in ast.walk(node):
        match part:
            case ast.Name(name):
                yield imported.get(name, f"{module}.{name}")
            case ast.Attribute(ast.Name(owner), name) if owner in imported:
                yield f"{imported[owner]}.{name}"
            case ast.Constant(str(text)) if text in CATALOGUE:
                yield CATALOGUE[text].replace(":", ".")
            case ast.Constant(str(text)) if text.endswith(".py"):
                yield f"ramair.examples.{text.removesuffix('.py')}"


class Checks:
    """A check is ("pytest", file) or ("validate", case)."""

    def __init__(self, root):
        self.users = defaultdict(set)
        for pattern in (*(f"{folder}/**/*.py" for folder in SOURCES), *TESTS):
            for path in root.glob(pattern):
                self._read(path.relative_to(root).as_posix(), ast.parse(path.read_bytes()))

    def _read(self, file, tree):
        module, imported = module_name(file), imports(tree, file)
        for alias, name in imported.items():  # a package passes it on
            self.users[name].add(f"{module}.{alias}")
        for node in tree.body:
            match node:
                case _ if file.startswith("tests/"):
                    user = "pytest", file
                case _ if file.startswith("examples/"):
                    user = module
                case ast.FunctionDef(
                    decorator_list=[ast.Call(ast.Name("case"), [title, *_])]
                ) | ast.Expr(ast.Call(ast.Call(ast.Name("case"), [title, *_]))):
                    user = "validate", ast.literal_eval(title)
                case ast.FunctionDef(name) | ast.ClassDef(name):
                    user = f"{module}.{name}"
                case ast.Assign([ast.Name(name)]) | ast.AnnAssign(ast.Name(name)):
                    user = f"{module}.{name}"
                case _:
                    continue
            for name in mentioned(node, module, imported):
                self.users[name].add(user)

    def nearest(self, mutant):
        """The laws, which build nothing; the module's own tests; the others; the slow cases."""
        distances, reached, distance = {}, {f"{module_name(mutant.path)}.{mutant.owner}"}, 0
        while reached:
            distances |= dict.fromkeys(reached, distance := distance + 1)
            reached = {user for name in reached for user in self.users[name]} - distances.keys()
        topics = PurePosixPath(mutant.path).with_suffix("").parts[1:]

        def rank(check):
            shared = sum(topic in check[1] for topic in topics)
            return check[0] != "pytest", "/laws/" not in check[1], -shared, distances[check], check

        return sorted((name for name in distances if isinstance(name, tuple)), key=rank)
