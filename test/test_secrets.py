"""A planted password must be in nothing that the plugin writes or shows."""

import subprocess
from pathlib import Path
from urllib.parse import quote, unquote

import pytest
from layers import Log, raster, refusal, squares, vector
from qgis.core import (
    QgsApplication,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsVectorLayerExporter,
)

from robust_conservation.toolbox import planning, without_secrets
from robust_conservation.ui import commands

SECRET = "hunt3r/2 zebra.9"


@pytest.mark.parametrize(
    "source",
    [
        r"dbname='gis' password='hunt3r\' zebra' table=x",
        "PG:dbname=gis PASSWORD=hunt3r&zebra host=x",
        'MySQL:gis,user=me,password="hunt3r zebra"',
        "MSSQL:server=x;UID=me;PWD=hunt3r zebra;database=gis",
        "MSSQL:server=x;PWD={hunt3r;zebra};database=gis",
        "postgresql://me:hunt3r@zebra@localhost/gis",
        "OCI:me/hunt3r zebra@gis",
        "/vsicurl/https://localhost/gis.tif?sig=hunt3r&X-Amz-Signature=zebra",
        "url='https://localhost/gis?api_key=hunt3r&access_token=zebra' typename='x'",
        "?layer=postgres:" + quote("dbname='gis' password='hunt3r zebra'") + ":x",
        "?layer=virtual:" + quote("?layer=ogr:" + quote("PG:dbname=gis password='hunt3r zebra'")),
    ],
)
def test_every_way_to_write_a_password(source):
    hidden = without_secrets(source)
    assert "gis" in hidden
    assert "hunt3r" not in hidden
    assert "zebra" not in hidden


@pytest.mark.parametrize(
    "source", ["C:/My%20data/secret garden/a.gpkg|layername=tokens", "key='id' a=b"]
)
def test_other_sources_are_left_as_they_are(source):
    assert without_secrets(source) == source


def test_a_planted_password_is_nowhere(run, database, tmp_path, monkeypatch):
    login = f"{database} password='{SECRET}'"
    native = f'{login} key=\'id\' table="public"."kept" (geom)'
    plain = login.replace(" sslmode=disable", "")
    parcels = vector(squares(2), v=[1, 9])
    assert not QgsVectorLayerExporter.exportLayer(parcels, native, "postgres", parcels.crs())[0]
    cells = Path(raster(tmp_path / "v.tif", [3, 4])).read_bytes().hex()
    sql = (
        "create extension postgis_raster; set postgis.gdal_enabled_drivers = 'GTiff';"
        f"create table cells as select 1 as rid, ST_FromGDALRaster('\\x{cells}') as rast;"
        "alter table cells add primary key (rid); select AddRasterConstraints('cells', 'rast')"
    )
    subprocess.run(["psql", database, "-c", sql], check=True, capture_output=True)
    through_ogr = f"PG:{plain}|layername=kept"
    layers = [
        QgsVectorLayer(native, "native", "postgres"),
        QgsVectorLayer(through_ogr, "through OGR", "ogr"),
        QgsVectorLayer(
            f"?layer=postgres:{quote(native, safe='')}:k&query=select * from k", "query", "virtual"
        ),
    ]
    rasters = [
        QgsRasterLayer(f"PG:{database} password=hunt3r table=cells mode=2", "through GDAL", "gdal"),
        QgsRasterLayer(f'{login} table="public"."cells" (rast)', "cells", "postgresraster"),
    ]
    assert not [layer.name() for layer in layers + rasters if not layer.isValid()]
    QgsProject.instance().addMapLayers(layers + rasters)
    seen = []
    real = planning.run_job

    def watched(job, *arguments):
        outcome = real(job, *arguments)
        seen.extend(file.read_bytes().decode("latin-1") for file in Path(job.folder).iterdir())
        return outcome

    monkeypatch.setattr(planning, "run_job", watched)
    algorithm = QgsApplication.processingRegistry().algorithmById(
        "robustconservation:selectreserves"
    )
    for number, source in enumerate([*(layer.id() for layer in layers), through_ogr]):
        given = {"PARCELS": source, "VALUE_RASTERS": [layer.id() for layer in rasters]}
        files = {
            "OUTPUT": str(tmp_path / f"{number}.gpkg"),
            "REPORT": str(tmp_path / f"{number}.html"),
        }
        log = Log()
        assert run("selectreserves", log, **given, **files).column("total", "TARGETS") == [7, 7]
        seen += [log.notes, log.warnings, refusal("selectreserves", **given, COST_FIELD="none")]
        seen += [
            *commands.process_command(algorithm, given),
            repr(commands.history_entry(algorithm, given)),
        ]
    seen.append(refusal("selectreserves", PARCELS=through_ogr + "x", VALUE_FIELDS=["v"]))
    lost = f'postgis:{login} table="nowhere"."plan" (geom)'
    seen.append(refusal("selectreserves", PARCELS=parcels, VALUE_FIELDS=["v"], OUTPUT=lost))
    assert "no schema 'nowhere'" in seen[-1]
    seen += [file.read_bytes().decode("latin-1") for file in tmp_path.iterdir()]
    assert sum("kept" in text for text in seen) > 12
    for text in map(unquote, seen):
        assert "hunt3r" not in text
        assert "zebra" not in text
