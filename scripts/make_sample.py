"""Generate the sample landscape: an invented island, with the names of real species."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import shapely
from osgeo import gdal, ogr, osr
from scipy.ndimage import gaussian_filter
from scipy.spatial.distance import cdist

FOLDER = Path(__file__).parents[1] / "resources" / "sample"
# In open sea, so that nobody takes it for a real place.
WEST = 400_000
NORTH = 5_050_000
EPSG = 32755
CELL = 100
COLUMNS = 220
ROWS = 160
RANDOM = np.random.default_rng(7)
Y, X = (np.indices((ROWS, COLUMNS)) + 0.5) * CELL


def noise(cells: float) -> np.ndarray:
    field = gaussian_filter(RANDOM.normal(size=X.shape), cells)
    return field / field.std()


def near(x: float, y: float, metres: float) -> np.ndarray:
    return np.exp(-((X - x) ** 2 + (Y - y) ** 2) / (2 * metres**2))


def island() -> shapely.Polygon:
    angle = np.linspace(0, 2 * np.pi, 160, endpoint=False)
    bays = sum(np.sin(k * angle + RANDOM.uniform(0, 6)) * 0.17 / k for k in range(2, 14))
    outline = np.c_[np.cos(angle) * 8800, np.sin(angle) * 6200] * (1 + bays)[:, None]
    return shapely.Polygon(outline + np.array([11_000, 8000]))


def parcels(land: shapely.Polygon, town: np.ndarray) -> np.ndarray:
    """Holdings are smaller near the town."""
    weights = (shapely.contains_xy(land, X, Y) * (1 + 3 * town)).ravel()
    seeds = RANDOM.choice(weights.size, 320, replace=False, p=weights / weights.sum())
    points = np.c_[X.ravel()[seeds], Y.ravel()[seeds]] + RANDOM.uniform(-40, 40, (len(seeds), 2))
    for _ in range(3):
        cells = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=land)
        shapes = shapely.intersection(shapely.get_parts(cells), land)
        points = shapely.get_coordinates(shapely.centroid(shapes))
    return shapely.set_precision(shapes[np.lexsort((points[:, 0], points[:, 1] // 900))], 0.01)


def write_raster(name: str, bands: dict[str, np.ndarray], on_land: np.ndarray, crs: str) -> None:
    options = ["COMPRESS=DEFLATE", "INTERLEAVE=BAND"]
    raster = gdal.GetDriverByName("GTiff").Create(
        str(FOLDER / name), COLUMNS, ROWS, len(bands), gdal.GDT_Float32, options
    )
    raster.SetGeoTransform([WEST, CELL, 0, NORTH, 0, -CELL])
    raster.SetProjection(crs)
    for number, (label, values) in enumerate(bands.items(), 1):
        band = raster.GetRasterBand(number)
        band.SetDescription(label)
        band.SetNoDataValue(-1)
        band.WriteArray(np.where(on_land, np.round(values * 64) / 64, -1))


def write_parcels(
    shapes: np.ndarray, columns: dict[str, np.ndarray], crs: osr.SpatialReference
) -> None:
    (FOLDER / "parcels.gpkg").unlink(missing_ok=True)
    package = ogr.GetDriverByName("GPKG").CreateDataSource(str(FOLDER / "parcels.gpkg"))
    layer = package.CreateLayer("parcels", crs, ogr.wkbMultiPolygon, ["SPATIAL_INDEX=NO"])
    for name in columns:
        layer.CreateField(ogr.FieldDefn(name, ogr.OFTInteger))
    for row, shape in enumerate(shapely.transform(shapes, lambda xy: xy * [1, -1] + [WEST, NORTH])):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.ForceToMultiPolygon(ogr.CreateGeometryFromWkb(shape.wkb)))
        for name, values in columns.items():
            feature.SetField(name, int(values[row]))
        layer.CreateFeature(feature)


def heath_records(shapes: np.ndarray, crs: osr.SpatialReference) -> None:
    """Twelve years of a second weed, from the town on, with each parcel's first sighting."""
    random = np.random.default_rng(3)
    middles = shapely.get_coordinates(shapely.point_on_surface(shapes))
    rates = (
        0.9
        * np.exp(-cdist(middles, middles) / 350)
        * shapely.area(shapes)
        / np.median(shapely.area(shapes))
    )
    first = np.full(len(shapes), np.inf)
    first[np.argsort(cdist([(16_500, 10_500)], middles)[0])[:3]] = 2014
    for year in range(2015, 2026):
        caught = random.random(len(shapes)) < -np.expm1(
            -(first < year).astype(float) @ rates - 0.002
        )
        first[caught] = np.minimum(first[caught], year)
    (FOLDER / "heath.gpkg").unlink(missing_ok=True)
    package = ogr.GetDriverByName("GPKG").CreateDataSource(str(FOLDER / "heath.gpkg"))
    layer = package.CreateLayer("heath", crs, ogr.wkbPoint, ["SPATIAL_INDEX=NO"])
    layer.CreateField(ogr.FieldDefn("species", ogr.OFTString))
    layer.CreateField(ogr.FieldDefn("date", ogr.OFTDate))
    for row in np.argsort(first, kind="stable")[: np.isfinite(first).sum()]:
        (x, y) = middles[row]
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POINT ({WEST + x:.0f} {NORTH - y:.0f})"))
        feature.SetField("species", "Spanish heath")
        feature.SetField(
            "date", f"{first[row]:.0f}-{random.integers(6, 11):02}-{random.integers(1, 29):02}"
        )
        layer.CreateFeature(feature)


def main() -> None:
    gdal.UseExceptions()
    land = island()
    town = near(16_500, 10_500, 2200)
    inland = shapely.distance(land.exterior, shapely.points(X, Y)) * shapely.contains_xy(land, X, Y)
    height = np.clip(
        inland / inland.max() * (0.5 + near(7500, 6500, 4000)) + 0.08 * noise(9), 0, None
    )
    height /= height.max()
    river = np.exp(-((Y - 6500 - 0.35 * (X - 7500) - 600 * np.sin(X / 1100)) ** 2) / 500**2) * (
        X > 7000
    )
    wet = 0.5 - (X - 11_000) / 20_000 + 0.15 * noise(12)
    suitability = {
        "Swift parrot": (1 - wet) * (height < 0.5) + 0.22 * noise(6),
        "Eastern quoll": 0.55 - 0.4 * height + 0.25 * noise(8),
        "Masked owl": 0.25 + 0.6 * height * (1 - height) + 0.25 * noise(7),
        "Giant freshwater crayfish": river * (1.1 + 0.2 * noise(4)),
        "Hooded plover": np.exp(-inland / 450) * (0.8 + 0.35 * noise(10)),
        "Myrtle beech forest": wet * (0.4 + 1.2 * height) + 0.12 * noise(5),
        "Ptunarra brown butterfly": (height > 0.3) * (0.3 + 0.35 * noise(5)),
        "Green and gold frog": (height < 0.3) * (0.1 + 0.5 * river + 0.3 * noise(4)),
    }
    habitat = {
        name: np.clip((value - 0.35) * 1.8, 0, 1) * (1 - town)
        for name, value in suitability.items()
    }
    # Surveys are thinnest far from the town.
    errors = {
        name: value * (0.04 + 0.14 * (1 - near(16_500, 10_500, 7000)))
        for name, value in habitat.items()
    }
    foci = [
        (15_200, 9300, 520, 9),
        (13_000, 11_200, 330, 5),
        (11_500, 7600, 260, 4),
        (6500, 10_000, 200, 3),
        (14_500, 5200, 200, 3),
    ]
    gorse = RANDOM.poisson(sum(strength * near(x, y, reach) for x, y, reach, strength in foci))

    shapes = parcels(land, town)
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(EPSG)
    column, row = (shapely.get_coordinates(shapely.centroid(shapes)) // CELL).astype(int).T
    hectares = shapely.area(shapes) / 1e4
    high = height[row, column]
    built = town[row, column]
    price = (1.2 + 3 * (1 - high) ** 2 + 9 * built) * RANDOM.lognormal(0, 0.3, len(shapes))
    columns = {
        "hectares": hectares.round(),
        "cost": (hectares * price).round(),
        "treat_cost": (4 + hectares * (0.1 + 0.2 * high)).round(),
        "protected": high > 0.88,
        "township": built > 0.85,
    }
    write_parcels(shapes, columns, crs)
    heath_records(shapes, crs)
    on_land = shapely.dwithin(land, shapely.points(X, Y), CELL)
    for name, bands in (
        ("habitat", habitat),
        ("habitat_error", errors),
        ("gorse", {"Gorse plants": gorse}),
    ):
        write_raster(f"{name}.tif", bands, on_land, crs.ExportToWkt())


if __name__ == "__main__":
    main()
