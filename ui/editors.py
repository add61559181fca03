"""A widget for each kind of Processing parameter.

An editor reports only what the user does. A combo box also moves when a layer is removed, and
that must never put another layer into the plan.
"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.gui import (
    QgsCheckableComboBox,
    QgsFieldComboBox,
    QgsFileWidget,
    QgsMapLayerComboBox,
    QgsRasterBandComboBox,
)
from qgis.PyQt.QtCore import QEvent, QLocale, QObject, Qt, pyqtSignal
from qgis.PyQt.QtGui import QDoubleValidator
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QLineEdit, QSizePolicy

from ..toolbox import qt
from ..toolbox.qt import tr


class Editor(QObject):
    changed = pyqtSignal(object)
    widget: Any

    def show_value(self, value: Any, parent_layer: Any) -> None:
        raise NotImplementedError

    def eventFilter(self, watched: Any, event: Any) -> bool:
        # Scrolling the page must not change whatever passes under the pointer.
        if event.type() == QEvent.Type.Wheel and not watched.hasFocus():
            event.ignore()
            return True
        return False


class LayerEditor(Editor):
    def __init__(self, definition: Any) -> None:
        super().__init__()
        self.widget = QgsMapLayerComboBox()
        kinds = [qt.RASTERS] if definition.type() == "raster" else definition.dataTypes()
        self.widget.setFilters(qt.layer_filter(kinds))
        self.widget.setAllowEmptyLayer(True)
        self.widget.activated.connect(
            lambda: self.changed.emit(
                ((layer := self.widget.currentLayer()) is not None and layer.id()) or None
            )
        )

    def show_value(self, value: Any, parent_layer: Any) -> None:
        self.widget.setLayer(QgsProject.instance().mapLayer(value or ""))


class FieldEditor(Editor):
    def __init__(self) -> None:
        super().__init__()
        self.widget = QgsFieldComboBox()
        self.widget.setAllowEmptyFieldName(True)
        self.widget.activated.connect(lambda: self.changed.emit(self.widget.currentField() or None))

    def show_value(self, value: Any, parent_layer: Any) -> None:
        self.widget.setLayer(parent_layer)
        self.widget.setField(value or "")


class BandEditor(Editor):
    def __init__(self) -> None:
        super().__init__()
        self.widget = QgsRasterBandComboBox()
        self.widget.activated.connect(lambda: self.changed.emit(self.widget.currentBand()))

    def show_value(self, value: Any, parent_layer: Any) -> None:
        self.widget.setLayer(parent_layer)
        self.widget.setBand(value or 1)


class ManyEditor(Editor):
    """Several layers or fields, in the order in which they were ticked."""

    def __init__(self, definition: Any) -> None:
        super().__init__()
        self._definition = definition
        self._order: list[str] = []
        self._options: dict[str, str] = {}
        self.widget = QgsCheckableComboBox()
        self.widget.setDefaultText(tr("None"))
        self.widget.checkedItemsChanged.connect(self._ticked)

    def _ticked(self) -> None:
        ticked = self.widget.checkedItemsData()
        self._order = [key for key in dict.fromkeys([*self._order, *ticked]) if key in ticked]
        self.changed.emit(list(self._order))

    def show_value(self, value: Any, parent_layer: Any) -> None:
        if self._definition.type() == "field":
            options = {
                name: name
                for name in (parent_layer.fields().names() if parent_layer is not None else ())
            }
        else:
            rasters = self._definition.layerType() == qt.RASTERS
            layers = sorted(
                QgsProject.instance().mapLayers().values(), key=lambda layer: layer.name()
            )
            kind = QgsRasterLayer if rasters else QgsVectorLayer
            options = {
                layer.id(): layer.name()
                for layer in layers
                if isinstance(layer, kind) and layer.isSpatial()
            }
        if options == self._options and (value or []) == self._order:
            return  # so that an open list stays open
        self._options, self._order = options, list(value or [])
        self.widget.clear()
        for index, (key, label) in enumerate(options.items()):
            self.widget.addItem(label, key)
            self.widget.setItemCheckState(
                index, Qt.CheckState.Checked if key in self._order else Qt.CheckState.Unchecked
            )


class _SpinBox(QDoubleSpinBox):
    def textFromValue(self, value: float) -> str:
        return f"{value:.10f}".rstrip("0").rstrip(".").replace(".", self.locale().decimalPoint())


class NumberEditor(Editor):
    def __init__(self, definition: Any) -> None:
        super().__init__()
        whole = definition.dataType() == qt.INTEGER
        self.widget = _SpinBox()
        self.widget.setDecimals(0 if whole else 10)
        self.widget.setRange(definition.minimum(), min(definition.maximum(), 1e9))
        self.widget.setSingleStep(0.05 if definition.metadata()["share"] else 1)
        self.widget.setKeyboardTracking(False)
        self.widget.valueChanged.connect(
            lambda value: self.changed.emit(int(value) if whole else value)
        )

    def show_value(self, value: Any, parent_layer: Any) -> None:
        if value != self.widget.value():
            self.widget.setValue(value)


class TextEditor(Editor):
    """Text, or a number that may be left empty."""

    def __init__(self, definition: Any) -> None:
        super().__init__()
        self._numeric = definition.type() == "number"
        self._value: Any = None
        self.widget = QLineEdit()
        self.widget.setPlaceholderText(tr("Not set") if definition.flags() & qt.OPTIONAL else "")
        self._locale = QLocale()
        self._locale.setNumberOptions(
            QLocale.NumberOption.RejectGroupSeparator | QLocale.NumberOption.OmitGroupSeparator
        )
        if self._numeric:
            validator = QDoubleValidator(0, 1e300, 100, self)
            validator.setLocale(self._locale)
            self.widget.setValidator(validator)
        self.widget.textEdited.connect(self._edited)

    def _edited(self, text: str) -> None:
        number, valid = self._locale.toDouble(text)
        self._value = (number if valid else None) if self._numeric else text or None
        self.changed.emit(self._value)

    def show_value(self, value: Any, parent_layer: Any) -> None:
        if value != self._value:
            self._value = value
            if self._numeric and value is not None:
                value = self._locale.toString(float(value), "g", 15)
            self.widget.setText(value or "")


class ChoiceEditor(Editor):
    def __init__(self, definition: Any) -> None:
        super().__init__()
        self.widget = QComboBox()
        self.widget.addItems(definition.options())
        self.widget.activated.connect(lambda index: self.changed.emit(index))

    def show_value(self, value: Any, parent_layer: Any) -> None:
        self.widget.setCurrentIndex(value or 0)


class SwitchEditor(Editor):
    def __init__(self, label: str = "") -> None:
        super().__init__()
        self.widget = QCheckBox(label)
        self.widget.toggled.connect(lambda on: self.changed.emit(on))

    def show_value(self, value: Any, parent_layer: Any) -> None:
        self.widget.setChecked(bool(value))


class PathEditor(Editor):
    def __init__(self, definition: Any) -> None:
        super().__init__()
        self.widget, modes, kind = QgsFileWidget(), QgsFileWidget.StorageMode, definition.type()
        self.widget.setStorageMode(
            {"file": modes.GetFile, "folderDestination": modes.GetDirectory}.get(
                kind, modes.SaveFile
            )
        )
        if definition.name() == "SURVEY_SHEET":
            self.widget.setFilter("Excel (*.xlsx);;OpenDocument (*.ods);;CSV (*.csv)")
        elif kind != "folderDestination":
            self.widget.setFilter(definition.createFileFilter())
        if definition.name() == "OUTPUT":
            self.widget.lineEdit().setPlaceholderText(tr("A temporary layer"))
        self.widget.fileChanged.connect(lambda path: self.changed.emit(path or None))

    def show_value(self, value: Any, parent_layer: Any) -> None:
        if (value or "") != self.widget.filePath():
            self.widget.setFilePath(value or "")


def is_tick_box_output(definition: Any) -> bool:
    """Extra layers are just switched on, and come as temporary layers."""
    return definition.type() in ("sink", "rasterDestination") and definition.name() not in (
        "OUTPUT",
        "SURVEY_SHEET",
    )


def editor_for(definition: Any) -> Editor:
    kind = definition.type()
    editor: Editor
    if kind == "multilayer" or (kind == "field" and definition.allowMultiple()):
        editor = ManyEditor(definition)
    elif kind in ("source", "raster", "layer"):
        editor = LayerEditor(definition)
    elif kind in ("field", "band"):
        editor = FieldEditor() if kind == "field" else BandEditor()
    elif kind == "number" and definition.defaultValue() is not None:
        editor = NumberEditor(definition)
    elif kind in ("number", "string"):
        editor = TextEditor(definition)
    elif kind == "enum":
        editor = ChoiceEditor(definition)
    elif kind == "boolean" or is_tick_box_output(definition):
        editor = SwitchEditor("" if kind == "boolean" else tr("Add as a layer"))
    else:
        editor = PathEditor(definition)
    editor.widget.setObjectName(definition.name())
    editor.widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    editor.widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    editor.widget.installEventFilter(editor)
    return editor
