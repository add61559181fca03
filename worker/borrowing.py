"""Use the solver's packages inside QGIS, where every plugin shares one Python.

Their folder is on sys.path only during a job, and comes last. A package of which others may have
their own version is private: its modules are in sys.modules only while an import statement of
ours runs.
"""

from __future__ import annotations

import builtins
import importlib
import os
import pkgutil
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

_PLUGIN = __name__.partition(".")[0]
# Plugins bring their own shapely 1, and may do so after our first job.
_ALWAYS_PRIVATE = ("shapely",)
_PATIENCE_SECONDS = 10


def _take(names: set[str]) -> dict[str, ModuleType]:
    """Remove these packages from sys.modules, and return their modules."""
    loaded = [name for name in list(sys.modules) if name.partition(".")[0] in names]
    return {name: sys.modules.pop(name) for name in loaded}


class _Loan:
    def __init__(self, folder: str) -> None:
        self._folder, self._jobs = folder, 0
        self._modules: dict[str, ModuleType] = {}
        self._lock, self._exposed = threading.RLock(), False
        self._usual_import: Any = None
        self._private = {
            module.name for module in pkgutil.iter_modules([folder]) if self._contested(module.name)
        }

    def _holds(self, namespace: dict[str, Any]) -> bool:
        return str(namespace.get("__file__")).startswith(self._folder + os.sep)

    def _contested(self, name: str) -> bool:
        if loaded := sys.modules.get(name):
            return not self._holds(vars(loaded))
        return name in _ALWAYS_PRIVATE or PathFinder.find_spec(name) is not None

    def begin(self) -> None:
        with self._lock:
            self._jobs += 1
            if self._jobs == 1:
                sys.path.append(self._folder)
                if self._usual_import is None:
                    self._usual_import, builtins.__import__ = builtins.__import__, self._import

    def end(self) -> None:
        with self._lock:
            self._jobs -= 1
            if self._jobs == 0:
                with suppress(ValueError):
                    sys.path.remove(self._folder)
                # If another plugin has wrapped ours since, ours must stay under it.
                if builtins.__import__ == self._import:
                    builtins.__import__, self._usual_import = self._usual_import, None

    def _import(self, name: str, *arguments: Any, **named: Any) -> Any:
        usual = self._usual_import or builtins.__import__
        given = {**dict(zip(("globals", "locals", "fromlist", "level"), arguments)), **named}
        importer = given.get("globals") or {}
        home = str(importer.get("__name__")).partition(".")[0]
        wanted = home if given.get("level") else name.partition(".")[0]
        if wanted in self._private:
            if home == _PLUGIN or self._holds(importer):
                with self._lock, nullcontext() if self._exposed else self._exposing():
                    return usual(name, *arguments, **named)
            # Others wait until their own is back, but not for ever: we may be waiting for them.
            if self._lock.acquire(timeout=_PATIENCE_SECONDS):
                self._lock.release()
        return usual(name, *arguments, **named)

    @contextmanager
    def _exposing(self) -> Iterator[None]:
        """Compiled modules look for each other in sys.modules, so no other name would do."""
        theirs, self._exposed = _take(self._private), True
        sys.modules.update(self._modules)
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            self._modules, self._exposed = _take(self._private), False
            sys.modules.update(theirs)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        return PathFinder.find_spec(name, [self._folder]) if name in self._private else None


_loan_of = cache(_Loan)
_first_use = threading.Lock()


@contextmanager
def borrowed(packages: Path) -> Iterator[None]:
    """Within this, the plugin's imports find the packages in that folder before any others."""
    if not packages.is_dir():  # QGIS's Python may have them all.
        yield
        return
    with _first_use:
        importlib.invalidate_caches()  # The folder may be new.
        loan = _loan_of(str(packages))
    loan.begin()
    try:
        yield
    finally:
        loan.end()
