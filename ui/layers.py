"""Put results on the map."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject

# A run's layer holds the name of its folder, and one that is drawn from it holds that with a +.
RUN_PROPERTY = "robust_conservation/run"


def add_on_top(layer: Any) -> Any:
    project = QgsProject.instance()
    if project.mapLayer(layer.id()) is None:
        project.addMapLayer(layer, False)
        node = project.layerTreeRoot().insertLayer(0, layer)
        for expanded in (False, True):  # The panel shows the legend only on a change.
            node.setExpanded(expanded)
    return layer


def show_only(*layers: Any) -> None:
    """Of all runs' layers. Another plan would show through the parcels that these leave clear."""
    wanted = {layer.id() for layer in layers}
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        if node.layer() is not None and node.layer().customProperty(RUN_PROPERTY):
            node.setItemVisibilityChecked(node.layerId() in wanted)
            node.setExpanded(node.layerId() in wanted)


def number_field(layer: Any) -> str:
    """The field of a result that holds each parcel's number."""
    return "parcel_no" if "parcel_no" in layer.fields().names() else "parcel"
