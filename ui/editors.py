"""A widget for each kind of option.

An editor reports only what the user does. A combo box also moves when a layer is removed, and
that must never put another layer into the plan.
"""

from __future__ import annotations

import re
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
from qgis.PyQt.QtGui import QDoubleValidator, QValidator
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QLineEdit, QSizePolicy

from ..options import Holds, Kind, Option
from ..toolbox import has_coordinates, is_result, plain, qt, tr
from .choices import is_tick_box_output

_MOST_VALUES = 5000


class Editor(QObject):
    """The `widget` for one option. `changed` gives the value that the user has entered."""

    changed = pyqtSignal(object)
    widget: Any

    def show_value(self, value: Any, parent_layer: Any) -> None:
        """Show a value. A field or a band is chosen among those of the `parent_layer`."""
        raise NotImplementedError

    def eventFilter(self, watched: Any, event: Any) -> bool:
        # Scrolling the page must not change whatever passes under the pointer.
        if event.type() == QEvent.Type.Wheel and not watched.hasFocus():
            event.ignore()
            return True
        return False


class LayerEditor(Editor):
    """A list of the project's layers of some Processing source types. The value is an id."""

    def __init__(self, kinds: list[Any]) -> None:
        super().__init__()
        self.widget = QgsMapLayerComboBox()
        self.widget.setFilters(qt.layer_filter(kinds))
        self.widget.setAllowEmptyLayer(True)
        self.widget.activated.connect(self._chosen)

    def _chosen(self) -> None:
        layer = self.widget.currentLayer()
        self.changed.emit(None if layer is None else layer.id())

    def show_value(self, value: Any, parent_layer: Any) -> None:
        self.widget.setLayer(QgsProject.instance().mapLayer(value or ""))


class FieldEditor(Editor):
    """A list of a layer's fields."""

    def __init__(self) -> None:
        super().__init__()
        self.widget = QgsFieldComboBox()
        self.widget.setAllowEmptyFieldName(True)
        self.widget.activated.connect(lambda: self.changed.emit(self.widget.currentField() or None))

    def show_value(self, value: Any, parent_layer: Any) -> None:
        self.widget.setLayer(parent_layer)
        self.widget.setField(value or "")


class ValueEditor(Editor):
    """A list of a field's values. Its `parent_layer` is a pair: the layer, and the field's name."""

    def __init__(self) -> None:
        super().__init__()
        self._listed: Any = None
        self.widget = QComboBox()
        self.widget.activated.connect(lambda: self.changed.emit(self.widget.currentData()))

    def show_value(self, value: Any, parent_layer: Any) -> None:
        layer, field = parent_layer
        listed = field and (layer.id(), field, layer.subsetString(), value)
        if listed != self._listed:
            self._listed = listed
            found = ()
            if field:
                found = layer.uniqueValues(layer.fields().indexOf(field), _MOST_VALUES)
            names = {str(each).strip() for each in (value, *map(plain, found)) if each is not None}
            self.widget.clear()
            self.widget.addItem(tr("All, added up"), None)
            for name in sorted(filter(None, names), key=str.casefold):
                self.widget.addItem(name, name)
        self.widget.setCurrentIndex(max(self.widget.findData(value), 0))


class BandEditor(Editor):
    """A list of a raster's bands."""

    def __init__(self) -> None:
        super().__init__()
        self.widget = QgsRasterBandComboBox()
        self.widget.activated.connect(lambda: self.changed.emit(self.widget.currentBand()))

    def show_value(self, value: Any, parent_layer: Any) -> None:
        self.widget.setLayer(parent_layer)
        self.widget.setBand(value or 1)


class ManyEditor(Editor):
    """A list to tick several layers or fields in. The value keeps the order of the ticks."""

    def __init__(self, option: Option[Any]) -> None:
        super().__init__()
        self._option = option
        self._order: list[str] = []
        self._options: dict[str, str] = {}
        self.widget = QgsCheckableComboBox()
        self.widget.setDefaultText(tr("None"))
        self.widget.checkedItemsChanged.connect(self._ticked)

    def _ticked(self) -> None:
        ticked = self.widget.checkedItemsData()
        self._order = [key for key in dict.fromkeys([*self._order, *ticked]) if key in ticked]
        self.changed.emit(list(self._order))

    def _offered(self, parent_layer: QgsVectorLayer | None) -> dict[str, str]:
        """The labels of what can be ticked, by field name or by layer id."""
        if self._option.kind is Kind.FIELD:
            names = [] if parent_layer is None else parent_layer.fields().names()
            return {name: name for name in names}
        kind = QgsRasterLayer if Holds.RASTERS in self._option.holds else QgsVectorLayer
        layers = sorted(QgsProject.instance().mapLayers().values(), key=lambda layer: layer.name())
        return {
            layer.id(): layer.name()
            for layer in layers
            if isinstance(layer, kind)
            and (layer.isSpatial() or has_coordinates(layer))
            and not is_result(layer)
        }

    def show_value(self, value: Any, parent_layer: Any) -> None:
        options = self._offered(parent_layer)
        if options == self._options and (value or []) == self._order:
            return  # so that an open list stays open
        self._options = options
        self._order = list(value or [])
        self.widget.clear()
        for index, (key, label) in enumerate(options.items()):
            self.widget.addItem(label, key)
            self.widget.setItemCheckState(
                index, Qt.CheckState.Checked if key in self._order else Qt.CheckState.Unchecked
            )


class _SpinBox(QDoubleSpinBox):
    """A box for a number, in which a share may be typed as a percentage."""

    takes_percent = False

    def validate(self, text: str, position: int) -> Any:
        if not self.takes_percent:
            return super().validate(text, position)
        value = self._read(text)
        if value is not None and self.minimum() <= value <= self.maximum():
            return QValidator.State.Acceptable, text, position
        typing = re.fullmatch(r"[-+]?[\d.,]* ?%?", text.strip())
        return QValidator.State.Intermediate if typing else QValidator.State.Invalid, text, position

    def _read(self, text: str) -> float | None:
        """The number in a text such as 0.3, 0,3 or 30%. None if the text is no number."""
        number = re.fullmatch(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)) ?(%?)", text.strip())
        if number is None:
            return None
        value = float(number[1].replace(",", "."))
        return value / 100 if number[2] else value

    def valueFromText(self, text: str) -> float:
        value = self._read(text) if self.takes_percent else None
        return super().valueFromText(text) if value is None else value

    def textFromValue(self, value: float) -> str:
        return f"{value:.10f}".rstrip("0").rstrip(".").replace(".", self.locale().decimalPoint())


class NumberEditor(Editor):
    """A spin box, for a number that always has a value."""

    def __init__(self, option: Option[Any]) -> None:
        super().__init__()
        whole = option.kind is Kind.WHOLE
        self.widget = _SpinBox()
        self.widget.takes_percent = option.as_share
        self.widget.setDecimals(0 if whole else 10)
        self.widget.setRange(option.least, option.most or 1e9)
        self.widget.setSingleStep(0.05 if option.as_share else 1)
        self.widget.setKeyboardTracking(False)
        self.widget.valueChanged.connect(
            lambda value: self.changed.emit(int(value) if whole else value)
        )

    def show_value(self, value: Any, parent_layer: Any) -> None:
        if value != self.widget.value():
            self.widget.setValue(value)


class TextEditor(Editor):
    """A line for text, or for a number that may be left empty."""

    def __init__(self, option: Option[Any]) -> None:
        super().__init__()
        self._numeric = option.kind is Kind.NUMBER
        self._value: Any = None
        self.widget = QLineEdit()
        self.widget.setPlaceholderText("" if option.required else tr("Not set"))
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
        if self._numeric:
            number, is_valid = self._locale.toDouble(text)
            self._value = number if is_valid else None
        else:
            self._value = text or None
        self.changed.emit(self._value)

    def show_value(self, value: Any, parent_layer: Any) -> None:
        if value != self._value:
            self._value = value
            if self._numeric and value is not None:
                value = self._locale.toString(float(value), "g", 15)
            self.widget.setText(value or "")


class ChoiceEditor(Editor):
    """A list of an option's choices. The value is the index."""

    def __init__(self, option: Option[Any]) -> None:
        super().__init__()
        self.widget = QComboBox()
        self.widget.addItems([tr(text) for text in option.choices])
        self.widget.activated.connect(lambda index: self.changed.emit(index))

    def show_value(self, value: Any, parent_layer: Any) -> None:
        self.widget.setCurrentIndex(value or 0)


class SwitchEditor(Editor):
    """A tick box."""

    def __init__(self, label: str = "") -> None:
        super().__init__()
        self.widget = QCheckBox(label)
        self.widget.toggled.connect(lambda on: self.changed.emit(on))

    def show_value(self, value: Any, parent_layer: Any) -> None:
        self.widget.setChecked(bool(value))


class PathEditor(Editor):
    """A file's or a folder's path, to read or to write."""

    def __init__(self, option: Option[Any], definition: Any) -> None:
        super().__init__()
        self.widget = QgsFileWidget()
        modes = QgsFileWidget.StorageMode
        others = {Kind.FILE: modes.GetFile, Kind.FOLDER_OUTPUT: modes.GetDirectory}
        self.widget.setStorageMode(others.get(option.kind, modes.SaveFile))
        if option.kind is Kind.SINK and option.file_filter:
            self.widget.setFilter(option.file_filter)
        elif option.kind is not Kind.FOLDER_OUTPUT:
            self.widget.setFilter(definition.createFileFilter())
        if option.kind is Kind.SINK and option.required:
            self.widget.lineEdit().setPlaceholderText(tr("A temporary layer"))
        self.widget.fileChanged.connect(lambda path: self.changed.emit(path or None))

    def show_value(self, value: Any, parent_layer: Any) -> None:
        if (value or "") != self.widget.filePath():
            self.widget.setFilePath(value or "")


def editor_for(option: Option[Any], definition: Any) -> Editor:
    """The editor for an option's kind. `definition` is the option's Processing parameter."""
    kind = option.kind
    editor: Editor
    if option.many:
        editor = ManyEditor(option)
    elif option.is_layer:
        editor = LayerEditor([qt.RASTERS] if kind is Kind.RASTER else definition.dataTypes())
    elif kind in (Kind.FIELD, Kind.FIELD_NAME, Kind.BAND):
        editor = BandEditor() if kind is Kind.BAND else FieldEditor()
    elif kind is Kind.FIELD_VALUE:
        editor = ValueEditor()
    elif kind in (Kind.NUMBER, Kind.WHOLE) and option.default is not None:
        editor = NumberEditor(option)
    elif kind in (Kind.NUMBER, Kind.TEXT):
        editor = TextEditor(option)
    elif kind is Kind.CHOICE:
        editor = ChoiceEditor(option)
    elif kind is Kind.SWITCH or is_tick_box_output(option):
        editor = SwitchEditor("" if kind is Kind.SWITCH else tr("Add as a layer"))
    else:
        editor = PathEditor(option, definition)
    editor.widget.setObjectName(option.name)
    editor.widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    editor.widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    editor.widget.installEventFilter(editor)
    return editor
