"""Clicks on the map: ask why a parcel is in a plan, or add and remove it by hand."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis import utils
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsRectangle
from qgis.gui import QgsMapToolEmitPoint
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ..jobs import Outcome
from ..options import outputs, returns, write_parcels, write_treatments
from ..toolbox import features_of, plain, tr
from .draft import Draft, number
from .layers import number_field
from .run import Run, UnreadableRunError, telling_of_damage
from .sketch import Sketch
from .widgets import Text, button, row


class MapWork(QWidget):
    """`fields` are those of the plan on show, by name."""

    solve_wanted = pyqtSignal()
    shown_again = pyqtSignal()

    def __init__(self, run: Run, outcome: Outcome) -> None:
        super().__init__()
        self._run = run
        self._outcome = outcome
        self._sketch = Sketch(run, outcome.findings)
        self.fields = {column.name: column.values for column in outcome.findings.fields}
        self.numbers: Any = self.fields.get("parcel_no", self.fields.get("parcel"))
        self.draft: Draft | None = None
        self._tool: Any = None
        self._has_own_plan = True  # and not another of the frontier's
        self.why = button(
            tr("Why this parcel?"), lambda: self._use(self.why), tr("Then click a parcel.")
        )
        self.edit = button(
            tr("Add or remove"), lambda: self._use(self.edit), tr("Then click parcels on the map.")
        )
        self.undo = button(tr("Undo the changes"), self.start_over)
        self.solve = button(
            tr("Lock them, and solve again"),
            self.solve_wanted.emit,
            tr("What you added stays in, and what you removed stays out."),
        )
        for each in (self.why, self.edit):
            each.setCheckable(True)
        self.text = Text(tone="info")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        self.buttons = row(self.why, self.edit)
        layout.addLayout(self.buttons)
        layout.addWidget(self.text)
        layout.addLayout(row(self.undo, self.solve))
        self._reset()
        if self.numbers is None or not (self.draft or "prevented" in self.fields):
            self.why.hide()
        if self.draft is None or self.numbers is None:
            self.edit.hide()

    def show_run_problem(self, message: str) -> None:
        self.text.say(message)

    def _reset(self) -> None:
        self._sketch.discard()
        if self._outcome.ledger is not None and len(self.fields["reserve"]) == len(
            self._outcome.ledger.costs
        ):
            self.draft = Draft(self._outcome.ledger, self.fields["reserve"] == 1)
        self.text.say("")
        self.undo.hide()
        self.solve.hide()

    @telling_of_damage
    def start_over(self) -> None:
        undone = self._edits()
        self._reset()
        remark = self._keep_edits(set(), undone)
        self.shown_again.emit()
        if self.is_edited:
            self._show_draft(remark)
        else:
            self.text.say(remark)

    @property
    def is_edited(self) -> bool:
        return self.draft is not None and self.draft.is_changed

    def _edits(self) -> set[int]:
        return {number for side in self.changes() for number in side}

    def _keep_edits(self, made: set[int], undone: set[int]) -> str:
        """Store changes by hand, and take up any from another window. Returns any remark."""
        if self.draft is None or self.numbers is None or not self._has_own_plan:
            return ""
        try:
            self._run.change_edits(made, undone)
        except (OSError, UnreadableRunError) as error:
            self._run.edits = sorted((set(self._run.edits) - undone) | made)
            remark = tr("Changes by hand cannot be stored, and last only while this plan is open.")
            remark = f"{remark} {error}" if made or undone else ""
        else:
            remark = ""
        if others := self._edits().symmetric_difference(self._run.edits):
            self.draft.flip(np.flatnonzero(np.isin(self.numbers, list(others))))
            remark = remark or tr("This includes changes that were made in another window.")
        return remark

    def restore_edits(self) -> None:
        self._keep_edits(set(), set())
        if self.is_edited:
            self._show_draft()

    def follow(self, plan_fields: list[Any]) -> None:
        """Another plan of the frontier is on show."""
        self.fields.update((column.name, column.values) for column in plan_fields)
        self._has_own_plan = False
        self._reset()

    def plan(self) -> str:
        """As it is now, as a list of parcels, or of treatments with their periods, or of zones."""
        if (work := self._outcome.tables.get(outputs.WORK_LIST.name)) is not None:
            return write_treatments(*(work.column(x).values.tolist() for x in ("parcel", "period")))
        if (zones := self.fields.get("zone")) is not None and self.numbers is not None:
            return write_treatments(self.numbers[zones > 0].tolist(), zones[zones > 0].tolist())
        selected = self.draft.selected if self.draft else self.fields.get("reserve")
        if selected is None or self.numbers is None:
            return ""
        return write_parcels(self.numbers[selected == 1].tolist())

    def changes(self) -> tuple[list[int], list[int]]:
        """The parcels that were added by hand, and those removed."""
        if self.draft is None or self.numbers is None:
            return [], []
        now = self.draft.selected
        base = self.draft.base
        return self.numbers[now & ~base].tolist(), self.numbers[base & ~now].tolist()

    def _use(self, chosen: Any) -> None:
        canvas = utils.iface.mapCanvas()
        wanted = chosen.isChecked()
        if self._tool is None:
            self._tool = QgsMapToolEmitPoint(canvas)
            self._tool.canvasClicked.connect(self._clicked)
            self._tool.deactivated.connect(self._release)
        if not wanted:
            canvas.unsetMapTool(self._tool)
            return
        canvas.setMapTool(self._tool)
        self._release()
        chosen.setChecked(True)
        if not self.is_edited:
            self.text.say(tr("Click a parcel on the map."))

    def _release(self) -> None:
        for each in (self.why, self.edit):
            each.setChecked(False)

    def close_down(self) -> None:
        if self._tool is not None:
            utils.iface.mapCanvas().unsetMapTool(self._tool)
        self._sketch.discard()

    def _parcel_at(self, point: Any) -> int | None:
        layer = self._run.layer()
        point = utils.iface.mapCanvas().mapSettings().mapToLayerCoordinates(layer, point)
        spot = QgsGeometry.fromPointXY(point)
        key = number_field(layer)
        with features_of(layer, QgsFeatureRequest(QgsRectangle(point, point))) as features:
            near = list(features)
        for feature in near:
            rows = np.flatnonzero(self.numbers == plain(feature[key]))
            if len(rows) and feature.geometry().intersects(spot):
                utils.iface.mapCanvas().flashGeometries([feature.geometry()], layer.crs())
                return int(rows[0])
        return None

    @telling_of_damage
    def _clicked(self, point: Any, _: Any) -> None:
        parcel = self._parcel_at(point)
        if parcel is None:
            self.text.say(tr("There is no parcel of this plan there."))
        elif self.edit.isChecked():
            self._flip(parcel)
        else:
            self.text.say(self._explanation(parcel))

    @telling_of_damage
    def _flip(self, parcel: int) -> None:
        if self.draft is None:
            return
        self.draft.flip(parcel)
        flipped = {int(self.numbers[parcel])}
        is_changed = self.draft.selected[parcel] != self.draft.base[parcel]
        made = flipped if is_changed else set()
        remarks = [self._keep_edits(made, flipped - made)]
        if is_changed and self.fields["res_state"][parcel] > 1:
            remarks.append(tr("That parcel was locked."))
        self._show_draft(*remarks)

    def _show_draft(self, *remarks: str) -> None:
        if self.draft is None:
            return
        findings = self.draft.findings(self._run.name, self.fields["res_state"])
        self._sketch.show(findings, {returns.COST.name: self.draft.cost}, tr("by hand"))
        sentences = [*remarks, self.draft.verdict()]
        if self.is_edited:
            sentences.append(tr("All else on this page is of the plan as it was solved."))
        self.text.say(" ".join(filter(None, sentences)))
        for each in (self.undo, self.solve):
            each.setVisible(self.draft.is_changed)

    def _explanation(self, parcel: int) -> str:
        labels = self._outcome.labels
        name = tr("Parcel {}").format(labels[parcel] if labels else self.numbers[parcel])
        if self.draft is not None:
            state = (
                tr("is in the reserve")
                if self.draft.selected[parcel]
                else tr("is not in the reserve")
            )
            lock = {2: tr("was locked in"), 3: tr("was locked out")}.get(
                self.fields["res_state"][parcel]
            )
            return f"{name} {state}{f', and {lock}' if lock else ''}. {self.draft.why(parcel)}"
        period = self.fields["period"][parcel]
        prevented = self.fields["prevented"][parcel]
        start = tr("Its population at the start is {}.").format(
            number(self.fields["pop_start"][parcel])
        )
        if not period > 0:
            state = (
                tr("is already treated")
                if self.fields["pre_treat"][parcel]
                else tr("is not treated")
            )
            return f"{name} {state}. {start}"
        when = self.fields["periods"][parcel] if "periods" in self.fields else f"{period:.0f}"
        text = tr("{} is treated in period {}. {}").format(name, when, start)
        if np.isnan(prevented):
            return text
        harm = tr(
            "Without that, the expected damage over all parcels and periods would be {} more."
        )
        return f"{text} {harm.format(number(prevented))}"
