"""Write a result as a raster."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterFileWriter

from ...options import Cells
from ...report import Column
from ..qt import tr
from .formats import FormatError

_NO_DATA = -9999


def _in_memory(cells: Cells, crs: str, columns: list[Column]) -> Any:
    width = cells.width
    height = cells.height
    (a, b, c, d, e, f) = cells.grid
    grid = gdal.GetDriverByName("MEM").Create("", width, height, len(columns), gdal.GDT_Float32)
    grid.SetGeoTransform([c, a, b, f, d, e])
    grid.SetProjection(crs)
    for number, column in enumerate(columns, 1):
        values = np.full(height * width, _NO_DATA, dtype=np.float32)
        values[cells.places] = np.nan_to_num(column.values, nan=_NO_DATA)
        band = grid.GetRasterBand(number)
        band.SetDescription(column.name)
        band.SetNoDataValue(_NO_DATA)
        band.WriteRaster(0, 0, width, height, values.tobytes())
    return grid


def _is_whole(path: Path, grid: Any) -> bool:
    copy = gdal.Open(str(path))
    return (
        copy is not None
        and np.allclose(copy.GetGeoTransform(), grid.GetGeoTransform(), 1e-7, 1e-9)
        and copy.ReadRaster(buf_type=gdal.GDT_Float32) == grid.ReadRaster()
    )


def write_raster(path: Path, cells: Cells, crs: str, columns: list[Column]) -> None:
    """Write a band for each column on the cost raster's grid. The ending gives the format."""
    grid = _in_memory(cells, crs, columns)
    is_tiff = path.suffix.lower() in (".tif", ".tiff", "")
    driver = "GTiff" if is_tiff else QgsRasterFileWriter.driverForExtension(path.suffix)
    # A virtual raster would only point at this one, which is in memory.
    if driver in ("", "VRT"):
        raise FormatError(tr("its ending is no format for these cells. Use .tif"))
    gdal.ErrorReset()
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        options = ["COMPRESS=DEFLATE"] if is_tiff else []
        made = gdal.Translate(str(path), grid, format=driver, creationOptions=options) is not None
        if not (made and _is_whole(path, grid)):
            raise FormatError(tr("it does not keep every band. Use .tif"))
    except RuntimeError as error:  # where another plugin has switched GDAL's exceptions on
        raise FormatError(str(error)) from error
    finally:
        gdal.PopErrorHandler()
