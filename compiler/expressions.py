"""Walks over CasADi expression graphs. None recurses, since a sum may be 10,000 terms deep."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

import casadi as ca

ZERO, ONE = ca.SX(0.0), ca.SX(1.0)

_Opened = tuple[int, ca.SX, list[ca.SX], list[int]]  # a key, its node, the operands and their keys
_OPENED: ContextVar[dict[int, _Opened]] = ContextVar("opened")
_MOST_OPENED = 100_000


def key(node: ca.SX) -> int:
    """What identifies a node, for as long as it is alive."""
    return node.element_hash()


def operands(node: ca.SX) -> list[ca.SX]:
    """A node's operands; for a language operator such as `der`, its arguments."""
    if node.is_output():
        node = node.dep(0)
    return [node.dep(i) for i in range(node.n_dep())]


def operator_name(node: ca.SX) -> str | None:
    """The name of the language operator at this node, if it is one."""
    return node.dep(0).which_function().name() if node.is_output() else None


def walk(root: ca.SX, done: Container[int]) -> Iterator[tuple[int, ca.SX, list[ca.SX]]]:
    """Yield `(key, node, operands)`, operands first. The caller adds each key to `done`."""
    for node_key, node, children, _ in _walk(root, done):
        yield node_key, node, children


@contextmanager
def walks_remembered() -> Iterator[None]:
    """Within this, walks share what they have read of a node. Calls of CasADi are slow."""
    token = _OPENED.set({})
    try:
        yield
    finally:
        _OPENED.reset(token)


def _walk(root: ca.SX, done: Container[int]) -> Iterator[_Opened]:
    opened = _OPENED.get({})
    if len(opened) > _MOST_OPENED:
        opened.clear()
    stack: list[tuple[int, ca.SX, _Opened | None]] = [(key(root), root, None)]
    while stack:
        node_key, node, found = stack.pop()
        if node_key in done:
            continue
        if found is None:
            if (found := opened.get(node_key)) is None:
                children = operands(node)
                keys = [child.element_hash() for child in children]
                found = opened[node_key] = node_key, node, children, keys
            pairs = zip(found[3][::-1], found[2][::-1], strict=True)
            if waiting := [(k, child, None) for k, child in pairs if k not in done]:
                stack += [(node_key, node, found), *waiting]
                continue
        yield node_key, node, found[2], found[3]


def frontier(roots: Sequence[ca.SX], is_open: Callable[[ca.SX], bool]) -> list[ca.SX]:
    """Going down from the roots through the open nodes, the first nodes that are not."""
    found, seen, stack = [], set(), list(roots)[::-1]
    while stack:
        node = stack.pop()
        if key(node) not in seen:
            seen.add(key(node))
            if is_open(node):
                stack += operands(node)
            else:
                found.append(node)
    return found


def rebuild(node: ca.SX, children: Sequence[ca.SX]) -> ca.SX:
    """The operation of `node`, on other operands."""
    if len(children) == 1:
        return ca.SX.unary(node.op(), children[0])
    return ca.SX.binary(node.op(), children[0], children[1])


class Rewriter:
    """Rewrites expressions from the leaves up, and each shared node once.

    The rule gets a node and its rewritten operands. It returns a replacement, or None.
    """

    def __init__(self, rule: Callable[[ca.SX, list[ca.SX]], ca.SX | None]) -> None:
        self._rule = rule
        self._results: dict[int, ca.SX] = {}
        self._changed: set[int] = set()
        self._roots: list[ca.SX] = []  # keeps the keys valid

    def __call__(self, root: ca.SX) -> ca.SX:
        results = self._results
        self._roots.append(root)
        for node_key, node, _, keys in _walk(root, results):
            new = [results[k] for k in keys]
            result = self._rule(node, new)
            if result is None and not self._changed.isdisjoint(keys):
                result = rebuild(node, new)
            if result is not None and result.element_hash() != node_key:
                self._changed.add(node_key)
            results[node_key] = node if result is None else result
        return results[root.element_hash()]


def column(items: Sequence[ca.SX]) -> ca.SX:
    """Scalars as one dense vector, which may be empty."""
    return ca.densify(ca.vertcat(*items)) if items else ca.SX(0, 1)


def scalars(vector: ca.SX) -> list[ca.SX]:
    """The entries of a vector, structural zeros included."""
    return list(ca.vertsplit(ca.densify(vector))) if vector.numel() else []


def substitute(expressions: Sequence[ca.SX], values: Mapping[int, ca.SX]) -> list[ca.SX]:
    """Replace, all at once, each symbol whose key is in `values`."""
    vector = column(expressions)
    found = [s for s in ca.symvar(vector) if key(s) in values] if values else []
    if not found:
        return list(expressions)
    return scalars(ca.substitute(vector, column(found), column([values[key(s)] for s in found])))


def compose(symbols: Sequence[ca.SX], definitions: Sequence[ca.SX]) -> dict[int, ca.SX]:
    """Definitions that may use earlier symbols of the list, written without any of them."""
    if not symbols:
        return {}
    (composed,), _ = ca.substitute_inplace([column(symbols)], [column(definitions)], [], False)
    return dict(zip(map(key, symbols), scalars(composed), strict=True))


def total(terms: Iterable[ca.SX]) -> ca.SX:
    """A sum, built faster than by Python's operators."""
    result = ZERO
    for term in terms:
        result = ca.SX.binary(ca.OP_ADD, result, term)
    return result


def negated(node: ca.SX) -> ca.SX:
    return ca.SX.unary(ca.OP_NEG, node)


def split_linear(root: ca.SX) -> tuple[dict[int, float], list[tuple[ca.SX, float]]]:
    """Split a sum into symbols, by key, and its other terms, each with its constant factor."""
    factors: dict[int, float] = {}
    others: list[tuple[ca.SX, float]] = []
    expanded: set[int] = set()
    stack = [(root, 1.0)]
    while stack:
        node, factor = stack.pop()
        op, node_key = node.op(), node.element_hash()
        if op == ca.OP_PARAMETER:
            factors[node_key] = factors.get(node_key, 0.0) + factor
            continue
        if node_key in expanded:  # opening a shared sum every time could take exponential time
            others.append((node, factor))
            continue
        if op in (ca.OP_ADD, ca.OP_SUB):
            expanded.add(node_key)
            stack += [(node.dep(0), factor), (node.dep(1), factor if op == ca.OP_ADD else -factor)]
        elif op in (ca.OP_NEG, ca.OP_TWICE):
            stack.append((node.dep(0), -factor if op == ca.OP_NEG else 2 * factor))
        elif op == ca.OP_MUL and node.dep(0).is_constant():
            stack.append((node.dep(1), factor * float(node.dep(0))))
        elif op in (ca.OP_MUL, ca.OP_DIV) and node.dep(1).is_constant() and float(node.dep(1)):
            by = float(node.dep(1))
            stack.append((node.dep(0), factor * by if op == ca.OP_MUL else factor / by))
        else:
            others.append((node, factor))
    return factors, others


def size_of_terms(root: ca.SX, most: int = 16) -> ca.SX:
    """The summed magnitudes of a sum's terms: what its value is small or large against."""
    terms, queue = [], [root]
    for node in queue:
        if node.op() in (ca.OP_ADD, ca.OP_SUB, ca.OP_NEG) and len(queue) < 2 * most:
            queue += operands(node)
        else:
            terms.append(ca.SX.unary(ca.OP_FABS, node))
    return total(terms)


def is_linear_in(op: int, varying: Sequence[bool]) -> bool:
    """Whether an operation only adds and scales those of its operands that are `varying`."""
    return (
        op in (ca.OP_ADD, ca.OP_SUB, ca.OP_NEG, ca.OP_TWICE)
        or (op == ca.OP_MUL and not all(varying))
        or (op == ca.OP_DIV and not varying[1])
    )


def is_affine(root: ca.SX, symbols: Container[int]) -> bool:
    """Whether the expression is affine in these symbols. Unlike a derivative, this sees jumps."""
    depends: dict[int, bool] = {}
    for node_key, node, _, keys in _walk(root, depends):
        uses = [depends[k] for k in keys]
        depends[node_key] = any(uses) or node_key in symbols
        if any(uses):
            is_switched = node.is_op(ca.OP_IF_ELSE_ZERO) and not uses[0]
            if not (is_switched or is_linear_in(node.op(), uses)):
                return False
    return True


def operations(expressions: Sequence[ca.SX]) -> set[int]:
    """All that occur in the expressions, read off a function's instructions for speed."""
    vector = column(expressions)
    tape = ca.Function("tape", [column(ca.symvar(vector))], [vector])
    return {tape.instruction_id(k) for k in range(tape.n_instructions())}
