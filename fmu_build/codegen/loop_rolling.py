"""Roll the statements of identical cells into loops.

A model of many cells repeats a few expression trees on different operands. As loops they compile
in constant time, fit the instruction cache, and can be vectorised.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, groupby, pairwise, starmap

from .program import Local, Operand, Repeat, Series, Statement

FEWEST_REPEATS = 8
LARGEST_TREE = 48
SHORTEST_STRETCH, MOST_STRETCHES = 24, 200  # each is a loop more to compile


@dataclass(eq=False)
class _Tree:
    """Statements of which only the last has a result that others read."""

    statements: list[Statement]
    shape: list[object] = field(default_factory=list)
    leaves: list[Operand] = field(default_factory=list)


def roll(statements: Sequence[Statement], uses: Counter[Local]) -> list[Statement | Repeat]:
    """Reorder and roll statements that assign each local once, and read no slot that they write.

    `uses` counts the readers of each local, also those beyond these statements.
    """
    groups: dict[tuple[object, ...], list[_Tree]] = {}
    kinds: dict[tuple[object, ...], int] = {}
    kind_of: dict[Operand, int] = {}
    level_of: dict[Operand, int] = {}
    for tree in _trees(statements, uses):
        made = [leaf for leaf in tree.leaves if isinstance(leaf, Local)]
        level = 1 + max((level_of.get(leaf, 0) for leaf in made), default=0)
        # Trees that read different kinds of tree play different roles, however alike they look.
        # Keeping them apart keeps each loop's operands evenly spaced.
        name = (level, *tree.shape, *(kind_of.get(leaf, -1) for leaf in made))
        groups.setdefault(name, []).append(tree)
        target = tree.statements[-1][1]
        if isinstance(target, Local):
            level_of[target], kind_of[target] = level, kinds.setdefault(name, len(kinds))
    rolled: list[Statement | Repeat] = []
    saved = 0
    for _, trees in sorted(groups.items(), key=lambda item: item[0][:1]):
        if len(trees) < FEWEST_REPEATS:
            rolled += (statement for tree in trees for statement in tree.statements)
        else:
            rolled.append(_repeat([tree.statements for tree in trees]))
            saved += len(trees) * len(trees[0].statements)
    return rolled if 2 * saved > len(statements) else list(statements)


def _trees(statements: Sequence[Statement], uses: Counter[Local]) -> list[_Tree]:
    """Each local with a single reader joins that reader's tree. Operands' trees come first."""
    trees: dict[object, _Tree] = {}
    for position, statement in enumerate(statements):
        op, target, operands = statement
        tree = _Tree([], [op, isinstance(target, Local)])
        for operand in operands:
            below = (
                trees.get(operand) if isinstance(operand, Local) and uses[operand] == 1 else None
            )
            if below and len(below.statements) + len(tree.statements) < LARGEST_TREE:
                del trees[operand]
                tree.statements += below.statements
                tree.shape += below.shape
                tree.leaves += below.leaves
            else:
                tree.shape.append("number" if isinstance(operand, float) else "slot")
                tree.leaves.append(operand)
        tree.statements.append(statement)
        trees[target if isinstance(target, Local) else position] = tree
    return list(trees.values())


def _repeat(turns: list[list[Statement]]) -> Repeat:
    """The locals that a turn sets before its last statement stay within it."""
    first = turns[0]
    inner = {target for _, target, _ in first[:-1] if isinstance(target, Local)}

    def over_turns(values: list[Operand]) -> Operand | Series:
        return values[0] if isinstance(values[0], Local) and values[0] in inner else Series(values)

    body = []
    for rows in zip(*turns, strict=True):
        operands = zip(*(row[2] for row in rows), strict=True)
        series = tuple(over_turns(list(values)) for values in operands)
        body.append((rows[0][0], over_turns([row[1] for row in rows]), series))
    return Repeat(len(turns), body)


def roll_in_order(groups: Sequence[Sequence[Statement]], longest: int) -> list[Statement | Repeat]:
    """Roll statements on slots into loops of `longest` at most. The order stays, so any will do.

    Like groups on evenly spaced slots become the turns of a loop that needs no table. Of the rest,
    each run of one operation becomes a loop over tables.
    """
    rolled: list[Statement | Repeat] = []
    for is_even, stretch in _by_spacing([list(group) for group in groups if group]):
        if is_even:
            rolled += _loops(stretch, longest // len(stretch[0]) + 1)
        else:
            for _, run in groupby(chain(*stretch), key=lambda statement: statement[0]):
                rolled += _loops([[statement] for statement in run], longest)
    return rolled


def _by_spacing(groups: list[list[Statement]]) -> Iterator[tuple[bool, list[list[Statement]]]]:
    """Stretches of the groups, each with whether they are alike and evenly spaced."""

    def stride(a: list[Statement], b: list[Statement]) -> list[int] | None:
        if [op for op, _, _ in a] != [op for op, _, _ in b]:
            return None
        early, late = ([o for s in g for o in (s[1], *s[2]) if isinstance(o, int)] for g in (a, b))
        return [y - x for x, y in zip(early, late, strict=True)]

    shortest, done, place = max(SHORTEST_STRETCH, len(groups) // MOST_STRETCHES), 0, 0
    for spacing, alike in groupby(starmap(stride, pairwise(groups))):
        first, place = max(place, done), place + len(list(alike))
        if spacing and place - first >= shortest:
            yield from ((False, groups[done:first]), (True, groups[first : place + 1]))
            done = place + 1
    yield False, groups[done:]


def _loops(turns: list[list[Statement]], most: int) -> Iterator[Statement | Repeat]:
    for first in range(0, len(turns), most):
        some = turns[first : first + most]
        yield from chain(*some) if len(some) < 2 * FEWEST_REPEATS else [_repeat(some)]
