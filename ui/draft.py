"""A reserve as the user changes it by hand, judged at once, and why each parcel is in it."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..report import Column, Findings, MapClass, MapStyle
from ..report.display import BLUE, DARK, GREEN, GREY, PALE, VERMILION, Ledger, equal_to
from ..toolbox import tr

_MOST_NAMED = 4


def number(value: float) -> str:
    return Column("", "", [value]).text(0)


class Draft:
    """`base` is the plan as solved, and `selected` as it is now."""

    def __init__(self, ledger: Ledger, base: Any) -> None:
        self._ledger = ledger
        self.base = base
        self.selected = base.copy()

    @cached_property
    def worst(self) -> Any:
        return self._ledger.all_worst(self.selected)

    @property
    def is_changed(self) -> bool:
        return bool((self.selected != self.base).any())

    def _if_flipped(self, parcel: Any) -> Any:
        flipped = self.selected.copy()
        flipped[parcel] ^= True
        return self._ledger.all_worst(flipped)

    def flip(self, parcel: Any) -> None:
        """One parcel, or several."""
        self.worst = self._if_flipped(parcel)
        self.selected[parcel] ^= True

    def _named(self, features: Any, amounts: Any) -> str:
        """With each amount as a share of the feature's target."""
        shares = amounts / np.maximum(self._ledger.targets, 1e-300)
        # Rounded down, so that a missed target never shows as 100%.
        texts = [
            f"{self._ledger.names[k]} ({np.floor(1000 * shares[k]) / 10:g}%)" for k in features
        ]
        more = tr(" and {} more").format(len(texts) - _MOST_NAMED)
        return ", ".join(texts[:_MOST_NAMED]) + more * (len(texts) > _MOST_NAMED)

    def _missed(self, worst: Any, among: Any = True) -> str:
        missed = np.flatnonzero((worst < self._ledger.floors) & among)
        order = np.argsort(worst[missed] / np.maximum(self._ledger.targets[missed], 1e-300))
        return self._named(missed[order], worst)

    @property
    def cost(self) -> float:
        return float(self._ledger.costs @ self.selected)

    def verdict(self) -> str:
        change = self.cost - self._ledger.costs @ self.base
        met = np.count_nonzero(self.worst >= self._ledger.floors)
        text = tr("Cost {} ({}{}). Targets that hold in the worst case: {} of {}.").format(
            number(self.cost), "−" if change < 0 else "+", number(abs(change)), met, len(self.worst)
        )
        if missed := self._missed(self.worst):
            text += " " + tr("Short of target: {}.").format(missed)
        return text + self._caveat

    @property
    def _caveat(self) -> str:
        text = tr(" That is an estimate, for each target alone. Stress-test the plan to be sure.")
        return text * self._ledger.is_rough

    def why(self, parcel: int) -> str:
        ledger = self._ledger
        held = self._ledger.held_by(parcel)
        counts = np.flatnonzero((held > 0) & (ledger.targets > 0))
        main = counts[np.argsort(-held[counts] / ledger.targets[counts], kind="stable")]
        lines = [tr("It costs {}.").format(number(ledger.costs[parcel]))]
        if len(main):
            lines.append(tr("It holds, as shares of targets: {}.").format(self._named(main, held)))
        else:
            lines.append(tr("It holds no feature that has a target."))
        other = self._if_flipped(parcel)
        holding = self.worst >= ledger.floors
        if not self.selected[parcel]:
            if (gained := np.flatnonzero(~holding & (other >= ledger.floors))).size:
                lines.append(
                    tr("With it, these would hold too: {}.").format(self._named(gained, other))
                )
        elif failing := self._missed(other, holding):
            lines.append(tr("Without it, these fail in the worst case: {}.").format(failing))
        else:
            lines.append(tr("No target that holds now would fail without it."))
        return " ".join(lines) + self._caveat

    def findings(self, title: str, states: Any) -> Findings:
        change = 1 * self.selected - self.base
        classes = [
            equal_to(tr("Added by hand"), BLUE, by_hand=1),
            equal_to(tr("Removed by hand"), VERMILION, by_hand=-1),
            equal_to(tr("Selected"), GREEN, res_state=1, by_hand=0),
            *(
                equal_to(label, colour, res_state=state, by_hand=0)
                for state, label, colour in (
                    (2, tr("Locked in"), DARK),
                    (3, tr("Locked out"), GREY),
                )
                if state in states
            ),
            MapClass(tr("Not selected"), PALE),
        ]
        fields = [
            Column("reserve", "In the reserve", 1 * self.selected, "int"),
            Column("by_hand", "By hand: 1 added, −1 removed", change, "int"),
            Column(
                "res_state",
                "As solved: 0 out, 1 selected, 2 locked in, 3 locked out",
                states,
                "int",
            ),
        ]
        return Findings(title, [self.verdict()], fields=fields, maps=[MapStyle(title, classes)])
