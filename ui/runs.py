"""The project's runs. Each has a folder, in one that lies beside the project's file."""

from __future__ import annotations

import re
import time
import uuid
from contextlib import suppress
from itertools import count
from pathlib import Path, PureWindowsPath
from typing import Any

from qgis.core import QgsApplication, QgsDataProvider, QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from .. import files
from ..toolbox import OUTCOME_FILE, PLAN_FILE, RUN_FILE, file_of, tr
from .layers import RUN_PROPERTY, show_only
from .run import Run, UnreadableRunError

PARCELS_FILE = "parcels.gpkg"
_SCOPE = "robust_conservation"
_KEY = "runs"
OUR_FOLDER = re.compile(r"(run|parcels)-\d{8}-\d{6}-[0-9a-f]{4}")


def where_it_is_now(file: str) -> str:
    """The path that a run's file has today, since the runs move with the project."""
    within = PureWindowsPath(file).parts[-2:]
    home = QgsProject.instance().absolutePath()
    if not (home and len(within) == 2 and within[0].startswith("run-")):
        return file
    copies = (folder.joinpath(*within) for folder in sorted(Path(home).glob("* runs*")))
    return str(next(filter(Path.is_file, copies), file))


def free_name(name: str, taken: set[str]) -> str:
    """The name, with a number after it if it is taken."""
    names = (f"{name} {n}" if n > 1 else name for n in count(1))
    return next(each for each in names if each not in taken)


def _layers_in(folder: Path) -> list[Any]:
    layers = QgsProject.instance().mapLayers().values()
    return [x for x in layers if (file := file_of(x)) and folder in Path(file).resolve().parents]


def _remove_while_opening(layer: Any) -> None:
    """Remove a layer from the snapping settings too, or the next save of the project crashes."""
    project = QgsProject.instance()
    snapping = project.snappingConfig()
    snapping.removeLayers([layer])
    project.setSnappingConfig(snapping)
    project.removeMapLayer(layer)


def _our_folders_in(home: Path) -> list[Path]:
    """The finished runs and parcels. The user may keep folders of their own there too."""
    named = (folder for folder in home.glob("*-*") if OUR_FOLDER.fullmatch(folder.name))
    return [folder for folder in named if folder.is_dir() and not files.is_scratch(folder)]


def _free_home(usual: Path) -> Path:
    """The usual folder, unless another project of that name has left its runs there."""
    homes = (usual if n == 1 else usual.with_name(f"{usual.name} {n}") for n in count(1))
    return next(home for home in homes if not (home.is_file() or _our_folders_in(home)))


class Runs(QObject):
    """All kept runs of the open project, in the folder `home`.

    Until the project is saved as a file, that folder lies in the profile. `unreadable` has a
    message for each run that could not be opened.
    """

    changed = pyqtSignal()
    told = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.all: list[Run] = []
        self.unreadable: list[str] = []
        self._unsaved = Path(QgsApplication.qgisSettingsDirPath(), _SCOPE, "unsaved runs").resolve()
        self.home = self._unsaved
        self._project_file = ""
        self._awaits_copy = False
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
            text = tr("The project was not saved. Its plans stay in '{}'.")
            self.told.emit(text.format(self.home))
        self._load()

    def _load(self, *_: Any) -> None:
        project = QgsProject.instance()
        usual = self._beside_the_project()
        stored = project.readEntry(_SCOPE, _KEY)[0]
        self._project_file = project.fileName()
        self.home = usual or self._unsaved / uuid.uuid4().hex[:8]
        self.all = []
        self.unreadable = []
        # The project's file may have been renamed since.
        if stored and (self.home.parent / stored).is_dir():
            self.home = self.home.parent / stored
        self._awaits_copy = usual is not None and usual.parent != self.home.parent
        for folder in sorted(self.home.glob("run-*")):
            self._read(folder)
        self.all.sort(key=lambda run: run.created)
        self._drop_empty_sketches()
        self.changed.emit()

    def _read(self, folder: Path) -> None:
        try:
            self.all.append(Run.read(folder))
        except UnreadableRunError as error:
            with suppress(OSError):
                is_ours = OUR_FOLDER.fullmatch(folder.name) is not None
                has_results = any(
                    (folder / x).exists() for x in (RUN_FILE, PLAN_FILE, OUTCOME_FILE)
                )
                # A scratch folder may still be filling in another QGIS.
                if is_ours and has_results and not files.is_scratch(folder):
                    self.unreadable.append(str(error))

    def _drop_empty_sketches(self) -> None:
        """Put a run's plan in the place of its sketch, which a project saves without features."""
        project = QgsProject.instance()
        runs = {f"{run.folder.name}+": run for run in self.all}
        for layer in list(project.mapLayers().values()):
            run = runs.get(layer.customProperty(RUN_PROPERTY))
            if run and layer.providerType() == "memory" and not layer.featureCount():
                node = project.layerTreeRoot().findLayer(layer)
                if node is not None and node.isVisible():
                    with suppress(UnreadableRunError):  # The planner says so as it opens the run.
                        show_only(run.layer())
                _remove_while_opening(layer)

    def _follow_the_project(self, *_: Any) -> None:
        """Take the runs along as the project is saved, before QGIS writes the layers' sources."""
        project = QgsProject.instance()
        usual = self._beside_the_project()
        if project.fileName() != self._project_file or self._awaits_copy:
            self._move_home(usual)
        self._gather_runs()
        self._project_file = project.fileName()
        if self.home.is_dir():
            is_beside = usual is not None and usual.parent == self.home.parent
            project.writeEntry(_SCOPE, _KEY, self.home.name if is_beside else str(self.home))
        else:
            project.removeEntry(_SCOPE, _KEY)
        self.changed.emit()

    def _move_home(self, usual: Path | None) -> None:
        if usual == self.home:
            return
        # A project in a database has no folder, and keeps its runs in the profile.
        in_profile = self._unsaved.with_name("runs") / uuid.uuid4().hex[:8]
        target = in_profile if usual is None else _free_home(usual)
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            self._copy({*_our_folders_in(self.home), *(run.folder for run in self.all)}, target)
            if target != usual:  # The project names it only if it is there.
                target.mkdir(exist_ok=True)
        except OSError as error:
            self._awaits_copy = True
            self._tell_of_no_copy(error, self.home)
        else:
            self._awaits_copy = False
            self.home = target

    def _gather_runs(self) -> None:
        """Copy home any run that was going while the project was saved elsewhere."""
        strays = {run.folder for run in self.all if run.folder.parent != self.home}
        try:
            self._copy(strays, self.home)
        except OSError as error:
            self._tell_of_no_copy(error, min(strays))

    def _tell_of_no_copy(self, error: OSError, folder: Path) -> None:
        text = tr(
            "The runs could not be copied beside the project ({}). They are safe in '{}'. Save "
            "the project again once there is room."
        )
        self.told.emit(text.format(error.strerror, folder))

    def _copy(self, folders: set[Path], target: Path) -> None:
        """Copy folders into `target`, and point their runs and their layers at the copies."""
        if not folders:
            return
        files.copy_folders(sorted(folders), target)
        for layer in QgsProject.instance().mapLayers().values():
            file = file_of(layer)
            if file and (folder := Path(file).resolve().parent) in folders:
                source = layer.source().replace(file, str(target / folder.name / Path(file).name))
                options = QgsDataProvider.ProviderOptions()
                layer.setDataSource(source, layer.name(), layer.providerType(), options)
        for run in self.all:
            if run.folder in folders:
                run.folder = target / run.folder.name

    def new_folder(self, kind: str = "run") -> Path:
        """A scratch folder for a run or for parcels, until it is kept."""
        files.sweep(self.home, "run-", unless_it_holds=PLAN_FILE)
        files.sweep(self.home, "parcels-", unless_it_holds=PARCELS_FILE)
        name = f"{kind}-{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:4]}"
        return files.new_scratch_folder(self.home / name)

    def free_name(self, name: str) -> str:
        return free_name(name, {run.name for run in self.all})

    def find_new_runs(self) -> None:
        """List the runs that another window on this project has made since it was opened."""
        listed = {run.folder for run in self.all}
        for folder in set(self.home.glob("run-*")) - listed:
            with suppress(UnreadableRunError):
                self.all.append(Run.read(folder))
        if len(self.all) > len(listed):
            self.all.sort(key=lambda run: run.created)
            self.changed.emit()

    def add(self, run: Run) -> None:
        run.save()
        self.all.append(run)
        self._gather_runs()
        QgsProject.instance().setDirty(True)
        self.changed.emit()

    def rename(self, run: Run, name: str) -> None:
        run.rename(name if name == run.name else self.free_name(name))
        if (layer := run.shown_layer()) is not None:
            layer.setName(run.name)
        self.changed.emit()

    def delete(self, run: Run) -> None:
        """Remove a run. A file that the user named, or put into the run's folder, stays."""
        own = run.own_files()
        layers = [x for x in _layers_in(run.folder) if Path(file_of(x)).name in own]
        QgsProject.instance().removeMapLayers([layer.id() for layer in layers])
        files.remove_own(run.folder, own)
        self.all.remove(run)
        self.changed.emit()
