"""Small pieces that the planner's pages share."""

from __future__ import annotations

from collections.abc import Callable
from html import escape
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFrame, QHBoxLayout, QLabel, QPushButton, QScrollArea, QWidget

_TINTS = {"info": "0,114,178", "warning": "230,159,0", "error": "213,94,0"}


def tooltip(text: str) -> str:
    return f"<p>{escape(text)}</p>"  # As rich text, it wraps.


class Text(QLabel):
    """Plain text, whatever it holds, that wraps and can be copied. Hidden while empty."""

    def __init__(self, text: str = "", tone: str = "", *, bold: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setWordWrap(True)
        self.setMinimumWidth(60)  # or a long path would widen the dialog
        self._look = "font-weight: bold;" if bold else ""
        if tint := _TINTS.get(tone):
            # A tint under the theme's own text colour reads well in light and dark alike.
            self._look += f"background: rgba({tint},45); border-left: 3px solid rgb({tint});"
            self._look += "padding: 4px;"
        self._take(text)
        if not text:
            self.hide()

    def _take(self, text: str) -> None:
        # A form has dozens that stay empty, and a style sheet for each would make it slow to open.
        if text and self._look and not self.styleSheet():
            self.setStyleSheet(f"QLabel {{ {self._look} }}")
        self.setText(text)

    def say(self, text: str) -> None:
        self._take(text)
        self.setVisible(bool(text))


def button(label: str, action: Callable[[], Any], hint: str = "") -> QPushButton:
    widget = QPushButton(label)
    widget.setAutoDefault(False)
    widget.setToolTip(tooltip(hint) if hint else "")
    widget.clicked.connect(lambda: action())
    return widget


def row(*parts: QWidget | None) -> QHBoxLayout:
    """Widgets side by side. None stands for the space that stretches."""
    layout = QHBoxLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    for part in parts:
        if part is None:
            layout.addStretch()
        else:
            layout.addWidget(part)
    return layout


def scroller() -> QScrollArea:
    """An area that scrolls up and down, and never sideways."""
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return area
