"""A reserve as the user changes it by hand, judged at once, and why each parcel is in it."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..report import Column, Findings, MapClass, MapStyle, Part
from ..report.display import BLUE, DARK, GREEN, GREY, PALE, VERMILION, Ledger, equal_to, number
from ..toolbox import tr
from .wording import first_few

# Values of a result's field `res_state`.
STATE_SELECTED = 1
STATE_LOCKED_IN = 2
STATE_LOCKED_OUT = 3
_MOST_FEATURES_NAMED = 4
# A limit for each of many groups can break in hundreds of them.
_MOST_RULES_SHOWN = 8


def _listed(rules: list[str]) -> list[str]:
    """The first few broken rules, and how many more there are."""
    if len(rules) <= _MOST_RULES_SHOWN:
        return rules
    more = tr("Further limits that are broken: {:,}.").format(len(rules) - _MOST_RULES_SHOWN)
    return [*rules[:_MOST_RULES_SHOWN], more]


class Draft:
    """A reserve being edited. `base` is the plan as solved, and `selected` as it is now."""

    def __init__(self, ledger: Ledger, base: np.ndarray) -> None:
        self._ledger = ledger
        self.base = base
        self.selected = base.copy()

    @cached_property
    def worst(self) -> np.ndarray:
        """Each feature's amount in its worst case."""
        return self._ledger.all_worst(self.selected)

    @cached_property
    def broken_rules(self) -> list[str]:
        return self._ledger.broken_rules(self.selected)

    @property
    def is_changed(self) -> bool:
        return bool((self.selected != self.base).any())

    @property
    def cost(self) -> float:
        return float(self._ledger.costs @ self.selected)

    def _flipped(self, parcels: int | np.ndarray) -> np.ndarray:
        flipped = self.selected.copy()
        flipped[parcels] ^= True
        return flipped

    def flip(self, parcels: int | np.ndarray) -> None:
        """Add those of the parcels that are out, and remove those that are in."""
        self.selected = self._flipped(parcels)
        self.worst = self._ledger.all_worst(self.selected)
        self.broken_rules = self._ledger.broken_rules(self.selected)

    def _shares(self, amounts: np.ndarray) -> np.ndarray:
        """Each feature's amount as a share of its target."""
        return amounts / np.maximum(self._ledger.targets, 1e-300)

    def _named(self, features: np.ndarray, amounts: np.ndarray) -> str:
        """The first few features, each with its amount as a share of its target."""
        # Rounded down, so that a missed target never shows as 100%.
        percents = np.floor(1000 * self._shares(amounts)[features]) / 10
        names = [self._ledger.names[feature] for feature in features]
        texts = [f"{name} ({percent:g}%)" for name, percent in zip(names, percents)]
        return first_few(texts, _MOST_FEATURES_NAMED)

    def _missed(self, worst: np.ndarray, among: np.ndarray | bool = True) -> str:
        """The features that miss their targets with these amounts, the worst off first."""
        missed = np.flatnonzero((worst < self._ledger.floors) & among)
        order = np.argsort(self._shares(worst)[missed])
        return self._named(missed[order], worst)

    def _caveats(self) -> list[str]:
        if not self._ledger.is_rough:
            return []
        return [tr("That is an estimate, for each target alone. Stress-test the plan to be sure.")]

    def verdict(self) -> str:
        """What the plan costs, and which of its targets hold."""
        change = self.cost - self._ledger.costs @ self.base
        sign = "−" if change < 0 else "+"
        met = np.count_nonzero(self.worst >= self._ledger.floors)
        text = tr("Cost {} ({}{}). Targets that hold in the worst case: {} of {}.")
        sentences = [
            text.format(number(self.cost), sign, number(abs(change)), met, len(self.worst))
        ]
        if missed := self._missed(self.worst):
            sentences.append(tr("Short of target: {}.").format(missed))
        return " ".join(sentences + self._caveats())

    def verdict_on_rules(self) -> str:
        """A line for each rule that the plan breaks. Empty if it is known to keep them all."""
        if self.is_changed and not self._ledger.knows_rules:
            return tr(
                "Limits, budget and shape were not checked, since an earlier version made this "
                "run. Repeat the run, and make the changes there."
            )
        if not self.broken_rules:
            return ""
        heading = tr("Rules that this plan breaks: {:,}.").format(len(self.broken_rules))
        return "\n".join([heading, *_listed(self.broken_rules)])

    def why(self, parcel: int) -> str:
        """What a parcel costs and holds, and what adding or removing it would do."""
        flipped = self._flipped(parcel)
        sentences = [
            tr("It costs {}.").format(number(self._ledger.costs[parcel])),
            self._holdings(parcel),
            self._effect_on_targets(parcel, self._ledger.all_worst(flipped)),
            *self._caveats(),
            self._effect_on_rules(parcel, self._ledger.broken_rules(flipped)),
        ]
        return " ".join(filter(None, sentences))

    def _holdings(self, parcel: int) -> str:
        held = self._ledger.held_by(parcel)
        features = np.flatnonzero((held > 0) & (self._ledger.targets > 0))
        if not len(features):
            return tr("It holds no feature that has a target.")
        largest_first = features[np.argsort(-self._shares(held)[features], kind="stable")]
        return tr("It holds, as shares of targets: {}.").format(self._named(largest_first, held))

    def _effect_on_targets(self, parcel: int, worst_if_flipped: np.ndarray) -> str:
        holding = self.worst >= self._ledger.floors
        if self.selected[parcel]:
            if failing := self._missed(worst_if_flipped, among=holding):
                return tr("Without it, these fail in the worst case: {}.").format(failing)
            return tr("No target that holds now would fail without it.")
        gained = np.flatnonzero(~holding & (worst_if_flipped >= self._ledger.floors))
        if not gained.size:
            return ""
        return tr("With it, these would hold too: {}.").format(
            self._named(gained, worst_if_flipped)
        )

    def _effect_on_rules(self, parcel: int, broken_if_flipped: list[str]) -> str:
        broken_now = set(self.broken_rules)
        rules = [rule for rule in broken_if_flipped if rule not in broken_now]
        if not rules:
            return ""
        if self.selected[parcel]:
            return tr("Without it, rules would be broken. {}").format(" ".join(_listed(rules)))
        return tr("With it, rules would be broken. {}").format(" ".join(_listed(rules)))

    def findings(self, title: str, states: np.ndarray) -> Findings:
        """The words and the map of this plan. `states` are the field `res_state` as solved."""
        reserve = self.selected.astype(int)
        state_alias = "As solved: 0 out, 1 selected, 2 locked in, 3 locked out"
        fields = [
            Column("reserve", "In the reserve", reserve, "int"),
            Column("by_hand", "By hand: 1 added, −1 removed", reserve - self.base, "int"),
            Column("res_state", state_alias, states, "int"),
        ]
        findings = Findings(title, fields=fields, maps=[MapStyle(title, _map_classes(states))])
        findings.say(Part.PLAN, self.verdict())
        findings.say(Part.NOTES, *self.verdict_on_rules().splitlines())
        return findings


def _map_classes(states: np.ndarray) -> list[MapClass]:
    classes = [
        equal_to(tr("Added by hand"), BLUE, by_hand=1),
        equal_to(tr("Removed by hand"), VERMILION, by_hand=-1),
        equal_to(tr("Selected"), GREEN, res_state=STATE_SELECTED, by_hand=0),
    ]
    if STATE_LOCKED_IN in states:
        classes.append(equal_to(tr("Locked in"), DARK, res_state=STATE_LOCKED_IN, by_hand=0))
    if STATE_LOCKED_OUT in states:
        classes.append(equal_to(tr("Locked out"), GREY, res_state=STATE_LOCKED_OUT, by_hand=0))
    return [*classes, MapClass(tr("Not selected"), PALE)]
