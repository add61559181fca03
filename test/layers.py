"""Make small layers, run algorithms on them, and read what comes out."""

import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import (
    Qgis,
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsField,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QMetaType, QVariant

from robust_conservation.toolbox.reading import plain

UTM = "EPSG:32610"
WEST = 500_000
NORTH = 4_200_000
if Qgis.versionInt() >= 33800:
    _KINDS = QMetaType.Type
    _TYPES = {bool: _KINDS.Bool, int: _KINDS.Int, float: _KINDS.Double, str: _KINDS.QString}
else:
    _TYPES = {bool: QVariant.Bool, int: QVariant.Int, float: QVariant.Double, str: QVariant.String}


def box(x, y, width=100, height=None):
    """From its upper left corner, in metres east and south of the origin."""
    west = WEST + x
    north = NORTH - y
    east = west + width
    south = north - (height or width)
    return f"POLYGON(({west} {north},{east} {north},{east} {south},{west} {south},{west} {north}))"


def point(x, y):
    return f"POINT({WEST + x} {NORTH - y})"


def squares(columns, rows=1, side=100):
    return [box(side * c, side * r, side) for r in range(rows) for c in range(columns)]


def vector(shapes, crs=UTM, *, given_in=UTM, kind="Polygon", title="parcels", **columns):
    """A memory layer in the project. `shapes` are moved from the CRS they are `given_in`."""
    layer = QgsVectorLayer(kind, title, "memory")
    layer.setCrs(QgsCoordinateReferenceSystem(crs))
    for name, values in columns.items():
        widest = max((type(v) for v in values if v is not None), key=list(_TYPES).index)
        layer.dataProvider().addAttributes([QgsField(name, _TYPES[widest])])
    layer.updateFields()
    source = QgsCoordinateReferenceSystem(given_in)
    move = QgsCoordinateTransform(source, layer.crs(), QgsProject.instance())
    for row, shape in enumerate(shapes):
        feature = QgsFeature(layer.fields())
        feature.setAttributes([values[row] for values in columns.values()])
        if shape:
            geometry = QgsGeometry.fromWkt(shape)
            geometry.transform(move)
            feature.setGeometry(geometry)
        assert layer.dataProvider().addFeature(feature)
    layer.updateExtents()
    return QgsProject.instance().addMapLayer(layer)


def saved(layer, path):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    options.fileEncoding = "UTF-8"
    context = QgsProject.instance().transformContext()
    assert not QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), context, options)[0]
    return str(path)


def raster(path, values, grid=None, crs=UTM, *, names=(), no_data=None, kind=gdal.GDT_Float32):
    """A GeoTIFF, by default of 100 m cells from the origin. Returns its path."""
    bands = np.array(values, dtype=float, ndmin=3)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), *bands.shape[::-1], kind)
    dataset.SetGeoTransform(grid or [WEST, 100, 0, NORTH, 0, -100])
    if crs:
        reference = osr.SpatialReference()
        reference.SetFromUserInput(crs)
        dataset.SetProjection(reference.ExportToWkt())
    for number, cells in enumerate(bands, 1):
        band = dataset.GetRasterBand(number)
        band.WriteRaster(0, 0, *cells.shape[::-1], cells.tobytes(), buf_type=gdal.GDT_Float64)
        if names:
            band.SetDescription(names[number - 1])
        if no_data is not None:
            band.SetNoDataValue(no_data)
    return str(path)


def raster_layer(path):
    return QgsProject.instance().addMapLayer(QgsRasterLayer(str(path), "raster"))


def column(layer, name):
    return [plain(feature[name]) for feature in layer.getFeatures()]


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.warnings = self.notes = self.errors = ""

    def reportError(self, text, fatal=False):  # noqa: N802
        self.errors += f"{text}\n"

    def pushWarning(self, text):  # noqa: N802
        self.warnings += f"{text}\n"

    def pushInfo(self, text):  # noqa: N802
        self.notes += f"{text}\n"


class Result(dict):
    def __init__(self, values, context, log):
        super().__init__(values)
        self.context = context
        self.warnings = log.warnings
        self.notes = log.notes

    def layer(self, output="OUTPUT"):
        return QgsProcessingUtils.mapLayerFromString(self[output], self.context)

    def column(self, name, output="OUTPUT"):
        return column(self.layer(output), name)


def run_algorithm(name, feedback=None, **parameters):
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(
        f"robustconservation:{name}"
    )
    assert set(parameters) <= {each.name() for each in algorithm.parameterDefinitions()}
    context = QgsProcessingContext()
    log = feedback or Log()
    context.setProject(QgsProject.instance())
    for output in ("OUTPUT", "TARGETS"):
        if algorithm.parameterDefinition(output):
            parameters.setdefault(output, "memory:")
    valid, reason = algorithm.checkParameterValues(parameters, context)
    if not valid:
        raise QgsProcessingException(reason)
    values, succeeded = algorithm.run(parameters, context, log)
    if not succeeded:
        raise QgsProcessingException(log.errors)
    assert "A bound was false" not in log.warnings, log.warnings
    return Result(values, context, log)


def refusal(name, **parameters):
    """The message with which a run is refused. It must be one meant for the analyst."""
    with pytest.raises(QgsProcessingException) as caught:
        run_algorithm(name, **parameters)
    message = str(caught.value)
    assert "Traceback" not in message
    assert "The plugin failed" not in message
    return message
