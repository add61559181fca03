"""Shapes anywhere on earth, in any CRS, against geodesic areas and sampled points."""

import numpy as np
import pyproj
import pytest
import shapely
from layers import raster, refusal, vector
from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem, QgsProject

from robust_conservation.geodata import Ground, covered_areas, find_adjacency
from robust_conservation.geodata.internal import Overlay, Placement

GEOD = pyproj.Geod(ellps="WGS84")
DEGREES = "EPSG:4326"
EARTH = 5.10065622e14
WORLD = [DEGREES, "EPSG:3857", "EPSG:6933", "EPSG:8857", "EPSG:8859", "EPSG:3832"]
WORLD += ["ESRI:54009", "ESRI:54030", "ESRI:54008", "ESRI:54052"]
SPOTS = [(180, -17), (-179.8, 66), (0, 90), (40, -89.7), (-40, 55), (-30, 10), (0, 0)]


def mover(source, target):
    systems = osr.SpatialReference(), osr.SpatialReference()
    for system, name in zip(systems, (source, target)):
        system.SetFromUserInput(str(name))
        system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    move = osr.CoordinateTransformation(*systems)
    return lambda points: np.array(move.TransformPoints(points.tolist()))[:, :2]


def sampled(box, crs, steps=70):
    """A lattice in a box, in degrees, and the ground that each point stands for."""
    west, south, east, north = box.bounds
    xs = np.linspace(west, east, steps + 1)
    ys = np.linspace(south, north, steps + 1)
    move = mover(crs, DEGREES)
    corners = move(np.array(np.meshgrid(xs, ys)).reshape(2, -1).T).reshape(steps + 1, -1, 2)
    rings = np.stack([corners[:-1, :-1], corners[:-1, 1:], corners[1:, 1:], corners[1:, :-1]], 2)
    weights = [abs(GEOD.polygon_area_perimeter(*ring.T)[0]) for ring in rings.reshape(-1, 4, 2)]
    within = np.random.default_rng(0).random((steps**2, 2)) * [xs[1] - xs[0], ys[1] - ys[0]]
    degrees = move(np.array(np.meshgrid(xs[:-1], ys[:-1])).reshape(2, -1).T + within)
    degrees[:, 0] = (degrees[:, 0] + 180) % 360 - 180
    return degrees, np.array(weights)


def landscape(seed):
    """Four parcels at a difficult spot or a random one, and another CRS."""
    random = np.random.default_rng(seed)
    anywhere = random.uniform(-180, 180), random.uniform(-75, 75)
    lon, lat = SPOTS[seed // 2 % len(SPOTS)] if seed % 2 else anywhere
    local = [
        f"+proj={x} +lat_0={lat} +lon_0={lon} +datum=WGS84" for x in ("laea", "stere", "tmerc")
    ]
    polar = ["EPSG:3413" if lat > 0 else "EPSG:3031"] * (abs(lat) > 50)
    own = random.choice(local + polar + [DEGREES, "EPSG:3857"] * (abs(lat) < 80) * 2)
    other = random.choice(WORLD * (abs(lat) < 80) + local[:1] + polar * 2 + [DEGREES] * 2)
    side = 10 ** random.uniform(3, 5.7) / (111_000 if own == DEGREES else 1)
    x, y = mover(DEGREES, own)(np.array([[lon, lat]]))[0] + side * random.choice([0, 0.3])
    boxes = [
        shapely.box(x + i, y + j, x + i + side, y + j + side)
        for i in (-side, 0)
        for j in (-side, 0)
    ]
    return random, boxes, str(own), str(other)


@pytest.mark.parametrize("seed", range(42))
def test_overlaps_equal_sampled_points(seed):
    random, boxes, own, other = landscape(seed)
    samples = [sampled(box, own) for box in boxes]
    points = [mover(DEGREES, other)(degrees) for degrees, _ in samples]
    # Long straight edges from two of the points to far away, perhaps off the earth.
    ends = points[0][random.integers(4900)], points[3][random.integers(4900)]
    far = np.array(
        [ends[0][0] * 0.5, ends[0][1] - np.copysign(50 if other == DEGREES else 6e6, ends[0][1])]
    )
    if other == DEGREES:
        shape = shapely.box(-180, -90, ends[0][0], 90) | shapely.box(-180, -90, 180, ends[1][1])
        shape = shape.segmentize(100)
    else:
        shape = shapely.Polygon([ends[0], (ends[0] + ends[1]) / 2 + 1, far]).segmentize(1e7)
        shape = shape | shapely.Point(ends[1]).buffer(np.ptp(points[3][:, 1]) / 2)
    ground = Ground(boxes, own)
    whole = np.array([weights.sum() for _, weights in samples])
    assert ground.areas == pytest.approx(whole, rel=0.02 if ground._plane is None else 5e-4)
    expected = [w @ shapely.contains_xy(shape, *p.T) for p, (_, w) in zip(points, samples)]
    found = Overlay(Placement(ground, other), [shape]).areas()
    assert found / ground.areas == pytest.approx(expected / whole, abs=0.004)
    everywhere = (
        shapely.box(-180, -90, 180, 90)
        if other == DEGREES
        else shapely.box(-3e7, -3e7, 3e7, 3e7).segmentize(1e7)
    )
    assert Overlay(Placement(ground, other), [everywhere]).areas() == pytest.approx(
        ground.areas, rel=1e-3
    )


@pytest.mark.parametrize("seed", range(0, 42, 3))
def test_densities_from_a_world_raster_equal_sampled_points(run, tmp_path, seed):
    random, boxes, own, other = landscape(seed)
    reach = (180, 90) if other == DEGREES else (20_037_508.34, 20_037_508.34)
    cells = random.uniform(1, 2, (90, 180))
    grid = [-reach[0], reach[0] / 90, 0, reach[1], 0, -reach[1] / 45]
    own_name = own if own.startswith("E") else f"PROJ:{own}"
    result = run(
        "scheduletreatments",
        PARCELS=vector([box.wkt for box in boxes], own_name, given_in=own_name),
        OCCUPANCY_RASTER=raster(tmp_path / "v.tif", cells, grid, other),
        STATISTIC=2,
    )
    expected = []
    for degrees, weights in (sampled(box, own) for box in boxes):
        columns, rows = ((mover(DEGREES, other)(degrees) - grid[::3]) // grid[1::4]).astype(int).T
        expected.append(weights @ cells[rows, columns] / 1e6)
    assert result.column("pop_start") == pytest.approx(expected, rel=0.012)
    assert "misses" not in result.warnings


@pytest.mark.parametrize("crs", [DEGREES, "EPSG:6933", "EPSG:8857", "ESRI:54009", "ESRI:54052"])
def test_a_grid_over_the_whole_map_has_the_earths_area(run, crs):
    (x, y) = (180, 90) if crs == DEGREES else (2.1e7, 1.05e7)
    steps = np.linspace(-1, 1, 13)
    x = 17_367_530.445 if crs == "EPSG:6933" else x
    spans = list(zip(steps, steps[1:]))
    cells = [shapely.box(x * a, y * c, x * b, y * d).wkt for a, b in spans for c, d in spans]
    parcels = vector(cells, crs, given_in=crs, v=[1] * 144)
    result = run("selectreserves", PARCELS=parcels, VALUE_FIELDS=["v"], TARGET=1, ALPHA=0)
    assert result["COST"] == pytest.approx(EARTH, rel=3e-4)
    assert "overlap" not in result.warnings


def test_a_global_grid_has_neighbours_across_the_seam_and_no_outer_edge():
    cells = [
        shapely.box(x, y, x + 60, y + 60) for y in (-90, -30, 30) for x in range(-180, 180, 60)
    ]
    adjacency = find_adjacency(Ground(cells, DEGREES))
    lengths = dict(zip(map(tuple, adjacency.pairs.tolist()), adjacency.lengths))
    assert len(lengths) == 18 + 12
    assert lengths[6, 11] == pytest.approx(GEOD.inv(180, -30, 180, 30)[2], rel=1e-4)
    assert not adjacency.exposed.any()


@pytest.mark.parametrize(
    ("ring", "holds"),
    [
        ([(179, 0), (-179, 0), (-179, 2), (179, 2)], [1, 1, 0]),
        ([(179, 0), (181, 0), (181, 2), (179, 2)], [1, 1, 0]),
        ([(-100, -5), (100, -5), (100, 5), (-100, 5)], [0, 0, 1]),
        ([(-170, -60), (170, -60), (170, 60), (-170, 60)], [0, 0, 1]),
        ([(-180, -5), (180, -5), (180, 5), (0, 5), (-180, 5)], [1, 1, 1]),
        ([(0, -5), (360, -5), (360, 5), (0, 5)], [1, 1, 1]),
    ],
)
def test_a_leap_across_the_map_is_a_crossing_only_in_a_small_shape(ring, holds):
    ground = Ground([shapely.box(x, 1, x + 0.1, 1.1) for x in (179.5, -179.5, 10)], DEGREES)
    assert covered_areas(ground, [shapely.Polygon(ring)]) == pytest.approx(ground.areas * holds)


def test_a_ring_round_a_pole_holds_the_pole():
    ring = shapely.Polygon([(lon, -80) for lon in range(-175, 180, 10)])
    cap = abs(GEOD.polygon_area_perimeter(np.arange(0, 360, 0.1), np.full(3600, -80))[0])
    assert Ground([ring], DEGREES).areas == pytest.approx([cap], rel=1e-5)


def test_a_grid_registered_raster_counts_its_seam_once(run, tmp_path):
    source = raster(tmp_path / "v.tif", np.ones((181, 361)), [-180.5, 1, 0, 90.5, 0, -1], DEGREES)
    boxes = [
        shapely.box(178, 0, 180, 1),
        shapely.box(-180, 0, -178, 1),
        shapely.box(179, 5, 181, 6),
    ]
    parcels = vector([box.wkt for box in boxes], DEGREES, given_in=DEGREES)
    result = run("scheduletreatments", PARCELS=parcels, OCCUPANCY_RASTER=source)
    assert result.column("pop_start") == pytest.approx([2, 2, 2])


def test_points_beyond_the_seam_and_beyond_a_projections_reach(run):
    spots = ["POINT(-179.5 1)", "POINT(180.6 1)", "POINT(90 0)", "POINT(0.5 -1)"]
    seen = vector(spots, DEGREES, given_in=DEGREES, kind="Point")
    for crs in (DEGREES, "EPSG:32660", "EPSG:3857"):
        parcels = vector([shapely.box(179, 0, 181, 2).wkt], crs, given_in=DEGREES)
        result = run("scheduletreatments", PARCELS=parcels, OCCUPANCY_POINTS=seen)
        assert result.column("pop_start") == [2], crs


def test_the_projects_own_datum_shift_is_followed(run):
    """Here it moves things 0.01° east, which is 1.1 km."""
    old = QgsCoordinateReferenceSystem("EPSG:4230")
    new = QgsCoordinateReferenceSystem(DEGREES)
    context = QgsProject.instance().transformContext()
    context.addCoordinateOperation(old, new, "+proj=affine +xoff=0.01")
    QgsProject.instance().setTransformContext(context)
    boxes = [shapely.box(x, 40, x + 0.01, 40.01).wkt for x in (3, 3.01)]
    parcels = vector(boxes, "EPSG:4230", given_in="EPSG:4230")
    for shape, kind in (("POINT(3.015 40.005)", "Point"), (boxes[1], "Polygon")):
        seen = vector([shape], DEGREES, given_in=DEGREES, kind=kind)
        result = run("scheduletreatments", PARCELS=parcels, OCCUPANCY_POINTS=seen)
        assert result.column("pop_start") == pytest.approx([1, 0], abs=1e-6)


def test_metres_that_are_declared_as_degrees_are_refused(run):
    parcels = vector([shapely.box(5e5, 4e6, 6e5, 5e6).wkt], DEGREES, given_in=DEGREES, v=[1])
    assert "probably wrong" in refusal("selectreserves", PARCELS=parcels, VALUE_FIELDS=["v"])


def test_parcels_that_meet_at_a_pole_have_boundaries():
    cap = [shapely.box(x, 80, x + 10, 90) for x in range(-180, 180, 10)]
    adjacency = find_adjacency(Ground([*cap, shapely.box(0, 0, 1, 1)], DEGREES))
    assert adjacency.lengths == pytest.approx([GEOD.inv(0, 80, 0, 90)[2]] * 36, rel=1e-4)


def test_cells_as_parcels_count_the_seam_once(run, tmp_path):
    source = raster(tmp_path / "v.tif", np.ones((3, 37)), [-185, 10, 0, 30, 0, -10], DEGREES)
    result = run("selectreserves", COST_RASTER=source, VALUE_RASTERS=[source])
    assert result.column("total", "TARGETS") == pytest.approx([108])


def test_an_empty_polygon_among_parcels_in_another_crs(run):
    parcels = vector(["POLYGON EMPTY", shapely.box(0, 0, 1, 1).wkt], DEGREES, given_in=DEGREES)
    seen = vector(["POINT(0.5 0.5)"], "EPSG:3857", given_in=DEGREES, kind="Point")
    result = run("scheduletreatments", PARCELS=parcels, OCCUPANCY_POINTS=seen)
    assert result.column("pop_start") == [None, 1]
