"""The values of a model's symbols, and functions of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import casadi as ca
import numpy as np

from ...compiler import (
    Assertion,
    Buffered,
    Loop,
    Solution,
    Var,
    Variables,
    column,
    evaluable,
    size_of_terms,
    symbols_of,
)
from ...modelling.errors import SimulationError, listing


class Store:
    """One number for each variable."""

    def __init__(self, variables: Variables, warn: Callable[[str], None]) -> None:
        self.variables, self._warn = variables, warn
        self._warned: set[str] = set()
        self._index = {var: i for i, var in enumerate(variables)}
        self.values = np.array([var.value for var in self._index])

    def __getitem__(self, var: Var) -> float:
        return float(self.values[self._index[var]])

    def __setitem__(self, var: Var, value: float) -> None:
        self.values[self._index[var]] = value

    def places(self, variables: Sequence[Var]) -> np.ndarray:
        return np.array([self._index[var] for var in variables], dtype=int)

    def failure(self, cause: str) -> SimulationError:
        time = self[self.variables.time]
        return SimulationError(f"The reference solver failed at t = {time:.9g} s: {cause}.")

    def warn(self, cause: str) -> None:
        if cause not in self._warned:
            self._warned.add(cause)
            self._warn(
                f"The result may be wrong from t = {self[self.variables.time]:.9g} s: {cause}."
            )

    def function(self, expressions: Sequence[ca.SX]) -> Callable[[], np.ndarray]:
        """Evaluates the expressions on the present values."""
        if not expressions:
            return lambda: np.empty(0)
        vector = column(evaluable(expressions))
        inputs = self.variables.within(vector)
        places = self.places(inputs)
        function = Buffered(ca.Function("f", [symbols_of(inputs)], [vector]))
        return lambda: function(self.values[places])[0]

    def assignment(self, targets: Sequence[Var], values: Sequence[ca.SX]) -> Callable[[], None]:
        places, function = self.places(targets), self.function(values)

        def assign() -> None:
            self.values[places] = function()

        return assign

    def check(self, solution: Solution, assertions: Sequence[Assertion]) -> Callable[[], None]:
        conditions = self.function(solution.resolve([a.condition for a in assertions]))

        def verify() -> None:
            for i in np.flatnonzero(conditions() == 0).tolist():
                if not assertions[i].only_warns:
                    raise self.failure(assertions[i].message)
                self.warn(assertions[i].message)

        return verify

    def loop_solver(self, loops: Sequence[Loop]) -> Callable[[], None]:
        solvers = [self._one_loop(loop) for loop in loops]

        def solve() -> None:
            for solver in solvers:
                solver()

        return solve

    def _one_loop(self, loop: Loop) -> Callable[[], None]:
        from scipy.optimize import root  # slow to import

        places, n = self.places(loop.tears), len(loop.tears)
        scale = np.array([var.nominal for var in loop.tears])
        matrix = loop.jacobian()
        both = self.function([*loop.residuals, *ca.vertsplit(ca.densify(ca.vec(matrix.T)))])

        sizes = self.function([size_of_terms(residual) for residual in loop.residuals])

        def system(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            self.values[places] = z
            values = np.nan_to_num(both(), nan=1e30, posinf=1e30, neginf=-1e30)
            return values[:n], values[n:].reshape(n, n)

        def polish(z: np.ndarray, steps: int) -> bool:
            for _ in range(steps):
                residual, jacobian = system(z)
                if not residual.any():
                    return True
                try:
                    change = np.linalg.solve(jacobian, residual)
                except np.linalg.LinAlgError:
                    return False
                is_near = np.all(np.abs(change) <= 1e-3 * (scale + np.abs(z)))
                if is_near and np.all(np.abs(residual) <= 4e-16 * sizes()):
                    return True  # mere rounding, which an ill-conditioned loop magnifies
                z = z - change
                small = np.all(np.abs(change) <= 1e-10 * (scale + np.abs(z)))
                if small and np.all(np.abs(residual) <= 1e-6 * sizes() + 1e-7):
                    self.values[places] = z
                    return True
            return False

        def solve() -> None:
            guess = self.values[places]
            if polish(guess, 3):
                return
            for start in (guess, guess + 0.01 * scale, guess + scale):
                for method in ("hybr", "lm"):
                    if polish(root(system, start, jac=True, method=method).x, 60):
                        return
            self.values[places] = guess
            raise self.failure(f"no solution was found for {listing(v.name for v in loop.tears)}")

        return solve
