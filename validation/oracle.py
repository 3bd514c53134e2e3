"""Put a result back into the equations as they were written.

All three solvers read one sorted DAE, so they would agree on a mistake of the compiler's. This
shares nothing with it: it walks the models, joins the ports and mixes the streams by itself.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
import pandas as pd

from ..modelling import Model, Port, RamairError, Signal, Variable, initial, time
from ..modelling.arrays import is_of_an_array
from ..modelling.model import OWNER, Part, own_members
from ..modelling.statements import Connection, HardStop

_NEAR = 1e-6  # a comparison of values this close may count either way, as it does while it slides
_End = tuple[int, bool]  # a port's id, and whether its own model connects it


def residuals(model: Model, result: pd.DataFrame) -> pd.Series:
    """For each equation and connection, its largest residual relative to its largest terms.

    Args:
        model: The top model. It is no variant: nothing in it is replaced, inserted or disconnected.
        result: A run of it with `record=["*"]`.

    An equation with `delay` is left out. So are, in the rows where it rests on a `stop`, those of a
    model that has one. With multi-rate integration, those that read a held output will not hold.
    """
    return _Oracle(model, result).residuals()


@dataclass(frozen=True)
class _Balance:
    label: str
    terms: list[ca.SX]  # which add up to zero
    owner: Part | None = None


class _Oracle:
    def __init__(self, model: Model, result: pd.DataFrame) -> None:
        self._result = result
        self._names: dict[int, str] = {time.element_hash(): "time"}
        self._models: list[tuple[str, Model]] = []
        self._ports: dict[int, tuple[str, Port, Model]] = {}
        self._port_of: dict[int, tuple[Port, str]] = {}  # of a variable, with its name there
        self._variables: list[Variable] = []
        self._rates: dict[str, ca.SX] = {}
        self._sets: dict[_End, list[_End]] = {}
        self._walk(model, "", model)
        self._types = {var.element_hash(): var.attributes.dtype for var in self._variables}
        self._columns = dict(zip(result.columns, result.to_numpy(dtype=float).T, strict=True))

    def _walk(self, part: Part, prefix: str, model: Model) -> None:
        if isinstance(part, Model):
            model = part
            self._models.append((prefix.rstrip(".") or type(part).__name__, part))
        elif isinstance(part, Port):
            self._ports[id(part)] = prefix.rstrip("."), part, model
        for name, member in own_members(part):
            if vars(member).get(OWNER) is not part:
                continue
            if isinstance(member, Part):
                self._walk(member, f"{prefix}{name}.", model)
            elif member.element_hash() not in self._names:
                self._names[member.element_hash()] = prefix + name
                self._variables.append(member)
                if isinstance(part, Port):
                    self._port_of[member.element_hash()] = part, name

    def residuals(self) -> pd.Series:
        balances, resting = [], {}
        for name, model in self._models:
            for number, item in enumerate(_flattened(model.equations()), 1):
                label = f"{name}: statement {number}"
                if isinstance(item, ca.SX):
                    balances += [
                        _Balance(label, _sides(e, self._dtype), model)
                        for e in ca.vertsplit(ca.vec(item))
                    ]
                elif isinstance(item, Connection) and isinstance(item.ends[0], Port):
                    self._join(item.ends, model)
                elif isinstance(item, Connection):
                    first, *others = (ca.SX(end) for end in item.ends if not isinstance(end, Port))
                    balances += [_Balance(label, [first, -end]) for end in others]
                elif isinstance(item, HardStop):
                    resting[id(model)] = resting.get(id(model), False) | self._rests(item)
        for var in self._variables:
            binding = var.attributes.binding
            if isinstance(var, Signal) and binding is not None and not binding.is_constant():
                balances.append(
                    _Balance(self._names[var.element_hash()], _sides(var == binding, self._dtype))
                )
        found: dict[str, float] = {}
        for balance in [*balances, *self._connections()]:
            gaps = np.where(
                resting.get(id(balance.owner), False), np.nan, self._gaps(balance.terms)
            )
            if not np.isnan(gaps).all():
                found[balance.label] = max(found.get(balance.label, 0.0), float(np.nanmax(gaps)))
        return pd.Series(found, dtype=float)

    def _dtype(self, side: ca.SX) -> type:
        return self._types.get(side.element_hash(), float)

    def _rests(self, stop: HardStop) -> np.ndarray:
        limits = [limit for limit in (stop.lower, stop.upper) if limit is not None]
        gaps = np.abs(self._values([stop.position - limit for limit in limits]))
        return np.asarray((gaps < 1e-9).any(axis=0))

    def _join(self, ports: tuple[Any, ...], model: Model) -> None:
        ends = [(id(port), self._ports[id(port)][2] is model) for port in ports]
        joined = list(dict.fromkeys(other for end in ends for other in self._sets.get(end, [end])))
        self._sets.update(dict.fromkeys(joined, joined))
        for name, member in own_members(ports[0]):
            if isinstance(member, Port):
                self._join(tuple(dict(own_members(port))[name] for port in ports), model)

    def _connections(self) -> Iterator[_Balance]:
        alone = [[(key, False)] for key in self._ports if (key, False) not in self._sets]
        for ends in [*{id(ends): ends for ends in self._sets.values()}.values(), *alone]:
            label, port, _ = self._ports[ends[0][0]]
            for name, first in _unknowns(port).items():
                joined = [(_unknowns(self._ports[key][1])[name], inside) for key, inside in ends]
                if first.attributes.flow:
                    yield _Balance(
                        f"{label}.{name}", [-var if inside else var for var, inside in joined]
                    )
                elif first.attributes.stream:
                    for var, _ in filter(lambda pair: pair[1], joined):
                        yield _Balance(f"{label}.{name}", [var, -self._mix(var, True)])
                else:
                    yield from (_Balance(f"{label}.{name}", [first, -var]) for var, _ in joined[1:])

    def _mix(self, var: ca.SX, inside: bool) -> ca.SX:
        """What the other ports of a junction send. Without a flow it has no value."""
        port, name = self._port_of[var.element_hash()]
        seen, queue, senders = {id(port)}, [(id(port), inside)], []
        for end in queue:
            for key, is_inside in self._sets.get(end, []):
                if key not in seen:
                    seen.add(key)
                    if is_inside or (key, True) in self._sets:
                        queue.append((key, not is_inside))
                    else:
                        senders.append(self._ports[key][1])
        if len(senders) < 2:
            return _unknowns((senders or [port])[0])[name]
        flows = [ca.fmax(-_flow(sender), 0) for sender in senders]
        carried = sum(f * _unknowns(sender)[name] for f, sender in zip(flows, senders, strict=True))
        return ca.if_else(sum(flows) > _NEAR, carried / sum(flows), np.nan)

    def _plain(self, node: ca.SX, jump: Callable[[], float], done: dict[int, ca.SX]) -> ca.SX:
        """Without the language's operators, and with each comparison shifted as `jump` says."""
        stack = [node]
        while stack:
            top = stack[-1]
            call = top.dep(0) if top.is_output() else top
            operands = [call.dep(i) for i in range(call.n_dep())]
            if waiting := [operand for operand in operands if operand.element_hash() not in done]:
                stack += waiting
            elif stack.pop().element_hash() not in done:
                done[top.element_hash()] = self._apply(
                    top, [done[o.element_hash()] for o in operands], jump
                )
        return done[node.element_hash()]

    def _apply(self, node: ca.SX, operands: list[ca.SX], jump: Callable[[], float]) -> ca.SX:
        if not operands:
            return ca.SX(0) if node.element_hash() == initial().element_hash() else node
        if node.is_output():
            return self._operator(node.dep(0).which_function(), operands)
        jumps = node.op() in (ca.OP_LT, ca.OP_LE, ca.OP_SIGN, ca.OP_FLOOR, ca.OP_CEIL, ca.OP_FMOD)
        if jumps and not operands[0].is_output():  # which is a table's position
            operands[0] = operands[0] + jump() * _NEAR * (1 + ca.fabs(operands[0]))
        return (ca.SX.unary if len(operands) == 1 else ca.SX.binary)(node.op(), *operands)

    def _operator(self, function: ca.Function, operands: list[ca.SX]) -> ca.SX:
        name, x = function.name(), operands[0]
        if is_of_an_array(name):
            return function.call(operands)[0]
        if name == "der":
            symbols = [s for s in ca.symvar(x) if self._rate(s) is not None]
            return sum((ca.jacobian(x, s) * self._rate(s) for s in symbols), ca.SX(0))
        if name in ("in_stream", "actual_stream"):
            entering = (
                _flow(self._port_of[x.element_hash()][0]) > 0 if name == "actual_stream" else 1
            )
            return ca.if_else(entering, self._mix(x, False), x)
        return x if name == "no_event" else ca.SX(np.nan)

    def _rate(self, symbol: ca.SX) -> Any:
        name = f"der({self._names[symbol.element_hash()]})"
        if name in self._result and name not in self._rates:
            self._rates[name] = ca.SX.sym(name)
            self._names[self._rates[name].element_hash()] = name
        return 1 if name == "der(time)" else self._rates.get(name)

    def _values(self, expressions: list[ca.SX]) -> np.ndarray:
        vector = ca.densify(ca.vertcat(*expressions))
        symbols = ca.symvar(vector)
        names = [self._names[symbol.element_hash()] for symbol in symbols]
        if missing := [name for name in names if name not in self._result]:
            raise RamairError(f'The result lacks {missing[0]}. Run the model with record=["*"].')
        rows = len(self._result)
        given, found = np.empty((rows, len(names))), np.empty((rows, vector.numel()))
        for i, name in enumerate(names):
            given[:, i] = self._columns[name]
        function = ca.Function("terms", [ca.vertcat(ca.SX(0, 1), *symbols)], [vector]).map(rows)
        buffer, evaluate = function.buffer()
        buffer.set_arg(0, given.ravel().data)  # pyright: ignore[reportCallIssue]
        buffer.set_res(0, found.ravel().data)  # pyright: ignore[reportCallIssue]
        evaluate()
        return found.T

    def _gaps(self, terms: list[ca.SX]) -> np.ndarray:
        """By how much the sum misses zero in each row, on whichever side its jumps are taken."""
        count = itertools.count()
        done: dict[int, ca.SX] = {}
        exact = self._values([self._plain(term, lambda: 0 * next(count), done) for term in terms])
        sums, jumps = [exact.sum(axis=0)], min(next(count), 4)
        for signs in itertools.product((-1.0, 1.0), repeat=jumps) if jumps else ():
            done, sides = {}, itertools.cycle(signs)
            sums.append(
                self._values([self._plain(t, sides.__next__, done) for t in terms]).sum(axis=0)
            )
        size = np.nan_to_num(np.abs(exact)).max() + 1e-6
        return np.maximum(np.maximum(np.min(sums, axis=0), -np.max(sums, axis=0)), 0) / size


def _flattened(items: Any) -> Iterator[Any]:
    for item in items:
        yield from _flattened(item) if isinstance(item, Iterator | list | tuple) else [item]


def _sides(equation: ca.SX, dtype: Callable[[ca.SX], type]) -> list[ca.SX]:
    """The terms of left − right. An Integer or a Boolean equals the other side as it is shown."""
    left, right = sorted((equation.dep(0), equation.dep(1)), key=lambda side: dtype(side) is float)
    shown = {float: right, int: ca.floor(right + 0.5), bool: right != 0}[dtype(left)]
    terms, queue = [], [(left, 1), (shown, -1)]
    for node, sign in queue:
        if node.op() in (ca.OP_ADD, ca.OP_SUB) and len(queue) < 200:
            queue += [(node.dep(0), sign), (node.dep(1), sign if node.is_op(ca.OP_ADD) else -sign)]
        else:
            terms.append(sign * node)
    return terms


def _unknowns(port: Port) -> dict[str, Variable]:
    members = own_members(port)
    return {n: m for n, m in members if isinstance(m, Variable) and m.attributes.binding is None}


def _flow(port: Port) -> Variable:
    return next(var for var in _unknowns(port).values() if var.attributes.flow)
