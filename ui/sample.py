"""Open the sample as a project that is ready to run."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsFillSymbol,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.gui import QgisInterface
from qgis.PyQt.QtCore import QTimer

from .. import files
from ..options import common, fitting, reserves, searching, tasks, treatments
from ..toolbox import RESOURCES, tr
from .layers import add_on_top
from .settings import Settings


def _copy_into_the_profile() -> Path:
    """The folder of a copy, so that edits survive an upgrade and no open file blocks one."""
    folder = Path(QgsApplication.qgisSettingsDirPath(), "robust_conservation", "sample")
    folder.mkdir(parents=True, exist_ok=True)
    for file in (RESOURCES / "sample").iterdir():
        if file.suffix in (".gpkg", ".tif") and not (folder / file.name).exists():
            files.copy(file, folder / file.name)
    return folder


def _add_hidden(layer: QgsMapLayer) -> QgsLayerTreeLayer:
    """Add a layer that is switched off. Returns its entry in the list of layers."""
    node = QgsProject.instance().layerTreeRoot().findLayer(add_on_top(layer).id())
    node.setItemVisibilityChecked(False)
    return node


def _add_layers(folder: Path) -> dict[str, QgsMapLayer]:
    """Add the sample's layers to the project. Returns them by the names of their files."""
    rasters = {
        "habitat_error": tr("Habitat, standard errors"),
        "habitat": tr("Habitat"),
        "gorse": tr("Gorse"),
    }
    layers = {}
    for name, title in rasters.items():
        layers[name] = QgsRasterLayer(str(folder / f"{name}.tif"), title)
        _add_hidden(layers[name]).setExpanded(False)
    layers["heath"] = QgsVectorLayer(str(folder / "heath.gpkg"), tr("Spanish heath, dated"), "ogr")
    _add_hidden(layers["heath"])
    parcels = QgsVectorLayer(str(folder / "parcels.gpkg"), tr("Parcels"), "ogr")
    look = {"color": "#dfe8cf", "outline_color": "#8a9678", "outline_width": "0.15"}
    parcels.renderer().setSymbol(QgsFillSymbol.createSimple(look))
    layers["parcels"] = add_on_top(parcels)
    return layers


def _fill_the_forms(settings: Settings, layers: dict[str, QgsMapLayer]) -> None:
    invader = {
        common.PARCELS: layers["parcels"].id(),
        treatments.OCCUPANCY_RASTER: layers["gorse"].id(),
        treatments.SPREAD_DISTANCE: 60.0,
        common.BETA: 1.0,
        common.GAP: 0.05,
        fitting.RECORDS: layers["heath"].id(),
        fitting.DATE_FIELD: "date",
    }
    reserve = {
        common.PARCELS: layers["parcels"].id(),
        reserves.COST_FIELD: "cost",
        reserves.VALUE_RASTERS: [layers["habitat"].id()],
        reserves.LOCKED_IN_FIELD: "protected",
        reserves.LOCKED_OUT_FIELD: "township",
    }
    for family, chosen in (("treatments", invader), ("reserves", reserve)):
        settings.family(family).update((option.name, value) for option, value in chosen.items())
    settings.family("treatments")[f"{tasks.PLAN_SEARCH.id}.{searching.BUDGET.name}"] = 20.0
    settings.save()


def load_sample(iface: QgisInterface, settings: Settings) -> bool:
    """Open the sample as a new project. False if the user would rather keep unsaved work."""
    if not iface.newProject(True):
        return False
    layers = _add_layers(_copy_into_the_profile())
    parcels = layers["parcels"]
    QgsProject.instance().setCrs(parcels.crs())
    iface.setActiveLayer(parcels)
    # Later, because QGIS zooms to a new project's layers once it is idle.
    zoom = partial(iface.mapCanvas().zoomToFeatureExtent, parcels.extent())
    QTimer.singleShot(200, zoom)
    _fill_the_forms(settings, layers)
    return True
