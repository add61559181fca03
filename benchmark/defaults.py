"""Whole jobs at the default settings, from layers to layer, beside the first release."""

from __future__ import annotations

import io
import os
import subprocess
import tarfile
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import numpy as np
import rasterio

from scripts.run_sample import ROOT, QgisProcess

from .layers import CRS, NORTH, WEST, squares
from .markdown import table
from .overlay import megabytes_of
from .real_data import DATA

RELEASE = "fe70c75"


def _released(folder: Path) -> QgisProcess:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "plugins/robust_conservation")
    return QgisProcess(folder / "profile", folder / "plugins")


def _invasion(folder: Path, rows: int, columns: int) -> dict:
    """5% of the parcels are infested, and 1% can be treated in a period."""
    random = np.random.default_rng(1)
    grid = rasterio.Affine(1000, 0, WEST, 0, -1000, NORTH)
    shape = (1, rows, columns)
    pest = folder / f"pest{rows}.tif"
    counts = random.uniform(1, 25, shape) * (random.random(shape) < 0.05)
    with rasterio.open(pest, "w", "GTiff", columns, rows, 1, f"EPSG:{CRS}", grid, "float64") as tif:
        tif.write(counts)
    parcels = squares(folder / f"squares{rows}.gpkg", rows, columns, 1000)
    return {"PARCELS": parcels, "OCCUPANCY_RASTER": pest, "CAPACITY": rows * columns // 100}


def _timed(qgis: QgisProcess, folder: Path, algorithm: str, jobs: list[dict]) -> list[str]:
    """The slowest of the jobs: its seconds, objective, gap and peak memory."""
    runs = []
    for job in jobs:
        with ThreadPoolExecutor(1) as pool:
            start = time.monotonic()
            peak = 0.0
            own = megabytes_of(os.getpid())
            running = pool.submit(qgis.run, algorithm, **job, OUTPUT=folder / "plan.gpkg")
            while not wait([running], 0.05).done:
                peak = max(peak, megabytes_of(os.getpid()) - own)
        if "Set a maximum distance" in str(running.exception()):
            return ["refused", "", "", ""]
        runs.append((time.monotonic() - start, running.result(), peak))
    seconds, result, peak = max(runs, key=lambda run: run[0])
    return [
        f"{seconds:.1f}",
        f"{result['OBJECTIVE']:,.1f}",
        f"{result['GAP_REACHED']:.1%}",
        f"{peak:,.0f}",
    ]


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
        folder = Path(name)
        rows = []
        versions = QgisProcess(folder / "now"), _released(folder)
        betas = [{**tasmania, "BETA": beta} for beta in (0.1, 0.2, 0.21, 0.25, 0.3)]
        for qgis in versions:  # A first run compiles the code, and makes the profile.
            qgis.environment.pop("PYTHONDONTWRITEBYTECODE", None)
            _timed(qgis, folder, "selectreserves", [{**tasmania, "ALPHA": 0}])
        for label, algorithm, jobs in (
            ("Tasmania, the slowest β from 0.1 to 0.3", "selectreserves", betas),
            ("Washington", "selectreserves", [washington]),
            (
                "Invasion, 10,000 parcels, all pairs, `GAP` 2.5%",
                "scheduletreatments",
                [{**_invasion(folder, 100, 100), "GAP": 0.025}],
            ),
            (
                "Invasion, 100,000 parcels, all pairs, `GAP` 5%, `TIME_LIMIT` 100",
                "scheduletreatments",
                [{**_invasion(folder, 250, 400), "GAP": 0.05, "TIME_LIMIT": 100}],
            ),
            ("The reef project, α = 0, `TIME_LIMIT` 5", "solvemarxan", [{**reef, "TIME_LIMIT": 5}]),
            ("The reef project, α = 0", "solvemarxan", [reef]),
            ("Tasmania in one piece", "selectreserves", [{**tasmania, "CONNECTED": True}]),
        ):
            now, then = (_timed(qgis, folder, algorithm, jobs) for qgis in versions)
            ratio = f"{float(then[0]) / float(now[0]):.1f}" if then[1] else ""
            rows.append([label, *now, *then[:3], ratio])
    columns = ["s", "objective", "gap"]
    return table(["job", *columns, "MB", *(f"{RELEASE} {x}" for x in columns), "× faster"], rows)


if __name__ == "__main__":
    print(measure_defaults())
