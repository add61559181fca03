"""A GeoPackage is never replaced in silence, wherever it lies and whatever it is called."""

import sqlite3
from contextlib import closing
from pathlib import Path, PureWindowsPath

import pytest
from layers import squares, vector
from osgeo import ogr
from qgis.core import QgsVectorLayer

from robust_conservation.toolbox import sources


def package(path):
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path.with_name("made.gpkg")))
    for name in ("roads", "surveys"):
        dataset.CreateLayer(name)
    del dataset
    return path.with_name("made.gpkg").rename(path)


def warnings_on_replacing(run, path):
    parcels = vector(squares(2), v=[1, 9])
    return run("selectreserves", PARCELS=parcels, VALUE_FIELDS=["v"], OUTPUT=str(path)).warnings


@pytest.mark.parametrize("name", ["lot #4", "why?", "100% é"])
@pytest.mark.parametrize("on_a_share", [False, True])
def test_replacing_a_geopackage_warns_of_its_tables(run, tmp_path, monkeypatch, name, on_a_share):
    path = package(tmp_path / f"{name}.gpkg")
    if on_a_share:
        # Windows takes //tmp/folder for a server's share, and Linux for /tmp/folder.
        monkeypatch.setattr(Path, "as_uri", lambda path: PureWindowsPath(f"/{path}").as_uri())
        assert not path.as_uri().startswith("file:///")
    assert "with its tables roads, surveys" in warnings_on_replacing(run, path)


def test_a_name_is_not_taken_for_an_encoded_one(tmp_path):
    assert sources.tables_in(str(package(tmp_path / "a%20b.gpkg"))) == ["roads", "surveys"]


def test_a_geopackage_that_cannot_be_read_is_warned_of(run, tmp_path):
    path = package(tmp_path / "damaged.gpkg")
    path.write_bytes(path.read_bytes()[:2000])
    assert "its tables could not be read" in warnings_on_replacing(run, path)


def test_an_empty_file_holds_nothing_to_warn_of(run, tmp_path):
    (tmp_path / "empty.gpkg").touch()
    assert "replaced whole" not in warnings_on_replacing(run, tmp_path / "empty.gpkg")


def test_all_of_an_input_is_guarded_while_its_tables_cannot_be_read(run, tmp_path):
    path = package(tmp_path / "land.gpkg")
    layer = QgsVectorLayer(f"{path}|layername=roads")
    other = sources.Store.of("ogr", f"{path}|layername=surveys")
    assert not any(map(other.overlaps, sources.stores_of(layer)))
    with closing(sqlite3.connect(path)) as writer:
        writer.execute("begin exclusive")
        assert any(map(other.overlaps, sources.stores_of(layer)))
