"""Where a layer's data lives, and how that is shown with no secret in it."""

from __future__ import annotations

import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from osgeo import gdal, ogr
from qgis.core import (
    QgsDataSourceUri,
    QgsProject,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVirtualLayerDefinition,
)
from qgis.PyQt.QtCore import QUrl

from ..options import printable
from .qt import tr

_KEYS = (
    r"\w*(?:password|passwd|pwd|token|secret|signature|credential)\w*|api[_-]?key|access_?key\w*"
    r"|(?<=[?&])(?:[\w-]*key|sig|auth|jwt)"
)
_VALUE = r"""'(?:\\.|''|[^'\\])*'?|"(?:\\.|[^"\\])*"?|\{(?:\}\}|[^}])*\}"""
_SECRETS = (
    # In an address, a value ends at &. In ODBC it ends at a semicolon, and in libpq at a space.
    (re.compile(rf"(?i)([?&](?:{_KEYS})=)(?:{_VALUE}|[^&\s|]*)"), r"\1…"),
    (re.compile(rf"(?i)(;\s*(?:{_KEYS})=)(?:{_VALUE}|[^;|]*)"), r"\1…"),
    (re.compile(rf"(?i)(?<![?&;\w/\\])((?:{_KEYS})\s*=\s*)(?:{_VALUE}|(?:\\.|[^\s|])*)"), r"\1…"),
    (re.compile(r"(?i)(authorization[:=])[^&|]*"), r"\1…"),
    (re.compile(r"(://[^\s:/@]*:)\S*@"), r"\1…@"),
    (re.compile(r"(?i)\b((?:OCI|ODBC|georaster):[^\s/]*/)[^@]*@"), r"\1…@"),
)
_DEEPEST = 5
# Each one's name, and for a view the query behind it.
_TABLES_AND_VIEWS = (
    "select lower(name), case type when 'view' then lower(sql) else '' end from sqlite_master"
)
_SHAPEFILE = (".shp", ".dbf", ".shx")


class UnreadableError(Exception):
    """The tables of a GeoPackage cannot be listed. Its text is SQLite's reason."""


def without_secrets(text: str) -> str:
    """Everything that we show or write of a source, or of an error about one, passes here.

    >>> without_secrets("PG:dbname=gis password=abc user=me")
    'PG:dbname=gis password=… user=me'
    """
    hidden = text
    for _ in range(3):  # A virtual layer holds its sources encoded, and may hold another.
        before = hidden
        for pattern, replacement in _SECRETS:
            hidden = pattern.sub(replacement, hidden)
        if hidden != before:
            text = hidden
        hidden = unquote(hidden)
    return text


def file_of(layer: Any) -> str:
    """The file behind a layer, or "" if there is none."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return str(parts.get("path") or "")


def name_of(layer: Any) -> str:
    """A layer's name with no secret in it. QGIS may name a layer after a piece of its source."""
    name = layer.name()
    source = layer.source()
    if name in source and name not in without_secrets(source):
        table = re.search(
            r'(?:layername|table)=(?:"[^"]*"\.)?["\']?([\w.]+)', without_secrets(source)
        )
        return table[1] if table else tr("a database layer")
    return printable(without_secrets(name))


def describe(layer: Any) -> str:
    """A layer's name and source, as the record of a run gives them."""
    where = tr("in memory") if layer.providerType() == "memory" else layer.source()
    return f"{name_of(layer)} ({printable(without_secrets(where))})"


def _real(path: str | Path) -> str:
    """One spelling for all paths of the same file, archive or shapefile."""
    path = Path(re.sub(r"^/vsi(?:g?zip|tar)/(.*?\.(?:zip|gz|tar|tgz)).*", r"\1", str(path)) or ".")
    if path.suffix.lower() in _SHAPEFILE:
        path = path.with_suffix(".shp")
    return os.path.normcase(os.path.realpath(path))


@dataclass(frozen=True)
class Store:
    """A file or a database, and a table in it, or "" for all of it."""

    home: str
    table: str = ""

    @classmethod
    def of_file(cls, path: str | Path) -> Store:
        return cls(_real(path))

    @classmethod
    def of(cls, provider: str, source: str) -> Store:
        if provider.startswith("postg") or source.upper().startswith("PG:"):
            uri = QgsDataSourceUri(re.sub(r"(?i)^PG:", "", source.split("|")[0]))
            named = re.search(r"\|layername=([^|(]+)", source)
            schema, _, table = (named[1] if named else "").rpartition(".")
            table = table or uri.table()
            schema = schema or uri.schema() or "public"
            home = f"PG {uri.port() or 5432} {uri.database()}{uri.service()}"
            return cls(home, f"{schema}.{table}".lower() if table else "")
        if "dbname=" in source:
            uri = QgsDataSourceUri(source)
            return cls(_real(uri.database()), uri.table().lower())
        parts = QgsProviderRegistry.instance().decodeUri(provider, source)
        return cls(
            _real(parts.get("path") or source[:200]), str(parts.get("layerName") or "").lower()
        )

    def overlaps(self, other: Store) -> bool:
        is_either_whole = not self.table or not other.table
        return self.home == other.home and (is_either_whole or self.table == other.table)


def _referred_to(path: str, depth: int = 0) -> Iterator[Store]:
    """The files behind a virtual raster or vector file."""
    files: list[str] = []
    if path.lower().endswith(".vrt") and depth < _DEEPEST:
        with suppress(RuntimeError, AttributeError):
            files = gdal.OpenEx(path).GetFileList() or []
    for file in (file for file in files if file != path):
        yield Store.of_file(file)
        yield from _referred_to(file, depth + 1)


def read_only_address(package: str) -> str:
    """The URI under which SQLite reads a file, and neither makes nor changes it."""
    address = Path(package).absolute().as_uri()
    if not address.startswith("file:///"):
        # SQLite refuses a network share's server as the host, and takes it as part of the path.
        address = address.replace("file://", "file:////", 1)
    return f"{address}?mode=ro"


def _query(package: str, sql: str) -> list[Any]:
    try:
        address = read_only_address(package)
        with closing(sqlite3.connect(address, uri=True, timeout=1)) as connection:
            return connection.execute(sql).fetchall()
    except (sqlite3.Error, ValueError) as error:
        raise UnreadableError(str(error)) from error


def tables_in(package: str) -> list[str]:
    """The names of a GeoPackage's tables. Raises UnreadableError if they cannot be read."""
    return [name for (name,) in _query(package, "select table_name from gpkg_contents")]


def other_tables_in(package: Path) -> list[str]:
    """A GeoPackage's tables besides the one that we would write, which a new file would lack."""
    return sorted(set(tables_in(str(package))) - {package.stem, "layer_styles"})


def table_at(package: str, number: int) -> str:
    """The name of a GeoPackage's table, or "" if that cannot be read."""
    with suppress(RuntimeError, AttributeError):
        dataset = ogr.Open(package)
        return str(dataset.GetLayer(number).GetName())
    return ""


def _own_stores(layer: Any, path: str) -> list[Store]:
    """A layer's own store. In a GeoPackage, also the tables that its filter or view reads."""
    store = Store.of(layer.providerType(), layer.source())
    if not path.lower().endswith((".gpkg", ".sqlite")):
        return [store]
    try:
        return _tables_read(layer, path, store)
    except UnreadableError:
        return [Store(store.home)]  # The layer may read any of them.


def _tables_read(layer: Any, path: str, store: Store) -> list[Store]:
    """The tables of the GeoPackage at `path` that a layer reads. `store` is the one it names."""
    if layer.providerType() == "gdal":
        tiles = "select table_name from gpkg_tile_matrix_set"
        return [Store(_real(path), name.lower()) for (name,) in _query(path, tiles)] or [store]
    number = re.search(r"\|layerid=(\d+)", layer.source())
    read = {store.table or table_at(path, int(number[1]) if number else 0).lower()}
    tables = _query(path, _TABLES_AND_VIEWS)
    for _ in range(_DEEPEST):
        text = " ".join(
            [layer.subsetString().lower(), *(sql for name, sql in tables if name in read)]
        )
        read |= {name for name, _ in tables if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text)}
    return [Store(store.home, table) for table in read]


def _named_in_fields(layer: Any) -> list[Any]:
    """The project's layers that a virtual field looks values up in."""
    if not isinstance(layer, QgsVectorLayer):
        return []
    text = " ".join(map(layer.expressionField, range(len(layer.fields()))))
    layers = QgsProject.instance().mapLayers().values()
    return [x for x in layers if x is not layer and (f"'{x.name()}'" in text or x.id() in text)]


def stores_of(layer: Any, depth: int = 0) -> Iterator[Store]:
    """All that a layer reads: its own source, what is joined to it, and what it is made from."""
    if layer is None or depth > _DEEPEST:
        return
    others = [join.joinLayer() for join in getattr(layer, "vectorJoins", list)()]
    others += [QgsProject.instance().mapLayer(each.layerId()) for each in layer.dependencies()]
    others += _named_in_fields(layer)
    if layer.providerType() == "virtual":
        definition = QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(layer.source().encode()))
        for each in definition.sourceLayers():
            if each.isReferenced():
                others.append(QgsProject.instance().mapLayer(each.reference()))
            else:
                yield Store.of(each.provider(), each.source())
    elif layer.providerType() == "virtualraster":
        paths = re.findall(
            r":uri=([^&]+)",
            layer.source().replace("%3A", ":").replace("%3D", "=").replace("%26", "&"),
        )
        yield from (Store.of_file(unquote(unquote(path))) for path in paths)
    elif layer.providerType() != "memory":
        path = file_of(layer)
        yield from _own_stores(layer, path)
        yield from _referred_to(path)
    for other in others:
        yield from stores_of(other, depth + 1)
