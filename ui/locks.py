"""Lock the parcels that are selected on the map. Locks are settings: the layer is not changed."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis import utils
from qgis.core import QgsFeatureRequest
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ..options import Option, common, read_parcels, reserves, treatments, write_parcels
from ..toolbox import plain, tr
from .choices import SELECTED_ONLY, Choices
from .layers import RUN_PROPERTY, number_field
from .overlay import Overlay
from .runs import Run
from .widgets import Text, button, row

_HATCHES = (("#12395b", Qt.BrushStyle.BDiagPattern), ("#d55e00", Qt.BrushStyle.DiagCrossPattern))


def numbers_in(layer: Any) -> list[int]:
    """The selected parcels of the parcel layer, or of a result."""
    if not layer.customProperty(RUN_PROPERTY):
        return list(layer.selectedFeatureIds())
    key = number_field(layer)
    request = QgsFeatureRequest().setSubsetOfAttributes([key], layer.fields())
    return [x for row in layer.getSelectedFeatures(request) if (x := plain(row[key])) is not None]


class LocksBar(QWidget):
    """It shows only while parcels are selected or locked."""

    changed = pyqtSignal()
    solve_wanted = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._choices: Choices | None = None
        self._run: Run | None = None
        self._overlays = [Overlay(colour, hatch, 2) for colour, hatch in _HATCHES]
        self.recent: list[tuple[list[int], list[int], set[int]]] = []
        self.selected, self.locked = Text(), Text()
        self.lock_in = button(tr("Lock in"), lambda: self._lock_selected(0))
        self.lock_out = button(tr("Lock out"), lambda: self._lock_selected(1))
        self.unlock = button(tr("Unlock"), lambda: self._lock_selected(None))
        self.solve = button(
            tr("Solve again"),
            self.solve_wanted.emit,
            tr("From the plan on show, with its settings and these locks."),
        )
        self.clear = button(tr("Clear"), lambda: self.lock([], [], self._all_locked()))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for parts in (
            (self.selected, self.lock_in, self.lock_out, self.unlock),
            (self.locked, self.solve, self.clear),
        ):
            layout.addLayout(line := row(*parts))
            line.setStretch(0, 1)
        self.hide()

    def follow(self, choices: Choices | None, run: Run | None) -> None:
        """With no `choices`, the page is out of sight. The `run` has the same parcels."""
        self._choices, self._run = choices, run
        self.refresh()
        self._draw()

    def _options(self) -> list[Option[Any] | None]:
        """For locking in, and out."""
        pairs = (
            [reserves.LOCKED_IN_PARCELS, reserves.LOCKED_OUT_PARCELS],
            [None, treatments.UNTREATABLE_PARCELS],
        )
        offered = (pair for pair in pairs if self._choices and pair[1] and pair[1] in self._choices)
        return list(next(offered, [None, None]))

    def _listed(self) -> list[set[int]]:
        choices = self._choices
        texts = [choices.get(x) if x and choices else None for x in self._options()]
        return [set(read_parcels(text)) for text in texts]

    def _all_locked(self) -> set[int]:
        return set().union(*self._listed())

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
        sizes = list(map(len, self._listed()))
        text = tr("Locked by hand: {0:,} in, {1:,} out") if inside else tr("Never to treat: {1:,}")
        self.locked.say(text.format(*sizes) if any(sizes) else "")
        for each in (self.solve, self.clear):
            each.setVisible(any(sizes))
        self.setVisible(bool(count) or any(sizes))

    def _lock_selected(self, side: int | None) -> None:
        layers = self.with_selection()
        numbers = [number for layer in layers for number in numbers_in(layer)]
        for layer in layers:
            layer.removeSelection()
        self.lock(numbers * (side == 0), numbers * (side == 1), numbers)

    def lock(self, inside: list[int], outside: list[int], freed: Iterable[int] = ()) -> None:
        assert self._choices is not None
        touched = {*inside, *outside, *freed}
        self.recent.append((inside, outside, touched))
        for option, before, added in zip(self._options(), self._listed(), (inside, outside)):
            if option is not None:
                self._choices.set(option, write_parcels((before - touched) | set(added)) or None)
        self.follow(self._choices, self._run)
        self.changed.emit()

    def _draw(self) -> None:
        layer = self._choices.layer(common.PARCELS) if self._choices else None
        for overlay, numbers in zip(self._overlays, self._listed()):
            overlay.show(numbers, layer, self._run)
