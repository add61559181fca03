"""How good the fit's forecasts are: on public records through qgis_process, and on simulations."""

from __future__ import annotations

import csv
import tempfile
import time
from pathlib import Path

import numpy as np
from osgeo import ogr, osr
from scipy.spatial.distance import cdist

from robust_conservation.solver import InvasionRecords, forecast_spread
from scripts.run_sample import QgisProcess

from .instances import grid_points
from .markdown import table
from .real_data import DATA

_FOREST_CRS = "+proj=eqdc +lat_0=39 +lon_0=-96 +lat_1=33 +lat_2=45 +datum=NAD83"
_OAK = DATA / "oak_death_years"
# The Brier score of a plain maximum-likelihood fit, as a share of that of "no change".
_PLAIN = {"Spongy moth": 1.0, "Beech bark disease": 1.8, "Adelgid": 2.5, "Oak death EU1, 2018": 2.8}
_SIMULATIONS = 100


def _squares(path: Path, crs: osr.SpatialReference, side: float, rows: list[dict]) -> Path:
    """Each row has the middle of its square as x and y, and numbers or blanks."""
    package = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = package.CreateLayer(path.stem, crs, ogr.wkbPolygon)
    for name in rows[0]:
        layer.CreateField(ogr.FieldDefn(name, ogr.OFTReal))
    layer.StartTransaction()
    for row in rows:
        feature = ogr.Feature(layer.GetLayerDefn())
        (x, y) = (float(row[axis]) for axis in "xy")
        corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
        ring = ",".join(f"{x + a * side / 2} {y + b * side / 2}" for a, b in corners)
        feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POLYGON(({ring}))"))
        for name in (name for name, value in row.items() if value != ""):
            feature.SetField(name, float(row[name]))
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return path


def forest_pests(folder: Path) -> dict[str, dict]:
    crs = osr.SpatialReference()
    crs.ImportFromProj4(_FOREST_CRS)
    with (DATA / "forest_pests/cells.csv").open(encoding="utf-8") as file:
        cells = _squares(folder / "cells.gpkg", crs, 50_000, list(csv.DictReader(file)))
    pests = ("Spongy moth", "gm", 15), ("Beech bark disease", "bbd", 15), ("Adelgid", "hwa", 10)
    return {
        name: {
            "PARCELS": cells,
            "RECORDS": cells,
            "DATE_FIELD": f"{key}_year",
            "SUITABILITY_FIELD": f"{key}_host",
            "PERIOD_YEARS": 5,
            "FORECAST_YEARS": years,
        }
        for name, key, years in pests
    }


def oak_death(folder: Path) -> dict[str, dict]:
    import rasterio

    with rasterio.open(_OAK / "calibration/tanoak_2015.tif") as grid:
        crs = osr.SpatialReference(grid.crs.to_wkt())
        (west, _, _, north) = grid.bounds
    rows = [{"x": west + 250 + 500 * x, "y": north - 250 - 500 * y} for y, x in grid_points(85, 64)]
    cells = _squares(folder / "oak.gpkg", crs, 500, rows)

    def strain(hosts: int, years: range, *files: str) -> dict:
        return {
            "PARCELS": cells,
            "YEARLY_RASTERS": [_OAK / f"{file}.tif" for file in files],
            "RASTER_YEARS": ";".join(map(str, years)),
            "HOST_RASTER": _OAK / f"calibration/tanoak_{hosts}.tif",
            "FORECAST_YEARS": 1,
        }

    european = "calibration/inf_2016_eu", "calibration/inf_stack_2017_2018_eu"
    american = "calibration/inf_2001_na", "calibration/inf_stack_2002_2003_na"
    later = "validation/inf_2004_na", "validation/inf_2005_na"
    return {
        "Oak death EU1, 2018": strain(2015, range(2016, 2019), *european),
        "Oak death EU1, 2019": strain(2015, range(2016, 2020), *european, "validation/inf_2019_eu"),
        "Oak death NA1, 2005": strain(2001, range(2001, 2006), *american, *later),
    }


def _row(qgis: QgisProcess, folder: Path, name: str, parameters: dict) -> list[str]:
    start = time.monotonic()
    scores = folder / "scores.csv"
    paths = {"OUTPUT": folder / "out.gpkg", "REPORT": folder / f"{name}.html", "SCORES": scores}
    results = qgis.run("fitspread", **parameters, **paths)
    seconds = time.monotonic() - start
    with scores.open(encoding="utf-8-sig") as file:
        last = {key: float(value) for key, value in list(csv.DictReader(file))[-1].items()}
    return [
        name,
        f"{last['fitted_to']:.0f}, {last['tested_on']:.0f}",
        f"{last['observed']:.0f}",
        f"{last['forecast']:.0f} ({last['low']:.0f}–{last['high']:.0f})",
        f"{last['brier']:.2f}",
        str(_PLAIN.get(name, "")),
        f"{last['brier_near']:.2f}",
        f"{results['BRIER_RATIO']:.2f}",
        results["VERDICT"],
        f"{seconds:.0f}",
    ]


def simulated(seed: int, periods: int, *, counts: bool) -> np.ndarray:
    """By period, on 25 × 25 squares of 1 km. Even seeds have a power of 3.5, with 0.05 to a
    neighbour. Odd ones are exponential, with a unit of 700 m. Counts spread a third as much, grow
    by 0.3 and have a ceiling of 60.
    """
    random = np.random.default_rng(seed)
    metres = 1000 * cdist(*[grid_points(25, 25)] * 2)
    law = np.exp((1000 - metres) / 700) if seed % 2 else (np.maximum(metres, 1) / 1000) ** -3.5
    rates = 0.05 * law * (metres > 0)
    state = np.zeros(625)
    state[random.choice(625, 6)] = 8 if counts else 1
    history = [state]
    while len(history) < periods:
        if counts:
            staying = np.minimum(state, 60)
            mean = 60 - (60 - staying) * np.exp(-(0.3 * staying + 1.3 * rates @ state / 3) / 60)
            state = 1.0 * random.poisson(mean * random.gamma(8, 1 / 8, 625))
        else:
            state = np.maximum(state, random.random(625) < -np.expm1(-rates @ state))
        history.append(state)
    return np.array(history)


def records_of(history: np.ndarray, *, counts: bool) -> InvasionRecords:
    metres = 1000 * cdist(*[grid_points(25, 25)] * 2)
    return InvasionRecords(history, metres, counts)


def _simulation_row(periods: int, counts: bool) -> list[str]:
    covered = []
    kernels = []
    rates = []
    for seed in range(1000, 1000 + _SIMULATIONS):
        history = simulated(seed, periods + 3, counts=counts)
        forecast = forecast_spread(records_of(history[:periods], counts=counts), 3).forecast
        truth = history[-1].sum() - (0 if counts else history[periods - 1].sum())
        covered.append(forecast.low[-1] <= truth <= forecast.high[-1])
        kernels.append(forecast.fit.kernel == seed % 2)
        rates.append(forecast.fit.rates_at(np.array(1000.0)) / 0.05 * (3 if counts else 1))
    low, middle, high = np.quantile(rates, [0.05, 0.5, 0.95])
    return [
        f"{periods} years of {'counts' if counts else 'presences'}",
        f"{np.mean(covered):.0%}",
        f"{np.mean(kernels):.0%}",
        f"{middle:.2f} ({low:.2f}–{high:.2f})",
    ]


def measure_hindcasts() -> str:
    header = [
        "simulated",
        "range holds the truth",
        "right kernel",
        "neighbour's rate / truth (5–95%)",
    ]
    tables = [
        table(header, [_simulation_row(n, counts) for counts in (False, True) for n in (6, 9)])
    ]
    if DATA.is_dir():
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            qgis = QgisProcess(Path(name, "profile"))
            cases = {**forest_pests(folder), **oak_death(folder)}
            rows = [_row(qgis, folder, *case) for case in cases.items()]
        header = [
            "records", "fitted to, tested on", "observed", "forecast (90%)", "Brier", "plain fit",
            "nearest", "all hindcasts", "verdict", "s",
        ]  # fmt: skip
        tables.append(table(header, rows))
    return "\n\n".join(tables)


if __name__ == "__main__":
    print(measure_hindcasts())
