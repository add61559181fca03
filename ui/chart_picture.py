"""A chart as a picture: matplotlib draws its lines and bars, and Qt measures and draws its text.

matplotlib neither joins letters nor looks in other fonts for those that its own lacks. This module
imports matplotlib, which QGIS may lack, so import it only when there is a chart to draw.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from qgis.PyQt.QtCore import QPointF
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF, QImage, QPainter


@dataclass
class _Label:
    """A line of text. `start` is the left end of its baseline, in pixels from the top left."""

    text: str
    font: QFont
    colour: QColor
    start: QPointF
    degrees_anticlockwise: float

    def paint(self, painter: QPainter) -> None:
        painter.resetTransform()
        painter.translate(self.start)
        painter.rotate(-self.degrees_anticlockwise)
        painter.setFont(self.font)
        painter.setPen(self.colour)
        painter.drawText(QPointF(0, 0), self.text)


class _Renderer(RendererAgg):
    """Gives matplotlib's layout the sizes that Qt's text has, and collects the text in `labels`."""

    def __init__(self, width: int, height: int, dpi: float) -> None:
        super().__init__(width, height, dpi)
        self.labels: list[_Label] = []

    def _font(self, properties: Any) -> QFont:
        font = QFont()
        font.setPixelSize(round(self.points_to_pixels(properties.get_size_in_points())))
        return font

    def get_text_width_height_descent(
        self, s: str, prop: Any, ismath: Any
    ) -> tuple[float, float, float]:
        metrics = QFontMetricsF(self._font(prop))
        ink = metrics.tightBoundingRect(s)
        return metrics.horizontalAdvance(s), ink.height(), ink.bottom()

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: Any,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        colour = QColor.fromRgbF(*gc.get_rgb())
        self.labels.append(_Label(s, self._font(prop), colour, QPointF(x, y), angle))


class _Canvas(FigureCanvasAgg):
    """Gives matplotlib's layout the renderer that measures with Qt."""

    def __init__(self, figure: Any) -> None:
        super().__init__(figure)
        width = round(figure.bbox.width)
        height = round(figure.bbox.height)
        self.renderer = _Renderer(width, height, figure.dpi)

    def get_renderer(self, cleared: bool = False) -> _Renderer:
        return self.renderer


def picture_of(figure: Any, dpi: float) -> QImage:
    """Lay out and draw a matplotlib Figure. No widget is used, so any thread may call this."""
    figure.set_dpi(dpi)
    renderer = _Canvas(figure).renderer
    with warnings.catch_warnings():
        # A panel that is too narrow for the names gets plain margins, which is no news for the log.
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        figure.draw(renderer)
    pixels = bytes(renderer.buffer_rgba())
    drawn = QImage(pixels, renderer.width, renderer.height, QImage.Format.Format_RGBA8888)
    picture = drawn.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)
    painter = QPainter(picture)
    for label in renderer.labels:
        label.paint(painter)
    painter.end()
    return picture
