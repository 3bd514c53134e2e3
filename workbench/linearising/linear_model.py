"""What `linearize` gives."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...fmu_build.files import check_writable, replacing
from ...modelling.errors import RamairError, listing
from ...modelling.units import titled
from ..plotting.time_series import COLOURS, literal, new_figure, save_figure, style_axes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

VERSION = 1
"""Of the file that `LinearModel.write` makes."""

_MOST_PLOTTED = 4  # outputs
_FREQUENCIES = 300


def check_matrix_file(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in (".mat", ".npz"):
        raise RamairError(f"Cannot write {path}: end the name of a linear model in .mat or .npz.")
    check_writable(Path(path))


@dataclass(frozen=True, eq=False, repr=False)
class LinearModel:
    """dx/dt = A x + B u and y = C x + D u, for departures from the operating point, in SI.

    Args:
        states, inputs, outputs: The names of the entries of x, u and y.
        time: Of the operating point.
        operating_point: The value there of each of those names.
        units: Their units.
        step_errors: For each input and output, how far the response to a small step departs from
            the model's own, as a share of its peak.
    """

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    D: np.ndarray
    states: list[str]
    inputs: list[str]
    outputs: list[str]
    time: float
    operating_point: Mapping[str, float]
    units: Mapping[str, str | None]
    step_errors: dict[tuple[str, str], float] = field(default_factory=dict)

    def __repr__(self) -> str:
        names = {"states": self.states, "inputs": self.inputs, "outputs": self.outputs}
        lines = [f"{len(each)} {kind}: {listing(each)}" for kind, each in names.items()]
        if self.step_errors:
            lines.append(f"It matches small steps within {max(self.step_errors.values()):.2%}.")
        return "\n  ".join([f"A linear model at t = {self.time:.9g} s", *lines])

    def to_control(self) -> Any:
        """As a `control.StateSpace`. python-control allows no dot in a name, so each becomes _."""
        try:
            import control
        except ImportError:
            raise RamairError("This needs python-control: pip install 'ramair[control]'.") from None
        names = {
            kind: [name.replace(".", "_") for name in getattr(self, kind)]
            for kind in ("states", "inputs", "outputs")
        }
        return control.ss(self.A, self.B, self.C, self.D, **names)

    def step_response(self, step: float, count: int) -> np.ndarray:
        """To a unit step of each input, after 1 to `count` steps: by time, output and input."""
        from scipy.linalg import expm  # slow to import

        (a, b, c), (size, width) = self._balanced(), self.B.shape
        whole = expm(step * np.block([[a, b], [np.zeros((width, size + width))]]))
        state, found = np.zeros((size, width)), []
        for _ in range(count):
            state = whole[:size, :size] @ state + whole[:size, size:]
            found.append(c @ state + self.D)
        return np.array(found)

    def frequency_response(self, omega: Any) -> np.ndarray:
        """At angular frequencies in rad/s: by frequency, output and input."""
        (a, b, c), unit = self._balanced(), np.eye(len(self.A))
        return np.array(
            [c @ np.linalg.solve(1j * w * unit - a, b) + self.D for w in np.ravel(omega)]
        )

    def _balanced(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A, B and C for scaled states. In SI their sizes may span twenty decades."""
        from scipy.linalg import matrix_balance

        if not self.states:
            return self.A, self.B, self.C
        a, scaling = matrix_balance(self.A, permute=False)
        return a, self.B / np.diag(scaling)[:, None], self.C * np.diag(scaling)

    def frequencies(self) -> np.ndarray:
        """In rad/s, from below the slowest mode to above the fastest, in nine decades at most."""
        rates = np.abs(np.linalg.eigvals(self.A))
        rates = rates[rates > 1e-10 * rates.max(initial=0.0)]
        low, high = np.log10([rates.min() / 10, rates.max() * 10] if len(rates) else [0.01, 100])
        return np.logspace(low, min(high, low + 9), _FREQUENCIES)

    def bode(self, output: str | os.PathLike[str] | None = None, omega: Any = None) -> Figure:
        """Gain and phase, in a column for each of the first four outputs. `omega` is in rad/s."""
        omega = self.frequencies() if omega is None else np.ravel(omega)
        response, shown = self.frequency_response(omega), self.outputs[:_MOST_PLOTTED]
        figure = new_figure(3 + 4 * len(shown), 5.5)
        columns = figure.subplots(2, len(shown), sharex=True, squeeze=False).T
        lines = {}
        for row, (name, (gain, phase)) in enumerate(zip(shown, columns, strict=True)):
            for i in np.flatnonzero(response[:, row].any(axis=0)):
                h = response[:, row, i]
                style = {"c": COLOURS[i % len(COLOURS)], "ls": "--" if i >= len(COLOURS) else "-"}
                (lines[self._titled(self.inputs[i])],) = gain.loglog(omega, np.abs(h), **style)
                phase.semilogx(omega, np.degrees(np.unwrap(np.angle(h))), **style)
            gain.set_title(f"to {self._titled(name)}", loc="left", fontsize=10)
            phase.set_xlabel("angular frequency [rad/s]")
            style_axes(gain)
            style_axes(phase)
        columns[0][0].set_ylabel("gain")
        columns[0][1].set_ylabel("phase [°]")
        labels = [f"from {label}" for label in lines]
        figure.legend(lines.values(), labels, loc="outside right upper", frameon=False, fontsize=9)
        if output is not None:
            save_figure(figure, output)
        return figure

    def _titled(self, name: str) -> str:
        return literal(titled(name, self.units[name]))

    def write(self, path: str | os.PathLike[str]) -> None:
        """As .mat or .npz: the matrices, the names, `x0`, `u0`, `y0`, `time` and `version`."""
        check_matrix_file(path)
        is_mat = Path(path).suffix.lower() == ".mat"
        content: dict[str, Any] = {name: getattr(self, name) for name in (*"ABCD", "time")}
        for kind, letter in (("states", "x"), ("inputs", "u"), ("outputs", "y")):
            content[kind] = np.array(getattr(self, kind), object if is_mat else str)
            content[f"{letter}0"] = np.array([self.operating_point[n] for n in getattr(self, kind)])
        content["version"] = VERSION
        with replacing(Path(path)) as partial, partial.open("wb") as file:
            if is_mat:
                from scipy.io import savemat

                savemat(file, content, oned_as="column")
            else:
                np.savez(file, **content)
