"""Safety as a worst case, after Bertsimas and Sim (2004).

Up to Γ of a feature's estimates are at the low end of their ranges. So a plan x secures

    Σ_i w̄_ik x_i − top_i(ŵ_ik x_i, Γ_k)
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._arrays import BoolArray, FloatArray
from ..._errors import percent
from ..._uncertainty import worst_case_loss, worst_case_shares
from ._estimates import Estimates
from ._feature import Feature
from ._safety import Safety

# Taking a loss of this many targets from the sum would lose the digits that decide the target.
_HUGE_LOSS = 1e4


@dataclass(frozen=True, eq=False)
class WorstCase(Safety):
    """`budgets` are each target's Γ, which may have been derived from a confidence."""

    budgets: FloatArray
    from_confidence: bool = False

    heading = "Worst case"
    case = "in the worst case"

    @classmethod
    def exact(cls, estimates: Estimates) -> WorstCase:
        """No safety at all: every estimate is trusted."""
        return cls(estimates.exact(), np.zeros(len(estimates.targets)))

    @cached_property
    def features(self) -> list[Feature]:
        features = []
        rows = zip(self.estimates.rows(), self.budgets.tolist(), self.estimates.targets.tolist())
        for (members, amounts, ranges), budget, target in rows:
            if not budget:
                ranges = np.zeros(len(ranges))
            elif self.estimates.zones > 1:
                # A parcel has one zone at most. If all parcels can go wrong, one row states that.
                parcels = np.unique(members[ranges > 0] // self.estimates.zones)
                budget = max(budget, len(members)) if budget >= len(parcels) else budget
            features.append(Feature(members, amounts, ranges, budget, target))
        return features

    @property
    def is_robust(self) -> bool:
        return any(feature.ranges.any() for feature in self.features)

    def secured(self, taken: BoolArray) -> FloatArray:
        losses = np.array(
            [worst_case_loss(f.ranges[taken[f.members]], f.budget) for f in self.features]
        )
        secured = self.expected(taken) - losses
        for k in np.flatnonzero(losses > _HUGE_LOSS * self.estimates.targets):
            feature = self.features[k]
            held = taken[feature.members]
            lost = feature.ranges[held] * worst_case_shares(feature.ranges[held], feature.budget)
            secured[k] = (feature.amounts[held] - lost).sum()
        return secured

    @property
    def guarantee(self) -> str:
        if not self.is_robust:
            return "if the estimates are exact"
        if self.budgets.max() < 1:
            return f"even if any one parcel has {percent(self.budgets.min())} of its greatest error"
        # Γ may end in a fraction. Rounding it down keeps the promise true.
        low = math.floor(self.budgets.min())
        high = math.floor(self.budgets.max())
        count = f"{low:,}" if low == high else f"{low:,} to {high:,} (by feature)"
        some = f"any {count} of the {self.estimates.parcels:,} parcels"
        if self.estimates.stated_ranges is not None:
            if count == "1":
                return f"even if {some} is at the low end of its range"
            return f"even if {some} are at the low end of their range"
        betas = self.estimates.betas
        loss = percent(betas.max())
        if betas.min() < betas.max():
            loss = f"{percent(betas.min())} to {percent(betas.max())} (by feature)"
        if count == "1":
            return f"even if {some} has {loss} less than estimated"
        return f"even if {some} have {loss} less than estimated"

    @property
    def assumptions(self) -> list[str]:
        lines = [
            "Each target has its own worst case. Nothing is promised for errors beyond those "
            "stated."
        ]
        if self.from_confidence:
            lines.append(
                "The confidence holds for each target alone, by Bertsimas and Sim's bound, and "
                "only if its errors are independent, symmetric about the estimate, and within "
                "their ranges."
            )
        return lines
