"""Open the sample as a project that is ready to run."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsFillSymbol, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QTimer

from .. import files
from ..options import common, fitting, reserves, searching, tasks, treatments
from ..toolbox import RESOURCES, tr
from .layers import add_on_top
from .settings import Settings


def load_sample(iface: Any, settings: Settings) -> bool:
    """Says whether it was loaded. QGIS first asks what to do with unsaved work."""
    if not iface.newProject(True):
        return False
    # A copy, so that edits survive an upgrade, and no open file blocks one on Windows.
    folder = Path(QgsApplication.qgisSettingsDirPath(), "robust_conservation", "sample")
    folder.mkdir(parents=True, exist_ok=True)
    for file in (RESOURCES / "sample").iterdir():
        if file.suffix in (".gpkg", ".tif") and not (folder / file.name).exists():
            files.copy(file, folder / file.name)
    rasters = {
        "habitat_error": tr("Habitat, standard errors"),
        "habitat": tr("Habitat"),
        "gorse": tr("Gorse"),
    }
    ids = {}
    for name, title in rasters.items():
        ids[name] = add_on_top(QgsRasterLayer(str(folder / f"{name}.tif"), title)).id()
        node = QgsProject.instance().layerTreeRoot().findLayer(ids[name])
        node.setExpanded(False)
        node.setItemVisibilityChecked(False)
    heath = add_on_top(
        QgsVectorLayer(str(folder / "heath.gpkg"), tr("Spanish heath, dated"), "ogr")
    )
    QgsProject.instance().layerTreeRoot().findLayer(heath).setItemVisibilityChecked(False)
    parcels = QgsVectorLayer(str(folder / "parcels.gpkg"), tr("Parcels"), "ogr")
    look = {"color": "#dfe8cf", "outline_color": "#8a9678", "outline_width": "0.15"}
    parcels.renderer().setSymbol(QgsFillSymbol.createSimple(look))
    add_on_top(parcels)
    QgsProject.instance().setCrs(parcels.crs())
    iface.setActiveLayer(parcels)
    # Later, because QGIS zooms to a new project's layers once it is idle.
    zoom = partial(iface.mapCanvas().zoomToFeatureExtent, parcels.extent())
    QTimer.singleShot(200, zoom)
    invader = {
        common.PARCELS: parcels.id(),
        treatments.OCCUPANCY_RASTER: ids["gorse"],
        treatments.SPREAD_DISTANCE: 60.0,
        common.BETA: 1.0,
        common.GAP: 0.05,
        fitting.RECORDS: heath.id(),
        fitting.DATE_FIELD: "date",
    }
    reserve = {
        common.PARCELS: parcels.id(),
        reserves.COST_FIELD: "cost",
        reserves.VALUE_RASTERS: [ids["habitat"]],
        reserves.LOCKED_IN_FIELD: "protected",
        reserves.LOCKED_OUT_FIELD: "township",
    }
    for family, chosen in (("treatments", invader), ("reserves", reserve)):
        settings.family(family).update((option.name, value) for option, value in chosen.items())
    settings.family("treatments")[f"{tasks.PLAN_SEARCH.id}.{searching.BUDGET.name}"] = 20.0
    settings.save()
    return True
