"""Styles, aliases and metadata for the layers that come out."""

from __future__ import annotations

import uuid
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsColorRampShader,
    QgsDataProvider,
    QgsExpression,
    QgsFillSymbol,
    QgsPalettedRasterRenderer,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRuleBasedRenderer,
    QgsSingleBandPseudoColorRenderer,
    QgsSymbolLayerUtils,
)
from qgis.PyQt import sip
from qgis.PyQt.QtGui import QColor

from ...report import Findings, MapStyle
from ...report.display import PALE
from .. import qt
from ..records import MARK, write_record
from ..sources import Store

# Outlines would hide the colours of more parcels than this.
_MOST_OUTLINED = 5000
# Out of 255. The map shows through a little, and wholly where a parcel is not in the plan.
_OPACITY = 215


def renderer_for(style: MapStyle, parcels: int) -> QgsRuleBasedRenderer:
    root = QgsRuleBasedRenderer.Rule(None)
    for group in style.classes:
        colour = QColor(group.colour)
        is_clear = group.colour == PALE
        colour.setAlpha(_OPACITY)
        is_bare = len(style.classes) == 1  # Then the outlines are all there is to see.
        symbol = QgsFillSymbol.createSimple(
            {
                "color": QgsSymbolLayerUtils.encodeColor(colour),
                "style": "no" if is_clear else "solid",
                "outline_color": "30,30,30,255" if is_bare else "90,90,90,140",
                "outline_style": "solid" if parcels <= _MOST_OUTLINED or is_bare else "no",
                "outline_width": "0.25" if is_bare else "0.12",
            }
        )
        tests = [
            f"{QgsExpression.quotedColumnRef(name)} > {low!r} AND "
            f"{QgsExpression.quotedColumnRef(name)} <= {high!r}"
            for name, low, high in group.tests
        ]
        root.appendChild(
            QgsRuleBasedRenderer.Rule(symbol, 0, 0, " AND ".join(tests) or "ELSE", group.label)
        )
    return QgsRuleBasedRenderer(root)


def _palette(style: MapStyle) -> list[Any]:
    """The palette for a style whose classes are each one value of a raster's first band."""
    entries = []
    for group in style.classes:
        ((_, low, high),) = group.tests
        colour = QColor(group.colour)
        colour.setAlpha(0 if group.colour == PALE else _OPACITY)
        entries.append(QgsPalettedRasterRenderer.Class((low + high) / 2, colour, group.label))
    return entries


def _in_steps(layer: Any, style: MapStyle) -> QgsSingleBandPseudoColorRenderer:
    """The renderer for a style whose classes are adjoining ranges of a raster's first band."""
    ramp = QgsColorRampShader()
    shader = QgsRasterShader()
    ramp.setColorRampType(qt.DISCRETE)
    groups = sorted(style.classes, key=lambda group: group.tests[0][2])
    ramp.setColorRampItemList(
        [QgsColorRampShader.ColorRampItem(x.tests[0][2], QColor(x.colour), x.label) for x in groups]
    )
    shader.setRasterShaderFunction(ramp)
    return QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)


def _raster_renderer(layer: QgsRasterLayer, style: MapStyle) -> Any:
    """Steps where a class is narrower than one whole number, and else a palette."""
    for group in style.classes:
        _, low, high = group.tests[0]
        if high - low < 1:
            return _in_steps(layer, style)
    return QgsPalettedRasterRenderer(layer.dataProvider(), 1, _palette(style))


def _follow_the_years(layer: Any) -> None:
    """Let QGIS's time slider show the rows of one year at a time."""
    time = layer.temporalProperties()
    time.setMode(qt.TIME_FROM_EXPRESSIONS)
    # A second short of the next year, so that no frame shows two periods.
    time.setStartExpression('make_datetime("year", 1, 1, 0, 0, 0)')
    time.setEndExpression('make_datetime("year", 12, 31, 23, 59, 59)')
    time.setIsActive(True)


@dataclass
class Dress:
    """All that a layer gets besides its data. The first of the `maps` is shown."""

    findings: Findings
    algorithm: str
    values: dict[str, Any]
    maps: list[MapStyle] = field(default_factory=list)
    aliases: dict[str, str] = field(default_factory=dict)
    temporal: bool = False

    def put_on(self, layer: Any) -> None:
        """Give a layer its metadata, aliases and styles."""
        write_record(layer, self.findings, self.algorithm, self.values)
        if isinstance(layer, QgsRasterLayer):
            if self.maps:
                layer.setRenderer(_raster_renderer(layer, self.maps[0]))
            return
        fields = layer.fields()
        for name, alias in self.aliases.items():
            if (index := fields.indexOf(name)) >= 0 and fields[index].alias() != alias:
                layer.setFieldAlias(index, alias)
        if self.temporal:
            _follow_the_years(layer)
        if layer.isSpatial() and self.maps:
            self._add_styles(layer)
        layer.triggerRepaint()

    def _add_styles(self, layer: Any) -> None:
        """Show the first map. The others are a right-click away, under Styles."""
        styles = layer.styleManager()
        styles.reset()
        for style in reversed(self.maps):
            layer.setRenderer(renderer_for(style, layer.featureCount()))
            if style is not self.maps[0]:
                styles.addStyleFromLayer(style.title)
        styles.renameStyle(styles.currentStyle(), self.maps[0].title)

    def store_in(self, layer: Any) -> None:
        """Dress a layer, and store that inside its GeoPackage, so that it opens alike anywhere."""
        self.put_on(layer)
        if layer.isSpatial():
            # The name changed in QGIS 4.
            save = getattr(layer, "saveStyleToDatabaseV2", None) or layer.saveStyleToDatabase
            # Under a name that is taken, QGIS would open a dialog, on whichever thread this is.
            save(f"{MARK} {uuid.uuid4().hex[:6]}", "", True, "")
        layer.saveDefaultMetadata()

    def store_beside(self, layer: Any, path: Path) -> None:
        """Dress a layer, and store that in a .qml and a .qmd beside its file."""
        self.put_on(layer)
        layer.saveNamedStyle(str(path.with_suffix(".qml")))
        layer.saveNamedMetadata(str(path.with_suffix(".qmd")))


class DressOnLoad(QgsProcessingLayerPostProcessorInterface):
    """Dresses an output layer when Processing loads it."""

    # Python must keep the wrapper alive until QGIS has called it.
    _waiting: ClassVar[list[DressOnLoad]] = []

    def __init__(self, dress: Dress) -> None:
        super().__init__()
        self._dress = dress
        self._waiting[:] = [each for each in self._waiting if not sip.isdeleted(each)]
        self._waiting.append(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        # Layers that show the file as it was would go on showing the last plan.
        store = Store.of(layer.providerType(), layer.source())
        for shown in {layer, *QgsProject.instance().mapLayers().values()}:
            is_file = shown.providerType() in ("ogr", "gdal")
            if is_file and Store.of(shown.providerType(), shown.source()) == store:
                shown.dataProvider().reloadData()
                options = QgsDataProvider.ProviderOptions()
                shown.setDataSource(shown.source(), shown.name(), shown.providerType(), options)
                self._dress.put_on(shown)
        self._dress.put_on(layer)
