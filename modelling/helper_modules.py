"""The modules that a model's file imports from its own folder."""

from __future__ import annotations

import builtins
import importlib
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

_LOCK = threading.RLock()


class Helpers:
    """The helper modules of one reading of a model's file, and their finder.

    Python keeps one module of a name for the whole process, so two models' `params.py` would be
    one, and an edit would go unseen. These are in `sys.modules` only while the file, or an import
    statement in it or in them, runs. Folders that they add to `sys.path` count as their own.
    """

    def __init__(self, folder: Path) -> None:
        self._folders, self._libraries = [str(folder)], set[str]()
        self._modules: dict[str, ModuleType] = {}
        self._found: set[str] = set()
        self._builtins = {**vars(builtins), "__import__": self._import}
        importlib.invalidate_caches()  # the folder may have new files

    def execute(self, code: CodeType, module: ModuleType) -> None:
        vars(module)["__builtins__"] = self._builtins
        with self._visible():
            exec(code, vars(module))

    def _import(self, *arguments: Any, **options: Any) -> ModuleType:
        with self._visible():
            return builtins.__import__(*arguments, **options)

    @contextmanager
    def _visible(self) -> Iterator[None]:
        with _LOCK:
            if self in sys.meta_path:
                yield
                return
            shadowed, path = self._shadowed(), list(sys.path)
            names = [name for name in list(sys.modules) if name.partition(".")[0] in shadowed]
            hidden = {name: sys.modules.pop(name) for name in names}
            self._libraries = {*path} - {*self._folders}
            sys.modules.update(self._modules)
            sys.path[:0] = self._folders
            sys.meta_path.insert(sys.meta_path.index(PathFinder), self)
            try:
                yield
            finally:
                sys.meta_path.remove(self)
                self._folders = list(dict.fromkeys(self._own_folders()))
                sys.path[:] = path
                self._modules = {n: sys.modules.pop(n) for n in self._found if n in sys.modules}
                sys.modules.update(hidden)

    def _own_folders(self) -> list[str]:
        return [folder for folder in sys.path if folder not in self._libraries]

    def _shadowed(self) -> set[str]:
        """The names of helpers under which the program has imported modules of its own."""
        names = {name.partition(".")[0] for name in self._modules}
        for folder in map(Path, self._folders):
            names |= {file.stem for file in folder.glob("*.py")}
            names |= {file.name for file in folder.glob("*") if file.name in sys.modules}
        return {name for name in names if name in sys.modules and not _is_library(name)}

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package = name.rpartition(".")[0]
        if package and package not in self._found:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or not (spec.loader is None or isinstance(spec.loader, SourceFileLoader)):
            return None
        place = Path(next(iter(spec.submodule_search_locations or [spec.origin or ""])))
        own = {Path(folder).resolve() for folder in self._own_folders()}
        if not package and (place.parent.resolve() not in own or _is_installed(place)):
            return None
        self._found.add(name)
        if spec.origin:
            spec.loader = _SourceLoader(name, spec.origin, self)
        return spec


class _SourceLoader(SourceFileLoader):
    """Never takes bytecode, which misses an edit that keeps the file's size and second."""

    def __init__(self, name: str, path: str, helpers: Helpers) -> None:
        super().__init__(name, path)
        self._helpers = helpers

    def exec_module(self, module: ModuleType) -> None:
        self._helpers.execute(self.source_to_code(self.get_data(self.path), self.path), module)


def _is_installed(path: Path) -> bool:
    return bool({"site-packages", "dist-packages"} & {*path.parts})


def _is_library(name: str) -> bool:
    """Such a module must stay the only one of its name."""
    file = Path(getattr(sys.modules[name], "__file__", None) or "")
    if name in ("__main__", __name__.partition(".")[0], *sys.builtin_module_names):
        return True
    return _is_installed(file) or file.is_relative_to(Path(threading.__file__).parent)
