"""Shows any plan of a frontier on the map, with no new solve."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsMemoryProviderUtils, QgsProject

from ..jobs import Outcome
from ..options import outputs, tasks
from ..report import Column
from ..toolbox import PROVIDER_ID, Dress, Features, Sheet, cells, over_all_rows, tr
from .runner import add_on_top


class FrontierLayer:
    """One layer follows the clicks, until it is kept. Then the next click starts another."""

    def __init__(self, outcome: Outcome, parcels: Features) -> None:
        self._outcome, self._parcels = outcome, parcels
        self._layer_id, self._index = "", 0
        self._shown: list[Column] = []

    @property
    def layer(self) -> Any:
        return QgsProject.instance().mapLayer(self._layer_id)

    def show(self, index: int) -> None:
        plan, whole, layer = self._outcome.alternatives[index], self._outcome.findings, self.layer
        columns = over_all_rows(plan.fields, self._outcome.rows, len(self._parcels.rows))
        sheet = Sheet.of_parcels(columns, self._parcels)
        if layer is None or layer.isEditable() or layer.fields().names() != sheet.fields.names():
            layer = QgsMemoryProviderUtils.createMemoryLayer(
                "", sheet.fields, sheet.wkb_type, sheet.crs
            )
            layer.dataProvider().addFeatures(list(sheet.features()))
            layer.updateExtents()
            layer.setCustomProperty("skipMemoryLayersCheck", 1)
        else:
            changes: dict[int, dict[int, Any]] = {}
            for old, new in zip(self._shown, columns):
                field = sheet.fields.indexOf(new.name)
                rows = np.flatnonzero(old.values != new.values)
                for row, value in zip(rows.tolist(), cells(replace(new, values=new.values[rows]))):
                    changes.setdefault(row + 1, {})[field] = value
            layer.dataProvider().changeAttributeValues(changes)
        values = {
            column.name: column.values[index]
            for column in self._outcome.tables[outputs.FRONTIER.name].columns
        }
        described = replace(plan, settings=whole.settings, proof=whole.proof)
        Dress(
            described,
            f"{PROVIDER_ID}:{tasks.RESERVE_FRONTIER.id}",
            values,
            plan.maps,
            sheet.aliases,
        ).put_on(layer)
        layer.setName(tr("{} (preview)").format(plan.title))
        self._layer_id, self._index, self._shown = add_on_top(layer).id(), index, columns

    def keep(self) -> None:
        if (layer := self.layer) is not None:
            layer.setName(self._outcome.alternatives[self._index].title)
            layer.removeCustomProperty("skipMemoryLayersCheck")
        self._layer_id = ""
