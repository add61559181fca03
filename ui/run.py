"""One kept run, and the files in its folder. `docs/results.md` describes them."""

from __future__ import annotations

import json
import re
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer

from .. import files
from ..jobs import JobError, Outcome
from ..options import Task, outputs, tasks
from ..toolbox import OUTCOME_FILE, PLAN_FILE, RUN_FILE, tr
from ..worker import load_message
from . import migration
from .layers import RUN_PROPERTY, add_on_top
from .stored_values import (
    LAYERS,
    Test,
    dict_of,
    is_number,
    is_text,
    is_whole,
    list_of,
    wrong_entries,
)

# Raise this with any change to run.json or outcome.json, and migrate older ones in `migration`.
FORMAT = 3
TARGETS_FILE = "targets.csv"
# The files that a run keeps whatever the user asked for, by output.
KEPT_FILES = {outputs.REPORT.name: "report.html", outputs.FIT.name: "fit.json"}
_ARRAYS_FILE = Path(OUTCOME_FILE).with_suffix(".arrays").name
# A layer's file, and those that we, QGIS and SQLite put beside it.
_LAYER_ENDINGS = (".gpkg", ".gpkg-wal", ".gpkg-shm", ".tif", ".tif.aux.xml", ".qml", ".qmd")
_TASKS = {task.id: task for task in (*tasks.PLANNING, *tasks.HELPERS)}
_ENTRIES: dict[str, Test] = {
    "name": is_text,
    "page": lambda value: value in ("treatments", "reserves", "frontier"),
    "task": lambda value: is_text(value) and value in _TASKS,
    "parameters": dict_of(lambda value: value is not None),
    "values": lambda value: isinstance(value, dict),
    # Up to the year 3000, which is as far as Windows can write a date.
    "created": lambda value: is_number(value) and 0 <= value < 3.25e10,
    "edits": list_of(is_whole),
    "digests": dict_of(is_text),
    "checksums": dict_of(is_whole),
}


class UnreadableRunError(Exception):
    """A kept run cannot be opened. The message names the file, and what is wrong with it."""


@contextmanager
def telling_of_damage(tell: Callable[[str], None]) -> Iterator[None]:
    """Go back to a run, whose files or parcels may be gone. If they are, `tell` gets the reason."""
    try:
        yield
    except (UnreadableRunError, JobError) as error:
        tell(str(error))


def _damage(file: Path, cause: str) -> UnreadableRunError:
    return UnreadableRunError(tr("'{}' is damaged: {}.").format(file, cause))


def _bytes_of(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except FileNotFoundError as error:
        raise UnreadableRunError(tr("'{}' is missing.").format(file)) from error
    except OSError as error:
        text = tr("'{}' cannot be read ({}).")
        raise UnreadableRunError(text.format(file, error.strerror)) from error


def _stored_in(folder: Path) -> dict[str, Any]:
    """The content of a run's file, with every entry of the right kind."""
    file = folder / RUN_FILE
    try:
        stored = json.loads(_bytes_of(file).decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise _damage(file, tr("it cannot be read as JSON")) from error
    if not (isinstance(stored, dict) and is_whole(stored.get("format"))):
        raise _damage(file, tr("it does not say which format it has"))
    if stored["format"] > FORMAT:
        text = tr("'{}' is from a later version. Update the plugin to open that run.")
        raise UnreadableRunError(text.format(file))
    entries = migration.with_all_entries(stored)
    wrong = [name for name, is_sound in _ENTRIES.items() if not is_sound(entries.get(name))]
    wrong = wrong or wrong_entries(entries["parameters"]) or wrong_entries(entries["values"])
    if wrong:
        raise _damage(file, tr("its '{}' is missing or wrong").format(wrong[0]))
    return stored


@dataclass(eq=False)
class Run:
    """A run of one task, kept in its `folder` in the format `stored_format`.

    `parameters` are the algorithm's inputs, and `values` the planner's settings behind them.
    `edits` are the numbers of the parcels that were added or removed by hand. `digests` are those
    of the data that it read, by parameter, and `checksums` those of its findings, by file.
    """

    folder: Path
    name: str
    page: str
    task: str
    parameters: dict[str, Any]
    values: dict[str, Any] = field(default_factory=dict)
    created: float = field(default_factory=time.time)
    edits: list[int] = field(default_factory=list)
    digests: dict[str, str] = field(default_factory=dict)
    checksums: dict[str, int] = field(default_factory=dict)
    stored_format: int = FORMAT

    @classmethod
    def read(cls, folder: Path) -> Run:
        """The run in a folder. An UnreadableRunError says why there is none."""
        stored = migration.with_all_entries(_stored_in(folder))
        entries = {name: stored[name] for name in _ENTRIES}
        run = cls(folder, stored_format=stored["format"], **entries)
        if run.stored_format < FORMAT:
            migration.drop_later_options(run.declaration, run.parameters, run.values)
        return run

    @property
    def declaration(self) -> Task:
        return _TASKS[self.task]

    @property
    def report(self) -> Path:
        return self.folder / KEPT_FILES[outputs.REPORT.name]

    @property
    def fit(self) -> Path:
        return self.folder / KEPT_FILES[outputs.FIT.name]

    def outcome(self) -> Outcome:
        """The run's findings, as today's format has them."""
        for name in (OUTCOME_FILE, _ARRAYS_FILE):
            content = _bytes_of(self.folder / name)
            checksum = zlib.crc32(content)
            is_wiped = bool(content) and content.count(0) == len(content)
            if self.checksums.get(name, checksum) != checksum or (is_wiped and not self.checksums):
                raise _damage(self.folder / name, tr("it is not as it was written"))
        try:
            outcome: Outcome = load_message(self.folder / OUTCOME_FILE)
            if self.stored_format < migration.FIRST_WITH_PARTS:
                migration.name_the_sentences(outcome)
        except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise self.damaged_findings() from error
        return outcome

    def damaged_findings(self) -> UnreadableRunError:
        """For findings that make no sense, where no checksum tells which of their files it is."""
        text = tr("'{}' or '{}' beside it is damaged.")
        return UnreadableRunError(text.format(self.folder / OUTCOME_FILE, _ARRAYS_FILE))

    def save(self) -> None:
        """Make the folder a run. This file comes last, and is written whole or not at all."""
        findings = (self.folder / name for name in (OUTCOME_FILE, _ARRAYS_FILE))
        self.checksums = {x.name: zlib.crc32(x.read_bytes()) for x in findings if x.exists()}
        self._write({"format": FORMAT, **{name: getattr(self, name) for name in _ENTRIES}})
        files.keep(self.folder)

    def _write(self, stored: dict[str, Any]) -> None:
        files.write(self.folder / RUN_FILE, json.dumps(stored, indent=1))

    def rename(self, name: str) -> None:
        """Change the name alone, since another window may have changed the other entries."""
        self._write({**_stored_in(self.folder), "name": name})
        self.name = name
        if self.report.exists():
            page = self.report.read_text("utf-8", "replace")
            titled = re.sub(
                r"<(title|h1)>[^<]*", lambda tag: f"<{tag[1]}>{escape(name)}", page, count=2
            )
            files.write(self.report, titled)

    def change_edits(self, made: set[int], undone: set[int]) -> None:
        """Store changes by hand beside those of any other window. `edits` then has them all."""
        stored = _stored_in(self.folder)
        before = set(stored.get("edits", ()))
        edits = sorted((before - undone) | made)
        if set(edits) != before:
            self._write({**stored, "edits": edits})
        self.edits = edits

    def builds_on(self, other: Run) -> bool:
        """Whether one of its inputs is a file of another run, as a fit or last year's plan is."""
        layers = self.values.get(LAYERS, {})
        texts = (value for value in self.parameters.values() if isinstance(value, str))
        sources = (layers[text]["source"] if text in layers else text for text in texts)
        return other is not self and any(other.folder.name in source for source in sources)

    def own_files(self) -> list[str]:
        """The names of all that the plugin may have put into its folder."""
        options = self.declaration.options
        layers = [Path(PLAN_FILE).stem, *(x.lower() for x in options if options[x].is_output)]
        return [
            *(stem + ending for stem in layers for ending in _LAYER_ENDINGS),
            *(f"{name.lower()}.csv" for name in options if options[name].columns),
            *KEPT_FILES.values(),
            TARGETS_FILE,
            _ARRAYS_FILE,
            OUTCOME_FILE,
            RUN_FILE,
        ]

    def shown_layer(self) -> QgsVectorLayer | None:
        """The run's plan among the project's layers, or None."""
        layers = QgsProject.instance().mapLayers().values()
        own = (x for x in layers if x.customProperty(RUN_PROPERTY) == self.folder.name)
        return next((layer for layer in own if layer.isValid()), None)

    def open_layer(self) -> QgsVectorLayer:
        """The run's plan as a new layer, which is not in the project."""
        file = self.folder / PLAN_FILE
        layer = QgsVectorLayer(str(file), self.name, "ogr")
        if not layer.isValid():
            raise UnreadableRunError(tr("'{}' is missing or damaged.").format(file))
        layer.loadDefaultMetadata()
        layer.setCustomProperty(RUN_PROPERTY, self.folder.name)
        return layer

    def layer(self) -> QgsVectorLayer:
        """The run's plan on the map. A layer that was removed is put back."""
        layer = self.shown_layer()
        return add_on_top(self.open_layer()) if layer is None else layer
