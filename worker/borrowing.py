"""Use the solver's packages inside QGIS, where every plugin shares one Python.

Their folder is on sys.path only during a job, and comes last. A package of which others may have
their own version is private: its modules are in sys.modules only while an import statement of
ours runs.

A library that stands in for QGIS's absent or broken one, such as matplotlib, is supplied for good
and to everyone. No one else can be using QGIS's, and these load their parts late and by name.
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

from . import libraries

_PLUGIN = __name__.partition(".")[0]
# Plugins bring their own shapely 1, and may do so after our first job.
_ALWAYS_PRIVATE = ("shapely",)
_PATIENCE_SECONDS = 10
# The packages that may be supplied, each with the library that it belongs to.
_SUPPLIED = {
    **{library.package: library for library in libraries.ALL},
    "mpl_toolkits": libraries.MATPLOTLIB,
}


def _take(names: set[str]) -> dict[str, ModuleType]:
    """Remove these packages from sys.modules, and return their modules."""
    loaded = [name for name in list(sys.modules) if name.partition(".")[0] in names]
    return {name: sys.modules.pop(name) for name in loaded}


class _Loan:
    """Lends the packages of one folder to our own imports, for as long as any job runs."""

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._jobs = 0
        self._modules: dict[str, ModuleType] = {}
        self._lock = threading.RLock()
        self._exposed = False
        self._usual_import: Any = None
        self._private = {
            module.name for module in pkgutil.iter_modules([folder]) if self._contested(module.name)
        }

    def _holds(self, namespace: dict[str, Any]) -> bool:
        """Whether the module with these globals was loaded from our folder."""
        return str(namespace.get("__file__")).startswith(self._folder + os.sep)

    def _contested(self, name: str) -> bool:
        """Whether QGIS or another plugin may have its own version of a package."""
        if name in _SUPPLIED:
            return False
        if loaded := sys.modules.get(name):
            return not self._holds(vars(loaded))
        return name in _ALWAYS_PRIVATE or PathFinder.find_spec(name) is not None

    def begin(self) -> None:
        with self._lock:
            self._jobs += 1
            if self._jobs == 1:
                sys.path.append(self._folder)
                if self._usual_import is None:
                    self._usual_import = builtins.__import__
                    builtins.__import__ = self._import

    def end(self) -> None:
        with self._lock:
            self._jobs -= 1
            if self._jobs == 0:
                with suppress(ValueError):
                    sys.path.remove(self._folder)
                # If another plugin has wrapped ours since, ours must stay under it.
                if builtins.__import__ == self._import:
                    builtins.__import__ = self._usual_import
                    self._usual_import = None

    def _import(self, name: str, *arguments: Any, **named: Any) -> Any:
        """Python's `__import__`, but with our private packages for our own modules."""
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
        """Put our private modules into sys.modules, where compiled modules look for each other."""
        theirs = _take(self._private)
        self._exposed = True
        sys.modules.update(self._modules)
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            self._modules = _take(self._private)
            self._exposed = False
            sys.modules.update(theirs)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        return PathFinder.find_spec(name, [self._folder]) if name in self._private else None


class _Supply:
    """A finder for sys.meta_path, which takes the packages of these `names` from our folder."""

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self.names: set[str] = set()

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        return PathFinder.find_spec(name, [self._folder]) if name in self.names else None


def _works(library: libraries.Library) -> bool:
    """Whether this Python can load a library, as things stand."""
    try:
        libraries.load(library)
    except Exception:
        return False
    return True


def _is_in_use(library: libraries.Library) -> bool:
    """Whether a copy that works is loaded already, as another plugin may have brought one."""
    return library.package in sys.modules and _works(library)


_loan_of = cache(_Loan)
_supply_of = cache(_Supply)
_first_use = threading.Lock()


def supply_libraries(packages: Path) -> None:
    """From now on, QGIS imports the scipy and matplotlib that the installer added, if it did."""
    folder = str(packages)
    with _first_use:
        sys.path_importer_cache.pop(folder, None)  # The folder may be new.
        supply = _supply_of(folder)
        present = {name for name in _SUPPLIED if PathFinder.find_spec(name, [folder])}
        new = {name for name in present - supply.names if not _is_in_use(_SUPPLIED[name])}
        # Ours is there for rasterio. Where QGIS has none that works, matplotlib needs it too.
        if "matplotlib" in new and not _works(libraries.PYPARSING):
            new.add(libraries.PYPARSING.package)
        _take(new)  # A failed import leaves parts of QGIS's own behind.
        supply.names |= new
        if supply.names and supply not in sys.meta_path:
            sys.meta_path.insert(0, supply)


@contextmanager
def borrowed(packages: Path) -> Iterator[None]:
    """Within this, the plugin's imports find the packages in that folder before any others."""
    if not packages.is_dir():  # QGIS's Python may have them all.
        yield
        return
    supply_libraries(packages)
    with _first_use:
        importlib.invalidate_caches()  # The folder may be new.
        loan = _loan_of(str(packages))
    loan.begin()
    try:
        yield
    finally:
        loan.end()
