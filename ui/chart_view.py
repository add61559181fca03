"""A chart in the dialog, in the theme's colours, whose points can be picked."""

from __future__ import annotations

import importlib
import threading
from contextlib import suppress
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QImage, QPainter, QPalette
from qgis.PyQt.QtWidgets import QWidget

from ..report import Chart, draw_chart
from ..toolbox import tr

_DPI = 96
# A click picks the nearest point within this many pixels.
_REACH = 40


def load_charting() -> None:
    """Import matplotlib in the background, since the first chart would hold QGIS for a second."""

    def load() -> None:
        with suppress(Exception):  # A broken matplotlib is the installer's to mend.
            for name in ("matplotlib.figure", "matplotlib.backends.backend_agg"):
                importlib.import_module(name)

    threading.Thread(target=load, daemon=True).start()


class ChartView(QWidget):
    """A chart that is drawn off screen, and so needs no Qt backend of matplotlib.

    `points` are the places, in the widget, of the points that can be picked.
    """

    picked = pyqtSignal(int)

    def __init__(self, chart: Chart, *, pickable: bool = False) -> None:
        super().__init__()
        self.chart = chart
        self._pickable = pickable
        self._image = QImage()
        self._drawn_for: tuple[Any, ...] = ()
        self.points = np.zeros((0, 2))
        self.setFixedHeight(max(150, 75 + 22 * len(chart.categories)) if chart.categories else 250)
        self.setAccessibleName(chart.title)
        if pickable:
            self.setCursor(Qt.CursorShape.PointingHandCursor)
            self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def _draw(self, ink: str, paper: str) -> None:
        from .chart_picture import picture_of

        ratio = self.devicePixelRatioF()
        figure = draw_chart(
            self.chart, max(self.width(), 200) / _DPI, self.height() / _DPI, ink, paper
        )
        self._image = picture_of(figure, _DPI * ratio)
        self._image.setDevicePixelRatio(ratio)
        if self._pickable:
            series = self.chart.series[0]
            pixels = figure.axes[0].transData.transform(np.c_[series.x, series.y])
            pixels[:, 1] = self._image.height() - pixels[:, 1]  # matplotlib counts from the bottom.
            self.points = pixels / ratio

    def paintEvent(self, event: Any) -> None:
        # Dark themes are style sheets, which need not set a palette of matching colours.
        paper = self.window().palette().color(QPalette.ColorRole.Window)
        dark = paper.lightness() < 128
        state = (self.size(), dark, self.chart.marked, self.devicePixelRatioF())
        if state != self._drawn_for:
            try:
                if dark:
                    self._draw(ink="#e8e8e8", paper="#2b2b2b")
                else:
                    self._draw(ink="#222222", paper="#ffffff")
            except ImportError:  # A colleague's run can be opened before anything is installed.
                text = tr("Install the solver to see this chart.")
                QPainter(self).drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, text)
                return
            self._drawn_for = state
        QPainter(self).drawImage(0, 0, self._image)

    def _pick(self, index: int) -> None:
        self.chart.marked = index
        self.update()
        self.picked.emit(index)

    def mousePressEvent(self, event: Any) -> None:
        distances = np.linalg.norm(self.points - [event.pos().x(), event.pos().y()], axis=1)
        if distances.min(initial=np.inf) <= _REACH:
            self._pick(int(distances.argmin()))

    def keyPressEvent(self, event: Any) -> None:
        if event.key() in (Qt.Key.Key_Left, Qt.Key.Key_Right) and len(self.points):
            step = -1 if event.key() == Qt.Key.Key_Left else 1
            self._pick(int(np.clip((self.chart.marked or 0) + step, 0, len(self.points) - 1)))
        else:
            super().keyPressEvent(event)
