"""A run as a QGIS print layout, for those who want to arrange the page themselves."""

from __future__ import annotations

import time
from itertools import count
from typing import Any

from qgis.core import (
    QgsLayerTreeLayer,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsProject,
    QgsTextFormat,
)
from qgis.PyQt.QtCore import QRectF

from ..report import Findings
from ..toolbox import qt, tr
from .layers import RUN_PROPERTY
from .run import Run


def _place(layout: Any, item: Any, *box: float) -> Any:
    """Add an item in a box: left, top, width and height, in millimetres on A4 across."""
    layout.addLayoutItem(item)
    item.attemptSetSceneRect(QRectF(*box))
    return item


def _literal(text: str) -> str:
    """Text that a layout shows as typed. QGIS would evaluate what stands between [% and %]."""
    return text.replace("[%", "[\N{ZERO WIDTH SPACE}%")


def _label(layout: Any, text: str, points: float, *box: float) -> None:
    label = QgsLayoutItemLabel(layout)
    look = QgsTextFormat()
    label.setText(_literal(text))
    look.setSize(points)
    if hasattr(label, "setTextFormat"):  # QGIS 3.24 and later
        label.setTextFormat(look)
    else:
        label.setFont(look.toQFont())
    _place(layout, label, *box)


def _map(layout: Any, layer: Any) -> Any:
    """Add a map of the plan, over whatever else is on show."""
    shown = QgsProject.instance().layerTreeRoot().checkedLayers()
    item = _place(layout, QgsLayoutItemMap(layout), 10, 28, 185, 172)
    item.setLayers([layer, *(each for each in shown if not each.customProperty(RUN_PROPERTY))])
    item.setKeepLayerSet(True)
    item.setCrs(layer.crs())
    item.zoomToExtent(layer.extent().scaled(1.12))
    item.setFrameEnabled(True)
    return item


def _legend_entry(layer: Any) -> QgsLayerTreeLayer:
    """The layer for a legend. Only names that QGIS would evaluate stop following the layer's."""
    entry = QgsLayerTreeLayer(layer)
    if (title := _literal(layer.name())) != layer.name():
        entry.setCustomProperty("legend/title-label", title)
    renderer = layer.renderer()
    for index, symbol in enumerate(renderer.legendSymbolItems() if renderer else []):
        if (label := _literal(symbol.label())) != symbol.label():
            QgsMapLayerLegendUtils.setLegendNodeUserLabel(entry, index, label)
    return entry


def _furnish(layout: Any, item: Any, layer: Any) -> None:
    """Add a legend, a scale bar and a north arrow for the map `item`."""
    legend = QgsLayoutItemLegend(layout)
    legend.setLinkedMap(item)
    qt.detach_legend(legend)
    legend.model().rootGroup().removeAllChildren()
    legend.model().rootGroup().addChildNode(_legend_entry(layer))
    _place(layout, legend, 200, 28, 87, 50)
    bar = QgsLayoutItemScaleBar(layout)
    bar.setLinkedMap(item)
    bar.applyDefaultSettings()
    bar.applyDefaultSize(bar.guessUnits())
    _place(layout, bar, 13, 186, 70, 12)
    arrow = QgsLayoutItemPicture(layout)
    arrow.setPicturePath(":/images/north_arrows/layout_default_north_arrow.svg")
    arrow.setLinkedMap(item)
    arrow.setNorthMode(qt.TRUE_NORTH)
    _place(layout, arrow, 181, 31, 11, 14)


def make_layout(run: Run, findings: Findings) -> Any:
    """Add a layout of a run's plan and summary to the project."""
    project = QgsProject.instance()
    layer = run.layer()
    layout = QgsPrintLayout(project)
    manager = project.layoutManager()
    layout.initializeDefaults()
    names = (f"{run.name} ({n})" if n > 1 else run.name for n in count(1))
    layout.setName(next(name for name in names if manager.layoutByName(name) is None))
    _label(layout, run.name, 20, 10, 8, 277, 11)
    _label(layout, time.strftime("%Y-%m-%d", time.localtime(run.created)), 10, 10, 19, 277, 6)
    _furnish(layout, _map(layout, layer), layer)
    facts = "\n".join(f"{name}: {value}" for name, value in findings.facts.items())
    warnings = [tr("Warning: {}").format(text) for text in findings.warnings[:3]]
    words = "\n\n".join(filter(None, [facts, *findings.summary, *warnings]))
    _label(layout, words, 9, 200, 88, 87, 112)
    manager.addLayout(layout)
    return layout
