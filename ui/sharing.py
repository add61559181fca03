"""Take a run out of QGIS: as a PDF for the board, or a list for the field."""

from __future__ import annotations

import base64
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingFeedback, QgsTask
from qgis.PyQt.QtCore import QBuffer, QMarginsF, QSizeF
from qgis.PyQt.QtGui import QPageLayout, QPageSize, QPdfWriter, QTextDocument

from .. import files
from ..report import Chart, Table, draw_chart
from ..report.display import chart_size
from ..toolbox import FormatError, lasting_crs, located_sheet, tr, write_file
from .run import UnreadableRunError
from .runner import quiet_tasks

_VECTOR_CHART = re.compile(r'data:image/svg\+xml;base64,[^"]*')
# The page's sizes are a screen's pixels.
_PIXELS_AN_INCH = 96
_CHART_DPI = 200
_running: list[QgsTask] = []


def _as_picture(chart: Chart) -> str:
    """A chart as a PNG in a data URL. Qt would draw the report's SVG coarsely, in wrong fonts."""
    from .chart_picture import picture_of

    figure = draw_chart(chart, *chart_size(chart))
    png = QBuffer()
    picture_of(figure, _CHART_DPI).save(png, "PNG")
    return f"data:image/png;base64,{base64.b64encode(bytes(png.data())).decode()}"


def write_pdf(report: Path, charts: list[Chart], path: Path) -> None:
    """Print a run's report as a PDF, with its `charts` drawn anew."""
    pictures = map(_as_picture, charts)
    page = _VECTOR_CHART.sub(lambda _: next(pictures), report.read_text("utf-8"))
    with files.temporary_folder() as folder:
        writer = QPdfWriter(str(Path(folder, "report.pdf")))
        writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
        writer.setPageMargins(QMarginsF(15, 14, 15, 14), QPageLayout.Unit.Millimeter)
        writer.setResolution(_PIXELS_AN_INCH)
        document = QTextDocument()
        document.documentLayout().setPaintDevice(writer)
        document.setHtml(page)
        document.setPageSize(QSizeF(writer.width(), writer.height()))
        document.print(writer)
        del document, writer
        files.copy(Path(folder, "report.pdf"), path)


def write_list(table: Table, path: Path) -> None:
    with lasting_crs(), files.temporary_folder() as folder:
        whole = Path(folder, path.name)
        write_file(whole, located_sheet(table, path.suffix.lower()), QgsProcessingFeedback())
        files.copy(whole, path)


def save_in_the_background(
    write: Callable[[Path], Any], path: Path, tell: Callable[[str], None]
) -> None:
    """Call `write` on another thread. `tell` gets a message as it starts, and as it ends."""

    def finished(error: Exception | None, _: Any = None) -> None:
        _running.remove(task)
        if error is None:
            tell(tr("Saved '{}'.").format(path))
        elif isinstance(error, ImportError):
            tell(tr("Install the solver first, since the charts need its packages."))
        elif isinstance(error, UnreadableRunError):
            tell(str(error))
        elif isinstance(error, (OSError, FormatError)):
            text = tr(
                "'{}' cannot be written ({}). Close it in other programs, or choose another name."
            )
            tell(text.format(path, getattr(error, "strerror", "") or error))
        else:
            raise error

    task = QgsTask.fromFunction(path.name, lambda _: write(path), on_finished=finished)
    _running.append(task)
    tell(tr("Writing '{}'…").format(path.name))
    quiet_tasks().addTask(task)
