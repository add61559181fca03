"""Time whole jobs through qgis_process: reading, solving and writing."""

from __future__ import annotations

import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio
from osgeo import ogr, osr
from rasterio.windows import Window

from scripts.run_sample import JOBS, QgisProcess

_CRS, _WEST, _NORTH = 32633, 400_000, 5_000_000


def _squares(path: Path, rows: int, columns: int, side: float) -> Path:
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(_CRS)
    package = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = package.CreateLayer("parcels", crs, ogr.wkbPolygon)
    layer.StartTransaction()
    for row, column in np.ndindex(rows, columns):
        x = _WEST + column * side
        y = _NORTH - row * side
        feature = ogr.Feature(layer.GetLayerDefn())
        ring = f"{x} {y},{x + side} {y},{x + side} {y - side},{x} {y - side},{x} {y}"
        feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POLYGON(({ring}))"))
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return path


def _raster(path: Path, height: int, width: int, cell: float, bands: int) -> Path:
    random, grid = np.random.default_rng(1), rasterio.Affine(cell, 0, _WEST, 0, -cell, _NORTH)
    layout = {"tiled": True, "compress": "deflate", "zlevel": 1}
    with rasterio.open(
        path, "w", "GTiff", width, height, bands, f"EPSG:{_CRS}", grid, "float32", **layout
    ) as raster:
        for top in range(0, height, 256):
            rows = min(256, height - top)
            strip = np.maximum(random.normal(size=(bands, 1 if bands == 1 else rows, width)), 0)
            raster.write(
                np.broadcast_to(strip, (bands, rows, width)).astype("float32"),
                window=Window(0, top, width, rows),
            )
    return path


def measure_layers(quick: bool) -> list[str]:
    """A table in Markdown. Each job includes the start of qgis_process."""
    lines = ["| job | seconds | target |", "|---|--:|---|"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        qgis = QgisProcess(folder / "profile")
        jobs = [(f"The sample: `{name}`", name, parameters, 5) for name, parameters in JOBS.items()]
        qgis.run("selectreserves", **JOBS["selectreserves"], OUTPUT=folder / "warm.gpkg")
        if not quick:
            large = {
                "PARCELS": _squares(folder / "many.gpkg", 250, 400, 100),
                "VALUE_RASTERS": _raster(folder / "bands.tif", 840, 1340, 30, 20),
            }
            jobs.append(
                (
                    "100,000 parcels × 20 bands, with a D2 solve",
                    "selectreserves",
                    {**large, "ALPHA": 0},
                    60,
                )
            )
        for label, algorithm, parameters, limit in jobs:
            start = time.monotonic()
            qgis.run(algorithm, **parameters, OUTPUT=folder / "result.gpkg")
            seconds = time.monotonic() - start
            lines.append(
                f"| {label} | {seconds:.1f} | {limit} s: "
                f"{'met' if seconds <= limit else '**missed**'} |"
            )
        if not quick:
            # The limit is inherited by the worker, and is well under the raster's 1.6 GB.
            huge = {
                "PARCELS": _squares(folder / "few.gpkg", 20, 20, 1000),
                "VALUE_RASTERS": _raster(folder / "huge.tif", 20_000, 20_000, 1, 1),
            }
            capped = folder / "capped-python"
            capped.write_text(
                "#!/bin/sh\nulimit -d 800000\nexec "
                f'"{qgis.environment["ROBUST_CONSERVATION_PYTHON"]}" "$@"\n'
            )
            capped.chmod(0o755)
            qgis.environment["ROBUST_CONSERVATION_PYTHON"], start = str(capped), time.monotonic()
            done = qgis.attempt(
                "selectreserves", **huge, ALPHA=0, GAP=0.05, OUTPUT=folder / "result.gpkg"
            )
            worked = done.returncode == 0 and "inside QGIS" not in done.stdout
            lines.append(
                "| A raster of 1.6 GB, with the worker capped at 0.8 GB | "
                f"{time.monotonic() - start:.1f} | works: {'met' if worked else '**missed**'} |"
            )
    return lines
