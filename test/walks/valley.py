"""The user's side of a walk: their layers, what they do to them, and their other files."""

import os
import time
from itertools import count
from pathlib import Path

from layers import NORTH, WEST, box, raster, saved, squares, vector
from osgeo import gdal
from qgis.core import QgsFeature, QgsGeometry, QgsProject, QgsRasterLayer, QgsVectorLayer

COLUMNS = 5
ROWS = 4
BIRDS = ("owl", "quoll")


def place_of(feature):
    """A parcel's column and row. No number or name of the plugin's goes into it."""
    middle = feature.geometry().boundingBox().center()
    return int((middle.x() - WEST) // 100), int((NORTH - middle.y()) // 100)


def _content(path):
    """SQLite rewrites a file's bytes when it is merely closed, so its rows are compared."""
    if path.suffix != ".gpkg":
        return path.read_bytes()
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    return [row.ExportToJson() for row in dataset.GetLayer(0)]


class Valley:
    """`layers` and `fields` run by the names that they had at first.

    `changes` counts what was done to the data, and so may stop an earlier run from being repeated.
    `names` are all that a layer or field has ever had.
    """

    def __init__(self, folder, rng):
        self.folder = folder
        self.changes = 0
        self.fields = {name: name for name in ("cost", "frog", "weed", "town", "code")}
        self.names = {"parcels", *BIRDS, *self.fields}
        self._rng = rng
        self._serial = count(1)
        self._guarded = {}
        self._project = QgsProject.instance()
        size = COLUMNS * ROWS
        made = vector(
            squares(COLUMNS, ROWS),
            cost=[round(rng.uniform(10, 90), 4) for _ in range(size)],
            frog=[rng.randint(1, 9) for _ in range(size)],
            weed=[round(rng.uniform(1, 9), 4) for _ in range(size)],
            town=[int(n == 7) for n in range(size)],
            code=[f"P{n}" for n in range(size)],
        )
        self.files = {"parcels": self._saved_copy(made)}
        self._project.removeMapLayer(made)
        self.files.update((bird, self._new_raster(bird)) for bird in BIRDS)
        self.layers = {}
        for name in self.files:
            self._add(name, name)

    def _saved_copy(self, layer):
        ending = self._rng.choice([".gpkg", ".shp"])
        return Path(saved(layer, self.folder / f"parcels{next(self._serial)}{ending}"))

    def _new_raster(self, name):
        cells = [[self._rng.randint(1, 9) for _ in range(COLUMNS)] for _ in range(ROWS)]
        return Path(raster(self.folder / f"{name}{next(self._serial)}.tif", cells))

    def _add(self, role, name):
        kind = QgsVectorLayer if role == "parcels" else QgsRasterLayer
        self.layers[role] = self._project.addMapLayer(kind(str(self.files[role]), name)).id()
        self._guard_inputs()

    def layer(self, role):
        return self._project.mapLayer(self.layers[role])

    def _fresh_name(self, role):
        self.names.add(name := f"{role[:4]}_{next(self._serial)}")
        return name

    def rename_layer(self):
        role = self._rng.choice(list(self.layers))
        self.layer(role).setName(self._fresh_name(role))

    def add_layer_again(self):
        role = self._rng.choice(list(self.layers))
        name = self.layer(role).name()
        self._project.removeMapLayer(self.layers[role])
        self._add(role, name)

    def replace_layer(self):
        """By another file under the same name."""
        role = self._rng.choice(list(self.layers))
        old = self.layer(role)
        name = old.name()
        self.files[role] = self._saved_copy(old) if role == "parcels" else self._new_raster(role)
        self._project.removeMapLayer(old)
        self._add(role, name)
        self.changes += 1

    def _edit(self, change):
        layer = self.layer("parcels")
        assert layer.startEditing()
        change(layer, self._rng.choice(list(layer.getFeatures())))
        assert layer.commitChanges(), layer.commitErrors()
        self.changes += 1
        self._guard_inputs()

    def rename_field(self):
        role = self._rng.choice(list(self.fields))
        old = self.fields[role]
        new = self.fields[role] = self._fresh_name(role)
        self._edit(lambda layer, _: layer.renameAttribute(layer.fields().indexOf(old), new))

    def change_a_value(self):
        name = self.fields[self._rng.choice(["cost", "weed"])]
        value = round(self._rng.uniform(10, 90), 4)
        self._edit(
            lambda layer, row: layer.changeAttributeValue(
                row.id(), layer.fields().indexOf(name), value
            )
        )

    def delete_a_parcel(self):
        """A shapefile then gives the later parcels other numbers."""
        if self.layer("parcels").featureCount() > 14:
            self._edit(lambda layer, row: layer.deleteFeature(row.id()))

    def draw_a_parcel_again(self):
        """It keeps its place and its values, and gets a new number."""

        def redraw(layer, row):
            column, line = place_of(row)
            twin = QgsFeature(layer.fields())
            for name in self.fields.values():
                twin[name] = row[name]
            twin.setGeometry(QgsGeometry.fromWkt(box(100 * column, 100 * line)))
            layer.deleteFeature(row.id())
            layer.addFeature(twin)

        self._edit(redraw)

    def parcels(self):
        return {place_of(row): row for row in self.layer("parcels").getFeatures()}

    def put_own_file(self, path):
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text("mine")
            self.guard(path)

    def guard(self, path):
        self._guarded[path] = _content(path)

    def release(self, path):
        self._guarded.pop(path, None)

    def _guard_inputs(self):
        for file in self.files.values():
            endings = (".shp", ".dbf", ".prj") if file.suffix == ".shp" else (file.suffix,)
            for ending in endings:
                self.guard(file.with_suffix(ending))

    def check_files(self):
        for path, content in self._guarded.items():
            assert path.exists(), f"The user's file is gone: {path}"
            assert _content(path) == content, f"The user's file has changed: {path}"

    def let_weeks_pass(self):
        then = time.time() - 40 * 24 * 3600
        for path in self.folder.parent.rglob("*"):
            if not path.name.endswith(("-wal", "-shm")):
                os.utime(path, (then, then))
