"""Every result arrives whole, or is refused before the solve. None harms an input."""

import re
from pathlib import Path

import pytest
from layers import Log, box, column, raster, refusal, saved, squares, vector
from osgeo import gdal, ogr
from qgis.core import (
    QgsField,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
)
from qgis.PyQt.QtCore import QVariant
from test_records import mixed

from robust_conservation.toolbox import planning
from robust_conservation.toolbox.writing import destinations

pytestmark = pytest.mark.usefixtures("run")
USUAL = {
    "gpkg",
    "shp",
    "geojson",
    "geojsonl",
    "fgb",
    "gml",
    "mif",
    "tab",
    "sqlite",
    "csv",
    "xlsx",
    "ods",
}


@pytest.fixture
def solves(monkeypatch):
    """Counts the solves. The first serves for all, to spare the time."""
    real = planning.run_job
    outcomes = []

    def solve(*arguments):
        outcomes.append(outcomes[0] if outcomes else real(*arguments))
        return outcomes[-1]

    monkeypatch.setattr(planning, "run_job", solve)
    return outcomes


@pytest.fixture
def given():
    return {"PARCELS": vector(squares(2), v=[1, 9]), "VALUE_FIELDS": ["v"]}


def arrived(run, solves, output, path, **given):
    """The result, or None where it was refused, which must be before the solve."""
    before = len(solves)
    path.parent.mkdir()
    try:
        return run("selectreserves", **given, **{output: str(path)})
    except QgsProcessingException as error:
        message = str(error)
    assert "could not be written" in message, (path.name, message)
    assert len(solves) == before, (path.name, message)
    assert not list(path.parent.iterdir())
    return None


def test_every_vector_format_is_whole_or_refused_before_the_solve(run, solves, tmp_path):
    shapes = [box(0, 0), f"MULTIPOLYGON({box(100, 0)[7:]},{box(300, 0)[7:]})"]
    fields = {"v": [1, 9], "geom": ["a", "b"], "Name": ["é", "x"], "NAME": ["p", "q"]}
    given = {"PARCELS": mixed(tmp_path / "in.geojson", shapes, **fields), "VALUE_FIELDS": ["v"]}
    endings = {*QgsVectorFileWriter.supportedFormatExtensions(), *USUAL, "dbf", "nonsense"}
    written = {"OUTPUT": set(), "TARGETS": set()}
    for output, field, values in (("OUTPUT", "reserve", [0, 1]), ("TARGETS", "total", [10])):
        for ending in sorted(endings):
            path = tmp_path / f"{output}-{ending}" / f"plan.{ending}"
            if result := arrived(run, solves, output, path, **given):
                layer = QgsVectorLayer(result[output])
                assert [float(value) for value in column(layer, field)] == values, ending
                written[output].add(ending)
    assert written["OUTPUT"] >= USUAL
    assert written["TARGETS"] >= {"gpkg", "dbf", "csv", "xlsx", "ods"}
    kept = QgsVectorLayer(str(tmp_path / "OUTPUT-gpkg/plan.gpkg"))
    assert [column(kept, name) for name in ("geom", "old_NAME")] == [["a", "b"], ["p", "q"]]
    package = ogr.Open(kept.source())
    assert package.GetLayer(0).GetGeomType() == ogr.wkbMultiPolygon
    assert {row.geometry().GetGeometryName() for row in package.GetLayer(0)} == {"MULTIPOLYGON"}


def test_every_raster_format_is_whole_or_refused_before_the_solve(run, solves, tmp_path):
    given = {"COST_RASTER": raster(tmp_path / "c.tif", [[1, 1], [1, 1]])}
    given["VALUE_RASTERS"] = [raster(tmp_path / "v.tif", [[0, 9], [0, 0]])]
    written = set()
    for ending in sorted(set(QgsRasterFileWriter.supportedFormatExtensions())):
        path = tmp_path / f"as {ending}" / f"plan.{ending}"
        if arrived(run, solves, "OUTPUT_RASTER", path, **given):
            block = (
                (layer := QgsRasterLayer(str(path))).dataProvider().block(1, layer.extent(), 2, 2)
            )
            assert [block.value(0, 0), block.value(0, 1)] == [0, 1], ending
            written.add(ending)
    assert written >= {"tif", "img"}


@pytest.mark.parametrize("form", ["{}|layername=plan", "ogr:dbname='{}' table=\"plan\" (geom)"])
def test_a_new_table_in_the_inputs_geopackage_reopens_styled(run, tmp_path, form):
    source = saved(vector(squares(2), v=[1, 9]), tmp_path / "all.gpkg")
    where = QgsProcessingOutputLayerDefinition(form.format(source), QgsProject.instance())
    result = run("selectreserves", PARCELS=source, VALUE_FIELDS=["v"], OUTPUT=where)
    assert list(result.context.layersToLoadOnCompletion()) == [result["OUTPUT"]]
    plan = QgsVectorLayer(f"{source}|layername=plan")
    assert column(plan, "reserve") == [0, 1]
    assert plan.renderer().type() == "RuleRenderer"
    assert "Robust Conservation" in plan.metadata().history()[0]
    assert column(QgsVectorLayer(f"{source}|layername=all"), "v") == [1, 9]
    own = form.format(source).replace("plan", "ALL")
    assert "overwrite an input" in refusal(
        "selectreserves", PARCELS=source, VALUE_FIELDS=["v"], OUTPUT=own
    )


def test_no_output_replaces_what_an_input_refers_to(run, given, tmp_path):
    prices = tmp_path / "prices.csv"
    prices.write_text("v,cost\n1,1\n9,1\n")
    join = QgsVectorLayerJoinInfo()
    join.setJoinLayer(QgsProject.instance().addMapLayer(QgsVectorLayer(str(prices), "prices")))
    join.setJoinFieldName("v")
    join.setTargetFieldName("v")
    given["PARCELS"].addJoin(join)
    tile = raster(tmp_path / "tile.tif", [1, 2])
    mosaic = str(tmp_path / "mosaic.vrt")
    gdal.BuildVRT(mosaic, [tile])
    shapes = saved(vector(squares(2), v=[1, 9]), tmp_path / "shapes.shp")
    query = QgsVectorLayer(f"?layer=ogr:{shapes}:s&query=select * from s", "query", "virtual")
    run("exportmarxan", **given, FOLDER=str(tmp_path / "marxan"))
    for name, parameters in [
        ("selectreserves", {**given, "TARGETS": str(prices)}),
        (
            "selectreserves",
            {"COST_RASTER": mosaic, "VALUE_RASTERS": [mosaic], "OUTPUT_RASTER": tile},
        ),
        ("selectreserves", {**given, "PARCELS": query, "TARGETS": shapes.replace(".shp", ".dbf")}),
        (
            "solvemarxan",
            {
                "INPUT_FILE": str(tmp_path / "marxan/input.dat"),
                "BEST_FILE": str(tmp_path / "marxan/input/pu.dat"),
            },
        ),
    ]:
        assert "overwrite an input" in refusal(name, **parameters)


def test_an_export_replaces_only_its_own_project(run, given, tmp_path):
    for _ in range(2):
        run("exportmarxan", **given, FOLDER=str(tmp_path))
    assert (tmp_path / "output").is_dir()
    (tmp_path / "input.dat").rename(tmp_path / "input_2030.dat")
    assert "another Marxan project" in refusal("exportmarxan", **given, FOLDER=str(tmp_path))


def test_a_write_that_fails_keeps_the_plan_and_the_earlier_files(given, tmp_path, monkeypatch):
    def fail(*_):
        raise PermissionError(13, "it is in use", "plan.shp")

    monkeypatch.setattr(destinations, "put_in_place", fail)
    (tmp_path / "report.html").write_text("earlier")
    files = {"OUTPUT": str(tmp_path / "plan.shp"), "REPORT": str(tmp_path / "report.html")}
    message = refusal("selectreserves", **given, **files)
    kept = Path(re.search(r"in use.*it is in '(.+)'", message)[1])
    assert column(QgsVectorLayer(str(kept)), "reserve") == [0, 1]
    assert "<h1>" in kept.with_name("report.html").read_text("utf-8")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [
        ("report.html", "earlier")
    ]


@pytest.mark.parametrize("ending", ["csv", "dbf", "xlsx", "gpkg"])
def test_no_table_stays_open(run, given, tmp_path, ending):
    run("selectreserves", **given, TARGETS=str(tmp_path / f"targets.{ending}"))
    held = [handle.resolve() for handle in Path("/proc/self/fd").iterdir()]
    assert not [file for file in held if tmp_path in file.parents]


def test_text_stays_text(run, tmp_path):
    parcels = vector(squares(2), title="odd\x01", **{"=2+2": [1, 9], "a\x02b": [1, 1]})
    files = {
        name: tmp_path / file
        for name, file in (("OUTPUT", "plan.csv"), ("REPORT", "r.html"), ("SURVEY", "s.gpkg"))
    }
    given = {"PARCELS": parcels, "VALUE_FIELDS": ["=2+2", "a\x02b"], "TARGET": 1}
    run("reservefrontier", **given, **{name: str(path) for name, path in files.items()})
    assert files["OUTPUT"].read_text("utf-8-sig").startswith("'=2+2,a b,")
    for file in ("r.html", "s.qml", "s.qmd"):
        assert not re.search("[\x01\x02]|&#x?[12];", (tmp_path / file).read_text("utf-8"))


def test_a_format_that_cuts_text_says_so(run, tmp_path):
    log = Log()
    parcels = vector(squares(1), v=[1], notes=["x" * 300])
    run(
        "selectreserves",
        log,
        PARCELS=parcels,
        VALUE_FIELDS=["v"],
        ALPHA=0,
        OUTPUT=str(tmp_path / "p.shp"),
    )
    assert "cuts the field 'notes'" in log.warnings


def test_no_output_replaces_what_a_view_a_mosaic_or_a_virtual_field_reads(run, given, tmp_path):
    package = saved(given["PARCELS"], tmp_path / "land.gpkg")
    dataset = ogr.Open(package, 1)
    dataset.ExecuteSQL("create view rich as select * from land where v > 0")
    dataset.ExecuteSQL(
        "insert into gpkg_contents(table_name, data_type, srs_id) "
        "values ('rich', 'features', 32610)"
    )
    dataset.ExecuteSQL(
        "insert into gpkg_geometry_columns values ('rich', 'geom', 'POLYGON', 32610, 0, 0)"
    )
    del dataset
    tile = raster(tmp_path / "tile.tif", [1, 2])
    inner = str(tmp_path / "a.vrt")
    outer = str(tmp_path / "b.vrt")
    gdal.BuildVRT(inner, [tile])
    gdal.BuildVRT(outer, [inner])
    (tmp_path / "rates.csv").write_text("v,w\n1,1\n")
    QgsProject.instance().addMapLayer(QgsVectorLayer(str(tmp_path / "rates.csv"), "rates"))
    given["PARCELS"].addExpressionField(
        "aggregate('rates', 'count', w)", QgsField("w", QVariant.Int)
    )
    for parameters in [
        {**given, "PARCELS": f"{package}|layername=rich", "OUTPUT": f"{package}|layername=land"},
        {"COST_RASTER": outer, "VALUE_RASTERS": [outer], "OUTPUT_RASTER": tile},
        {**given, "TARGETS": str(tmp_path / "rates.csv")},
    ]:
        assert "overwrite an input" in refusal("selectreserves", **parameters)


def test_a_geopackage_with_a_raster_takes_a_table_and_warns_before_it_is_replaced(
    run, given, tmp_path
):
    package = str(tmp_path / "all.gpkg")
    gdal.Translate(package, raster(tmp_path / "v.tif", [1, 2]))
    assert run(
        "selectreserves", **given, VALUE_RASTERS=[package], OUTPUT=f"{package}|layername=plan"
    )
    assert "with its tables plan" in run("selectreserves", **given, OUTPUT=package).warnings


def test_a_format_that_would_lose_the_crs_is_refused(tmp_path):
    own = "PROJ:+proj=laea +lat_0=38 +lon_0=-120 +datum=WGS84"
    given = {"PARCELS": vector(squares(2), own, v=[1, 9]), "VALUE_FIELDS": ["v"]}
    assert "CRS" in refusal("selectreserves", **given, OUTPUT=str(tmp_path / "plan.geojson"))
