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
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsExpression,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
)

from ..options import ParcelKey, common, find_parcels, has_same_shape, id_text, reserves, treatments
from ..toolbox import features_of, field_in_result, name_of, plain, qt, tr
from .layers import number_field
from .run import Run
from .stored_values import SELECTED_ONLY
from .wording import first_few

# For more numbers than this, reading a whole plan is quicker than asking for each.
_MOST_ASKED_FOR = 1000


def _key(number: int, shape: Any, parcel_id: str, label: str) -> ParcelKey:
    middle = shape.centroid()
    if middle.isEmpty():
        return ParcelKey(number, math.nan, math.nan, math.nan, parcel_id, label)
    point = middle.asPoint()
    return ParcelKey(number, point.x(), point.y(), shape.area(), parcel_id, label)


@dataclass
class Parcels:
    """Some parcels, with the field that their ids are from, and the CRS of their shapes."""

    keys: Sequence[ParcelKey] = ()
    id_field: str = ""
    crs: str = ""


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
        """The index of a field of the parcels, or −1."""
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
        """The parcels with these numbers, as far as the layer has them."""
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

    def parcels(self, keys: Sequence[ParcelKey]) -> Parcels:
        """Keys that were read here, with what is needed to find them elsewhere."""
        crs = self.layer.crs()
        is_official = crs.authid().startswith("EPSG:")
        return Parcels(keys, self.id_field, crs.authid() if is_official else crs.toWkt(qt.WKT2))

    def find(self, parcels: Parcels) -> list[ParcelKey | None]:
        """Each parcel's key in this layer, or None where it is not found."""
        keys = parcels.keys
        if parcels.id_field != self.id_field:
            keys = [key.without_id() for key in keys]
        # Their coordinates are tried as they are first, since a wrong CRS may have been corrected.
        found = self._find(keys)
        if None not in found or parcels.crs in ("", self.parcels(()).crs):
            return found
        former = QgsCoordinateReferenceSystem(parcels.crs)
        transform = QgsCoordinateTransform(former, self.layer.crs(), QgsProject.instance())
        reprojected = self._find([_reprojected(key, transform) for key in keys])
        return [here or there for here, there in zip(found, reprojected)]

    def _find(self, keys: Sequence[ParcelKey]) -> list[ParcelKey | None]:
        # Mostly nothing has changed, and the whole layer need not be read.
        here = {key.number: key for key in self.numbered([key.number for key in keys])}
        if all(_is_unchanged(key, here.get(key.number)) for key in keys):
            return [here[key.number] for key in keys]
        if isinstance(self.layer, QgsRasterLayer):
            among = _Grid(self.layer).under(keys)
        else:
            among = self.every()
        return [None if row is None else among[row] for row in find_parcels(keys, among)]

    def lacks(self, keys: Sequence[ParcelKey], listed_as: str) -> str:
        """The message that these parcels were not found. `listed_as` names their setting."""
        names = first_few([key.name for key in keys])
        if isinstance(self.layer, QgsRasterLayer):
            cause = tr("Its cells lie elsewhere, or have another size.")
        elif self.layer.subsetString():
            cause = tr("Its filter may hide them.")
        elif any(key.id for key in keys):
            cause = tr("Their ids are gone, or several parcels have them now.")
        else:
            cause = tr(
                "They were deleted, or have other shapes now. Plans and locks that are made with "
                "'Parcel ids' outlast a change of shape."
            )
        text = _not_found_text(listed_as).format(layer=name_of(self.layer), parcels=names)
        return f"{text} {cause}"


def _not_found_text(listed_as: str) -> str:
    texts = {
        reserves.PLAN_PARCELS.name: tr("'{layer}' lacks these parcels of the plan: {parcels}."),
        treatments.TREATED_PARCELS.name: tr("'{layer}' lacks these treated parcels: {parcels}."),
        SELECTED_ONLY: tr("'{layer}' lacks these parcels of the run's selection: {parcels}."),
    }
    return texts.get(listed_as, tr("'{layer}' lacks these parcels, locked by hand: {parcels}."))


def _reprojected(key: ParcelKey, transform: Any) -> ParcelKey:
    """A parcel's key in another CRS. A square of its size stands for its shape."""
    half = math.sqrt(key.area) / 2
    with suppress(QgsCsException):
        if half > 0:
            box = QgsRectangle(key.x - half, key.y - half, key.x + half, key.y + half)
            square = QgsGeometry.fromRect(box)
            square.transform(transform)
            return _key(key.number, square, key.id, key.label)
    return key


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
