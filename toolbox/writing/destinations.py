"""Where outputs go. Files are written aside, and take their places only once all are whole."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingOutputLayerDefinition

from ...files import discard, files_in, put_in_place, require_replaceable, staging_folder
from ...jobs import JobError
from ...options import outputs
from ..parameters import given
from ..qt import tr
from ..records import MARK
from ..sources import Store
from .keeping import is_of_a_kept_run

TEMPORARY = "TEMPORARY_OUTPUT"
# These describe the file that is replaced, and would corrupt or mislead the new one.
_STALE = ("{name}-wal", "{name}-shm", "{name}.aux.xml", "{name}.ovr")
# The other files of a format that has several.
_COMPANIONS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx"),
    ".dbf": (".cpg",),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
}
_MARXAN_FILES = ("input/pu.dat", "input/spec.dat", "input/puvspr.dat", "input/bound.dat")


def written_by_us(path: Path) -> bool:
    return path.is_file() and MARK.encode() in path.read_bytes()


def _with_companions(path: Path) -> list[Path]:
    return [path, *map(path.with_suffix, _COMPANIONS.get(path.suffix.lower(), ()))]


def _require_writable(name: str, path: Path) -> None:
    """Raise a JobError if an output cannot take this path, as when the file is open elsewhere."""
    if is_of_a_kept_run(path):
        text = tr("'{}' is in the folder of a kept run, and is not replaced. Choose another name.")
        raise JobError(text.format(path), name)
    files = _with_companions(path)
    if name == outputs.FOLDER.name:
        files = [file for each in ("input.dat", *_MARXAN_FILES) if (file := path / each).exists()]
        if files and not written_by_us(path / "input.dat"):
            text = tr("'{}' already holds another Marxan project. Choose an empty folder.")
            raise JobError(text.format(path), name)
        files.append(path)
    try:
        if path.exists() and path.is_dir() != (name == outputs.FOLDER.name):
            raise OSError(
                0, tr("it is a folder") if path.is_dir() else tr("it is a file"), str(path)
            )
        for file in files:
            require_replaceable(file)
    except OSError as error:
        text = tr(
            "'{}' cannot be written ({}). Close it in other programs, remove its layer from the "
            "project, or choose another place."
        )
        raise JobError(text.format(error.filename, error.strerror), name) from error


class Destinations:
    """Where each output of a run goes, by its parameter.

    `files` are the outputs that are plain paths. `sinks` go to memory or into a database. `shown`
    are the outputs that are to be put on the map.
    """

    def __init__(
        self,
        algorithm: Any,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        inputs: list[Store],
    ) -> None:
        self.files: dict[str, Path] = {}
        self.sinks: dict[str, str] = {}
        self.shown: dict[str, Any] = {}
        self._staging: dict[str, Path] = {}
        self._inputs = inputs
        taken: list[Store] = []
        for definition in algorithm.destinationParameterDefinitions():
            name = definition.name()
            label = definition.description()
            value = given(parameters, name, context) or definition.defaultValue()
            if not value:
                continue
            asked = parameters.get(name)
            if isinstance(asked, QgsProcessingOutputLayerDefinition) and asked.destinationProject:
                self.shown[name] = asked
            stores = self._add(algorithm, definition, str(value), context)
            if any(map(self.is_input, stores)):
                text = tr("The output '{}' would overwrite an input. Choose another name.")
                raise JobError(text.format(label), name)
            if any(store.overlaps(other) for store in stores for other in taken):
                text = tr(
                    "The output '{}' has the same destination as another. Choose another name."
                )
                raise JobError(text.format(label), name)
            taken += stores
        for name, path in self.files.items():
            _require_writable(name, path)

    def _add(
        self, algorithm: Any, definition: Any, value: str, context: QgsProcessingContext
    ) -> list[Store]:
        """Note an output as a file or a sink. Returns all that the output will replace."""
        name = definition.name()
        is_sink = definition.type() == "sink"
        table = re.fullmatch(r"(.+\.(?:gpkg|sqlite))\|layername=([^|]+)", value, re.I)
        if is_sink and table:
            file = table[1].replace("\\", "/") if os.name == "nt" else table[1]
            value = "ogr:dbname='{}' table=\"{}\"".format(file.replace("'", "\\'"), table[2])
        prefix = re.match(r"(\w{2,}):(.*)", value, re.DOTALL)
        if is_sink and (prefix or value == TEMPORARY):
            self.sinks[name] = value
            return [Store.of(prefix[1], prefix[2])] if prefix and prefix[1] != "memory" else []
        if "|" in value:
            text = tr("'{}' is no file's name. Leave out the | and what follows it.")
            raise JobError(text.format(value), name)
        is_layer = is_sink or definition.type() == "rasterDestination"
        resolve = algorithm.parameterAsOutputLayer if is_layer else algorithm.parameterAsFileOutput
        path = Path(resolve({name: value}, name, context)).absolute()
        if is_sink and not path.suffix:
            path = path.with_suffix(".gpkg")
        self.files[name] = path
        return [Store.of_file(file) for file in _with_companions(path)]

    def is_input(self, store: Store) -> bool:
        return any(store.overlaps(each) for each in self._inputs)

    def __contains__(self, name: str) -> bool:
        return name in self.files or name in self.sinks

    def may_have_sidecars(self, name: str) -> bool:
        """Whether an output's .qml and .qmd are free: no input's, and not the user's own."""
        path = self.files[name]
        stem = os.path.splitext(Store.of_file(path).home)[0]
        if any(os.path.splitext(store.home)[0] == stem for store in self._inputs):
            return False
        sidecars = map(path.with_suffix, (".qml", ".qmd"))
        return all(not file.exists() or written_by_us(file) for file in sidecars)

    def staged(self, name: str) -> Path:
        """Where to write a file for now: on the same disk, so that the last step needs no room."""
        if name not in self._staging:
            self._staging[name] = staging_folder(self.files[name].parent)
        return self._staging[name] / self.files[name].name

    def commit(self) -> None:
        """Move all staged files into their places."""
        moves = {}
        stale = []
        for name, folder in self._staging.items():
            path = self.files[name]
            _require_writable(name, path)
            stale += [path.with_name(each.format(name=path.name)) for each in _STALE]
            stale += _with_companions(path)[1:]
            for file in files_in(folder):
                if not file.name.endswith(("-wal", "-shm")):
                    moves[file] = path.parent / file.relative_to(folder)
            if name == outputs.FOLDER.name:
                (path / "output").mkdir(parents=True, exist_ok=True)  # Marxan will not make it.
        put_in_place(moves, [path for path in stale if path not in moves.values()])

    def clean_up(self) -> None:
        for folder in self._staging.values():
            discard(folder)
        self._staging.clear()
