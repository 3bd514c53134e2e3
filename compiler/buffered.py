"""Calls of CasADi functions on numpy's memory, which are many times quicker than plain ones."""

from __future__ import annotations

import casadi as ca
import numpy as np


class Buffered:
    """Takes and gives flat arrays of nonzeros. Arguments that are left out are zero."""

    def __init__(self, function: ca.Function) -> None:
        self.function = function
        self._buffer, self._evaluate = function.buffer()
        self._given = [np.zeros(function.nnz_in(i)) for i in range(function.n_in())]
        self._found = [np.zeros(function.nnz_out(i)) for i in range(function.n_out())]
        for i, given in enumerate(self._given):
            self._buffer.set_arg(i, given.data)  # pyright: ignore[reportCallIssue]
        for i, found in enumerate(self._found):
            self._buffer.set_res(i, found.data)  # pyright: ignore[reportCallIssue]

    def __call__(self, *arguments: np.ndarray) -> list[np.ndarray]:
        for given, argument in zip(self._given, arguments, strict=False):
            given[:] = argument
        self._evaluate()
        if self._buffer.ret():
            raise RuntimeError(f"{self.function.name()} has failed")
        return [found.copy() for found in self._found]
