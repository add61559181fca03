"""QGIS's widgets, each on the Qt widget that it derives from."""

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QComboBox, QGroupBox, QLineEdit, QWidget

from ._anything import Anything, Lenient, any_class
from .core import QgsProject


def __getattr__(name):
    for ending, base in (("ComboBox", QComboBox), ("Box", QGroupBox), ("Widget", QWidget)):
        if name.removesuffix("Basic").endswith(ending):
            return type(name, (Lenient, base), {})
    return any_class(name)


class QgsMapLayerComboBox(Lenient, QComboBox):
    def setLayer(self, layer):
        self.clear()
        self.addItem("")
        for key, each in QgsProject.instance().mapLayers().items():
            self.addItem(each.name(), key)
        self.setCurrentIndex(self.findData(layer.id()) if layer else 0)

    def currentLayer(self):
        return QgsProject.instance().mapLayer(self.currentData())


class QgsFieldComboBox(Lenient, QComboBox):
    def setLayer(self, layer):
        self.clear()
        self.addItems(["", *(layer.fields().names() if layer else ())])

    def setField(self, name):
        self.setCurrentText(name)

    def currentField(self):
        return self.currentText()


class QgsCheckableComboBox(Lenient, QComboBox):
    checkedItemsChanged = pyqtSignal(list)

    def setItemCheckState(self, index, state):
        self.model().item(index).setCheckState(state)

    def checkedItemsData(self):
        items = map(self.model().item, range(self.count()))
        ticked = [item for item in items if item.checkState() == Qt.CheckState.Checked]
        return [item.data(Qt.ItemDataRole.UserRole) for item in ticked]


class QgsFileWidget(Lenient, QWidget):
    fileChanged = pyqtSignal(str)
    StorageMode = Anything()

    def __init__(self):
        super().__init__()
        self._line = QLineEdit(self)
        self._line.textChanged.connect(self.fileChanged)
        self.filePath = self._line.text
        self.setFilePath = self._line.setText

    def lineEdit(self):
        return self._line


class QgsCollapsibleGroupBoxBasic(Lenient, QGroupBox):
    collapsedStateChanged = pyqtSignal(bool)

    def isCollapsed(self):
        return False
