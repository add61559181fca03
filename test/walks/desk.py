"""QGIS off screen in this process, with the plugin loaded and its planner open."""

import os
import sys
import time
import traceback
from unittest.mock import MagicMock

from qgis import utils
from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsLayerTreeMapCanvasBridge, QgsMapCanvas
from qgis.PyQt.QtCore import QEventLoop, QObject, QThreadPool, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QApplication, QLabel, QMainWindow, QMessageBox

from robust_conservation import classFactory
from robust_conservation.ui.runner import quiet_tasks


def pause(seconds):
    loop = QEventLoop()
    QTimer.singleShot(int(1000 * seconds), loop.quit)
    loop.exec()


def start_qgis(profile):
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = str(profile)
    application = QgsApplication([], True)
    application.initQgis()
    return application


class _Signals(QObject):
    project_read = pyqtSignal()


class Desk:
    """`errors` are Python's uncaught ones. Every question is refused, unless an `answer` is set."""

    def __init__(self):
        self.errors = []
        self.questions = []
        self.answer = None
        self.project = QgsProject.instance()
        self._usual_hook = sys.excepthook
        sys.excepthook = self._note_error
        # Processing's history is kept by QGIS's own plugin.
        sys.path.append(f"{QgsApplication.pkgDataPath()}/python/plugins")
        self._signals = _Signals()
        self._window = QMainWindow()
        self.canvas = QgsMapCanvas()
        self.canvas.freeze(True)
        self._bridge = QgsLayerTreeMapCanvasBridge(self.project.layerTreeRoot(), self.canvas)
        utils.iface = MagicMock(projectRead=self._signals.project_read)
        utils.iface.mainWindow.return_value = self._window
        utils.iface.mapCanvas.return_value = self.canvas
        utils.iface.activeLayer.return_value = None
        utils.iface.addTabifiedDockWidget = lambda area, dock, *_: self._window.addDockWidget(
            area, dock
        )
        self._window.show()
        self.plugin = classFactory(utils.iface)
        if QgsApplication.processingRegistry().providerById("robustconservation"):
            self.plugin.initProcessing = lambda: None  # The test suite has its own provider.
        self.plugin.initGui()
        self.plugin.open_planner()
        self.planner = self.plugin.planner
        self._timer = QTimer()
        self._timer.timeout.connect(self._answer)
        self._timer.start(20)

    def close(self):
        self._timer.stop()
        self.project.clear()
        self.plugin.unload()
        pause(0.02)
        sys.excepthook = self._usual_hook
        utils.iface = None

    def _note_error(self, *error):
        self.errors.append("".join(traceback.format_exception(*error)))

    def _answer(self):
        box = QApplication.activeModalWidget()
        if not isinstance(box, QMessageBox):
            return
        self.questions.append(box.text())
        if self.answer is None:
            refusals = (QMessageBox.ButtonRole.RejectRole, QMessageBox.ButtonRole.NoRole)
            next(x for x in box.buttons() if box.buttonRole(x) in refusals).click()
        else:
            next(x for x in box.buttons() if self.answer in x.text()).click()

    @property
    def page(self):
        return self.planner.page

    @property
    def runs(self):
        return self.planner.runs.all

    def choose(self, **values):
        for name, value in values.items():
            self.page.form.editors[name].changed.emit(value)

    def choose_task(self, name):
        self.page.task.setCurrentIndex(index := self.page.task.findData(name))
        self.page.task.activated.emit(index)

    def settle(self):
        """Wait until nothing runs. The pause before a check of the inputs is cut short."""
        while True:
            if self.page.timer.isActive() and self.planner.runner is None:
                self.page.timer.start(0)
            pause(0.01)
            is_checking = self.page.checker is not None or self.page.timer.isActive()
            if self.planner.runner is None and not is_checking:
                return

    def new_run(self, action):
        """The run that an action ends in, or None."""
        before = len(self.runs)
        action()
        while self.planner.runner is not None or "Reading" in self.planner.status.text():
            self.settle()
            if self.planner.runner is None:
                break
        return self.runs[-1] if len(self.runs) > before else None

    def show(self, run):
        """Choose a run in its page's list."""
        self.planner.tabs.setCurrentWidget(self.planner.pages[run.page])
        self.page.runs_bar.chosen.emit(run)

    def open(self, file):
        self.project.clear()
        assert self.project.read(str(file))
        self._signals.project_read.emit()

    def words(self):
        """All that the planner shows now."""
        labels = self.planner.findChildren(QLabel)
        return "\n".join(x.text() for x in labels if x.isVisibleTo(self.planner))

    def complaints(self):
        """What the page shows as the reason why there is no run."""
        labels = self.page.findChildren(QLabel)
        errors = [x for x in labels if "213,94,0" in x.styleSheet() and x.isVisibleTo(self.page)]
        return "\n".join(x.text() for x in errors)

    def end_threads(self):
        """As happens by itself half a minute after a thread's last task."""
        self.settle()
        managers = [QgsApplication.taskManager(), quiet_tasks()]
        deadline = time.monotonic() + 20
        while any(x.countActiveTasks() for x in managers) and time.monotonic() < deadline:
            pause(0.01)
        for manager in managers:
            getattr(manager, "threadPool", QThreadPool.globalInstance)().waitForDone()
        pause(0.05)
