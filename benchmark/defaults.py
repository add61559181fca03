"""Whole jobs at the default settings, from layers to layer, beside the first release."""

from __future__ import annotations

import io
import subprocess
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio

from scripts.run_sample import ROOT, QgisProcess

from .layers import CRS, NORTH, WEST, squares
from .markdown import table
from .real_data import DATA

RELEASE = "fe70c75"


def _released(folder: Path) -> QgisProcess:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "plugins/robust_conservation")
    return QgisProcess(folder / "profile", folder / "plugins")


def _invasion(folder: Path) -> dict:
    random, grid = np.random.default_rng(1), rasterio.Affine(1000, 0, WEST, 0, -1000, NORTH)
    counts = random.uniform(1, 25, (1, 100, 100)) * (random.random((1, 100, 100)) < 0.05)
    with rasterio.open(
        folder / "pest.tif", "w", "GTiff", 100, 100, 1, f"EPSG:{CRS}", grid, "float64"
    ) as raster:
        raster.write(counts)
    parcels = squares(folder / "squares.gpkg", 100, 100, 1000)
    return {"PARCELS": parcels, "OCCUPANCY_RASTER": folder / "pest.tif", "CAPACITY": 100}


def _timed(qgis: QgisProcess, folder: Path, algorithm: str, jobs: list[dict]) -> tuple[float, dict]:
    """The slowest of the jobs."""
    runs = []
    for job in jobs:
        start = time.monotonic()
        result = qgis.run(algorithm, **job, OUTPUT=folder / "plan.gpkg")
        runs.append((time.monotonic() - start, result))
    return max(runs, key=lambda run: run[0])


def measure_defaults() -> str:
    tasmania = {
        "PARCELS": DATA / "tasmania/tas_pu.gpkg",
        "COST_FIELD": "cost",
        "VALUE_RASTERS": DATA / "tasmania/tas_features.tif",
        "TARGET": 0.17,
    }
    washington = {
        "COST_RASTER": DATA / "washington/wa_pu.tif",
        "VALUE_RASTERS": DATA / "washington/wa_features.tif",
        "TARGET": 0.2,
    }
    reef = {"INPUT_FILE": DATA / "marxan_reef/input_no_connect.dat", "ALPHA": 0}
    with tempfile.TemporaryDirectory() as name:
        folder, rows = Path(name), []
        versions = QgisProcess(folder / "now"), _released(folder)
        betas = [{**tasmania, "BETA": beta} for beta in (0.1, 0.2, 0.21, 0.25, 0.3)]
        for label, algorithm, jobs in (
            ("Tasmania, the slowest β from 0.1 to 0.3", "selectreserves", betas),
            ("Washington", "selectreserves", [washington]),
            (
                "Invasion, 10,000 parcels, all pairs, `GAP` 2.5%",
                "scheduletreatments",
                [{**_invasion(folder), "GAP": 0.025}],
            ),
            ("The reef project, α = 0", "solvemarxan", [reef]),
            ("Tasmania in one piece", "selectreserves", [{**tasmania, "CONNECTED": True}]),
        ):
            runs = [_timed(qgis, folder, algorithm, jobs) for qgis in versions]
            cells = [
                text
                for seconds, result in runs
                for text in (
                    f"{seconds:.1f}",
                    f"{result['OBJECTIVE']:,.1f}",
                    f"{result['GAP_REACHED']:.1%}",
                )
            ]
            rows.append([label, *cells, f"{runs[1][0] / runs[0][0]:.1f}"])
    columns = ["s", "objective", "gap"]
    return table(["job", *columns, *(f"{RELEASE} {x}" for x in columns), "× faster"], rows)


if __name__ == "__main__":
    print(measure_defaults())
