"""Which wires are allowed, and values for them on which all models agree at the start."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Container, Mapping, Sequence

import numpy as np

from ...fmu_build.package.variables import TYPE_NAMES
from ...modelling.errors import RamairError, SimulationError, did_you_mean, listing
from ...modelling.units import BASE_UNITS
from ..simulators import Signal

_AGREED = 1e-8  # relative
_TEMPERATURE = tuple(float(name == "K") for name in BASE_UNITS)


def full_name(name: str, known: Collection[str], inputs: Container[str]) -> str:
    """The "model.variable" that a variable's own name stands for; or the name, if none does.

    Of several, those among the `inputs` give way, since they are at the far end of a wire.
    """
    found = [full for full in known if full.partition(".")[2] == name]
    found = [full for full in found if full not in inputs] or found
    if len(found) > 1:
        raise RamairError(f"{name} may be {' or '.join(found)}. Give the whole name.")
    return found[0] if found else name


def check_wire(sink: str, source: str, signals: Mapping[str, Signal]) -> None:
    """Refuse the wire from `source` to `sink` unless it joins an output to a like input."""
    wire = f"The wire {sink} = {source}"
    for name, causality in ((sink, "input"), (source, "output")):
        if name not in signals:
            fitting = [n for n, signal in signals.items() if signal.causality == causality]
            advice = did_you_mean(name, fitting) or f" The {causality}s are: {listing(fitting)}."
            raise RamairError(f"{wire}: there is no variable {name}.{advice}")
    to, out = signals[sink], signals[source]
    if (to.causality, out.causality) == ("output", "input"):
        raise RamairError(f'{wire} runs backwards. Write {source} = "{sink}".')
    for name, signal, causality in ((sink, to, "input"), (source, out, "output")):
        if signal.causality != causality:
            raise RamairError(
                f"{wire}: {name} is not an {causality}; its causality is {signal.causality}."
            )
    if to.dtype is not out.dtype:
        raise RamairError(
            f"{wire} joins different types: {sink} is {TYPE_NAMES[to.dtype]}, and {source} is "
            f"{TYPE_NAMES[out.dtype]}."
        )
    if not to.unit or not out.unit:
        bare, unit = (source, to.unit) if to.unit else (sink, out.unit)
        if unit not in (None, "", "1"):
            warnings.warn(f"{wire}: {bare} has no unit, and is taken as {unit}.", stacklevel=2)
    elif not _same_unit(to, out):
        defined = ", each as its FMU defines it" if to.unit == out.unit else ""
        raise RamairError(
            f"{wire} joins different units: {sink} is in {to.unit}, and {source} in {out.unit}"
            f"{defined}. Wires do not convert: change one of the models."
        )
    elif to.relative != out.relative:
        difference, other = (sink, source) if to.relative else (source, sink)
        problem = f"{wire}: {difference} is a difference (relativeQuantity), and {other} is not."
        if _is_temperature(to):
            raise RamairError(f"{problem} Mark both alike, or change one of the models.")
        warnings.warn(problem, stacklevel=2)


def _same_unit(a: Signal, b: Signal) -> bool:
    assert a.unit and b.unit
    defined = [signal.units.bases.get(signal.unit or "") for signal in (a, b)]
    if a.unit == b.unit and (None in defined or defined[0] == defined[1]):
        return True
    try:
        first, second = a.units.base(a.unit), b.units.base(b.unit)
    except RamairError:
        return False
    angles_agree = first.rad == second.rad or "1" in (a.unit, b.unit)
    return angles_agree and first.equals(second, a.relative and b.relative)


def _is_temperature(signal: Signal) -> bool:
    try:
        return signal.units.base(signal.unit or "1").exponents == _TEMPERATURE
    except RamairError:
        return False


def agree(
    exchange: Callable[[Sequence[float]], Sequence[float]],
    guess: Sequence[float],
    names: Sequence[str],
    real: Sequence[bool],
) -> None:
    """Leave the wired inputs at values that the outputs which drive them then also have.

    `exchange` sets the inputs and returns those outputs. Passing values on settles every chain.
    What is left is a loop, whose Real wires are then solved for.
    """

    def pass_on(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Until the wires that move are the same twice over. Returns the values, and those."""
        moving = np.zeros(len(names), dtype=bool)
        for _ in range(len(names) + 1):
            answer, before = np.array(exchange(values.tolist()), dtype=float), moving
            moving = ~np.isclose(answer, values, rtol=_AGREED, atol=1e-14)
            if not np.isfinite(answer).all():
                lost = listing(np.array(names)[~np.isfinite(answer)])
                raise SimulationError(f"The initial value of {lost} is not finite.")
            if not moving.any() or (moving == before).all():
                break
            values = answer
        return values, moving

    values, moving = pass_on(np.array(guess, dtype=float))
    free = np.array(real, dtype=bool)
    if moving.any() and free.any():
        from scipy.optimize import root  # slow to import

        scale = np.where(values[free] != 0, abs(values[free]), 1.0)

        def mismatch(x: np.ndarray) -> np.ndarray:
            values[free] = x * scale
            return (np.array(exchange(values.tolist())) - values)[free] / scale

        mismatch(root(mismatch, values[free] / scale, options={"xtol": 1e-13, "eps": 1e-10}).x)
        _, moving = pass_on(values)
    if moving.any():
        raise SimulationError(
            f"The models agree on no initial value of {listing(np.array(names)[moving])}. Open "
            "the loop: give one of these inputs a value in its model's `initial` table."
        )
