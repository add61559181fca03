"""Lock the parcels that are selected on the map. Locks are settings: the layer is not changed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qgis import utils
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ..options import Option, common, read_parcels, reserves, treatments
from ..toolbox import tr
from .choices import Choices
from .layers import RUN_PROPERTY
from .overlay import Overlay
from .parcel_keys import Parcels, ParcelSource
from .parcel_lists import change_list, listed_parcels, lost_parcels
from .references import parcel_source
from .run import Run
from .stored_values import SELECTED_ONLY
from .widgets import Text, button, row

_HATCHES = (("#12395b", Qt.BrushStyle.BDiagPattern), ("#d55e00", Qt.BrushStyle.DiagCrossPattern))
# A side is the place of a list among those for locking in, and out.
LOCKED_IN = 0
LOCKED_OUT = 1


@dataclass
class Locking:
    """Parcels that go into the list of one side, and out of the other. None unlocks them."""

    parcels: Parcels
    side: int | None


class LocksBar(QWidget):
    """The buttons that lock parcels. The bar shows only while parcels are selected or locked.

    `recent` are the lockings that were made since the run on show was opened.
    """

    changed = pyqtSignal()
    solve_wanted = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._choices: Choices | None = None
        self._run: Run | None = None
        self._overlays = [Overlay(colour, hatch, 2) for colour, hatch in _HATCHES]
        self.recent: list[Locking] = []
        self.selected = Text()
        self.locked = Text()
        self.lock_in = button(tr("Lock in"), lambda: self._lock_selected(LOCKED_IN))
        self.lock_out = button(tr("Lock out"), lambda: self._lock_selected(LOCKED_OUT))
        self.unlock = button(tr("Unlock"), lambda: self._lock_selected(None))
        self.solve = button(
            tr("Solve again"),
            self.solve_wanted.emit,
            tr("From the plan on show, with its settings and these locks."),
        )
        self.clear = button(tr("Clear"), self._clear)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for parts in (
            (self.selected, self.lock_in, self.lock_out, self.unlock),
            (self.locked, self.solve, self.clear),
        ):
            line = row(*parts)
            line.setStretch(0, 1)
            layout.addLayout(line)
        self.hide()

    def follow(self, choices: Choices | None, run: Run | None) -> None:
        """Show the locks of these `choices`, or none. A `run` is one on the same parcels."""
        self._choices = choices
        self._run = run
        self.refresh()
        self._draw()

    def _options(self) -> list[Option[Any] | None]:
        """The task's lists for locking in, and out. None stands for a list that it lacks."""
        if self._choices is not None and reserves.LOCKED_OUT_PARCELS in self._choices:
            return [reserves.LOCKED_IN_PARCELS, reserves.LOCKED_OUT_PARCELS]
        if self._choices is not None and treatments.UNTREATABLE_PARCELS in self._choices:
            return [None, treatments.UNTREATABLE_PARCELS]
        return [None, None]

    def listed(self) -> list[set[int]]:
        """The numbers of the parcels that are locked in, and of those locked out."""
        choices = self._choices
        texts = [choices.get(x) if x and choices else None for x in self._options()]
        return [set(read_parcels(text)) for text in texts]

    def _counts(self) -> list[int]:
        """How many are locked on each side, with those that the layer no longer has."""
        values = self._choices.values if self._choices and self._choices.has_shared_parcels else {}
        lost = [lost_parcels(values, option) if option else [] for option in self._options()]
        return [len(found) + len(gone) for found, gone in zip(self.listed(), lost)]

    def with_selection(self) -> list[Any]:
        """The layers in which parcels are selected."""
        if self._choices is None:
            return []
        own = (
            [] if self._choices.values.get(SELECTED_ONLY) else [self._choices.layer(common.PARCELS)]
        )
        names = (self._run.folder.name, f"{self._run.folder.name}+") if self._run else ()
        shown = [
            x for x in utils.iface.mapCanvas().layers() if x.customProperty(RUN_PROPERTY) in names
        ]
        return [x for x in own + shown if x is not None and x.selectedFeatureCount() > 0]

    def refresh(self) -> None:
        inside, outside = self._options()
        count = (
            sum(layer.selectedFeatureCount() for layer in self.with_selection()) if outside else 0
        )
        self.selected.say(tr("Selected parcels: {:,}").format(count) if count else "")
        self.lock_out.setText(tr("Lock out") if inside else tr("Never treat"))
        self.lock_in.setVisible(bool(count and inside))
        for each in (self.lock_out, self.unlock):
            each.setVisible(bool(count))
        sizes = self._counts()
        text = tr("Locked by hand: {0:,} in, {1:,} out") if inside else tr("Never to treat: {1:,}")
        self.locked.say(text.format(*sizes) if any(sizes) else "")
        for each in (self.solve, self.clear):
            each.setVisible(any(sizes))
        self.setVisible(bool(count) or any(sizes))

    def selected_parcels(self) -> list[Parcels]:
        """The parcels selected in the parcel layer, and in each layer of the run on show."""
        source = parcel_source(self._choices) if self._choices else None
        id_field = source.id_field if source else ""
        label_field = source.label_field if source else ""
        selections = []
        for layer in self.with_selection():
            is_result = source is None or layer is not source.layer
            selected_in = ParcelSource(layer, id_field, label_field, is_result)
            selections.append(selected_in.parcels(selected_in.selected()))
        return selections

    def _lock_selected(self, side: int | None) -> None:
        selections = self.selected_parcels()
        for layer in self.with_selection():
            layer.removeSelection()
        self.lock(*(Locking(parcels, side) for parcels in selections))

    def _clear(self) -> None:
        values = self._choices.values if self._choices else {}
        lists = [listed_parcels(values, option) for option in self._options() if option]
        self.lock(*(Locking(parcels, None) for parcels in lists))

    def lock(self, *lockings: Locking) -> None:
        """Change the lists of locked parcels in the settings."""
        if self._choices is None:
            return
        source = parcel_source(self._choices)
        self.recent += lockings
        for locking in lockings:
            for side, option in enumerate(self._options()):
                added = locking.parcels if side == locking.side else Parcels()
                if option is not None:
                    change_list(self._choices.values, option, source, locking.parcels, added)
        self.follow(self._choices, self._run)
        self.changed.emit()

    def _draw(self) -> None:
        layer = self._choices.layer(common.PARCELS) if self._choices else None
        for overlay, numbers in zip(self._overlays, self.listed()):
            overlay.show(numbers, layer, self._run)
