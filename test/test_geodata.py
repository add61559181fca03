"""Lengths, distances and amounts, against geometry worked out by hand."""

import math

import numpy as np
import pytest
import rasterio
import shapely
from scipy import sparse

from robust_conservation.geodata import (
    Ground,
    Raster,
    Spread,
    find_adjacency,
    point_shares,
    raster_amounts,
    spread_rates,
)


def shared(shapes):
    adjacency = find_adjacency(Ground(shapes))
    return dict(zip(map(tuple, adjacency.pairs.tolist()), adjacency.lengths)), adjacency.exposed


def test_edges_that_meet_in_a_t():
    lengths, exposed = shared(
        [shapely.box(0, 0, 100, 50), shapely.box(0, 50, 30, 60), shapely.box(30, 50, 120, 60)]
    )
    assert lengths == pytest.approx({(0, 1): 30, (0, 2): 70, (1, 2): 10})
    assert exposed == pytest.approx([200, 40, 120])


def test_hexagons_that_miss_by_a_millimetre():
    random = np.random.default_rng(0)
    corners = 100 * np.exp(1j * np.pi / 3 * np.arange(6))
    centres = [0, *(100 * math.sqrt(3) * np.exp(1j * np.pi / 3 * (np.arange(6) + 0.5)))]
    rings = [
        np.c_[(corners + c).real, (corners + c).imag] + random.uniform(-1e-3, 1e-3, (6, 2))
        for c in centres
    ]
    lengths, exposed = shared(shapely.polygons(rings))
    assert list(lengths.values()) == pytest.approx([100] * 12, abs=0.02)
    assert exposed == pytest.approx([0] + [300] * 6, abs=0.05)


def test_multipolygons_holes_and_corners():
    ring = shapely.box(0, 0, 30, 30).difference(shapely.box(10, 10, 20, 20))
    parts = shapely.MultiPolygon([shapely.box(10, 10, 20, 20), shapely.box(30, 0, 40, 10)])
    lengths, exposed = shared([ring, parts, shapely.box(30, 30, 40, 40)])
    assert lengths == pytest.approx({(0, 1): 50})
    assert exposed == pytest.approx([110, 30, 40])


def test_distances_in_degrees_are_ground_metres():
    # A degree of longitude at 60° north is 55,800 m on the WGS 84 ellipsoid.
    ground = Ground([shapely.box(x - 0.01, 59.99, x + 0.01, 60.01) for x in (10, 11)], "EPSG:4326")
    assert spread_rates(ground).spacing == pytest.approx(55_800, rel=1e-4)
    assert ground.areas == pytest.approx([0.02 * 55_800 * 0.02 * 111_412] * 2, rel=1e-3)


@pytest.mark.parametrize("options", [{}, {"by_area": True}, {"conserving": True}])
def test_sparse_rates_equal_dense_ones(options):
    ground = Ground(
        [shapely.box(0, 0, 10, 10), shapely.box(10, 0, 20, 10), shapely.box(20, 0, 50, 10)]
    )
    expected = np.array([[0, 1 / 4, 1 / 36], [1 / 4, 0, 1 / 16], [1 / 36, 1 / 16, 0]])
    expected *= [1, 1, 3] if options.get("by_area") else 1
    for reach in (None, 100):
        spread = spread_rates(ground, Spread(5, reach, **options))
        assert sparse.csr_matrix(spread.rates).toarray() == pytest.approx(expected)
        assert spread.staying == pytest.approx(
            1 - expected.sum(axis=1) * bool(options.get("conserving"))
        )


def test_a_point_on_an_edge_counts_once():
    parcels = [shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1)]
    assert point_shares(parcels, shapely.points([[1, 0.5], [0.2, 0.2]])).toarray().tolist() == [
        [0.5, 1],
        [0.5, 0],
    ]


def test_amounts_across_windows_equal_intersection_areas(tmp_path):
    random = np.random.default_rng(1)
    grid = rasterio.Affine(1, 0, 0, 0, -1, 1100)
    cells = random.uniform(0, 5, (1100, 1100))
    with rasterio.open(
        tmp_path / "v.tif", "w", "GTiff", 1100, 1100, 1, transform=grid, dtype="float64"
    ) as file:
        file.write(cells, 1)
    # Windows are 1,024 cells wide, so these straddle their seams.
    shapes = shapely.buffer(shapely.points([[1024.3, 76.2], [1020, 500], [3, 70]]), [9.5, 6, 2.2])
    rows, columns = np.indices(cells.shape).reshape(2, -1)
    expected = []
    for shape in shapes:
        near = np.hypot(columns - shape.centroid.x, 1100 - rows - shape.centroid.y) < 13
        boxes = shapely.box(columns[near], 1099 - rows[near], columns[near] + 1, 1100 - rows[near])
        expected.append(shapely.area(shapely.intersection(boxes, shape)) @ cells.ravel()[near])
    assert raster_amounts([Raster(tmp_path / "v.tif")], shapes)[0].values[0] == pytest.approx(
        expected, rel=1e-6
    )
