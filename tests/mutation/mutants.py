"""Single changes to the signs, factors and exponents of the components' equations."""

import ast
import random
from dataclasses import dataclass

FACTOR = 1.2
NO_PHYSICS = (ast.Raise, ast.Assert, ast.Subscript, ast.JoinedStr, ast.arguments)
BOOKKEEPING = {"range", "require", "Parameter", "Variable", "Discrete", "Rate", "enumerate"}
SEQUENCES = (ast.List, ast.Tuple, ast.ListComp, ast.JoinedStr)


@dataclass(frozen=True)
class Mutant:
    """`owner` is the class or function that holds it, and `span` its bytes in the file."""

    path: str
    owner: str
    line: int
    span: tuple[int, int]
    kind: str
    old: str
    new: str

    def applied(self, source):
        return source[: self.span[0]] + f"({self.new})".encode() + source[self.span[1] :]

    def __str__(self):
        return f"{self.path}:{self.line} {self.kind}: {self.old}  ->  {self.new}"


def is_number(node):
    return isinstance(node, ast.Constant) and type(node.value) in (int, float)


def scaled(node):
    return ast.BinOp(ast.Constant(FACTOR), ast.Mult(), node)


def changes(node):
    """Each is a kind, the node to replace, and what replaces it."""
    match node:
        case ast.BinOp(a, _, b) if isinstance(a, SEQUENCES) or isinstance(b, SEQUENCES):
            pass
        case ast.BinOp(a, ast.Add() | ast.Sub() as sign, b):
            other = ast.Sub() if isinstance(sign, ast.Add) else ast.Add()
            yield "sign", node, ast.BinOp(a, other, b)
        case ast.UnaryOp(ast.USub(), operand):
            yield "sign", node, operand
        case ast.BinOp(a, ast.Pow(), b):
            yield "exponent", node, ast.BinOp(a, ast.Pow(), scaled(b))
        case ast.BinOp(a, ast.Mult() | ast.Div(), b) if is_number(a) or is_number(b):
            yield "factor", node, scaled(node)
        case ast.Yield(ast.Compare(_, [ast.Eq()], [right])) if not is_number(right):
            yield "factor", right, scaled(right)


def physics(node, in_function=False):
    """The nodes within functions, but for checks, indices, declarations and default values."""
    is_bookkeeping = isinstance(node, ast.Call) and ast.unparse(node.func) in BOOKKEEPING
    if is_bookkeeping or isinstance(node, NO_PHYSICS):
        return
    if in_function:
        yield node
    for child in ast.iter_child_nodes(node):
        if not (isinstance(node, ast.If | ast.IfExp) and child is node.test):
            yield from physics(child, in_function or isinstance(node, ast.FunctionDef))


def mutants_of(path, source):
    starts = [0]
    for line in source.splitlines(keepends=True):
        starts.append(starts[-1] + len(line))
    found = {}
    for owner in ast.parse(source).body:
        for kind, old, new in (change for node in physics(owner) for change in changes(node)):
            first, last = starts[old.lineno - 1], starts[old.end_lineno - 1]
            span = first + old.col_offset, last + old.end_col_offset
            texts = ast.unparse(old), ast.unparse(new)
            found[Mutant(path, owner.name, old.lineno, span, kind, *texts)] = None
    return list(found)


def shuffled(root, seed):
    """Every mutant of the tree's components. A longer sample so begins with a shorter one."""
    every = [
        mutant
        for path in sorted((root / "components").rglob("*.py"))
        for mutant in mutants_of(path.relative_to(root).as_posix(), path.read_bytes())
    ]
    random.Random(seed).shuffle(every)
    return every
