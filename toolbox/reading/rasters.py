"""Describe a raster layer to the worker, and use its cells as parcels."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsProcessingFeedback,
    QgsRasterFileWriter,
    QgsRasterPipe,
    QgsRectangle,
)

from ...jobs import JobError
from ...options import RasterInput, reserves
from .. import qt
from ..feedback import stop_if_cancelled
from ..qt import tr
from .vectors import Features

MOST_PARCELS = 2_000_000
_ROWS_AT_ONCE = 256


def _band_name(layer: Any, band: int, alone: bool) -> str:
    """A lone band goes by its layer's name. QGIS writes "Band 01: description"."""
    description = re.sub(
        r"^[^:]*\d+(: |$)", "", layer.dataProvider().generateBandName(band), count=1
    ).strip()
    if alone and layer.bandCount() == 1:
        return layer.name()
    return description or f"{layer.name()} {band}"


class RasterSnapshot:
    """Made on the layer's own thread. From then on, the layer may change or be removed."""

    def __init__(self, layer: Any, parameter: str, band: int | None = None) -> None:
        provider, self.name, self.crs = layer.dataProvider(), layer.name(), layer.crs()
        if not (provider.xSize() and provider.ySize()):
            raise JobError(
                tr(
                    "'{}' is a picture service with no grid of values. Export it as a GeoTIFF."
                ).format(self.name),
                parameter,
            )
        if band is not None and not 1 <= band <= layer.bandCount():
            raise JobError(
                tr("'{}' has no band {}. Choose one from 1 to {}.").format(
                    self.name, band, layer.bandCount()
                ),
                parameter,
            )
        every = [
            b
            for b in range(1, layer.bandCount() + 1)
            if provider.colorInterpretationName(b) != "Alpha"
        ]
        bands = [band] if band else every
        self.provider, self._parameter = provider.clone(), parameter
        self._is_gdal = layer.providerType() == "gdal"
        self._input = RasterInput(
            self.name,
            layer.source().split("|")[0],
            bands,
            [_band_name(layer, b, band is None) for b in bands],
            [[_span(each) for each in provider.userNoDataValues(b)] for b in bands],
            all(
                provider.useSourceNoDataValue(b) or not provider.sourceHasNoDataValue(b)
                for b in bands
            ),
            in_degrees=self.crs.isGeographic(),
        )

    def as_input(self, folder: Path, grid_crs: str) -> RasterInput:
        """What another process cannot open is copied, cell for cell, into `folder`."""
        raster, copy = self._input, folder / f"raster-{id(self)}.tif"
        raster.grid_crs = grid_crs
        if self._is_gdal and "/vsimem/" not in raster.path:
            return raster
        if self._is_gdal:
            failed = (
                gdal.Translate(str(copy), raster.path, creationOptions=["BIGTIFF=IF_SAFER"]) is None
            )
        else:
            pipe, source = QgsRasterPipe(), self.provider
            pipe.set(source.clone())
            size = source.xSize(), source.ySize()
            failed = bool(
                QgsRasterFileWriter(str(copy)).writeRaster(pipe, *size, source.extent(), self.crs)
            )
        if failed:
            raise JobError(
                tr("'{}' could not be copied for reading. Export it as a GeoTIFF.").format(
                    self.name
                ),
                self._parameter,
            )
        raster.path = str(copy)
        return raster


def _span(no_data: Any) -> list[float]:
    low, high = no_data.min(), no_data.max()  # NaN stands for an open end
    return [-1e308 if math.isnan(low) else low, 1e308 if math.isnan(high) else high]


def require_few_enough(count: int, name: str, parameter: str) -> None:
    if count > MOST_PARCELS:
        text = tr(
            "'{}' gives more than the {:,} parcels that can be planned. Use larger parcels, or a "
            "smaller area."
        )
        raise JobError(text.format(name, MOST_PARCELS), parameter)


class CellFeatures(Features):
    """A square for each cell of a cost raster that has a cost. `xs` and `ys` are the edges."""

    def __init__(self, raster: RasterSnapshot) -> None:
        fields = QgsFields()
        for name, kind in (("row", "int"), ("column", "int"), ("cost", "float")):
            fields.append(QgsField(name, qt.field_type(kind)))
        super().__init__(raster.name, raster.crs, fields, qt.POLYGON)
        self._provider, extent = raster.provider, raster.provider.extent()
        self.shape = raster.provider.ySize(), raster.provider.xSize()
        self.xs = np.linspace(extent.xMinimum(), extent.xMaximum(), self.shape[1] + 1).tolist()
        self.ys = np.linspace(extent.yMaximum(), extent.yMinimum(), self.shape[0] + 1).tolist()
        require_few_enough(math.prod(self.shape) // 25, self.name, reserves.COST_RASTER.name)

    def _priced_cells(self, feedback: QgsProcessingFeedback) -> Iterator[tuple[int, int, float]]:
        (height, width), xs, ys = self.shape, self.xs, self.ys
        for top in range(0, height, _ROWS_AT_ONCE):
            bottom = min(top + _ROWS_AT_ONCE, height)
            strip = QgsRectangle(xs[0], ys[bottom], xs[-1], ys[top])
            block = self._provider.block(1, strip, width, bottom - top)
            if not block.isValid():
                text = tr("'{}' cannot be read. The file may be damaged or cut short. Restore it.")
                raise JobError(text.format(self.name), reserves.COST_RASTER.name)
            for row in range(top, bottom):
                stop_if_cancelled(feedback)
                for column in range(width):
                    cost = block.value(row - top, column)
                    if not block.isNoData(row - top, column) and cost > -3e38:
                        yield row, column, cost

    def read(self, feedback: QgsProcessingFeedback) -> None:
        # Counted first, since too many squares would fill the memory before they were refused.
        count = sum(1 for _ in islice(self._priced_cells(feedback), MOST_PARCELS + 1))
        require_few_enough(count, self.name, reserves.COST_RASTER.name)
        xs, ys = self.xs, self.ys
        for row, column, cost in self._priced_cells(feedback):
            cell = QgsFeature(self.fields, row * self.shape[1] + column + 1)
            cell.setAttributes([row, column, cost])
            square = QgsRectangle(xs[column], ys[row + 1], xs[column + 1], ys[row])
            cell.setGeometry(QgsGeometry.fromRect(square))
            self.rows.append(cell)
