"""The bar that offers to install the solver while it is missing."""

from __future__ import annotations

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QMessageBox, QVBoxLayout, QWidget

from ..options import tasks
from ..toolbox import packages, tr
from ..worker import missing_packages, supply_libraries
from .runner import Runner, algorithm_called
from .widgets import Text, button, row


class InstallerBar(QWidget):
    """Asks for leave to install the solver, and shows how the installation is going."""

    installed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.runner: Runner | None = None
        self.message = Text(tone="warning")
        self.problem = Text(tone="error")
        self.install = button(tr("Install"), self._ask)
        self._cancel = button(tr("Cancel"), self._stop)
        layout = QVBoxLayout(self)
        line = row(self.message, self.install, self._cancel)
        line.setStretch(0, 1)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(line)
        layout.addWidget(self.problem)
        self._offer()
        supply_libraries(packages())  # The planner's charts may need our matplotlib.

    def _offer(self) -> None:
        self.message.say(
            tr("The solver is not installed yet. It is free, and takes about a minute.")
        )
        self.install.show()
        self._cancel.hide()

    @staticmethod
    def is_needed() -> bool:
        return bool(missing_packages(packages()))

    def _ask(self) -> None:
        algorithm = algorithm_called(tasks.INSTALL.id)
        question = f"{algorithm.shortHelpString()}\n\n{packages()}\n\n" + tr("Go ahead?")
        answer = QMessageBox.question(self, algorithm.displayName(), question)
        if answer != QMessageBox.StandardButton.Yes:
            return
        self.problem.say("")
        self.message.say(tr("Installing…"))
        self.install.hide()
        self._cancel.show()
        self.runner = Runner(self._finished)
        self.runner.feedback.status_changed.connect(self.message.say)
        self.runner.start(algorithm, {})

    def _stop(self) -> None:
        if self.runner is not None:
            self.runner.cancel()

    def _finished(self, runner: Runner) -> None:
        self.runner = None
        self._offer()
        self.problem.say(str(runner.feedback.error or ""))
        if runner.results is not None:
            self.installed.emit()
