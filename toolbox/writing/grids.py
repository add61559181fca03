"""Write a result as a raster."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from osgeo import gdal

from ...report import Column
from ..reading import CellFeatures


def write_raster(path: Path, cells: CellFeatures, columns: list[Column]) -> None:
    """On the cost raster's grid, with a band for each column."""
    (height, width), xs, ys = cells.shape, cells.xs, cells.ys
    grid = gdal.GetDriverByName("MEM").Create("", width, height, len(columns), gdal.GDT_Float32)
    grid.SetGeoTransform([xs[0], (xs[-1] - xs[0]) / width, 0, ys[0], 0, (ys[-1] - ys[0]) / height])
    grid.SetProjection(cells.crs.toWkt())
    places = cells.ids() - 1
    for number, column in enumerate(columns, 1):
        values = np.full(height * width, -9999, dtype=np.float32)
        values[places] = np.nan_to_num(column.values, nan=-9999)
        band = grid.GetRasterBand(number)
        band.SetDescription(column.name)
        band.SetNoDataValue(-9999)
        band.WriteRaster(0, 0, width, height, values.tobytes())
    gdal.ErrorReset()
    try:
        failed = (
            gdal.Translate(str(path), grid, format="GTiff", creationOptions=["COMPRESS=DEFLATE"])
            is None
        )
    except RuntimeError:  # where another plugin has switched GDAL's exceptions on
        failed = True
    if failed or gdal.GetLastErrorType() >= gdal.CE_Failure:
        raise OSError(gdal.GetLastErrorMsg())
