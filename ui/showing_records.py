"""Select on the map the records that met one fate, such as those that lie outside."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis import utils
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsVectorLayer,
)

from ..options import Statement, Tally
from ..toolbox import tr
from .choices import Choices
from .layers import add_on_top
from .stored_values import SELECTED_ONLY

_POINTS_PROPERTY = "robust_conservation/records_of_a_table"
# Making more points would hold QGIS.
_MOST_POINTS = 100_000


def _layer_of(statement: Statement, choices: Choices) -> Any:
    option = choices.task.options[statement.option]
    if not option.many:
        return choices.layer(option)
    keys = choices.get(option)
    return (
        QgsProject.instance().mapLayer(keys[statement.item]) if statement.item < len(keys) else None
    )


def can_show(statement: Statement, choices: Choices) -> bool:
    """Whether an input's rows have places, and selecting them would leave the plan as it is."""
    if statement.points is not None:
        return True
    if choices.task.options[statement.option].as_parcels and choices.values.get(SELECTED_ONLY):
        return False
    layer = _layer_of(statement, choices)
    return isinstance(layer, QgsVectorLayer) and layer.isSpatial() and statement.noun != "row"


def _points_of_a_table(statement: Statement, rows: np.ndarray, words: str) -> QgsVectorLayer:
    """A layer of these rows of line, x and y. It takes the place of the last such layer."""
    project = QgsProject.instance()
    earlier = [key for key, x in project.mapLayers().items() if x.customProperty(_POINTS_PROPERTY)]
    project.removeMapLayers(earlier)
    name = f"{statement.name}: {words}"
    if len(rows) > _MOST_POINTS:
        name = tr("{} (the first {:,})").format(name, _MOST_POINTS)
    layer = QgsVectorLayer("Point?field=line:integer", name, "memory")
    layer.setCrs(QgsCoordinateReferenceSystem(statement.crs))
    layer.setCustomProperty(_POINTS_PROPERTY, True)
    layer.setCustomProperty("skipMemoryLayersCheck", 1)  # Nothing is lost with it.
    features = []
    for line, x, y in rows[:_MOST_POINTS].tolist():
        feature = QgsFeature(layer.fields())
        feature.setAttributes([int(line)])
        if np.isfinite(x + y):
            feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(x, y)))
        features.append(feature)
    layer.dataProvider().addFeatures(features)
    layer.updateExtents()
    return add_on_top(layer)


def show_records(statement: Statement, tally: Tally, choices: Choices) -> None:
    """Select a tally's records, and zoom to them. Those of a plain table get a layer of points."""
    if tally.ids is None:
        return
    if statement.points is not None:
        rows = statement.points[np.isin(statement.points[:, 0], tally.ids)]
        layer = _points_of_a_table(statement, rows, tally.words)
        layer.selectAll()
    elif (layer := _layer_of(statement, choices)) is not None:
        layer.selectByIds(tally.ids.tolist())
    else:
        return
    utils.iface.setActiveLayer(layer)
    if not layer.boundingBoxOfSelected().isNull():
        utils.iface.mapCanvas().zoomToSelected(layer)
