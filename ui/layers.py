"""Put results on the map."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer

# In this property, a run's plan has the name of the run's folder. Its other layers add a + to that.
RUN_PROPERTY = "robust_conservation/run"


def add_on_top(layer: QgsMapLayer) -> QgsMapLayer:
    """Put a layer above all others, unless the project has it already."""
    project = QgsProject.instance()
    if project.mapLayer(layer.id()) is None:
        project.addMapLayer(layer, False)
        node = project.layerTreeRoot().insertLayer(0, layer)
        for expanded in (False, True):  # The panel shows the legend only on a change.
            node.setExpanded(expanded)
    return layer


def show_only(*layers: QgsMapLayer) -> None:
    """Show these layers, and hide other runs', which would show through where these are clear."""
    wanted = {layer.id() for layer in layers}
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        if node.layer() is not None and node.layer().customProperty(RUN_PROPERTY):
            node.setItemVisibilityChecked(node.layerId() in wanted)
            node.setExpanded(node.layerId() in wanted)


def number_field(layer: QgsVectorLayer) -> str:
    """The field of a result that holds each parcel's number."""
    return "parcel_no" if "parcel_no" in layer.fields().names() else "parcel"
