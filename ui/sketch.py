"""A temporary copy of a run's layer, which shows another plan with no new solve."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
from qgis import utils
from qgis.core import QgsFeatureRequest, QgsField, QgsProject, QgsVectorLayerUtils

from ..report import Column, Findings
from ..toolbox import PROVIDER_ID, Dress, cells, qt
from .layers import RUN_PROPERTY, add_on_top, number_field, show_only
from .run import Run

_BY_FEATURE = re.compile(r"eps_\d+")


class Sketch:
    """A temporary layer that follows each change. Once it is kept, a change starts another."""

    def __init__(self, run: Run, findings: Findings) -> None:
        self._run = run
        self._whole = findings
        self._layer_id = ""
        self._title = ""
        self._shown: dict[str, Any] = {}
        self._ids = np.zeros(0, dtype=int)

    @property
    def layer(self) -> Any:
        return QgsProject.instance().mapLayer(self._layer_id)

    def _copy(self, columns: list[Column]) -> Any:
        """A copy of the run's layer with these columns, and without the other results' fields."""
        source = self._run.open_layer()
        names = [column.name for column in columns]
        results = {column.name for column in self._whole.fields} - {number_field(source), *names}
        wanted = [
            name
            for name in source.fields().names()
            if name in names or not (name in results or _BY_FEATURE.fullmatch(name))
        ]
        layer = source.materialize(
            QgsFeatureRequest().setSubsetOfAttributes(wanted, source.fields())
        )
        added = [QgsField(c.name, qt.field_type(c.kind)) for c in columns if c.name not in wanted]
        layer.dataProvider().addAttributes(added)
        layer.updateFields()
        layer.setCustomProperty("skipMemoryLayersCheck", 1)
        layer.setCustomProperty(RUN_PROPERTY, f"{self._run.folder.name}+")
        self._shown = {column.name: column.values for column in self._whole.fields}
        key = number_field(layer)
        numbers = QgsVectorLayerUtils.getValues(layer, key)[0]
        ids = {number: n for n, number in enumerate(numbers, 1) if isinstance(number, int)}
        self._ids = np.array([ids[number] for number in self._shown[key].tolist()])
        return layer

    def show(self, plan: Findings, values: dict[str, Any], remark: str) -> None:
        """Put a plan on the map. Only attributes that differ from the last plan's are written."""
        layer = self.layer
        if layer is None or layer.isEditable():
            layer = self._copy(plan.fields)
        changes: dict[int, dict[int, Any]] = {}
        for column in plan.fields:
            field = layer.fields().indexOf(column.name)
            rows = np.flatnonzero(self._shown.get(column.name, np.nan) != column.values)
            changed = cells(replace(column, values=column.values[rows]))
            for key, value in zip(self._ids[rows].tolist(), changed):
                changes.setdefault(key, {})[field] = value
            self._shown[column.name] = column.values
        layer.dataProvider().changeAttributeValues(changes)
        described = replace(plan, settings=self._whole.settings)
        aliases = {column.name: column.alias for column in plan.fields}
        Dress(described, f"{PROVIDER_ID}:{self._run.task}", values, plan.maps, aliases).put_on(
            layer
        )
        layer.setName(f"{plan.title} ({remark})")
        self._layer_id = add_on_top(layer).id()
        self._title = plan.title
        show_only(layer)
        utils.iface.setActiveLayer(layer)

    def keep(self) -> None:
        if (layer := self.layer) is not None:
            layer.setName(self._title)
            layer.removeCustomProperty("skipMemoryLayersCheck")
        self._layer_id = ""

    def discard(self) -> None:
        if self.layer is not None:
            QgsProject.instance().removeMapLayer(self._layer_id)
        self._layer_id = ""
