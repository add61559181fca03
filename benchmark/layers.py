"""Time whole jobs through qgis_process: reading, solving and writing."""

from __future__ import annotations

import math
import re
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import rasterio
from osgeo import ogr, osr
from rasterio.windows import Window

from scripts.run_sample import JOBS, QgisProcess

from .markdown import table

CRS = 32633
WEST = 400_000
NORTH = 5_000_000


def squares(path: Path, rows: int, columns: int, side: float) -> Path:
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(CRS)
    package = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = package.CreateLayer("parcels", crs, ogr.wkbPolygon)
    layer.StartTransaction()
    for row, column in np.ndindex(rows, columns):
        x = WEST + column * side
        y = NORTH - row * side
        feature = ogr.Feature(layer.GetLayerDefn())
        ring = f"{x} {y},{x + side} {y},{x + side} {y - side},{x} {y - side},{x} {y}"
        feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POLYGON(({ring}))"))
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return path


def _raster(path: Path, height: int, width: int, cell: float, bands: int) -> Path:
    random = np.random.default_rng(1)
    grid = rasterio.Affine(cell, 0, WEST, 0, -cell, NORTH)
    layout = {"tiled": True, "compress": "deflate", "zlevel": 1}
    with rasterio.open(
        path, "w", "GTiff", width, height, bands, f"EPSG:{CRS}", grid, "float32", **layout
    ) as raster:
        for top in range(0, height, 256):
            rows = min(256, height - top)
            strip = np.maximum(random.normal(size=(bands, 1 if bands == 1 else rows, width)), 0)
            raster.write(
                np.broadcast_to(strip, (bands, rows, width)).astype("float32"),
                window=Window(0, top, width, rows),
            )
    return path


def _seconds(qgis: QgisProcess, algorithm: str, **parameters: object) -> float:
    start = time.monotonic()
    qgis.run(algorithm, **parameters)
    return time.monotonic() - start


def _stubborn_solve(qgis: QgisProcess, output: Path) -> Iterator[tuple[str, float, float]]:
    """The full R1 on the sample, which HiGHS is slow to leave."""
    job = {**JOBS["scheduletreatments"], "METHOD": 1, "GAP": 0, "OUTPUT": output}
    log = str(qgis.run("scheduletreatments", **job, TIME_LIMIT=30)["log"])
    yield (
        "The solve of a full MILP, with a limit of 30 s",
        float(re.findall(r"took ([\d.]+) s", log)[0]),
        35,
    )
    command = qgis.command("scheduletreatments", **job, TIME_LIMIT=600)
    with subprocess.Popen(
        command, env=qgis.environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        time.sleep(20)
        start = time.monotonic()
        process.send_signal(signal.SIGINT)
    yield "From Cancel in that solve until `qgis_process` has ended", time.monotonic() - start, 2


def _large_inputs(qgis: QgisProcess, folder: Path) -> Iterator[tuple[str, float, float]]:
    job = {"ALPHA": 0, "OUTPUT": folder / "result.gpkg"}
    job["PARCELS"] = squares(folder / "many.gpkg", 250, 400, 100)
    job["VALUE_RASTERS"] = _raster(folder / "bands.tif", 840, 1340, 30, 20)
    yield "100,000 parcels × 20 bands, with a D2 solve", _seconds(qgis, "selectreserves", **job), 60

    job["PARCELS"] = squares(folder / "few.gpkg", 20, 20, 1000)
    job["VALUE_RASTERS"] = _raster(folder / "huge.tif", 20_000, 20_000, 1, 1)
    capped = folder / "capped-python"
    python = qgis.environment["ROBUST_CONSERVATION_PYTHON"]
    capped.write_text(f'#!/bin/sh\nulimit -d 800000\nexec "{python}" "$@"\n')
    capped.chmod(0o755)
    qgis.environment["ROBUST_CONSERVATION_PYTHON"] = str(capped)
    start = time.monotonic()
    # A worker that could not start would hand the job to QGIS, which has no cap.
    assert "inside QGIS" not in str(qgis.run("selectreserves", **job, GAP=0.05)["log"])
    yield "A raster of 1.6 GB, with the worker capped at 0.8 GB", time.monotonic() - start, math.inf


def measure_layers(quick: bool) -> str:
    """A table in Markdown. Each job includes the start of qgis_process."""
    with tempfile.TemporaryDirectory() as name:
        qgis = QgisProcess(Path(name, "profile"))
        output = Path(name, "result.gpkg")
        qgis.run("selectreserves", **JOBS["selectreserves"], OUTPUT=output)  # makes the profile
        rows = [
            (f"The sample: `{algorithm}`", _seconds(qgis, algorithm, **job, OUTPUT=output), 5.0)
            for algorithm, job in JOBS.items()
        ]
        if not quick:
            rows += [*_stubborn_solve(qgis, output), *_large_inputs(qgis, Path(name))]
    cells = [
        [
            label,
            f"{seconds:.1f}",
            f"{limit:g} s" if limit < math.inf else "works",
            "met" if seconds <= limit else "**missed**",
        ]
        for label, seconds, limit in rows
    ]
    return table(["job", "seconds", "target", "verdict"], cells)
