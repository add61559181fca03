"""The same parcels in each format give the same plan, and results write to each."""

import subprocess

import numpy as np
import pytest
from layers import UTM, column, refusal, saved, squares, vector
from qgis.core import QgsProject, QgsVectorLayer, QgsVectorLayerExporter


@pytest.fixture
def parcels(run):
    random = np.random.default_rng(5)
    columns = {name: random.uniform(1, 9, 12).round(3).tolist() for name in ("cost", "a", "b")}
    return vector(
        squares(4, 3), **columns, name=[f"Pré {n}" for n in range(12)], keep=[True] + [False] * 11
    )


def plan(run, source, **outputs):
    options = {
        "COST_FIELD": "cost",
        "VALUE_FIELDS": ["a", "b"],
        "LOCKED_IN_FIELD": "keep",
        "BOUNDARY_PENALTY": 0.01,
    }
    return run("selectreserves", PARCELS=source, **options, GAP=0, **outputs)


def content(layer):
    shapes = [feature.geometry().boundingBox().toString(3) for feature in layer.getFeatures()]
    return sorted(zip(shapes, *(column(layer, name) for name in ("name", "cost", "reserve"))))


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".fgb"])
def test_files(run, parcels, tmp_path, suffix):
    source = saved(parcels, tmp_path / f"parcels{suffix}")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    expected = plan(run, parcels)
    result = plan(run, source, OUTPUT=str(tmp_path / f"plan{suffix}"))
    assert content(result.layer()) == content(expected.layer())
    assert result.column("name") == column(QgsVectorLayer(source), "name")
    assert result.layer().crs().authid() == UTM
    assert "overwrite an input" in refusal(
        "selectreserves", PARCELS=source, VALUE_FIELDS=["a"], OUTPUT=source
    )
    del result
    assert before == {file: file.read_bytes() for file in before}


def test_a_second_table_in_the_inputs_geopackage(run, parcels, tmp_path):
    source = saved(parcels, tmp_path / "all.gpkg") + "|layername=all"
    table = f"ogr:dbname='{tmp_path / 'all.gpkg'}' table=\"{{}}\" (geom)"
    result = plan(run, source, OUTPUT=table.format("plan"))
    assert content(result.layer()) == content(plan(run, source).layer())
    assert "overwrite an input" in refusal(
        "selectreserves", PARCELS=source, VALUE_FIELDS=["a"], OUTPUT=table.format("all")
    )


def test_postgis(run, parcels, database):
    table = f'{database} key=\'id\' table="public"."{{}}" (geom)'
    assert not QgsVectorLayerExporter.exportLayer(
        parcels, table.format("parcels"), "postgres", parcels.crs()
    )[0]
    source = QgsProject.instance().addMapLayer(
        QgsVectorLayer(table.format("parcels"), "parcels", "postgres")
    )
    plan(run, source, OUTPUT=f"postgis:{table.format('plan')}")
    assert content(QgsVectorLayer(table.format("plan"), "plan", "postgres")) == content(
        plan(run, parcels).layer()
    )
    assert "overwrite an input" in refusal(
        "selectreserves",
        PARCELS=source,
        VALUE_FIELDS=["a"],
        OUTPUT=f"postgis:{table.format('parcels')}",
    )
    subprocess.run(["psql", database, "-c", "create schema plans"], check=True, capture_output=True)
    elsewhere = table.format("parcels").replace("public", "plans")
    plan(run, source, OUTPUT=f"postgis:{elsewhere}")
    assert sum(column(QgsVectorLayer(elsewhere, "plan", "postgres"), "reserve")) > 0
