"""The schematics of a target's models and of their parts, each drawn when it is first asked for."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor

from ...compiler import Tree
from ...modelling.errors import RamairError
from ...modelling.model import Model
from ..diagrams.drawing import svg_for_values


class Schematics:
    """`models` has the one model under "", or those of a setup under their names."""

    def __init__(self, models: Mapping[str, Model]) -> None:
        self._parts: dict[str, tuple[str, str]] = {}  # for each, its model and its name in that
        for root, model in models.items():
            names = {instance.name for instance in Tree(model).instances}
            parents = {name.rpartition(".")[0] for name in names} & names
            self._parts |= {".".join(filter(None, (root, n))): (root, n) for n in sorted(parents)}
        self._models = models
        self._drawings: dict[str, Future[dict[str, str]]] = {}
        self._drawer = ThreadPoolExecutor(1)  # matplotlib is not safe in several threads

    @property
    def parts(self) -> list[str]:
        """The models, and those of their parts that have parts."""
        return list(self._parts)

    def drawing(self, part: str) -> Future[dict[str, str]]:
        """The `svg`, and the `prefix` that makes the names in its ids those of the simulation."""
        if part not in self._parts:
            raise RamairError("There is no schematic of that name.")
        if part not in self._drawings:
            self._drawings[part] = self._drawer.submit(self._draw, *self._parts[part])
        return self._drawings[part]

    def _draw(self, root: str, inside: str) -> dict[str, str]:
        svg = svg_for_values(self._models[root], inside).decode()
        return {"svg": svg, "prefix": f"{root}." if root else ""}

    def close(self) -> None:
        self._drawer.shutdown(wait=False, cancel_futures=True)
