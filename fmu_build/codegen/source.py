"""Write a plan as C, and join it with the runtime."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from . import c_text
from .plan import Plan
from .program import ELIMINATE_ROW, Piece, Record, Routine
from .runtime_files import HEADER, LOOK_UPS, constant, runtime_files, runtime_text
from .tape import packed

_STRUCTS = {
    "variables": "Variable",
    "partitions": "Partition",
    "steady_partition": "Partition",
    "clocks": "Clock",
    "delays": "Delay",
    "loops": "Loop",
}
_FILE_SIZE = 150_000  # characters of code for one compiler process


@dataclass(frozen=True)
class Sources:
    """A model's C in parts, which can be joined into one file or compiled apart."""

    identifier: str
    header: str
    reals: str
    code: list[str]
    prototypes: str
    tables: str
    runtime: str

    def joined(self) -> str:
        """One translation unit, in which only the FMI functions have external linkage."""
        prefix = (
            "#ifndef FMI2_OVERRIDE_FUNCTION_PREFIX\n#undef FMI2_FUNCTION_PREFIX\n"
            f"#define FMI2_FUNCTION_PREFIX {self.identifier}_\n#endif\n"
        )
        first = [prefix, self.header, f"static {self.reals}", runtime_text(LOOK_UPS)]
        return "\n".join([*first, *self.code, self.tables, self.runtime])

    def apart(self) -> list[str]:
        """Translation units for a shared library. The runtime's is the same for every model."""
        bodies = [self.runtime, self.reals + self.prototypes + self.tables, *self.code]
        if sum(map(len, bodies[1:])) < _FILE_SIZE / 5:  # starting a compiler takes longer than this
            bodies[1:] = ["".join(bodies[1:])]
        head = f"#define RAMAIR_APART\n{self.header}\n{runtime_text(LOOK_UPS)}"
        return [f"{head}\n{body}" for body in bodies]


def write_sources(plan: Plan, identifier: str, solver: str) -> Sources:
    """The GUID is left as the macro RAMAIR_GUID, since it is a hash of all this."""
    writer = _Writer(plan)
    tables = writer.tables()
    code, size = [], _FILE_SIZE
    for function in writer.functions:
        if size >= _FILE_SIZE:
            code, size = [*code, ""], 0
        code[-1] += function
        size += len(function)
    prototypes = "".join(f"void piece_{i}(double *);\n" for i in range(len(writer.functions)))
    runtime = "\n".join(map(runtime_text, runtime_files(solver)))
    operands = ["w[op[2]]", "w[op[3]]", "w[op[4]]"]
    cases = " \\\n".join(
        f"    case {op}: {c_text.assignment(op, 'w[op[1]]', operands)} "
        f"op += {2 + _arity(op)}; break;"
        for op in (*c_text.PATTERNS, c_text.SUBTRACT_PRODUCT)
    )
    runtime = f"#define RAMAIR_OPERATIONS \\\n{cases}\n{runtime}"
    numbers = list(map(c_text.number, plan.program.reals))
    reals = c_text.array("double model_reals", numbers, 6, "0").removeprefix("static ")
    return Sources(identifier, runtime_text(HEADER), reals, code, prototypes, tables, runtime)


def _arity(op: int) -> int:
    pattern = c_text.PATTERNS.get(op, "{1}")
    return 3 if "{2}" in pattern else 2 if "{1}" in pattern else 1


class _Writer:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._program = plan, plan.program
        self._pieces: list[str] = []
        self._tape: list[int] = []
        self.functions: list[str] = []

    def tables(self) -> str:
        plan, program = self._plan, self._program
        text, fields = [], [self._fields(plan.model)]
        for name, records in plan.tables.items():
            if name == "variables":  # by position, since there may be 100,000
                rows = ["{" + ",".join(map(self._value, r.values())) + "}" for r in records]
            else:
                rows = ["{" + self._fields(record) + "}" for record in records]
            if rows:
                text.append(c_text.array(f"{_STRUCTS[name]} model_{name}", rows, 1))
                fields.append(f".{name} = model_{name}, .{name}_count = {len(rows)}")
        initial = {slot: value for slot, value in program.initial.items() if repr(value) != "0.0"}
        slots, values = program.add_integers(initial), program.add_reals(initial.values())
        words, lines = packed(self._tape)
        tape_words = program.add_integers(words)
        text += [
            c_text.array("char *const model_tape", lines, 1, '""'),
            c_text.array("Piece model_pieces", self._pieces, 1, "{0, 0, 0, NULL}"),
            c_text.array("int model_integers", list(map(str, program.integers)), 24, "0"),
            c_text.array(
                "char *const model_texts", list(map(c_text.string, program.texts)), 1, '""'
            ),
        ]
        fields += [
            f".guid = RAMAIR_GUID, .slot_count = {program.size}",
            f".preset_count = {len(initial)}, .preset_slots = {slots}, .preset_values = {values}",
            ".pieces = model_pieces, .integers = model_integers, .reals = model_reals",
            ".texts = model_texts, .packed_tape = model_tape",
            f".tape_length = {len(self._tape)}, .tape_words = {tape_words}",
        ]
        body = ",\n    ".join(fields)
        return "".join(text) + f"RAMAIR_SHARED const Model ramair_model = {{\n    {body}\n}};\n"

    def _fields(self, record: Record) -> str:
        return ", ".join(f".{name} = {self._value(value)}" for name, value in record.items())

    def _value(self, value: int | float | Routine | str) -> str:
        if isinstance(value, int):
            return str(value)
        if isinstance(value, float):
            return c_text.number(value)
        if isinstance(value, str):
            return c_text.string(value)
        first = len(self._pieces)
        self._pieces += (self._piece(part) for piece in value for part in piece.parts or [piece])
        return f"{{{first}, {len(self._pieces)}}}"

    def _piece(self, piece: Piece) -> str:
        if piece.loop is not None:
            return f"{{PIECE_LOOP, {piece.loop}, {piece.cost}, NULL}}"
        if piece.check is not None:
            return f"{{PIECE_CHECK, {piece.check}, {piece.cost}, NULL}}"
        if not piece.compiled:
            return f"{{PIECE_TAPE, {self._add_to_tape(piece)}, {piece.cost}, NULL}}"
        name = f"piece_{len(self.functions)}"
        body = "\n    ".join(map(c_text.statement, piece.statements))
        self.functions.append(f"RAMAIR_PIECE({name})\n{{\n    {body}\n}}\n\n")
        return f"{{PIECE_CODE, 0, {piece.cost}, {name}}}"

    def _add_to_tape(self, piece: Piece) -> int:
        """Returns where the piece starts."""
        statements: list[Any] = piece.statements  # with neither a `Repeat` nor a `Local`
        for op in {op for op, _, _ in statements} - {ELIMINATE_ROW}:
            c_text.need_known(op)
        first, number = len(self._tape), self._program.number
        self._tape += [
            word if isinstance(word, int) else number(word)
            for op, target, operands in statements
            for word in (op, target, *operands)
        ]
        self._tape.append(constant("END_OF_TAPE"))
        return first
