"""Read a table with longitudes and latitudes as points."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsGeometry, QgsPointXY

from ...jobs import JobError
from ...options import GPS
from ..qt import tr
from .vectors import LayerFeatures, plain

_LONGITUDE = re.compile(r"(decimal_?)?(longitude|long?|lng)(_?(dd|wgs84))?", re.IGNORECASE)
_LATITUDE = re.compile(r"(decimal_?)?(latitude|lat)(_?(dd|wgs84))?", re.IGNORECASE)


def coordinate_fields(layer: Any) -> list[str]:
    """The names of a layer's fields of longitude and latitude. Empty unless it has both."""
    names = layer.fields().names()
    found = [next(filter(kind.fullmatch, names), "") for kind in (_LONGITUDE, _LATITUDE)]
    return found if all(found) else []


class Sightings(LayerFeatures):
    """A table's rows as points. A row without coordinates has no geometry."""

    def __init__(self, layer: Any, definition: Any, parameter: str) -> None:
        super().__init__(layer, definition)
        self.crs = QgsCoordinateReferenceSystem(GPS)
        self._coordinates = coordinate_fields(layer)
        self._parameter = parameter

    def geometry_of(self, feature: QgsFeature) -> QgsGeometry:
        texts = [str(plain(feature[name])).strip() for name in self._coordinates]
        if any(text.lower() in ("", "none", "na") for text in texts):
            return QgsGeometry()
        try:
            longitude = float(texts[0].replace(",", "."))
            latitude = float(texts[1].replace(",", "."))
        except ValueError:
            longitude = latitude = float("nan")
        if not (abs(longitude) <= 360 and abs(latitude) <= 90):
            text = tr(
                "Row {} of '{}' has the coordinates {} and {}, which are no decimal degrees. "
                "Correct them, or add the file with 'Add Delimited Text Layer' and its CRS."
            )
            raise JobError(text.format(feature.id(), self.name, *texts), self._parameter)
        return QgsGeometry.fromPointXY(QgsPointXY(longitude, latitude))
