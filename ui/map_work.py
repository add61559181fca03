"""Clicks on the map: ask why a parcel is in a plan, or add and remove it by hand."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis import utils
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsPointXY, QgsRectangle
from qgis.gui import QgsMapToolEmitPoint
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QPushButton, QVBoxLayout, QWidget

from ..jobs import Outcome
from ..options import outputs, returns, write_parcels, write_treatments
from ..report import Column
from ..report.display import number
from ..toolbox import features_of, plain, tr
from .draft import STATE_LOCKED_IN, STATE_LOCKED_OUT, Draft
from .layers import number_field
from .run import Run, UnreadableRunError, telling_of_damage
from .sketch import Sketch
from .widgets import Text, button, row


class MapWork(QWidget):
    """The buttons that work on the map, and their answers.

    `fields` are those of the plan on show, by name, and `numbers` its parcels' numbers. `rules`
    shows what an edited plan breaks, and stays while `text` answers other clicks.
    """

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
        self._tool: QgsMapToolEmitPoint | None = None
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
        self.rules = Text(tone="warning")
        self._rest_is_as_solved = Text(tr("All else on this page is of the plan as it was solved."))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        self.buttons = row(self.why, self.edit)
        layout.addLayout(self.buttons)
        layout.addWidget(self.text)
        layout.addWidget(self.rules)
        layout.addWidget(self._rest_is_as_solved)
        layout.addLayout(row(self.undo, self.solve))
        self._reset()
        if self.numbers is None or not (self.draft or "prevented" in self.fields):
            self.why.hide()
        if self.draft is None or self.numbers is None:
            self.edit.hide()

    def _reset(self) -> None:
        """Go back to the plan as it was solved."""
        self._sketch.discard()
        ledger = self._outcome.ledger
        # A click puts a parcel in or out, and cannot say which zone it would get.
        is_reserve = "reserve" in self.fields and "zone" not in self.fields
        if ledger is not None and is_reserve and len(self.fields["reserve"]) == len(ledger.costs):
            self.draft = Draft(ledger, self.fields["reserve"] == 1)
        self.text.say("")
        self.rules.say("")
        for each in (self._rest_is_as_solved, self.undo, self.solve):
            each.hide()

    def start_over(self) -> None:
        """Undo this window's changes by hand."""
        with telling_of_damage(self.text.say):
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
        """Show the changes by hand that were stored with the run."""
        self._keep_edits(set(), set())
        if self.is_edited:
            self._show_draft()

    def follow(self, plan_fields: list[Column]) -> None:
        """Work on another plan of the frontier from now on."""
        self.fields.update((column.name, column.values) for column in plan_fields)
        self._has_own_plan = False
        self._reset()

    def plan(self) -> str:
        """The plan as it is now: a list of parcels, with any periods of treatment or zones."""
        if (work := self._outcome.tables.get(outputs.WORK_LIST.name)) is not None:
            parcels = work.column("parcel").values.tolist()
            return write_treatments(parcels, work.column("period").values.tolist())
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

    def _use(self, chosen: QPushButton) -> None:
        """Switch the map's tool on or off, as the button that was clicked says."""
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

    def _parcel_at(self, point: QgsPointXY) -> int | None:
        """The row of the plan's parcel at a point of the map."""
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

    def _clicked(self, point: QgsPointXY, _button: object) -> None:
        with telling_of_damage(self.text.say):
            parcel = self._parcel_at(point)
            if parcel is None:
                self.text.say(tr("There is no parcel of this plan there."))
            elif self.edit.isChecked():
                self._flip(parcel)
            elif self.draft is not None:
                self.text.say(f"{self._place_in(self.draft, parcel)} {self.draft.why(parcel)}")
            else:
                self.text.say(self._why_treated(parcel))

    def _flip(self, parcel: int) -> None:
        """Add or remove the parcel in this row, store the change, and judge the plan."""
        if self.draft is None:
            return
        self.draft.flip(parcel)
        flipped = {int(self.numbers[parcel])}
        is_changed = self.draft.selected[parcel] != self.draft.base[parcel]
        made = flipped if is_changed else set()
        remarks = [self._keep_edits(made, flipped - made)]
        if is_changed and self.fields["res_state"][parcel] in (STATE_LOCKED_IN, STATE_LOCKED_OUT):
            remarks.append(tr("That parcel was locked."))
        with telling_of_damage(self.text.say):
            self._show_draft(*remarks)

    def _show_draft(self, *remarks: str) -> None:
        if self.draft is None:
            return
        self.rules.say(self.draft.verdict_on_rules())
        findings = self.draft.findings(self._run.name, self.fields["res_state"])
        self._sketch.show(findings, {returns.COST.name: self.draft.cost}, tr("by hand"))
        sentences = [*remarks, self.draft.verdict()]
        self.text.say(" ".join(filter(None, sentences)))
        for each in (self._rest_is_as_solved, self.undo, self.solve):
            each.setVisible(self.draft.is_changed)

    def _name_of(self, parcel: int) -> str:
        labels = self._outcome.labels
        return tr("Parcel {}").format(labels[parcel] if labels else self.numbers[parcel])

    def _place_in(self, draft: Draft, parcel: int) -> str:
        """Whether a parcel is in the reserve, and whether it was locked."""
        state = tr("is in the reserve") if draft.selected[parcel] else tr("is not in the reserve")
        locks = {STATE_LOCKED_IN: tr("was locked in"), STATE_LOCKED_OUT: tr("was locked out")}
        if lock := locks.get(self.fields["res_state"][parcel]):
            return tr("{} {}, and {}.").format(self._name_of(parcel), state, lock)
        return f"{self._name_of(parcel)} {state}."

    def _why_treated(self, parcel: int) -> str:
        """When a schedule treats a parcel, and what damage that prevents."""
        name = self._name_of(parcel)
        period = self.fields["period"][parcel]
        prevented = self.fields["prevented"][parcel]
        population = number(self.fields["pop_start"][parcel])
        start = tr("Its population at the start is {}.").format(population)
        if not period > 0:  # It is NaN where the parcel is never treated.
            if self.fields["pre_treat"][parcel]:
                return tr("{} is already treated. {}").format(name, start)
            return tr("{} is not treated. {}").format(name, start)
        when = self.fields["periods"][parcel] if "periods" in self.fields else f"{period:.0f}"
        text = tr("{} is treated in period {}. {}").format(name, when, start)
        if np.isnan(prevented):
            return text
        harm = tr(
            "Without that, the expected damage over all parcels and periods would be {} more."
        )
        return f"{text} {harm.format(number(prevented))}"
