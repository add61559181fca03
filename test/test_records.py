"""Sightings, infestation polygons, long tables and names of parcels."""

import json
import re

import pytest
import shapely
from layers import box, point, refusal, saved, squares, vector
from osgeo import gdal
from qgis.core import QgsField, QgsVectorLayer
from qgis.PyQt.QtCore import QVariant
from test_tables import FORMS

from robust_conservation.options import tasks

pytestmark = pytest.mark.usefixtures("run")
SPOTS = [point(50, 50), point(60, 50), point(150, 50), point(250, 50)]
LONG = 'parcel,feature,amount\nA1,Rana ibérica,2.5\nB2,Rana ibérica,1200.5\nB2,"Owl, masked",3\n'
TOTALS = {"Rana ibérica": 1203, "Owl, masked": 3}


def start(run, **options):
    result = run("scheduletreatments", PARCELS=vector(squares(3)), DISTANCE_UNIT=25, **options)
    return result.column("pop_start"), result


def totals(run, **options):
    options.setdefault("PARCELS", vector(squares(3), key=["a1", "B2", "C3"]))
    result = run("selectreserves", **options)
    return dict(zip(result.column("feature", "TARGETS"), result.column("total", "TARGETS"))), result


def mixed(path, shapes, **fields):
    rows = [
        {
            "type": "Feature",
            "geometry": shape and shapely.geometry.mapping(shapely.from_wkt(shape)),
            "properties": {name: values[row] for name, values in fields.items()},
        }
        for row, shape in enumerate(shapes)
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:32610"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": rows}))
    return str(path)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_absences_count_as_nothing(run, tmp_path, suffix):
    status = ["PRESENT", "ABSENT", "absent", None]
    layer = vector(SPOTS, kind="Point", occurrenceStatus=status, n=[2, None, 5, 3])
    seen = saved(layer, tmp_path / f"seen{suffix}")
    found, result = start(
        run, OCCUPANCY_POINTS=seen, COUNT_FIELD="n", BLANK_COUNT=1, INPUTS="memory:"
    )
    assert (found, result.warnings) == ([2, 0, 3], "")
    assert "2 found it; 2 did not find it" in result.column("used_as", "INPUTS")
    assert totals(run, VALUE_LAYERS=[seen])[0] == {"seen": 2}


@pytest.mark.parametrize("values", [["TRUE", "false", "Yes", "no"], [True, False, True, False]])
def test_yes_and_no_are_counts(run, values):
    seen = vector(SPOTS, kind="Point", found=values)
    assert start(run, OCCUPANCY_POINTS=seen, COUNT_FIELD="found")[0] == [1, 1, 0]
    assert totals(run, PARCELS=vector(squares(4), v=values), VALUE_FIELDS=["v"])[0] == {"v": 2}


def test_one_species_out_of_a_download(run):
    names = ["Ulex europaeus", "Rubus", "ulex  europaeus", "Hakea"]
    seen = {"OCCUPANCY_POINTS": vector(SPOTS, kind="Point", species=names, art=list("xyyx"))}
    found, result = start(run, **seen)
    assert found == [2, 1, 1]
    assert "3 species (Ulex europaeus" in result.warnings
    found, result = start(run, **seen, SPECIES="ULEX europaeus")
    assert (found, result.warnings) == ([1, 1, 0], "")
    assert start(run, **seen, SPECIES="Rubus; Hakea")[0] == [1, 0, 1]
    assert start(run, **seen, SPECIES_FIELD="art", SPECIES="x")[0] == [1, 0, 1]
    wrong = refusal("scheduletreatments", PARCELS=vector(squares(3)), **seen, SPECIES="Hakae")
    assert "Did you mean 'Hakea'" in wrong
    assert "3 species" in totals(run, VALUE_LAYERS=[seen["OCCUPANCY_POINTS"]])[1].warnings


@pytest.mark.parametrize("crs", ["EPSG:32610", "EPSG:4326", "EPSG:3857"])
def test_infested_polygons_by_area_or_by_count(run, crs):
    patches = [box(50, 0, 100), box(100, 0, 25, 100), box(250, 0, 100)]
    given = {"OCCUPANCY_POLYGONS": vector(patches, crs, n=[8, 1, 6])}
    assert start(run, **given)[0] == pytest.approx([5000, 5000, 5000], rel=1e-4)
    # Half of the last lies outside.
    assert start(run, **given, COUNT_FIELD="n")[0] == pytest.approx([4, 5, 3], rel=1e-4)


def test_each_record_is_read_by_its_own_kind(run, tmp_path):
    line = f"LINESTRING({point(175, 50)[6:-1]},{point(275, 50)[6:-1]})"
    shapes = [point(50, 50), box(50, 0, 100), line, None, f"GEOMETRYCOLLECTION({point(9, 9)})"]
    source = mixed(tmp_path / "all.geojson", shapes, n=[1, 10, 100, 7, 2], name=list("aaabb"))
    found, result = start(run, OCCUPANCY_POINTS=source, COUNT_FIELD="n")
    assert found == pytest.approx([8, 30, 75])
    assert "1 record with no geometry" in result.warnings
    found, result = totals(run, VALUE_LAYERS=[source], NAME_FIELD="name")
    assert found == pytest.approx({"a": 1e4, "b": 1, "a (points)": 1})
    assert "1 record drawn as a line" in result.warnings


def test_a_worldwide_layer_may_name_more_features_than_the_limit(run):
    shapes = [box(0, 0)] + [box(5000, 0)] * 10_000
    ranges = vector(shapes, name=[f"species {number}" for number in range(10_001)])
    found, result = totals(run, VALUE_LAYERS=[ranges], NAME_FIELD="name")
    assert found == {"species 0": 1e4}
    assert "10,000 features occur in no parcel" in result.warnings


@pytest.mark.parametrize("form", FORMS)
def test_long_tables_in_any_form(run, tmp_path, form):
    (tmp_path / "t.csv").write_bytes(FORMS[form](LONG))
    found, _ = totals(run, AMOUNT_TABLE=str(tmp_path / "t.csv"), ID_FIELD="key")
    assert {k.lower(): v for k, v in found.items()} == {k.lower(): v for k, v in TOTALS.items()}


def test_a_long_table_as_a_layer_and_for_an_invader(run, tmp_path):
    (tmp_path / "t.csv").write_text(LONG.replace("feature", "species"), "utf-8")
    table = str(tmp_path / "t.csv")
    keyed = vector(squares(3), key=["C3", "B2", "A1"])
    assert totals(run, VALUE_LAYERS=[table], ID_FIELD="key")[0] == TOTALS
    given = {"PARCELS": keyed, "AMOUNT_TABLE": table, "ID_FIELD": "key"}
    one = run("scheduletreatments", **given, SPECIES="rana ibérica")
    assert one.column("pop_start") == [0, 1200.5, 2.5]
    assert "2 species" in run("scheduletreatments", **given).warnings


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("parcel,feature,amount\n9,a,1", [1, 2], "Choose the parcels' id field"),
        ("parcel,feature,amount\n1,a,1", [1, 1], "repeats 1"),
        ("parcel,feature,amount\n1,a,-1", [1, 2], "line 2"),
        ("parcel,feature,amount\n1,,1", [1, 2], "no feature on line 2"),
        ("parcel,feature,area\n1,a,1", [1, 2], "no column 'amount'"),
    ],
)
def test_bad_long_tables_name_the_cause(tmp_path, text, keys, words):
    (tmp_path / "t.csv").write_text(text)
    given = {"PARCELS": vector(squares(2), key=keys), "ID_FIELD": "key"}
    assert words in refusal("selectreserves", **given, AMOUNT_TABLE=str(tmp_path / "t.csv"))


def test_rows_of_a_long_table_that_repeat_or_match_nothing(run, tmp_path):
    (tmp_path / "t.csv").write_text("pu,species,amount\n01,a,1\n1.0,a,2\n5,a,4\n2,a,\n")
    parcels = vector(squares(2), key=[1.0, 2.0])
    found, result = totals(
        run, PARCELS=parcels, AMOUNT_TABLE=str(tmp_path / "t.csv"), ID_FIELD="key"
    )
    assert found == {"a": 3}
    assert all(
        words in result.warnings for words in ("add up", "planned (line 4)", "amount (line 5)")
    )


def target(run, table):
    parcels = vector(squares(2), сова=[4, 6])
    result = run("selectreserves", PARCELS=parcels, VALUE_FIELDS=["сова"], TARGET_TABLE=table)
    return result.column("target", "TARGETS")[0]


def test_a_table_is_read_as_its_layer_shows_it(run, tmp_path):
    (tmp_path / "t.csv").write_text("feature,share\nсова,0.5\n", "cp1251")
    with pytest.raises(Exception, match="save the file as UTF-8"):
        target(run, str(tmp_path / "t.csv"))
    layer = QgsVectorLayer(str(tmp_path / "t.csv"), "targets")
    layer.setProviderEncoding("windows-1251")
    assert target(run, layer) == 5
    (tmp_path / "u.csv").write_text("feature:percent\nсова:70\n", "utf-8")
    address = f"{(tmp_path / 'u.csv').as_uri()}?delimiter=:&geomType=none"
    layer = QgsVectorLayer(address, "targets", "delimitedtext")
    layer.addExpressionField("percent / 100", QgsField("share", QVariant.Double))
    assert target(run, layer) == 7


@pytest.mark.parametrize("suffix", [".xlsx", ".ods"])
def test_a_table_on_a_later_sheet(run, tmp_path, suffix):
    book = str(tmp_path / f"book{suffix}")
    for name, text in (("Notes", "by,on\nus,today\n"), ("Targets", "feature,share\nсова,0.6\n")):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        mode = "update" if name == "Targets" else None
        gdal.VectorTranslate(book, str(tmp_path / "t.csv"), layerName=name, accessMode=mode)
    assert target(run, book) == 6
    with pytest.raises(Exception, match="right file and sheet"):
        target(run, f"{book}|layername=Notes")


def test_labels_name_parcels_in_messages_lists_and_reports(run, tmp_path):
    names = ["Mill Wood", "Fen", "Fen", None]
    parcels = vector(squares(4), name=names, v=[9, 1, 1, 1], cost=[1, None, 1, None])
    given = {"PARCELS": parcels, "LABEL_FIELD": "name"}
    wrong = refusal("selectreserves", **given, VALUE_FIELDS=["v"], COST_FIELD="cost")
    assert "parcel Fen (2), parcel unnamed (4)" in wrong
    report = tmp_path / "report.html"
    schedule = run(
        "scheduletreatments",
        **given,
        OCCUPANCY_FIELD="v",
        CAPACITY=1,
        TIMELINE="memory:",
        REPORT=str(report),
    )
    assert re.search(r'>1</td><td align="left">Mill Wood<', report.read_text("utf-8"))
    assert schedule.column("label", "TIMELINE")[0] == "Mill Wood"
    survey = run("reservefrontier", **given, VALUE_FIELDS=["v"], TARGET=1, SURVEY="memory:")
    assert survey.column("label", "SURVEY")[0] == "Mill Wood"


def test_with_no_labels_the_result_holds_the_numbers_of_the_lists(run):
    parcels = vector(squares(3), v=[1, 1, 9])
    parcels.dataProvider().deleteFeatures([1])
    assert run("scheduletreatments", PARCELS=parcels, OCCUPANCY_FIELD="v").column("parcel") == [
        2,
        3,
    ]
    own = run(
        "selectreserves",
        PARCELS=vector(squares(2), v=[1, 2], parcel=["x", "y"]),
        VALUE_FIELDS=["v"],
    )
    assert (own.column("parcel"), own.column("parcel_no")) == (["x", "y"], [1, 2])


def test_each_new_input_is_in_every_task_that_it_suits():
    for task in (
        task for task in tasks.PLANNING if task not in (tasks.SOLVE_MARXAN, tasks.FIT_SPREAD)
    ):
        own = {"OCCUPANCY_POLYGONS", "SPECIES"} if task.group == "treatments" else {"CLASS_RASTERS"}
        assert {"LABEL_FIELD", "ID_FIELD", "AMOUNT_TABLE", "STATISTIC", *own} <= set(task.options)


def test_a_penalty_that_outweighs_the_targets_is_named(run):
    given = {"PARCELS": vector(squares(4), cost=[1] * 4, v=[1] * 4), "VALUE_FIELDS": ["v"]}
    given.update(COST_FIELD="cost", BUDGET=3)
    assert "penalty outweighs" in run("budgetreserves", **given, BOUNDARY_PENALTY=0.1).warnings
    assert not run("budgetreserves", **given, BOUNDARY_PENALTY=1e-6).warnings


def test_the_target_that_a_refusal_offers_can_be_met(run, tmp_path):
    parcels = vector(squares(4), v=[10 / 3, 7, 5, 90], out=[0, 0, 0, 1])
    given = {"PARCELS": parcels, "VALUE_FIELDS": ["v"], "LOCKED_OUT_FIELD": "out"}
    offered = re.search(r"at most ([\d.]+)", refusal("selectreserves", **given))[1]
    (tmp_path / "t.csv").write_text(f"feature,amount\nv,{offered}\n")
    result = run("selectreserves", **given, TARGET_TABLE=str(tmp_path / "t.csv"))
    assert (float(offered), result.column("reserve")) == (13.93, [1, 1, 1, 0])


def test_a_transect_that_is_walked_twice_counts_once(run):
    there = point(10, 50)[6:-1]
    back = point(90, 50)[6:-1]
    walk = vector([f"LINESTRING({there},{back},{there})"], kind="LineString", n=[10])
    assert start(run, OCCUPANCY_POINTS=walk, COUNT_FIELD="n")[0] == [10, 0, 0]


def test_long_ids_and_absences_in_a_long_table(run, tmp_path):
    first = 617700169958293503
    keyed = mixed(tmp_path / "cells.geojson", squares(2), h3=[first, first + 1])
    rows = f"{first},a,1,PRESENT\n{first + 1},a,2,\n{first},b,4,ABSENT\n"
    (tmp_path / "t.csv").write_text(f"parcel,species,count,occurrenceStatus\n{rows}")
    found, _ = totals(run, PARCELS=keyed, ID_FIELD="h3", AMOUNT_TABLE=str(tmp_path / "t.csv"))
    assert found == {"a": 3, "b": 0}
