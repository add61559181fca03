"""A chart as SVG whose text stays text, so that a browser draws any script with its own fonts.

This module imports matplotlib, so import it only when there is a chart to draw.
"""

from __future__ import annotations

import io
import unicodedata
import warnings
from typing import Any

import matplotlib
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.font_manager import findfont, get_font

_POINTS_AN_INCH = 72
# It stands in for a letter that matplotlib's font lacks. It is as wide as a Chinese character, and
# few letters of any script are wider.
_EM_DASH = "—"


def _measurable(text: str, font: Any) -> str:
    """A text in the font's own letters that needs about as much room as `text`, or more."""
    letters = []
    for letter in text:
        if font.get_char_index(ord(letter)):
            letters.append(letter)
        elif unicodedata.category(letter) != "Mn":  # A mark above or below takes no width.
            letters.append(_EM_DASH)
    return "".join(letters)


class _Renderer(RendererSVG):
    """An SVG renderer that leaves room for the letters that only the reader's fonts have."""

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> Any:
        stand_in = _measurable(s, get_font(findfont(prop)))
        return super().get_text_width_height_descent(stand_in, prop, ismath)


class _Canvas(FigureCanvasBase):
    """Gives matplotlib's layout the renderer to measure with."""

    def __init__(self, figure: Any, file: io.StringIO) -> None:
        super().__init__(figure)
        self._renderer = _Renderer(figure.bbox.width, figure.bbox.height, file)

    def get_renderer(self) -> _Renderer:
        return self._renderer


def svg_of(figure: Any) -> bytes:
    """Lay out and draw a matplotlib Figure."""
    file = io.StringIO()
    figure.set_dpi(_POINTS_AN_INCH)
    with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # matplotlib 3.3 looks for them even so.
        renderer = _Canvas(figure, file).get_renderer()
        figure.draw(renderer)
        renderer.finalize()
    return file.getvalue().encode("utf-8")
