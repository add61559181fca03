"""Layers and rasters as analysts bring them. Amounts are read back as starting populations."""

import math

import numpy as np
import pytest
from layers import (
    NORTH,
    UTM,
    WEST,
    box,
    column,
    point,
    raster,
    raster_layer,
    refusal,
    saved,
    squares,
    vector,
)
from osgeo import gdal
from qgis.core import (
    QgsFeature,
    QgsField,
    QgsGeometry,
    QgsProcessingFeatureSourceDefinition,
    QgsRasterRange,
    QgsVectorLayerJoinInfo,
)
from qgis.PyQt.QtCore import QVariant

pytestmark = pytest.mark.usefixtures("run")
# Degrees, US feet and Web Mercator.
OTHER_CRS = ["EPSG:4326", "EPSG:2227", "EPSG:3857"]
EXACT = {"ALPHA": 0, "GAP": 0}


def amounts(run, parcels, source, **options):
    result = run("scheduletreatments", PARCELS=parcels, OCCUPANCY_RASTER=source, **options)
    return result.column("pop_start"), result


@pytest.mark.parametrize("crs", OTHER_CRS)
def test_any_crs_gives_the_plan_of_a_metric_one(run, tmp_path, crs):
    values = raster(tmp_path / "v.tif", np.random.default_rng(1).uniform(0, 9, (2, 3, 4)))
    shapes = [box(100 * c, 100 * r, 100, 100 - 9 * c) for r in range(3) for c in range(4)]
    reserve = {"VALUE_RASTERS": [values], "BOUNDARY_PENALTY": 8, "GAP": 0}
    spread = {"OCCUPANCY_RASTER": values, "DISTANCE_UNIT": 40, "MAX_DISTANCE": 160, "GAP": 0}
    for name, options, field in (
        ("selectreserves", reserve, "reserve"),
        ("scheduletreatments", {**spread, "CAPACITY": 1, "PERIODS": 3}, "period"),
    ):
        metric, other = (run(name, PARCELS=vector(shapes, c), **options) for c in (UTM, crs))
        assert other.column(field) == metric.column(field)
        assert other["OBJECTIVE"] == pytest.approx(metric["OBJECTIVE"], rel=2e-3)
        assert other.layer().crs().authid() == crs


def test_neighbours_across_the_180th_meridian(run):
    rings = [(179.98, 179.99), (179.99, 180), (-180, -179.99), (-179.99, -179.98)]
    shapes = [f"POLYGON(({w} 0,{e} 0,{e} 0.01,{w} 0.01,{w} 0))" for w, e in rings]
    parcels = vector(shapes, "EPSG:4326", given_in="EPSG:4326", v=[0, 8, 8, 0], start=[0, 16, 0, 0])
    joined = run(
        "selectreserves", PARCELS=parcels, VALUE_FIELDS=["v"], TARGET=1, CONNECTED=True, **EXACT
    )
    assert joined.column("reserve") == [0, 1, 1, 0]
    spread = run(
        "scheduletreatments", PARCELS=parcels, OCCUPANCY_FIELD="start", CAPACITY=0, GROWTH=0
    )
    assert spread.column("pop_1") == pytest.approx([1, 16, 1, 0.25], rel=1e-3)


def test_layers_with_no_crs(run, tmp_path):
    parcels = vector(squares(2), "", v=[1, 2], cost=[1, 1])
    fields = {"PARCELS": parcels, "VALUE_FIELDS": ["v"]}
    assert "has no CRS" in run("selectreserves", **fields, COST_FIELD="cost").warnings
    assert "needs metres" in refusal("selectreserves", **fields)
    placed, unplaced = (
        raster(tmp_path / f"{n}.tif", [1, 2], crs=c) for n, c in enumerate((UTM, ""))
    )
    assert "'parcels' has no CRS" in refusal(
        "scheduletreatments", PARCELS=parcels, OCCUPANCY_RASTER=placed
    )
    assert "has no CRS" in refusal(
        "scheduletreatments", PARCELS=vector(squares(2)), OCCUPANCY_RASTER=unplaced
    )


def test_a_parcel_inside_one_cell_gets_its_share(run, tmp_path):
    parcels = vector([box(30, 30, 10), box(50, 0, 100)])
    source = raster(tmp_path / "v.tif", [50, 10])
    assert amounts(run, parcels, source)[0] == pytest.approx([0.5, 30])
    assert amounts(run, parcels, source, STATISTIC=1)[0] == pytest.approx([50, 30])


@pytest.mark.parametrize("form", ["nan", "-9999", "lowest", "mask", "properties"])
def test_no_data_counts_as_nothing(run, tmp_path, form):
    blank = {"nan": math.nan, "-9999": -9999, "lowest": -3.4e38}.get(form, 77)
    source = raster(tmp_path / "v.tif", [5, blank], no_data=-9999 if form == "-9999" else None)
    if form == "mask":
        dataset = gdal.Open(source, gdal.GA_Update)
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        dataset.GetRasterBand(1).GetMaskBand().WriteRaster(0, 0, 2, 1, bytes([255, 0]))
        del dataset
    if form == "properties":
        source = raster_layer(source)
        source.dataProvider().setUserNoDataValue(1, [QgsRasterRange(77, 77)])
    assert amounts(run, vector([box(0, 0, 200, 100)]), source)[0] == [5]


def test_no_data_is_tested_before_scaling(run, tmp_path):
    source = raster(tmp_path / "v.tif", [200, 255], no_data=255, kind=gdal.GDT_Byte)
    dataset = gdal.Open(source, gdal.GA_Update)
    dataset.GetRasterBand(1).SetScale(0.5)
    dataset.GetRasterBand(1).SetOffset(1)
    del dataset
    assert amounts(run, vector(squares(2)), source)[0] == [101, 0]


def test_parcels_off_the_raster(run, tmp_path):
    source = raster(tmp_path / "v.tif", [4, 6])
    found, result = amounts(run, vector([box(0, 0), box(150, 0), box(400, 0)]), source)
    assert found == [4, 3, 0]
    assert "2 parcels (1 wholly)" in result.warnings
    assert "does not overlap" in refusal(
        "scheduletreatments", PARCELS=vector([box(900, 0)]), OCCUPANCY_RASTER=source
    )


def test_each_raster_is_read_on_its_own_grid(run, tmp_path):
    cells = np.array([[1, 2], [30, 40]])
    plain = raster(tmp_path / "plain.tif", cells)
    gdal.Translate(str(tmp_path / "v.nc"), plain, format="netCDF")
    gdal.Translate(str(tmp_path / "v.vrt"), plain, format="VRT")
    sources = [
        plain,
        raster(
            tmp_path / "fine.tif", np.kron(cells, np.ones((2, 2))) / 4, [WEST, 50, 0, NORTH, 0, -50]
        ),
        raster(tmp_path / "south_up.tif", cells[::-1], [WEST, 100, 0, NORTH - 200, 0, 100]),
        raster(tmp_path / "turned.tif", cells.T, [WEST, 0, 100, NORTH, -100, 0]),
        str(tmp_path / "v.nc"),
        str(tmp_path / "v.vrt"),
        raster_layer(raster("/vsimem/v.tif", cells)),
    ]
    result = run(
        "selectreserves", PARCELS=vector([box(100, 0), box(0, 100, 50)]), VALUE_RASTERS=sources
    )
    assert result.column("total", "TARGETS") == pytest.approx([2 + 30 / 4] * len(sources))


def test_the_chosen_band_is_read_and_named(run, tmp_path):
    source = raster(tmp_path / "v.tif", [[[1, 2]], [[3, 4]]], names=["2019", "2020"])
    found, result = amounts(run, vector(squares(2)), source, OCCUPANCY_BAND=2)
    assert found == [3, 4]
    assert "band 2 (2020)" in result.notes


def test_odd_polygons_are_repaired_for_the_computation_only(run, tmp_path):
    def ring(*corners, extra=""):
        return f"({','.join(f'{WEST + x} {NORTH - y}{extra}' for x, y in (*corners, corners[0]))})"

    outer = ring((100, 0), (200, 0), (200, 100), (100, 100))
    hole = ring((120, 20), (170, 20), (170, 70), (120, 70))
    source = raster(tmp_path / "v.tif", [[100] * 4])
    cases = {
        "MultiPolygon": [
            (f"MULTIPOLYGON(({ring((0, 0), (100, 100), (100, 0), (0, 100))}))", 50),
            (f"MULTIPOLYGON(({outer},{hole}))", 75),
            (f"MULTIPOLYGON({box(200, 0, 10)[7:]},{box(300, 0, 20)[7:]})", 5),
        ],
        "PolygonZM": [(f"POLYGON ZM({ring((0, 0), (100, 0), (0, 100), extra=' 7 8')})", 50)],
        "CurvePolygon": [
            (
                f"CURVEPOLYGON(CIRCULARSTRING{ring((0, 50), (50, 0), (100, 50), (50, 100))})",
                25 * math.pi,
            )
        ],
    }
    for kind, pairs in cases.items():
        parcels = vector([shape for shape, _ in pairs], kind=kind)
        found, result = amounts(run, parcels, source)
        assert found == pytest.approx([amount for _, amount in pairs], rel=1e-3)
        assert ("1 parcel was repaired" in result.warnings) == (kind == "MultiPolygon")
        before, after = (
            [f.geometry().asWkt() for f in each.getFeatures()] for each in (parcels, result.layer())
        )
        assert after == before


@pytest.mark.parametrize(
    ("name", "options", "field"),
    [
        ("scheduletreatments", {"OCCUPANCY_FIELD": "v"}, "pop_start"),
        ("testtreatments", {"OCCUPANCY_FIELD": "v", "PLAN_FIELD": "plan"}, "pop_start"),
        ("sweeptreatments", {"OCCUPANCY_FIELD": "v"}, "frequency"),
        ("selectreserves", {"VALUE_FIELDS": ["v"]}, "reserve"),
        ("budgetreserves", {"VALUE_FIELDS": ["v"], "BUDGET": 1e4}, "reserve"),
        ("reservefrontier", {"VALUE_FIELDS": ["v"]}, "eps_total"),
        ("rankparcels", {"VALUE_FIELDS": ["v"]}, "frequency"),
        ("calibrateboundary", {"VALUE_FIELDS": ["v"]}, "reserve"),
        ("testreserves", {"VALUE_FIELDS": ["v"], "PLAN_FIELD": "plan"}, "reserve"),
        ("sweepreserves", {"VALUE_FIELDS": ["v"]}, "frequency"),
    ],
)
def test_parcels_with_no_geometry_get_empty_results(run, tmp_path, name, options, field):
    shapes = [None, box(0, 0), "POLYGON EMPTY", box(100, 0)]
    parcels = vector(shapes, v=[99, 1, 99, 5], plan=[1, 0, 1, 1])
    result = run(name, PARCELS=parcels, REPORT=str(tmp_path / "report.html"), **options)
    assert [value is None for value in result.column(field)] == [True, False, True, False]
    assert result.column("v") == [99, 1, 99, 5]
    assert "parcel 1, parcel 3" in result.warnings
    assert "parcel 1, parcel 3" in (tmp_path / "report.html").read_text("utf-8")


def test_duplicate_parcels_count_twice_and_divide_by_nothing(run, tmp_path):
    found, result = amounts(
        run, vector([box(0, 0), *squares(2)]), raster(tmp_path / "v.tif", [4, 6]), CAPACITY=1
    )
    assert found == [4, 4, 6]
    assert "count twice" in result.warnings
    assert "1 pair of parcels" in result.warnings
    assert math.isfinite(result["OBJECTIVE"])


def test_what_the_user_sees_is_what_is_solved(run):
    parcels = vector(squares(7), key=list(range(7)), v=[90, 1, 2, 3, 4, 5, 90])
    prices = vector(
        [None] * 8, kind="None", title="prices", key=list(range(8)), cost=[1, 1, 1, 1, 9, 2, 1, 3]
    )
    join = QgsVectorLayerJoinInfo()
    join.setJoinLayer(prices)
    join.setJoinFieldName("key")
    join.setTargetFieldName("key")
    parcels.addJoin(join)
    parcels.addExpressionField('"v" * 2', QgsField("twice", QVariant.Double))
    parcels.dataProvider().deleteFeatures([3])
    parcels.setSubsetString("key > 0")
    parcels.startEditing()
    parcels.changeAttributeValue(2, 1, 20)
    added = QgsFeature(parcels.fields())
    added.setGeometry(QgsGeometry.fromWkt(box(0, 100)))
    added["key"] = 7
    added["v"] = 6
    parcels.addFeature(added)
    parcels.selectByExpression("key != 6")

    result = run(
        "selectreserves",
        PARCELS=QgsProcessingFeatureSourceDefinition(parcels.id(), True),
        COST_FIELD="prices_cost",
        VALUE_FIELDS=["twice"],
        TARGET=0.88,
        **EXACT,
    )
    # Keys 1, 3, 4, 5 and 7 hold 40, 6, 8, 10 and 12, and 66.88 is needed.
    assert dict(zip(result.column("key"), result.column("reserve"))) == {
        1: 1,
        3: 1,
        4: 0,
        5: 1,
        7: 1,
    }
    assert result["COST"] == 7
    assert parcels.isModified()
    parcels.rollBack()


def test_fields_of_an_earlier_run_do_not_clash(run, tmp_path):
    parcels = vector(squares(2), v=[1, 9], RESERVE=[1, 0], Period=[4, 4], pop_9=[1, 1])
    options = {"PARCELS": parcels, "OUTPUT": str(tmp_path / "plan.shp")}
    reserve = run("selectreserves", **options, VALUE_FIELDS=["v"])
    assert reserve.column("reserve") == [0, 1]
    assert reserve.column("old_RESERV") == [1, 0]
    schedule = run("scheduletreatments", PARCELS=parcels, OCCUPANCY_FIELD="v")
    assert (schedule.column("period"), schedule.column("old_Period")) == ([1, 1], [4, 4])
    assert "pop_9" not in schedule.layer().fields().names()


def test_more_features_than_a_shapefile_has_fields(run, tmp_path):
    source = raster(tmp_path / "v.tif", np.ones((300, 1, 2)))
    result = run(
        "reservefrontier",
        PARCELS=vector(squares(2)),
        VALUE_RASTERS=[source],
        TARGET=1,
        OUTPUT=str(tmp_path / "plan.shp"),
    )
    assert "plan_epsilon.csv" in result.warnings
    assert len((tmp_path / "plan_epsilon.csv").read_text("utf-8").splitlines()) == 1 + 2 * 300
    assert result.column("eps_total") == pytest.approx([300 * 0.2] * 2)


def test_spaces_accents_and_other_scripts(run, qgis_process, tmp_path):
    folder = tmp_path / "Büro 地図 (new)"
    folder.mkdir()
    parcels = saved(
        vector(squares(2), **{"coût €": [5, 3], "птица 1": [2, 2]}), folder / "участки é.gpkg"
    )
    source = raster(folder / "種 é.tif", [[[1, 1]], [[1, 1]]], names=["Rana ibérica", "トキ"])
    outputs = {
        "OUTPUT": folder / "план ü.gpkg",
        "TARGETS": folder / "цели.csv",
        "REPORT": folder / "报告.html",
    }
    result = qgis_process.run(
        "selectreserves",
        PARCELS=parcels,
        COST_FIELD="coût €",
        VALUE_FIELDS="птица 1",
        VALUE_RASTERS=source,
        **outputs,
    )
    assert result["COST"] == 3
    for output in ("TARGETS", "REPORT"):
        assert all(
            name in outputs[output].read_text("utf-8")
            for name in ("Rana ibérica", "トキ", "птица 1")
        )


def test_points_are_counted_in_their_own_crs(run):
    spots = [point(10, 10), point(20, 20), point(150, 50), point(160, 50), point(900, 0)]
    sightings = vector(spots, "EPSG:4326", kind="Point", title="seen", n=[2, 3, None, 4, 9])
    options = {"PARCELS": vector(squares(3)), "OCCUPANCY_POINTS": sightings}
    assert run("scheduletreatments", **options).column("pop_start") == [2, 2, 0]
    counted = run("scheduletreatments", **options, COUNT_FIELD="n", BLANK_COUNT=1)
    assert counted.column("pop_start") == [5, 5, 0]
    assert "empty for 1 record" in counted.warnings
    assert "1 record outside the parcels (record 5)" in counted.warnings
    assert column(sightings, "n") == [2, 3, None, 4, 9]


def test_layers_of_the_wrong_kind_are_refused(tmp_path):
    points = vector([point(1, 1)], kind="Point", v=[1])
    parcels = vector(squares(2), value=[1, 2])
    assert "no polygons" in refusal(
        "scheduletreatments", PARCELS=saved(points, tmp_path / "p.gpkg"), OCCUPANCY_FIELD="v"
    )
    assert "Did you mean 'value'" in refusal(
        "scheduletreatments", PARCELS=parcels, OCCUPANCY_FIELD="valeu"
    )
    assert "gone.tif" in refusal("selectreserves", PARCELS=parcels, VALUE_RASTERS=["gone.tif"])
    assert "Give one of" in refusal("selectreserves", PARCELS=parcels)
    assert "just one" in refusal(
        "scheduletreatments", PARCELS=parcels, OCCUPANCY_FIELD="value", OCCUPANCY_POINTS=points
    )
