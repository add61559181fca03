"""The project's runs. Each has a folder, in one that lies beside the project's file."""

from __future__ import annotations

import json
import os
import re
import shutil
import time
import uuid
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from html import escape
from itertools import count
from pathlib import Path, PureWindowsPath
from typing import Any

from qgis.core import QgsApplication, QgsDataProvider, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..jobs import Outcome
from ..options import outputs
from ..toolbox import OUTCOME_FILE, PLAN_FILE, file_of, tr
from ..worker import load_message
from .layers import RUN_PROPERTY, add_on_top, show_only

# Raise this with any change to run.json or outcome.json, and migrate older ones in `_read`.
FORMAT = 1
_RUN_FILE = "run.json"
# The files that a run keeps whatever the user asked for, by output.
KEPT_FILES = {outputs.REPORT.name: "report.html", outputs.FIT.name: "fit.json"}
_SCOPE, _KEY = "robust_conservation", "runs"
_DAY = 24 * 3600
_DAYS_KEPT_UNSAVED = 30


def where_it_is_now(file: str) -> str:
    """A file of a run, which moves with the project."""
    within, home = PureWindowsPath(file).parts[-2:], QgsProject.instance().absolutePath()
    if not (home and len(within) == 2 and within[0].startswith("run-")):
        return file
    copies = (folder.joinpath(*within) for folder in Path(home).glob("* runs"))
    return str(next(filter(Path.is_file, copies), file))


def _write_whole(path: Path, text: str) -> None:
    """After a crash, the file is either the old one or the new one."""
    aside = path.with_name(f"{path.name}.new")
    with aside.open("w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    aside.replace(path)


@dataclass(eq=False)
class Run:
    """`parameters` are the algorithm's inputs, and `values` the planner's settings behind them.

    `edits` are the numbers of the parcels that were added or removed by hand.
    """

    folder: Path
    name: str
    page: str
    task: str
    parameters: dict[str, Any]
    values: dict[str, Any] = field(default_factory=dict)
    created: float = field(default_factory=time.time)
    edits: list[int] = field(default_factory=list)

    @property
    def report(self) -> Path:
        return self.folder / KEPT_FILES[outputs.REPORT.name]

    @property
    def fit(self) -> Path:
        return self.folder / KEPT_FILES[outputs.FIT.name]

    def outcome(self) -> Outcome:
        return load_message(self.folder / OUTCOME_FILE)

    def save(self) -> None:
        """This file comes last. Without it, the folder is no run."""
        stored = {"format": FORMAT, **asdict(self)}
        del stored["folder"]
        _write_whole(self.folder / _RUN_FILE, json.dumps(stored, indent=1))

    def shown_layer(self) -> Any:
        layers = QgsProject.instance().mapLayers().values()
        own = (x for x in layers if x.customProperty(RUN_PROPERTY) == self.folder.name)
        return next((layer for layer in own if layer.isValid()), None)

    def open_layer(self) -> Any:
        layer = QgsVectorLayer(str(self.folder / PLAN_FILE), self.name, "ogr")
        layer.loadDefaultMetadata()
        layer.setCustomProperty(RUN_PROPERTY, self.folder.name)
        return layer

    def layer(self) -> Any:
        """It is put back on the map if it was removed."""
        layer = self.shown_layer()
        return add_on_top(self.open_layer()) if layer is None else layer


def _layers_in(folder: Path) -> list[Any]:
    layers = QgsProject.instance().mapLayers().values()
    return [x for x in layers if (file := file_of(x)) and folder in Path(file).resolve().parents]


class Runs(QObject):
    """Until the project is saved as a file, its runs lie in the profile."""

    changed = pyqtSignal()
    told = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.all: list[Run] = []
        self.unreadable = 0
        self._unsaved = Path(QgsApplication.qgisSettingsDirPath(), _SCOPE, "unsaved runs").resolve()
        self.home, self._project_file = self._unsaved, ""
        project = QgsProject.instance()
        self._signals = [
            (project.readProject, self._load),
            (project.cleared, self._closed),
            (project.writeProject, self._follow_the_project),
        ]
        for signal, slot in self._signals:
            signal.connect(slot)
        self._load()

    def shut_down(self) -> None:
        for signal, slot in self._signals:
            signal.disconnect(slot)

    @property
    def are_unsaved(self) -> bool:
        return bool(self.all) and not self._project_file

    def _beside_the_project(self) -> Path | None:
        project = QgsProject.instance()
        if not project.fileName() or project.projectStorage() is not None:
            return None
        file = Path(project.absoluteFilePath())
        return file.parent.resolve() / f"{file.stem} runs"

    def _closed(self) -> None:
        if self.are_unsaved:
            text = tr("The project was not saved. Its plans stay in '{}' for {} days.")
            self.told.emit(text.format(self.home, _DAYS_KEPT_UNSAVED))
        self._load()

    def _load(self, *_: Any) -> None:
        project, usual = QgsProject.instance(), self._beside_the_project()
        self._project_file, stored = project.fileName(), project.readEntry(_SCOPE, _KEY)[0]
        self.home = usual or self._unsaved / uuid.uuid4().hex[:8]
        # The project's file may have been renamed since.
        if stored and (self.home.parent / stored).is_dir():
            self.home = self.home.parent / stored
        self.all, self.unreadable = [], 0
        for folder in self.home.glob("run-*"):
            self._read(folder)
        self.all.sort(key=lambda run: run.created)
        self._drop_empty_sketches()
        self.changed.emit()

    def _drop_empty_sketches(self) -> None:
        """A project keeps a temporary layer without its features. Its run's own takes its place."""
        project, runs = QgsProject.instance(), {f"{run.folder.name}+": run for run in self.all}
        for layer in list(project.mapLayers().values()):
            run = runs.get(layer.customProperty(RUN_PROPERTY))
            if run and layer.providerType() == "memory" and not layer.featureCount():
                node = project.layerTreeRoot().findLayer(layer)
                if node is not None and node.isVisible():
                    show_only(run.layer())
                project.removeMapLayer(layer)

    def _read(self, folder: Path) -> None:
        try:
            stored = json.loads((folder / _RUN_FILE).read_text("utf-8"))
            if stored.pop("format") != FORMAT:
                raise ValueError(folder)
            self.all.append(Run(folder, **stored))
        except FileNotFoundError:  # cut off by a crash, or still running in another QGIS
            if time.time() - folder.stat().st_mtime > 7 * _DAY:
                shutil.rmtree(folder, ignore_errors=True)
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            self.unreadable += 1

    def _follow_the_project(self, *_: Any) -> None:
        """QGIS calls this before it writes the layers, so that they can still be pointed anew."""
        project, target = QgsProject.instance(), self._beside_the_project()
        if project.fileName() != self._project_file and self.home.is_dir():
            # A project in a database has no folder, and keeps its runs in the profile.
            target = target or self._unsaved.with_name("runs") / uuid.uuid4().hex[:8]
            try:
                self._copy_to(target)
            except OSError as error:
                text = tr("The runs could not be copied beside the project ({}). They are in '{}'.")
                self.told.emit(text.format(error, self.home))
        elif project.fileName() != self._project_file:
            self.home = target or self.home
        self._project_file = project.fileName()
        if self.home.is_dir():
            is_beside = target is not None and target.parent == self.home.parent
            project.writeEntry(_SCOPE, _KEY, self.home.name if is_beside else str(self.home))
        self.changed.emit()

    def _copy_to(self, target: Path) -> None:
        if target == self.home:
            return
        shutil.copytree(
            self.home, target, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*-shm")
        )
        for layer in _layers_in(self.home):
            file = file_of(layer)
            moved = target / Path(file).resolve().relative_to(self.home)
            source = layer.source().replace(file, str(moved))
            options = QgsDataProvider.ProviderOptions()
            layer.setDataSource(source, layer.name(), layer.providerType(), options)
        for run in self.all:
            run.folder = target / run.folder.name
        self.home = target

    def new_folder(self, kind: str = "run") -> Path:
        for old in self._unsaved.glob("*"):
            if old != self.home and time.time() - old.stat().st_mtime > _DAYS_KEPT_UNSAVED * _DAY:
                shutil.rmtree(old, ignore_errors=True)
        folder = self.home / f"{kind}-{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:4]}"
        folder.mkdir(parents=True)
        return folder

    def free_name(self, name: str) -> str:
        taken = {run.name for run in self.all}
        return next(x for n in count(1) if (x := f"{name} {n}" if n > 1 else name) not in taken)

    def add(self, run: Run) -> None:
        run.save()
        self.all.append(run)
        if run.folder.parent != self.home:  # The project was saved elsewhere during the run.
            home, self.home = self.home, run.folder.parent
            self._copy_to(home)
        QgsProject.instance().setDirty(True)
        self.changed.emit()

    def rename(self, run: Run, name: str) -> None:
        run.name = name = name if name == run.name else self.free_name(name)
        run.save()
        if (layer := run.shown_layer()) is not None:
            layer.setName(name)
        with suppress(FileNotFoundError):
            page = run.report.read_text("utf-8")
            titled = re.sub(
                r"<(title|h1)>[^<]*", lambda tag: f"<{tag[1]}>{escape(name)}", page, count=2
            )
            _write_whole(run.report, titled)
        self.changed.emit()

    def delete(self, run: Run) -> None:
        """A file that the user named is theirs, and stays."""
        (run.folder / _RUN_FILE).unlink(missing_ok=True)
        QgsProject.instance().removeMapLayers([layer.id() for layer in _layers_in(run.folder)])
        shutil.rmtree(run.folder, ignore_errors=True)
        self.all.remove(run)
        self.changed.emit()
