"""Public data sets through the real qgis_process, against their published values."""

import json

import numpy as np
import pytest
import rasterio
import shapely
from layers import column, saved, vector
from osgeo import gdal
from qgis.core import QgsVectorLayer
from test_frames import frame_of

from benchmark.real_data import DATA, rottnest
from robust_conservation import frames, solver

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not DATA.is_dir(), reason="ROBUST_CONSERVATION_DATA names no folder of data"
    ),
    pytest.mark.usefixtures("run"),
]
TASMANIA = {
    "PARCELS": DATA / "tasmania/tas_pu.gpkg",
    "COST_FIELD": "cost",
    "VALUE_RASTERS": DATA / "tasmania/tas_features.tif",
    "TARGET": 0.17,
}


@pytest.fixture
def solve(qgis_process, tmp_path):
    def solve(algorithm, *tables, **parameters):
        outputs = {name: tmp_path / f"{name}.gpkg" for name in ("OUTPUT", *tables)}
        return qgis_process.run(algorithm, **parameters, **outputs)

    return solve


def values(path, name):
    return np.array(column(QgsVectorLayer(str(path)), name), dtype=float)


def test_tasmania_as_prioritizr_has_it(solve, tmp_path):
    exact = {**TASMANIA, "LOCKED_IN_FIELD": "locked_in", "ALPHA": 0, "GAP": 0, "TIME_LIMIT": 300}
    result = solve("selectreserves", "TARGETS", **exact)
    assert (result["OBJECTIVE"], result["STATUS"]) == (
        pytest.approx(8829.8859, abs=1e-4),
        "optimal",
    )
    assert values(result["TARGETS"], "total").sum() == pytest.approx(50_470.632, abs=1e-3)
    costs, locked = (values(TASMANIA["PARCELS"], name) for name in ("cost", "locked_in"))
    shapes = [f.geometry().asWkt() for f in QgsVectorLayer(str(TASMANIA["PARCELS"])).getFeatures()]
    layer = vector(
        shapes,
        "EPSG:32755",
        given_in="EPSG:32755",
        kind="MultiPolygon",
        cost=(costs * (1 - locked)).tolist(),
        locked_in=locked.tolist(),
    )
    result = solve("selectreserves", **{**exact, "PARCELS": saved(layer, tmp_path / "free.gpkg")})
    assert result["OBJECTIVE"] == pytest.approx(354.3258, abs=1e-4)


def test_a_robust_tasmania_and_its_frontier(solve):
    robust = {**TASMANIA, "ALPHA": 0.1, "BETA": 0.2}
    plan = solve("selectreserves", "TARGETS", **robust, GAP=0.025)
    assert plan["LOWER_BOUND"] <= 3292.3
    assert 3242.7 <= plan["OBJECTIVE"] <= 3292.3 / 0.975
    assert (values(plan["TARGETS"], "worst") >= values(plan["TARGETS"], "target")).all()
    assert values(plan["OUTPUT"], "cost") @ values(plan["OUTPUT"], "reserve") == pytest.approx(
        plan["COST"]
    )
    frontier = solve("reservefrontier", "FRONTIER", **robust, POINTS=4, GAP=0.06)
    costs, epsilons = (values(frontier["FRONTIER"], name) for name in ("cost", "eps_total"))
    assert (np.diff(costs) > 0).tolist() == (np.diff(epsilons) < 0).tolist() == [True] * 3
    assert epsilons[-1] == 0
    each = sum(values(frontier["OUTPUT"], f"eps_{k}") for k in range(1, 34))
    assert each == pytest.approx(values(frontier["OUTPUT"], "eps_total"))
    assert each.sum() == pytest.approx(epsilons[frontier["POINT"] - 1])


def assert_within(result, bound, best, gap):
    assert result["LOWER_BOUND"] <= best
    assert bound <= result["OBJECTIVE"] <= best / (1 - gap)


def test_a_compact_tasmania(solve):
    result = solve(
        "selectreserves", **TASMANIA, LOCKED_IN_FIELD="locked_in", ALPHA=0, BOUNDARY_PENALTY=0.0005
    )
    assert_within(result, 10_036.4, 10_073.7, 0.01)


@pytest.mark.parametrize(
    ("options", "bound", "best"),
    [({}, 99_830_327, 99_898_870), ({"BLM": 0}, 95_713_970, 95_725_195)],
)
def test_marxans_tasmania(solve, options, bound, best):
    result = solve(
        "solvemarxan", INPUT_FILE=DATA / "marxan_tasmania/input.dat", ALPHA=0, GAP=0.001, **options
    )
    assert_within(result, bound, best, 0.001)


def test_marxans_reef_on_its_hexagons(solve):
    project = {
        "INPUT_FILE": DATA / "marxan_reef/input_no_connect.dat",
        "PARCELS": DATA / "marxan_reef/hex_planning_units.shp",
    }
    result = solve("solvemarxan", **project, ID_FIELD="FID", ALPHA=0, GAP=0.17)
    assert_within(result, 82.8, 95.8, 0.03)
    assert values(result["OUTPUT"], "reserve").sum() == result["COST"]


def test_washington_under_a_budget(solve, tmp_path):
    rasters = {
        "COST_RASTER": DATA / "washington/wa_pu.tif",
        "VALUE_RASTERS": DATA / "washington/wa_features.tif",
    }
    result = solve(
        "budgetreserves",
        **rasters,
        TARGET=0.2,
        BUDGET=8748.491,
        ALPHA=0,
        GAP=0.03,
        OUTPUT_RASTER=tmp_path / "plan.tif",
    )
    assert 4.056 <= result["OBJECTIVE"] <= 4.46
    chosen = gdal.Open(result["OUTPUT_RASTER"]).ReadAsArray()[0] == 1
    assert gdal.Open(str(rasters["COST_RASTER"])).ReadAsArray()[chosen].sum(dtype=float) <= 8748.491


def test_oak_death_equals_an_independent_simulation(solve, tmp_path):
    infections = DATA / "oak_death_oregon/end_total_2019_inf.tif"
    west, _, _, north, _, _ = gdal.Open(str(infections)).GetGeoTransform()
    rows, columns = np.indices((41, 27)).reshape(2, -1)
    x = west + 10_000 + 1000 * columns
    y = north - 65_000 - 1000 * rows
    shapes = shapely.to_wkt(shapely.box(x, y - 1000, x + 1000, y), rounding_precision=-1)
    parcels = saved(vector(shapes, "EPSG:26710", given_in="EPSG:26710"), tmp_path / "squares.gpkg")
    result = solve("scheduletreatments", PARCELS=parcels, OCCUPANCY_RASTER=infections)
    population, periods = (values(result["OUTPUT"], name) for name in ("pop_start", "period"))
    assert (population.sum(), np.count_nonzero(population)) == (pytest.approx(1105), 183)
    assert [np.count_nonzero(periods == t) for t in range(1, 6)] == [5] * 5
    assert 169_721 <= result["EXPECTED_NOMINAL_PLAN"] <= 173_439

    squares = ((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2) / 250**2
    np.fill_diagonal(squares, np.inf)
    total = 0
    for period in range(1, 6):
        flows = -np.sort(-population / squares)
        extra = 0.2 * (flows[:, :276].sum(axis=1) + 0.75 * flows[:, 276])  # Γ = 276.75
        population = 1.2 * (population + flows.sum(axis=1) + extra) * ~(periods <= period)
        total += population.sum()
    assert result["OBJECTIVE"] == pytest.approx(total)
    assert values(result["OUTPUT"], "pop_worst") == pytest.approx(population)


def test_riparias_from_points_in_another_crs(solve, tmp_path):
    sightings = json.loads((DATA / "riparias_belgium/baseline.geojson").read_text("utf-8"))
    sightings["features"] = [
        f for f in sightings["features"] if f["properties"]["species"] == "Impatiens glandulifera"
    ]
    (tmp_path / "balsam.geojson").write_text(json.dumps(sightings))
    units = DATA / "riparias_belgium/Final_RSU_RIPARIAS_baseline.shp"
    given = {"PARCELS": units, "OCCUPANCY_POINTS": tmp_path / "balsam.geojson", "GAP": 0.15}
    result = solve("scheduletreatments", "INPUTS", **given)
    _, read = QgsVectorLayer(result["INPUTS"]).getFeatures()
    assert read["given"] == len(sightings["features"])
    assert "replaced by a later visit" in read["reason"]
    assert 0.85 * read["given"] < values(result["OUTPUT"], "pop_start").sum() <= read["used"]
    assert np.count_nonzero(values(result["OUTPUT"], "period") > 0) == 25
    assert "repaired" in str(result["log"])


def test_the_score_of_rottnest_s_published_run():
    project = rottnest(1)
    ids, codes = np.loadtxt(
        DATA / "zones_rottnest/output/output_best.csv", int, delimiter=",", skiprows=1
    ).T
    assert np.array_equal(ids, project.ids)
    score = solver.evaluate_zones(project.problem, (codes[:, None] == project.codes).argmax(axis=1))
    assert (score.cost, project.constant) == pytest.approx((1806.64, 72_271.2132), abs=1e-4)
    assert score.boundary + project.constant == pytest.approx(72_333.482406, abs=1e-5)
    assert not score.met.all()


def test_rottnest_with_all_targets_met(solve):
    plan = solve("solvemarxan", "TARGETS", INPUT_FILE=DATA / "zones_rottnest/input.dat", ALPHA=0)
    assert plan["LOWER_BOUND"] <= 1193.65
    assert 1193.55 <= plan["OBJECTIVE"] <= 1193.6 / 0.99
    assert values(plan["TARGETS"], "met").all()


def test_prioritizr_s_zones_tutorial(solve, tmp_path):
    """Its shares refer to all cells, even those with no cost, which are no parcels here."""
    with rasterio.open(DATA / "prioritizr_zones/sim_features.tif") as raster:
        totals = raster.read().sum(axis=(1, 2))
    rows = [
        f"{zone},#{k},{share * total}"
        for zone, share in (("a", 0.1), ("b", 0.05))
        for k, total in enumerate(totals, 1)
    ]
    (zones := tmp_path / "zones.csv").write_text(
        "\n".join(["zone,feature,amount", "a", "b", *rows])
    )
    plan = solve(
        "zonereserves",
        COST_RASTER=DATA / "prioritizr_zones/sim_pu_raster.tif",
        VALUE_RASTERS=DATA / "prioritizr_zones/sim_features.tif",
        ZONE_TABLE=zones,
        TARGET=0,
        ALPHA=0,
        GAP=0.04,
    )
    assert plan["LOWER_BOUND"] <= 2980.33
    assert 2931.25 <= plan["OBJECTIVE"] <= 2980.33 / 0.96


def test_the_linked_reefs(solve):
    project = DATA / "connectivity_reefs/input_connect.dat"
    plan = solve("solvemarxan", INPUT_FILE=project, ALPHA=0, GAP=0.05)
    assert plan["LOWER_BOUND"] <= 56.05
    assert 54.77 <= plan["OBJECTIVE"] <= 56.05 / 0.95


def test_tasmania_from_a_geodataframe_as_prioritizr_has_it(application):
    parcels = frames.Parcels(frame_of(QgsVectorLayer(str(TASMANIA["PARCELS"]))))
    problem = parcels.reserve_problem(
        TASMANIA["VALUE_RASTERS"], costs="cost", targets=0.17, locked_in="locked_in"
    )
    assert problem.amounts.sum() == pytest.approx(50_470.632, abs=1e-3)
    result = parcels.with_plan(problem, solver.select_reserves(problem, solver.Limits(gap=0)))
    assert result["cost"] @ result["reserve"] == pytest.approx(8829.8859, abs=1e-4)
