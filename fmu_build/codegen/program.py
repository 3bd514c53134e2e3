"""The tables and code of one model, as the C runtime reads them (see runtime/solver/model.h)."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import casadi as ca

from ...compiler import LOOK_UP, key
from ...modelling.arrays import Array
from .expression_graph import Graph
from .runtime_files import constant

COPY, SUBTRACT_PRODUCT = ca.OP_ASSIGN, 201
"""Operations of a statement, besides CasADi's and `SELECT`."""

ELIMINATE_ROW = constant("ELIMINATE_ROW")
"""One that only the interpreter has. Its last two operands are no slots."""

_CALLS = (ca.OP_EXP, ca.OP_LOG, ca.OP_SIN, ca.OP_COS, ca.OP_TANH, ca.OP_EXPM1, ca.OP_LOG1P)
_COSTS = {
    ca.OP_POW: 50,
    **dict.fromkeys(_CALLS, 25),
    ca.OP_SQRT: 6,
    LOOK_UP: 6,
    ca.OP_DIV: 4,
    ca.OP_INV: 4,
}
"""Rough costs, in additions, by which a slow part's work is spread."""


class Local(NamedTuple):
    """A value that lives only within one compiled piece."""

    number: int


Operand = int | float | Local  # a slot, a literal number, or a local
Statement = tuple[int, int | Local, tuple[Operand, ...]]  # the operation, its target and operands


@dataclass(frozen=True, eq=False)
class Series:
    """An operand with a value for each turn of a loop."""

    values: list[Operand]


@dataclass(frozen=True, eq=False)
class Repeat:
    """A loop. A plain `Local` in its body lives for one turn."""

    count: int
    body: list[tuple[int, Operand | Series, tuple[Operand | Series, ...]]]


@dataclass(eq=False)
class Piece:
    """A run of statements, the solving of a loop, or the checking of assertions."""

    statements: list[Statement | Repeat] = field(default_factory=list)
    compiled: bool = False
    loop: int | None = None
    check: int | None = None  # where its count, first slot and messages are among the integers
    cost: int = 0
    parts: list[Piece] | None = None  # what it was cut into, which runs in its place


def cut_into_pieces(statements: Iterable[Statement | Repeat], size: int, budget: int) -> Routine:
    """Compiled pieces of about `size` statements at most, each of which costs about `budget`."""
    pieces: Routine = []
    length = size
    for item in statements:
        if length >= size or pieces[-1].cost >= budget:
            pieces.append(Piece(compiled=True))
            length = 0
        pieces[-1].statements.append(item)
        if isinstance(item, Repeat):
            length += 3 * len(item.body)
            pieces[-1].cost += item.count * sum(_COSTS.get(op, 1) for op, _, _ in item.body)
        else:
            length += 1
            pieces[-1].cost += _COSTS.get(item[0], 1)
    return pieces


Routine = list[Piece]
"""Pieces that run in order. They may still be empty until their scheduler is finished."""

Record = dict[str, "int | float | Routine | str"]
"""The fields of a C struct. Text is a string literal."""


class Program:
    """All of an instance's numbers live in one array of doubles; a slot is an index into it."""

    def __init__(self, parameters: Collection[int]) -> None:
        self._arrays: dict[int, float] = {}
        self.graph = Graph(parameters, self._arrays)
        self.size = constant("RESERVED_SLOTS")
        self.initial: dict[int, float] = {}  # the slots that do not start as zero
        self.integers: list[int] = []
        self.reals: list[float] = []
        self.texts: list[str] = []
        self.loops: list[Record] = []
        self.hoisted: dict[int, int] = {}  # a node that depends on parameters alone: its slot
        self._slots: dict[int, int] = {}
        self._symbols: list[ca.SX] = []  # keeps the keys valid
        self._numbers: dict[str, int] = {}
        self._text_index: dict[str, int] = {}
        self._scratch: dict[Hashable, int] = {}

    def allocate(self, count: int = 1) -> int:
        """The first of `count` new slots in a row."""
        self.size += count
        return self.size - count

    def place(self, symbols: Iterable[ca.SX], first: int) -> None:
        """Put symbols into slots in a row."""
        for slot, symbol in enumerate(symbols, first):
            self._symbols.append(symbol)
            self._slots[key(symbol)] = slot

    def slot(self, symbol: ca.SX) -> int:
        self._symbols.append(symbol)
        return self.slot_of_key(key(symbol))

    def slot_of_key(self, symbol_key: int) -> int:
        if symbol_key not in self._slots:
            self._slots[symbol_key] = self.allocate()
        return self._slots[symbol_key]

    def number(self, value: float) -> int:
        """A slot that holds a number."""
        if repr(value) not in self._numbers:
            slot = self._numbers[repr(value)] = self.allocate()
            self.initial[slot] = value
        return self._numbers[repr(value)]

    def hoist(self, node: int) -> int:
        """A slot for a node that depends on parameters alone, filled whenever one is set."""
        if node not in self.hoisted:
            self.hoisted[node] = self.allocate()
        return self.hoisted[node]

    def scratch(self, name: Hashable) -> int:
        """A slot that all share who keep nothing in it while another routine runs."""
        if name not in self._scratch:
            self._scratch[name] = self.allocate()
        return self._scratch[name]

    def add_integers(self, values: Iterable[int]) -> int:
        first = len(self.integers)
        self.integers.extend(values)
        return first

    def add_reals(self, values: Iterable[float]) -> int:
        first = len(self.reals)
        self.reals.extend(values)
        return first

    def add_array(self, data: Array) -> None:
        """Store a table's array as runtime/solver/tables.c reads it."""
        length = float(-len(data.values) if data.is_axis else len(data.values))
        self._arrays[key(data.symbol)] = float(self.add_reals([length, *data.values.tolist()]))

    def add_texts(self, texts: Iterable[str]) -> int:
        """Where the texts' indices start among the integers."""
        indices = []
        for text in texts:
            indices.append(self._text_index.setdefault(text, len(self.texts)))
            if indices[-1] == len(self.texts):
                self.texts.append(text)
        return self.add_integers(indices)
