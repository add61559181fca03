"""Problems made of the public data sets, which are not part of this repository."""

from __future__ import annotations

import os
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import rasterio
import shapely

from robust_conservation.geodata import (
    Ground,
    MarxanZones,
    Raster,
    find_adjacency,
    raster_amounts,
    read_marxan,
    read_marxan_zones,
)
from robust_conservation.solver import EnsembleRule, InvasionProblem, ReserveProblem, Uncertainty

from .instances import grid_points, inverse_square

DATA = Path(os.environ.get("ROBUST_CONSERVATION_DATA", Path(__file__).parents[2] / "shared/data"))


def tasmania(alpha: float = 0, beta: float = 0, locks: bool = False, **options) -> ReserveProblem:
    address = f"{(DATA / 'tasmania/tas_pu.gpkg').resolve().as_uri()}?immutable=1"
    with closing(sqlite3.connect(address, uri=True)) as database:
        table, column = database.execute("select * from gpkg_geometry_columns").fetchone()[:2]
        rows = database.execute(f'select "{column}", cost, locked_in from "{table}"').fetchall()
    blobs, costs, locked = zip(*rows)
    # A GeoPackage puts a header and an envelope before each geometry.
    shapes = shapely.from_wkb([blob[8 + (0, 32, 48, 48, 64)[blob[3] >> 1 & 7] :] for blob in blobs])
    raster = Raster(DATA / "tasmania/tas_features.tif")
    amounts = raster_amounts([raster], shapes, warn=lambda _: None)[0].values
    if options:
        options["adjacency"] = find_adjacency(Ground(shapes))
    return ReserveProblem(
        costs,
        amounts,
        0.17 * amounts.sum(axis=1),
        Uncertainty(alpha, beta),
        locked_in=locked if locks else None,
        **options,
    )


def washington(alpha: float = 0, beta: float = 0) -> ReserveProblem:
    with rasterio.open(DATA / "washington/wa_pu.tif") as raster:
        costs = raster.read(1, masked=True).filled(np.nan)
    with rasterio.open(DATA / "washington/wa_features.tif") as raster:
        amounts = np.nan_to_num(raster.read(masked=True).filled(0)[:, np.isfinite(costs)])
    targets = 0.2 * amounts.sum(axis=1, dtype=float)
    return ReserveProblem(costs[np.isfinite(costs)], amounts, targets, Uncertainty(alpha, beta))


def oak_death(capacity: int, alpha: float = 0, beta: float = 0) -> InvasionProblem:
    with rasterio.open(DATA / "oak_death_oregon/end_total_2019_inf.tif") as raster:
        cells = np.nan_to_num(raster.read(1, masked=True).filled(0)[650:1060, 100:370])
    infections = cells.reshape(41, 10, 27, 10).sum(axis=(1, 3)).ravel()
    rates = inverse_square(4 * grid_points(41, 27))
    return InvasionProblem(infections, rates, 5, capacity, 0.2, Uncertainty(alpha, beta))


def victoria(rule: int, level: float = 0.75) -> ReserveProblem:
    """18 species in 17 climates. A target is 25% of the amount of 1990, which is the last, or
    90% of the poorest climate's if that is less: seven species lose more than three quarters.
    """

    def read(name: str) -> np.ndarray:
        with rasterio.open(DATA / f"victoria/vic_{name}.tif") as raster:
            return raster.read(masked=True).astype(float).filled(np.nan)

    (costs,) = read("cost")
    priced = np.isfinite(costs)
    ensemble = np.nan_to_num(read("species")[:, priced]).reshape(18, 17, -1)
    totals = ensemble.sum(axis=2)
    return ReserveProblem(
        costs[priced],
        ensemble[:, -1],
        np.minimum(0.25 * totals[:, -1], 0.9 * totals.min(axis=1)),
        locked_in=read("pa")[0, priced] > 0,
        ensemble=ensemble,
        ensemble_rule=EnsembleRule(rule),
        ensemble_level=level,
    )


def marxan(settings: str, alpha: float = 0, beta: float = 0) -> ReserveProblem:
    problem = read_marxan(DATA / settings, print).problem
    return replace(problem, uncertainty=Uncertainty(alpha, beta))


def rottnest(blm: float, alpha: float = 0, beta: float = 0) -> MarxanZones:
    project = read_marxan_zones(DATA / "zones_rottnest/input.dat", print, print)
    landscape = replace(
        project.problem.landscape, boundary_penalty=blm, uncertainty=Uncertainty(alpha, beta)
    )
    return replace(project, problem=replace(project.problem, landscape=landscape))
