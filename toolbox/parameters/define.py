"""The Processing parameter for each kind of option."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis import core

from ...options import Holds, Kind, Option, Task
from .. import qt
from ..qt import tr

_SOURCE_TYPES = {
    Holds.POLYGONS: qt.POLYGONS,
    Holds.POINTS: qt.POINTS,
    Holds.GEOMETRIES: qt.GEOMETRIES,
    Holds.TABLES: qt.TABLES,
    Holds.RASTERS: qt.RASTERS,
}


def _input(option: Option[Any], name: str, label: str, optional: bool) -> Any:
    kind = option.kind
    default = option.default
    holds = [_SOURCE_TYPES[h] for h in option.holds]
    parent = option.parent.name if option.parent else ""
    if kind in (Kind.NUMBER, Kind.WHOLE):
        digits = qt.INTEGER if kind is Kind.WHOLE else qt.DOUBLE
        number = core.QgsProcessingParameterNumber(
            name, label, digits, default, optional, option.least
        )
        if option.most is not None:
            number.setMaximum(option.most)
        return number
    if kind is Kind.CHOICE:
        choices = [tr(text) for text in option.choices]
        return core.QgsProcessingParameterEnum(name, label, choices, defaultValue=default)
    if kind is Kind.SWITCH:
        return core.QgsProcessingParameterBoolean(name, label, default)
    if kind in (Kind.TEXT, Kind.FIELD_NAME, Kind.FIELD_VALUE):
        return core.QgsProcessingParameterString(name, label, default, optional=optional)
    if kind is Kind.FIELD:
        return core.QgsProcessingParameterField(
            name,
            label,
            parentLayerParameterName=parent,
            allowMultiple=option.many,
            optional=optional,
        )
    if kind is Kind.BAND:
        return core.QgsProcessingParameterBand(name, label, default, parent, optional=optional)
    if kind is Kind.VECTOR:
        return core.QgsProcessingParameterFeatureSource(name, label, holds, optional=optional)
    if kind is Kind.RASTER:
        return core.QgsProcessingParameterRasterLayer(name, label, optional=optional)
    if kind is Kind.OVERLAY:
        return core.QgsProcessingParameterMapLayer(name, label, None, optional, holds)
    if kind is Kind.LAYERS:
        return core.QgsProcessingParameterMultipleLayers(name, label, holds[0], optional=optional)
    behaviour = {Kind.FILE: qt.FILE, Kind.FOLDER: qt.FOLDER}[kind]
    return core.QgsProcessingParameterFile(
        name, label, behaviour, optional=optional, fileFilter=option.file_filter
    )


def _output(option: Option[Any], name: str, label: str, optional: bool) -> Any:
    made = option.required or option.unasked
    if option.kind is Kind.SINK:
        holds = _SOURCE_TYPES[option.holds[0]]
        default = None if optional else "TEMPORARY_OUTPUT"
        return core.QgsProcessingParameterFeatureSink(name, label, holds, default, optional, made)
    if option.kind is Kind.FILE_OUTPUT:
        kinds = option.file_filter
        return core.QgsProcessingParameterFileDestination(name, label, kinds, None, optional, made)
    if option.kind is Kind.RASTER_OUTPUT:
        return core.QgsProcessingParameterRasterDestination(name, label, None, optional, made)
    return core.QgsProcessingParameterFolderDestination(name, label, None, optional, made)


def parameters_of(task: Task) -> Iterator[Any]:
    for section in task.sections:
        for option in section.options:
            define = _output if option.is_output else _input
            parameter = define(option, option.name, tr(option.label), not option.required)
            parameter.setHelp(tr(option.help))
            if section.advanced:
                parameter.setFlags(parameter.flags() | qt.ADVANCED)
            yield parameter
