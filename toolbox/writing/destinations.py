"""Where outputs go. Files are written aside, and take their places only once all are whole."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsDataSourceUri, QgsProcessingContext, QgsProviderRegistry

from ...jobs import JobError
from ...options import outputs
from ..parameters import given
from ..qt import tr

MARK = "Robust Conservation"
_SHAPEFILE = (".shp", ".dbf", ".shx")
# These describe the file that is replaced, and would corrupt or mislead the new one.
_STALE = ("{name}-wal", "{name}-shm", "{name}.aux.xml", "{name}.ovr")
_STALE_BESIDE_SHAPEFILE = ("{stem}.qix", "{stem}.sbn", "{stem}.sbx", "{stem}.prj")


def _identity(path: str | Path) -> str:
    path = Path(path)
    return os.path.normcase(
        os.path.realpath(path.with_suffix(".shp") if path.suffix.lower() in _SHAPEFILE else path)
    )


def _place(provider: str, source: str) -> tuple[str, str]:
    """The file or database, and the table in it, or "" for all of it."""
    if provider == "file":
        return _identity(source), ""
    if "dbname=" in source or "service=" in source:
        uri = QgsDataSourceUri(source)
        database = (
            uri.database() + uri.service()
            if provider.startswith("postg")
            else _identity(uri.database())
        )
        return database, uri.table().lower()
    parts = QgsProviderRegistry.instance().decodeUri(provider, source)
    return _identity(parts.get("path") or source[:200]), str(parts.get("layerName") or "").lower()


def _overlap(one: tuple[str, str], other: tuple[str, str]) -> bool:
    return one[0] == other[0] and (one[1] == other[1] or not (one[1] and other[1]))


def written_by_us(path: Path) -> bool:
    return MARK.encode() in path.read_bytes()


class Destinations:
    """`files` are the outputs that are plain paths. `sinks` go to memory or into a database."""

    def __init__(
        self,
        algorithm: Any,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        inputs: list[tuple[str, str]],
    ) -> None:
        self.files: dict[str, Path] = {}
        self.sinks: dict[str, str] = {}
        self._staging: dict[str, Path] = {}
        self._inputs = [_place(*source) for source in inputs if source[0] != "memory"]
        self._named_in = [
            Path(source)
            for provider, source in inputs
            if provider == "file" and source.lower().endswith(".dat")
        ]
        taken: list[tuple[str, str]] = []
        for definition in algorithm.destinationParameterDefinitions():
            name = definition.name()
            value = given(parameters, definition.name(), context) or definition.defaultValue()
            if not value:
                continue
            prefix = re.match(r"(\w{2,}):(.*)", value, re.DOTALL)
            if definition.type() == "sink" and (prefix or value == "TEMPORARY_OUTPUT"):
                self.sinks[name] = value
                if not prefix or prefix[1] == "memory":
                    continue
                place = _place(prefix[1], prefix[2])
            else:
                is_layer = definition.type() in ("sink", "rasterDestination")
                resolve = (
                    algorithm.parameterAsOutputLayer
                    if is_layer
                    else algorithm.parameterAsFileOutput
                )
                self.files[name] = Path(resolve(parameters, name, context))
                if definition.type() == "sink" and not self.files[name].suffix:
                    self.files[name] = self.files[name].with_suffix(".gpkg")
                place = _place("file", str(self.files[name]))
            if any(_overlap(place, each) for each in self._inputs) or self._is_marxan_input(name):
                raise JobError(
                    tr("The output '{}' would overwrite an input. Choose another name.").format(
                        definition.description()
                    ),
                    name,
                )
            if any(_overlap(place, each) for each in taken):
                raise JobError(
                    tr(
                        "The output '{}' has the same destination as another. Choose another name."
                    ).format(definition.description()),
                    name,
                )
            taken.append(place)
        for name, path in self.files.items():
            _require_writable(name, path)

    def _is_marxan_input(self, name: str) -> bool:
        path = self.files.get(name)
        return (
            path is not None
            and path.is_file()
            and any(
                settings.is_file()
                and path.name.lower().encode() in settings.read_bytes().lower().split()
                for settings in self._named_in
            )
        )

    def __contains__(self, name: str) -> bool:
        return name in self.files or name in self.sinks

    def may_have_sidecars(self, name: str) -> bool:
        """A .qml serves every file of its name, so it must not be an input's, or the user's own."""
        path = self.files[name]
        if any(
            os.path.splitext(place)[0] == os.path.splitext(_identity(path))[0]
            for place, _ in self._inputs
        ):
            return False
        return all(
            not file.exists() or written_by_us(file)
            for file in map(path.with_suffix, (".qml", ".qmd"))
        )

    def staged(self, name: str) -> Path:
        """Where to write a file for now: on the same disk, so that the last step needs no room."""
        if name not in self._staging:
            self._staging[name] = Path(
                tempfile.mkdtemp(prefix=".writing-", dir=self.files[name].parent)
            )
        return self._staging[name] / self.files[name].name

    def commit(self) -> None:
        for name in self._staging:
            _require_writable(name, self.files[name])
        for name, folder in self._staging.items():
            path = self.files[name]
            for stale in _STALE + _STALE_BESIDE_SHAPEFILE * (path.suffix.lower() == ".shp"):
                path.with_name(stale.format(name=path.name, stem=path.stem)).unlink(missing_ok=True)
            for file in sorted(folder.rglob("*")):
                target = path.parent / file.relative_to(folder)
                if file.is_dir():
                    target.mkdir(exist_ok=True)
                elif not file.name.endswith(("-wal", "-shm")):
                    file.replace(target)

    def clean_up(self) -> None:
        for folder in self._staging.values():
            shutil.rmtree(folder, ignore_errors=True)


def _require_writable(name: str, path: Path) -> None:
    """Checked before the solve too, so that no plan is lost to a file that is open elsewhere."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # Not tempfile's own probe, which on Windows retries a forbidden folder without end.
        probe = path.with_name(f".writing-{os.getpid()}-{id(path)}")
        probe.mkdir()
        with suppress(OSError):
            probe.rmdir()
        if name == outputs.FOLDER.name:
            if (path / "input.dat").exists() and not written_by_us(path / "input.dat"):
                raise JobError(
                    tr("'{}' already holds another Marxan project. Choose an empty folder.").format(
                        path
                    ),
                    name,
                )
        elif path.exists():
            if not path.stat().st_mode & 0o222:
                raise PermissionError(0, tr("it is read-only"))
            os.close(os.open(path, os.O_WRONLY))
    except OSError as error:
        text = tr(
            "'{}' cannot be written ({}). Close it in other programs, or choose another place."
        )
        raise JobError(text.format(path, error.strerror), name) from error
