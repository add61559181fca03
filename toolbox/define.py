"""Short ways to define a parameter with its help."""

from __future__ import annotations

from typing import Any

from qgis import core

from . import qt

Parameter = Any


def _helped(parameter: Parameter, help_text: str) -> Parameter:
    parameter.setHelp(help_text)
    return parameter


def section(title: str, *parameters: Parameter, advanced: bool = False) -> list[Parameter]:
    """The planner shows these together under the title. The toolbox folds `advanced` ones away."""
    for parameter in parameters:
        parameter.setMetadata({**parameter.metadata(), "section": title})
        if advanced:
            parameter.setFlags(parameter.flags() | qt.ADVANCED)
    return list(parameters)


def number(
    name: str,
    label: str,
    help_text: str,
    default: float | None,
    least: float = 0,
    most: float | None = None,
    *,
    required: bool = False,
    share: bool = False,
) -> Parameter:
    """Whole if the default is an int. With no default it is optional, unless `required`.

    A `share` has no upper limit here, so that 30 gets the hint 0.3, not a bare refusal.
    """
    kind = qt.INTEGER if isinstance(default, int) else qt.DOUBLE
    optional = default is None and not required
    parameter = core.QgsProcessingParameterNumber(name, label, kind, default, optional, least)
    if most is not None:
        parameter.setMaximum(most)
    parameter.setMetadata({"share": share})
    return _helped(parameter, help_text)


def choice(name: str, label: str, help_text: str, options: list[str]) -> Parameter:
    return _helped(core.QgsProcessingParameterEnum(name, label, options, defaultValue=0), help_text)


def switch(name: str, label: str, help_text: str) -> Parameter:
    return _helped(core.QgsProcessingParameterBoolean(name, label, False), help_text)


def text(name: str, label: str, help_text: str, default: str | None = None) -> Parameter:
    parameter = core.QgsProcessingParameterString(name, label, default, optional=default is None)
    return _helped(parameter, help_text)


def source(
    name: str, label: str, help_text: str, kind: Any, *, required: bool = False
) -> Parameter:
    parameter = core.QgsProcessingParameterFeatureSource(name, label, [kind], optional=not required)
    return _helped(parameter, help_text)


def field(
    name: str,
    label: str,
    help_text: str,
    parent: str = "PARCELS",
    *,
    many: bool = False,
    required: bool = False,
) -> Parameter:
    parameter = core.QgsProcessingParameterField(
        name, label, parentLayerParameterName=parent, allowMultiple=many, optional=not required
    )
    return _helped(parameter, help_text)


def raster(name: str, label: str, help_text: str) -> Parameter:
    return _helped(core.QgsProcessingParameterRasterLayer(name, label, optional=True), help_text)


def band(name: str, label: str, help_text: str, parent: str) -> Parameter:
    return _helped(
        core.QgsProcessingParameterBand(name, label, 1, parent, optional=True), help_text
    )


def layers(name: str, label: str, help_text: str, kind: Any) -> Parameter:
    parameter = core.QgsProcessingParameterMultipleLayers(name, label, kind, optional=True)
    return _helped(parameter, help_text)


def overlay(name: str, label: str, help_text: str) -> Parameter:
    kinds = [qt.GEOMETRIES, qt.RASTERS]
    return _helped(core.QgsProcessingParameterMapLayer(name, label, None, True, kinds), help_text)


def path(name: str, label: str, help_text: str, file_filter: str = "") -> Parameter:
    """A required file of that kind, or with no filter, an optional folder."""
    parameter = core.QgsProcessingParameterFile(
        name,
        label,
        qt.FILE if file_filter else qt.FOLDER,
        optional=not file_filter,
        fileFilter=file_filter,
    )
    return _helped(parameter, help_text)


def sink(
    name: str, label: str, help_text: str, kind: Any = qt.TABLES, *, default: bool = False
) -> Parameter:
    """An output layer. It is made unasked if it is the `default`, and OUTPUT always is."""
    always = name == "OUTPUT"
    parameter = core.QgsProcessingParameterFeatureSink(
        name, label, kind, "TEMPORARY_OUTPUT" if always else None, not always, always or default
    )
    return _helped(parameter, help_text)


def file_output(
    name: str, label: str, help_text: str, file_filter: str, *, default: bool = False
) -> Parameter:
    parameter = core.QgsProcessingParameterFileDestination(
        name, label, file_filter, None, True, default
    )
    return _helped(parameter, help_text)


def raster_output(name: str, label: str, help_text: str) -> Parameter:
    return _helped(
        core.QgsProcessingParameterRasterDestination(name, label, None, True, False), help_text
    )


def folder_output(name: str, label: str, help_text: str) -> Parameter:
    return _helped(core.QgsProcessingParameterFolderDestination(name, label), help_text)
