"""Read what parcels are recognised by, and find them again in a layer or a cost raster.

`options.identity` has the rule.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from osgeo import gdal
from qgis.core import QgsExpression, QgsFeatureRequest, QgsProject, QgsRasterLayer

from ..options import ParcelKey, common, find_parcels, has_same_shape, id_text, reserves
from ..toolbox import features_of, field_in_result, name_of, plain, tr
from .layers import number_field
from .run import Run

_MOST_NAMED = 5
# For more numbers than this, reading a whole plan is quicker than asking for each.
_MOST_ASKED_FOR = 1000


def _key(number: int, shape: Any, parcel_id: str, label: str) -> ParcelKey:
    middle = shape.centroid()
    if middle.isEmpty():
        return ParcelKey(number, math.nan, math.nan, math.nan, parcel_id, label)
    point = middle.asPoint()
    return ParcelKey(number, point.x(), point.y(), shape.area(), parcel_id, label)


@dataclass
class ParcelSource:
    """A layer of parcels, or a cost raster, with the names of its fields of ids and of labels.

    In a result, the parcels' numbers are those of its run.
    """

    layer: Any
    id_field: str = ""
    label_field: str = ""
    is_result: bool = False

    @classmethod
    def chosen_in(cls, chosen: dict[str, Any]) -> ParcelSource | None:
        """The parcels among inputs that run by parameter, if their layer can be read."""
        key = chosen.get(common.PARCELS.name) or chosen.get(reserves.COST_RASTER.name)
        layer = QgsProject.instance().mapLayer(key or "")
        if layer is None or not layer.isValid():
            return None
        return cls(layer, *_field_names(chosen))

    @classmethod
    def plan_of(cls, run: Run) -> ParcelSource:
        """The parcels as they were when a run was made."""
        return cls(run.open_layer(), *_field_names(run.parameters), is_result=True)

    def _index_of(self, name: str) -> int:
        fields = self.layer.fields()
        return field_in_result(fields, name) if self.is_result else int(fields.indexOf(name))

    def _read(self, request: Any) -> list[ParcelKey]:
        fields = self.layer.fields()
        columns = [self._index_of(self.id_field), self._index_of(self.label_field)]
        numbers = fields.indexOf(number_field(self.layer)) if self.is_result else -1
        if request.filterExpression() is None:
            request.setSubsetOfAttributes([index for index in (*columns, numbers) if index >= 0])
        keys = []
        with features_of(self.layer, request) as features:
            for row in features:
                number = plain(row[numbers]) if numbers >= 0 else row.id()
                texts = [id_text(plain(row[index])) if index >= 0 else "" for index in columns]
                if number is not None:  # Otherwise its run left it out.
                    keys.append(_key(int(number), row.geometry(), *texts))
        return keys

    def every(self) -> list[ParcelKey]:
        return self._read(QgsFeatureRequest())

    def selected(self) -> list[ParcelKey]:
        return self._read(QgsFeatureRequest().setFilterFids(self.layer.selectedFeatureIds()))

    def numbered(self, numbers: Collection[int]) -> list[ParcelKey]:
        """Those of these parcels that it has."""
        if not numbers:
            return []
        if isinstance(self.layer, QgsRasterLayer):
            return _Grid(self.layer).numbered(numbers)
        request = QgsFeatureRequest()
        # Asked for by their ids, QGIS would also give those that the layer's filter hides.
        if not (self.is_result or self.layer.subsetString()):
            request.setFilterFids(list(numbers))
        elif self.is_result and len(numbers) <= _MOST_ASKED_FOR:
            column = QgsExpression.quotedColumnRef(number_field(self.layer))
            request.setFilterExpression(f"{column} in ({','.join(map(str, numbers))})")
        wanted = set(numbers)
        return [key for key in self._read(request) if key.number in wanted]

    def find(self, keys: Sequence[ParcelKey], id_field: str) -> list[ParcelKey | None]:
        """Each parcel as it is here, or None. The `keys` have the ids of the field `id_field`."""
        if id_field != self.id_field:
            keys = [key.without_id() for key in keys]
        # Mostly nothing has changed, and the whole layer need not be read.
        here = {key.number: key for key in self.numbered([key.number for key in keys])}
        if all(_is_unchanged(key, here.get(key.number)) for key in keys):
            return [here[key.number] for key in keys]
        if isinstance(self.layer, QgsRasterLayer):
            among = _Grid(self.layer).under(keys)
        else:
            among = self.every()
        return [None if row is None else among[row] for row in find_parcels(keys, among)]

    def lacks(self, keys: Sequence[ParcelKey], label: str) -> str:
        """Says that these parcels of the list called `label` were not found."""
        names = ", ".join(key.name for key in keys[:_MOST_NAMED])
        if len(keys) > _MOST_NAMED:
            names = tr("{} and {:,} more").format(names, len(keys) - _MOST_NAMED)
        text = tr("These parcels of '{}' are no longer in '{}', or have changed their shape: {}.")
        if not isinstance(self.layer, QgsRasterLayer) and self.layer.subsetString():
            text = tr(
                "These parcels of '{}' are not among those that the filter of '{}' shows: {}."
            )
        return text.format(label, name_of(self.layer), names)


def _field_names(chosen: dict[str, Any]) -> tuple[str, str]:
    return chosen.get(common.ID_FIELD.name) or "", chosen.get(common.LABEL_FIELD.name) or ""


def _is_unchanged(key: ParcelKey, now: ParcelKey | None) -> bool:
    return now is not None and key.id in ("", now.id) and has_same_shape(key, now)


class _Grid:
    """A cost raster's cells, which are numbered from 1, row by row as its file holds them."""

    def __init__(self, layer: Any) -> None:
        box = layer.extent()
        self._width = layer.width()
        self._height = layer.height()
        across = box.width() / self._width
        down = -box.height() / self._height
        self._transform = (box.xMinimum(), across, 0.0, box.yMaximum(), 0.0, down)
        # QGIS shows a file that is turned or upside down on a grid of its own.
        with suppress(RuntimeError):
            if layer.providerType() == "gdal" and (dataset := gdal.Open(layer.source())):
                self._transform = dataset.GetGeoTransform()
                self._width = dataset.RasterXSize
                self._height = dataset.RasterYSize

    def numbered(self, numbers: Collection[int]) -> list[ParcelKey]:
        _, a, b, _, d, e = self._transform
        keys = []
        for number in (x for x in numbers if 1 <= x <= self._width * self._height):
            row, column = divmod(number - 1, self._width)
            x, y = gdal.ApplyGeoTransform(self._transform, column + 0.5, row + 0.5)
            keys.append(ParcelKey(number, x, y, abs(a * e - b * d)))
        return keys

    def under(self, keys: Sequence[ParcelKey]) -> list[ParcelKey]:
        """The cells in which the middles of these parcels lie."""
        inverse = gdal.InvGeoTransform(self._transform)
        numbers = set()
        for key in keys:
            column, row = gdal.ApplyGeoTransform(inverse, key.x, key.y)
            if 0 <= column < self._width and 0 <= row < self._height:
                numbers.add(int(row) * self._width + int(column) + 1)
        return self.numbered(numbers)
