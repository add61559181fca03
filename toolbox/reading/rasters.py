"""Describe a raster layer to the worker, and copy it where the worker could not open it."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsProcessingFeedback,
    QgsRasterBlockFeedback,
    QgsRasterFileWriter,
    QgsRasterPipe,
)

from ...jobs import JobError
from ...options import RasterInput, printable
from ..feedback import stop_if_cancelled
from ..qt import tr
from ..sources import name_of, without_secrets
from . import classes

# The worker has a GDAL of its own, with fewer formats than QGIS's. These are in every build.
_COMMON_FORMATS = {
    "GTiff", "COG", "HFA", "AAIGrid", "AIG", "EHdr", "ENVI", "netCDF", "GPKG", "RST", "RRASTER",
    "SAGA", "PNG", "VRT",
}  # fmt: skip


def _band_name(layer: Any, band: int, alone: bool) -> str:
    """A band's description, without QGIS's "Band 01:". A lone band goes by its layer's name."""
    description = re.sub(
        r"^[^:]*\d+(: |$)", "", layer.dataProvider().generateBandName(band), count=1
    )
    if alone and layer.bandCount() == 1:
        return name_of(layer)
    return printable(description).strip() or f"{name_of(layer)} {band}"


def _span(no_data: Any) -> list[float]:
    """The ends of a range of no-data values, as JSON can hold them. In QGIS, NaN is an open end."""
    low = no_data.min()
    high = no_data.max()
    return [-1e308 if math.isnan(low) else low, 1e308 if math.isnan(high) else high]


def opened_raster(path: str) -> Any:
    """GDAL's dataset, or None if it cannot be opened."""
    try:
        return gdal.OpenEx(path, gdal.OF_RASTER)
    except RuntimeError:  # where another plugin has switched GDAL's exceptions on
        return None


def _is_common(dataset: Any, depth: int = 0) -> bool:
    """Whether the worker can open a dataset by its name, which must then hold no secret."""
    if dataset is None or depth > 3:
        return False
    path = dataset.GetDescription()
    driver = dataset.GetDriver().ShortName
    if driver not in _COMMON_FORMATS or "/vsimem/" in path or without_secrets(path) != path:
        return False
    if driver != "VRT":
        return True
    # The first few sources of a mosaic stand for the rest.
    files = [name for name in dataset.GetFileList() or () if not name.startswith(path)][:5]
    return bool(files) and all(_is_common(opened_raster(name), depth + 1) for name in files)


class RasterSnapshot:
    """A raster layer, taken on its own thread. From then on, the layer may change or be removed."""

    def __init__(self, layer: Any, parameter: str, band: int | None = None) -> None:
        provider = layer.dataProvider()
        self.name = name_of(layer)
        self.crs = layer.crs()
        if not (provider.xSize() and provider.ySize()):
            text = tr("'{}' is a picture service with no grid of values. Export it as a GeoTIFF.")
            raise JobError(text.format(self.name), parameter)
        if band is not None and not 1 <= band <= layer.bandCount():
            text = tr("'{}' has no band {}. Choose one from 1 to {}.")
            raise JobError(text.format(self.name, band, layer.bandCount()), parameter)
        every = range(1, layer.bandCount() + 1)
        self.extent = provider.extent()
        self._parameter = parameter
        self._pipe = None
        if layer.providerType() != "gdal":
            self._pipe = QgsRasterPipe()
            # Once only: a virtual raster's second clone is broken.
            self._pipe.set(provider.clone())
        self._legends = [classes.from_legend(layer, b) for b in every]
        self._input = RasterInput(
            name=self.name,
            path=layer.source().split("|")[0],
            bands=[band] if band else [],
            band_names=[_band_name(layer, b, band is None) for b in every],
            no_data=[[_span(each) for each in provider.userNoDataValues(b)] for b in every],
            classes=[],
            use_own_no_data=all(
                provider.useSourceNoDataValue(b) or not provider.sourceHasNoDataValue(b)
                for b in every
            ),
        )

    def _copy(self, dataset: Any, copy: Path, feedback: QgsProcessingFeedback) -> bool:
        """Write the raster as a GeoTIFF. Returns whether that worked."""
        options = ["BIGTIFF=IF_SAFER", "TILED=YES", "COMPRESS=DEFLATE", "ZLEVEL=1"]
        if self._pipe is None:
            try:
                return dataset is not None and bool(
                    gdal.Translate(
                        str(copy),
                        dataset,
                        creationOptions=options,
                        callback=lambda *_: not feedback.isCanceled(),
                    )
                )
            except RuntimeError:
                return False
        source = self._pipe.provider()
        writer = QgsRasterFileWriter(str(copy))
        watch = QgsRasterBlockFeedback()
        feedback.canceled.connect(watch.cancel)
        grid = source.xSize(), source.ySize(), self.extent, self.crs
        return not writer.writeRaster(self._pipe, *grid, QgsCoordinateTransformContext(), watch)

    def as_input(self, folder: Path, crs: str, feedback: QgsProcessingFeedback) -> RasterInput:
        """The job's input. A raster that the worker cannot open is copied into `folder`."""
        raster = self._input
        copy = folder / f"raster-{id(self)}.tif"
        raster.crs = crs
        dataset = None if self._pipe else opened_raster(raster.path)
        for band, legend in enumerate(self._legends, 1):
            found = classes.class_names(dataset, band, legend)
            raster.classes.append(list(found.names.items()))
            raster.named_by.append(found.source)
            raster.class_columns.append(
                {name: list(x.items()) for name, x in found.columns.items()}
            )
        if not _is_common(dataset):
            copied = self._copy(dataset, copy, feedback)
            stop_if_cancelled(feedback)
            if not copied:
                text = tr(
                    "'{}' cannot be read. It may be damaged or cut short. Restore it, or export "
                    "it as a GeoTIFF."
                )
                raise JobError(text.format(self.name), self._parameter)
            raster.path = str(copy)
        return raster
