"""What QGIS loads: the Processing provider, and a button that opens the planner."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication, QLocale, Qt, QTranslator

from .toolbox import Provider, icon, qt, tr

if TYPE_CHECKING:  # Without a desktop, as in qgis_process, these are never loaded.
    from qgis.gui import QgisInterface

    from .ui.planner import Planner
    from .ui.runs import Runs

_TITLE = "Robust Conservation"
_MENU = f"&{_TITLE}"


class RobustConservationPlugin:
    """The plugin's entry point. QGIS calls `initProcessing`, `initGui` and `unload`."""

    def __init__(self, iface: QgisInterface) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self._action: qt.QAction | None = None
        self.planner: Planner | None = None
        self._runs: Runs | None = None
        self._translator = QTranslator()
        folder = str(Path(__file__).with_name("i18n"))
        locale = QLocale(QgsApplication.locale())
        if self._translator.load(locale, "robust_conservation", "_", folder):
            QCoreApplication.installTranslator(self._translator)

    def initProcessing(self) -> None:
        """Register the Processing provider, unless that is done already."""
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        """Add the planner's button and menu entry, and start to follow the project's runs."""
        from .ui.runs import Runs

        self.initProcessing()
        self._action = qt.QAction(icon(), tr("Conservation planner…"), self._iface.mainWindow())
        self._action.setObjectName("robustConservationPlanner")
        self._action.triggered.connect(self.open_planner)
        self._runs = Runs()  # They must follow the project, whether or not the planner is open.
        self._runs.told.connect(lambda text: self._iface.messageBar().pushWarning(_TITLE, text))
        self._iface.addToolBarIcon(self._action)
        self._iface.addPluginToVectorMenu(_MENU, self._action)

    def open_planner(self) -> None:
        """Show the planner's dock, which is built on first use."""
        from .ui.planner import Planner

        if self._runs is None:
            raise RuntimeError("The planner needs initGui to have been called.")
        if self.planner is None:
            self.planner = Planner(self._iface, self._runs)
            window = self._iface.mainWindow()
            area = Qt.DockWidgetArea.RightDockWidgetArea
            self._iface.addTabifiedDockWidget(area, self.planner, [], True)
            width = 72 * self.planner.fontMetrics().averageCharWidth()
            window.resizeDocks([self.planner], [width], Qt.Orientation.Horizontal)
        self.planner.show()
        self.planner.raise_()

    def unload(self) -> None:
        """Shut the planner down, and remove all that the plugin added to QGIS."""
        if self.planner is not None:
            self.planner.shut_down()
        if self._action is not None and self._runs is not None:
            self._runs.shut_down()
            self._iface.removePluginVectorMenu(_MENU, self._action)
            self._iface.removeToolBarIcon(self._action)
            self._action.deleteLater()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
        QCoreApplication.removeTranslator(self._translator)
        self.planner = None
        self._action = None
        self._provider = None
