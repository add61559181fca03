"""The dialog that sets many features' targets by one rule."""

from __future__ import annotations

import numpy as np
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFormLayout,
    QWidget,
)

from ..options import sliding_share
from ..toolbox import tr
from .widgets import Text


def _box(value: float, most: float, suffix: str = "") -> QDoubleSpinBox:
    box = QDoubleSpinBox()
    box.setDecimals(1 if suffix else int(np.clip(3 - np.log10(value), 0, 12)))
    box.setRange(0, most)
    box.setSuffix(suffix)
    box.setValue(value)
    return box


class TargetRule(QDialog):
    """Asks for one share of these `totals`, or for a share that slides with the total."""

    def __init__(self, totals: np.ndarray, share: float, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Targets by rule"))
        self._totals = totals
        present = totals[totals > 0] if totals.any() else np.ones(1)
        self.share = _box(100 * share, 100, " %")
        self.large_share = _box(10, 100, " %")
        self.small = _box(present.min(), 1e300)
        self.large = _box(max(present.max(), 2 * present.min()), 1e300)
        self.slides = QCheckBox(tr("Less for widespread features"))
        self._problem = Text(tone="error")
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        text = tr("For {:,} features: those selected in the list, or else all that it shows.")
        form.addRow(Text(text.format(len(totals))))
        form.addRow(tr("Share to protect"), self.share)
        form.addRow(self.slides)
        for label, box in (
            (tr("That share, up to a total of"), self.small),
            (tr("Then log-linearly down to"), self.large_share),
            (tr("From a total of"), self.large),
        ):
            form.addRow(label, box)
            box.setEnabled(False)
            self.slides.toggled.connect(box.setEnabled)
        for box in (self.small, self.large):
            box.setMaximumWidth(self.fontMetrics().averageCharWidth() * 24)
        form.addRow(self._problem)
        form.addRow(buttons)

    def accept(self) -> None:
        if self.slides.isChecked() and not 0 < self.small.value() < self.large.value():
            self._problem.say(tr("The first total must be above 0, and the second above that."))
        else:
            super().accept()

    def shares(self) -> list[float]:
        """Each feature's share under the rule."""
        share = self.share.value() / 100
        if not self.slides.isChecked():
            return [share] * len(self._totals)
        large_share = self.large_share.value() / 100
        shares = sliding_share(
            self._totals, self.small.value(), share, self.large.value(), large_share
        )
        return [float(each) for each in shares]
